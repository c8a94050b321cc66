"""Tables as WordprocessingML: real Word tables, with headers that repeat on each page."""

import re
from xml.sax.saxutils import escape

from gbdlib.present.markup.fit import Fit
from gbdlib.present.printed import Cell, PrintedTable, Row

# Twentieths of a point. document/word.py sets the section breaks to the real paper.
_TEXT_WIDTH = {False: 9600, True: 14500}
_GAP = '<w:ind w:left="100"/>'  # between a number and the text to its right
# In Word, a section's settings stand at its end.
LANDSCAPE = tuple(
    '<w:p><w:pPr><w:pStyle w:val="TableText"/>'
    f'<w:sectPr><w:pgSz w:orient="{orientation}"/></w:sectPr></w:pPr></w:p>'
    for orientation in ("portrait", "landscape")
)


def table(printed: PrintedTable, layout: Fit) -> str:
    digit = _TEXT_WIDTH[layout.landscape] / sum(layout.widths)
    widths = [int(digit * width) for width in layout.widths]
    # A tab stop between value and interval lines both up, with the pair centred in its column.
    stops = [
        0 if layout.stacked or interval < 1 else int(digit * (width + value - interval - 2) / 2)
        for width, value, interval in zip(
            layout.widths, layout.values, layout.intervals, strict=True
        )
    ]
    sides = ["right" if heading.numeric else "left" for heading in printed.headings]
    head_sides = ["center" if stop else side for side, stop in zip(sides, stops, strict=True)]
    spans = [
        [_cell(_run(text, bold=True), "center", span=n, rule=bool(text)) for text, n in level]
        for level in printed.spans()
    ]
    headings = [
        _cell(_run(heading.text, bold=True), side, _GAP * (index and side == "left"), rule=True)
        for index, (heading, side) in enumerate(zip(printed.headings, head_sides, strict=True))
    ]
    rows = [_row(_body(row, sides, stops)) for row in printed.rows]
    # A short table stays on one page, and a long one's last row with its note.
    together = len(rows) - 1 if layout.breakable else 0
    rule = 'w:val="single" w:sz="8" w:color="000000"'
    parts = [
        '<w:tbl><w:tblPr><w:tblW w:w="5000" w:type="pct"/>',
        f"<w:tblBorders><w:top {rule}/><w:bottom {rule}/></w:tblBorders>",
        '<w:tblLayout w:type="fixed"/>',
        '<w:tblCellMar><w:left w:w="50" w:type="dxa"/>',
        '<w:right w:w="50" w:type="dxa"/></w:tblCellMar>',
        "</w:tblPr><w:tblGrid>",
        *(f'<w:gridCol w:w="{width}"/>' for width in widths),
        "</w:tblGrid>",
        *(_kept(_row(cells, "<w:tblHeader/>")) for cells in (*spans, headings)),
        *(_kept(row) if index >= together else row for index, row in enumerate(rows)),
        "</w:tbl>",
        f'<w:p><w:pPr><w:pStyle w:val="TableNote"/></w:pPr>{_run(printed.note)}</w:p>',
    ]
    return "\n".join(parts)


def _row(cells: list[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _kept(row: str) -> str:
    style = '<w:pStyle w:val="TableText"/>'
    return row if "<w:keepNext/>" in row else row.replace(style, f"{style}<w:keepNext/>")


def _body(row: Row, sides: list[str], stops: list[int]) -> list[str]:
    if not row.cells:
        return [_cell(_run(row.section, bold=True), "left", "<w:keepNext/>", span=len(sides))]
    indent = f'<w:ind w:left="{160 * row.indent}"/>'
    first = _cell(
        _run(row.cells[0].text + row.cells[0].interval, bold=row.strong), sides[0], indent
    )
    return [first, *map(_value, row.cells[1:], sides[1:], stops[1:])]


def _value(cell: Cell, side: str, stop: int) -> str:
    if stop:
        tabs = f'<w:tab w:val="right" w:pos="{stop}"/><w:tab w:val="left" w:pos="{stop + 40}"/>'
        tab = "<w:r><w:tab/></w:r>"
        runs = tab + _run(cell.text) + (tab + _run(cell.interval)) * bool(cell.interval)
        return _cell(runs, "left", f"<w:tabs>{tabs}</w:tabs>")
    interval = _run(cell.interval)
    if cell.interval not in ("", "†"):
        interval = interval.replace("<w:r>", '<w:r><w:rPr><w:sz w:val="14"/></w:rPr><w:br/>')
    return _cell(_run(cell.text) + interval, side, _GAP * (side == "left"))


def _cell(runs: str, side: str, properties: str = "", span: int = 1, rule: bool = False) -> str:
    border = '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:color="000000"/></w:tcBorders>'
    shape = (
        f'<w:gridSpan w:val="{span}"/>' * (span > 1)
        + (border + '<w:vAlign w:val="bottom"/>') * rule
    )
    return (
        f'<w:tc><w:tcPr>{shape}</w:tcPr><w:p><w:pPr><w:pStyle w:val="TableText"/>{properties}'
        f'<w:jc w:val="{side}"/></w:pPr>{runs}</w:p></w:tc>'
    )


def _run(text: str, bold: bool = False) -> str:
    safe = escape(re.sub(r"[\x00-\x1f]", " ", text))
    style = "<w:rPr><w:b/></w:rPr>" * bold
    return f'<w:r>{style}<w:t xml:space="preserve">{safe}</w:t></w:r>' if text else ""
