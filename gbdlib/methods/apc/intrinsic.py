"""The intrinsic estimator of age, period and cohort effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from gbdlib.errors import InputError, suggestion
from gbdlib.methods.apc.batch import Fit, fit_each
from gbdlib.methods.apc.design import Z, design_of, least_squares
from gbdlib.methods.apc.lexis import Lexis
from gbdlib.methods.series import NOT_CONVERGED, UnfitError, rescaled

_DISPERSIONS = ("deviance", "pearson", "none")
_STATISTICS = ("intercept", "intercept_se", "deviance", "df", "dispersion")
_EFFECTS = {"effect": str, "start": int} | dict.fromkeys(
    ("coef", "se", "rr", "rr_lower", "rr_upper"), float
)
_RATES: dict[str, type] = {"age_start": int, "period": int, "cohort": int}
_RATES |= dict.fromkeys(("count", "person_years", "rate", "fitted"), float)
_MOST_STEPS = 100


@dataclass(frozen=True)
class IntrinsicEstimates:
    """Tidy frames, each with the series' labels.

    `effects`: `effect` ("age", "period" or "cohort"), `start`, `coef`, `se`, and `rr` = exp(coef)
    with its 95% confidence limits `rr_lower` and `rr_upper`.

    `rates`: the table that was fitted. `age_start`, `period`, `cohort`, `count`, `person_years`,
    and the `rate` and `fitted` rate, `per` people.

    `fits`: a row for every series, with the `reason` if it has no result. Otherwise the `ages` and
    `years` used; the number of `periods`, `cohorts` and `zero_cells`; what was left out, in
    `years_dropped`, `ages_without_events` and `ages_of_other_width`; and `intercept` (a log rate
    per person-year), `intercept_se`, `deviance`, `df` and `dispersion`.
    """

    effects: pd.DataFrame
    rates: pd.DataFrame
    fits: pd.DataFrame


def intrinsic_estimator(
    counts: pd.DataFrame,
    by: str | Sequence[str] = (),
    *,
    dispersion: str = "deviance",
    per: float = 100_000,
) -> IntrinsicEstimates:
    """Fit log E(count) = log(person-years) + μ + age + period + cohort, as a Poisson model.

    Each set of effects sums to zero. Of the many solutions that fit equally well, this is the one
    at right angles to the design's null vector, with the last level of each effect omitted. No
    data can test that constraint; `estimable_functions` gives what holds without it. Variances are
    multiplied by the "deviance" or the "pearson" statistic over its degrees of freedom, or by
    nothing ("none").

    `counts` has `age_start`, `year`, `val` (a count, which may be fractional) and `population`.
    `age_end` is exclusive, and inf for an open group; without it, each group ends at the next.

    - Single years are summed into five-year periods from the first year of the longest unbroken
      run. If all years are five apart, each is taken as a period already.
    - Narrower ages are summed into five-year groups. An open group from 95 counts as one. At either
      end, ages that make no five-year group (such as 75+) or that have no events are left out.
    - A cohort's `start` is its period's first year minus its first age: its central year of birth.

    Source: Yang, Fu and Land, Sociological Methodology 2004; 34: 75–110.

    >>> counts = pd.DataFrame(
    ...     {"age_start": [50, 55, 60] * 3, "year": np.repeat([2000, 2005, 2010], 3)}
    ... ).assign(val=[20, 41, 83, 18, 37, 70, 15, 33, 66], population=100_000)
    >>> intrinsic_estimator(counts).effects.query("effect == 'age'")["rr"].round(2).tolist()
    [0.54, 1.02, 1.81]
    """
    if dispersion not in _DISPERSIONS:
        raise InputError(
            f'"{dispersion}" is not a dispersion. {suggestion(dispersion, _DISPERSIONS)}'
        )
    fit = partial(_fit, dispersion=dispersion)
    fits, effects, rates = fit_each(counts, by, fit, _STATISTICS, [_EFFECTS, _RATES])
    return IntrinsicEstimates(effects, rescaled(rates, per, ["rate", "fitted"]), fits)


def _fit(table: Lexis, dispersion: str) -> Fit:
    design = design_of(table)
    count, person_years = table.count.ravel(), table.person_years.ravel()
    for cohort in table.cohorts[np.bincount(table.positions[2], count) == 0]:
        raise UnfitError(f"the cohort of {cohort} has no events")
    # Where only zeros bear on an effect, the likelihood can keep rising as it runs to infinity.
    if not count.all() and np.linalg.matrix_rank(design.cells[count > 0]) < design.cells.shape[1]:
        raise UnfitError("too many cells have no events")
    beta, root = _poisson(design.cells, count, np.log(person_years))
    rate = np.exp(design.cells @ beta)
    mean = rate * person_years
    deviance = max(0.0, 2 * special.kl_div(count, mean).sum())
    pearson = ((count - mean) ** 2 / mean).sum()
    scale = {"deviance": deviance, "pearson": pearson, "none": design.df}[dispersion] / design.df
    terms = np.vstack([design.intercept, design.age, design.period, design.cohort])
    coef, se = terms @ beta, np.sqrt(scale) * np.linalg.norm(terms @ root, axis=1)
    summary = dict(zip(_STATISTICS, (coef[0], se[0], deviance, design.df, scale), strict=True))
    coef, se = coef[1:], se[1:]
    with np.errstate(over="ignore"):
        rr, lower, upper = np.exp([coef, coef - Z * se, coef + Z * se])
    if np.isinf(upper).any():
        raise UnfitError("some cells have too few events for finite limits")
    starts = table.ages, table.periods, table.cohorts
    effect = np.repeat(["age", "period", "cohort"], [len(each) for each in starts])
    columns = effect, np.concatenate(starts), coef, se, rr, lower, upper
    effects = pd.DataFrame(dict(zip(_EFFECTS, columns, strict=True)))
    return summary, [effects, table.cells().assign(fitted=1e5 * rate)]


def _poisson(x: np.ndarray, count: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method. Starting from the counts themselves makes it blind to their scale."""
    start = np.maximum(count, count[count > 0].min() / 2)
    beta, _ = least_squares(x, np.log(start) - offset, start)
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            mean = np.exp(x @ beta + offset)
            residual = count / mean - 1
        if not np.isfinite([mean, residual]).all():
            break
        step, root = least_squares(x, residual, mean)
        largest = np.abs(x @ step).max()
        # A full step from far below a count overshoots it by many orders of magnitude.
        beta = beta + step / max(1, largest / 2)
        if largest < 1e-9:
            return beta, root
    raise UnfitError(NOT_CONVERGED)
