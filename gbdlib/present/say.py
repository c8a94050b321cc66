"""Phrases that put a result into a sentence, in three significant figures.

Each takes a tidy frame with one row for each measure, unless it compares several, and names the
measure of every value unless the study has no other. `column` holds the values. A row with none is
passed over, and a phrase with no values is nothing: its whole sentence is left out of the report.

`unit` is said once, but "%" every time. `interval` is what to call the first interval, such as
"95% UI"; without it none is printed. `digits` fixes the decimals. `by` names another column than
"measure", or None where the sentence has named it.
"""

from itertools import combinations
from string import Formatter
from typing import Any

import pandas as pd

from gbdlib.methods.series import require
from gbdlib.present import names
from gbdlib.present.nothing import NOTHING
from gbdlib.present.rounding import in_prose
from gbdlib.present.voice import (
    NOISE,
    Row,
    Voice,
    for_,
    grouped,
    is_year,
    joined,
    one_each,
    parts,
    require_one_each,
    sign_of,
)
from gbdlib.present.wording import words

__all__ = [
    "among", "amounts", "changes", "direction", "each", "extremes", "highest", "leaders", "lowest",
    "number", "only_if", "series", "sexes", "tally", "values",
]  # fmt: skip

_THINGS = {"incidence": "new cases", "prevalence": "prevalent cases"}
_TRENDS = {"increasing": "rose", "decreasing": "fell", "stable": "showed no clear trend"}
_GROUPS = {"sdi": ("SDI groups", 5), "region": ("regions", 21)}
_MOST_TIED = 3


def number(value: Any) -> str:
    """One number. A whole number, such as a count of rows, keeps every digit.

    >>> number(1_977_212.0), number(0.012345), number(float("nan"))
    ('1.98 million', '0.0123', '')
    """
    return NOTHING if pd.isna(value) else in_prose(value)[0]


def only_if(condition: object) -> str:
    """No words of its own. The sentence in which it stands is left out unless the condition holds.

    >>> only_if(True) is NOTHING, only_if([]) is NOTHING
    (False, True)
    """
    return "" if condition else NOTHING


def each(rows: pd.DataFrame, template: str) -> str:
    """The template filled in from each row, as a list with no repeats.

    >>> each(pd.DataFrame({"measure": ["dalys", "deaths"], "n": [9, 8]}), "{n} for {measure}")
    '9 for DALYs and 8 for deaths'
    """
    fields = list(dict.fromkeys(x for _, x, _, _ in Formatter().parse(template) if x))
    require(rows, fields)

    def worded(column: str, value: Any) -> str:
        if not pd.api.types.is_number(value):
            return str(names.name_of(column, value))
        return f"{value:.0f}" if is_year(column) else number(value)

    records = rows[fields].dropna().drop_duplicates().to_dict("records")
    return joined(template.format(**{x: worded(x, row[x]) for x in fields}) for row in records)


def series(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    """Names some series of measure, location and sex `among` others, by as few labels as will do.

    >>> every = pd.DataFrame({"measure": "deaths", "location": "Peru", "sex": ["male", "female"]})
    >>> series(every, every), series(every[:1], every)
    ('every series', 'males')
    """
    keys = ["measure", "sex", "location"]
    rows, among = rows[keys].drop_duplicates(), among[keys].drop_duplicates()
    if len(rows) == len(among):
        return "every series" if len(rows) else NOTHING
    for labels in (list(x) for size in (1, 2, 3) for x in combinations(keys, size)):
        if len(among.merge(rows[labels].drop_duplicates())) == len(rows):
            break
    return each(rows, " in ".join(f"{{{label}}}" for label in labels))


def among(rows: pd.DataFrame) -> str:
    """The regions or the SDI groups of these rows, with their number unless all are there.

    >>> among(pd.DataFrame({"location_id": [44634, 44635], "location_type": "sdi"}))
    'the 2 SDI groups that have results'
    """
    require(rows, ["location_id", "location_type"])
    kinds = [each for each in rows["location_type"].unique() if each in _GROUPS]
    if len(kinds) != 1:
        return NOTHING
    (name, every), count = _GROUPS[kinds[0]], rows["location_id"].nunique()
    return f"the {name}" if count == every else f"the {count} {name} that have results"


def amounts(rows: pd.DataFrame, column: str = "val", *, interval: str = "") -> str:
    """Counts, each with the thing counted.

    >>> rows = pd.DataFrame({"measure": ["incidence", "deaths"], "val": [1_977_212.0, 688_562.3]})
    >>> amounts(rows)
    '1.98 million new cases and 689,000 deaths'
    """
    voice = Voice(column, interval=interval)
    return joined(
        voice.value(row, f" {_THINGS.get(row['measure']) or words(row['measure'])}")
        for _, row in one_each(rows, column, "measure")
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
    >>> values(rows, of="year", by=None, unit="per 100,000")
    '17.8 per 100,000 in 1990 and 15.9 in 2021'
    """
    voice = Voice(column, unit, interval, digits)
    if of is None:
        alike = grouped((voice.figures(row), (x, row)) for x, row in one_each(rows, column, by))
        return joined(voice.value(same[0][1]) + for_(*(x for x, _ in same)) for _, same in alike)
    return joined(
        joined(f"{voice.value(row)} {x.where}" for x, row in one_each(part, column, of))
        + for_(name)
        for name, part in parts(rows, column, by)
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
    voice, clauses = Voice(column, unit, interval, digits), []
    for sign, items in grouped((sign_of(x[1], column), x) for x in one_each(rows, column, by)):
        if sign:
            sizes = joined(voice.value(row, sign=sign) + for_(name) for name, row in items)
            clauses.append(f"{'rose' if sign > 0 else 'fell'} by {sizes}")
        elif sign == 0:
            clauses.append("did not change" + for_(*(name for name, _ in items)))
        else:
            clauses.append("showed no clear change" + _with_asides(items, voice))
    return joined(clauses)


def direction(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    above: str,
    below: str,
    neither: str,
    by: str | None = "measure",
) -> str:
    """Your words for a value above zero, below it, or with zero in its interval.

    >>> rows = pd.DataFrame({"measure": ["deaths", "dalys"], "val": [0.2, 0.3]})
    >>> direction(rows, above="rose with SDI", below="fell with SDI", neither="was level")
    'rose with SDI for deaths and DALYs'
    """
    verdicts = {1: above, -1: below, 0: neither, None: neither}
    found = grouped((verdicts[sign_of(row, column)], x) for x, row in one_each(rows, column, by))
    return joined(verdict + for_(*measures) for verdict, measures in found)


def highest(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str = "location",
    by: str | None = "measure",
    unit: str = "",
    digits: int | None = None,
) -> str:
    """Where each measure is highest, with any ties. Nothing is, if all are equal or there is one.

    >>> rows = pd.DataFrame({"location": ["Peru", "Chad"], "val": [2.0, 5.0]})
    >>> highest(rows, by=None), lowest(rows, by=None), highest(rows[:1], by=None)
    ('in Chad (5.00)', 'in Peru (2.00)', '')
    """
    return _extreme(rows, of, by, Voice(column, unit, digits=digits), 1)


def lowest(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str = "location",
    by: str | None = "measure",
    unit: str = "",
    digits: int | None = None,
) -> str:
    """Where each measure is lowest, as for `highest`."""
    return _extreme(rows, of, by, Voice(column, unit, digits=digits), -1)


def extremes(
    rows: pd.DataFrame,
    column: str = "val",
    *,
    of: str = "location",
    by: str | None = "measure",
    unit: str = "",
    digits: int | None = None,
) -> str:
    """The `highest` and the `lowest`, to end a sentence. Several measures take a second one.

    >>> extremes(pd.DataFrame({"location": ["Peru", "Chad"], "val": [2.0, 5.0]}), by=None)
    'highest in Chad (5.00) and lowest in Peru (2.00)'
    """
    voice = Voice(column, unit, digits=digits)
    if not (high := _extreme(rows, of, by, voice, 1)):
        return NOTHING
    if len(parts(rows, column, by)) > 1:
        return f"highest {high}. It was lowest {_extreme(rows, of, by, voice, -1)}"
    return joined([f"highest {high}", f"lowest {_extreme(rows, of, None, voice, -1)}"])


def leaders(
    rows: pd.DataFrame, column: str = "val", *, of: str, top: int = 3, unit: str = ""
) -> str:
    """The `top` causes, risks or locations of each measure with a value above zero, and any ties.

    >>> rows = pd.DataFrame({"measure": "ylls", "cause": ["Gout", "Stroke"], "val": [2.0, 11.0]})
    >>> leaders(rows, of="cause", unit="%")
    'Stroke (11.0%) and Gout (2.00%) for YLLs'
    """
    require(rows, [column])
    voice, clauses = Voice(column, unit), []
    for measure, part in parts(rows[rows[column] > 0], column, "measure"):
        require_one_each(part, of)
        part, items = part[part[column].rank(method="min", ascending=False) <= top], []
        for _, tied in reversed(list(part.groupby(column))):
            who = list(tied[of]) if len(tied) <= _MOST_TIED else [f"{len(tied)} that were tied"]
            items += [f"{name} ({voice.value(tied.to_dict('records')[0])})" for name in who]
        clauses.append(joined(items) + for_(measure))
    return joined(clauses)


def sexes(rows: pd.DataFrame, column: str = "val", *, by: str | None = "measure") -> str:
    """How the value for males compares with that for females, where there are both.

    >>> sexes(pd.DataFrame({"measure": "ylls", "sex": ["male", "female"], "val": [6.0, 4.0]}))
    '1.50 times as high in males as in females for YLLs'
    """
    found = []
    for measure, part in parts(rows, column, by):
        pair = {x: row[column] for x, row in one_each(part, column, "sex") if x.id != "both"}
        if len(pair) == 2:
            low, high = sorted(pair, key=pair.__getitem__)
            ratio = number(pair[high] / pair[low]) if pair[low] else ""
            if pair[low] == pair[high] or ratio == "1.00":
                alike = "the same" if pair[high] == pair[low] else "almost the same"
                found.append((f"{alike} in males and females", ("", measure)))
            else:
                verdict = f"as high in {high} as in {low}" if ratio else f"zero in {low} only"
                found.append((verdict, (f"{ratio} times " * bool(ratio), measure)))
    return joined(
        joined(
            (ratio + verdict * (not later)).strip() + for_(*measures)
            for later, (ratio, measures) in enumerate(grouped(items))
        )
        for verdict, items in grouped(found)
    )


def tally(rows: pd.DataFrame, column: str = "trend", *, by: str | None = "measure") -> str:
    """How many rows of each measure have each kind of trend.

    >>> tally(pd.DataFrame({"measure": "ylls", "trend": ["decreasing", "stable", "decreasing"]}))
    'fell in 2 and showed no clear trend in 1 for YLLs'
    """
    return joined(
        joined(f"{verb} in {n:,}" for x, verb in _TRENDS.items() if (n := sum(part[column] == x)))
        + for_(measure)
        for measure, part in parts(rows, column, by)
    )


def _extreme(rows: pd.DataFrame, of: str, by: str | None, voice: Voice, sign: int) -> str:
    found = []
    for measure, part in parts(rows, voice.column, by):
        require_one_each(part, of)
        signed = sign * part[voice.column]
        tied = part[signed.max() - signed <= NOISE * max(abs(signed.max()), voice.unit == "%")]
        if len(tied) < len(part):
            where = f"in {len(tied)} that were tied"
            if len(tied) <= _MOST_TIED:
                where = joined(name.where for name, _ in names.each(tied, of))
            found.append((where, (measure, tied.to_dict("records")[0])))
    return joined(where + _with_asides(items, voice) for where, items in grouped(found))


def _with_asides(items: list[tuple[names.Name, Row]], voice: Voice) -> str:
    asides = joined(f"{name} ({voice.value(row, aside=True)})".strip() for name, row in items)
    return " for" * bool(str(items[0][0])) + f" {asides}"
