"""Chapters of every kind, their cells' options, and the study that each one gets."""

import json

import pytest

from gbdlib.errors import RenderError
from gbdlib.execution.text_cells import cells_of
from tests.support import START, download, write_chapter, write_params

ABOUT = "md:About `{python} study.cause`."
LOAD = "import gbdlib as gbd\nstudy = gbd.load_study(params)"
OTHER = 'params = "../other.yml"'


@pytest.fixture
def other(project):
    download().assign(cause="Acne").to_csv(project / "acne.csv", index=False)
    write_params(project, name="other", data="acne.csv")


@pytest.mark.parametrize(
    "cells",
    [
        [OTHER, LOAD],
        [f"#| tags: [parameters]\n{OTHER}\n{LOAD}"],
        ["#| tags: [parameters]\nx = 1", f"params: str = '../absent.yaml'  # mine\n{LOAD}"],
    ],
    ids=["no tag", "loaded in the tagged cell", "another cell tagged"],
)
def test_a_default_never_gives_another_disease(written, other, cells):
    assert "About Gout." in written(*cells, ABOUT)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            f"import pathlib\nparams = pathlib.Path('..') / 'other.yml'\n{LOAD}",
            "this report is for",
        ),
        (LOAD.replace("(params)", "('../other.yml')"), "loads other.yml and never the report's"),
    ],
)
def test_any_other_way_to_another_disease_stops_the_report(written, other, code, message):
    with pytest.raises(RenderError, match=f'(?s)chapter "mine".*{message}'):
        written(code, ABOUT)


def test_a_second_study_is_in_the_manifest_and_the_cache(project, written, again, other):
    second = "acne = gbd.load_study('../other.yml')"
    assert "Gout, Acne." in written(
        LOAD, second, "md:`{python} study.cause`, `{python} acne.cause`."
    )
    assert again()[0] == set() and 'chapter "mine" also loads other.yml' in again.said
    manifest = json.loads((project / "outputs/study/manifest.json").read_text("utf-8"))
    assert [(x["path"], x.get("study")) for x in manifest["inputs"]] == [
        ("data.csv", None),
        ("acne.csv", "other.yml"),
    ]
    download().assign(cause="Mumps").to_csv(project / "acne.csv", index=False)
    assert "Gout, Mumps." in again()[1]


def test_chapters_as_text_join_and_other_files_are_named(project, written, again):
    files = {
        "70-a.qmd": "# A\n\n{{< include _code.qmd >}}\n\nFrom qmd `{python} x`."
        "\n\n```python\n1/0\n```",
        "_code.qmd": "```{python}\nx = 1\n```",
        "71-b.md": "# B\n\nFrom md `{python} 1 + 1`.",
        "72-c.py": "# %%\nx = 3\n\n# %% [markdown]\n# # C\n#\n# From py `{python} x`.",
        "73-d.qmd": "---\ngbdlib: {needs: [risks]}\n---\n\n# Risky",
        "62-mine.py": "# %% [markdown]\n# # Paired",
        "74-e.Rmd": "# R",
        "75-clean.py": "raise SystemExit",
        "notes.md": "# Private",
        "helper.py": "x = 1",
        "README.md": "# Read",
    }
    for name, text in files.items():
        (project / "chapters" / name).write_text(text)
    text = written("md:# Kept")
    assert text.count("1 Kept 2 A From qmd 1. 1/0 3 B From md 2. 4 C From py 3. Source") == 1
    named = {x.split()[1][9:-1] for x in again.said.splitlines() if x.startswith("skipped")}
    assert named == {"62-mine.py", "74-e.Rmd", "75-clean.py", "notes.md"}
    assert 'left out "d"' in again.said
    for name in ("70-a.qmd", "71-b.md", "72-c.py"):
        (project / "chapters" / name).write_text(files[name].replace("From", "Out of"))
    ran, text = again()
    assert ran == set() and text.count("Out of") == 3


def test_a_caption_or_an_option_of_the_look_executes_nothing(written, again):
    cell = "#| label: tbl-a\n#| tbl-cap: Of `{python} study.cause`\nstudy.rates()"
    assert "Table S1. Of Gout" in written(START, cell)
    text = written(START, "#| echo: true\n" + cell.replace("Of", "All about"))
    assert "study.rates() Table S1. All about Gout" in text and "unchanged: mine" in again.said


WARNS = "import warnings\nwarnings.warn('Careful')"


@pytest.mark.parametrize(
    ("cell", "printed", "said"),
    [
        (WARNS, "", True),
        (f"#| warning: false\n{WARNS}", "", False),
        (f"# | warning: true\n{WARNS}", "UserWarning: Careful", True),
        ("#| output: false\n#| echo: true\nprint(1 + 1)", "print(1 + 1)", False),
        ("#| error: true\n1 / 0", "ZeroDivisionError: division by zero", False),
        ("#| tags: [remove-output]\nprint(2)", "", False),
        (
            "import numpy as np\ndisplay(np.float64(1.5), 'a', [np.int8(1), 2])",
            "1.5 a [1, 2]",
            False,
        ),
        (
            "import matplotlib.pyplot as p\ndisplay(p.plot([1]), p.title('t'), p.hist([1]))",
            "",
            False,
        ),
    ],
)
def test_what_a_cell_shows(written, again, cell, printed, said):
    text = written("md:Start", cell, "md:End")
    assert text.partition("Start")[2].partition("End")[0].replace(" ", "") == printed.replace(
        " ", ""
    )
    assert ("warning" in again.said) == said


def test_defaults_come_from_the_project_and_then_the_chapter(project, written):
    config = project / "_quarto.yml"
    config.write_bytes(config.read_bytes() + b"execute: {echo: true}\n")
    text = written("a = 1", "#| echo: false\nb = 2")
    assert "a = 1" in text and "b = 2" not in text
    assert "a = 1" not in written("md:---\nexecute:\n  echo: false\n---", "a = 1")


def test_extra_reaches_only_the_chapters_that_use_it(project, written, again):
    write_chapter(project / "chapters" / "63-two.ipynb", START, ABOUT)
    cell = "md:Costs `{python} study.params.extra['Cost per case']`."
    assert "Costs 120." in written(START, cell, settings=["extra={Cost per case: 120}"])
    ran, text = again("extra={Cost per case: 99.95}")
    assert ran == {"mine"} and "Costs 99.95." in text


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.py", "# -*- coding: cp1251 -*-\r\n# %% [md]\r\n# Рак\r\n\r\n# %%\r\nx = 1", "cp1251"),
        ("a.qmd", "Рак\r\r```{python}\rx = 1\r```\r", "utf-16"),
    ],
)
def test_a_text_chapter_is_read_as_it_was_saved(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    found = [(cell["cell_type"], cell["source"]) for cell in cells_of(tmp_path / name)]
    assert found == [("markdown", "Рак"), ("code", "x = 1")]
