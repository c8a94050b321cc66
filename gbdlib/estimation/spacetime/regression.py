"""Smooth noisy, gappy observations over locations, years and ages."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from gbdlib.burden.draws import bounds, summary
from gbdlib.burden.frames import Draws, labels_of, pack
from gbdlib.errors import InputError
from gbdlib.estimation.spacetime.chance import Chance
from gbdlib.estimation.spacetime.covariance import NEED_AGES, PRIORS, fit_kernel
from gbdlib.estimation.spacetime.field import Field, Model, sex_correlation
from gbdlib.estimation.spacetime.grid import (
    FOLDS,
    LABELS,
    Grid,
    check_identified,
    folds,
    locate,
    make_grid,
    seeds,
)
from gbdlib.methods.series import numeric, require, split

VALIDATION_DRAWS = 400
# Once this many location-years have been held out, further folds add little but time.
_ENOUGH_HELD_OUT = 500


@dataclass(frozen=True)
class SpaceTimeFit:
    """`draws` has a row for each location, year, sex and age.

    `fit` has each row of the data: `observed`, the regression's `prior`, and the estimate `val`
    with `lower` and `upper`. `validation` has the `rmse`, on the log or logit scale, and the
    `coverage` of 95% prediction intervals, for each `model` on held-out location-years.
    `parameters` has the kernel for each sex.
    """

    draws: pd.DataFrame
    fit: pd.DataFrame
    validation: pd.DataFrame
    parameters: pd.DataFrame


def st_gpr(
    data: pd.DataFrame,
    covariates: pd.DataFrame,
    *,
    scale: str = "log",
    parents: Mapping[int, int] | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> SpaceTimeFit:
    """Space-time Gaussian process regression of one quantity, in the units of its `val`.

    `data` has `year`, `val`, `se` or `lower` and `upper`, and any of `location_id`, `location`,
    `sex` and `age`. `covariates` has a row for each location and year to estimate, by sex and age
    or not. Each of its other columns is a covariate. For each sex, on the "log" or "logit" scale,

        value = age intercept + covariates · β + Σ u(ancestor) + u(location) + error.

    The first two terms are the prior. Each u is a Gaussian process over years and ages, Matérn 3/2
    in time and exponential across age groups. Those of the world, super-region and region smooth
    the residuals over the hierarchy, and the location's own follows its data. The error has the
    given sampling variance plus an estimated non-sampling one, which the draws leave out. Draws
    are joint over locations, years, sexes and ages, and carry the doubt about the variances.
    `parents` gives the `location_id` of the country for each place outside GBD's hierarchy.

    After Foreman and others, Popul Health Metr 2012; 10: 1. IHME smooths with fixed weights, and
    here the variances are estimated, by restricted maximum likelihood: the numbers will differ.

    >>> years = pd.DataFrame({"year": range(2000, 2011)})
    >>> data = years[::2].assign(val=[80, 73, 65, 59, 54, 48], se=1.0)
    >>> fit = st_gpr(data, years).draws.set_index("year").mean(axis=1)
    >>> fit[[2003, 2007]].round().tolist()
    [69.0, 56.0]
    """
    observed, values, variance = _transform(data, scale)
    entropy = seeds(values, draws, seed)
    require(covariates, ["year"])
    labels = covariates[[key for key in LABELS if key in covariates]]
    missing = [key for key in ("sex", "age") if key in data and key not in covariates]
    if missing:
        groups = split(data, missing)[1]
        index = labels.index.repeat(len(groups))
        labels = labels.merge(groups, how="cross").set_axis(index)
    if not len(labels):
        raise InputError("the covariates have no rows. Give one for each location and year.")
    grid = make_grid(labels, covariates, "covariates", parents)
    rows = locate(observed, grid)
    sexes = [np.flatnonzero(grid.sex == sex) for sex in range(grid.sex.max() + 1)]
    for sex, targets in enumerate(sexes):
        check_identified(grid, rows[grid.sex[rows] == sex], targets, spare=5)
    correlation = sex_correlation(grid, rows, values, variance)
    result, prior, kernels = np.empty((len(labels), draws)), np.empty(len(labels)), []
    for sex, targets in enumerate(sexes):
        mine = grid.sex[rows] == sex
        kernel = fit_kernel(grid, rows[mine], values[mine], variance[mine])
        field = Field(grid, kernel, rows[mine], variance[mine], targets)
        chance = Chance(entropy, sex, correlation)
        result[targets] = field.draw(values[mine], [field.full] * draws, chance)
        plain = field.full._replace(smooth=False)
        prior[targets] = field.estimate(values[mine, None], [plain])[:, 0]
        kernels.append([*kernel.parameters, kernel.share, correlation])
    inverse = np.exp if scale == "log" else special.expit
    inverse(result, out=result)
    parameters = pd.DataFrame(kernels, columns=[*PRIORS, "level_share", "sex_correlation"])
    if grid.ages == 1:
        parameters = parameters.drop(columns=NEED_AGES)
    if len(sexes) == 1:
        parameters = parameters.drop(columns="sex_correlation")
    if "sex" in labels:
        parameters.insert(0, "sex", labels["sex"].unique())
    constant = {key: data[key].iloc[0] for key in ("measure", "metric", "cause") if key in data}
    return SpaceTimeFit(
        pack(grid.rows.labels.assign(**constant).reset_index(drop=True), result),
        observed.labels.assign(
            observed=observed.values[:, 0], prior=inverse(prior[rows]), **summary(result[rows])
        ),
        _validate(grid, rows, values, variance, seed),
        parameters,
    )


def _transform(data: pd.DataFrame, scale: str) -> tuple[Draws, np.ndarray, np.ndarray]:
    """The data, and its values and sampling variances on the model's scale."""
    if scale not in ("log", "logit"):
        raise InputError(f'scale must be "log" or "logit", not {scale!r}.')
    if not len(data):
        raise InputError("the data has no rows.")
    forward, top = (np.log, np.inf) if scale == "log" else (special.logit, 1.0)
    val = numeric(data, "val")
    se, lower, upper = (
        numeric(data, name) if name in data else np.full(len(val), np.nan)
        for name in ("se", "lower", "upper")
    )
    rows = Draws(labels_of(data).drop(columns="se", errors="ignore"), val[:, None], "data")
    rows.refuse(np.isnan(val), "the value is blank.")
    allowed = "above 0" if scale == "log" else "above 0 and below 1"
    problem = f"the {scale} scale needs a value {allowed}. Check its units, or pool it with others."
    rows.refuse((val <= 0) | (val >= top), problem)
    rows.refuse(se < 0, "the standard error is negative.")
    rows.refuse((val < lower) | (val > upper), "the value lies outside its interval.")
    rows.refuse(np.isnan(se) & np.isnan(upper - lower), 'give "se", or "lower" and "upper".')
    slope = 1 / (val * (1 - val / top))
    with np.errstate(divide="ignore", invalid="ignore"):
        width = forward(upper) - forward(lower)
    width = np.where(np.isfinite(width), width, (upper - lower) * slope)
    return rows, forward(val), np.where(np.isnan(se), width / 3.92, se * slope) ** 2


def _validate(
    grid: Grid, rows: np.ndarray, values: np.ndarray, variance: np.ndarray, seed: int
) -> pd.DataFrame:
    """Cross-validation, with the kernel estimated afresh in each fold."""
    fold = folds(grid, rows, seed)
    everything = tuple(range(len(grid.covariates)))
    models = {"prior": Model(everything, False), "ST-GPR": Model(everything, True)}
    scores: dict[str, list[np.ndarray]] = {name: [] for name in models}
    for held in range(FOLDS):
        if len(np.unique(grid.site_years(rows[(fold >= 0) & (fold < held)]))) >= _ENOUGH_HELD_OUT:
            break
        for sex in np.unique(grid.sex[rows[fold == held]]):
            train, test = ((grid.sex[rows] == sex) & each for each in (fold != held, fold == held))
            kernel = fit_kernel(grid, rows[train], values[train], variance[train])
            field = Field(grid, kernel, rows[train], variance[train], rows[test])
            chance = Chance([seed, held], sex, 0.0)
            for name, model in models.items():
                error = field.estimate(values[train, None], [model])[:, 0] - values[test]
                new = field.draw(values[train], [model] * VALIDATION_DRAWS, chance, rough=True)
                new += np.sqrt(variance[test, None]) * chance.own.standard_normal(new.shape)
                lower, upper = bounds(new)
                covered = (lower <= values[test]) & (values[test] <= upper)
                scores[name].append(np.column_stack([error**2, covered]))
    if not scores["prior"]:
        raise InputError("no sex and age has data for enough location-years to validate. Add data.")
    square, coverage = np.array([np.vstack(each).mean(axis=0) for each in scores.values()]).T
    return pd.DataFrame({"model": list(models), "rmse": np.sqrt(square), "coverage": coverage})
