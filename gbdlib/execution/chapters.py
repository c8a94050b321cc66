"""Find and read the chapters, and choose those that a report has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import NOT_APPLICABLE, InputError, suggestion
from gbdlib.execution import notebooks
from gbdlib.execution.notebooks import Notebook
from gbdlib.execution.text_cells import is_jupytext

_TEXT = (".qmd", ".md", ".py")


@dataclass(frozen=True)
class Chapter:
    name: str
    path: Path

    def read(self, execute: Mapping[str, Any] | None = None) -> Notebook:
        return notebooks.read(self.path, self.name, execute)

    def text(self) -> str:
        """All its cells, to look for a label in."""
        return self.path.read_text("utf-8", "replace").replace('\\"', '"')

    def needs(self) -> list[str]:
        """What the notebook's metadata asks of the data."""
        return list(self.read()["metadata"]["gbdlib"].get("needs", []))


def find_chapters(folder: Path) -> list[Chapter]:
    """In the order of their file names, but for the one that closes a report."""
    chapters = [Chapter(_name(path), path) for path, why in _files(folder).items() if not why]
    chapters.sort(key=lambda chapter: chapter.name == "reporting")
    names = [chapter.name for chapter in chapters]
    if not names:
        raise InputError(f"{folder} has no notebooks, but a _quarto.yml stands beside it.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f'{folder} has two chapters named "{twice[0]}". Rename one.')
    return chapters


def skipped(folder: Path) -> dict[Path, str]:
    """The files that look like chapters and are not, and why."""
    return {path: why for path, why in _files(folder).items() if why}


def _name(path: Path) -> str:
    return re.sub(r"^\d+[-_]", "", path.stem)


def _files(folder: Path) -> dict[Path, str]:
    paths = sorted(path for path in folder.glob("[!._]*") if path.is_file())
    kept = {_name(path): path for path in paths if path.suffix == ".ipynb"}
    found = {}
    for path in paths:
        numbered = path.name[0].isdigit()
        if path.suffix == ".ipynb":
            found[path] = ""
        elif path.suffix in _TEXT and _name(path) in kept:  # as jupytext pairs them
            found[path] = f"{kept[_name(path)].name} is that chapter"
        elif path.suffix == ".py":
            text = path.read_text("utf-8", "replace")
            if numbered or re.search(r"(?m)^# ?%%.*\[(markdown|md)\]", text):
                found[path] = "" if is_jupytext(text) else 'it has no "# %%" cells'
        elif path.suffix == ".qmd" or (numbered and path.suffix == ".md"):
            found[path] = ""
        elif numbered:
            found[path] = "a chapter is a .ipynb, .qmd, .md or .py file"
        elif path.suffix == ".md" and path.stem.lower() != "readme":
            found[path] = 'number it to make it a chapter, or start its name with "_"'
    return found


def wanted(
    asked: Sequence[str] | None, omit: Sequence[str], chapters: Sequence[Chapter]
) -> list[Chapter]:
    """An entry in `omit` is a chapter, or "chapter/Section", which leaves the chapter in."""
    names = [chapter.name for chapter in chapters]
    named = {"chapters": asked or [], "omit": [each.partition("/")[0].strip() for each in omit]}
    for key, name in ((key, x) for key, given in named.items() for x in given if x not in names):
        raise InputError(f'{key}: there is no chapter "{name}". {suggestion(name, names)}')
    return [x for x in chapters if (not asked or x.name in asked) and x.name not in omit]


def lacking(chapters: Sequence[Chapter], unmet: Mapping[str, str]) -> dict[Chapter, str]:
    """What each chapter lacks. `unmet` has that for every need, or ""."""
    found = {}
    for chapter in chapters:
        needs = chapter.needs()
        for need in set(needs) - set(unmet):
            advice = suggestion(need, unmet)
            raise InputError(f'{chapter.path.name}: unknown need "{need}". {advice}')
        found[chapter] = " ".join(filter(None, (unmet[need] for need in needs)))
    return found


def plan(
    asked: Sequence[str] | None,
    omit: Sequence[str],
    chapters: Sequence[Chapter],
    unmet: Mapping[str, str],
) -> tuple[list[Chapter], dict[str, str]]:
    """The chapters to run, and why each other one cannot. One that was asked for must run,
    if it applies to the subject."""
    found = lacking(wanted(asked, omit, chapters), unmet)
    omitted = {chapter.name: why for chapter, why in found.items() if why}
    for name, why in omitted.items() if asked else []:
        if not why.startswith(NOT_APPLICABLE):
            raise InputError(f'chapters: "{name}" cannot run. {why}')
    if len(omitted) == len(found):
        raise InputError(f"no chapter can run. {' '.join(omitted.values()) or 'All are omitted.'}")
    return [chapter for chapter, why in found.items() if not why], omitted
