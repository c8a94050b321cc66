"""`upgrade` and `init`, on a small template that the tests change as a release would."""

import itertools
import json
import os
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml

from gbdlib import InputError
from gbdlib.commands import project
from gbdlib.commands.init import init
from gbdlib.commands.upgrade import notice, upgrade
from gbdlib.commands.upgrade.meaning import check_cells
from gbdlib.execution.chapters import find_chapters
from tests.support import ROOT

STAMP, BIB, CSS = ".gbdlib-stamp.json", "chapters/references.bib", "chapters/theme/report.css"
TRENDS, RANKS = "chapters/50-trends.ipynb", "chapters/40-ranks.ipynb"
CELLS = [
    "from gbdlib.present import table\nrates = load(params)\ntrend = fit(rates)",
    "md:# Trends {#sec-trends}",
    "md:There are `{python} len(trend)` trends, in @tbl-eapc.",
    "md:Limits.",
    'table(trend, "eapc")',
]
TEXTS = {
    "_quarto.yml": "lang: en\ntoc: true\nformat:\n  typst:\n    papersize: a4\n    size: 10pt\n",
    "params/_defaults.yml": "seed: 1\n",
    "params/example.yml": "data: example\n",
    "params/parameters.schema.json": '{"title": "one"}\n',
    BIB: "@article{first,\n  year = {2001}\n}\n\n@article{second,\n  year = {2002}\n}\n",
    CSS: ":root { --ink: black }\nbody { margin: 0 }\nh1 { size: 2em }\np { size: 1em }\n",
    "chapters/theme/show.typ": "#show: report.with(paper: 1)\n",
    "chapters/theme/template.typ": "#let report(paper) = none\n",
}


def chapter(path, *cells):
    new = nbformat.v4
    made = [
        new.new_code_cell('params = "../params/example.yml"', metadata={"tags": ["parameters"]})
    ]
    made += [
        new.new_markdown_cell(x[3:]) if x[:3] == "md:" else new.new_code_cell(x) for x in cells
    ]
    for number, cell in enumerate(made):
        cell.id = f"cell-{number}"
    nbformat.write(new.new_notebook(cells=made), path)


def cells_of(path):
    notebook = nbformat.read(path, as_version=4)
    raw = json.loads(path.read_bytes())["cells"]
    assert len({cell["id"] for cell in raw}) == len(raw)
    nbformat.validate(notebook)
    return ["md:" * (x.cell_type == "markdown") + x.source for x in notebook.cells[1:]]


def changed(**cells):
    """CELLS with cell `c2`, say, replaced by a list of others."""
    return [new for number, old in enumerate(CELLS) for new in cells.get(f"c{number}", [old])]


def edit(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def run(study):
    """Upgrades, and checks what must hold of every upgrade."""
    before, planned, said = files(study), [], []
    upgrade(study, True, planned.append)
    assert files(study) == before
    upgrade(study, False, said.append)
    assert planned[:-1] == said[: len(planned) - 1]
    after, again = files(study), []
    upgrade(study, False, again.append)
    assert files(study) == after and len(again) == 1 and "up to date" in again[0]
    assert notice(study) == "" and find_chapters(study / "chapters")
    return "\n".join(said)


@pytest.fixture
def ours(tmp_path, monkeypatch):
    folder = tmp_path / "template"
    for name, text in TEXTS.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    chapter(folder / TRENDS, *CELLS)
    chapter(folder / RANKS, "md:# Ranks", "md:Who is first.")
    monkeypatch.setattr(project, "template", lambda: folder)
    return folder


@pytest.fixture
def study(ours, tmp_path):
    init(tmp_path / "study", [], print)
    return tmp_path / "study"


def test_a_new_study_is_up_to_date(study):
    before = files(study)
    assert json.loads(before[STAMP])["format_version"] == 1
    assert notice(study) == "" and run(study) == "The study is up to date."
    assert files(study) == before


def test_an_unedited_study_becomes_what_init_now_makes(study, ours, tmp_path):
    chapter(ours / TRENDS, "md:All new.")
    chapter(ours / "chapters/60-new.ipynb", "md:A new chapter.")
    (ours / RANKS).rename(ours / "chapters/45-ranks.ipynb")
    (ours / "index.qmd").write_text("# Reports\n")
    (ours / "chapters/theme/show.typ").unlink()
    for name, old in ((BIB, "2001"), (CSS, "2em"), ("params/parameters.schema.json", "one")):
        edit(ours / name, old, "9")
    assert "gbdlib upgrade" in notice(study) and "\n" not in notice(study)
    said = run(study)
    assert f"replaced {TRENDS}" in said and "added index.qmd" in said
    init(tmp_path / "fresh", [], print)
    assert files(study) == files(tmp_path / "fresh")
    ignored = set((study / ".gitignore").read_text().split())
    assert {"/index.html", "/index.pdf", "/index.docx", ".quarto/"} <= ignored


def test_running_a_chapter_or_changing_line_ends_is_no_edit(study, ours):
    for name in (TRENDS, RANKS):
        edit(study / name, "example.yml", "gout.yml")
    notebook = nbformat.read(study / TRENDS, as_version=4)
    notebook.metadata.kernelspec = {"name": "mine", "display_name": "Mine"}
    for cell in notebook.cells[1:]:
        cell.metadata |= {"tags": [], "editable": True, "slideshow": {"slide_type": ""}}
    notebook.cells[1].execution_count = 3
    notebook.cells[1].outputs = [nbformat.v4.new_output("stream", text="1")]
    notebook.cells.append(nbformat.v4.new_code_cell(""))
    nbformat.write(notebook, study / TRENDS)
    for name, content in files(study).items():
        (study / name).write_bytes(content.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert notice(study) == ""
    chapter(ours / TRENDS, "md:All new.")
    chapter(ours / "chapters/60-new.ipynb", "md:A new chapter.")
    edit(ours / CSS, "2em", "3em")
    said = run(study)
    assert f"replaced {TRENDS}" in said and f"replaced {CSS}" in said
    assert cells_of(study / TRENDS) == ["md:All new."] and b'"Mine"' in files(study)[TRENDS]
    assert all(b"../params/gout.yml" in files(study)[x] for x in (TRENDS, "chapters/60-new.ipynb"))
    assert files(study)[CSS] == files(ours)[CSS].replace(b"\n", b"\r\n")


REFIT = [CELLS[0].replace("fit(rates)", "fit(rates, robust=True)")]
RENAMED = {
    "c0": [CELLS[0].replace("rates", "values")],
}
MERGES = {
    "neighbouring cells": ({"c3": ["md:Mine."]}, {"c4": ['table(trend, "eapc", digits=2)']}),
    "prose round a value that we fixed": ({"c2": [CELLS[2] + " Mine."]}, {"c0": REFIT}),
    "a cell whose input is as it was": ({"c4": [CELLS[4], "print(rates)"]}, {"c0": REFIT}),
    "a condition": ({"c3": ["md:<!-- if: len(rates) -->\nMine."]}, {"c0": REFIT}),
    "a loop": ({"c3": ["md:<!-- for: x in rates -->\n`{python} x`"]}, {"c0": REFIT}),
    "a deleted cell": ({"c3": []}, {"c0": REFIT}),
    "the same fix": ({"c0": REFIT, "c3": ["md:Mine."]}, {"c0": REFIT, "c2": ["md:Ours."]}),
}
CLASHES = {
    "one cell": ({"c3": ["md:Mine."]}, {"c3": ["md:Ours."]}),
    "a deleted cell that we changed": ({"c3": []}, {"c3": ["md:Ours."]}),
    "a deleted cell that we moved": ({"c3": []}, {"c3": [], "c0": [CELLS[0], "md:Limits!"]}),
    "two additions at one place": ({"c4": [CELLS[4], "md:Mine."]}, {"c4": [CELLS[4], "md:Ours."]}),
    "a variable that is gone": ({"c3": ["print(rates)"]}, RENAMED),
    "the same, in prose": ({"c3": ["md:`{python} len(rates)`"]}, RENAMED),
    "the same, in a condition": ({"c3": ["md:<!-- if: len(rates) -->\nMine."]}, RENAMED),
    "the same, in a loop": ({"c3": ["md:<!-- for: x in rates -->\nMine."]}, RENAMED),
    "the same, in a query": ({"c3": ['frame.query("x in @rates")']}, RENAMED),
    "the same, in a function": ({"c3": ["def f():\n    return rates\nf()"]}, RENAMED),
    "a variable with a new meaning": ({"c3": ["print(trend.val)"]}, {"c0": REFIT}),
    "an import that is gone": (
        {"c3": ['table(rates, "mine")']},
        {"c0": [CELLS[0].replace("import table", "import show")], "c4": ['show(trend, "eapc")']},
    ),
    "our variable, overwritten": (
        {"c1": [CELLS[1], "top = 1"]},
        {"c0": [CELLS[0] + "\ntop = 5"], "c4": ['table(trend[:top], "eapc")']},
    ),
    "our input, changed in place": (
        {"c1": [CELLS[1], "rates.dropna(inplace=True)"]},
        {"c4": [CELLS[4] + "\nprint(rates)"]},
    ),
    "a table that is gone": (
        {"c1": [CELLS[1] + "\n\nSee @tbl-eapc."]},
        {"c4": ['table(trend, "change")']},
    ),
    "a label twice": ({"c3": ["md:## Mine {#sec-x}"]}, {"c1": [CELLS[1], "md:## Ours {#sec-x}"]}),
    "a caption's variable": ({"c3": ['#| fig-cap: "`{python} rates`"\nplot()']}, RENAMED),
    "an included file": ({"c3": ["md:{{< include _mine.qmd >}}"]}, RENAMED),
    "a magic": ({"c3": ["%run mine.py"]}, {"c0": REFIT}),
}


@pytest.mark.parametrize(("yours", "new"), MERGES.values(), ids=MERGES)
def test_cells_merge(study, ours, yours, new):
    chapter(study / TRENDS, *changed(**yours))
    edit(study / TRENDS, "example.yml", "gout.yml")
    chapter(ours / TRENDS, *changed(**new))
    assert run(study) == f"merged {TRENDS}"
    assert cells_of(study / TRENDS) == changed(**yours | new)
    assert b"gout.yml" in files(study)[TRENDS]


def test_the_code_of_every_shipped_chapter_can_be_followed():
    chapters = [nbformat.read(path, 4).cells for path in ROOT.glob("chapters/*.ipynb")]
    assert {check_cells(cells, cells, cells) for cells in chapters} == {""}


@pytest.mark.parametrize(("yours", "new"), CLASHES.values(), ids=CLASHES)
def test_in_doubt_the_authors_chapter_stays_and_ours_is_set_aside(study, ours, yours, new):
    chapter(study / TRENDS, *changed(**yours))
    chapter(ours / TRENDS, *changed(**new))
    before = files(study)[TRENDS]
    assert f"set aside the new version of {TRENDS} as _upgrade/50-trends.ipynb: " in run(study)
    assert files(study)[TRENDS] == before
    assert cells_of(study / "_upgrade/50-trends.ipynb") == changed(**new)
    shutil.rmtree(study / "_upgrade")
    assert notice(study) == "" and "set aside before" in run(study)
    assert not (study / "_upgrade").exists()


def test_a_tag_is_an_edit_and_new_needs_arrive(study, ours):
    for folder, change in (
        (study, lambda x: x.cells[4].metadata.update(tags=["mine"])),
        (ours, lambda x: x.metadata.update(gbdlib={"needs": ["totals"]})),
    ):
        change(notebook := nbformat.read(folder / TRENDS, as_version=4))
        nbformat.write(notebook, folder / TRENDS)
    assert run(study) == f"merged {TRENDS}"
    notebook = nbformat.read(study / TRENDS, as_version=4)
    assert notebook.cells[4].metadata.tags == ["mine"] and notebook.metadata.gbdlib.needs == [
        "totals"
    ]


def test_edits_last_through_upgrades_and_a_copy_set_aside_can_be_taken_up(study, ours):
    aside = study / "_upgrade/50-trends.ipynb"
    chapter(study / TRENDS, *changed(c3=["md:Mine."]))
    chapter(ours / TRENDS, *changed(c0=REFIT))
    run(study)
    chapter(ours / TRENDS, *changed(c0=REFIT, c3=["md:Second."]))
    run(study)
    edit(aside, "Second.", "Half merged.")
    chapter(ours / TRENDS, *changed(c0=REFIT, c3=["md:Third."]))
    assert notice(study) and "50-trends-2.ipynb" in run(study)
    assert cells_of(study / TRENDS) == changed(c0=REFIT, c3=["md:Mine."])
    assert "md:Half merged." in cells_of(aside)
    aside.with_stem("50-trends-2").replace(study / TRENDS)
    edit(study / TRENDS, "# Trends", "# Mine")
    chapter(ours / TRENDS, *changed(c0=REFIT, c3=["md:Fourth."]))
    assert run(study) == f"merged {TRENDS}"
    assert cells_of(study / TRENDS) == changed(
        c0=REFIT, c1=["md:# Mine {#sec-trends}"], c3=["md:Fourth."]
    )


@pytest.mark.parametrize("name", ["05-trends.ipynb", "70-change.ipynb"])
def test_a_renamed_chapter_is_upgraded_under_the_authors_name(study, ours, name):
    (study / TRENDS).rename(study / "chapters" / name)
    (ours / TRENDS).unlink()
    chapter(ours / "chapters/52-trends.ipynb", *changed(c0=REFIT))
    run(study)
    assert {x.name for x in study.glob("chapters/*.ipynb")} == {name, "40-ranks.ipynb"}
    assert cells_of(study / "chapters" / name) == changed(c0=REFIT)


def test_a_deleted_chapter_stays_deleted(study, ours):
    (study / TRENDS).unlink()
    for text in ("md:Second.", "md:Third."):
        chapter(ours / TRENDS, text)
        assert notice(study) == "" and "which you deleted" in run(study)
        assert not (study / TRENDS).exists()


@pytest.mark.parametrize("name", ["90-costs.ipynb", "90-money.ipynb"])
def test_a_new_chapter_gives_way_to_the_authors_of_that_name_or_label(study, ours, name):
    chapter(study / "chapters" / name, "md:# Mine {#sec-costs}")
    chapter(ours / "chapters/60-costs.ipynb", "md:# Ours {#sec-costs}")
    before = files(study / "chapters")
    assert "set aside" in run(study) and files(study / "chapters") == before


def test_a_chapter_in_text_is_never_hidden_by_a_notebook_of_ours(study, ours):
    (study / TRENDS).unlink()
    for name in ("50-trends.qmd", "90-costs.md"):
        (study / "chapters" / name).write_text("# Mine\n")
    for name in (TRENDS, "chapters/60-costs.ipynb"):
        chapter(ours / name, "md:Ours.")
    before = files(study / "chapters")
    run(study)
    init(study, [], print)
    assert files(study / "chapters") == before
    assert set(files(study / "_upgrade")) == {"50-trends.ipynb", "60-costs.ipynb"}


def test_a_chapter_stays_while_the_authors_refers_to_its_table(study, ours):
    chapter(study / "chapters/90-mine.ipynb", "md:See @tbl-eapc.")
    chapter(ours / TRENDS, "md:All new.")
    assert "90-mine.ipynb refers to @tbl-eapc" in run(study)
    assert cells_of(study / TRENDS) == CELLS


def test_a_file_no_longer_shipped_goes_unless_it_is_edited_or_in_use(study, ours):
    edit(study / RANKS, "Who is first.", "Mine.")
    edit(study / "_quarto.yml", "toc: true", f"css: {CSS}")
    for name in (TRENDS, RANKS, CSS):
        (ours / name).unlink()
    before = files(study)
    assert f"kept {RANKS} as your own" in run(study)
    assert before.keys() - files(study).keys() == {TRENDS} and files(study)[RANKS] == before[RANKS]


def test_parameter_files_are_never_touched(study, ours):
    before = files(study)
    edit(ours / "params/_defaults.yml", "1", "2")
    edit(ours / "params/example.yml", "example", "other")
    run(study)
    assert files(study) == before


def test_references_merge_by_key(study, ours):
    (study / BIB).write_text("@article{first,\n  year = {1999}\n}\n@book{mine, year = {1}}\n")
    edit(ours / BIB, "{2001}\n}", "{2011}\n}\n\n@book{third, year = {3}}")
    chapter(ours / RANKS, "md:Now citing [@second].")
    assert "your entry for first stands" in run(study)
    text = (study / BIB).read_text()
    assert [text.count(x) for x in ("1999", "{mine,", "{second,", "{third,", "2011")] == [1] * 4 + [
        0
    ]
    (ours / BIB).write_text("@book{third, year = {33}}\n")
    run(study)
    assert (study / BIB).read_text().split() == text.replace("{3}", "{33}").split()


def test_settings_and_theme_merge_by_lines(study, ours, monkeypatch):
    edit(study / "_quarto.yml", "a4", "us-letter")
    edit(ours / "_quarto.yml", "10pt", "11pt")
    edit(study / CSS, "margin: 0", "margin: 1em")
    edit(ours / CSS, "2em", "3em")
    edit(study / ".gitignore", "downloads/\n", "drafts/\n")
    monkeypatch.setattr("gbdlib.commands.upgrade.shipped._IGNORED", ["downloads/", "new/"])
    run(study)
    typst = yaml.safe_load((study / "_quarto.yml").read_text())["format"]["typst"]
    assert typst == {"papersize": "us-letter", "size": "11pt"}
    assert (study / CSS).read_text() == (ours / CSS).read_text().replace("n: 0", "n: 1em")
    ignored = (study / ".gitignore").read_text().split()
    assert {"drafts/", "new/"} <= set(ignored) and "downloads/" not in ignored


@pytest.mark.parametrize(
    ("name", "yours", "new"),
    [
        ("_quarto.yml", ("a4", "a5"), ("a4", "a3")),
        ("_quarto.yml", ("lang: en\n", "x: 1\nlang: en\n"), ("toc: true\n", "toc: true\nx: 2\n")),
        ("_quarto.yml", ("10pt\n", "10pt\n    cols: 2\n"), ("a4\n", "a4\n  docx:\n")),
        (CSS, ("size: 1em", "color: var(--ink)"), ("--ink", "--text")),
        ("params/parameters.schema.json", ("one", "mine"), ("}", "} ")),
        (TRENDS, ('"cells"', "<<<<<<<"), ("Limits", "Bounds")),
    ],
)
def test_other_files_are_set_aside_in_doubt(study, ours, name, yours, new):
    edit(study / name, *yours)
    edit(ours / name, *new)
    before = files(study)[name]
    assert f"set aside the new version of {name}" in run(study) and files(study)[name] == before
    assert list(files(study / "_upgrade").values()) == [files(ours)[name]]


def test_the_typst_files_are_set_aside_together(study, ours):
    edit(study / "chapters/theme/show.typ", "1", "2")
    for name in ("show", "template"):
        edit(ours / f"chapters/theme/{name}.typ", "paper", "sheet")
    before = files(study / "chapters")
    run(study)
    assert files(study / "chapters") == before and len(files(study / "_upgrade")) == 2


@pytest.mark.skipif(os.name == "nt", reason="links need special rights")
def test_a_linked_file_is_left_alone(study, ours, tmp_path):
    (study / CSS).rename(tmp_path / "house.css")
    (study / CSS).symlink_to(tmp_path / "house.css")
    edit(ours / CSS, "2em", "3em")
    assert "is a link" in run(study)
    assert (study / CSS).is_symlink() and (study / CSS).read_text() == TEXTS[CSS]


def test_stopped_at_any_write_it_loses_nothing_and_the_next_run_finishes(
    study, ours, tmp_path, monkeypatch
):
    chapter(study / TRENDS, *changed(c3=["md:Mine."]))
    chapter(ours / "chapters/52-trends.ipynb", *changed(c2=["md:Ours."]))
    chapter(ours / "chapters/60-new.ipynb", "md:New [@third].")
    for name in (TRENDS, RANKS):
        (ours / name).unlink()
    edit(study / BIB, "@article{second", "@book{mine, year = {1}}\n@article{second")
    edit(ours / BIB, "{second", "{third")
    edit(study / CSS, "2em", "4em")
    edit(ours / CSS, "2em", "3em")
    edit(ours / "_quarto.yml", "10pt", "11pt")
    before = files(study)
    run(whole := shutil.copytree(study, tmp_path / "whole"))
    allowed = {*before.values(), *files(whole).values()}
    for last in itertools.count():
        copy, calls = shutil.copytree(study, tmp_path / str(last)), itertools.count()

        def dying(real, last=last, calls=calls):
            def call(*arguments, **options):
                # Once dead it stays so: as after a kill, nothing is tidied up.
                if next(calls) >= last:
                    raise KeyboardInterrupt
                return real(*arguments, **options)

            return call

        with monkeypatch.context() as patch:
            for name in ("replace", "unlink", "fsync", "mkdir"):
                patch.setattr(os, name, dying(getattr(os, name)))
            try:
                upgrade(copy, False, print)
                break
            except KeyboardInterrupt:
                pass
        left = {k: v for k, v in files(copy).items() if k != STAMP and not k.endswith(".part")}
        assert set(left.values()) <= allowed and find_chapters(copy / "chapters")
        assert b"4em" in left[CSS] and b"{mine" in left[BIB]
        assert sum(b"Mine." in content for content in left.values()) == 1
        assert "chapters/60-new.ipynb" not in left or b"{third" in left[BIB]
        run(copy)
        assert files(copy) == files(whole), last
    assert last > 30


def test_a_file_saved_meanwhile_is_not_overwritten(study, ours):
    edit(ours / CSS, "2em", "3em")
    chapter(ours / TRENDS, *changed(c0=REFIT))
    with pytest.raises(InputError, match="was saved during the upgrade"):
        upgrade(study, False, lambda _: edit(study / TRENDS, "Limits.", "Mine."))
    run(study)
    assert cells_of(study / TRENDS) == changed(c0=REFIT, c3=["md:Mine."])


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("{", "<<<<<<<", "is damaged"),
        ('"format_version": 1', '"format_version": 2', "later gbdlib"),
        ('"gbdlib": "', '"gbdlib": "99.', "Update gbdlib first"),
    ],
)
def test_a_damaged_or_later_stamp_stops_it(study, ours, old, new, problem):
    edit(study / STAMP, old, new)
    edit(ours / CSS, "2em", "3em")
    before = files(study)
    with pytest.raises(InputError, match=problem):
        upgrade(study, False, print)
    assert files(study) == before and notice(study) == ""


def test_only_a_study_can_be_upgraded(ours, tmp_path):
    for folder in (tmp_path, tmp_path / "absent", ours / "_quarto.yml", ours, ROOT):
        with pytest.raises(InputError, match=r"not a study|own chapters"):
            upgrade(folder, True, print)
        assert notice(folder) == ""


def test_init_does_not_repeat_a_renumbered_chapter(study):
    (study / TRENDS).rename(study / "chapters/05-trends.ipynb")
    before = files(study)
    init(study, [], print)
    assert files(study) == before


def test_the_notice_loads_no_heavy_library(study):
    code = "import sys, pathlib; from gbdlib.commands.upgrade import notice; "
    code += "print(bool(notice(pathlib.Path(sys.argv[1]))), "
    code += "*{'pandas', 'nbformat', 'pydantic'} & set(sys.modules))"
    said = subprocess.check_output([sys.executable, "-c", code, study], cwd=ROOT, text=True)
    assert said.strip() == "True"
