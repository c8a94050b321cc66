"""What stands between the last chapter and the annex: the references, and the lists."""

from collections.abc import Mapping
from typing import Any

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes
from gbdlib.document.numbering import Numbering


def references(body: Nodes, options: Mapping[str, Any], numbering: Numbering) -> Nodes:
    """The block that either renderer fills, unless the author has placed one or cites nothing."""
    nodes = list(tree.every(body, "Div", "Cite", "RawInline"))
    is_placed = any(x["t"] == "Div" and x["c"][0][0] == "refs" for x in nodes)
    cites = options.get("nocite") or any(x["t"] == "Cite" or x["c"][0] == "markdown" for x in nodes)
    if is_placed or not cites or options.get("suppress-bibliography"):
        return []
    title = options.get("reference-section-title")
    return [*[_heading(str(title), "bibliography", numbering)] * bool(title), tree.div([], "refs")]


def _heading(title: str, anchor: str, numbering: Numbering) -> Node:
    named = tree.attributes(numbering.unique(anchor), ["unnumbered"])
    return tree.node("Header", 1, named, tree.words(title))
