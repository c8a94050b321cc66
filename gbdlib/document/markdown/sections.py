"""Which sections a report has, and where; and what each format shows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes

# "source" is the document that is kept for other templates.
EVERYWHERE = ("html", "pdf", "docx", "source")
_FORMATS = {"html": "html", "html4": "html", "html5": "html", "html:js": "html"}
_FORMATS |= {"pdf": "pdf", "typst": "pdf", "docx": "docx"}
_CONDITIONS = {"content-visible", "content-hidden", "hidden"}


def _section(blocks: Nodes, start: int) -> slice:
    level = blocks[start]["c"][0]
    ends = (
        n for n, x in enumerate(blocks) if n > start and x["t"] == "Header" and x["c"][0] <= level
    )
    return slice(start, next(ends, len(blocks)))


def titles(blocks: Nodes) -> dict[int, str]:
    return {n: tree.text_of(x["c"][2]) for n, x in enumerate(blocks) if x["t"] == "Header"}


def as_read(blocks: Nodes) -> Nodes:
    """A heading prints as its attribute `reads`, so that its own words stay a name for it."""

    def retitled(level: int, attributes: list[Any], title: Nodes) -> Node:
        anchor, classes, pairs = attributes
        reads, rest = dict(pairs).get("reads"), [x for x in pairs if x[0] != "reads"]
        title = tree.words(reads) if reads else title
        return tree.node("Header", level, [anchor, classes, rest], title)

    return [retitled(*each["c"]) if each["t"] == "Header" else each for each in blocks]


def same_title(one: str, other: str) -> bool:
    return one.replace("’", "'").casefold().split() == other.replace("’", "'").casefold().split()


def within(blocks: Nodes, named: Sequence[str]) -> set[int]:
    """The positions of all that is in the sections of these titles."""
    either = [*titles(blocks).items(), *titles(as_read(blocks)).items()]
    starts = [n for n, title in either if any(same_title(title, x) for x in named)]
    return {n for start in starts for n in range(len(blocks))[_section(blocks, start)]}


def in_order(chapters: Sequence[Nodes], annex_title: str) -> Nodes:
    """The chapters, their `.appendix` sections, the references and lists, and then the annex."""
    annex = [block for blocks in chapters for block in _take(blocks, "annex", 2)]
    appendices = [block for blocks in chapters for block in _take(blocks, "appendix", 1)]
    if annex:
        named = tree.attributes("annex", ["unnumbered", "new-page"])
        annex = [tree.node("Header", 1, named, tree.words(annex_title)), *annex]
    return [*(block for blocks in chapters for block in blocks), *appendices, {"t": "Back"}, *annex]


def _take(blocks: Nodes, mark: str, top: int) -> Nodes:
    """Removes each section whose heading has the class `mark`, and gives it at the level `top`."""
    taken: Nodes = []
    while starts := [n for n in titles(blocks) if mark in blocks[n]["c"][1][1]]:
        span, up = _section(blocks, starts[0]), blocks[starts[0]]["c"][0] - top
        above = [x["c"][2] for x in blocks[: span.start] if x["t"] == "Header" and x["c"][0] == 1]
        for number, each in enumerate(blocks[span]):
            if each["t"] == "Header":
                level, (anchor, classes, pairs), title = each["c"]
                if not number and above and min(level, top) > 1:
                    title = [*above[-1], *tree.words(": "), *_run_on(title)]
                classes = [*(x for x in classes if x != mark), "unnumbered"]
                each = tree.node("Header", level - up, [anchor, classes, pairs], title)
            taken.append(each)
        del blocks[span]
    return taken


def _run_on(title: Nodes) -> Nodes:
    """Without its first capital, unless that begins an acronym."""
    word = title[0]["c"] if title and title[0]["t"] == "Str" else ""
    if not word or any(x.isupper() or x.isdigit() for x in re.split(r"[-–]", word)[0][1:]):
        return title
    return [tree.node("Str", word[0].lower() + word[1:]), *title[1:]]


def conditional(each: Node, config: Mapping[str, Any]) -> Node | None:
    """Quarto's conditional content as an Only node; None for a node without conditions."""
    anchor, classes, pairs = each["c"][0]
    if not _CONDITIONS & set(classes):
        return None
    tests = [(key, value) for key, value in pairs if key.startswith(("when-", "unless-"))]
    own = [
        anchor,
        [x for x in classes if x not in _CONDITIONS],
        [x for x in pairs if tuple(x) not in tests],
    ]
    plain = each["t"] in ("Div", "Span") and not any(own)
    content = each["c"][1] if plain else [each | {"c": [own, *each["c"][1:]]}]

    def shows(to: str) -> bool:
        # Several values of one test are alternatives. The source is for paper.
        met = all(
            any(
                _holds(key, x, "pdf" if to == "source" else to, config)
                for k, x in tests
                if k == key
            )
            == key.startswith("when")
            for key, _ in tests
        )
        return met == ("content-visible" in classes)

    return tree.node("Only", list(filter(shows, EVERYWHERE)), content)


def _holds(key: str, value: str, to: str, config: Mapping[str, Any]) -> bool:
    if key.endswith("-format"):
        return _FORMATS.get(value) == to
    if key.endswith("-meta"):
        found: Any = config
        for name in value.split("."):
            found = isinstance(found, dict) and found.get(name)
        return bool(found)
    return False  # a profile: a report has none


def shown_in(blocks: Nodes, to: str) -> Nodes:
    def visit(each: Node) -> Nodes | None:
        if each["t"] != "Only":
            return None
        return tree.walk(each["c"][1], visit) if to in each["c"][0] else []

    return tree.walk(blocks, visit)
