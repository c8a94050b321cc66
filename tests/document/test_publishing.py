"""A report's folder on Windows, where an open file stops a rename."""

import errno
import os
import sys
from pathlib import Path

import pytest

from gbdlib.document import publishing
from gbdlib.errors import RenderError
from gbdlib.files import renaming
from tests.support import contents, download, write_chapter, write_params


@pytest.fixture
def out(project, again, monkeypatch):
    """A finished report."""
    monkeypatch.setattr(renaming, "PAUSES", (0, 0, 0))
    write_params(project, download())
    write_chapter(project / "chapters" / "mine.ipynb", "md:# First")
    again()
    return project / "outputs" / "study"


@pytest.fixture
def windows(monkeypatch):
    """Windows's rule. Gives the open files, each with a function that says if it still is."""
    held = {}

    def refusing(rename):
        def renamed(source, target):
            for path in (x for x in held if x.is_relative_to(source) or x == Path(target)):
                if held[path](Path(source), Path(target)):
                    error = PermissionError(errno.EACCES, "Access is denied", str(source))
                    error.winerror = 32 if path == Path(source) else 5
                    raise error
            rename(source, target)

        return renamed

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(publishing, "_exchange", lambda *_: False)
    return held


def always(*_):
    return True


def second(out):
    """Edits the chapter. Gives the mark that it leaves when it runs."""
    code = "open('../ran', 'w').close()"
    write_chapter(out.parents[1] / "chapters" / "mine.ipynb", code, "md:# Second")
    return out.parents[1] / "ran"


def test_an_open_file_is_named_before_any_chapter_runs(out, again, windows):
    (out / "~$tables.xlsx").touch()
    windows |= dict.fromkeys([out / "tables.xlsx", out / "~$tables.xlsx"], always)
    assert again()[0] == set()  # it is up to date, so the file may stay open
    before, ran = contents(out.parent), second(out)
    with pytest.raises(RenderError, match=r"using study.tables\.xlsx\. Close it, and render again"):
        again()
    assert not ran.exists() and contents(out.parent) == before
    windows.clear()
    assert "Second" in again()[1]


def test_a_file_opened_during_the_render_is_named_and_no_work_is_lost(out, again, windows):
    before, ran = contents(out.parent), second(out)
    windows[out / "report.html"] = lambda *_: ran.exists()
    with pytest.raises(RenderError, match=r"using study.report\.html"):
        again()
    assert contents(out.parent) == before
    windows.clear()
    ran, text = again()
    assert ran == set() and "Second" in text


def test_files_that_are_held_for_a_moment_stop_nothing(out, again, windows):
    def twice():
        tries = iter([True, True])
        return lambda *_: next(tries, False)

    (cache,) = (path for path in out.parents[1].glob(".gbdlib-cache/*") if path.is_dir())
    new = out.with_name(".study.gbdlib-new")
    windows |= {x: twice() for x in (out / "report.html", new / "report.html", cache / "parsed")}
    second(out)
    assert "Second" in again()[1] and os.listdir(out.parent) == ["study"]
    assert not any(still_held() for still_held in windows.values())


def test_an_edit_saved_while_the_rename_is_tried_again_is_kept(out, again, windows):
    def saved_on_closing(source, target):
        if source == target or not (out / "~$lock").exists():
            return False
        (out / "~$lock").unlink()
        for name in ("notes.txt", "report.html"):
            (out / name).write_text("saved late")
        return True

    for name in ("notes.txt", "~$lock"):
        (out / name).write_text("early")
    windows[out / "notes.txt"] = saved_on_closing
    second(out)
    assert "Second" in again()[1] and not (out / "~$lock").exists()
    assert {(out / x).read_text() for x in ("notes.txt", "report.edited.html")} == {"saved late"}


def test_the_old_report_returns_if_the_new_one_cannot_take_its_place(out, again, windows):
    before = contents(out.parent)
    windows[out.with_name(".study.gbdlib-new") / "report.html"] = always
    second(out)
    with pytest.raises(RenderError, match=r"Access is denied.*The last report is as it was"):
        again()
    assert contents(out.parent) == before


def test_a_users_file_is_kept_when_a_new_output_takes_its_name(out, again):
    (out / "tables" / "costs.csv").write_text("mine")
    code = "import pandas, gbdlib.present as p\np.export(pandas.DataFrame({'a': [1]}), 'costs')"
    write_chapter(out.parents[1] / "chapters" / "mine.ipynb", code)
    again()
    found = {path.name: content for path, content in contents(out / "tables").items()}
    assert found == {"costs.csv": b"a\n1\n", "costs.edited.csv": b"mine"}


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses for real")
def test_a_file_that_is_really_open(out, again):
    second(out)
    with (out / "tables.xlsx").open("rb"), pytest.raises(RenderError, match=r"tables\.xlsx"):
        again()
    assert "Second" in again()[1]
