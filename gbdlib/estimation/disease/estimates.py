"""Fit, check, draw and validate: what the two models share."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.burden.draws import bounds
from gbdlib.burden.frames import pack
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.disease import checks
from gbdlib.estimation.disease.fitting import PRIORS, Problem
from gbdlib.estimation.disease.flows import Compartments, Single
from gbdlib.estimation.disease.posterior import sample
from gbdlib.estimation.disease.surface import Surface
from gbdlib.estimation.disease.tables import check_even_ages, covariates_for, in_series
from gbdlib.estimation.measurements import (
    Measured,
    beside,
    check_choice,
    check_draws,
    link,
    scores,
    unlink,
)
from gbdlib.estimation.people import People
from gbdlib.methods.series import check_whole_numbers

_HELD_OUT_DRAWS = 200


@dataclass(frozen=True)
class DiseaseFit:
    """`draws` is by `measure`, `location_id`, `location`, `year`, `sex` and `age`.

    `fitted` is each row of the data, with `val` and `se`, beside `fitted`, `fitted_lower` and
    `fitted_upper`. `variation` has each estimated `sd`, on the log or logit scale, by `measure`,
    `source` and `depth` in the hierarchy. `validation` scores held-out studies for each measure:
    `rmse` is in the data's units, and `coverage` is that of the 95% interval for a new study's
    row. It has no rows for a measure with fewer than three studies.

    `agreement` has each `measure`'s `observed` and `fitted` means, weighted by sample size, with
    their `ratio` and whether they `conflict`: in all, and for one `year`, `age` or `location` where
    that is not blank. `series` marks a measure that has one source. `effects` has the change in
    each log rate or logit for one unit of each `covariate`.
    """

    draws: pd.DataFrame
    fitted: pd.DataFrame
    variation: pd.DataFrame
    validation: pd.DataFrame
    agreement: pd.DataFrame
    effects: pd.DataFrame


def estimate(
    read: Measured,
    data: pd.DataFrame,
    wanted: pd.DataFrame,
    model: Single | Compartments,
    population: pd.DataFrame | None,
    covariates: pd.DataFrame | None,
    parents: Mapping[int, int] | None,
    priors: Mapping[str, float] | None,
    folds: int,
    draws: int,
    seed: int,
) -> DiseaseFit:
    check_draws(draws, seed)
    check_whole_numbers(folds=folds)
    if folds == 1:
        raise InputError("folds must be 2 or more, or 0 for no validation.")
    for name, sd in (priors or {}).items():
        check_choice("a key of priors", name, list(PRIORS))
        if not 0 < sd < np.inf:
            raise InputError(f'the prior "{name}" is {sd!r}. Give a standard deviation above 0.')
    guesses = PRIORS | dict(priors or {})
    checks.check_cases(data, model)
    if population is None:
        check_even_ages(pd.concat([data, wanted]))
    people = None if population is None else People(population)
    for row in wanted.drop_duplicates("location_id").to_dict("records"):
        if people and people.lacks(row):
            raise InputError(f"{row['place']}: the population has no rows for that location.")
    data = data.assign(series=in_series(data, people))
    if covariates is not None:
        covariates = covariates_for(pd.concat([data, wanted]), covariates)
    # One curve says nothing of the ages before its onset, and need not reach them.
    solved = (wanted["end"] > model.onset).to_numpy() | isinstance(model, Compartments)
    if not solved.any():
        raise InputError(f"ages: all are before the onset at {model.onset:g}.")
    surface = Surface(data, wanted[solved], model, covariates, parents)
    problem = Problem(data, surface.groups(data, people), guesses)
    groups = surface.groups(wanted[solved], people)
    state = problem.fit()
    checks.check_fit(problem, state)
    coefficients = sample(problem, state, draws, np.random.default_rng(seed))
    values = np.zeros((len(wanted), draws))
    values[solved] = groups.values(coefficients, problem.level)
    kept = checks.estimable(wanted, values, model.onset)
    for sex in sorted(set(wanted["sex"]) - set(data["sex"])):
        if len(set(data["sex"])) == 1:
            message = (
                f'the data are all for sex "{data["sex"].iloc[0]}", so "{sex}" rests on the prior.'
            )
            warnings.warn(message, InputWarning, stacklevel=3)
    labels = wanted.drop(columns=["start", "end", "place"])
    if "cause" in read.rows.labels:
        labels["cause"] = read.rows.labels["cause"].iloc[0]
    variation = pd.DataFrame(list(problem.names), columns=["measure", "source", "depth"])
    fitted = beside(problem.groups.values(coefficients, problem.level))
    return DiseaseFit(
        pack(labels[kept].reset_index(drop=True), values[kept]),
        read.rows.labels.assign(val=read.val, se=read.se).iloc[data.index].assign(**fitted),
        variation.assign(sd=state.sd)[~problem.fixed].reset_index(drop=True),
        _held_out(problem, guesses, folds, np.random.default_rng([seed, 1])),
        checks.agreement(problem, fitted["fitted"]),
        _effects(surface, coefficients[0], covariates),
    )


def _effects(surface: Surface, root: np.ndarray, covariates: pd.DataFrame | None) -> pd.DataFrame:
    spread = pd.Series(dtype=float) if covariates is None else covariates.std()
    curves = surface.model.curves
    values = root[np.tile(np.array(surface.blocks) == "covariate", len(curves))]
    values = values / np.tile(spread, len(curves))[:, None]
    labels = pd.MultiIndex.from_product([curves, spread.index], names=["measure", "covariate"])
    lower, upper = bounds(values) if len(values) else ([], [])
    return labels.to_frame(index=False).assign(val=values.mean(axis=1), lower=lower, upper=upper)


def _held_out(
    problem: Problem, priors: Mapping[str, float], folds: int, random: np.random.Generator
) -> pd.DataFrame:
    """Whole studies are left out, and everything is estimated again, the variances too."""
    data = problem.data
    fold = (random.permutation(data["source"].max() + 1) % max(folds, 1))[data["source"]]
    studies = data.groupby("measure")["study"].transform("nunique").to_numpy()
    names, errors, covered = [], [], []
    for each in range(folds):
        left = data["measure"].isin(data["measure"][fold != each]).to_numpy()
        if not (out := (fold == each) & left & (studies >= 3)).any():
            continue
        rest = Problem(data[~out], problem.groups.where(~out), priors)
        try:
            state = rest.fit()
        except InputError as error:
            raise InputError(f"with some studies held out, {error} folds=0 skips this.") from None
        values = problem.groups.where(out).values(
            sample(rest, state, _HELD_OUT_DRAWS, random), rest.level
        )
        sd = dict(zip(rest.names, state.sd, strict=True))
        measure, size = data["measure"][out], problem.size[out, None]
        noise = np.array([[np.hypot(sd[m, "row", 0], sd[m, "study", 0])] for m in measure])
        proportion = problem.proportion[out, None]
        shape = (len(values), 5 * _HELD_OUT_DRAWS)
        linked = np.tile(link(np.minimum(values, np.where(proportion, 1, np.inf)), proportion), 5)
        true = unlink(linked + noise * random.standard_normal(shape), proportion)
        trials = np.clip(np.round(size), 1, 1e15).astype(np.int64)
        binomial = random.binomial(trials, np.minimum(true, 1)) / trials
        lower, upper = bounds(
            np.where(proportion, binomial, random.poisson(np.minimum(true * size, 1e18)) / size)
        )
        names += list(measure)
        errors += list(values.mean(axis=1) - problem.val[out])
        covered += list((lower <= problem.val[out]) & (problem.val[out] <= upper))
    return scores(names, errors, covered)
