"""What paper needs to know of each block: what it stays with, and which way its page is turned.

In the PDF a mark stands before each block, from which the theme chooses where pages end. A theme
that does not look for the marks never sees them. Their kinds are:

    heading, text  as they say; text may break between lines
    table          one that may break between rows
    whole          a figure, a short table, or anything that holds one
    turned         landscape pages
    free           a page break; or an author's own Typst, and all from there to the next break
"""

import json
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

from gbdlib.document import blocks
from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes

_STICKY = "block(sticky: true, width: 100%)"
_SENTENCE = 200  # characters: a paragraph as short as this, before a lead, is part of it


@dataclass
class Piece:
    """A block as it was marked, and what an edition `made` of it. `shapes` are its tables'."""

    source: Node
    made: Nodes = field(default_factory=list)
    wide: bool = False
    shapes: list[dict[str, Any]] = field(default_factory=list)
    leads: bool = False

    @property
    def shows(self) -> str:
        """Whether it is a "tbl" or a "fig", or neither."""
        if self.source["t"] == "Output":
            return "tbl" if self.shapes else "fig"
        kind = self.source["c"][0] if self.source["t"] == "Target" else ""
        return kind if kind in ("tbl", "fig") else ""


def laid_out(pieces: list[Piece], to: str) -> Nodes:
    if to == "html":
        return [block for piece in pieces for block in piece.made]
    for following, piece in pairwise(reversed(pieces)):
        if piece.source["t"] == "Para" and not tree.find(piece.source, "Image"):
            text = tree.text_of(piece.source["c"])
            is_near = following.leads and len(text) < _SENTENCE
            is_formula = text[-1:] not in ".?!" and _is_formula(following.source)
            piece.leads = bool(following.shows) or is_near or is_formula or text.endswith(":")
    _turn(pieces)
    body: Nodes = []
    is_free = False
    for wide, run in groupby(pieces, lambda piece: piece.wide):
        content: Nodes = []
        for piece in run:
            is_break = piece.source["t"] == "Break"
            if to == "pdf" and not wide and (is_break or not is_free):
                about = _about(piece)
                content.append(_mark(about))
                is_free = about["kind"] == "free" and not is_break
            sticks = piece.leads and to == "pdf"
            content += blocks.in_typst(_STICKY, piece.made) if sticks else piece.made
        if wide:
            content = [_mark({"kind": "turned"})] * (to == "pdf") + blocks.landscape(content, to)
            is_free = False
        body += content
    return body


def _is_formula(block: Node) -> bool:
    return any(x["c"][0]["t"] == "DisplayMath" for x in tree.find(block, "Math"))


def _turn(pieces: list[Piece]) -> None:
    """Headings and leads turn with a wide table, and so do tables between two wide ones."""
    for following, piece in pairwise(reversed(pieces)):
        piece.wide |= following.wide and (piece.leads or piece.source["t"] == "Header")
    runs = [list(run) for _, run in groupby(pieces, lambda piece: piece.wide)]
    for run in runs[1:-1]:
        if all(x.shows == "tbl" or x.leads or x.source["t"] == "Header" for x in run):
            for piece in run:
                piece.wide = True


def _about(piece: Piece) -> dict[str, Any]:
    source = piece.source
    inside = tree.find(source, "Break", "RawBlock", "RawInline", "Output", "Image", nested=True)
    is_list = source["t"] == "Div" and "entries" in source["c"][0][1]  # whose Typst is gbdlib's
    if not is_list and any(
        x["t"] == "Break" or (x["t"][:3] == "Raw" and x["c"][0] == "typst") for x in inside
    ):
        return {"kind": "free"}
    if source["t"] == "Header":
        level, (_, classes, _), _ = source["c"]
        welcome = 0.3 if "new-page" in classes else 0.04 if level == 1 else 0.02
        return {"kind": "heading", "level": level, "welcome": welcome}
    if piece.shows == "tbl" and len(piece.shapes) == 1:
        return piece.shapes[0]
    is_whole = piece.shows or any(x["t"] in ("Output", "Image") for x in inside)
    return {"kind": "whole" if is_whole else "text"} | ({"leads": True} if piece.leads else {})


def _mark(about: dict[str, Any]) -> Node:
    pairs = ", ".join(f"{key}: {json.dumps(value)}" for key, value in about.items())
    return tree.raw("typst", f"#metadata(({pairs.replace('[', '(').replace(']', ')')}))<piece>")
