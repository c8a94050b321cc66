"""Years of life lost to early death."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, labels_of, pack
from gbdlib.burden.survival import TOO_WIDE, UNDER_FIVE_AGE_AT_DEATH
from gbdlib.errors import InputError, suggestion
from gbdlib.methods.series import numeric, require, split
from gbdlib.reference.ages import Ages, is_narrow
from gbdlib.reference.facts import read_facts

REFERENCE_TABLES = ("gbd2021", "gbd2019")
# Deaths in these groups crowd towards their start.
_AGE_AT_DEATH = {Ages(0, 1): 0.1, Ages(1, 5): 2.5, Ages(0, 5): UNDER_FIVE_AGE_AT_DEATH}


def yll(
    deaths: pd.DataFrame,
    life_table: str | pd.DataFrame = "gbd2021",
    *,
    age_at_death: str = "middle",
) -> pd.DataFrame:
    """YLLs: deaths × the reference life expectancy at the age of death, with no discounting.

    `life_table` is "gbd2021", "gbd2019", or a frame of exact `age` and life expectancy `ex`,
    which is interpolated in straight lines, and past its last age falls at its last relative
    pace. If it has several of `sex`, `year` or `location_id`, each death takes its own.

    The age of death is the column `age_at_death` where it has a value. Otherwise it is the
    "start" or the "middle" of the `age` group. The middle is 0.1 under 1, 2.5 at 1-4, 0.75 under
    5, and for an open group its start plus half the life expectancy there.

    >>> deaths = pd.DataFrame({"age": ["20-24"], "val": [10]})
    >>> yll(deaths, pd.DataFrame({"age": [0, 20, 25], "ex": [86, 66, 61]}))["val"].tolist()
    [635.0]
    """
    if age_at_death not in ("middle", "start"):
        raise InputError(f'age_at_death must be "middle" or "start", not {age_at_death!r}.')
    rows, own = counts(deaths, "deaths"), isinstance(life_table, pd.DataFrame)
    start, end = rows.spans()
    given = numeric(deaths, "age_at_death") if "age_at_death" in deaths else start * np.nan
    rows.refuse((given < start) | (given > end), "the age at death is outside the age group.")
    narrow = np.array([is_narrow(Ages(*span)) for span in zip(start, end, strict=True)], bool)
    rows.refuse(~narrow & np.isnan(given), f'{TOO_WIDE} Or give "age_at_death".')
    if age_at_death == "start":
        given = np.where(np.isnan(given), start, given)
    years = np.zeros(len(start))
    for mine, age, ex in _references(rows, life_table):
        at = np.where(np.isnan(given[mine]), _middle(start[mine], end[mine], age, ex), given[mine])
        outside = (at < age[0]) | ((start[mine] > age[-1]) & own)
        problem = f"the life table covers only ages {age[0]:g} to {age[-1]:g}."
        Draws.of_labels(rows.labels.iloc[mine], "deaths").refuse(outside, problem)
        fall = min(ex[-1] / ex[-2], 1) ** (np.maximum(at - age[-1], 0) / (age[-1] - age[-2]))
        years[mine] = np.interp(at, age, ex) * fall
    labels = rows.labels.drop(columns="age_at_death", errors="ignore")
    return pack(labels, rows.values * years[:, None], "ylls")


def told_apart_by(life_table: pd.DataFrame) -> list[str]:
    """A table of one sex, year or place is a standard for all."""
    labels = life_table.filter(["location_id", "year", "sex"])
    return [name for name in labels if labels[name].nunique() > 1]


def _middle(start: np.ndarray, end: np.ndarray, age: np.ndarray, ex: np.ndarray) -> np.ndarray:
    at = np.where(end < np.inf, (start + end) / 2, start + np.interp(start, age, ex) / 2)
    for group, usual in _AGE_AT_DEATH.items():
        at[(start == group.start) & (end == group.end)] = usual
    return at


def _references(
    deaths: Draws, life_table: str | pd.DataFrame
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The rows of deaths that each table serves, with its ages and life expectancies."""
    if isinstance(life_table, str):
        if life_table not in REFERENCE_TABLES:
            advice = suggestion(life_table, REFERENCE_TABLES)
            raise InputError(f'"{life_table}" is not a reference life table. {advice}')
        life_table = read_facts("life_tables").rename(columns={life_table: "ex"})
    values = np.c_[numeric(life_table, "age"), numeric(life_table, "ex")]
    rows, by = Draws(labels_of(life_table), values, "life table"), told_apart_by(life_table)
    rows.refuse(~(values >= 0) | (values[:, 1:] == 0), "it needs an age and a life expectancy.")
    rows.once_each([*by, "age"])
    require(deaths.labels, by)
    table, tables = split(rows.labels, by)
    wanted = deaths.positions(Draws.of_labels(tables), by) if by else np.zeros(len(deaths.labels))
    deaths.refuse(
        wanted < 0,
        f"there is no life table for this {', '.join(by).replace('_id', '')}. Add it; or, for "
        'one table to serve all, choose it with "keep" in an entry for the file.',
    )
    for each in np.unique(wanted):
        mine = values[table == each]
        if len(mine) < 2:
            raise InputError("the life table needs two ages or more.")
        age, ex = mine[np.argsort(mine[:, 0])].T
        yield np.flatnonzero(wanted == each), age, ex
