"""The PDF's pages are well filled, and part nothing that belongs together."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

import docx
import numpy as np
import pypdfium2
import pytest
from docx.enum.section import WD_ORIENT

from tests.support import START, needs_shared, text_of

TOP, BOTTOM = 56, 62  # the margins, in points


@dataclass
class Page:
    """`lines` have their text, the size of their type, and the points from the top to each."""

    number: int
    empty: float
    lines: list[tuple[str, float, float]]
    starts_with_picture: bool


def pages_of(report):
    with pypdfium2.PdfDocument(report) as pdf:
        return [_page(number, page) for number, page in enumerate(pdf, 1)]


def _page(number, page):
    height, text, marks = page.get_height(), page.get_textpage(), []
    inked = (np.asarray(page.render(grayscale=True).to_pil())[TOP : -BOTTOM + 4] < 250).any(axis=1)
    for line in re.finditer(r"[^\r\n\ufffe\x02]+", text.get_text_range()):
        at = pypdfium2.raw.FPDFText_GetCharIndexFromTextIndex(text, line.start())
        down = height - text.get_charbox(at)[1]
        if TOP < down < height - BOTTOM + 4:
            marks.append((line[0], round(pypdfium2.raw.FPDFText_GetFontSize(text, at), 1), down))
    images = page.get_objects(
        [pypdfium2.raw.FPDF_PAGEOBJ_IMAGE, pypdfium2.raw.FPDF_PAGEOBJ_FORM], 1
    )
    is_first = any(height - image.get_bounds()[3] < TOP + 5 for image in images)
    return Page(number, inked[::-1].argmax() / len(inked), marks, is_first)


def half_empty(pages):
    """The title page and the last may be."""
    return [page.number for page in pages[1:-1] if page.empty >= 0.5]


def parted(pages):
    """Those that end in a heading, or in up to three lines that lead to a table or figure."""
    found = []
    for page, following in pairwise(pages):
        lines = page.lines[::-1]
        steps = (below[2] - above[2] for below, above in pairwise(lines))
        paragraph = 1 + next((len(list(x)) * near for near, x in groupby(s < 15 for s in steps)), 0)
        shows = following.starts_with_picture or re.match(r"Table S\d+\. ", following.lines[0][0])
        if lines[0][1] > 11 or (shows and lines[0][1] == 10.5 and paragraph <= 3):
            found.append(page.number)
    return found


def test_the_example_has_no_half_empty_page_and_parts_nothing(example):
    pages = pages_of(example / "report.pdf")
    assert half_empty(pages) == [] and parted(pages) == []


@needs_shared
@pytest.mark.parametrize("name", ["ihd", "breast"])
def test_nor_do_the_real_cases(case, name):
    pages = pages_of(case(name) / "report.pdf")
    assert half_empty(pages) == [] and parted(pages) == []


PROSE = "md:" + "The rate fell in every region over the years of this study. " * 14
FIGURE = """#| label: fig-{0}
#| fig-cap: Rates.
import matplotlib.pyplot as plt
plt.figure(figsize=(6, {1})).add_axes((0, 0, 1, 1));"""


def test_spare_room_is_shared_where_a_plain_theme_leaves_a_page_half_empty(project, written, again):
    cells = ["md:# Mine", *[PROSE] * 10, "md:## Map\n\nSee @fig-a.", FIGURE.format("a", 7), PROSE]
    written(*cells, to="pdf,docx")
    report = project / "outputs" / "study" / "report.pdf"
    assert half_empty(pages := pages_of(report)) == [] and parted(pages) == []
    paragraphs = docx.Document(report.with_suffix(".docx")).paragraphs
    assert [x.text for x in paragraphs if x.paragraph_format.keep_with_next] == [
        "See Figure\xa0S1."
    ]

    (project / "chapters" / "theme" / "typst-pages.typ").write_text(
        "#let paddings = (2.8pt,)\n#let paginate(front, body, ..) = body"
    )
    again(to="pdf")
    assert half_empty(pages := pages_of(report)) == [3] and parted(pages) == []


def test_the_search_for_what_is_parted_finds_it(project, written):
    turn, figure = "md:\\newpage", FIGURE.format("a", 2)
    written("md:# Mine", turn, "md:See @fig-a.", turn, figure, PROSE, turn, "md:End.", to="pdf")
    assert parted(pages_of(project / "outputs" / "study" / "report.pdf")) == [2, 3]


def test_an_authors_own_typst_and_page_breaks_still_act(project, written):
    raw = "md:```{{=typst}}\n{}\n```".format
    cells = ["md:# Mine", "md:One.\n\n\\newpage\n\nTwo.", "md:\\newpage"]
    cells += ["md:Three.", raw("#pagebreak()\n#set text(9pt)"), "md:Four.\n\n\\newpage\n\nFive."]
    written(*cells, to="pdf")
    ends = [x.lines[-1][:2] for x in pages_of(project / "outputs" / "study" / "report.pdf")[1:]]
    assert ends == [("One.", 10.5), ("Two.", 10.5), ("Three.", 10.5), ("Four.", 9), ("Five.", 9)]


def test_a_heading_and_its_lead_turn_with_a_wide_table(project, written):
    wide = "import pandas\ntable(pandas.DataFrame([[1_234_567] * 16] * 40), 't', caption='Wide')"
    written(START, "md:# Mine\n\nFirst.\n\n## Wide\n\nSee @tbl-t.", wide, to="pdf,docx")
    report = project / "outputs" / "study" / "report.pdf"
    with pypdfium2.PdfDocument(report) as pdf:
        assert [page.get_width() > page.get_height() for page in pdf][:4] == [0, 0, 1, 1]
    starts = [line[0] for line in pages_of(report)[2].lines[:3]]
    assert [x.split() for x in starts] == [
        ["1.1", "Wide"],
        ["See", "Table", "S1."],
        ["Table", "S1.", "Wide"],
    ]
    assert text_of(report).count("Table S1, continued") == 1
    sections = docx.Document(report.with_suffix(".docx")).sections
    shapes = {
        (x.orientation == WD_ORIENT.LANDSCAPE, x.page_width > x.page_height) for x in sections
    }
    assert shapes == {(False, False), (True, True)}
