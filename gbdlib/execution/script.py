"""What a kernel sees of a chapter, apart from its prose; and the chapter with its results."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

from gbdlib.execution import inline
from gbdlib.execution.chapters import Notebook

INJECTED = "injected-parameters"


def steps(notebook: Notebook) -> list[list[Any]]:
    """The code, conditions and inline expressions, in order. Nothing else can change a result."""
    found: list[list[Any]] = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            found.append(["code", cell["source"], "parameters" in cell["metadata"].get("tags", [])])
        elif cell["cell_type"] == "markdown":
            test, text = inline.condition(cell["source"])
            expressions = inline.expressions(text)
            found += [["if", test, expressions]] if test else [["say", x] for x in expressions]
    return found


def sources(notebook: Notebook) -> list[str]:
    """All its Python: cells, conditions and inline expressions."""
    found = []
    for kind, code, *more in steps(notebook):
        found += [code, *more[0]] if kind == "if" else [code]
    return found


def with_results(notebook: Notebook, results: Sequence[Any], injected: dict[str, Any]) -> Notebook:
    """`results` has one entry for each step. Finished prose goes in the cell's `gbdlib.text`."""
    notebook, left = copy.deepcopy(notebook), iter(results)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell |= next(left)
        elif cell["cell_type"] == "markdown":
            test, text = inline.condition(cell["source"])
            cell["metadata"]["gbdlib"] = {"text": _filled(text, next(left) if test else left)}
    tagged = ["parameters" in cell["metadata"].get("tags", []) for cell in notebook["cells"]]
    notebook["cells"].insert(tagged.index(True) + 1 if any(tagged) else 0, injected)
    return notebook


def _filled(text: str, values: Sequence[str] | Iterator[str] | None) -> str:
    if values is None:
        return ""
    each = iter(values)
    return inline.fill_in(text, lambda _: next(each))
