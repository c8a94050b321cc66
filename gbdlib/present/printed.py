"""A table or figure as it travels in a notebook's output, from the kernel to the assembler."""

import re
from dataclasses import dataclass, field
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
    text: str
    span: str
    numeric: bool


class Row(NamedTuple):
    """A row with no cells is the heading of a section."""

    cells: list[Cell]
    section: str = ""
    indent: int = 0
    strong: bool = False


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
    """With no headings it is only saved, not printed."""

    name: str
    saved: Saved
    caption: str = ""
    note: str = ""
    headings: list[Heading] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "PrintedTable":
        rows = [Row([Cell(*cell) for cell in cells], *rest) for cells, *rest in data["rows"]]
        parts: dict[str, Any] = {"headings": [Heading(*h) for h in data["headings"]], "rows": rows}
        parts["saved"] = Saved(*data["saved"])
        return cls(**data | parts)

    def spans(self) -> list[tuple[str, int]]:
        """The upper header row as text and number of columns; empty if there is none."""
        runs: list[tuple[str, int]] = []
        for heading in self.headings:
            if runs and runs[-1][0] == heading.span:
                runs[-1] = (heading.span, runs[-1][1] + 1)
            else:
                runs.append((heading.span, 1))
        return runs if any(text for text, _ in runs) else []


@dataclass
class PrintedFigure:
    """The PNG travels beside this as `image/png`; `files` holds any other formats, in base64."""

    name: str
    caption: str
    alt: str
    width: float
    files: dict[str, str]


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
