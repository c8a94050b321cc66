"""Number sections, tables, figures and equations here, so that both renderers agree."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.habits import KINDS
from gbdlib.document.markdown.tree import Node, Nodes


class Numbering:
    """`style` is `gbdlib.numbering` in _quarto.yml."""

    def __init__(self, style: Mapping[str, Any]) -> None:
        self.prefix = str(style.get("prefix", "S") or "")
        self.titles = {kind: str(style.get(title.lower(), title)) for kind, title in KINDS.items()}
        # The number and anchor of each thing that has a name. An unnumbered section has its title.
        self.targets: dict[tuple[str, str], list[tuple[str, str]]] = {}
        self._counts, self._anchors, self._section = Counter[str](), set[str](), list[int]()

    def add(self, kind: str, names: list[str], number: str = "") -> tuple[str, str]:
        """The number and anchor of the next one. The anchors avoid Quarto's prefixes, or it would
        number them again; and are short, because Word cuts a bookmark at 40 characters."""
        if not number:
            self._counts[kind] += 1
            number = f"{self.prefix}{self._counts[kind]}"
        plain = re.sub(r"[^a-z0-9]+", "-", number.lower()).strip("-")[:24]
        anchor = self.unique(f"{'a-' * (kind == 'tip')}{KINDS[kind].lower()}-{plain}")
        for name in names:
            self.targets.setdefault((kind, name), []).append((number, anchor))
        return number, anchor

    def section(self, level: int) -> str:
        self._section = [*self._section, *[0] * level][:level]
        self._section[-1] += 1
        return ".".join(map(str, self._section))

    def unique(self, anchor: str) -> str:
        others = (f"{anchor}-{n}" if n else anchor for n in range(len(self._anchors) + 1))
        self._anchors.add(anchor := next(each for each in others if each not in self._anchors))
        return anchor

    def found(self, kind: str, name: str) -> list[tuple[str, str]]:
        """`map` also covers `map-deaths` and the like."""
        return self.targets.get((kind, name)) or [
            target
            for (each, full), targets in self.targets.items()
            if each == kind and full.startswith(f"{name}-")
            for target in targets
        ]

    def reference(self, kind: str, name: str, before: Nodes | None) -> Nodes:
        """`before` takes the place of the word "Table" or the like."""
        found, word = self.found(kind, name), self.titles[kind]
        if before is None:
            by_title = found[0][0].startswith("“")
            before = [] if by_title else tree.words(word + "s" * (len(found) > 1))
        before = [*before, *tree.words("\u00a0" * bool(before))]
        if len(found) == 1:
            return [_link(before + tree.words(found[0][0]), found[0][1])]
        *others, last = (_link(tree.words(number), anchor) for number, anchor in found)
        places = [re.search(r"\d*$", number)[0] for number, _ in found]  # type: ignore[index]
        if others[1:] and all(places) and int(places[-1]) - int(places[0]) == len(others):
            return [*before, others[0], *tree.words("–"), last]
        listed = [part for each in others for part in (*tree.words(", "), each)][2:]
        return [*before, *listed, *tree.words(" and "), last]


def _link(text: Nodes, anchor: str) -> Node:
    return tree.node("Link", tree.attributes(), text, [f"#{anchor}", ""])
