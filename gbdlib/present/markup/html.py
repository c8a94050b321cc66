"""Tables as HTML. The theme's script adds sorting and filtering."""

import base64
from html import escape

from gbdlib.present.markup.fit import Fit
from gbdlib.present.markup.maps import place
from gbdlib.present.printed import Cell, PrintedTable, Row

_LONG = 25


def table(printed: PrintedTable, layout: Fit, download: str) -> tuple[list[str], str]:
    """The classes of the element that holds it, and all that follows its caption there.

    `download` names its CSV, if it offers one.
    """
    classes = ["result", *["long"] * (len(printed.rows) > _LONG), *["stacked"] * _stacked(layout)]
    parts = [f'<div class="scroll" tabindex="0">{grid(printed, layout)}</div>']
    if download:
        data = base64.b64encode(printed.saved.csv.encode()).decode()
        link = f'<a download="{escape(download)}" href="data:text/csv;charset=utf-8;base64,{data}">'
        parts.insert(0, f'<p class="tools">{link}Download CSV</a></p>')
    if printed.note:
        parts.append(f'<p class="note">{escape(printed.note)}</p>')
    return classes, "\n".join(parts)


def grid(printed: PrintedTable, layout: Fit, caption: str = "") -> str:
    """The table element alone, which is also what Jupyter shows."""
    spans = "".join(f"<tr>{''.join(_span(*each) for each in row)}</tr>" for row in printed.spans())
    headings = "".join(
        f'<th scope="col" class="{"number" if heading.numeric else "text"}">'
        f"{escape(heading.text)}</th>"
        for heading in printed.headings
    )
    rooms = [0 if _stacked(layout) else interval for interval in layout.intervals]
    return "\n".join(
        [
            '<table data-quarto-disable-processing="true">',
            f"<caption>{escape(caption)}</caption>" * bool(caption),
            f"<thead>{spans}<tr>{headings}</tr></thead><tbody>",
            *(_row(printed, row, rooms) for row in printed.rows),
            "</tbody></table>",
        ]
    )


def _span(text: str, width: int) -> str:
    if not text:
        return f'<td colspan="{width}"></td>'
    return f'<th colspan="{width}" scope="colgroup" class="span">{escape(text)}</th>'


def _stacked(layout: Fit) -> bool:
    """A screen has no landscape."""
    return layout.stacked or layout.landscape


def _row(printed: PrintedTable, row: Row, rooms: list[float]) -> str:
    if not row.cells:
        return f'<tr class="section"><th colspan="{len(rooms)}">{escape(row.section)}</th></tr>'
    cells = [
        _number(cell, room) if heading.numeric else f"<td>{escape(cell.text)}</td>"
        for cell, heading, room in zip(row.cells, printed.headings, rooms, strict=True)
    ]
    if row.indent:
        cells[0] = cells[0].replace("<td", f'<td style="padding-left:{0.6 + row.indent}em"', 1)
    about = f" {place(*row.location)}" if row.location else ""
    return f"<tr{' class=parent' * row.strong}{about}>{''.join(cells)}</tr>"


def _number(cell: Cell, room: float) -> str:
    """Intervals of one width keep the values before them in line."""
    order = "" if cell.order is None else f' data-order="{cell.order:.8g}"'
    width = f' style="min-width:{room:.1f}ch"' if room else ' class="mark"' * (cell.interval == "†")
    interval = f" <span{width}>{escape(cell.interval)}</span>" if room or cell.interval else ""
    return f'<td class="number"{order}>{escape(cell.text)}{interval}</td>'
