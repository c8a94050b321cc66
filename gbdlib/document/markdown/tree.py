"""Pandoc's syntax tree, as JSON: a node is {"t": its type, "c": its content}.

Between reading and writing, the tree also holds nodes of gbdlib's own:

    Output     the number of a table or picture that a cell showed
    Target     [kind, names, caption, content, place]: a figure, table, equation, theorem and so on
    Reference  [kind, name, the words before its number or None, place]
    Box        [kind, title, content, "open" or "closed" if it folds]: a callout, or folded code
    Tabs       [title, content] for each tab
    Break      a new page
    Only       [the formats that show it, content]
    Summary    [part, blocks, place]: text for the summary, which is not printed where it stands
    Gather     [part, blocks, place]: within a paragraph, where that part's text goes
    Back       where the references and the lists go, before any annex
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

Node = dict[str, Any]
Nodes = list[Node]
Visit = Callable[[Node], Nodes | None]
SPACE: Node = {"t": "Space"}
_LEAVES = ("Str", "Space", "SoftBreak")


def node(kind: str, *content: Any) -> Node:
    return {"t": kind, "c": content[0] if len(content) == 1 else list(content)}


def attributes(anchor: str = "", classes: Iterable[str] = (), **pairs: str) -> list[Any]:
    return [anchor, list(classes), [[key.replace("_", "-"), x] for key, x in pairs.items()]]


def div(blocks: Nodes, anchor: str = "", classes: Iterable[str] = (), **pairs: str) -> Node:
    return node("Div", attributes(anchor, classes, **pairs), blocks)


def words(text: str) -> Nodes:
    return [SPACE if x == " " else node("Str", x) for x in re.findall(r" |[^ ]+", text)]


def code(text: str) -> Node:
    return node("CodeBlock", attributes(), text)


def raw(to: str, text: str) -> Node:
    return node("RawBlock", to, text)


def inlines_of(blocks: Nodes) -> Nodes:
    """Paragraphs run together, as for a caption."""
    parts = [each["c"] for each in blocks if each["t"] in ("Para", "Plain")]
    return [inline for part in parts for inline in (SPACE, *part)][1:]


def text_of(value: Any) -> str:
    if isinstance(value, list):
        return "".join(map(text_of, value))
    if not isinstance(value, dict) or "t" not in value:
        return ""
    if value["t"] in _LEAVES:
        return value.get("c", " ")
    return value["c"][1] if value["t"] in ("Code", "Math") else text_of(value.get("c"))


def walk(value: Any, visit: Visit, prepare: Callable[[Nodes], Nodes] | None = None) -> Any:
    """A copy, made in reading order. `visit` gives a node's replacements, or None to go inside it.

    `prepare` first sees each run of nodes, for what only neighbours show.
    """
    if isinstance(value, dict):
        return {key: walk(each, visit, prepare) for key, each in value.items()}
    if not isinstance(value, list):
        return value
    if not all(isinstance(each, dict) and "t" in each for each in value):
        return [walk(each, visit, prepare) for each in value]
    found = []
    for each in prepare(value) if prepare else value:
        if each["t"] in _LEAVES:
            found.append(each)
        elif (new := visit(each)) is None:
            found.append(walk(each, visit, prepare))
        else:
            found += new
    return found


def find(value: Any, *kinds: str) -> Nodes:
    """The outermost nodes of these kinds."""
    return list(every(value, *kinds, nested=False))


def every(value: Any, *kinds: str, nested: bool = True) -> Iterator[Node]:
    """The nodes of these kinds, in reading order. It copies nothing, so is quicker than `walk`."""
    pending = [value]
    while pending:
        each = pending.pop()
        if isinstance(each, list):
            pending += reversed(each)
        elif isinstance(each, dict):
            kind = each.get("t")
            if kind in kinds:
                yield each
            if kind not in _LEAVES and (nested or kind not in kinds):
                pending += reversed(each.values())


def trimmed(inlines: Nodes) -> Nodes:
    kept = [
        n
        for n, each in enumerate(inlines)
        if each["t"] not in ("Space", "SoftBreak") and each.get("c") != ""
    ]
    return inlines[kept[0] : kept[-1] + 1] if kept else []
