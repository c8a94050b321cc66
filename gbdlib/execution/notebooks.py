"""Read a chapter of any kind as a notebook, in plain JSON: nbformat takes too long to import.

What gbdlib works out is kept under "gbdlib" in the metadata. Each cell has its `place`, for
messages, and a code cell its `options`. The notebook has `warnings`, and any `needs`.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError
from gbdlib.execution import options, text_cells
from gbdlib.execution.text_cells import Cell
from gbdlib.files.yaml_files import parse

Notebook = dict[str, Any]
INJECTED = "injected-parameters"
# What only says how the file is stored or run.
_HARMLESS = {"jupyter", "jupytext", "kernelspec", "engine", "title", "execute", "gbdlib"}
_PYTHON = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}


def read(path: Path, name: str, execute: Mapping[str, Any] | None = None) -> Notebook:
    """`execute` has the project's defaults for the cell options."""
    try:
        notebook = _stored(path)
        own = notebook.setdefault("metadata", {}).setdefault("gbdlib", {})
        cells = [_tidy(cell) for cell in notebook["cells"]]
        cells = [cell for cell in cells if INJECTED not in cell["metadata"].get("tags", [])]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
        raise InputError(f"chapters/{path.name} is not a notebook: {error!r}") from None
    chapter, warnings = f'chapter "{name}"', list[str]()
    front = _take_front_matter(cells, chapter, warnings)
    own |= {**front.get("gbdlib", {}), "warnings": warnings, "title": str(front.get("title", ""))}
    defaults = {**(execute or {}), **options.checked(front.get("execute", {}), chapter, warnings)}
    notebook["cells"] = []
    for number, cell in enumerate(cells, 1):
        place = f"{chapter}, cell {number}"
        notebook["cells"] += finished(cell, path.parent, path.parents[1], place, defaults, warnings)
    return with_ids(notebook)


def finished(
    cell: Cell, folder: Path, root: Path, place: str, defaults: options.Options, warnings: list[str]
) -> list[Cell]:
    """With what it includes, which may be several cells."""
    parts = text_cells.with_includes(cell, folder, root, place)
    for part in parts:
        own: dict[str, Any] = {"place": place}
        if part["cell_type"] == "code":
            own["options"] = defaults | options.of_cell(part, place, warnings)
            part |= {"outputs": [], "execution_count": None}
            part["metadata"]["tags"] = own["options"].pop("tags")
        part["metadata"] = part["metadata"] | {"gbdlib": own}
    return parts


def with_ids(notebook: Notebook) -> Notebook:
    seen = set()
    for number, cell in enumerate(notebook["cells"]):
        if not cell.get("id") or cell["id"] in seen:
            cell["id"] = f"gbdlib-{number}-{len(notebook['cells'])}"
        seen.add(cell["id"])
    return notebook


def _stored(path: Path) -> Notebook:
    if path.suffix != ".ipynb":
        cells = text_cells.cells_of(path)
        return {"nbformat": 4, "nbformat_minor": 5, "metadata": dict(_PYTHON), "cells": cells}
    notebook = json.loads(path.read_bytes())
    if notebook["nbformat"] < 4:
        import nbformat

        notebook = json.loads(json.dumps(nbformat.read(path, as_version=4)))
    return notebook | {"nbformat_minor": max(notebook["nbformat_minor"], 5)}


def _tidy(cell: Cell) -> Cell:
    for bundle in cell.get("attachments", {}).values():
        bundle |= {kind: "".join(content) for kind, content in bundle.items()}
    return cell | {"source": "".join(cell["source"]), "metadata": cell.get("metadata", {})}


def _take_front_matter(cells: list[Cell], chapter: str, warnings: list[str]) -> dict[str, Any]:
    """From the first cell of text, or any raw cell. It never reaches the report's own."""
    found: dict[str, Any] = {}
    texts = [cell for cell in cells if cell["cell_type"] != "code"]
    for cell in (x for x in texts if x is texts[0] or x["cell_type"] == "raw"):
        text, rest = text_cells.front_matter(cell["source"])
        if text and isinstance(values := parse(text, f"the front matter of {chapter}"), dict):
            found, cell["source"] = found | values, rest
    for key in ("execute", "gbdlib"):
        if not isinstance(found.get(key, {}), dict):
            raise InputError(f'{chapter}: "{key}" must hold lines of "key: value".')
    if ignored := [str(key) for key in found if key not in _HARMLESS]:
        warnings.append(
            f"{chapter}: its front matter cannot set {', '.join(ignored)}. "
            "The report's are in _quarto.yml and the parameter file."
        )
    return found
