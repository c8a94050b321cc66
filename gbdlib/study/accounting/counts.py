"""Make tabulated deaths and cases whole: one set of age groups, no unknowns, and their zeros."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, draw_columns, labels_of, pack
from gbdlib.errors import first_few
from gbdlib.estimation.records.unknowns import is_unknown, share_unknowns
from gbdlib.methods.series import split
from gbdlib.reference import ages
from gbdlib.reference.ages import Ages
from gbdlib.study.accounting import age_groups
from gbdlib.study.accounting.cells import KEYS, OR_ZERO, Cells
from gbdlib.study.accounting.files import Files

_COUNTED = {"deaths": "deaths", "prevalence": "cases"}
_PLACE_YEAR = ["location_id", "year"]


def without_unknowns(files: Files, deaths: pd.DataFrame) -> pd.DataFrame:
    """Deaths of unknown age or sex are shared out as those of the death records are."""
    unknown = is_unknown(deaths).any(axis=1).to_numpy()
    if not unknown.any():
        return deaths
    if draw_columns(deaths) or "lower" in deaths or not _are_numbers(deaths):
        Draws.of_labels(deaths).refuse(
            unknown,
            "an unknown age or sex is shared out only among plain numbers of deaths, with no "
            "intervals. Share these out first.",
        )
    rows = counts(deaths, "deaths")
    rows.once_each(list(rows.labels))
    moved = deaths[unknown].groupby("cause")["val"].sum().sort_values(ascending=False)
    if causes := [f"{count:,.0f} ({cause})" for cause, count in moved[moved > 0].items()]:
        files.notes.append(
            "accounting.deaths: deaths of unknown age or sex were shared out in proportion to the "
            f"known ones: {first_few(causes)}."
        )
    return _added(counts(share_unknowns(deaths), "deaths"))


def regroup(files: Files, tables: dict[str, pd.DataFrame], population: pd.DataFrame) -> None:
    """Where the tables and the population differ in their age groups, add the tables up."""
    given = {name: Draws.of_labels(tables[name]) for name in _COUNTED if name in tables}
    own = {name: _groups(rows) for name, rows in given.items()}
    every = {group for each in own.values() for groups in each for group in groups}
    # Groups that overlap within one location and year are totals or slips, and are refused later.
    sets = (groups for each in own.values() for groups in each)
    if not given or any(a.overlaps(b) for groups in sets for a, b in combinations(groups, 2)):
        return
    where = pd.concat(rows.labels[_PLACE_YEAR] for rows in given.values()).drop_duplicates()
    people = age_groups.finest_groups(population.merge(where))
    common = age_groups.joined(every | people)
    for name, rows in given.items():
        mine = {group for groups in own[name] for group in groups}
        if all(common[group] == group for group in mine):
            continue
        age_groups.refuse_wide(rows, {group: common[group] for group in mine}, people)
        if any(not ages.is_narrow(common[x]) and common[x] not in {x, *people} for x in mine):
            return  # the other table has the wide group, and is refused for it later
        wider = rows.labels["age"].map({group.label: common[group].label for group in mine})
        moved = (wider != rows.labels["age"]).to_numpy()
        frame = tables[name]
        if not _are_numbers(frame) or (name == "prevalence" and _may_be_shares(frame)):
            rows.refuse(
                moved,
                f"the other inputs need this age within {wider[moved].iloc[0]}, and only numbers "
                f"can be added up. Give numbers of {_COUNTED[name]}, or the same groups in all.",
            )
        rows.once_each(list(rows.labels))
        if files.file.values.value("accounting.absent_rows") != "zero":
            _check_parts(rows.where(moved), common)
        if "lower" in frame:
            frame = files.drawn(f"accounting.{name}", frame, "gamma")
        tables[name] = _added(counts(frame.assign(age=wider.to_numpy()), name))
        age_groups.note_joined(f"the {_COUNTED[name]}", mine, common, files.notes)


def add_zeros(
    files: Files, tables: dict[str, pd.DataFrame], cells: Cells, parents: Mapping[str, str]
) -> None:
    """For `absent_rows: zero`, within the locations, years and sexes that a table has."""
    for name in filter(tables.__contains__, _COUNTED):
        frame, labels = tables[name], labels_of(tables[name])
        series = [key for key in ("cause", "sequela") if key in frame]
        people = cells.people[cells.people["sex"].isin(frame["sex"].unique())]
        full = people[KEYS].merge(frame[_PLACE_YEAR].drop_duplicates())
        full = full.merge(labels.drop(columns=KEYS).drop_duplicates(series), how="cross")
        found = full.merge(labels[[*KEYS, *series]].drop_duplicates(), how="left", indicator=True)
        zeros = full[(found["_merge"] == "left_only").to_numpy()]
        if zeros.empty:
            continue
        _check_no_parts(frame, zeros, parents)
        zeros = zeros.reindex(columns=frame.columns, fill_value=0.0)
        tables[name] = pd.concat([frame, zeros.set_axis(["an absent row"] * len(zeros))])
        files.notes.append(
            f"accounting.{name}: cells with no row were taken to have no {_COUNTED[name]}: "
            f"{len(zeros):,} of {len(full):,}."
        )


def _check_no_parts(frame: pd.DataFrame, zeros: pd.DataFrame, parents: Mapping[str, str]) -> None:
    """A cause with no row cannot be zero where its sub-causes are not: they would be rescaled."""
    values = frame.drop(columns=labels_of(frame).columns)
    rows = Draws.of_labels(frame[(values > 0).any(axis=1).to_numpy()])
    absent = pd.MultiIndex.from_frame(zeros[[*KEYS, "cause"]])
    above = rows.labels["cause"].map(parents.get)
    while above.notna().any():
        lacks = pd.MultiIndex.from_frame(rows.labels[KEYS].assign(cause=above)).isin(absent)
        problem = f'there is no row for "{above.iloc[lacks.argmax()]}", which holds this cause.'
        rows.refuse(lacks, f"{problem} It cannot be zero. Add it.")
        above = above.map(parents.get)


def _check_parts(rows: Draws, common: dict[Ages, Ages]) -> None:
    """Adding up would hide an absent row."""
    place_year = split(rows.labels, _PLACE_YEAR)[0]
    for _, index in pd.Series(place_year).groupby(place_year).indices.items():
        groups = list(map(ages.parse, rows.labels["age"].iloc[index].unique()))
        for whole in sorted({common[group] for group in groups}):
            for hole in ages.cover(groups, whole)[1][:1]:
                inside = rows.labels["age"].isin([x.label for x in groups if whole.holds(x)])
                rows.refuse(
                    inside.to_numpy() & (place_year == place_year[index[0]]),
                    f"the other inputs need this age within {whole.label}, but there is no row "
                    f"for {hole.label}. {OR_ZERO}",
                )
    series = split(rows.labels, [key for key in rows.labels if key not in KEYS[:3]])[0]
    using = pd.Series(place_year).groupby(rows.labels["age"].to_numpy()).transform("nunique")
    short = np.bincount(series)[series] < using.to_numpy()
    rows.refuse(short, f"another location or year has no such row. {OR_ZERO}")


def _groups(rows: Draws) -> set[frozenset[Ages]]:
    """Each set of age groups that a location and year has."""
    rows.spans()  # refuses what is no group
    sets = set(rows.labels.groupby(_PLACE_YEAR)["age"].agg(frozenset))
    return {frozenset(map(ages.parse, labels)) for labels in sets}


def _are_numbers(frame: pd.DataFrame) -> bool:
    return "metric" not in frame or bool((frame["metric"] == "number").all())


def _may_be_shares(frame: pd.DataFrame) -> bool:
    values = frame.drop(columns=labels_of(frame).columns)
    return "metric" not in frame and bool(values.max(axis=None) <= 1)


def _added(rows: Draws) -> pd.DataFrame:
    """One row a cell, which errors call by its first."""
    summed = rows.summed(list(rows.labels))
    return pack(rows.labels[~rows.labels.duplicated().to_numpy()], summed.values)
