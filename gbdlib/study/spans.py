"""The years and ages that a measure covers."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.reference import ages
from gbdlib.reference.ages import ALL_AGES, BIRTH, LIFETIME, STANDARDISED, Ages, is_narrow
from gbdlib.reference.measures import BURDEN

Years = tuple[int, int]
# GBD estimates deaths from 1980, and all else from 1990.
_FIRST_FOR_ALL = 1990


def is_change(rows: pd.DataFrame) -> pd.Series:
    return rows["metric"].isin([x for x in rows["metric"].unique() if x.endswith("_change")])


def years_of(rows: pd.DataFrame, asked: Sequence[int] | None) -> dict[str, list[int]]:
    """Each measure's years, within any that were asked for. Some measure must have both ends."""
    found, changes = {}, is_change(rows)
    for measure in rows["measure"].unique():
        mine = rows["measure"] == measure
        given = set(rows.loc[mine & ~changes, "year"].unique())
        given = given or set(rows.loc[mine, ["year_start", "year_end"]].stack().unique())
        found[measure] = sorted(map(int, given))
    if not asked:
        both = {x: y for x, y in found.items() if x in BURDEN and _FIRST_FOR_ALL in y}
        if any(years[0] == _FIRST_FOR_ALL for years in both.values()):
            found |= {x: y[y.index(_FIRST_FOR_ALL) :] for x, y in both.items()}
        return found
    if not any(set(asked) <= set(years) for years in found.values()):
        measure, years = max(found.items(), key=lambda pair: len(pair[1]))
        raise InputError(
            f"years: the data has no {measure} for {min(set(asked) - set(years))}. It has "
            f"{len(years)} years from {years[0]} to {years[-1]}."
        )
    return {x: [year for year in y if asked[0] <= year <= asked[1]] for x, y in found.items()}


def groups_in(labels: Collection[str]) -> list[Ages]:
    return sorted(ages.parse(label) for label in set(labels) - {STANDARDISED, BIRTH})


def checked(asked: str, labels: Collection[str]) -> Ages:
    """The range that `ages:` names, which must not cut through a group."""
    whole, groups = ages.parse(asked), groups_in(labels)
    edges = {edge for group in groups for edge in group}
    splits = any(
        group != LIFETIME and group.start < edge < group.end
        for edge in set(whole) - edges
        for group in groups
    )
    if splits or (whole != LIFETIME and not any(map(whole.holds, groups))):
        have = first_few((group.label for group in groups), 30) or STANDARDISED
        raise InputError(f"ages: {asked} cannot be made from the data's age groups: {have}.")
    return whole


def covered(rows: pd.DataFrame, zero: Collection[Ages], can_sum: bool) -> tuple[Ages, str]:
    """The widest range that can have a total, and a note if that is not all ages.

    `zero` are the ages that need no rows. Rates alone cannot be summed, but only standardised.
    """
    labels = set(rows["age"].unique())
    if labels & {ALL_AGES, STANDARDISED}:
        return LIFETIME, ""
    groups = groups_in(labels)
    every = [*groups, *zero]
    whole = Ages(min(x.start for x in every), max(x.end for x in every))
    parts, holes = ages.cover(every, whole)
    lacks = "no all-ages rows"
    if holes:
        lacks += f", and none for ages {first_few(hole.label for hole in holes)}"
        edges = [whole.start, *(edge for hole in holes for edge in hole), whole.end]
        runs = [Ages(*pair) for pair in list(pairwise(edges))[::2]]
        cases = groups_in(rows.loc[rows["val"] != 0, "age"].unique())
        whole = max(runs, key=lambda run: (sum(map(run.holds, cases)), run.end - run.start))
    if not can_sum and not all(map(is_narrow, filter(whole.holds, parts))):
        lacks, whole = "no all-ages rows, and no counts to sum", widest(groups)
    others = ' "ages:" can choose others.' * (not all(map(whole.holds, groups)))
    note = f"The data has {lacks}, so every total is for ages {whole.label}.{others}"
    return whole, note * (whole != LIFETIME)


def widest(groups: Collection[Ages]) -> Ages:
    return max(groups, key=lambda group: (min(group.end, 100) - group.start, -group.start))


def starting_at(rows: pd.DataFrame, asked: str | None) -> tuple[pd.Series, float]:
    """An expectancy is that of people as they enter an age group. Gives one row for each place,
    sex and year at the age asked for, or else at the youngest; and that age."""
    labels = [each for each in rows["age"].unique() if each != STANDARDISED]
    groups = {x: Ages(0, 0) if x == BIRTH else ages.parse(x) for x in labels}
    starts = sorted({group.start for group in groups.values()})
    start = ages.parse(asked).start if asked else min(starts, default=0)
    if start not in starts:
        have = first_few((f"{each:.3g}" for each in starts), 30) or "none"
        raise InputError(f"ages: the data has no expectancy at age {start:.3g}. It has: {have}.")
    ends = rows["age"].astype(str).map({x: y.end for x, y in groups.items() if y.start == start})
    keys = [rows[name] for name in ("measure", "metric", "location_id", "sex", "year")]
    return ends.notna() & (ends == ends.groupby(keys).transform("min")), start
