"""Sentences that each chapter writes for the summary, and the paragraphs that gather them."""

from collections import defaultdict

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes
from gbdlib.errors import RenderError


def role(each: Node) -> tuple[str, str]:
    """Whether it is a "summary" or a "gather", and of which part. Without one it is neither."""
    _, classes, pairs = each["c"][0]
    part = dict(pairs).get("part", "")
    return next(((x, part) for x in ("summary", "gather") if part and x in classes), ("", ""))


def ungathered(marked: Nodes, parsed: list[Nodes]) -> list[str]:
    """Warnings. `parsed` still has the omitted sections, whose gathers were left out by choice."""
    written = tree.find(marked, "Summary", nested=True)
    roles = map(role, tree.find(parsed if written else [], "Div", "Span", nested=True))
    parts = {part for kind, part in roles if kind == "gather"}
    return [
        f'{place}: nothing gathers the summary\'s part "{part}", so it is not printed.'
        for part, _, place in (each["c"] for each in written)
        if parts and part not in parts
    ]


def gathered(blocks: Nodes) -> Nodes:
    """Moves the text of each Summary to its Gather. `blocks` are those of one format."""
    written: dict[str, Nodes] = defaultdict(list)
    if not (found := tree.find(blocks, "Summary", "Gather", nested=True)):
        return blocks
    for each in (x for x in found if x["t"] == "Summary"):
        written[each["c"][0]].append(each)

    def visit(each: Node) -> Nodes | None:
        if each["t"] == "Gather":
            parts = (_text(x) for x in (each, *written[each["c"][0]]))
            return [inline for part in parts if part for inline in (tree.SPACE, *part)][1:]
        if each["t"] == "Para" and any(x["t"] in ("Summary", "Gather") for x in each["c"]):
            left = tree.trimmed(tree.walk(each["c"], visit))
            return [tree.node("Para", left)] * bool(left)
        return [] if each["t"] == "Summary" else None

    return tree.walk(_with_end_marked(blocks), visit)


def _with_end_marked(blocks: Nodes) -> Nodes:
    """The chapter after the one that gathers is better on a new page."""
    first = next(n for n, x in enumerate(blocks) if x["t"] == "Back" or tree.find(x, "Gather"))
    for number, each in enumerate(blocks[first:] if blocks[first]["t"] != "Back" else [], first):
        if each["t"] == "Header" and each["c"][0] == 1:
            _, (anchor, classes, pairs), title = each["c"]
            marked = tree.node("Header", 1, [anchor, [*classes, "new-page"], pairs], title)
            return [*blocks[:number], marked, *blocks[number + 1 :]]
    return blocks


def _text(each: Node) -> Nodes:
    _, content, place = each["c"]
    if any(x["t"] not in ("Para", "Plain") for x in content) or tree.find(content, "Gather"):
        raise RenderError(f"{place}: a .{each['t'].lower()} block may hold only paragraphs.")
    # A Summary within another is gathered in its own right.
    inlines = tree.walk(tree.inlines_of(content), lambda x: [] if x["t"] == "Summary" else None)
    return tree.trimmed(inlines)
