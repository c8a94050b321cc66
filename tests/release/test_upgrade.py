"""A study that the release's own `init` made, which has no stamp, can be upgraded."""

import re
import shutil

import nbformat
import pytest

from gbdlib.commands import project
from gbdlib.commands.init import init
from gbdlib.commands.upgrade import notice, upgrade
from gbdlib.commands.upgrade.shipped import edition
from gbdlib.commands.upgrade.stamp import NAME, read_stamp
from gbdlib.commands.upgrade.versions import Version
from tests.support import ROOT, contents, download, gbdlib, leftovers, render, text_of

pytestmark = pytest.mark.slow


@pytest.fixture
def study(once, then, tmp_path):
    def make(folder):
        download().to_csv(folder / "data.csv", index=False)
        assert gbdlib("init", ".", "--from", "data.csv", cwd=folder, env=then).returncode == 0

    return shutil.copytree(once("release-init", make), tmp_path / "study")


def copied(folder):
    """All but the author's own files."""
    found = {path.relative_to(folder).as_posix(): x for path, x in contents(folder).items()}
    return {x: found[x] for x in found if not re.fullmatch(r"params/.*\.yml|data\.csv", x)}


def add_cell(path, text, at):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(at, nbformat.v4.new_markdown_cell(text))
    nbformat.write(notebook, path)


def test_the_packages_record_is_what_the_releases_init_wrote(study, then, tmp_path):
    assert not (study / NAME).exists()
    record = read_stamp(study)
    assert set(record.base.values()) == {Version.of(*each) for each in copied(study).items()}
    assert gbdlib("init", "plain", cwd=tmp_path, env=then).returncode == 0
    assert record.edition == edition(copied(tmp_path / "plain"))


def test_an_unedited_study_gets_todays_files(study, tmp_path):
    said = []
    upgrade(study, False, said.append)
    assert not any(line.startswith(("merged", "set aside")) for line in said)
    init(tmp_path / "fresh", [study / "data.csv"], print)
    now, fresh = copied(study), copied(tmp_path / "fresh")
    bib = "chapters/references.bib"  # keeps any entry that we have dropped
    assert set(fresh.pop(bib).splitlines()) <= set(now.pop(bib).splitlines())
    assert now == fresh and notice(study) == ""


def test_init_again_hides_nothing_from_a_later_upgrade(study):
    init(study, [], print)
    upgrade(study, False, print)
    assert ".quarto/" in (study / ".gitignore").read_text()
    assert not (study / "_upgrade").exists()


def test_an_edited_study_renders_with_its_edits_and_our_fixes(
    study, release, tmp_path, monkeypatch
):
    ours = tmp_path / "template"
    for name in ("chapters", "params"):
        shutil.copytree(release / name, ours / name)
    shutil.copy(release / "_quarto.yml", ours)
    monkeypatch.setattr(project, "template", lambda: ours)
    assert notice(study) == ""
    for folder, key, at in ((study, "mine", 3), (ours, "ours", 8)):
        add_cell(folder / "chapters/50-trends.ipynb", f"Trends, {key} [@{key}].", at)
        add_cell(folder / "chapters/10-overview.ipynb", f"Overview, {key}.", 4)
        with (folder / "chapters/references.bib").open("a") as file:
            file.write(f"\n@book{{{key}, title = {{A book of {key}}}, year = {{2020}}}}\n")
    assert "gbdlib upgrade" in notice(study)
    upgrade(study, False, print)
    assert notice(study) == ""
    assert [path.name for path in (study / "_upgrade").iterdir()] == ["10-overview.ipynb"]
    render(study, "params/gout.yml", "--set", "chapters=[overview, trends]", to="html")
    text = text_of(study / "outputs/gout/report.html")
    for words in ("Trends, mine", "Trends, ours", "Overview, mine", "of mine", "of ours"):
        assert words in text
    assert "Overview, ours" not in text and leftovers(text) == []


def test_with_every_chapter_edited_todays_upgrade_loses_no_edit(study):
    for path in study.glob("chapters/*.ipynb"):
        add_cell(path, "My own words.", 3)
    count = len(list(study.glob("chapters/*.ipynb")))
    upgrade(study, False, print)
    after = contents(study)
    assert sum(b"My own words." in x for x in contents(study / "chapters").values()) == count
    upgrade(study, False, print)
    assert contents(study) == after and notice(study) == "" and notice(ROOT) == ""
