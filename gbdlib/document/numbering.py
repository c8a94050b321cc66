"""Number sections, tables, figures and equations once, so that both renderers agree."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gbdlib.errors import RenderError, suggestion
from gbdlib.present.markup.markdown import fenced

_KINDS = {"tbl": "table", "fig": "figure", "eq": "equation", "sec": "section"}
_REFERENCE = re.compile(r"(?<![\w\\])@(tbl|fig|eq|sec)-([\w-]*\w)")
_MARKED = re.compile(
    r"^(?P<hashes>#{1,6}) +(?P<heading>.+?)(?: *\{(?P<attributes>[#.-][^}]*)\})? *$"
    r"|^(?P<rows>(?:[|+].*\n)++\n*)?(?:Table)?: +(?P<table>.+?) *\{#tbl-(?P<tbl>[\w-]+)[^}]*\} *$"
    r"|^!\[(?P<figure>.*)\]\((?P<image>[^)]+)\)\{#fig-(?P<fig>[\w-]+)(?P<options>[^}]*)\} *$"
    r"|\$\$(?P<math>[^$]+)\$\$ *\{#eq-(?P<eq>[\w-]+)\}",
    re.MULTILINE,
)


@dataclass
class Numbering:
    """`prefix` goes before the number of each table, figure and equation."""

    prefix: str
    titles: dict[str, str]
    targets: dict[tuple[str, str], list[tuple[str, str]]] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    section: list[int] = field(default_factory=list)

    def add(self, kind: str, name: str) -> tuple[str, str]:
        """The label and anchor of the next table, figure or equation."""
        self.counts[kind] += 1
        number = f"{self.prefix}{self.counts[kind]}"
        return f"{self.titles[kind]} {number}", self._register(kind, name, number)

    def mark_up(self, markdown: str) -> str:
        """Number what an author labelled in Quarto's way: `{#sec-x}`, `{#tbl-x}` and so on."""
        return _MARKED.sub(self._marked, markdown)

    def resolve(self, markdown: str, place: str) -> str:
        """Turn references into links. `@fig-map` also covers `map-deaths` and the like."""

        def link(match: re.Match[str]) -> str:
            kind, name = match.groups()
            found = self.targets.get((kind, name)) or [
                target
                for (each, full), targets in self.targets.items()
                if each == kind and full.startswith(f"{name}-")
                for target in targets
            ]
            if not found:
                known = [f"@{each}-{full}" for each, full in self.targets if each == kind]
                problem = f"{match[0]} refers to nothing in this report."
                raise RenderError(f"{place}: {problem} {suggestion(match[0], known)}".strip())
            links = [f"[{number}](#{anchor})" for number, anchor in found]
            if len(found) == 1:
                return f"[{self.titles[kind]}\u00a0{found[0][0]}](#{found[0][1]})"
            places = [int(re.split(r"\D+", number)[-1]) for number, _ in found]
            if len(found) > 2 and places[-1] - places[0] == len(found) - 1:
                return f"{self.titles[kind]}s\u00a0{links[0]}–{links[-1]}"
            return f"{self.titles[kind]}s\u00a0{', '.join(links[:-1])} and {links[-1]}"

        return _REFERENCE.sub(link, markdown)

    def _register(self, kind: str, name: str, number: str) -> str:
        """Anchors avoid Quarto's own prefixes, or it would number them again. They are short
        because Word cuts a bookmark at 40 characters."""
        anchor = f"{_KINDS[kind]}-{re.sub(r'[^a-z0-9]+', '-', number.lower())}"
        self.targets.setdefault((kind, name), []).append((number, anchor))
        return anchor

    def _marked(self, match: re.Match[str]) -> str:
        if match["hashes"]:
            return self._heading(match)
        if match["tbl"]:
            label, anchor = self.add("tbl", match["tbl"])
            return _table_block(match["rows"] or "", label, anchor, match["table"])
        if match["fig"]:
            label, anchor = self.add("fig", match["fig"])
            return figure_block(match["image"], match["options"], label, anchor, match["figure"])
        label, anchor = self.add("eq", match["eq"])
        return f"[$${match['math']} \\text{{\u2003\u2003({label.split()[-1]})}}$$]{{#{anchor}}}"

    def _heading(self, match: re.Match[str]) -> str:
        attributes, depth = match["attributes"] or "", len(match["hashes"])
        if ".unnumbered" in attributes or "-" in attributes.split():
            return match[0]
        self.section = [*self.section, *[0] * depth][:depth]
        self.section[-1] += 1
        named = re.search(r"#sec-([\w-]+)", attributes)
        if not named:
            return match[0]
        anchor = self._register("sec", named[1], ".".join(map(str, self.section)))
        attributes = attributes.replace(named[0], f"#{anchor}")
        return f"{match['hashes']} {match['heading']} {{{attributes}}}"


def _table_block(rows: str, label: str, anchor: str, caption: str) -> str:
    """The caption stands apart, as Quarto's PDF drops that of a table which it does not number."""
    above = _caption(f'#{anchor} .caption .above custom-style="Table Caption"', label, caption)
    return "\n" + _in_typst("typed-table", above, rows)


def figure_block(image: str, attributes: str, label: str, anchor: str, caption: str) -> str:
    """An image above its caption, kept together on a page."""
    picture = f"![]({image}){{{attributes.strip()}}}"
    above = _div(f'#{anchor} .picture custom-style="Figure"', picture)
    below = _caption('.caption custom-style="Image Caption"', label, caption)
    return _in_typst("result-figure", f"{above}\n\n{below}")


def _caption(attributes: str, label: str, text: str) -> str:
    return _div(attributes, f"**{label}.** {text}")


def _div(attributes: str, markdown: str) -> str:
    return f"::: {{{attributes}}}\n{markdown}\n:::"


def _in_typst(function: str, *arguments: str) -> str:
    """Markdown that the PDF passes to one of the theme's functions."""
    start, between, end = (
        "\n\n" + fenced(code, "{=typst}") + "\n\n" for code in (f"#{function}[", "][", "]")
    )
    return (start + between.join(arguments) + end).strip()
