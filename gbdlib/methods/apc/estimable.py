"""What an age-period-cohort model says whichever constraint identifies it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from gbdlib.methods.apc.batch import Fit, fit_each
from gbdlib.methods.apc.design import Design, Z, design_of, least_squares
from gbdlib.methods.apc.lexis import WIDTH, Lexis
from gbdlib.methods.series import UnfitError, rescaled

_STATISTICS = (
    "reference_age",
    "reference_period",
    "reference_cohort",
    "intercept",
    "intercept_se",
    "df",
    "dispersion",
)
_ESTIMATES = {"function": str, "start": float, "val": float, "lower": float, "upper": float}
_TESTS = {"hypothesis": str, "chi_square": float, "df": int, "p_value": float}
_ZERO = 0.1
_RATES = ("longitudinal_age", "cross_sectional_age", "temporal_trend")
_UNITS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "percent": lambda log: 100 * np.expm1(log),
    "rate": lambda log: 1e5 * np.exp(log),
    "ratio": np.exp,
    "log": lambda log: log,
}


@dataclass(frozen=True)
class EstimableFunctions:
    """Tidy frames, each with the series' labels.

    `estimates`: `function`, `start` (the age, period or cohort, where there is one), `val`, and the
    95% confidence limits `lower` and `upper`.

    | `function` | Unit |
    |---|---|
    | `net_drift`, `local_drift` | Percent a year |
    | `longitudinal_age_trend`, `cross_sectional_age_trend` | Percent a year of age |
    | `longitudinal_age`, in the reference cohort | Rate, `per` people |
    | `cross_sectional_age`, in the reference period | Rate, `per` people |
    | `temporal_trend`, at the reference age | Rate, `per` people |
    | `period_rr`, `cohort_rr` | Ratio to the reference |
    | `age_deviation`, `period_deviation`, `cohort_deviation` | Log rate ratio |

    `tests`: Wald tests, as `hypothesis`, `chi_square`, `df` and `p_value`.

    `fits`: a row for every series, with its `reason` or what was used, as `intrinsic_estimator`
    gives them; `reference_age`, `reference_period` and `reference_cohort`; and `intercept`,
    `intercept_se`, `df` and `dispersion`.
    """

    estimates: pd.DataFrame
    tests: pd.DataFrame
    fits: pd.DataFrame


def estimable_functions(
    counts: pd.DataFrame, by: str | Sequence[str] = (), *, per: float = 100_000
) -> EstimableFunctions:
    """The drifts, curves, rate ratios and Wald tests of the US National Cancer Institute's tool.

    log rate = μ + (α + π)(a − a₀) + (π + κ)(c − c₀) + age, period and cohort deviations,

    where α, π and κ are the linear trends in age a, period and cohort c, of which only these sums
    can be known. The net drift is 100(exp(π + κ) − 1). A local drift adds the slope of the cohort
    deviations over the cohorts seen at that age. The references are the middle age and period, or
    the lower of two, and their cohort.

    As in the tool, the fit is least squares on log rates, weighted by the counts; a zero counts as
    0.1; and variances are multiplied by the dispersion where that is above 1. `counts` is read as
    `intrinsic_estimator` reads it.

    Source: Rosenberg, Check and Anderson, Cancer Epidemiol Biomarkers Prev 2014; 23: 2296–302.

    >>> counts = pd.DataFrame(
    ...     [(age, year, age * 0.98 ** (year - 2000)) for age in (50, 55, 60)
    ...      for year in range(2000, 2017)], columns=["age_start", "year", "val"]
    ... ).assign(population=100_000)
    >>> result = estimable_functions(counts)
    >>> result.estimates.query("function == 'net_drift'")["val"].round(6).item()
    -2.0
    >>> result.fits.loc[0, ["years", "years_dropped"]].tolist()
    ['2000–2014', '2015–2016']
    """
    fits, estimates, tests = fit_each(counts, by, _fit, _STATISTICS, [_ESTIMATES, _TESTS])
    is_rate = estimates["function"].isin(_RATES)
    estimates = rescaled(estimates, per, ["val", "lower", "upper"], is_rate)
    whole = dict.fromkeys([*_STATISTICS[:3], "df"], "Int64")
    return EstimableFunctions(estimates.astype({"start": "Int64"}), tests, fits.astype(whole))


def _fit(table: Lexis) -> Fit:
    count = table.count.ravel()
    if not count.all() and count[count > 0].min() < _ZERO:
        raise UnfitError(f"a zero would count as {_ZERO}, which is more than other counts")
    count = np.where(count == 0, _ZERO, count)
    design = design_of(table)
    log_rate = np.log(count / table.person_years.ravel())
    beta, root = least_squares(design.cells, log_rate, count)
    dispersion = max(1.0, count @ (log_rate - design.cells @ beta) ** 2 / design.df)
    root = root * np.sqrt(dispersion)

    i, j = (len(table.ages) - 1) // 2, (len(table.periods) - 1) // 2
    k = j - i + len(table.ages) - 1
    intercept, functions = _functions(table, design, i, j, k)
    estimates = []
    for name, (unit, starts, contrast) in functions.items():
        log, margin = contrast @ beta, Z * np.linalg.norm(contrast @ root, axis=1)
        with np.errstate(over="ignore"):
            values = _UNITS[unit](np.array([log, log - margin, log + margin]))
        if np.isinf(values).any():
            raise UnfitError("some cells have too few events for finite limits")
        estimates += [(name, *row) for row in zip(starts, *values, strict=True)]

    of = {name: contrast for name, (_, _, contrast) in functions.items()}
    hypotheses = {
        "Net drift = 0": of["net_drift"],
        "All age deviations = 0": of["age_deviation"],
        "All period deviations = 0": of["period_deviation"],
        "All cohort deviations = 0": of["cohort_deviation"],
        "All period rate ratios = 1": of["period_rr"],
        "All cohort rate ratios = 1": of["cohort_rr"],
        "All local drifts = net drift": of["local_drift"] - of["net_drift"],
    }
    tests = [(name, *_wald(contrast, beta, root)) for name, contrast in hypotheses.items()]
    references = table.ages[i], table.periods[j], table.cohorts[k]
    summary = *references, intercept @ beta, linalg.norm(intercept @ root), design.df, dispersion
    return dict(zip(_STATISTICS, summary, strict=True)), [
        pd.DataFrame(estimates, columns=list(_ESTIMATES)),
        pd.DataFrame(tests, columns=list(_TESTS)),
    ]


def _functions(
    table: Lexis, design: Design, i: int, j: int, k: int
) -> tuple[np.ndarray, dict[str, tuple[str, np.ndarray, np.ndarray]]]:
    """The intercept and each function's unit, levels and contrast, around the cell (i, j, k)."""
    ages, periods, cohorts = table.ages, table.periods, table.cohorts
    a, p, c = ages - ages[i], periods - periods[j], cohorts - cohorts[k]
    # A cohort's weight in its trend is the number of cells that it has.
    seen = np.bincount(table.positions[2])
    age_slope, age = _detrend(design.age, a, np.ones(len(a)))
    period_slope, period = _detrend(design.period, p, np.ones(len(p)))
    cohort_slope, cohort = _detrend(design.cohort, c, seen)
    intercept = design.cells[i * len(p) + j] - age[i] - period[j] - cohort[k]
    drift = period_slope + cohort_slope
    along, across = age_slope + period_slope, age_slope - cohort_slope
    time = WIDTH * (np.arange(len(p)) - (len(p) - 1) / 2)
    windows = np.array([cohort[first : first + len(p)] for first in reversed(range(len(a)))])
    by_period, by_cohort = np.outer(p, drift) + period, np.outer(c, drift) + cohort
    single = np.array([np.nan])
    return intercept, {
        "net_drift": ("percent", single, drift[None]),
        "local_drift": ("percent", ages, drift + time @ windows / (time @ time)),
        "longitudinal_age_trend": ("percent", single, along[None]),
        "cross_sectional_age_trend": ("percent", single, across[None]),
        "longitudinal_age": ("rate", ages, intercept + np.outer(a, along) + age + cohort[k]),
        "cross_sectional_age": ("rate", ages, intercept + np.outer(a, across) + age + period[j]),
        "temporal_trend": ("rate", periods, intercept + by_period + age[i]),
        "period_rr": ("ratio", periods, by_period - by_period[j]),
        "cohort_rr": ("ratio", cohorts, by_cohort - by_cohort[k]),
        "age_deviation": ("log", ages, age),
        "period_deviation": ("log", periods, period),
        "cohort_deviation": ("log", cohorts, cohort),
    }


def _detrend(
    effect: np.ndarray, level: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An effect's least-squares slope, and its deviations from that line."""
    level = level - np.average(level, weights=weights)
    slope = (weights * level) @ effect / (weights @ level**2)
    return slope, effect - np.average(effect, axis=0, weights=weights) - np.outer(level, slope)


def _wald(contrast: np.ndarray, beta: np.ndarray, root: np.ndarray) -> tuple[float, int, float]:
    # The rank comes from the contrast alone, so that very unequal counts cannot change it.
    basis = linalg.orth(contrast.T, rcond=1e-10).T
    r = np.linalg.qr((basis @ root).T, mode="r")
    z = linalg.solve_triangular(r, basis @ beta, trans="T")
    return z @ z, len(basis), special.chdtrc(len(basis), z @ z)
