"""Projection with the Nordpred model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kl_div

from gbdlib.errors import InputError
from gbdlib.methods.projection.panel import Panel, whole_number
from gbdlib.methods.projection.results import Forecast, Projection, project
from gbdlib.methods.series import NOT_CONVERGED, UnfitError

_DRIFT_KEPT = (1, 0.75, 0.5, 0.25)  # the last holds from then on
_LEAST_EVENTS = 5
_MOST_STEPS = 100
_CHOICES = {"first_age": str, "last_age": str, "periods": "Int64", "trend": str}


def nordpred(
    counts: pd.DataFrame,
    by: str | Sequence[str] = (),
    *,
    until: int = 2046,
    future: pd.DataFrame | None = None,
    from_ages: tuple[float, float] | None = None,
    periods: int | None = None,
    trend: str = "auto",
    link: str = "power5",
    per: float = 100_000,
) -> Projection:
    """Project yearly counts, Poisson with rate = (age + drift × period + period + cohort)⁵.

    `counts` and `future` are as for `bapc`, in five-year age groups. Years are summed into
    five-year periods that end with the last. The drift is cut by 0, ¼, ½ and then ¾ in each period
    to come, and new cohorts take the youngest one's effect. Yearly rates, `per` people, lie on
    straight lines between the periods' middle years. The method gives no interval.

    The model is fitted from the first of `from_ages` and used from the second. By default it covers
    the run of age groups with at least 5 events in every period. Other ages keep the mean rate of
    the last two periods. `periods` defaults to the most, from 6 down to 4, that pass a test of fit
    at 1%. `trend` is the "average" drift or the "recent" one of the last two periods; "auto" takes
    the recent if the trend is curved at 5%. `link` is "power5" or "log". `fits` has what was used,
    with `fit_p_value` and `curvature_p_value`.

    Source: Møller and others, Statistics in Medicine 2003; 22: 2751–2766.

    >>> counts = pd.DataFrame(
    ...     {"year": 2000 + t, "age_start": age, "val": 100 * age * 0.98**t}
    ...     for t in range(20) for age in (50, 55, 60, 65)
    ... ).assign(population=1e6, weight=1)
    >>> totals = nordpred(counts, until=2022, link="log").totals
    >>> round(totals["val"].iloc[-1]), round(575 * 0.98**22)
    (369, 369)
    """
    if trend not in ("auto", "recent", "average"):
        raise InputError(f'trend must be "auto", "recent" or "average", not {trend!r}.')
    if link not in ("power5", "log"):
        raise InputError(f'link must be "power5" or "log", not {link!r}.')
    if periods is not None:
        whole_number("periods", periods, 3)
    if from_ages is not None and (np.shape(from_ages) != (2,) or from_ages[0] > from_ages[1]):
        raise InputError(f"from_ages must be two ages in order, like (20, 25), not {from_ages!r}.")
    fit = partial(forecast, from_ages=from_ages, periods=periods, trend=trend, link=link)
    choices = _CHOICES | {"fit_p_value": float, "curvature_p_value": float}
    return project(counts, by, until, future, "nordpred", fit, choices, per)


def forecast(
    panel: Panel,
    ahead: int,
    from_ages: tuple[float, float] | None = None,
    periods: int | None = None,
    trend: str = "auto",
    link: str = "power5",
) -> Forecast:
    most = periods or min(len(panel.years) // 5, 6)
    panel.check(5 * max(most, 3))
    events, people = (
        table[-5 * most :].reshape(most, 5, -1).sum(axis=1)
        for table in (panel.events, panel.people)
    )
    first, used, stop = _ages(panel, events, from_ages)
    if panel.width(slice(first, stop)) != 5:
        raise UnfitError("the age groups are not five years wide")
    for number in range(most, min(most, periods or 4) - 1, -1):
        base = events[-number:, first:stop], people[-number:, first:stop]
        model = _age_period_cohort(*base, "power5")
        if model.p_value >= 0.01:
            break
    if link != "power5":
        model = _age_period_cohort(*base, link)
    curvature = _curvature(*base)
    if trend == "auto":
        trend = "recent" if curvature < 0.05 else "average"

    steps = (ahead + 6) // 5
    observed = np.divide(events, people, out=np.zeros_like(events), where=events > 0)
    middles = np.vstack([observed[-1], np.tile(observed[-2:].mean(axis=0), (steps, 1))])
    middles[1:, used:stop] = _rate(model.continued(steps, used - first, trend == "recent"), link)
    rates = np.full((len(panel.years) + ahead, len(panel.starts)), np.nan)
    knots, years = 5 * np.arange(steps + 1) - 2, np.arange(1, ahead + 1)
    rates[-ahead:] = np.transpose([np.interp(years, knots, each) for each in middles.T])
    made = zip(_CHOICES, (panel.names[used], panel.names[stop - 1], number, trend), strict=True)
    tests = {"fit_p_value": model.p_value, "curvature_p_value": curvature}
    return Forecast(rates, None, dict(made) | tests)


def _ages(
    panel: Panel, events: np.ndarray, from_ages: tuple[float, float] | None
) -> tuple[int, int, int]:
    """The first age group fitted, the first projected by the model, and one past the last."""
    if from_ages is not None:
        first, used = map(int, np.searchsorted(panel.starts, from_ages))
        stop = int(np.flatnonzero(panel.occurs)[-1]) + 1
        if stop - first < 3 or used >= stop:
            raise UnfitError("too few age groups from the ages given have events")
        return first, used, stop
    enough = (events >= _LEAST_EVENTS).all(axis=0)
    runs = np.flatnonzero(np.diff(enough, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in runs:
        # Otherwise the result would be mostly a constant rate under the model's name.
        if stop - first >= 3 and events[-2:, first:stop].sum() > events[-2:].sum() / 2:
            return first, first, stop
    raise UnfitError(f"too few age groups have {_LEAST_EVENTS} events in every five-year period")


@dataclass(frozen=True)
class _Model:
    """The first and last period and cohort effects are zero, and the drift counts from the last
    period. Cohorts run from the oldest."""

    age: np.ndarray
    drift: float
    period: np.ndarray
    cohort: np.ndarray
    p_value: float

    def continued(self, steps: int, skipped: int, recent: bool) -> np.ndarray:
        """The predictor by future period and age, without the `skipped` youngest ages."""
        kept = np.cumsum([_DRIFT_KEPT[min(step, len(_DRIFT_KEPT) - 1)] for step in range(steps)])
        slope = self.drift - recent * self.period[-2]
        age = np.arange(skipped, len(self.age))
        born = len(self.cohort) + np.arange(steps)[:, None] - age
        cohort = self.cohort[np.minimum(born, len(self.cohort) - 1 - skipped)]
        return self.age[age] + slope * kept[:, None] + cohort


def _columns(shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Design columns for age, drift, and the inner periods and cohorts."""
    periods, ages = shape
    period, age = np.indices(shape).reshape(2, -1)
    cohort = np.eye(periods + ages - 1)[ages - 1 - age + period]
    drift = period[:, None] - (periods - 1.0)
    return np.eye(ages)[age], drift, np.eye(periods)[period, 1:-1], cohort[:, 1:-1]


def _age_period_cohort(events: np.ndarray, people: np.ndarray, link: str) -> _Model:
    columns = _columns(events.shape)
    coefficients, deviance = _poisson(np.hstack(columns), events, people, link)
    cuts = np.cumsum([part.shape[1] for part in columns])[:-1]
    age, drift, period, cohort = np.split(coefficients, cuts)
    p_value = chdtrc(events.size - len(coefficients), deviance)
    return _Model(age, drift[0], np.pad(period, 1), np.pad(cohort, 1), p_value)


def _curvature(events: np.ndarray, people: np.ndarray) -> float:
    """The p-value for a squared period term in the log-linear age-drift-cohort model."""
    age, drift, _, cohort = _columns(events.shape)
    straight = _poisson(np.hstack([age, drift, cohort]), events, people, "log")[1]
    curved = _poisson(np.hstack([age, drift, drift**2, cohort]), events, people, "log")[1]
    return chdtrc(1, max(straight - curved, 0))


def _rate(predictor: np.ndarray, link: str) -> np.ndarray:
    return np.exp(predictor) if link == "log" else np.maximum(predictor, 0) ** 5


def _poisson(
    design: np.ndarray, events: np.ndarray, people: np.ndarray, link: str
) -> tuple[np.ndarray, float]:
    """Coefficients and deviance, by iteratively reweighted least squares."""
    events, people = events.ravel(), people.ravel()
    if not (people > 0).all():
        raise UnfitError("an age group in the model has no population")
    start = (events + 0.1) / people
    predictor = np.log(start) if link == "log" else start**0.2
    for _ in range(_MOST_STEPS):
        expected = people * _rate(predictor, link)
        if not (expected > 1e-12).all():
            break
        slope = expected if link == "log" else 5 * expected / predictor
        root, working = slope / np.sqrt(expected), predictor + (events - expected) / slope
        coefficients = np.linalg.lstsq(design * root[:, None], working * root)[0]
        predictor = design @ coefficients
        if np.allclose(people * _rate(predictor, link), expected, rtol=1e-9, atol=0):
            return coefficients, max(2 * kl_div(events, expected).sum(), 0)
    raise UnfitError(NOT_CONVERGED)
