"""Write tables as an xlsx workbook of plain cells.

The libraries take 20 s over a full report's two million cells, and round the last digit. Here a
number's text is copied as it is, and a text cell can only ever be text, never a formula.
"""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from xml.sax.saxutils import escape

from gbdlib.present.printed import unguarded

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
_FROZEN = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
_WORDS = {"": "<c/>", "True": '<c t="b"><v>1</v></c>', "False": '<c t="b"><v>0</v></c>'}
_WORDS |= dict.fromkeys(["inf", "-inf"], '<c t="e"><v>#NUM!</v></c>')


def workbook(tables: Mapping[str, tuple[str, Collection[str]]]) -> bytes:
    """Each table is its CSV text and the names of its text columns."""
    tables = tables or {"empty": ("\n", ())}
    names = [name if len(name) <= 31 else f"{name[:27]}~{n}" for n, name in enumerate(tables, 1)]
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
            add(f"xl/{sheet}", "".join(_sheet(*table)))
    return content.getvalue()


def _links(targets: Mapping[str, str]) -> str:
    links = (
        f'<Relationship Id="r{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(targets.items(), 1)
    )
    start = f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">'
    return f"{start}{''.join(links)}</Relationships>"


def _sheet(text: str, text_columns: Collection[str]) -> Iterator[str]:
    if text.count("\n") > _MOST_ROWS:
        text = "This table is too long for a sheet. See its CSV file.\n"
    head, *rows = csv.reader(io.StringIO(text, newline=""))
    # Without its size, a reader scans every sheet in order to open any one.
    size = f'<dimension ref="A1:{_letters(len(head) or 1)}{len(rows) + 1}"/>'
    is_text = [unguarded(name) in text_columns for name in head]
    view = f'<sheetViews><sheetView workbookViewId="0">{_FROZEN}</sheetView></sheetViews>'
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{28 if wide else 14}" customWidth="1"/>'
        for n, wide in enumerate(is_text, 1)
    )
    yield f"<worksheet {_MAIN}>{size}{view}{f'<cols>{widths}</cols>' * bool(widths)}<sheetData>"
    yield '<row r="1">' + "".join(_text(name, ' s="1"') for name in head) + "</row>"
    word = cache(_text)
    for number, row in enumerate(rows, 2):
        cells = [
            _WORDS.get(cell) or (word(cell) if textual else f"<c><v>{cell}</v></c>")
            for cell, textual in zip(row, is_text, strict=False)
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _text(cell: str, style: str = "") -> str:
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", unguarded(cell))[:_MOST_CHARACTERS]
    return f'<c t="inlineStr"{style}><is><t xml:space="preserve">{escape(plain)}</t></is></c>'
