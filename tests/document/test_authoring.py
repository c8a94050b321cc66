"""One chapter that uses all that an author may write, in each format under each renderer."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import docx
import nbformat
import pandas as pd
import pytest
from PIL import Image

from tests.support import (
    AUTO,
    RENDERERS,
    download,
    leftovers,
    make_project,
    needs_quarto,
    render,
    text_of,
    write_params,
)

FRONT = {
    "date": "2026-03-01",
    "abstract": "Our *abstract*.\n\nIts second part.",
    "keywords": ["gout", "burden"],
    "authors": [
        {"name": "Ana", "orcid": "0000-0002-1825-0097", "email": "a@b.org", "corresponding": True}
    ],
}
IN_ORDER = [
    "Correspondence to Ana (a@b.org) ORCID: Ana, 0000-0002-1825-0097",
    "Date: 2026-03-01 Keywords: gout; burden",
    "Abstract Our *abstract*. Its second part. Contents",
    "This is about Gout, at a cost of 120.5 a case.",
    "The odds ratio is 1.004 and the median year 2005.5. Shared text about Gout.",
    "1.1 Cell options shown_code = 1 Bold from a cell, with 1.",
    "Table S1. Odds of M. tuberculosis in 2000–2002; see Figure S1",
    "OR n Smoking 1.804 120 BCG 0.600 45 Figure S1. Bars from matplotlib",
    "(a) By plotnine (b) By seaborn Figure S2. Two panels",
    "Table S2. Three levels, as in Section 1.1",
    "deaths both Year Australia New Zealand 2000 4.14 4.42",
    "Table S3. A Styler with *stars* kept",
    "OR n Smoking 1.8 120 BCG 0.6 45 Table S4. Great",
    "Both OR n Smoking 1.80 120 BCG 0.60 45 From us. Table S5. A regression",
    "No. Observations: 30",
    "Intercept -1.1831 0.156",
    "OR count 2.00 mean 1.20 std 0.851",
    "Figure S3. From pandas",
    "From HTML",
    "1.3 Markdown Mind the gap A callout with a formula",
    "Note A folded callout. First tab In the first tab. Second tab Table S6. In a tab",
    "1.3.1 After a divider Source: the national register",
    "Table S7. A typed table Typed Table left 12 Definition S1. Case A person with the disease.",
    "See Table S1, Tab S2, S5, Figure S1, Figure S3, Figure S2b, Equation S1, Definition S1, "
    "Table S6, Section 1.1, “Thanks” and [1]. Thanks To everyone. References",
]


@pytest.fixture(scope="module", params=RENDERERS)
def out(request, once):
    def fill(folder):
        chapters = make_project(folder) / "chapters"
        shutil.copy(Path(__file__).with_name("everything.qmd"), chapters / "62-all.qmd")
        (chapters / "_shared.md").write_text("Shared text about `{python} study.cause`.")
        values = FRONT | {"extra": {"cost": 120.5}, "figure_formats": ["pdf"]}
        done = render(folder, write_params(folder, download(), **values), renderer=request.param)
        assert "warning" not in done.stdout and done.stderr == ""

    return once(f"everything-{request.param}", fill) / "outputs" / "study"


@pytest.mark.parametrize("to", ["html", "pdf", "docx"])
def test_it_all_comes_out_in_order_and_nothing_else(out, to):
    text = text_of(out / f"report.{to}")
    start, packed = 0, text.replace(" ", "")
    for expected in IN_ORDER:
        assert (start := packed.find(expected.replace(" ", ""), start)) >= 0, expected
    assert ("Only on screen" in text, "Only on paper" in text) == (to == "html", to != "html")
    assert to == "docx" or "A note on 2000–2002." in text
    assert not re.search(r"PRIVATE|DRAFT|-999| at 0x|<\w|\\begin|\{\{", text)
    assert leftovers(text.replace("a@b.org", "")) == []


def test_markup_and_pictures_are_real(out):
    page = (out / "report.html").read_text("utf-8")
    for markup in ("<em>M. tuberculosis</em>", "<strong>Bold</strong>", "H<sub>2</sub>O", "<hr"):
        assert markup in " ".join(page.split())
    assert (
        'alt="Two horizontal bars"' in page
        and len(re.findall(r'<math\s+display="block"', page)) == 3
    )
    assert len(re.findall(r'<img[^>]+src="data:image/png;base64,iVBOR', page)) == 6
    assert len(docx.Document(out / "report.docx").inline_shapes) == 6


def test_each_figure_and_table_is_saved_like_ours(out):
    names = ["axes", "bars", "pair-1", "pair-2"]
    assert sorted(x.name for x in (out / "figures").iterdir()) == [
        f"{name}.{kind}" for name in names for kind in ("pdf", "png")
    ]
    for name in names:
        with Image.open(out / "figures" / f"{name}.png") as picture:
            assert round(picture.info["dpi"][0]) == 300
    for name in ("odds", "styler", "gt", "tabbed"):
        saved = pd.read_csv(out / "tables" / f"{name}.csv", index_col=0)
        assert saved["OR"].to_dict() == {"Smoking": 1.804, "BCG": 0.6}
    levels = pd.read_csv(out / "tables" / "levels.csv", header=[0, 1, 2], index_col=0)
    assert levels.columns[0] == ("deaths", "both", "Australia") and levels.index[0] == 2000
    assert "Intercept,-1.1831" in (out / "tables" / "fit.csv").read_text("utf-8")


def test_the_saved_notebook_has_its_numbers_and_no_hidden_output(out):
    notebook = nbformat.read(out / "notebooks" / "62-all.ipynb", as_version=4)
    nbformat.validate(notebook)
    prose = " ".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "This is about Gout, at a cost of 120.5" in prose and "{python}" not in prose
    assert "PRIVATE" not in json.dumps([cell.get("outputs") for cell in notebook.cells])


def test_the_source_has_plain_tables_and_all_that_it_names(out):
    source = (out / "source" / "report.qmd").read_text("utf-8")
    assert "| Smoking | 1.804 | 120 |" in source and not re.search(r"\{=(typst|openxml)", source)
    named = re.findall(r"\]\((gbdlib-picture-\d+\.png)", source)
    named += re.findall(r"chapters/\S+", (out / "source" / "_quarto.yml").read_text("utf-8"))
    assert len(named) > 10 and all((out / "source" / name).is_file() for name in named)


@needs_quarto
@pytest.mark.parametrize("theme", ["ours", "Quarto's"])
def test_stock_quarto_builds_the_source_by_itself(out, tmp_path, theme):
    folder = shutil.copytree(out / "source", tmp_path / "sent")
    if theme != "ours":
        config = "bibliography: chapters/references.bib\n"
        config += "format: {html: default, typst: default, docx: default}"
        (folder / "_quarto.yml").write_text(config)
    subprocess.run([AUTO.program, "render"], cwd=folder, check=True, capture_output=True)
    for to in ("html", "pdf", "docx"):
        text = text_of(folder / f"report.{to}")
        for expected in ("Table S1. Odds", "Smoking 1.804 120", "Figure S3. From pandas", "Ana"):
            assert expected in text, to
