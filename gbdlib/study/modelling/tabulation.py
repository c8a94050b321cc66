"""Put death records into the population's cells."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, first_few
from gbdlib.readers.tallies import cells_by, first_rows
from gbdlib.reference import locations
from gbdlib.reference.ages import UNKNOWN, Ages
from gbdlib.study.accounting import age_groups
from gbdlib.study.accounting.cells import KEYS, Cells

_TEXT = ("location", "sex", "age", "code")


def recorded_people(
    records: pd.DataFrame, population: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """Where nothing is modelled, the population's other years and countries are not needed.

    A province with no records, beside others that have them, stays, and is refused as a gap.
    """
    places = set(records["location_id"].unique())
    if any(map(_is_province, places)):
        places |= set(filter(_is_province, population["location_id"].unique()))
    years = set(records["year"].unique())
    wanted = population["location_id"].isin(places) & population["year"].isin(years)
    if not wanted.any():
        return population
    skipped = set(population["year"]) - years
    if between := sorted(year for year in skipped if min(years) < year < max(years)):
        notes.append(f"There are no death records, and so no results, for {first_few(between)}.")
    return population[wanted]


def _is_province(place: int) -> bool:
    return place not in locations.known() or locations.level(place) == "subnational"


def shared_groups(
    records: pd.DataFrame | None, people: Collection[Ages], notes: list[str]
) -> dict[Ages, Ages]:
    """For each of the population's groups, the one that it shares with the records."""
    common = age_groups.joined(people)
    if records is not None:
        rows = Draws.of_labels(records.drop_duplicates("age"))
        rows = rows.where((rows.labels["age"] != UNKNOWN).to_numpy())
        span = Ages(min(people).start, max(group.end for group in people))
        own = list(filter(span.holds, map(Ages, *rows.spans())))
        common = age_groups.joined([*people, *own])
        age_groups.refuse_wide(rows, common, people)
        # Exact ages go into groups as a matter of course.
        grouped = [group for group in own if group.end - group.start > 1]
        if any(common[group] != group for group in grouped):
            age_groups.note_joined("the death records", own, common, notes)
    age_groups.note_joined("the people", people, common, notes)
    return common


def in_cells(records: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """The deaths of each cell and code, in a fixed order. An unknown age or sex stays unknown."""
    cell = cells_by(records, KEYS)
    strata = records.loc[first_rows(cell), [*KEYS, "code"]].astype(dict.fromkeys(_TEXT, str))
    aged, sexed = ((strata[label] != UNKNOWN).to_numpy() for label in ("age", "sex"))
    rows = Draws.of_labels(strata)
    start, end = rows.where(aged).spans()
    low, high = np.array(cells.groups).T
    group = np.zeros(len(strata), int)
    group[aged] = np.maximum(np.searchsorted(low, start, side="right") - 1, 0)
    rows.where(aged).refuse(
        (start < low[group[aged]]) | (end > high[group[aged]]),
        f"the population has only the ages {Ages(low[0], high[-1]).label}. Add the rest to it, or "
        "leave these records out.",
    )
    age = np.array([each.label for each in cells.groups])[group]
    sex = strata["sex"].where(sexed, cells.sexes[0])
    try:
        cells.index(Draws.of_labels(strata.assign(age=age, sex=sex)))
    except InputError as error:
        raise InputError(f"{error} Add it, or choose records with `keep` in an entry.") from None
    records = records.assign(age=pd.Categorical(np.where(aged, age, UNKNOWN))[cell])
    cell = cells_by(records, [*KEYS, "code"])
    records = records[first_rows(cell)].assign(val=np.bincount(cell, records["val"]))
    return records.sort_values([*KEYS, "code"]).astype(dict.fromkeys(_TEXT, str))


def check_condensed(records: pd.DataFrame, cause_map: pd.DataFrame) -> None:
    """The numbers of WHO's condensed list would pass for codes of ICD-9."""
    codes = pd.Series(records["code"].unique(), dtype=str)
    if "code" not in cause_map and codes.str.fullmatch(r"1(0\d\d|10[0-3]|90\d)").all():
        raise InputError(
            f'{records.index[0]}: "{codes[0]}" is a cause of WHO\'s condensed list 101, and not an '
            "ICD code. Give a cause map whose column `code` has that list's numbers."
        )
