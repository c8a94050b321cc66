"""The data, and the groups to estimate, checked and put in one form."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, first_few
from gbdlib.estimation.measurements import SEXES, Measured, check_choice, filled, sexes_of
from gbdlib.methods.series import check_whole_numbers, split
from gbdlib.reference.ages import parse
from gbdlib.reference.locations import known


def observations(read: Measured, measure: np.ndarray | str) -> pd.DataFrame:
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
    table = table.assign(named=named, when=np.where(named < 0, year, 0))
    return table.assign(
        source=split(table, ["location_id", "named", "when"])[0],
        study=split(table, ["location_id", "named", "when", "measure"])[0],
        place=_places(rows),
    )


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
    for name, each in (*product(["a location id"], locations), *product(["a year"], years)):
        check_whole_numbers(**{name: each})
    for sex in sexes:
        check_choice("a sex", sex, SEXES)
    try:
        groups = [parse(str(age)) for age in ages]
    except ValueError as error:
        raise InputError(f"ages: {error}") from None
    given = data.dropna(subset="location").groupby("location_id")["location"].first()
    names = {i: given.get(i, known()[i].name if i in known() else str(i)) for i in locations}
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


def check_even_ages(rows: pd.DataFrame) -> None:
    """With no population, every age of a group counts the same. That must be roughly true."""
    wide = np.where(np.isinf(rows["end"]), rows["start"] < 85, rows["end"] - rows["start"] > 35)
    if wide.any():
        raise InputError(
            f"{rows['place'].iloc[wide.argmax()]}: an age group of over 35 years, or an open one "
            "from under 85, cannot be averaged without its age structure. Give the population."
        )
