"""The data, and the groups to estimate, checked and put in one form."""

import warnings
from collections.abc import Sequence
from itertools import product
from numbers import Integral

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.disease.flows import RATES
from gbdlib.estimation.measurements import (
    SEXES,
    Measured,
    check_choice,
    column,
    filled,
    named_rows,
    sexes_of,
)
from gbdlib.estimation.people import People
from gbdlib.methods.series import check_whole_numbers, split
from gbdlib.reference.ages import parse
from gbdlib.reference.locations import known

_PLACE_YEAR = ["location_id", "location", "year"]
_STRAY = 0.05  # the share of a measure's cases that may lie below the onset


def observations(read: Measured, measure: np.ndarray | str, onset: float) -> pd.DataFrame:
    """The rows from the onset, each indexed by its position in `read`."""
    if not 0 <= onset < 100:
        raise InputError(f"onset must be an age from 0 to under 100, not {onset!r}.")
    rows, labels = read.rows, read.rows.labels
    read.need_errors()
    if "cause" in labels and labels["cause"].nunique() > 1:
        causes = first_few(labels["cause"].unique())
        raise InputError(f"the data hold several causes ({causes}). Fit one at a time.")
    if "metric" in labels:
        rows.refuse((labels["metric"] == "number").to_numpy(), "this needs rates, not numbers.")
    ids, year = (filled(labels, name, rows) for name in ("location_id", "year"))
    rows.refuse(ids % 1 != 0, "location_id must be a whole number.")
    start, end = rows.spans()
    table = pd.DataFrame({"location_id": ids.astype(int), "year": year, "sex": sexes_of(rows)})
    table = table.assign(start=start, end=end, measure=measure, val=read.val, size=read.size)
    table["location"] = labels["location"].to_numpy() if "location" in labels else None
    # A study keeps its bias from year to year. Without a name, a site-year counts as one.
    named = labels["study"].factorize()[0] if "study" in labels else np.full(len(table), -1)
    table = table.assign(named=named, when=np.where(named < 0, year, 0), place=_places(rows))
    table = table[~_before_onset(rows, table, onset)]
    return table.assign(
        source=split(table, ["location_id", "named", "when"])[0],
        study=split(table, ["location_id", "named", "when", "measure"])[0],
    )


def _before_onset(rows: Draws, table: pd.DataFrame, onset: float) -> np.ndarray:
    """Such rows cannot be fitted. They matter only if they show that the onset is wrong."""
    before = (table["end"] <= onset).to_numpy()
    cases = table["val"] * table["size"] * ~table["measure"].isin(RATES[1:])
    stray, every = (x.groupby(table["measure"]).transform("sum") for x in (cases * before, cases))
    rows.refuse(
        before & ((cases > 0) & (stray > _STRAY * every) | before.all()).to_numpy(),
        f"these ages are before the onset at {onset:g}. Drop the row or lower the onset.",
    )
    if found := (before & (table["val"] > 0)).sum():
        warnings.warn(
            f"rows for ages before the onset at {onset:g} were left out, though the value is above "
            f"0 in {found:,} of them.",
            InputWarning,
            stacklevel=4,
        )
    return before


def in_series(data: pd.DataFrame, people: People | None) -> pd.Series:
    """Whether each row is of a measure's only source: one location's, under one name or none.

    Studies from outside the population do not count as a second source.
    """
    ids = data["location_id"].unique()
    home = [each for each in ids if not (people and people.lacks({"location_id": each}))] or ids
    mine = data["location_id"].isin(home) & (len(home) == 1)
    return mine & (data["named"].where(mine).groupby(data["measure"]).transform("nunique") == 1)


def covariates_for(rows: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """The values at each location id and year of `rows`."""
    labels, keys = named_rows(covariates.filter(_PLACE_YEAR), "covariates"), _PLACE_YEAR[::2]
    names = [name for name in covariates if name not in _PLACE_YEAR]
    if not names:
        raise InputError("the covariates have no column but the location and year.")
    table = pd.DataFrame({key: filled(covariates, key, labels) for key in keys})
    table = table.assign(**{name: column(covariates, name, labels) for name in names})
    labels.refuse(table.duplicated(keys).to_numpy(), "an earlier row has this location and year.")
    rows = rows.drop_duplicates(keys)
    found = table.set_index(keys).reindex(pd.MultiIndex.from_frame(rows[keys]))
    for name, values in found.items():
        if values.isna().any():
            place = rows["place"].iloc[values.isna().argmax()]
            raise InputError(f"{place}: the covariates have no {name} there in that year. Add it.")
        if values.nunique() < 2:
            raise InputError(f"the covariate {name} is the same in every place and year. Drop it.")
    return found.sort_index()


def _places(rows: Draws) -> list[str]:
    cells = rows.labels.filter(["location", "year", "sex", "age", "measure"]).to_numpy()
    return [
        f"{row if isinstance(row, str) else f'data, row {row}'} ({', '.join(map(str, each))})"
        for row, each in zip(rows.labels.index, cells, strict=True)
    ]


def requested(
    data: pd.DataFrame,
    measures: Sequence[str],
    locations: Sequence[int] | None,
    years: Sequence[int] | None,
    sexes: Sequence[str] | None,
    ages: Sequence[str],
    population: pd.DataFrame | None,
) -> pd.DataFrame:
    """Every combination. What is not named is taken from the data."""
    if locations is None:
        locations = list(data["location_id"].unique())
    if years is None:
        years = sorted(data["year"].round().astype(int).unique())
    if sexes is None:
        present = set(data["sex"])
        sexes = [s for s in SEXES[1:] if present & {s, "both"}] if present != {"both"} else ["both"]
    chosen = {"locations": locations, "years": years, "sexes": sexes, "ages": ages}
    for name, values in chosen.items():
        if np.ndim(values) != 1 or not len(values) or len(set(values)) < len(values):
            raise InputError(f"{name} must be a list of one or more, each once, not {values!r}.")
    for each in locations:  # a place that is outside GBD's hierarchy may have a negative id
        check_whole_numbers(**{"a location id": abs(each) if isinstance(each, Integral) else each})
    for each in years:
        check_whole_numbers(**{"a year": each})
    for sex in sexes:
        check_choice("a sex", sex, SEXES)
    try:
        groups = [parse(str(age)) for age in ages]
    except ValueError as error:
        raise InputError(f"ages: {error}") from None
    named = pd.concat(
        x.reindex(columns=_PLACE_YEAR[:2]) for x in (data, population) if x is not None
    )
    given = dict(named.dropna().drop_duplicates("location_id").to_numpy())
    names = {i: given.get(i, known_name(i)) for i in locations}
    return pd.DataFrame(
        [
            (m, i, names[i], y, s, a.label, *a, f"the estimate for {names[i]}, {y}, {s}, {a.label}")
            for m, i, y, s, a in product(measures, locations, years, sexes, groups)
        ],
        columns=[
            "measure",
            "location_id",
            "location",
            "year",
            "sex",
            "age",
            "start",
            "end",
            "place",
        ],
    )


def known_name(location_id: int) -> str:
    return known()[location_id].name if location_id in known() else str(location_id)


def check_even_ages(rows: pd.DataFrame) -> None:
    """With no population, every age of a group counts the same. That must be roughly true."""
    wide = np.where(np.isinf(rows["end"]), rows["start"] < 85, rows["end"] - rows["start"] > 35)
    if wide.any():
        raise InputError(
            f"{rows['place'].iloc[wide.argmax()]}: an age group of over 35 years, or an open one "
            "from under 85, cannot be averaged without its age structure. Give the population."
        )
