"""The command, on small study folders with chapters of their own."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from PIL import Image

from gbdlib.errors import RenderError
from gbdlib.reference import locations
from tests.support import (
    ROOT,
    START,
    download,
    gbdlib,
    leftovers,
    render,
    text_of,
    write_chapter,
    write_params,
)

FORMATS = ("html", "pdf", "docx")


def test_a_dropped_in_notebook_joins_the_report(project):
    (project / "chapters" / "helper.py").write_text("ANSWER = 41")
    write_chapter(
        project / "chapters" / "10-mine.ipynb",
        "#| tags: [parameters]\nparams = 'wrong.yml'",
        f"{START}\nimport numpy as np, pandas as pd, plotnine as p9, helper\nx = helper.ANSWER",
        "md:# Mine {#sec-mine}\n\nFirst `{python} x`; "
        '`{python} np.float64(1.5)`; `{python} "d\'Ivoire"`.',
        "x += 1",
        "md:Then `{python} x`. See @tbl-mine, @tbl-typed, @fig-plot, @eq-e, "
        "@sec-mine and [@spearman1904].",
        "md:<!-- if: x < 0 -->\nHidden `{python} 1 / 0`",
        "md:| a | b |\n|---|---|\n| 1 | 2 |\n\n: Typed in {#tbl-typed}\n\n$$e = 1$$ {#eq-e}",
        "table(gbd.eapc(study.rates(), by='location'), 'mine', caption='Mine')",
        "figure(p9.ggplot(study.rates(), p9.aes('year', 'val')) + p9.geom_point(), "
        "'plot', caption='Dots', width=12.7)",
        "pd.DataFrame({'name': [f'row{i}' for i in range(80)]})",
    )
    render(
        project, write_params(project, download(), show_code=True, figure_formats=["pdf", "tiff"])
    )
    out = project / "outputs" / "study"
    for to in FORMATS:
        text = text_of(out / f"report.{to}")
        assert "First 41; 1.5; d’Ivoire." in text
        assert "Then 42. See Table S2, Table S1, Figure S1, Equation S1, Section 1 and [1]." in text
        assert (
            "Table S1. Typed in" in text and "Table S2. Mine" in text and "Figure S1. Dots" in text
        )
        assert "row79" in text and "Hidden" not in text and "Used with permission" in text
        assert ("x += 1" in text) == (to == "html")
        assert to == "html" or not leftovers(text)
    assert pd.read_csv(out / "tables" / "mine.csv")["val"].tolist() == pytest.approx([-2] * 3)
    assert {path.name for path in (out / "figures").iterdir()} == {
        "plot.png",
        "plot.pdf",
        "plot.tiff",
    }
    with Image.open(out / "figures" / "plot.png") as picture:
        assert (picture.width, round(picture.info["dpi"][0])) == (1500, 300)
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    digest = hashlib.sha256((project / "data.csv").read_bytes()).hexdigest()
    assert manifest["inputs"] == [{"parameter": "data", "path": "data.csv", "sha256": digest}]
    assert (manifest["format_version"], manifest["renderer"], manifest["seed"]) == (1, "builtin", 1)
    assert manifest["parameters"]["years"] == [2000, 2002]


def test_the_download_is_read_once_and_not_by_the_chapters(project):
    write_chapter(project / "chapters" / "1-a.ipynb", "import os\nos.remove('../data.csv')")
    write_chapter(project / "chapters" / "2-b.ipynb", START, "md:# On `{python} study.cause`")
    render(project, write_params(project, download()), "--jobs", "1", to="html")
    assert "On Gout" in text_of(project / "outputs" / "study" / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            "y = 1\nz = y / 0",
            'chapter "mine" (10-mine.ipynb), cell 2: ZeroDivisionError: '
            "division by zero\n  line 2: z = y / 0",
        ),
        ("md:`{python} absent`", "cell 2: in the expression `absent`: NameError"),
        (
            "md:`{python} float('nan')`",
            "cell 2: in the expression `float('nan')`: ValueError: it gives nan",
        ),
        ("import os\nos._exit(1)", "cell 2: the kernel died"),
        ("md:See @tbl-absent.", 'chapter "mine", cell 2: @tbl-absent refers to nothing'),
        ("md:See [@nobody2020].", "the bibliography has no entry for @nobody2020"),
    ],
)
def test_a_failure_says_where_and_writes_nothing(project, again, cell, message):
    write_chapter(project / "chapters" / "10-mine.ipynb", "md:# Mine", cell)
    write_params(project, download())
    with pytest.raises(RenderError) as failure:
        again()
    assert message in str(failure.value) and "Traceback" not in str(failure.value)
    assert not (project / "outputs").exists()


@pytest.mark.slow
def test_the_last_good_report_and_the_users_files_survive(project):
    chapter, out = project / "chapters" / "mine.ipynb", project / "outputs" / "study"
    params = write_params(project, download())
    write_chapter(chapter, "md:# First")
    render(project, params, to="html,docx")
    (out / "my notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    write_chapter(chapter, "1 / 0")
    done = gbdlib("render", params, cwd=project)
    assert done.returncode == 1 and "ZeroDivision" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before
    write_chapter(chapter, "md:# Second")
    render(project, params, to="html")
    assert "Second" in text_of(out / "report.html")
    assert (out / "my notes.txt").read_text() == "mine" and not (out / "report.docx").exists()
    assert "First" in text_of(out / "report.outdated.docx")
    assert os.listdir(out.parent) == ["study"]


def test_a_folder_that_is_not_a_report_is_left_alone(project):
    (project / "study").mkdir()
    (project / "study" / "thesis.txt").write_text("years of work")
    (project / "study" / "manifest.json").write_text('{"files": ["thesis.txt"]}')
    done = gbdlib("render", write_params(project, download()), "--output-dir", ".", cwd=project)
    assert done.returncode == 2 and "is not a gbdlib report" in done.stderr
    assert sorted(os.listdir(project / "study")) == ["manifest.json", "thesis.txt"]


@pytest.mark.slow
def test_a_folder_of_parameter_files_goes_on_past_a_bad_one(project):
    write_chapter(project / "chapters" / "mine.ipynb", "md:# Mine")
    write_params(project, download(), name="a", cause="Acne")
    write_params(project, name="b")
    done = gbdlib("render", ".", "--to", "html", "--set", "title=Set here", cwd=project)
    assert done.returncode == 2
    assert done.stderr.startswith('a.yml: cause "Acne" is not in the data')
    assert "Set here" in text_of(project / "outputs" / "b" / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["calcific-aortic-valve-disease", "motor-neuron-disease", "infertility"]
)
def test_a_ready_file_without_its_data_says_what_to_download(tmp_path, name):
    (tmp_path / "p.yml").write_bytes((ROOT / "params" / f"{name}.yml").read_bytes())
    done = gbdlib("render", "p.yml", cwd=tmp_path)
    assert done.returncode == 2
    assert "matches no file" in done.stderr and "In the GBD Results Tool" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--to", "pfd"], '"pfd" is not a format'),
        (["absent.yml"], "no such file"),
        (["--set", "x"], "key=value"),
    ],
)
def test_bad_usage_exits_with_2(tmp_path, arguments, message):
    done = gbdlib("render", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr


@pytest.mark.slow
def test_the_numbers_depend_on_the_seed_and_not_on_the_jobs(tmp_path):
    names = [locations.known()[each].name for each in locations.countries().index[:24]]
    years = range(2000, 2004)
    sdi = [
        (name, year, 0.2 + 0.025 * i + (year - 2000) / 99)
        for i, name in enumerate(names)
        for year in years
    ]
    pd.DataFrame(sdi, columns=["location", "year", "sdi"]).to_csv(tmp_path / "sdi.csv", index=False)
    frame = download(names, years=years)
    params = write_params(tmp_path, frame, sdi="sdi.csv", chapters=["overview", "frontier"])

    def frontier(*options):
        render(tmp_path, params, *options, to="html")
        return (tmp_path / "outputs" / "study" / "tables" / "frontier.csv").read_text("utf-8")

    alone, together = (frontier("--jobs", jobs, "--no-cache") for jobs in (1, 2))
    assert alone == together != frontier("--set", "seed=2")


@pytest.mark.slow
def test_a_chapter_runs_under_stock_papermill(tmp_path):
    params = write_params(tmp_path, download())
    command = [
        sys.executable,
        "-m",
        "papermill",
        ROOT / "chapters" / "50-trends.ipynb",
        "out.ipynb",
    ]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        [*command, "-p", "params", params],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        check=True,
        capture_output=True,
    )
    cells = nbformat.read(tmp_path / "out.ipynb", as_version=4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in shown)
    assert any("New Zealand" in data.get("text/html", "") for data in shown)
