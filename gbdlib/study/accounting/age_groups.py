"""Age groups that suit both the counts and the population. Groups are joined, and never split."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import first_few
from gbdlib.reference import ages
from gbdlib.reference.ages import Ages


def finest_groups(population: pd.DataFrame) -> set[Ages]:
    """Those of each location, year and sex, which need not be alike."""
    rows = population[~population["age"].isin([ages.ALL_AGES, ages.BIRTH, ages.STANDARDISED])]
    rows = rows.astype({"age": str})
    found: set[Ages] = set()
    for labels in set(rows.groupby(["location_id", "year", "sex"])["age"].agg(frozenset)):
        groups = list(map(ages.parse, labels))
        found.update(ages.cover(groups, Ages(min(groups).start, max(x.end for x in groups)))[0])
    return found


def joined(groups: Iterable[Ages]) -> dict[Ages, Ages]:
    """For each group, the narrowest that holds it and cuts no other.

    >>> found = joined(map(ages.parse, ["<1", "1-9", "<5", "5-9", "10-14"]))
    >>> found[ages.parse("1-9")].label, found[ages.parse("10-14")].label
    ('<10', '10-14')
    """
    groups, wholes = sorted(set(groups)), list[Ages]()
    for group in groups:
        if wholes and wholes[-1].overlaps(group):
            wholes[-1] = Ages(wholes[-1].start, max(wholes[-1].end, group.end))
        else:
            wholes.append(group)
    return {group: next(x for x in wholes if x.holds(group)) for group in groups}


def refuse_wide(rows: Draws, common: dict[Ages, Ages], people: Collection[Ages]) -> None:
    """Groups that keep crossing, as 15-24 and 25-34 do 10-19 and 20-29, leave nothing of age."""
    for whole in sorted(set(common.values())):
        if not ages.is_narrow(whole) and whole not in people:
            theirs = first_few(x.label for x in sorted(people) if whole.holds(x))
            start, end = rows.spans()
            inside = (whole.start <= start) & (end <= whole.end)
            cuts = np.any([(start < x.end) & (x.end < end) for x in people], axis=0)
            rows.refuse(
                inside & cuts,
                f"the age is not within one group of the population ({theirs}), and the narrowest "
                f"that suits both is {whole.label}, which is too wide. Give one of them in finer "
                "groups, or split the counts first, with `split_age_sex`.",
            )


def note_joined(what: str, own: Iterable[Ages], common: dict[Ages, Ages], notes: list[str]) -> None:
    changed = [group for group in sorted(own) if common[group] != group]
    made = [
        f"{whole.label} (from {first_few((x.label for x in changed if whole.holds(x)), 4)})"
        for whole in sorted({common[group] for group in changed})
    ]
    if made:
        notes.append(
            f"The inputs' age groups differ, so {what} were added up into groups that all of them "
            f"share: {first_few(made, 6)}."
        )
