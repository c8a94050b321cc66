"""Abridged life tables, and healthy life expectancy by Sullivan's method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, pack
from gbdlib.methods.series import split
from gbdlib.reference.ages import Ages, is_narrow

# Coale and Demeny's years lived by those who die at 0 and at 1-4: the intercept and the slope on
# the infant death rate, and the value once that rate reaches 0.107. Males, then females.
_INFANTS = np.array([[0.045, 2.684, 0.330], [0.053, 2.800, 0.350]])
_CHILDREN = np.array([[1.651, -2.816, 1.352], [1.522, -1.518, 1.361]])
_GOMPERTZ_SLOPE = 0.095
UNDER_FIVE_AGE_AT_DEATH = 0.75
TOO_WIDE = "the age group is too wide. Use groups of at most 15 years, up to 65+ or older."


@dataclass(frozen=True)
class Table:
    """Arrays of series × age × draw. `lived` is the years lived in a group by each who enters."""

    ax: np.ndarray
    qx: np.ndarray
    lived: np.ndarray

    def expectancy(self, healthy: np.ndarray | float = 1.0) -> np.ndarray:
        years = self.lived * healthy
        for age in reversed(range(years.shape[1] - 1)):
            years[:, age] += (1 - self.qx[:, age]) * years[:, age + 1]
        return years


def from_rates(mx: np.ndarray, groups: list[Ages], female: np.ndarray) -> Table:
    """`mx` is series × age × draw, and `female` is 1, 0 or, for both sexes, 0.5 in each series."""
    ax, qx = np.empty_like(mx), np.ones_like(mx)
    for index, group in enumerate(groups):
        rate, width = mx[:, index], group.end - group.start
        if width == np.inf:
            ax[:, index] = 1 / rate
            continue
        if group == (0, 1) or (group == (1, 5) and groups[0] == (0, 1)):
            rule = _INFANTS if group.start == 0 else _CHILDREN
            base, slope, most = (rule[0] + np.outer(female, rule[1] - rule[0])).T[..., None]
            years = np.where(mx[:, 0] < 0.107, base + slope * mx[:, 0], most)
        elif group == (0, 5):
            years = np.full_like(rate, UNDER_FIVE_AGE_AT_DEATH)
        else:
            # Deaths thin out as people die and, in adults, thicken as the hazard climbs.
            tilt = (rate - _GOMPERTZ_SLOPE * (group.start >= 15)) * width
            tilt = np.where(np.abs(tilt) < 1e-5, 1e-5, np.minimum(tilt, 500))
            years = width * (1 / tilt - 1 / np.expm1(tilt))
        with np.errstate(divide="ignore"):
            ax[:, index] = np.minimum(years, 1 / rate)  # any more would put qx above 1
        qx[:, index] = width * rate / (1 + (width - ax[:, index]) * rate)
    widths = np.array([np.nan_to_num(group.end - group.start, posinf=0) for group in groups])
    return Table(ax, qx, widths[:, None] * (1 - qx) + ax * qx)


def life_table(deaths: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    """A period life table for each series of deaths from all causes by `age`.

    The result has a row for each row of `deaths` and each `quantity`: the death rate `mx`, the
    years `ax` lived in the group by those who die in it, the probability of dying `qx`, the
    survivors `lx` of 100,000, their person-years `Lx`, and life expectancy `ex` at the group's
    start. qx = n·mx / (1 + (n − ax)·mx), and the open last group lives 1 / mx years (Preston,
    Heuveline and Guillot 2001). docs/methods.md gives the rules for ax.

    >>> ages = [*(f"{age}-{age + 4}" for age in range(70, 85, 5)), "85+"]
    >>> deaths = pd.DataFrame({"age": ages, "val": [20, 35, 60, 150]})
    >>> table = life_table(deaths, deaths.assign(val=1000)).query("quantity == 'ex'")
    >>> table["val"].round(1).tolist()
    [16.0, 12.4, 9.3, 6.7]
    """
    rows, rates, table = _fit(deaths, population)
    survivors = 100_000 * np.cumprod(1 - table.qx, axis=1)
    lx = np.concatenate([np.full_like(survivors[:, :1], 100_000), survivors[:, :-1]], axis=1)
    quantities = {
        **{"mx": rates, "ax": table.ax, "qx": table.qx},
        **{"lx": lx, "Lx": lx * table.lived, "ex": table.expectancy()},
    }
    labels = rows.labels[rows.keys()]
    return pack(
        pd.concat([labels.assign(quantity=name) for name in quantities], ignore_index=True),
        np.concatenate([each.reshape(len(labels), -1) for each in quantities.values()]),
    )


def hale(deaths: pd.DataFrame, ylds: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    """Healthy life expectancy at the start of each age group, by Sullivan's method (1971).

    HALE(x) = Σ L(y) · (1 − YLDs(y) / population(y)) / l(x), over the groups y from x on. The
    deaths and the YLDs are those of all causes.

    >>> deaths = pd.DataFrame({"age": ["80+"], "val": [100]})
    >>> hale(deaths, deaths.assign(val=250), deaths.assign(val=1000))["val"].tolist()
    [7.5]
    """
    rows, rates, table = _fit(deaths, population)
    keys = rows.keys("cause")
    lost = rows.lookup(counts(ylds, "YLDs"), [key for key in keys if key in ylds])
    share = lost / rows.lookup(counts(population, "population"))
    rows.refuse(share > 1, "there are more YLDs than people.")
    years = table.expectancy(1 - share.reshape(*rates.shape[:2], -1))
    return pack(rows.labels[keys].reset_index(drop=True), years.reshape(len(share), -1))


def _fit(deaths: pd.DataFrame, population: pd.DataFrame) -> tuple[Draws, np.ndarray, Table]:
    """The deaths in order of series and age, their rates and the table."""
    rows = counts(deaths, "deaths")
    rows.once_each(rows.keys())
    start, end = rows.spans()
    series, keys = split(rows.labels, rows.keys("age"))
    order = np.lexsort((start, series))
    rows, start, end, series = rows.where(order), start[order], end[order], series[order]
    last = np.r_[np.diff(series) != 0, True]
    rows.refuse(~last & (end != np.roll(start, -1)), "the next age group does not follow on.")
    rows.refuse(last & (end < np.inf), 'the last age group must be open, as "85+" is.')
    groups = list(map(Ages, start[series == 0], end[series == 0]))
    place = pd.Series(series).groupby(series).cumcount().clip(upper=len(groups) - 1).to_numpy()
    differs = (np.array(groups)[place] != np.c_[start, end]).any(axis=1)
    rows.refuse(differs, "the age groups differ from those of the first series.")
    rows.refuse(~np.array(list(map(is_narrow, groups)))[place], TOO_WIDE)
    people = rows.lookup(counts(population, "population"))
    rows.refuse(people == 0, "the population is zero.")
    rows.refuse(last[:, None] & (rows.values == 0), "a life table needs deaths at the last age.")
    rates = (rows.values / people).reshape(len(keys), len(groups), -1)
    sexes = keys["sex"].astype(str).str.lower() if "sex" in keys else pd.Series("", keys.index)
    female = sexes.map({"male": 0.0, "female": 1.0}).fillna(0.5).to_numpy(float)
    return rows, rates, from_rates(rates, groups, female)
