"""What a kernel sees of a chapter, apart from its prose; and the chapter with its results."""

import copy
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from gbdlib.errors import RenderError
from gbdlib.execution import dropping, inline, options
from gbdlib.execution.notebooks import Notebook

# Stands for an expression that failed, which is an error only if its place is printed.
FAILED = "\ue000{}\ue001"
_DEFAULT = re.compile(r"""(?m)^(params *(?::[^=\n]*)?= *)r?(["'])[^\n]*?\.ya?ml\2(?= *(#.*)?$)""")


def code_of(cell: dict[str, Any]) -> str:
    """What runs: a changed caption or option is then no change to the code."""
    runs = cell["metadata"]["gbdlib"]["options"].get("eval", True)
    return options.split(cell["source"])[1] if runs else ""


def captions_of(cell: dict[str, Any]) -> list[str]:
    given = cell["metadata"]["gbdlib"]["options"]
    return [text for key in options.CAPTIONS for text in given.get(key, []) if code_of(cell)]


def steps(notebook: Notebook) -> list[list[Any]]:
    """The code, conditions and inline expressions, in order. Nothing else can change a result."""
    found: list[list[Any]] = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            may_fail = cell["metadata"]["gbdlib"]["options"].get("error", False)
            is_parameters = "parameters" in cell["metadata"]["tags"]
            found.append(["code", code_of(cell), is_parameters, may_fail])
            found += [["say", x] for text in captions_of(cell) for x in inline.expressions(text)]
        elif cell["cell_type"] == "markdown":
            test, text = inline.condition(cell["source"])
            expressions = inline.expressions(text)
            found += [["if", test, expressions]] if test else [["say", x] for x in expressions]
    return found


def sources(notebook: Notebook) -> list[str]:
    """All its Python: cells, conditions and inline expressions."""
    found = []
    for kind, code, *more in steps(notebook):
        found += [inline.as_loop(code, "0"), *more[0]] if kind == "if" else [code]
    return found


def to_run(notebook: Notebook, params: str) -> Notebook:
    """The chapter's default for `params` gives way, even where papermill's would come too late."""
    notebook, replaced = copy.deepcopy(notebook), 0
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        cell["source"] = code_of(cell)
        if not replaced:
            cell["source"], replaced = _DEFAULT.subn(
                lambda match: match[1] + json.dumps(params, ensure_ascii=False), cell["source"], 1
            )
    return notebook


def with_results(notebook: Notebook, results: Sequence[Any], injected: dict[str, Any]) -> Notebook:
    """`results` has one entry for each step. Prose and captions get their values."""
    notebook, left = copy.deepcopy(notebook), iter(results)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell |= next(left)
            given = cell["metadata"]["gbdlib"]["options"]
            for key in (key for key in options.CAPTIONS if key in given and code_of(cell)):
                given[key] = [_filled(text, left) for text in given[key]]
        elif cell["cell_type"] == "markdown":
            test, text = inline.condition(cell["source"])
            repeats = map(iter, next(left)) if test else [left]
            cell["source"] = "\n\n".join(_filled(text, values) for values in repeats)
    dropping.drop_empty_sections(notebook["cells"])
    for cell in notebook["cells"]:
        if failed := re.search(FAILED.format("(.*?)"), cell["source"], re.DOTALL):
            raise RenderError(f"{cell['metadata']['gbdlib']['place']}: {failed[1]}")
    tagged = ["parameters" in cell["metadata"].get("tags", []) for cell in notebook["cells"]]
    notebook["cells"].insert(tagged.index(True) + 1 if any(tagged) else 0, injected)
    return notebook


def _filled(text: str, values: Iterator[str]) -> str:
    return dropping.with_values(text, [next(values) for _ in inline.expressions(text)])
