import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from gbdlib import InputError
from gbdlib.commands import report
from gbdlib.commands.job import Job
from gbdlib.commands.workshop import Workshop
from gbdlib.document.renderers import choose
from gbdlib.errors import RenderError
from tests.support import (
    CASES,
    ROOT,
    SHARED,
    download,
    leftovers,
    make_project,
    render,
    text_of,
    write_chapter,
    write_params,
)

# The tests read what the command prints as UTF-8, on Windows too.
os.environ["PYTHONIOENCODING"] = "utf-8"


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Gives a folder that the first test to ask for it fills, on whichever worker."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder(name, fill):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                (base / name).mkdir(exist_ok=True)
                fill(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return folder


@pytest.fixture(scope="session")
def example(once):
    """The full example's output folder, from the built-in renderer."""
    if rendered := os.environ.get("GBDLIB_EXAMPLE"):  # by `make report`, in CI
        return Path(rendered)
    return once("example", render) / "outputs" / "example"


@pytest.fixture(scope="session")
def case(once):
    """Gives the output folder of a real download's report."""

    def outputs(name):
        def fill(folder):
            done = render(folder, SHARED / "cases" / f"{name}.yml", to=CASES[name])
            assert "warning" not in done.stdout and done.stderr == ""

        return once(f"case-{name}", fill) / "outputs" / name

    return outputs


@pytest.fixture
def project(tmp_path):
    """A study folder with the theme and bibliography, and no chapters yet."""
    return make_project(tmp_path)


@pytest.fixture(scope="session")
def shop():
    with Workshop(2) as workshop:
        yield workshop


@pytest.fixture
def again(project, shop):
    """Renders a parameter file in this process. Gives the chapters that ran, and the text.

    What it printed is then in `said`.
    """
    renderer = choose("builtin", ["html"])

    def run(*settings, name="study", afresh=False, to="html"):
        lines, path = [], project / f"{name}.yml"
        job = Job.of(path, to.split(","), renderer, None, settings, afresh)
        if (result := report.render(job, shop, lines.append)).status:
            raise (InputError if result.status == 2 else RenderError)(result.problem)
        run.said = "\n".join(lines)
        ran = {line.split()[2] for line in lines if line.startswith("chapter ")}
        return ran, text_of(project / "outputs" / name / f"report.{to.split(',')[0]}")

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever reads a full-size report is too slow for the quick suite."""
    for item in items:
        if {"example", "case"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def written(project, again):
    """Renders one chapter of these cells. Gives its text."""
    write_params(project, download())

    def text(*cells, settings=(), to="html"):
        write_chapter(project / "chapters" / "62-mine.ipynb", *cells)
        return again(*settings, to=to)[1]

    return text


@pytest.fixture
def alone(project, again):
    """Gives a function that renders one shipped chapter, to its text and a reader of its tables."""

    def run(frame=None, **params):
        write_params(project, frame, **params)
        text = again()[1]
        assert leftovers(text) == [] and "warning" not in again.said and "not shown" not in text
        return text, lambda name: pd.read_csv(project / "outputs/study/tables" / f"{name}.csv")

    def of(chapter):
        shutil.copy(ROOT / "chapters" / f"{chapter}.ipynb", project / "chapters")
        return run

    return of
