"""Write tables as an xlsx workbook of plain cells.

The libraries take 20 s over a full report's two million cells, and round the last digit. Here a
number's text is copied as it is, and a text cell can only ever be text, never a formula.
"""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from operator import call
from xml.sax.saxutils import escape

from gbdlib.present.printed import Saved, unguarded

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767
_OFFICE = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"'
_LINKS = f"{_OFFICE}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts><fills count="2">'
    '<fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="2"><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_BLANK = "<c/>"
_BOOLEANS = {"": _BLANK, "True": '<c t="b"><v>1</v></c>', "False": '<c t="b"><v>0</v></c>'}
_NOT_FINITE = {"": _BLANK} | dict.fromkeys(["inf", "-inf", "nan"], '<c t="e"><v>#NUM!</v></c>')
_TOO_LONG = Saved("This table is too long for a sheet. See its CSV file.\n", ["text"], 1, 0)


def workbook(tables: Mapping[str, Saved]) -> bytes:
    tables = tables or {"empty": Saved("\n", [], 1, 0)}
    names = [_sheet_name(name, number) for number, name in enumerate(tables, 1)]
    sheets = [f"worksheets/sheet{number}.xml" for number in range(1, len(names) + 1)]
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"} | dict.fromkeys(
        sheets, "worksheet"
    )
    listed = (f'<sheet name="{x}" sheetId="{n}" r:id="r{n}"/>' for n, x in enumerate(names, 1))
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_OFFICE}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        + "".join(
            f'<Override PartName="/xl/{part}" '
            f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
            for part, kind in kinds.items()
        )
        + "</Types>",
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _links(
            dict.fromkeys(sheets, "worksheet") | {"styles.xml": "styles"}
        ),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}">'
        f"<sheets>{''.join(listed)}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:

        def add(name: str, xml: str) -> None:
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 2)

        for name, xml in parts.items():
            add(name, xml)
        for sheet, table in zip(sheets, tables.values(), strict=True):
            add(f"xl/{sheet}", "".join(_sheet(table)))
    return content.getvalue()


def _sheet_name(name: str, number: int) -> str:
    """Excel allows 31 characters, and keeps the name "history" for itself."""
    return name if len(name) <= 31 and name != "history" else f"{name[:27]}~{number}"


def _links(targets: Mapping[str, str]) -> str:
    links = (
        f'<Relationship Id="r{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(targets.items(), 1)
    )
    start = f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">'
    return f"{start}{''.join(links)}</Relationships>"


def _sheet(table: Saved) -> Iterator[str]:
    text, kinds, levels, length = table if table.levels + table.length <= _MOST_ROWS else _TOO_LONG
    # Without its size, a reader scans every sheet in order to open any one.
    size = f'<dimension ref="A1:{_letters(len(kinds) or 1)}{levels + length}"/>'
    frozen = f'ySplit="{levels}" topLeftCell="A{levels + 1}" activePane="bottomLeft" state="frozen"'
    view = f'<sheetViews><sheetView workbookViewId="0"><pane {frozen}/></sheetView></sheetViews>'
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{28 if kind == "text" else 14}" customWidth="1"/>'
        for n, kind in enumerate(kinds, 1)
    )
    yield f"<worksheet {_MAIN}>{size}{view}{f'<cols>{widths}</cols>' * bool(widths)}<sheetData>"
    by_kind: dict[str, Callable[[str], str]] = {"number": _number, "boolean": _BOOLEANS.__getitem__}
    head = [partial(_text, style=' s="1"')] * len(kinds)
    body = [by_kind.get(kind) or cache(_text) for kind in kinds]
    for number, row in enumerate(csv.reader(io.StringIO(text, newline="")), 1):
        cells = map(call, head if number <= levels else body, row)
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _number(cell: str) -> str:
    return _NOT_FINITE.get(cell) or f"<c><v>{cell}</v></c>"


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _text(cell: str, style: str = "") -> str:
    if not cell:
        return _BLANK
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", unguarded(cell))[:_MOST_CHARACTERS]
    return f'<c t="inlineStr"{style}><is><t xml:space="preserve">{escape(plain)}</t></is></c>'
