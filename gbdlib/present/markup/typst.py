"""Tables as Typst, calling the functions that the theme defines."""

import re
from typing import Any

from gbdlib.present.markup.fit import GAP, Fit, bound, lines_of, under_value
from gbdlib.present.printed import PrintedTable, Row

LANDSCAPE = "#page(flipped: true)[", "]"
_ACTIVE = re.compile(r'[\\"<`\x00-\x1f]')
_SMALL = 0.86  # of a line, for one of a stacked interval


def string(text: str) -> str:
    """A literal that is inert both to Typst and to Quarto's shortcodes."""
    return '"' + _ACTIVE.sub(lambda m: f"\\u{{{ord(m[0]):x}}}", text) + '"'


def table(printed: PrintedTable, layout: Fit, label: str, anchor: str) -> tuple[str, str]:
    """What goes before its caption; and what after the "]," that closes that."""
    stacked = layout.stacked
    # Beside its value, an interval has a column of its own, so that both line up.
    paired = [bool(interval) and not stacked for interval in layout.intervals]
    columns, aligns, headings = [], [], []
    for index, (heading, pair) in enumerate(zip(printed.headings, paired, strict=True)):
        width, interval = layout.widths[index], layout.intervals[index] + 1.5
        interval += (width - layout.values[index] - interval - 2) / 2 * (interval > 3)
        columns += [f"{size:.1f}fr" for size in ([width - interval, interval] if pair else [width])]
        aligns += ["right", "left"] if pair else ["right" if heading.numeric else "left"]
        side = "center" if pair and interval > 3 else "right" if heading.numeric else "left"
        headings.append(f"column-head({string(bound(heading.text))}, {1 + pair}, {side})")
    spans = []
    for level in printed.spans():
        start = 0
        for text, count in level:
            spans.append(f"span-head({string(text)}, {count + sum(paired[start : start + count])})")
            start += count
    rows = [_row(row, paired, layout) for row in printed.rows]
    target = f"label({string(anchor)})" if anchor else "none"
    # At the very start of its brackets, a caption's "1." would begin a list.
    opening = f"#result-table(anchor: {target}, title: {string(label)}, caption: [#[];"
    return opening, "\n".join(
        [
            f"  note: {string(printed.note)}, halved: {str(layout.halved).lower()},",
            f"  breakable: {str(layout.breakable).lower()},",
            f"  columns: ({', '.join(columns)},), aligns: ({', '.join(aligns)},),",
            f"  head: ({', '.join([*spans, *headings])},),",
            *(f"  {row}," for row in rows),
            ")",
        ]
    )


def shape(printed: PrintedTable, layout: Fit, caption: str) -> dict[str, Any]:
    """Its rows and lines of text, for the theme to plan pages by."""
    if not layout.breakable:
        return {"kind": "whole", "rows": len(printed.rows)}

    rooms = [
        width - GAP * (not x.numeric)
        for x, width in zip(printed.headings, layout.widths, strict=True)
    ]

    def lines(row: Row) -> float:
        widths = [layout.widths[0] - 2.2 * row.indent, *rooms[1:]]
        each = (
            lines_of(cell.text, width)
            if not heading.numeric
            else 1 + _SMALL * len(under_value(cell.interval, width))
            if layout.stacked and cell.interval not in ("", "†")
            else 1
            for cell, heading, width in zip(row.cells, printed.headings, widths, strict=False)
        )
        return max(each, default=1)

    pairs = zip(printed.headings, layout.widths, strict=True)
    # A section's heading repeats on each page.
    above = len(printed.spans()) + any(not row.cells for row in printed.rows)
    return {
        "kind": "table",
        "rows": len(printed.rows),
        "lines": round(sum(map(lines, printed.rows))),
        "head": [
            above + 1,
            above + max(lines_of(bound(x.text), width, bold=True) for x, width in pairs),
        ],
        "around": lines_of(caption, 100) + lines_of(printed.note, 127),
        "columns": 1 + layout.halved,
    }


def _row(row: Row, paired: list[bool], layout: Fit) -> str:
    if not row.cells:
        return f"section-row({string(row.section)}, {len(paired) + sum(paired)})"
    cells = []
    for cell, pair, width in zip(row.cells, paired, layout.widths, strict=True):
        text = string(cell.text)
        if layout.stacked and cell.interval == "†":
            text = string(cell.text + "†")
        elif layout.stacked and cell.interval:
            interval = "\n".join(under_value(cell.interval, width))
            text = f"stacked-cell({text}, {string(interval)})"
        cells += [text, f"interval-cell({string(cell.interval)})"] if pair else [text]
    if row.indent or row.strong:
        cells[0] = f"nested-cell({cells[0]}, {row.indent}, {str(row.strong).lower()})"
    return ", ".join(cells)
