"""The lists of tables, figures and abbreviations."""

import re

import pytest

from gbdlib.errors import InputError
from tests.document.test_pages import FIGURE, pages_of
from tests.support import START, text_of

CELLS = [
    START,
    "md:# Mine\n\nOn DALYs [@spearman1904], not `SDI`, $SII$ or SEEDs.\n\n\\newpage",
    "from IPython.display import Markdown\n"
    "caption = Markdown('Rates of *E. coli* in St. Lucia.^[A note.] More')\n"
    "table(study.rates().assign(kind='PAF'), 'a', caption=caption, columns=[Column('kind', 'UI')])",
    FIGURE.format("b", 2),
    "md:## All {.annex}",
    "table(study.rates(), 'c', caption='Last of all. Not listed.', columns=[Column('sex', 'Sex')])",
]


def test_each_format_lists_what_it_has_between_the_references_and_the_annex(project, written):
    written(*CELLS, to="html,pdf,docx")
    out = project / "outputs" / "study"
    for to in ("html", "pdf", "docx"):
        text = text_of(out / f"report.{to}").partition("Spearman")[2]
        assert (
            "List of tables Table S1 Rates of E. coli in St. Lucia Table S2 Last of all "
            "List of figures Figure S1 Rates Abbreviations DALY disability-adjusted life year "
            "PAF population attributable fraction UI uncertainty interval "
        ) in re.sub(r"( ?\.){5,} ?\d", "", text).partition("Annex")[0], to
    pages = pages_of(out / "report.pdf")
    listed = re.findall(
        r"(\w+ S\d) [^\d]*\. ?(\d) ", text_of(out / "report.pdf").partition("Spearman")[2]
    )
    assert len(listed) == 3 and {number for _, number in listed} == {"3", "4"}
    for label, number in listed:
        assert any(line[0].startswith(f"{label}. ") for line in pages[int(number) - 1].lines)
    assert "lot:" not in (out / "source" / "_quarto.yml").read_text("utf-8")


def test_quarto_yml_turns_the_lists_off_and_its_abbreviations_are_checked(project, written, again):
    config = project / "_quarto.yml"
    text = config.read_text("utf-8").replace("lot: true", "lot: false")
    config.write_text(re.sub(r"(?m)^    [A-Z].*\n", "", text), "utf-8")
    shown = written(*CELLS[:3])
    assert "List of" not in shown and "Abbreviations" not in shown and "References 1." in shown
    config.write_text(text.replace("    UI:", "    NO:"), "utf-8")
    with pytest.raises(InputError, match="each of the abbreviations needs its meaning as text"):
        again()
