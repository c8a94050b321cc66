"""What a kernel sees of a chapter, apart from its prose; and the chapter with its results."""

import ast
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


def texts(notebook: Notebook) -> list[str]:
    """The short strings in its code and expressions, any of which may be the name of a file."""
    found = set()
    for _, code, *more in steps(notebook):
        for source in [code, *(more[0] if more and isinstance(more[0], list) else [])]:
            try:
                nodes = ast.walk(ast.parse(source))
            except (SyntaxError, ValueError):
                continue
            found |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    return sorted(x for x in found if isinstance(x, str) and 0 < len(x) < 250 and x.isprintable())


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
