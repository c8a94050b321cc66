"""A table or figure as it travels in a notebook's output, from the kernel to the assembler."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from gbdlib.errors import InputError

TABLE = "application/vnd.gbdlib.table+json"
FIGURE = "application/vnd.gbdlib.figure+json"
_FORMULA = re.compile(r"'*\s*(?![+-]?\d+(\.\d+)?$)[=+@\uff1d\uff0b\uff0d\uff20-]|'*[\t\r]")


class Cell(NamedTuple):
    text: str
    interval: str = ""
    order: float | None = None


class Heading(NamedTuple):
    """`span` stands over `text`, and any `higher` levels over that, the nearest first."""

    text: str
    span: str
    numeric: bool
    higher: Sequence[str] = ()


class Row(NamedTuple):
    """A row with no cells is the heading of a section. `location` is the id and name of the one
    place that the row is about."""

    cells: list[Cell]
    section: str = ""
    indent: int = 0
    strong: bool = False
    location: tuple[int, str] | None = None


class Saved(NamedTuple):
    """A table as CSV: `levels` rows of header, then `length` of data.

    CSV has no types, so `kinds` has each column's: "number", "boolean", "text", or "" if empty.
    """

    csv: str
    kinds: list[str]
    levels: int
    length: int


@dataclass
class PrintedTable:
    """With no headings it is only saved, not printed. The `caption` is Markdown, and `more` tables
    share it."""

    name: str
    saved: Saved
    caption: str = ""
    note: str = ""
    headings: list[Heading] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    more: list["PrintedTable"] = field(default_factory=list)
    place: str = ""  # its chapter and cell, once the assembler has it

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "PrintedTable":
        rows = [Row([Cell(*cell) for cell in cells], *rest) for cells, *rest in data["rows"]]
        parts: dict[str, Any] = {"headings": [Heading(*h) for h in data["headings"]], "rows": rows}
        parts["saved"] = Saved(*data["saved"])
        parts["more"] = list(map(cls.from_json, data["more"]))
        return cls(**data | parts)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"more": [each.to_json() for each in self.more]}

    def spans(self) -> list[list[tuple[str, int]]]:
        """The header's upper rows, from the top, each as texts and their numbers of columns."""
        depth = 1 + max(len(heading.higher) for heading in self.headings)
        above = [
            [heading.span, *heading.higher, *[""] * depth][:depth] for heading in self.headings
        ]
        rows = [
            [(names[0], len(list(run))) for names, run in groupby(x[level:] for x in above)]
            for level in reversed(range(depth))
        ]
        return [row for row in rows if any(text for text, _ in row)]


@dataclass
class PrintedFigure:
    """The PNG travels beside this as `image/png`; `files` holds any other formats, in base64.

    The `caption` is Markdown, and the `width` in centimetres. A bare plot has no `name`.

    A map has `areas`: for each place its id, name, value in words and outline. An outline is an
    SVG path in a square of side 1,000, y downwards, which is stretched over `box`: the left, top,
    width and height of the map, as fractions of the picture.
    """

    name: str
    caption: str
    alt: str
    width: float
    files: dict[str, str]
    areas: list[tuple[int, str, str, str]] = field(default_factory=list)
    box: tuple[float, float, float, float] = (0, 0, 1, 1)


def guarded(cell: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run as a formula.

    >>> [guarded(cell) for cell in ("=1+1", "-2", "@x", "Chad")]
    ["'=1+1", '-2', "'@x", 'Chad']
    """
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def checked_name(name: str) -> str:
    """A name becomes a file name and a cross-reference, so it must be plain."""
    if not re.fullmatch(r"[a-z]([a-z0-9_-]{0,60}[a-z0-9])?", name):
        raise InputError(f'"{name}" cannot name a table or figure. Use a-z, 0-9, "_" and "-".')
    return name
