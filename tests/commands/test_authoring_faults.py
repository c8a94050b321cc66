"""The notebooks in ../shared/faults/authoring, as they are, with their real downloads."""

import re
import shutil

import docx
import pandas as pd
import pytest

from tests.support import SHARED, leftovers, needs_shared, text_of

pytestmark = [needs_shared, pytest.mark.slow]
FAULTS = SHARED / "faults" / "authoring"
# What each report must say in every format, and what it must not.
EXPECTED = {
    "cell-options": (
        r"shown_code = 1 Should be bold Table S1. Table caption.*Figure S1. Figure caption The "
        r"rate is 100\.",
        r"PRIVATE|-999|rate =|\*\*",
    ),
    "chinese-reference": (r"详见Table S1。", "@tbl"),
    "footnotes": (r"First claim.*Second claim", r"\[\^"),
    "front-matter": (
        r"Ana Autora, 0000-0002-1825-0097.*2026-03-01.*My abstract.*Contents",
        "orcid",
    ),
    "include": (r"Shared text about Tuberculosis\.", "DRAFT|include"),
    "inline-rounding": (r"OR 1\.004, rate 12\.35, year 2005\.5\.", "2,006"),
    "letter-paper": ("1 Text", "letter"),
    "matplotlib-figure": (r"Figure S1\. Highest rates", "Figure size|BarContainer"),
    "rich-outputs": (r"location val lower upper \d+ \w.* \d+\.\d \d+\.\d ", "<|Styler|object"),
    "row-labels": (
        r"Smoking 1.8 BCG 0.6 .*count .* mean .* std .*Odds ratios.*Smoking 1.8",
        "Row 1",
    ),
    "rule-heading": (r"Case definition Source: the national register 1.2 Analysis We fitted", "##"),
    "text-chapters": (r"2 Discussion From qmd. 3 Limits From md. 4 Extra From jupytext", "%%"),
    "wrong-disease": (r"about Tuberculosis\..*about Tuberculosis\.", "Stomach"),
}


@pytest.fixture
def fault(project):
    def copy(name):
        for path in (FAULTS / name).iterdir():
            if path.suffix == ".yml":
                text = path.read_text("utf-8").replace("../../..", SHARED.as_posix())
                (project / path.name).write_text(text, "utf-8")
            elif path.name != "EXPECTED.md":
                shutil.copyfile(path, project / "chapters" / path.name)
        (project / "params").mkdir()
        for path in project.glob("other.yml"):
            path.rename(project / "params" / path.name)
        return project / "outputs" / "params"

    return copy


@pytest.mark.parametrize("name", EXPECTED)
def test_a_fault_is_mended(fault, again, name):
    out, formats = fault(name), ["html"] + ["pdf", "docx"] * (name != "chinese-reference")
    again(name="params", to=",".join(formats))
    assert "warning" not in again.said
    for to in formats:
        text, (said, unsaid) = text_of(out / f"report.{to}"), EXPECTED[name]
        assert re.search(said, text) and not re.search(unsaid, text) and not leftovers(text), to
    if name == "footnotes":
        assert re.search("chapter one.*chapter two", text_of(out / "report.pdf"))
    if name == "row-labels":
        assert pd.read_csv(out / "tables" / "odds.csv")["row"].tolist() == ["Smoking", "BCG"]
    if name == "letter-paper":
        assert docx.Document(out / "report.docx").sections[0].page_height.inches == 11
    if name == "rich-outputs":
        page = (out / "report.html").read_text("utf-8")
        assert (page.count("<math"), page.count("<img")) == (1, 1)


def test_formats_that_are_current_are_not_deleted(fault, again):
    out = fault("formats-deleted")
    for to in ("html,pdf,docx", "html"):
        again(name="params", to=to)
    assert sorted(x.suffix for x in out.glob("report.*")) == [".docx", ".html", ".pdf"]
