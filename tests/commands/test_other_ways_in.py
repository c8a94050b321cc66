"""Stock papermill, stock Quarto and Python; and runs that ask for fewer formats or a variant."""

import html
import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import gbdlib as gbd
from tests.support import (
    AUTO,
    START,
    contents,
    download,
    gbdlib,
    needs_quarto,
    render,
    text_of,
    write_chapter,
    write_params,
)

ON_PATH = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture(scope="module")
def two(once):
    """A study from `init`, with a download for acne, which is the default, and one for gout."""

    def fill(folder):
        for cause in ("Acne", "Gout"):
            download().assign(cause=cause).to_csv(folder / f"{cause}.csv", index=False)
        assert gbdlib("init", ".", "--from", "Acne.csv", cwd=folder).returncode == 0
        write_params(folder / "params", name="gout", data="../Gout.csv", cause="Gout")
        write_params(folder / "params", name="_nameless", data="../Gout.csv", sex="male")
        (folder / "params" / "_defaults.yml").write_text("chapters: [trends]")

    return once("two-diseases", fill)


def papermill(cwd, notebook, out, *arguments):
    command = [sys.executable, "-m", "papermill", notebook, out, *arguments]
    return subprocess.run(command, cwd=cwd, env=ON_PATH, capture_output=True, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "caption"),
    [
        ("", "acne"),
        ("-p cause Gout", "gout"),
        ("--cwd chapters -p cause gout -p years [2000,2002] -p sex female", "gout, females"),
        ("--cwd chapters -f params/gout.yml", "gout"),
        ("-f params/_nameless.yml", "gout, males"),
        ("-p params params/gout.yml -p own 1", "gout"),
    ],
)
def test_stock_papermill_gives_the_cause_asked_for(two, tmp_path, arguments, caption):
    notebook = nbformat.read(two / "chapters" / "50-trends.ipynb", as_version=4)
    notebook.cells[0].source += "\nown = 0"
    notebook.cells[2:] = [
        nbformat.v4.new_code_cell("print(study.cause_in_text, study.people, sep=', ')")
    ]
    nbformat.write(notebook, tmp_path / "in.ipynb")
    done = papermill(two, tmp_path / "in.ipynb", tmp_path / "out.ipynb", *arguments.split())
    assert done.returncode == 0, done.stderr
    printed = nbformat.read(tmp_path / "out.ipynb", as_version=4).cells[-1].outputs[0].text
    assert printed.strip().removesuffix(", both sexes") == caption


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [("-p cuase Gout", 'Did you mean "cause"'), ("-p cause Mumps", '"Mumps" is not in the data')],
)
def test_stock_papermill_is_refused_what_cannot_be_followed(two, tmp_path, arguments, message):
    done = papermill(two, "chapters/50-trends.ipynb", tmp_path / "out.ipynb", *arguments.split())
    assert done.returncode and message in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "refused"),
    [("-p cause Gout", True), ("-p params params/gout.yml", True), ("-p own 1", False)],
)
def test_stock_papermill_is_refused_what_comes_after_the_study(two, tmp_path, arguments, refused):
    notebook = nbformat.read(two / "chapters" / "50-trends.ipynb", as_version=4)
    notebook.cells[0].source += "\nown = 0\nimport gbdlib\nstudy = gbdlib.load_study(params)"
    del notebook.cells[1:]
    nbformat.write(notebook, tmp_path / "in.ipynb")
    done = papermill(two, tmp_path / "in.ipynb", tmp_path / "out.ipynb", *arguments.split())
    assert bool(done.returncode) == ("after the study was loaded" in done.stderr) == refused


@needs_quarto
def test_stock_quarto_renders_every_report_and_names_the_preview(two):
    def quarto(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        return subprocess.run(
            [AUTO.program, *arguments], cwd=two, env=ON_PATH, timeout=300, **pipes
        )

    assert (done := quarto("render")).returncode == 0, done.stdout
    for name in ("acne", "gout"):
        assert f"{name.title()}, 2000–2002" in text_of(two / "outputs" / name / "report.pdf")
    assert quarto("render", "--to", "docx").returncode == 0
    assert {x.name for x in two.glob("outputs/gout/report.*")} == {
        *("report.html", "report.pdf", "report.docx")
    }
    assert "gbdlib preview params/" in quarto("preview", "--no-browser").stdout


def test_a_format_not_asked_for_stays_while_current_and_is_then_marked(project, written, again):
    out = project / "outputs" / "study"
    written("md:# First", to="pdf")
    pdf = (out / "report.pdf").read_bytes()
    again(to="html")
    assert (out / "report.pdf").read_bytes() == pdf and "kept report.pdf" in again.said
    again(to="pdf")
    assert "rendered" not in again.said and (out / "report.html").exists()
    for heading in ("Second", "Third"):
        written(f"md:# {heading}")
        assert {x.name for x in out.glob("report.*")} == {"report.html", "report.outdated.pdf"}
        assert (out / "report.outdated.pdf").read_bytes() == pdf
        assert "report.pdf is out of date" in again.said
    assert "Third" in again(to="pdf")[1]
    assert {x.name for x in out.glob("report.*")} == {"report.html", "report.pdf"}


def test_the_page_that_quarto_leaves_outdates_no_report(project, written, again):
    written("md:# First")
    (project / "index.docx").write_bytes(b"a page")
    again()
    assert "rendered" not in again.said


def test_an_edit_to_the_source_is_kept(project, written, again):
    written("md:# First")
    source = project / "outputs" / "study" / "source"
    (source / "_quarto.yml").write_text("format: journal-pdf")
    written("md:# Second")
    assert (source / "_quarto.edited.yml").read_text() == "format: journal-pdf"
    assert "kept as source/_quarto.edited.yml" in again.said


@pytest.mark.slow
def test_a_name_gives_a_variant_its_own_folder(project, written):
    written(START, "md:For `{python} study.people`.")
    before = contents(project / "outputs")
    render(project, "study.yml", "--set", "sex=male", "--name", "men", to="html")
    assert "For males." in text_of(project / "outputs" / "men" / "report.html")
    assert before.items() < contents(project / "outputs").items()
    for name in ("../up", ".", ""):
        done = gbdlib("render", "study.yml", "--name", name, cwd=project)
        assert done.returncode == 2 and "cannot name a folder" in done.stderr


def test_render_from_python_takes_the_options_and_raises(project, capsys):
    write_chapter(project / "chapters" / "a.ipynb", START, "md:For `{python} study.people`.")
    params = write_params(project, download())
    options = {"to": ["html"], "renderer": "builtin", "output_dir": project / "here", "jobs": 1}
    done = gbd.render(params, set={"sex": "male", "ages": "25+"}, name="men", **options)
    assert done.folders == [project / "here" / "men"] and "wrote" in capsys.readouterr().out
    assert "For males, ages 25+." in text_of(done.folders[0] / "report.html")
    with pytest.raises(gbd.InputError, match='Did you mean "sex"'):
        gbd.render(params, set=["sexx=male"], **options)


@pytest.mark.slow
def test_a_running_notebook_shows_its_own_chapter_and_leaves_the_outputs_alone(project):
    show = "gbd.render(params, chapter='a', renderer='builtin')"
    cells = ["params = '../study.yml'", START, "md:On `{python} study.cause`; see @sec-b.", show]
    write_chapter(project / "chapters" / "a.ipynb", *cells)
    write_chapter(project / "chapters" / "b.ipynb", "md:# Other chapter {#sec-b}")
    write_params(project, download())
    done = papermill(
        project / "chapters", "a.ipynb", "../out.ipynb", "-k", "python3", "-l", "python"
    )
    assert done.returncode == 0, done.stderr
    outputs = json.loads((project / "out.ipynb").read_bytes())["cells"][-1]["outputs"]
    page = html.unescape("".join(outputs[-1]["data"]["text/html"]))
    assert "On Gout; see a section (not shown)." in page and "Other chapter" not in page
    assert not (project / "outputs").exists()


@pytest.mark.slow
def test_stock_papermills_file_is_not_lost_to_an_untagged_default(two, tmp_path):
    write_chapter(tmp_path / "in.ipynb", "params = 'params/acne.yml'", START)
    given = ["-k", "python3", "-l", "python", "-p", "params", "params/gout.yml"]
    done = papermill(two, tmp_path / "in.ipynb", tmp_path / "out.ipynb", *given)
    assert done.returncode and "params/gout.yml was overwritten" in done.stderr
