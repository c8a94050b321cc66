"""Find and read the chapters, and choose those that a report has."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError, suggestion

Notebook = dict[str, Any]


@dataclass(frozen=True)
class Chapter:
    name: str
    path: Path

    def read(self) -> Notebook:
        """As plain JSON, with each source in one piece: nbformat takes too long to import."""
        try:
            notebook = json.loads(self.path.read_bytes())
            if notebook["nbformat"] < 4:
                import nbformat

                notebook = json.loads(json.dumps(nbformat.read(self.path, as_version=4)))
            notebook["nbformat_minor"] = max(notebook["nbformat_minor"], 5)
            notebook["cells"] = [
                cell
                for cell in notebook["cells"]
                if "injected-parameters" not in cell.get("metadata", {}).get("tags", [])
            ]
            for number, cell in enumerate(notebook["cells"]):
                _tidy(cell, number)
        except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
            raise InputError(f"chapters/{self.path.name} is not a notebook: {error!r}") from None
        return notebook

    def needs(self) -> list[str]:
        """What the notebook's metadata asks of the data."""
        return list(self.read().get("metadata", {}).get("gbdlib", {}).get("needs", []))


def _tidy(cell: dict[str, Any], number: int) -> None:
    """Outputs saved from JupyterLab go. Quarto's way of tagging a cell becomes papermill's."""
    cell.setdefault("id", f"cell-{number}")
    cell["source"] = "".join(cell["source"])
    tags = cell.setdefault("metadata", {}).get("tags", [])
    for bundle in cell.get("attachments", {}).values():
        bundle |= {kind: "".join(content) for kind, content in bundle.items()}
    if cell["cell_type"] == "code":
        cell |= {"outputs": [], "execution_count": None}
        if re.search(r"^#\|\s*tags:.*\bparameters\b", cell["source"], re.MULTILINE):
            cell["metadata"]["tags"] = sorted({*tags, "parameters"})


def find_chapters(folder: Path) -> list[Chapter]:
    """In the order of their file names, but for the one that closes a report."""
    paths = sorted(folder.glob("[!._]*.ipynb"))
    chapters = [Chapter(re.sub(r"^\d+[-_]", "", path.stem), path) for path in paths]
    chapters.sort(key=lambda chapter: chapter.name == "reporting")
    names = [chapter.name for chapter in chapters]
    if not names:
        raise InputError(f"{folder} has no notebooks, but a _quarto.yml stands beside it.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f'{folder} has two chapters named "{twice[0]}". Rename one.')
    return chapters


def lacking(
    asked: Sequence[str] | None, chapters: Sequence[Chapter], unmet: Mapping[str, str]
) -> dict[Chapter, str]:
    """What each chapter that was asked for lacks. `unmet` has that for every need, or ""."""
    names = [chapter.name for chapter in chapters]
    for name in asked or []:
        if name not in names:
            raise InputError(f'chapters: there is no chapter "{name}". {suggestion(name, names)}')
    found = {}
    for chapter in (each for each in chapters if not asked or each.name in asked):
        needs = chapter.needs()
        for need in set(needs) - set(unmet):
            advice = suggestion(need, unmet)
            raise InputError(f'{chapter.path.name}: unknown need "{need}". {advice}')
        found[chapter] = " ".join(filter(None, (unmet[need] for need in needs)))
    return found


def plan(
    asked: Sequence[str] | None, chapters: Sequence[Chapter], unmet: Mapping[str, str]
) -> tuple[list[Chapter], dict[str, str]]:
    """The chapters to run, and why each other one cannot. One that was asked for must run."""
    found = lacking(asked, chapters, unmet)
    omitted = {chapter.name: why for chapter, why in found.items() if why}
    for name, why in omitted.items() if asked else []:
        raise InputError(f'chapters: "{name}" cannot run. {why}')
    if len(omitted) == len(found):
        raise InputError(f"no chapter can run. {' '.join(omitted.values())}")
    return [chapter for chapter, why in found.items() if not why], omitted
