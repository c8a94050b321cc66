"""A relational model life table."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, pack, proportions
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.life_tables.log_quadratic import GROUPS
from gbdlib.estimation.life_tables.schedule import dying, schedule
from gbdlib.estimation.spacetime.grid import seeds
from gbdlib.methods.series import numeric, require, split
from gbdlib.reference.ages import Ages, parse

_AGES = (*(group.label for group in GROUPS[:20]), "95+")
_STARTS = np.array([group.start for group in GROUPS])
_FEMALE = {"male": 0.0, "both": 0.5, "female": 1.0}
_LAYOUT = 'Use "<5", or "<1" and "1-4"; then five-year groups; then one of "65+" to "110+".'
# How real tables depart from the model, rounded from those of GBD 2017: more in the young, and
# alike over decades of age and of time.
_WIDER = np.interp(_STARTS, [15, 35], [1.8, 1.0])
_AGE_LENGTH, _TIME_LENGTH = 40.0, 50.0


def model_life_table(
    mortality: pd.DataFrame,
    standard: pd.DataFrame | None = None,
    *,
    ages: Sequence[str] = _AGES,
    spread: float | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """Draws of the death rate per person-year in each of `ages`, from 5q0 and 45q15.

    `mortality` has two probabilities of dying for each series, as `val` or draws: one with the
    `age` "<5" and one with "15-59". Its own number of draws overrides `draws`. With h = ln 5q0,

        ln m(x) = a(x) + b(x)·h + c(x)·h² + v(x)·k + s(x) + e(x),

    and k is solved so that `life_table` gives back both inputs in every draw. a, b, c and v are
    from Wilmoth and others, Popul Stud 2012; 66: 1–28, not from IHME's system. s is how far the
    `standard` lies from that model, and 0 without one. A standard has death rates `val` by `age`,
    and by `sex` or location if wanted. Give one where you can: the model alone tends to overstate
    today's mortality at old ages, and has no HIV epidemic.

    e is the doubt about the age pattern: normal, with the SD `spread` from age 35 and 1.8 times
    that up to 15, and correlated over ages, years and sexes. `spread` is 0.25 with a standard, and
    0.4 without. With `spread=0`, values give values.

    >>> inputs = pd.DataFrame({"sex": "female", "age": ["<5", "15-59"], "val": [0.05, 0.15]})
    >>> rates = model_life_table(inputs, spread=0).set_index("age")["val"]
    >>> (1000 * rates[["<1", "20-24", "60-64"]]).round(1).tolist()
    [40.3, 1.1, 16.6]
    """
    if spread is None:
        spread = 0.4 if standard is None else 0.25
    if not 0 <= spread <= 1:
        raise InputError(f"spread is an SD of log rates and must be from 0 to 1, not {spread!r}.")
    groups = _groups(ages)
    child, adult = _inputs(mortality)
    entropy = seeds(child.values, draws, seed)
    count = child.values.shape[1] if child.values.shape[1] > 1 or not spread else draws
    female, (departure, usual) = _female(child), _departure(standard, child)
    year = numeric(child.labels, "year") if "year" in child.labels else np.zeros(len(female))
    child.refuse(np.isnan(year), "the year is blank.")
    rates, k = np.empty((len(female), len(groups), count)), np.empty(len(female))
    place, random = (
        split(child.labels, child.keys("year", "sex"))[0],
        np.random.default_rng(entropy),
    )
    for code in range(place.max() + 1):
        mine = np.flatnonzero(place == code)
        shift = departure[mine] + (_doubt(year[mine], spread, count, random) if spread else 0)
        given = (np.broadcast_to(each[mine], (len(mine), count)) for each in (child.values, adult))
        rates[mine], solved = schedule(next(given), next(given), female[mine], shift, groups)
        k[mine] = solved.mean(axis=1)
    unfit = np.isnan(k) | ~np.isfinite(rates).all(axis=(1, 2))
    child.refuse(unfit, "no life table has this 5q0 and 45q15. Check that both are per person.")
    if (far := (np.abs(k - usual) > 4) | (child.values.mean(axis=1) < 0.001)).any():
        row = int(far.argmax())
        warnings.warn(
            f"{child.place(row)}: 5q0 of {child.values[row].mean():.3g} with 45q15 of "
            f"{adult[row].mean():.3g} is far from the pattern ({far.sum():,} series in all). "
            "Check them, or give a standard from a similar population.",
            InputWarning,
            stacklevel=2,
        )
    names = pd.DataFrame({"age": [group.label for group in groups]})
    return pack(child.labels.merge(names, how="cross"), rates.reshape(-1, count))


def _groups(labels: Sequence[str]) -> list[Ages]:
    try:
        groups = sorted(parse(str(label)) for label in labels)
    except ValueError as error:
        raise InputError(f"ages: {error}") from None
    last = groups[-1].start if groups and groups[-1].start in _STARTS[14:] else 65
    rest = [*(group for group in GROUPS[2:] if group.end <= last), Ages(last, math.inf)]
    expected = [Ages(0, 5), *rest] if Ages(0, 5) in groups else [*GROUPS[:2], *rest]
    for group in (*groups, *expected):
        if groups.count(group) != expected.count(group):
            problem = "does not fit" if group in groups else "is missing"
            raise InputError(f'the age group "{group.label}" {problem}. {_LAYOUT}')
    return groups


def _inputs(mortality: pd.DataFrame) -> tuple[Draws, np.ndarray]:
    """Each series' 5q0, without its age, and its 45q15."""
    rows = proportions(mortality, "mortality")
    if not len(mortality):
        raise InputError("the mortality has no rows.")
    rows.refuse((rows.values == 0) | (rows.values == 1), "the probability cannot be 0 or 1.")
    start, end = rows.spans()
    young, old = (start == 0) & (end == 5), (start == 15) & (end == 60)
    rows.refuse(~young & ~old, 'the age must be "<5", for 5q0, or "15-59", for 45q15.')
    labels = rows.labels[rows.keys("age")]
    child = Draws(labels, rows.values, "5q0").where(young)
    adult = Draws(labels, rows.values, "45q15").where(old)
    adult.lookup(child)
    return child, child.lookup(adult)


def _female(rows: Draws) -> np.ndarray:
    if "sex" not in rows.labels:
        return np.full(len(rows.labels), 0.5)
    female = rows.labels["sex"].astype(str).str.lower().map(_FEMALE).to_numpy(float)
    rows.refuse(np.isnan(female), "the sex must be both, male or female.")
    return female


def _departure(standard: pd.DataFrame | None, series: Draws) -> tuple[np.ndarray, np.ndarray]:
    """How far each series' standard lies from the model, in log rates; and the standard's k."""
    if standard is None:
        return np.zeros((len(series.labels), len(GROUPS), 1)), np.zeros(len(series.labels))
    require(standard, ["age"])
    rows = counts(standard.drop(columns=["metric", "lower", "upper"], errors="ignore"), "standard")
    mean = rows.values.mean(axis=1)
    rows.refuse((mean == 0) | (mean > 2), "give a death rate per person-year, above 0 and up to 2.")
    keys = [key for key in series.labels if key in standard]
    rows.once_each([*keys, "age"])
    start = rows.spans()[0]
    groups = _groups(list(standard["age"].unique()))
    codes, names = split(rows.labels, keys)
    starts = [group.start for group in groups]
    rates = np.full((len(names), len(groups), 1), np.nan)
    rates[codes, np.searchsorted(starts, start), 0] = mean
    rows.refuse(
        np.isnan(rates).any(axis=(1, 2))[codes], "this series lacks an age that others have."
    )
    tables = Draws(names, np.arange(len(names))[:, None], "standard")
    female = _female(
        tables if "sex" in keys else rows.where(np.unique(codes, return_index=True)[1])
    )
    child, adult = (
        dying(rates[:, part], groups[part], female)
        for part in (slice(starts.index(5)), slice(starts.index(15), starts.index(60)))
    )
    departure = np.zeros((len(names), len(GROUPS), 1))
    holder = np.searchsorted(starts, _STARTS, side="right") - 1
    for _ in range(100):  # the open group needs several steps, and the others one
        fitted, k = schedule(child, adult, female, departure, groups)
        miss = np.log(rates / fitted)
        if not (unfit := ~(np.abs(miss) < 1e-9).all(axis=(1, 2))).any():
            break
        departure += miss[:, holder]
    rows.refuse(unfit[codes], "these rates do not make a life table. Check their units and ages.")
    mine = Draws(series.labels, series.values[:, :1], series.name).lookup(tables, keys)[:, 0]
    return departure[mine], k[mine, 0]


def _doubt(year: np.ndarray, spread: float, draws: int, random: np.random.Generator) -> np.ndarray:
    """One location's departures, as series × age × draw. Their exponentials have the mean 1."""
    years, index = np.unique(year, return_inverse=True)
    time, age = (
        np.linalg.cholesky(np.exp(-np.abs(at[:, None] - at) / length))
        for at, length in ((years, _TIME_LENGTH), (_STARTS, _AGE_LENGTH))
    )
    normal = np.tensordot(time, age @ random.standard_normal((len(years), len(age), draws)), 1)
    sd = spread * _WIDER[:, None]
    return (sd * normal - sd**2 / 2)[index]
