"""What the ensemble checks in its deaths, and in its estimates."""

import warnings

import numpy as np
import pandas as pd

from gbdlib.burden.draws import bounds
from gbdlib.burden.frames import Draws, add_up
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.ensemble.components import Counts
from gbdlib.estimation.spacetime.grid import Grid


def possible(data: Counts, observed: Draws) -> np.ndarray:
    """The grid's rows in which the cause can kill, once the deaths are found to make sense."""
    grid, rows, deaths = data.grid, data.rows, data.deaths
    observed.refuse(pd.Series(rows).duplicated().to_numpy(), "an earlier row has the same labels.")
    for name, values in (("population", data.people), ("envelope", data.envelope)):
        observed.refuse((deaths > 0) & (values[rows] == 0), f"there are deaths, but no {name}.")
    year = grid.site_years(rows)
    seen, most = np.bincount(year, deaths), np.bincount(year, data.envelope[rows])
    problem = "this location-year has more deaths than its envelope. Give the envelope as deaths."
    observed.refuse((seen - 3 * np.sqrt(seen) > most)[year], problem)
    if not deaths.any():
        raise InputError("every count of deaths is zero, so there is nothing to model.")
    group, shape = grid.sex * grid.ages + grid.age, (grid.sex.max() + 1, grid.ages)
    given, occurs = (
        np.bincount(group[rows], each, np.prod(shape)).reshape(shape) > 0 for each in (None, deaths)
    )
    inside = (occurs.cumsum(axis=1) > 0) & (occurs[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    problem = "the deaths skip this sex and age. Add its rows, as zeros if there were none."
    grid.rows.refuse((inside & ~given).ravel()[group], problem)
    if (absent := ~given.ravel()[group]).any():
        groups = grid.rows.labels[absent].filter(["sex", "age"]).drop_duplicates().to_numpy(str)
        warnings.warn(
            f"the deaths have no row for {first_few(map(' '.join, groups))}, so the cause is taken "
            "never to occur there. Add rows of zeros to confirm that.",
            InputWarning,
            stacklevel=3,
        )
    return np.flatnonzero(occurs.ravel()[group] & (data.people > 0) & (data.envelope > 0))


def warn_if_vague(grid: Grid, deaths: np.ndarray) -> None:
    year = grid.site_years(np.arange(len(deaths)))
    lower, upper = bounds(add_up(deaths, year, year.max() + 1))
    if (vague := (upper > 100 * lower) & (upper > 10)).any():
        warnings.warn(
            f"{grid.rows.place(int(vague[year].argmax()))}: the interval of this location-year's "
            f"deaths spans over a hundredfold ({vague.sum():,} in all). Do not report them "
            "without more data or a better covariate.",
            InputWarning,
            stacklevel=3,
        )


def warn_if_smoothed_away(observed: Draws, year: np.ndarray, fitted: np.ndarray) -> None:
    seen, due = np.bincount(year, observed.values[:, 0]), np.bincount(year, fitted)
    gap = np.abs(seen - due)
    if (far := (gap > np.minimum(seen, due) / 2) & (gap > 5 * np.sqrt(due + 1))).any():
        row = int((gap * far)[year].argmax())
        warnings.warn(
            f"{observed.place(row)}: this location-year has {seen[year[row]]:,.0f} deaths, but the "
            f"estimate is {due[year[row]]:,.0f} ({far.sum():,} such in all). If that was a real "
            "shock, such as a war or an epidemic, give its deaths a cause of their own.",
            InputWarning,
            stacklevel=3,
        )
