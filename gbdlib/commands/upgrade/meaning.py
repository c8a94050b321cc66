"""Whether merged cells still make sense, judged without running them.

Each statement and inline expression must get its inputs from the same code as it does in the
author's chapter or in ours. It has then been run on them before.
"""

import ast
import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from gbdlib.commands.upgrade.versions import digest
from gbdlib.execution.inline import as_loop, condition, expressions
from gbdlib.execution.text_cells import Cell

_LABEL = re.compile(r"(?:\{#|\| *label: *)((?:sec|eq|tbl|fig)-[\w-]+)")
_REFERENCE = re.compile(r"@((?:sec|eq|tbl|fig)-[\w-]*\w)")
# An included file is unseen, and a cell that may not run or finish defines nothing for sure.
_UNSEEN = re.compile(r"\{\{< *include|(?m:^# ?\| *(eval|error):)")
_KINDS = {"table": "tbl", "figure": "fig"}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_UNTRACEABLE = {"eval", "exec", "get_ipython", "globals", "locals", "vars"}
_CHANGES_ITSELF = {"insert", "pop", "popitem", "setdefault"}  # and may give a value too


def check_cells(merged: Sequence[Cell], yours: Sequence[Cell], ours: Sequence[Cell]) -> str:
    """The reason for doubt, or ""."""
    try:
        steps, tried = list(_steps(merged)), [*_steps(yours), *_steps(ours)]
    except (SyntaxError, ValueError):
        return "it has code that cannot be followed without running it"
    for code, inputs in steps:
        before = [each for other, each in tried if other == code]
        if inputs not in before:
            name = min(x for x in {*inputs, *before[0]} if inputs.get(x) != before[0].get(x))
            return f"a cell uses `{name}`, which would be missing or computed differently"
    now, sides = labels(merged), (labels(yours), labels(ours))
    for label in now - (sides[0] | sides[1]):
        return f"{label} would be defined twice"
    for reference in references(merged):
        if not leads(reference, now) and any(leads(reference, side) for side in sides):
            return f"@{reference} would lead nowhere"
    return ""


def labels(cells: Sequence[Cell]) -> Counter[str]:
    """Of headings, equations, tables and figures. A computed name counts by its fixed start."""
    found = Counter(_LABEL.findall("\n".join(cell["source"] for cell in cells)))
    for cell in (each for each in cells if each["cell_type"] == "code"):
        with contextlib.suppress(SyntaxError, ValueError):
            for call in (x for x in ast.walk(ast.parse(cell["source"])) if isinstance(x, ast.Call)):
                kind = _KINDS.get(ast.unparse(call.func).rpartition(".")[2])
                for name in [*call.args[1:2], *(x.value for x in call.keywords if x.arg == "name")]:
                    if kind and (match := re.match(r"f?['\"]([\w-]*\w)", ast.unparse(name))):
                        found[f"{kind}-{match[1]}"] += 1
    return found


def references(cells: Sequence[Cell]) -> list[str]:
    return _REFERENCE.findall("\n".join(cell["source"] for cell in cells))


def leads(reference: str, defined: Counter[str]) -> bool:
    """`@fig-map` covers `map-deaths`, and a computed `map-{measure}` covers `@fig-map-deaths`."""
    return any(
        f"{label}-".startswith(f"{reference}-") or reference.startswith(f"{label}-")
        for label in defined
    )


def _steps(cells: Sequence[Cell]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each statement, with a hash of all the code behind each name that it reads."""
    origins: dict[str, str] = {}
    inside: dict[str, set[str]] = {}  # a function reads its globals when it is called
    for statement in _statements(cells):
        nodes, code = list(ast.walk(statement)), ast.dump(statement)
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for alias in statement.names:
                module = getattr(statement, "module", "")
                origins[(alias.asname or alias.name).partition(".")[0]] = f"{module}:{alias.name}"
            continue
        read = set(_read(nodes))
        while more := {x for name in read for x in inside.get(name, ())} - read:
            read |= more
        if read & _UNTRACEABLE:
            raise ValueError
        written = set(_written(statement))
        if not isinstance(statement, (ast.Assign, *_DEFINITIONS)):
            read |= written  # a branch or loop may leave the earlier value
        inputs = {name: origins.get(name, origins.get("*", "")) for name in sorted(read)}
        yield code, inputs
        origins |= dict.fromkeys(written, digest(f"{code}{inputs}"))
        if any(isinstance(node, (ast.Lambda, *_DEFINITIONS)) for node in nodes):
            inside |= dict.fromkeys(written, read)


def _statements(cells: Sequence[Cell]) -> Iterator[ast.stmt]:
    for cell in cells:
        if _UNSEEN.search(cell["source"]):
            raise ValueError
        if cell["cell_type"] == "code":
            # The default differs between the study and the template, and is never the one used.
            source = cell["source"]
            if "parameters" in cell["metadata"].get("tags", []):
                source = re.sub(r"""(?m)^params *= *r?["'].*""", "", source)
            yield from ast.parse(source).body
            for expression in expressions(source):  # in a caption among its options
                yield from ast.parse(expression).body
        else:
            guard, text = condition(cell["source"])
            for expression in ["None"] * bool(guard) + expressions(text):
                yield from ast.parse(as_loop(guard or "if: True", f"({expression})")).body


def _read(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from re.findall(r"@(\w+)", node.value)  # as in DataFrame.query


def _written(node: ast.AST) -> Iterator[str]:
    """Names that it binds, or whose object it may change."""
    target: ast.AST | None = None
    if isinstance(node, _DEFINITIONS):
        yield node.name
        yield from (
            x for each in ast.walk(node) if isinstance(each, ast.Global) for x in each.names
        )
        return
    if isinstance(node, ast.alias):
        yield (node.asname or node.name).partition(".")[0]
    elif isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
        target = node
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        target = node.value.func if isinstance(node.value.func, ast.Attribute) else None
    elif isinstance(node, ast.Attribute) and node.attr in _CHANGES_ITSELF:
        target = node
    while isinstance(target, ast.Attribute | ast.Subscript):
        target = target.value
    if isinstance(target, ast.Name):
        yield target.id
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.comprehension):  # its names are its own
            yield from _written(child)
