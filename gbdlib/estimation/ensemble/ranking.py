"""Rank the component models out of sample, weight them, and test the result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from gbdlib.burden.draws import bounds
from gbdlib.burden.frames import add_up
from gbdlib.estimation.ensemble.components import Component, Counts, Kernels, draw, predict
from gbdlib.estimation.spacetime.regression import VALIDATION_DRAWS

# From nearly equal weights to the best model alone.
_PSI = (1.05, 1.1, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0, 1000.0)
_LEAST_WEIGHT = 0.01


def rank(
    data: Counts, fold: np.ndarray, kernels: Kernels, models: Sequence[Component]
) -> tuple[pd.DataFrame, float]:
    """Each model's cross-validated errors, rank and weight; and the ψ behind the weights."""
    grid, rows = data.grid, data.rows
    series = (grid.place[rows] * (grid.sex.max() + 1) + grid.sex[rows]) * grid.ages + grid.age[rows]
    order = np.lexsort((grid.year[rows], series))
    follows = np.diff(series[order]) == 0
    before, after = order[:-1][follows], order[1:][follows]
    gap = grid.years[grid.year[rows[after]]] - grid.years[grid.year[rows[before]]]
    unseen, slips = np.zeros((len(rows), len(models))), []
    for held in np.unique(fold[fold >= 0]):
        predicted = predict(data.where(fold != held), kernels, models, rows)
        unseen[fold == held] = predicted[fold == held]
        error = _error(predicted, data.deaths[:, None])
        tested = (fold[before] == held) | (fold[after] == held)
        slips.append((error[after[tested]] - error[before[tested]]) / gap[tested, None])
    unseen, deaths = unseen[fold >= 0], data.deaths[fold >= 0]
    rmse = _rms(_error(unseen, deaths[:, None]))
    trend = _rms(np.vstack(slips)) if sum(map(len, slips)) else np.full(len(models), np.nan)
    score = rankdata(rmse) + rankdata(np.nan_to_num(trend))
    ranks = np.lexsort((rmse, score)).argsort() + 1
    psi = min(_PSI, key=lambda each: float(_rms(_error(unseen @ weights(ranks, each), deaths))))
    names = [each.name(grid.covariates) for each in models]
    table = {"model": names, "rmse": rmse, "trend": trend, "rank": ranks}
    return pd.DataFrame(table).assign(weight=weights(ranks, psi)), psi


def weights(ranks: np.ndarray, psi: float) -> np.ndarray:
    """In proportion to ψ^(−rank), without the models that would get under 1%.

    >>> weights(np.array([2, 1, 3]), 2.0).round(3).tolist()
    [0.286, 0.571, 0.143]
    """
    weight = psi ** (1.0 - ranks)
    weight[weight < _LEAST_WEIGHT * weight.sum()] = 0
    return weight / weight.sum()


def mixture(models: Sequence[Component], weight: np.ndarray, draws: int) -> list[Component]:
    """The model behind each draw, in proportion to the weights."""
    chosen = np.searchsorted(np.cumsum(weight), (np.arange(draws) + 0.5) / draws)
    return [models[each] for each in chosen]


def validate(
    train: Counts,
    test: Counts,
    kernels: Kernels,
    models: Sequence[Component],
    table: pd.DataFrame,
    seed: int,
) -> pd.DataFrame:
    """The ensemble and its first-ranked model on data that neither has seen."""
    mixtures = {
        "ensemble": mixture(models, table["weight"].to_numpy(), VALIDATION_DRAWS),
        "best single model": [models[table["rank"].argmin()]] * VALIDATION_DRAWS,
    }
    predicted = draw(train, kernels, list(mixtures.values()), test.rows, [seed])
    random, scores = np.random.default_rng(seed), []
    years, year = np.unique(test.grid.site_years(test.rows), return_inverse=True)
    for suffix, group, size in (
        ("", np.arange(len(year)), len(year)),
        (", all ages", year, len(years)),
    ):
        deaths = np.bincount(group, test.deaths)
        counted = np.bincount(group, test.counted) / np.bincount(group)
        count = (deaths * counted).round()
        for name, values in zip(mixtures, predicted, strict=True):
            totals = add_up(values, group, size)
            lower, upper = bounds(random.poisson(totals * counted[:, None]))
            covered = (lower <= count) & (count <= upper)
            scores.append(
                (name + suffix, _rms(_error(totals.mean(axis=1), deaths)), covered.mean())
            )
    return pd.DataFrame(scores, columns=["model", "rmse", "coverage"])


def _error(predicted: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """The error of the log death rate, with half a death added so that zeros count."""
    return np.log((predicted + 0.5) / (deaths + 0.5))


def _rms(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(errors**2, axis=0))
