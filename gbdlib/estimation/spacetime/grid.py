"""The locations, years, sexes and ages to be estimated, and where the data falls among them."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError
from gbdlib.methods.series import check_whole_numbers, numeric, require, split
from gbdlib.reference import locations

LABELS = ("location_id", "location", "year", "sex", "age")
FOLDS = 5
# The fit inverts a matrix with this many rows for each location.
_MOST_CELLS = 3000


@dataclass(frozen=True)
class Grid:
    """`place`, `year`, `sex` and `age` number each of `rows`. Their values are the covariates.

    `lines` has each place's path down the hierarchy, from its super-region to itself.
    """

    rows: Draws
    place: np.ndarray
    year: np.ndarray
    sex: np.ndarray
    age: np.ndarray
    years: np.ndarray
    ages: int
    lines: list[tuple[int, ...]]
    covariates: list[str]

    def cell(self, rows: np.ndarray) -> np.ndarray:
        """The position of each row among a location's years × ages."""
        return self.year[rows] * self.ages + self.age[rows]

    def design(self, rows: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """The covariates, then an intercept for each of `ages`."""
        return np.hstack([self.rows.values[rows], self.age[rows, None] == ages])

    def site_years(self, rows: np.ndarray) -> np.ndarray:
        return self.place[rows] * len(self.years) + self.year[rows]


def shared_keys(one: pd.DataFrame, other: pd.DataFrame) -> list[str]:
    """The labels to join on. Names vary between files, so ids are used where both have them."""
    by_id = all(
        "location_id" in each and each["location_id"].notna().all() for each in (one, other)
    )
    unused = "location" if by_id else "location_id"
    keys = [key for key in LABELS if key != unused and key in one and key in other]
    for each in (one, other):
        if not {"location", "location_id"} & set(keys) and set(each) & set(LABELS[:2]):
            name = "location" if "location" in each else "location_id"
            if each[name].nunique() > 1:
                raise InputError(f'one input has several locations. Give the others "{name}" too.')
    return keys


def make_grid(
    labels: pd.DataFrame,
    covariates: pd.DataFrame,
    name: str,
    parents: Mapping[int, int] | None = None,
) -> Grid:
    require(labels, ["year"])
    rows = Draws(labels[[key for key in LABELS if key in labels]], np.empty((len(labels), 1)), name)
    keys = shared_keys(labels, labels)
    for key in keys:
        rows.refuse(labels[key].isna().to_numpy(), f"the {key} is blank.")
    rows.once_each(keys)
    names = [column for column in covariates if column not in LABELS]
    values = np.empty((len(covariates), len(names)))
    for index, column in enumerate(names):
        values[:, index] = numeric(covariates, column)
    given = Draws(covariates.drop(columns=names), values, "covariates")
    for index, column in enumerate(names):
        given.refuse(np.isnan(values[:, index]), f'"{column}" is blank. Fill it in, or drop it.')
    values = rows.lookup(given, shared_keys(labels, covariates))
    spread = values.std(axis=0)
    values = (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1)
    years, year = np.unique(numeric(labels, "year"), return_inverse=True)
    age = _ages(rows) if "age" in labels else np.zeros(len(labels), dtype=int)
    if len(years) * (age.max() + 1) > _MOST_CELLS:
        raise InputError(
            f"{len(years)} years × {age.max() + 1} ages is over the {_MOST_CELLS:,} cells that a "
            "location may have. Use wider age groups or fewer years."
        )
    place = split(labels, [key for key in keys if key.startswith("location")])[0]
    sex = split(labels, ["sex"] if "sex" in labels else [])[0]
    ids = numeric(labels, "location_id") if "location_id" in labels else np.zeros(len(labels))
    lines = [
        _line(int(each), parents or {})
        for each in np.nan_to_num(ids)[np.unique(place, return_index=True)[1]]
    ]
    rows = Draws(rows.labels, values, name)
    return Grid(rows, place, year, sex, age, years, int(age.max()) + 1, lines, names)


def _line(location_id: int, parents: Mapping[int, int]) -> tuple[int, ...]:
    above = locations.ancestors_with(location_id, parents)
    return (location_id, *above)[-2::-1] if above else ()


def _ages(rows: Draws) -> np.ndarray:
    first = ~rows.labels["age"].duplicated().to_numpy()
    start, end = rows.where(first).spans()
    overlaps = np.tril((start[:, None] < end) & (start < end[:, None]), -1)
    rows.where(first).refuse(overlaps, "the age group overlaps another. Use one set of groups.")
    return np.unique(rows.spans()[0], return_inverse=True)[1]


def locate(data: Draws, grid: Grid) -> np.ndarray:
    """The grid's row for each row of the data."""
    for column in ("measure", "metric", "cause"):
        if column in data.labels:
            other = data.labels[column].factorize()[0] > 0
            data.refuse(other, f"this is a second {column}. Fit one at a time.")
    require(data.labels, [key for key in LABELS[2:] if key in grid.rows.labels])
    require(grid.rows.labels, [key for key in LABELS[2:] if key in data.labels])
    numbered = Draws(grid.rows.labels, np.arange(len(grid.place))[:, None], grid.rows.name)
    return data.lookup(numbered, shared_keys(data.labels, grid.rows.labels))[:, 0]


def check_identified(grid: Grid, rows: np.ndarray, targets: np.ndarray, spare: int) -> None:
    """For one sex. `spare` location-years are needed beyond one for each covariate."""
    labels = grid.rows.labels
    whose = f"the data for {labels['sex'].iloc[targets[0]]}" if "sex" in labels else "the data"
    have, need = len(np.unique(grid.site_years(rows))), spare + len(grid.covariates)
    if have < need:
        raise InputError(
            f"{whose} has {have} location-years, and this model needs {need}. Add data, or use "
            "fewer covariates."
        )
    wanted, ages = grid.rows.where(targets), np.unique(grid.age[rows])
    wanted.refuse(~np.isin(grid.age[targets], ages), "no data has this sex and age. Leave it out.")
    if len(places := np.unique(grid.place[rows])) < 3:
        wanted.refuse(
            ~np.isin(grid.place[targets], places),
            f"this location has no data, and {len(places)} with data cannot show how locations "
            "differ. Give data for 3 or more, or leave it out.",
        )
    design = grid.design(rows, ages)[:, ::-1]
    independent = np.abs(np.diag(np.linalg.qr(design, mode="r"))) / np.sqrt(len(rows)) > 1e-6
    for index, name in enumerate(grid.covariates[::-1], len(ages)):
        if index >= len(independent) or not independent[index]:
            raise InputError(
                f'in {whose}, the covariate "{name}" is constant or follows from age and the other '
                "covariates, so its effect cannot be estimated. Leave it out."
            )


def folds(grid: Grid, rows: np.ndarray, seed: int) -> np.ndarray:
    """The fold of each row of data. A location-year is held out whole, in a run of years.

    Where some locations have no data, and 10 or more have, a like share are held out altogether.
    Fold -1 is never held out: it has the sexes and ages that too few folds hold.
    """
    random = np.random.default_rng(seed)
    places = random.permutation(np.unique(grid.place[rows]))
    whole = round(len(places) * min(1 - len(places) / len(grid.lines), 0.5)) * (len(places) >= 10)
    fold, turn = np.empty(len(rows), dtype=int), int(random.integers(FOLDS))
    for index, place in enumerate(places):
        mine = grid.place[rows] == place
        years, year = np.unique(grid.year[rows[mine]], return_inverse=True)
        runs = 1 if index < whole else min(len(years), FOLDS)
        fold[mine] = (year * runs // len(years) + turn) % FOLDS
        turn += runs % FOLDS or 1
    group = grid.sex[rows] * grid.ages + grid.age[rows]
    return np.where(pd.Series(fold).groupby(group).transform("nunique") < 3, -1, fold)


def seeds(values: np.ndarray, draws: int, seed: int) -> list[int]:
    """Entropy that differs with the data, so that two fits with one seed are independent."""
    check_whole_numbers(draws=draws, seed=seed)
    if draws < 2:
        raise InputError("draws must be 2 or more.")
    return [seed, zlib.crc32(values.tobytes())]
