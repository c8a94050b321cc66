"""Years of life lost to early death."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, labels_of, pack
from gbdlib.burden.survival import TOO_WIDE, UNDER_FIVE_AGE_AT_DEATH
from gbdlib.errors import InputError, suggestion
from gbdlib.methods.series import numeric
from gbdlib.reference.ages import Ages, is_narrow
from gbdlib.reference.facts import read_facts

REFERENCE_TABLES = ("gbd2021", "gbd2019")
# Deaths in these groups crowd towards their start.
_AGE_AT_DEATH = {Ages(0, 1): 0.1, Ages(1, 5): 2.5, Ages(0, 5): UNDER_FIVE_AGE_AT_DEATH}


def yll(deaths: pd.DataFrame, life_table: str | pd.DataFrame = "gbd2021") -> pd.DataFrame:
    """YLLs: deaths × the reference life expectancy at the age of death, with no discounting.

    `life_table` is "gbd2021", "gbd2019", or a frame of exact `age` and life expectancy `ex`,
    which is interpolated in straight lines, and past its last age falls at its last relative
    pace. The age of death is the column `age_at_death` where it has a value. Otherwise it is the
    middle of the `age` group, but 0.1 under 1, 2.5 at 1-4, 0.75 under 5, and for an open group
    its start plus half the life expectancy there.

    >>> deaths = pd.DataFrame({"age": ["20-24"], "val": [10]})
    >>> yll(deaths, pd.DataFrame({"age": [0, 20, 25], "ex": [86, 66, 61]}))["val"].tolist()
    [635.0]
    """
    rows = counts(deaths, "deaths")
    age, ex = _reference(life_table)
    start, end = rows.spans()
    at_death = np.where(end < np.inf, (start + end) / 2, start + np.interp(start, age, ex) / 2)
    for group, usual in _AGE_AT_DEATH.items():
        at_death[(start == group.start) & (end == group.end)] = usual
    given = numeric(deaths, "age_at_death") if "age_at_death" in deaths else start * np.nan
    rows.refuse((given < start) | (given > end), "the age at death is outside the age group.")
    narrow = np.array([is_narrow(Ages(*span)) for span in zip(start, end, strict=True)], bool)
    rows.refuse(~narrow & np.isnan(given), f'{TOO_WIDE} Or give "age_at_death".')
    at_death = np.where(np.isnan(given), at_death, given)
    outside = (at_death < age[0]) | ((start > age[-1]) & isinstance(life_table, pd.DataFrame))
    rows.refuse(outside, f"the life table covers only ages {age[0]:g} to {age[-1]:g}.")
    labels = rows.labels.drop(columns="age_at_death", errors="ignore")
    fall = min(ex[-1] / ex[-2], 1) ** (np.maximum(at_death - age[-1], 0) / (age[-1] - age[-2]))
    return pack(labels, rows.values * (np.interp(at_death, age, ex) * fall)[:, None], "ylls")


def _reference(life_table: str | pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(life_table, str):
        if life_table not in REFERENCE_TABLES:
            advice = suggestion(life_table, REFERENCE_TABLES)
            raise InputError(f'"{life_table}" is not a reference life table. {advice}')
        life_table = read_facts("life_tables").rename(columns={life_table: "ex"})
    values = np.c_[numeric(life_table, "age"), numeric(life_table, "ex")]
    if len(values) < 2:
        raise InputError("the life table needs two ages or more.")
    rows = Draws(labels_of(life_table), values, "life table")
    rows.refuse(~(values >= 0) | (values[:, 1:] == 0), "it needs an age and a life expectancy.")
    rows.once_each(["age"])
    age, ex = values[np.argsort(values[:, 0])].T
    return age, ex
