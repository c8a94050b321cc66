"""What an author wrote in a notebook, apart from what `init` and notebook editors put there."""

import json
import re

from gbdlib.execution.notebooks import INJECTED, Notebook
from gbdlib.execution.text_cells import Cell

_DEFAULT = re.compile(r"""^params *= *(r?(["']).*?\2)""", re.MULTILINE)
# Cell metadata that editors add unasked. Any other key is the author's.
_UNASKED = {
    "ExecuteTime", "autoscroll", "colab", "collapsed", "deletable", "editable", "execution",
    "executionInfo", "id", "jp-MarkdownHeadingCollapsed", "jupyter", "metadata", "outputId",
    "papermill", "pycharm", "scrolled", "trusted", "vscode",
}  # fmt: skip


def read(content: bytes) -> Notebook | None:
    """With no outputs or empty cells, and each source in one piece. None if it is no notebook."""
    try:
        notebook = json.loads(content)
        cells = [_bare(cell) for cell in notebook["cells"]]
        cells = [x for x in cells if x["source"].strip() and not _tagged(x, INJECTED)]
        return {**notebook, "cells": cells, "metadata": dict(notebook["metadata"])}
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _bare(cell: Cell) -> Cell:
    metadata = {
        key: value
        for key, value in cell.get("metadata", {}).items()
        if key not in _UNASKED and value not in ([], {}, "", {"slide_type": ""})
    }
    unrun: Cell = {"outputs": [], "execution_count": None} if cell["cell_type"] == "code" else {}
    source = "".join(cell["source"]).replace("\r\n", "\n")
    return cell | unrun | {"source": source, "metadata": metadata}


def _tagged(cell: Cell, tag: str) -> bool:
    return tag in cell["metadata"].get("tags", [])


def substance(cell: Cell) -> str:
    """The same for two cells unless one was edited."""
    source = cell["source"].rstrip()
    if _tagged(cell, "parameters"):
        source = _DEFAULT.sub("params = ...", source, count=1)
    pictures = {
        name: {kind: "".join(data) for kind, data in bundle.items()}
        for name, bundle in (cell.get("attachments") or {}).items()
    }
    return json.dumps([cell["cell_type"], source, cell["metadata"], pictures], sort_keys=True)


def default(notebook: Notebook) -> str | None:
    """The parameter file that the chapter runs on in JupyterLab, with its quotes."""
    found = (_DEFAULT.search(x["source"]) for x in notebook["cells"] if _tagged(x, "parameters"))
    return next((match[1] for match in found if match), None)


def written(notebook: Notebook, params: str | None) -> bytes:
    """Laid out as Jupyter saves it, with `params` as its default."""
    cells: list[Cell] = []
    ids = set()
    for cell in notebook["cells"]:
        source, name = cell["source"], cell.get("id", "cell")
        if params and _tagged(cell, "parameters"):
            source = _DEFAULT.sub(lambda _: f"params = {params}", source, count=1)
        if name in ids:
            name = f"{name[:50]}-at-{len(cells)}"
        ids.add(name)
        cells.append(cell | {"id": name, "source": source.splitlines(keepends=True)})
    text = json.dumps(notebook | {"cells": cells}, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode()
