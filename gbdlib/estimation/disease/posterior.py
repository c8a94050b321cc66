"""How uncertain a fit is: a Laplace approximation, and draws from it."""

import numpy as np
from scipy import stats

from gbdlib.estimation.disease.fitting import Problem, State

_VARIANCE_SETS = 20
# One SD serves for a location's trend and for its bends, and so is too low for the trend. Data
# make up for that; a location with none gets this factor, which was chosen by simulation.
_UNSEEN = 1.5


def level_sd(problem: Problem, state: State) -> np.ndarray:
    """The posterior SD of each curve where it is best known: at one age, or over all."""
    cascade = problem.cascade(state.design, problem.working(state.linked)[1], state.sd)[0]
    whole, best = cascade.variances()[0], np.full(len(problem.level), np.inf)
    used = np.asarray(problem.groups.weights.sum(axis=0)).reshape(-1, len(problem.groups.cells))
    for cell, (node, features) in enumerate(problem.groups.cells):
        share = used[:, cell] / used[:, cell].sum()
        points = np.vstack([share @ features, features[share > 0]])
        points = np.kron(np.eye(len(best)), points)
        variance = (points @ whole[node] * points).sum(axis=1).reshape(len(best), -1)
        best = np.minimum(best, variance.min(axis=1))
    return np.sqrt(best)


def sample(problem: Problem, state: State, count: int, random: np.random.Generator) -> np.ndarray:
    """Nodes by coefficients by draws, over the uncertainty of the variances too."""
    working, variance = problem.working(state.linked)
    offset = problem.predict(state.coefficients) - problem.linear(state.design, state.coefficients)
    sets = min(_VARIANCE_SETS, max(count // 25, 1))
    places = random.permuted(np.tile((np.arange(sets) + 0.5) / sets, (len(state.sd), 1)), axis=1)
    scales = np.sqrt(state.freedom / stats.chi2.ppf(places.T, state.freedom))
    parts = []
    for scale, mine in zip(scales, np.array_split(np.arange(count), sets), strict=True):
        sd = state.sd * np.where(problem.fixed, 1, scale)
        cascade = problem.cascade(state.design, variance, sd)[0]
        wider = np.where(problem.source[problem.which] == "location_time", _UNSEEN, 1)
        wider[list(cascade.steps)] = 1
        noise = wider[..., None] * random.standard_normal((*wider.shape, len(mine)))
        drawn = cascade.solve(working - offset, noise)
        if problem.series.any():
            drawn += cascade.solve(_biases(problem, sd, len(mine), random))
        # The model is curved, so a normal draw strays from the data; take that part back out.
        strayed = problem.predict(drawn) - offset - problem.linear(state.design, drawn)
        parts.append(drawn - cascade.solve(strayed))
    return np.concatenate(parts, axis=2)[:, :, random.permutation(count)]


def _biases(
    problem: Problem, sd: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Rows of a series by draws. Where each year is a study, larger turns may be larger biases."""
    which, series = problem.of_study, problem.series
    several = np.bincount(which, series)[which] > 1
    turns = (sd / problem.guess)[problem.source == "year"].max(initial=0) * problem.guess[which]
    size = (series * np.maximum(sd[which], several * turns))[problem.study, None]
    # In opposite pairs, and less their skew, so that the mean of the draws stays on the data.
    half = random.standard_normal((len(series), (count + 1) // 2))[problem.study]
    skew = size**2 / 2 * (1 - 2 * problem.val * problem.proportion)[:, None]
    return size * np.hstack([half, -half])[:, :count] - skew
