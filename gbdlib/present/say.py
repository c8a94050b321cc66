"""Phrases that put a result into a sentence, in three significant figures.

Each takes a tidy frame with one row for each measure, unless it compares several, and names the
measure of every value. `column` holds the values. A row with none is passed over, and a phrase
with no values is nothing: its whole sentence is then left out of the report.

`unit` is said once, but "%" every time. `interval` is what to call the first interval, such as
"95% UI"; without it none is printed. `digits` fixes the decimals. `by` names another column than
"measure", or None for a single value.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from string import Formatter
from typing import Any

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.methods.series import require
from gbdlib.present import names
from gbdlib.present.nothing import NOTHING
from gbdlib.present.numbers import sibling
from gbdlib.present.rounding import in_prose
from gbdlib.present.wording import listed

__all__ = [
    "amounts", "changes", "direction", "each", "highest", "leaders", "lowest", "number", "series",
    "sexes", "tally", "values",
]  # fmt: skip

_THINGS = {"incidence": "new cases", "prevalence": "prevalent cases"}
_TRENDS = {"increasing": "rose", "decreasing": "fell", "stable": "showed no clear trend"}
_WIDENING = ("measure", "sex", "location")
_MOST_TIED = 3
_NOISE = 1e-9  # what floating point leaves of no difference


def number(value: Any) -> str:
    """One number. A whole number, such as a count of rows, keeps every digit.

    >>> number(1_977_212.0), number(0.012345), number(float("nan"))
    ('1.98 million', '0.0123', '')
    """
    return NOTHING if pd.isna(value) else in_prose(value)[0]


def each(rows: pd.DataFrame, template: str) -> str:
    """The template filled in from each row, as a list with no repeats.

    >>> each(pd.DataFrame({"measure": ["dalys", "deaths"], "n": [9, 8]}), "{n} for {measure}")
    '9 for DALYs and 8 for deaths'
    """
    fields = list(dict.fromkeys(x for _, x, _, _ in Formatter().parse(template) if x))
    require(rows, fields)

    def worded(column: str, value: Any) -> str:
        is_year = "year" in column or column in ("start", "end")
        is_number = pd.api.types.is_number(value) and not is_year
        return number(value) if is_number else str(names.name_of(column, value))

    records = rows[fields].dropna().drop_duplicates().to_dict("records")
    return _listed(template.format(**{x: worded(x, row[x]) for x in fields}) for row in records)


def series(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    """Names some series of measure, location and sex `among` others, by as few labels as will do.

    >>> every = pd.DataFrame({"measure": "deaths", "location": "Peru", "sex": ["male", "female"]})
    >>> series(every, every), series(every[:1], every)
    ('every series', 'males')
    """
    keys = ["measure", "location", "sex"]
    rows, among = rows[keys].drop_duplicates(), among[keys].drop_duplicates()
    if len(rows) == len(among):
        return "every series" if len(rows) else NOTHING
    for labels in (list(x) for size in (1, 2, 3) for x in combinations(keys, size)):
        if len(among.merge(rows[labels].drop_duplicates())) == len(rows):
            break
    return each(rows, " in ".join(f"{{{label}}}" for label in sorted(labels, key=_WIDENING.index)))


def amounts(rows: pd.DataFrame, column: str = "val", *, interval: str = "") -> str:
    """Counts, each with the thing counted.

    >>> rows = pd.DataFrame({"measure": ["incidence", "deaths"], "val": [1_977_212.0, 688_562.3]})
    >>> amounts(rows)
    '1.98 million new cases and 689,000 deaths'
    """
    voice = _Voice(column, "", interval, None)
    return _listed(
        voice.value(row, f" {_THINGS.get(measure.id, measure)}")
        for measure, row in _one_each(rows, column, "measure")
    )


def values(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str | None = None,
    by: str | None = "measure",
    unit: str = "",
    interval: str = "",
    digits: int | None = None,
) -> str:
    """The value for each measure; with `of`, one for each sex, year or location of each.

    >>> rows = pd.DataFrame({"measure": "deaths", "year": [1990, 2021], "val": [17.76, 15.88]})
    >>> values(rows, of="year", unit="per 100,000")
    '17.8 per 100,000 in 1990 and 15.9 in 2021 for deaths'
    """
    voice = _Voice(column, unit, interval, digits)
    if of is None:
        return _listed(voice.value(row) + _for(x) for x, row in _one_each(rows, column, by))
    return _listed(
        _listed(f"{voice.value(row)} {x.where}" for x, row in _one_each(part, column, of))
        + _for(name)
        for name, part in _parts(rows, column, by)
    )


def changes(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    by: str | None = "measure",
    unit: str = "%",
    interval: str = "",
    digits: int | None = None,
) -> str:
    """Rises and falls. A change whose interval holds zero is called neither.

    >>> rows = pd.DataFrame({"measure": ["incidence", "deaths", "ylds"], "val": [14.3, -10.5, 0]})
    >>> changes(rows)
    'rose by 14.3% for incidence, fell by 10.5% for deaths and did not change for YLDs'
    """
    voice, verbs = _Voice(column, unit, interval, digits), {1: "rose by", -1: "fell by"}
    found: dict[int | None, list[tuple[names.Name, pd.Series]]] = {}
    for name, row in _one_each(rows, column, by):
        found.setdefault(_sign(row, column), []).append((name, row))
    clauses = []
    for sign, items in found.items():
        if sign:
            sizes = (voice.value(row, sign=sign) + _for(name) for name, row in items)
            clauses.append(f"{verbs[sign]} {_listed(sizes)}")
        elif sign == 0:
            clauses.append("did not change" + _for(*(name for name, _ in items)))
        else:
            unclear = (f"{name} ({voice.value(row, aside=True)})".strip() for name, row in items)
            clauses.append(f"showed no clear change {'for ' * bool(by)}{_listed(unclear)}")
    return _listed(clauses)


def direction(
    rows: pd.DataFrame, column: str = "val", *, above: str, below: str, neither: str
) -> str:
    """Your words for a value above zero, below it, or with zero in its interval.

    >>> rows = pd.DataFrame({"measure": ["deaths", "dalys"], "val": [0.2, 0.3]})
    >>> direction(rows, above="rose with SDI", below="fell with SDI", neither="was level")
    'rose with SDI for deaths and DALYs'
    """
    found: dict[str, list[names.Name]] = {}
    for name, row in _one_each(rows, column, "measure"):
        verdict = {1: above, -1: below}.get(_sign(row, column) or 0, neither)
        found.setdefault(verdict, []).append(name)
    return _listed(verdict + _for(*measures) for verdict, measures in found.items())


def highest(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str = "location",
    unit: str = "",
    digits: int | None = None,
) -> str:
    """Where each measure is highest, with any ties. Nothing is, if all are equal or there is one.

    >>> rows = pd.DataFrame({"measure": "deaths", "location": ["Peru", "Chad"], "val": [2.0, 5.0]})
    >>> highest(rows), lowest(rows), highest(rows[:1])
    ('in Chad for deaths (5.00)', 'in Peru for deaths (2.00)', '')
    """
    return _extreme(rows, of, _Voice(column, unit, "", digits), 1)


def lowest(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str = "location",
    unit: str = "",
    digits: int | None = None,
) -> str:
    """Where each measure is lowest, as for `highest`."""
    return _extreme(rows, of, _Voice(column, unit, "", digits), -1)


def leaders(
    rows: pd.DataFrame, column: str = "val", *, of: str, top: int = 3, unit: str = ""
) -> str:
    """The `top` causes, risks or locations of each measure with a value above zero, and any ties.

    >>> rows = pd.DataFrame({"measure": "deaths", "cause": ["Gout", "Stroke"], "val": [2.0, 11.0]})
    >>> leaders(rows, of="cause", unit="%")
    'Stroke (11.0%) and Gout (2.00%) for deaths'
    """
    voice, clauses = _Voice(column, unit, "", None), []
    for measure, part in _parts(rows[rows[column] > 0], column, "measure"):
        _require_one_each(part, of)
        part = part[part[column].rank(method="min", ascending=False) <= top]
        items = []
        for _, tied in reversed(list(part.groupby(column))):
            who = list(tied[of]) if len(tied) <= _MOST_TIED else [f"{len(tied)} that were tied"]
            items += [f"{name} ({voice.value(tied.iloc[0])})" for name in who]
        clauses.append(_listed(items) + _for(measure))
    return _listed(clauses)


def sexes(rows: pd.DataFrame, column: str = "val") -> str:
    """How the value for males compares with that for females, where there are both.

    >>> sexes(pd.DataFrame({"measure": "deaths", "sex": ["male", "female"], "val": [6.0, 4.0]}))
    '1.50 times as high in males as in females for deaths'
    """
    found: dict[str, list[tuple[names.Name, str]]] = {}
    for measure, part in _parts(rows, column, "measure"):
        pair = {x: row[column] for x, row in _one_each(part, column, "sex") if x.id != "both"}
        if len(pair) == 2:
            low, high = sorted(pair, key=pair.__getitem__)
            if pair[high] and not pair[low]:
                found.setdefault(f"zero in {low} only", []).append((measure, ""))
            elif not pair[high] or (ratio := number(pair[high] / pair[low])) == "1.00":
                alike = "the same" if pair[high] == pair[low] else "almost the same"
                found.setdefault(f"{alike} in males and females", []).append((measure, ""))
            else:
                found.setdefault(f"as high in {high} as in {low}", []).append((measure, ratio))
    return _listed(
        _listed(
            f"{ratio} times{f' {verdict}' * (not n)}{_for(measure)}"
            for n, (measure, ratio) in enumerate(items)
        )
        if items[0][1]
        else verdict + _for(*(measure for measure, _ in items))
        for verdict, items in found.items()
    )


def tally(rows: pd.DataFrame, column: str = "trend") -> str:
    """How many rows of each measure have each kind of trend.

    >>> tally(pd.DataFrame({"measure": "deaths", "trend": ["decreasing", "stable", "decreasing"]}))
    'fell in 2 and showed no clear trend in 1 for deaths'
    """
    return _listed(
        _listed(f"{_TRENDS[kind]} in {n:,}" for kind, n in part[column].value_counts().items())
        + _for(measure)
        for measure, part in _parts(rows, column, "measure")
    )


@dataclass
class _Voice:
    """Words one phrase's values, and remembers what it has already said."""

    column: str
    unit: str
    interval: str
    digits: int | None
    named: bool = False

    def value(self, row: pd.Series, thing: str = "", sign: int = 1, aside: bool = False) -> str:
        """With a `sign` of −1 it is the size of a fall."""
        val, digits = sign * row[self.column], self.digits
        bounds = sorted(sign * x for x in _bounds(row, self.column)) if self.interval else []
        if sign < 0 and self.unit.startswith("%") and 99.95 <= val < 100:  # some are left
            digits = -math.floor(math.log10(100 - val))
        val *= abs(val) >= _NOISE or not self.unit.startswith("%")
        text, limits = in_prose(val, *bounds, digits=digits)
        unit, self.unit = self.unit, "%" * self.unit.startswith("%")
        text += (unit if unit.startswith("%") else f" {unit}".rstrip()) + thing
        if not limits:
            return text
        limits, self.named = f"{self.interval} " * (not self.named) + limits, True
        return f"{text}, {limits}" if aside else f"{text} ({limits})"


def _extreme(rows: pd.DataFrame, of: str, voice: _Voice, sign: int) -> str:
    found: dict[str, list[tuple[names.Name, pd.Series]]] = {}
    for measure, part in _parts(rows, voice.column, "measure"):
        _require_one_each(part, of)
        signed = sign * part[voice.column]
        tied = part[signed.max() - signed <= _NOISE * abs(signed.max())]
        if len(tied) < len(part):
            where = f"in {len(tied)} that were tied"
            if len(tied) <= _MOST_TIED:
                where = _listed(name.where for name, _ in names.each(tied, of))
            found.setdefault(where, []).append((measure, tied.iloc[0]))
    return _listed(
        f"{where} for " + _listed(f"{measure} ({voice.value(row)})" for measure, row in items)
        for where, items in found.items()
    )


def _bounds(row: pd.Series, column: str) -> list[float]:
    found = [row.get(sibling(column, side)) for side in ("lower", "upper")]
    return [] if any(map(pd.isna, found)) else found


def _sign(row: pd.Series, column: str) -> int | None:
    """None if the interval holds zero."""
    every = [row[column], *_bounds(row, column)]
    if max(map(abs, every)) < _NOISE:
        return 0
    return 1 if min(every) > 0 else -1 if max(every) < 0 else None


def _parts(
    rows: pd.DataFrame, column: str, by: str | None
) -> list[tuple[names.Name, pd.DataFrame]]:
    require(rows, [column])
    rows = rows[rows[column].notna() & ~rows[column].isin([math.inf, -math.inf])]
    return names.each(rows, by) if by else [(names.Name("", "", "", ""), rows)] * bool(len(rows))


def _one_each(
    rows: pd.DataFrame, column: str, by: str | None
) -> Iterator[tuple[names.Name, pd.Series]]:
    for name, part in _parts(rows, column, by):
        if len(part) > 1:
            raise InputError(f"{len(part)} rows have a value{_for(name)}. Select one of them.")
        yield name, part.iloc[0]


def _require_one_each(rows: pd.DataFrame, of: str) -> None:
    require(rows, [of])
    if rows["location_id" if of == "location" and "location_id" in rows else of].duplicated().any():
        raise InputError(f"a measure has several rows for one {of}. Select one sex and year.")


def _for(*measures: names.Name) -> str:
    return f" for {listed(measures)}" if str(measures[0]) else ""


def _listed(items: Iterable[str]) -> str:
    found = list(items)
    if len(found) == 2 and " and " in found[0]:
        return f"{found[0]}, and {found[1]}"
    return listed(found) if found else NOTHING
