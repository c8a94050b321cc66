"""Projection with the Bayesian age-period-cohort model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.methods.projection import posterior, precisions
from gbdlib.methods.projection.field import Field
from gbdlib.methods.projection.panel import Panel
from gbdlib.methods.projection.results import Forecast, Projection, project
from gbdlib.methods.series import UnfitError

LEAST_YEARS = 10
_LEAST_EVENTS = 50
_WIDEST = 250  # an SD of the log rate beyond this overflows the limits
_SPREADS = ("age_sd", "period_sd", "cohort_sd", "noise_sd")


def bapc(
    counts: pd.DataFrame,
    by: str | Sequence[str] = (),
    *,
    until: int = 2046,
    future: pd.DataFrame | None = None,
    per: float = 100_000,
) -> Projection:
    """Project yearly counts, Poisson with log rate η = μ + age + period + cohort + noise.

    The three effects are second-order random walks with Gamma(1, 0.00005) precisions, and the noise
    is independent with a Gamma(1, 0.005) precision. The field has a Laplace approximation, and the
    precisions are integrated out at fixed points, so there is no seed. A rate is exp(E η) and a
    total is Σ w·exp(E η), with a delta-method SD and a 95% credible interval on the log scale. The
    interval is for the underlying rate or expected count, without Poisson noise.

    `counts` has `year`, `age_start`, `val` (the count) and `population`. It may have `age`,
    `age_end` (exclusive), and the standard `weight`, which standardised rates need. Age groups are
    equally wide, but for the last. Those at either end that never have an event stay at zero.
    `future` has `year`, `age_start` or `age`, `population`, and any labels of the series that it
    differs by; it gives projected counts.

    Rates are `per` people. `fits` has the ages modelled (`first_age`, `last_age`) and the SD of the
    shocks to each effect (`age_sd`, `period_sd`, `cohort_sd`, `noise_sd`).

    Source: Riebler and Held, Biometrical Journal 2017; 59: 531–549.

    >>> counts = pd.DataFrame(
    ...     {"year": 2000 + t, "age_start": age, "val": 100 * age * 0.98**t}
    ...     for t in range(20) for age in (50, 55, 60, 65)
    ... ).assign(population=1e6, weight=1)
    >>> totals = bapc(counts, until=2025).totals.query("metric == 'rate'")
    >>> round(totals["val"].iloc[-1]), round(575 * 0.98**25)
    (347, 347)
    """
    choices = {"first_age": str, "last_age": str} | dict.fromkeys(_SPREADS, float)
    return project(counts, by, until, future, "bapc", forecast, choices, per)


def forecast(panel: Panel, ahead: int) -> Forecast:
    panel.check(LEAST_YEARS)
    occurs = np.flatnonzero(panel.occurs)
    if len(occurs) < 3:
        raise UnfitError("under 3 age groups have events")
    if panel.events.sum() < _LEAST_EVENTS:
        raise UnfitError(f"there are under {_LEAST_EVENTS} events in all")
    if not panel.events[-5:].any():
        raise UnfitError("there are no events in the last 5 years")
    ages = slice(occurs[0], occurs[-1] + 1)
    people = panel.people[:, ages]
    field = Field(panel.events[:, ages], np.nan_to_num(people), panel.width(ages))
    modes, weights = precisions.integrate(field)
    mean, within = posterior.log_rates(field, modes, weights, ahead)
    variance = within.diagonal(axis1=1, axis2=2)
    if not ((variance > 0) & (variance < _WIDEST**2) & (mean < _WIDEST / 2)).all():
        raise UnfitError("the projection is too uncertain to compute")
    rates = np.zeros((len(mean), len(panel.starts)))
    # An inner age group with no events and no population is one where the cause cannot occur.
    rates[:, ages] = np.exp(mean) * ~np.isnan(people).any(axis=0)
    covariance = np.zeros((*rates.shape, len(panel.starts)))
    covariance[:, ages, ages] = within
    spreads = weights @ np.exp([-mode.log_precisions / 2 for mode in modes])
    choices = {"first_age": panel.names[occurs[0]], "last_age": panel.names[occurs[-1]]}
    return Forecast(rates, covariance, choices | dict(zip(_SPREADS, spreads, strict=True)))
