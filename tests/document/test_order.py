"""What moves: sections to the annex, and sentences to the summary."""

import re

import pytest

from gbdlib.errors import RenderError
from tests.support import START, text_of, write_chapter

TABLE = "table(study.rates(), '{0}', caption='Rates {0}')"
ANNEXED = [
    START,
    "md:# Ranks\n\nSee @tbl-all [@spearman1904].\n\n## Every country {.annex .optional}",
    TABLE.format("all"),
    "md:### Small ones\n\nFew.\n\n## SDI groups {.annex}\n\nFive.\n\n## Limits",
    TABLE.format("few"),
    "md:## Code {.appendix}\n\nOpen.",
]


def test_the_annex_follows_the_references_and_is_numbered_last(project, written, again):
    written(*ANNEXED, to="html,pdf,docx")
    for to in ("html", "pdf", "docx"):
        assert re.search(
            r"See Table S2 \[1\]\. 1\.1 Limits Table S1\. Rates few.* Code Open\. "
            r"References (\S+ )?Spearman.* Annex Ranks: every country Table S2\. Rates all.* "
            r"Small ones Few\. Ranks: SDI groups Five\.",
            text := text_of(project / "outputs" / "study" / f"report.{to}"),
        ), to
        assert text.count("Spearman") == 1
    assert "warning" not in again.said
    text = again("omit=[mine/Every country, mine/SDI groups]")[1]
    assert "Annex" not in text and "Rates all" not in text


def test_sentences_are_gathered_in_order_into_one_paragraph(project, written, again):
    write_chapter(
        project / "chapters" / "01-first.ipynb",
        'md:# First\n\n::: {.gather part="a"}\nOwn.\n:::\n\n::: {.gather part="none"}\n:::',
    )
    text = written(
        START,
        'md:# Mine\n\n## Late {.annex}\n\nKept. [Last.]{.summary part="a"}',
        'md:## Early\n\n::: {.summary part="a"}\nOne (@tbl-t).\n\nTwo [@spearman1904].\n:::',
        'md:[Hidden.]{.summary .content-hidden part="a"} [Lost.]{.summary part="b"}',
        TABLE.format("t"),
    )
    assert "1 First Own. One (Table S1). Two [1]. Last. 2 Mine 2.1 Early Table S1." in text
    assert text.count("Last.") == 1 and "Lost" not in text
    page = (project / "outputs" / "study" / "report.html").read_text("utf-8")
    assert re.search(r"(?s)<p>Own\.((?!<p>).)*Last\.</p>", page) and "<p></p>" not in page
    assert again.said.count("warning") == 1
    assert 'chapter "mine", cell 4: nothing gathers the summary\'s part "b"' in again.said
    assert "Own. Last. 2 Mine" in again("omit=mine/Early")[1]
    assert "Last." not in again("omit=first")[1] and "warning" not in again.said


@pytest.mark.parametrize(
    ("text", "message"), [("@tbl-no", "@tbl-no refers to nothing"), ("- a", "a .summary block")]
)
def test_a_fault_in_gathered_text_names_the_cell_that_wrote_it(written, text, message):
    with pytest.raises(RenderError, match=f"cell 2: {message}"):
        written("md:::: {.gather part=a}\n:::", f"md:::: {{.summary part=a}}\n{text}\n:::")
