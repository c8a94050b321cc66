"""Leave out the sentences that have nothing to say, and the sections that have nothing to show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gbdlib.execution import inline
from gbdlib.execution.text_cells import Cell, headings
from gbdlib.present.nothing import MARKUP
from gbdlib.present.printed import TABLE

OPTIONAL = ".optional"
# What no sentence runs across: a blank line, a heading, a fence or the start of an item.
_BREAK = re.compile(r"(?m)(\n\s*\n|^(?:#+ |:::).*\n?|\n(?=:::|#+ )|^\s*(?:[-*+>]|\d+\.) )")
_SHORTENED = "".join(rf"(?<!\b{x})" for x in (r"e\.g", r"i\.e", "al", "vs", "cf", "Fig", "St"))
_SENTENCE = re.compile(rf"""(?s).+?(?:{_SHORTENED}[.!?][*_)"”’]*(?:\s+|$)|$)""")


def with_values(text: str, values: Sequence[str]) -> str:
    r"""The text with a value for each expression, less each sentence in which one is nothing.

    >>> with_values("It was `{python} a`. It rose by `{python} b`. So.", ["St. Kitts", MARKUP])
    'It was St. Kitts. So.'
    """
    left = iter(values)
    if MARKUP not in values:
        return inline.fill_in(text, lambda _: next(left))
    # The values go in last, as a full stop inside one ends no sentence.
    text = inline.fill_in(text, lambda _: "\2" if next(left) == MARKUP else "\1")
    parts, said = [], iter([each for each in values if each != MARKUP])
    for block in _BREAK.split(text):
        sentences = _SENTENCE.findall(block) if "\2" in block else [block]
        filled = [re.sub("\1", lambda _: next(said), each) for each in sentences]
        parts += [each for each in filled if "\2" not in each]
    return "".join(parts)


@dataclass
class _Section:
    """`parts` are its code cells, and the lines that it has of each Markdown cell."""

    level: int
    parts: list[tuple[Cell, range]] = field(default_factory=list)


def drop_empty_sections(cells: list[Cell]) -> None:
    """Each `.optional` section whose code showed nothing loses its prose. What it saved stays."""
    gone: dict[int, set[int]] = {}
    for section in _optional_sections(cells):
        if not any(_shows(x) for cell, _ in section.parts for x in cell.get("outputs", [])):
            for cell, lines in section.parts:
                gone.setdefault(id(cell), set()).update(lines)
    for cell in (each for each in cells if id(each) in gone):
        own = cell["metadata"]["gbdlib"]
        if cell["cell_type"] == "code":
            own["options"]["echo"] = False
        elif not own.get("added"):  # a parameter file's own words are never lost
            numbered = enumerate(cell["source"].split("\n"))
            cell["source"] = "\n".join(x for n, x in numbered if n not in gone[id(cell)])


def _optional_sections(cells: list[Cell]) -> list[_Section]:
    found: list[_Section] = []
    inside: list[_Section] = []
    for cell in cells:
        text = cell["source"] if cell["cell_type"] == "markdown" else ""
        matters = re.search(r"(?m)^#|^[=-]+$", text) and (inside or OPTIONAL in text)
        starts = {each.line: each for each in headings(text)} if matters else {}
        for start, end in pairwise(sorted({0, *starts, text.count("\n") + 1})):
            if heading := starts.get(start):
                inside = [each for each in inside if each.level < heading.level]
                if OPTIONAL in heading.attributes:
                    found.append(_Section(heading.level))
                    inside.append(found[-1])
            for section in inside:
                section.parts.append((cell, range(start, end)))
    return found


def _shows(output: dict[str, Any]) -> bool:
    table = output.get("data", {}).get(TABLE)
    return bool(table["headings"]) if table else output.get("name") != "stderr"
