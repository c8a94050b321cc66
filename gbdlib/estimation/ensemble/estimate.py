"""Deaths from one cause in every location, year, sex and age."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summary
from gbdlib.burden.frames import Draws, counts, pack
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.ensemble.absence import chance_of_absence
from gbdlib.estimation.ensemble.checks import possible, warn_if_smoothed_away, warn_if_vague
from gbdlib.estimation.ensemble.components import (
    FRACTION,
    Counts,
    as_counted,
    components,
    draw,
    fit_kernels,
)
from gbdlib.estimation.ensemble.ranking import mixture, rank, validate
from gbdlib.estimation.spacetime.grid import (
    LABELS,
    check_identified,
    folds,
    locate,
    make_grid,
    seeds,
    shared_keys,
)
from gbdlib.methods.series import numeric, require

_MOST_COVARIATES = 5
# The location-years needed beyond one for each covariate.
_SPARE = 6


@dataclass(frozen=True)
class CauseEnsemble:
    """`draws` has the deaths for each row of the population.

    `fit` has each row of the data: `observed`, and the estimate `val` with `lower` and `upper`.
    `models` has each component's cross-validated `rmse` and `trend` error, `rank` and `weight`,
    which `psi` sets. `validation` has the `rmse` of ln(deaths + ½) and the `coverage` of 95%
    prediction intervals on the test set, by age and for a location-year's total. Both are empty
    if nothing was modelled.
    """

    draws: pd.DataFrame
    fit: pd.DataFrame
    validation: pd.DataFrame
    models: pd.DataFrame
    psi: float


def cause_ensemble(
    deaths: pd.DataFrame,
    population: pd.DataFrame,
    covariates: pd.DataFrame,
    envelope: pd.DataFrame,
    *,
    parents: Mapping[int, int] | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> CauseEnsemble:
    """An ensemble of models for the deaths from one cause, in the manner of CODEm.

    `deaths` and `population` have numbers, `val`, by `year` and any of location, `sex` and `age`.
    `envelope` has all-cause deaths, as values or draws, for each row of the population.
    `covariates` and `parents` are as for `st_gpr`. A row absent from `deaths` is unknown, not zero.
    Where deaths were scaled up from a count, a column `completeness` has the share counted.

    A sex and age with no death anywhere stays zero. So do the years before the cause appeared, and
    a location's runs of zeros, if they are too many for chance. A gap near those is zero in some
    draws. Too few records for a model are used as they are, if they leave no gap.

    Deaths are Poisson. The log rate and the logit fraction of the envelope are each modelled on
    every set of the covariates, with and without the smoothing of `st_gpr`. A fifth of the
    location-years is set aside as the test set. Cross-validation on the rest ranks the models by
    their errors in level and in annual change, and picks ψ for the weights ψ^(−rank). The models
    are then refitted to all the data, and each gives its weight's share of the draws. Recorded
    rows follow their records but for Poisson noise, so a shock stays where it fell. In a gap, no
    draw exceeds the envelope.

    After Foreman and others, Popul Health Metr 2012; 10: 1. It will not give IHME's numbers.

    >>> people = pd.DataFrame({"year": range(2000, 2012), "val": 1e6})
    >>> deaths = people.assign(val=1000 * 0.97 ** np.arange(12)).query("year != 2005")
    >>> years = people[["year"]].assign(time=np.arange(12))
    >>> result = cause_ensemble(deaths, people, years, people.assign(val=8000))
    >>> round(result.draws.set_index("year").loc[2005].mean()), round(1000 * 0.97**5)
    (859, 859)
    """
    require(deaths, ["val"])
    observed = counts(deaths.filter([*LABELS, "measure", "metric", "cause", "val"]), "deaths")
    people, totals = counts(population, "population"), counts(envelope, "envelope")
    for each in (observed, people):
        if not len(each.labels):
            raise InputError(f"there are no rows in the {each.name}.")
    entropy = seeds(observed.values, draws, seed)
    if totals.values.shape[1] not in (1, draws):
        count = totals.values.shape[1]
        raise InputError(f"the envelope has {count:,} draws, not {draws:,}. Pass draws={count}.")
    grid = make_grid(people.labels, covariates, "population", parents)
    if len(grid.covariates) > _MOST_COVARIATES:
        raise InputError(
            f"there are {len(grid.covariates)} covariates ({first_few(grid.covariates)}), and each "
            f"set of them is fitted. Keep {_MOST_COVARIATES} at most."
        )
    keys = shared_keys(people.labels, people.labels)
    require(totals.labels, [key for key in keys if key in LABELS[2:]])
    ceiling = Draws(people.labels, people.values[:, :1], people.name).lookup(
        totals, shared_keys(people.labels, totals.labels)
    )
    rows = locate(observed, grid)
    counted = numeric(deaths, "completeness") if "completeness" in deaths else np.ones(len(rows))
    observed.refuse(~((counted > 0) & (counted <= 1)), "completeness must be above 0, up to 1.")
    means = (each.mean(axis=1) for each in (people.values, ceiling))
    data = Counts(grid, next(means), next(means), rows, observed.values[:, 0], counted)
    targets, absent = possible(data, observed), chance_of_absence(data)
    targets = targets[absent[targets] < 1]
    # In the grid's order, so that the order of the deaths changes no estimate.
    data = data.where(rows.argsort()[np.isin(np.sort(rows), targets)])
    if (absent == 1).any():
        data = _without_constants(data)
    result, random = np.zeros((len(grid.place), draws)), np.random.default_rng(entropy)
    have = min(len(np.unique(grid.site_years(own.rows))) for _, own in data.by_sex())
    need, gaps = _SPARE + len(data.grid.covariates), np.setdiff1d(targets, data.rows)
    few = f"a model needs {need} recorded location-years with this cause, and it has {have}."
    if have < need and len(gaps) and (absent == 1).any():
        raise InputError(
            f"{few} So {grid.rows.place(gaps[0])} cannot be estimated. Leave the years that have "
            "no records out of the population, or map these codes to a wider cause."
        )
    if have < need and not len(gaps):
        warnings.warn(f"{few} Its deaths are used as recorded.", InputWarning, stacklevel=2)
        result[targets] = as_counted(data.deaths, data.counted, draws, random)
        validation, table, psi = pd.DataFrame(), pd.DataFrame(), np.nan
    else:
        result[targets], validation, table, psi = _fit(data, targets, ceiling, draws, entropy)
        result[random.random((len(grid.lines), draws))[grid.place] < absent[:, None]] = 0
    warn_if_vague(grid, result)
    warn_if_smoothed_away(observed, grid.site_years(rows), result.mean(axis=1)[rows])
    constant = {key: deaths[key].iloc[0] for key in ("measure", "metric", "cause") if key in deaths}
    return CauseEnsemble(
        pack(grid.rows.labels.assign(**constant).reset_index(drop=True), result),
        observed.labels.assign(observed=observed.values[:, 0], **summary(result[rows])),
        validation,
        table,
        psi,
    )


def _without_constants(data: Counts) -> Counts:
    """A covariate such as time says nothing about a cause that occurs in one year alone."""
    grid = data.grid
    varies = np.ptp(grid.rows.values[data.rows], axis=0) > 0
    rows = replace(grid.rows, values=grid.rows.values[:, varies])
    names = [name for name, kept in zip(grid.covariates, varies, strict=True) if kept]
    return replace(data, grid=replace(grid, rows=rows, covariates=names))


def _fit(
    data: Counts, targets: np.ndarray, ceiling: np.ndarray, draws: int, entropy: list[int]
) -> tuple[np.ndarray, pd.DataFrame, pd.DataFrame, float]:
    """Draws at the targets, the validation, the models in order of rank, and ψ."""
    grid, seed = data.grid, entropy[0]
    for sex in np.unique(grid.sex[targets]):
        mine, wanted = (each[grid.sex[each] == sex] for each in (data.rows, targets))
        check_identified(grid, mine, wanted, spare=_SPARE)
    fold = folds(grid, data.rows, seed)
    if not (fold == 0).any():
        raise InputError("no sex and age has data for enough location-years to validate. Add data.")
    train, models = data.where(fold != 0), components(len(grid.covariates))
    kernels = fit_kernels(train)
    table, psi = rank(train, fold[fold != 0], kernels, models)
    validation = validate(train, data.where(fold == 0), kernels, models, table, seed)
    chosen = mixture(models, table["weight"].to_numpy(), draws)
    # Shuffled, or draw 0 of every cause would come from the same kind of model.
    chosen = [chosen[each] for each in np.random.default_rng([*entropy, 9]).permutation(draws)]
    result = draw(data, fit_kernels(data), [chosen], targets, entropy)[0]
    gaps = ~np.isin(targets, data.rows)
    most, fractions = ceiling[targets[gaps]], [each.response == FRACTION for each in chosen]
    doubt = np.where(fractions, most / most.mean(axis=1, keepdims=True), 1)
    result[gaps] = np.minimum(result[gaps] * doubt, most)
    return result, validation, table.sort_values("rank", ignore_index=True), psi
