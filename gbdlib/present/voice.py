"""The grammar behind `say`: values with their units and intervals, and lists of them."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.methods.series import require
from gbdlib.present import names, settings
from gbdlib.present.names import Name
from gbdlib.present.nothing import NOTHING
from gbdlib.present.numbers import sibling
from gbdlib.present.rounding import in_prose
from gbdlib.present.wording import listed

NOISE = 1e-9  # what floating point leaves of no difference
Row = dict[str, Any]
K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


@dataclass
class Voice:
    """Words one phrase's values, and remembers what it has already said."""

    column: str
    unit: str = ""
    interval: str = ""
    digits: int | None = None
    named: bool = False

    def figures(self, row: Row, sign: int = 1) -> tuple[str, str]:
        """The value and its limits. With a `sign` of −1, the size of a fall."""
        val, digits, is_percent = sign * row[self.column], self.digits, self.unit.startswith("%")
        if is_year(self.column):
            return f"{val:.0f}", ""
        if is_percent and abs(val) < NOISE:
            val = 0.0
        if is_percent and -100 < row[self.column] <= -99.95:  # a fall that leaves some
            digits = -math.floor(math.log10(100 - abs(val)))
        limits = sorted(sign * x for x in bounds(row, self.column)) if self.interval else []
        lower, upper = limits or (None, None)
        return in_prose(val, lower, upper, digits)

    def value(self, row: Row, thing: str = "", sign: int = 1, aside: bool = False) -> str:
        """An `aside` is to stand in brackets, and so has none."""
        text, limits = self.figures(row, sign)
        unit, self.unit = self.unit, "%" * self.unit.startswith("%")
        text += (unit if unit.startswith("%") else f" {unit}".rstrip()) + thing
        if not limits:
            return text
        limits, self.named = f"{self.interval} " * (not self.named) + limits, True
        return f"{text}, {limits}" if aside else f"{text} ({limits})"


def is_year(column: str) -> bool:
    return "year" in column.split("_") or column in ("start", "end")


def bounds(row: Row, column: str) -> list[Any]:
    found = [row.get(sibling(column, side)) for side in ("lower", "upper")]
    return [] if any(map(pd.isna, found)) else found


def sign_of(row: Row, column: str) -> int | None:
    """None if the interval holds zero."""
    every = [row[column], *bounds(row, column)]
    if max(map(abs, every)) < NOISE:
        return 0
    return 1 if min(every) > 0 else -1 if max(every) < 0 else None


def parts(rows: pd.DataFrame, column: str, by: str | None) -> list[tuple[Name, pd.DataFrame]]:
    """The rows that have a value. A study's only measure needs no naming, and has no words."""
    require(rows, [column])
    rows = rows[rows[column].notna() & ~rows[column].isin([math.inf, -math.inf])]
    found = names.each(rows, by) if by else []
    alone = by == "measure" and len(found) == 1 and [found[0][0].id] == settings.current.measures()
    return found if by and not alone else [(Name("", "", "", ""), rows)] * bool(len(rows))


def one_each(rows: pd.DataFrame, column: str, by: str | None) -> list[tuple[Name, Row]]:
    found = parts(rows, column, by)
    for name, part in found:
        if len(part) > 1:
            raise InputError(f"{len(part)} rows have a value{for_(name)}. Select one of them.")
    return [(name, part.to_dict("records")[0]) for name, part in found]


def require_one_each(rows: pd.DataFrame, of: str) -> None:
    require(rows, [of])
    if rows["location_id" if of == "location" and "location_id" in rows else of].duplicated().any():
        raise InputError(f"a measure has several rows for one {of}. Select one sex and year.")


def grouped(pairs: Iterable[tuple[K, V]]) -> list[tuple[K, list[V]]]:
    found: dict[K, list[V]] = {}
    for key, value in pairs:
        found.setdefault(key, []).append(value)
    return list(found.items())


def for_(*measures: Name) -> str:
    return f" for {listed(measures)}" if str(measures[0]) else ""


def joined(items: Iterable[str]) -> str:
    found = list(items)
    if len(found) == 2 and any(" and " in each for each in found):
        return f"{found[0]}, and {found[1]}"
    return listed(found) if found else NOTHING
