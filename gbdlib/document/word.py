"""Finish a Word report: the pages, footer, title block and styles that neither renderer sets."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from gbdlib.document.front import Front

_FIGURE_WIDTH = Mm(170)
# Size, space before and space after, in points.
_OWN_STYLES = {"Table Text": (8, 1, 1), "Table Note": (8, 3, 12), "Footer": (7.5, 0, 0)}
_RESTYLED = {
    "Normal": (11, 0, 6),
    "Title": (22, 24, 6),
    "Subtitle": (13, 0, 18),
    "Abstract Title": (11, 12, 3),
    "Abstract": (10, 0, 12),
    "Heading 1": (15, 22, 6),
    "Heading 2": (12, 14, 4),
    "Heading 3": (11, 10, 3),
    "Table Caption": (9.5, 10, 4),
    "Image Caption": (9.5, 2, 12),
    "Bibliography": (9.5, 0, 3),
}


def finish(path: Path, front: Front, options: dict[str, Any], paper: tuple[float, float]) -> None:
    """A `reference-doc` in _quarto.yml keeps its own styles."""
    document: Any = docx.Document(str(path))
    styles = {style.name.title(): style for style in document.styles}
    for name, shape in (_OWN_STYLES | ({} if "reference-doc" in options else _RESTYLED)).items():
        if name not in styles:
            styles[name] = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        elif name in _OWN_STYLES:
            continue
        _restyle(styles[name], *shape, options.get("mainfont", "Times New Roman"))
    for name in ("Table Caption", "Figure"):
        if name in styles:
            styles[name].paragraph_format.keep_with_next = True
    for table in document.tables:
        if table.cell(0, 0).paragraphs[0].style.name != "Table Text":
            _restyle_table(table, styles["Table Text"])
    _keep_leads(document, {styles[x].style_id for x in ("Table Caption", "Figure") if x in styles})
    _pages(document, paper, front.footer)
    for picture in document.inline_shapes:
        # Pandoc shrinks pictures to its own default page, which has wider margins.
        if Mm(147) < picture.width < _FIGURE_WIDTH:
            picture.height = picture.height * _FIGURE_WIDTH // picture.width
            picture.width = _FIGURE_WIDTH
    _title_block(document, front, options.get("toc-title", "Contents"))
    document.save(str(path))


def _restyle(style: Any, size: float, before: float, after: float, font: str) -> None:
    for themed in style.element.findall(f".//{qn('w:rFonts')}"):
        themed.getparent().remove(themed)
    style.font.name, style.font.size, style.font.italic = font, Pt(size), False
    style.font.color.rgb = RGBColor(0, 0, 0)
    style.font.bold = style.name.title().startswith(("Heading", "Title", "Abstract Title"))
    style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)
    style.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.LEFT


def _restyle_table(table: Any, text: Any) -> None:
    """An author's own table, to match gbdlib's."""
    rules = OxmlElement("w:tblBorders")
    for side in ("w:top", "w:bottom"):
        rules.append(OxmlElement(side, {qn("w:val"): "single", qn("w:sz"): "8"}))
    table._tbl.tblPr.insert_element_before(
        rules, "w:shd", "w:tblLayout", "w:tblCellMar", "w:tblLook"
    )
    for number, row in enumerate(table.rows):
        for paragraph in (each for cell in row.cells for each in cell.paragraphs):
            paragraph.style = text
            for run in paragraph.runs if number == 0 else []:
                run.bold = True


def _keep_leads(document: Any, starts: set[str]) -> None:
    """`starts` are the styles that begin a table or a figure."""
    for paragraph, following in pairwise(document.element.body.xpath("w:p | w:tbl")):
        is_text = getattr(paragraph, "style", None) in ("BodyText", "FirstParagraph")
        if is_text and getattr(following, "style", None) in starts:
            paragraph.get_or_add_pPr().keepNext_val = True


def _pages(document: Any, paper: tuple[float, float], footer: str) -> None:
    for section in document.sections:
        wide = section.orientation == WD_ORIENT.LANDSCAPE
        section.page_width, section.page_height = map(Mm, paper[::-1] if wide else paper)
        section.left_margin = section.right_margin = section.top_margin = Mm(20)
        section.bottom_margin, section.gutter = Mm(20), 0
        section.header_distance = section.footer_distance = Mm(10)
    foot = document.sections[0].footer
    is_new = foot.is_linked_to_previous  # a reference-doc may have a footer of its own
    # A new one comes with a paragraph, whose style is not yet this document's.
    line = foot.paragraphs[0] if is_new else foot.add_paragraph()
    line.text, line.style = f"{footer}   ", "Footer"
    page = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    page.append(OxmlElement("w:r"))
    line._p.append(page)


def _title_block(document: Any, front: Front, contents: str) -> None:
    """The contents are plain links: a Word field would stay empty until someone updated it."""
    paragraphs = document.paragraphs
    names = [paragraph.style.name.title() for paragraph in paragraphs]
    under_title, first = (
        next((p for p, n in zip(paragraphs, names, strict=True) if n not in above), None)
        for above in (("Title", "Subtitle"), ("Title", "Subtitle", "Abstract Title", "Abstract"))
    )
    if under_title is None or first is None:
        return
    byline = under_title.insert_paragraph_before()
    for index, (name, mark) in enumerate(front.byline):
        byline.add_run(", " * bool(index) + name)
        byline.add_run(mark).font.superscript = True
    notes = [f"{number} {place}" for number, place in enumerate(front.institutions, 1)]
    for text in notes + front.notes:
        under_title.insert_paragraph_before(text, "Table Note")
    first.insert_paragraph_before().add_run(contents).bold = True
    for number, (heading, name) in enumerate(zip(paragraphs, names, strict=True)):
        if name in ("Heading 1", "Heading 2"):
            _link_to(
                heading, first.insert_paragraph_before(style="Compact"), number, name[-1] == "2"
            )
    first.paragraph_format.page_break_before = True


def _link_to(heading: Any, entry: Any, number: int, nested: bool) -> None:
    mark, anchor = {qn("w:id"): str(50_000 + number)}, f"contents-{number}"
    heading._p.append(OxmlElement("w:bookmarkStart", mark | {qn("w:name"): anchor}))
    heading._p.append(OxmlElement("w:bookmarkEnd", mark))
    link = OxmlElement("w:hyperlink", {qn("w:anchor"): anchor})
    link.append(entry.add_run(heading.text.replace("\t", " "))._r)
    entry._p.append(link)
    entry.paragraph_format.left_indent = Mm(6 * nested)
