"""The folder that holds `_quarto.yml` and the chapters."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError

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


@dataclass(frozen=True)
class Project:
    """`own` is False for the package's template, which outputs must stay out of."""

    root: Path
    own: bool

    @property
    def home(self) -> Path:
        """Where the outputs and the cache go."""
        return self.root if self.own else Path.cwd()

    def chapters(self) -> list[Chapter]:
        """In the order of their file names, but for the one that closes a report."""
        folder = self.root / "chapters"
        paths = sorted(folder.glob("[!._]*.ipynb"))
        chapters = [Chapter(re.sub(r"^\d+[-_]", "", path.stem), path) for path in paths]
        chapters.sort(key=lambda chapter: chapter.name == "reporting")
        names = [chapter.name for chapter in chapters]
        if not names:
            raise InputError(f"{folder} has no notebooks, but a _quarto.yml stands beside it.")
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f'{folder} has two chapters named "{twice[0]}". Rename one.')
        return chapters


def template() -> Path:
    """The package's own project: inside it once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "template" if (package / "template").is_dir() else package.parent


def find_project(parameter_file: Path) -> Project:
    for start in (parameter_file.resolve().parent, Path.cwd()):
        for folder in (start, *start.parents):
            if (folder / "_quarto.yml").is_file():
                return Project(
                    folder, own=folder != template() or Path.cwd().is_relative_to(folder)
                )
    return Project(template(), own=False)
