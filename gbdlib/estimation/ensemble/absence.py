"""Where and when a cause does not occur, which no smooth rate can say."""

import warnings

import numpy as np

from gbdlib.errors import InputWarning, first_few
from gbdlib.estimation.ensemble.components import Counts

# Zeros are no accident if they are less likely than this.
_SURPRISING = 5e-5


def chance_of_absence(data: Counts) -> np.ndarray:
    """For each row of the grid, the chance that the cause is absent from its location-year.

    It is 1 before the cause appeared and in a run of recorded zeros, if those are too many for
    chance. Other zeros are absence only as far as such runs make that likely. A gap lies between
    its neighbours, and a location with no records is like those around it.
    """
    grid, rows = data.grid, data.rows
    group = grid.sex[rows] * grid.ages + grid.age[rows]
    rate = np.bincount(group, data.deaths) / np.bincount(group, data.people[rows]).clip(1e-300)
    shape = (len(grid.lines), len(grid.years))
    given, seen, due = (
        np.bincount(grid.site_years(rows), each, np.prod(shape)).reshape(shape)
        for each in (None, data.deaths, rate[group] * data.people[rows])
    )
    ever, first = seen.any(axis=1), int(seen.any(axis=0).argmax())
    if _missed(seen.sum(), due[ever, :first].sum() / due[ever].sum()) < _SURPRISING:
        _warn(f"no death was recorded before {grid.years[first]:g}, so none is estimated for then.")
        given[:, :first] = due[:, :first] = 0
    else:
        first = 0
    chance, known = np.zeros(shape), given.any(axis=1)
    chance[given > 0] = _in_records(given > 0, seen, due)
    for place in np.flatnonzero(known):
        years = given[place] > 0
        chance[place] = np.interp(grid.years, grid.years[years], chance[place, years])
    for place in np.flatnonzero(~known):
        line, share = grid.lines[place], chance[known].mean(axis=0)
        for depth in range(1, len(line) + 1):
            near = known & np.array([each[:depth] == line[:depth] for each in grid.lines])
            share = (chance[near].sum(axis=0) + share) / (near.sum() + 1)
        chance[place] = share
    absent = (chance[grid.place, grid.year] == 1) & (grid.year >= first)
    chance[:, :first] = 1
    if absent.any():
        places = grid.rows.labels[absent].filter(["location"]).drop_duplicates().to_numpy().ravel()
        _warn(
            "the records have more zeros than chance allows, so the cause is taken to be absent "
            f"from {len(np.unique(grid.site_years(absent))):,} of the location-years"
            + (f", in {first_few(places)}." if len(places) else ".")
        )
    return chance[grid.place, grid.year]


def _in_records(given: np.ndarray, seen: np.ndarray, due: np.ndarray) -> np.ndarray:
    """For each `given` location × year, from its deaths and those `due` at the average rate."""
    accident = np.ones(given.shape)
    for place, deaths in enumerate(seen):
        run = (deaths > 0).cumsum()
        span = np.bincount(run, due[place] * (deaths == 0))[run]
        # A location with deaths of its own is judged by its own rate.
        like = place if deaths.any() else slice(None)
        accident[place] = _missed(seen[like].sum(), span / due[like].sum())
    zero, accident = seen[given] == 0, accident[given]
    sure = zero & (accident < _SURPRISING)
    prior = sure.mean()
    return np.where(sure, 1, zero * prior / (prior + (1 - prior) * accident.clip(_SURPRISING)))


def _missed(deaths: float, share: np.ndarray) -> np.ndarray:
    """The chance that all the `deaths` miss this `share` of those at risk."""
    return np.clip(1 - share, 0, 1) ** deaths


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=4)
