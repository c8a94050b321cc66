"""How residuals vary over years, ages, locations and sexes, estimated from the data."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from gbdlib.errors import InputError
from gbdlib.estimation.spacetime.grid import Grid

# Each parameter's log-normal prior: median, log SD. They matter only where the data is thin.
# The medians for time, and the usual likeness of neighbours, are rounded from fits to GBD 2017.
PRIORS = {
    "level_sd": (0.3, 1.0),
    "age_sd": (0.2, 1.5),
    "time_sd": (0.35, 1.0),
    "age_time_sd": (0.1, 1.5),
    "year_error_sd": (0.02, 1.5),
    "row_error_sd": (0.05, 1.5),
    "time_length": (20.0, 0.75),
    "age_time_length": (15.0, 0.75),
    "age_length": (8.0, 0.75),
}
# With one age these mean nothing, and the age-time term is a second pace of change.
NEED_AGES = ["age_sd", "year_error_sd", "age_length"]
# Enough data to fix nine parameters. The estimates themselves use every row.
_MOST_PLACES, _MOST_ROWS = 60, 200
_STEP = 0.01


@dataclass(frozen=True)
class Kernel:
    """`share` is the part of the remaining variance that each level of the hierarchy takes.

    `doubt` has, as columns, independent steps of one SD in the log `parameters`: down, then up.
    """

    years: np.ndarray
    ages: int
    parameters: np.ndarray
    share: float = 0.0
    doubt: np.ndarray = field(default_factory=lambda: np.zeros((2, len(PRIORS), len(PRIORS))))

    @cached_property
    def terms(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Year and age factors of the five variances, then of the lengths' log derivatives."""
        variance, (time, age_time, age) = self.parameters[:5] ** 2, self.parameters[6:]
        gap = np.sqrt(3) * np.abs(self.years[:, None] - self.years)
        steps = np.abs(np.arange(self.ages)[:, None] - np.arange(self.ages)) / age
        slow, fast = ((1 + gap / each) * np.exp(-gap / each) for each in (time, age_time))
        near, flat, constant = np.exp(-steps), np.ones_like(steps), np.ones_like(gap)
        return [
            (variance[0] * constant, flat),
            (variance[1] * constant, near),
            (variance[2] * slow, flat),
            (variance[3] * fast, near),
            (variance[4] * np.eye(len(gap)), flat),
            (variance[2] * (gap / time) ** 2 * np.exp(-gap / time), flat),
            (variance[3] * (gap / age_time) ** 2 * np.exp(-gap / age_time), near),
            (variance[1] + variance[3] * fast, steps * near),
        ]

    @cached_property
    def matrix(self) -> np.ndarray:
        """The covariance of one location's true residuals, over years × ages."""
        level, age, time, both = self.terms[:4]
        return np.kron(level[0] + time[0], level[1]) + np.kron(age[0] + both[0], age[1])

    @property
    def errors(self) -> np.ndarray:
        """Non-sampling SDs: that which a year's ages share, and each row's own."""
        return self.parameters[4:6]

    def observed(self, cells: np.ndarray, variance: np.ndarray, share: float = 1.0) -> np.ndarray:
        """The covariance of one location's data."""
        year = cells // self.ages
        matrix = share * self.matrix[cells][:, cells] + self.errors[0] ** 2 * (
            year[:, None] == year
        )
        matrix.flat[:: len(cells) + 1] += variance + self.errors[1] ** 2
        return matrix


def invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and log determinant of a covariance."""
    factor = linalg.cholesky(matrix, lower=True, check_finite=False)
    half = linalg.lapack.dtrtri(factor, lower=True)[0]
    return half.T @ half, 2 * np.log(factor.diagonal()).sum()


def fit_kernel(grid: Grid, rows: np.ndarray, values: np.ndarray, variance: np.ndarray) -> Kernel:
    """Maximise the restricted likelihood times the priors, taking locations as independent."""
    design = grid.design(rows, np.unique(grid.age[rows]))
    cells, size = grid.cell(rows), len(grid.years) * grid.ages
    residual = residuals(grid, rows, values, variance)
    blocks = _sample(grid, rows)
    pairs = np.concatenate([(cells[each, None] * size + cells[each]).ravel() for each in blocks])
    columns = [np.column_stack([design[each], residual[each]]) for each in blocks]
    free = ~np.isin(list(PRIORS), NEED_AGES) | (grid.ages > 1)
    centre, spread = np.array(list(PRIORS.values()))[free].T
    # The optimiser takes fewer steps when the parameters that every row informs are stretched.
    many = np.sqrt(1 + sum(map(len, blocks)) / 10)
    stretch = np.sqrt(len(blocks)) + many * np.array([0, 0.7, 0.1, 1, 0.2, 1, 0.1, 0.7, 0.7])[free]

    def kernel_at(point: np.ndarray) -> Kernel:
        parameters = np.array([0.0] * 6 + [1.0] * 3)
        parameters[free] = centre * np.exp(point / stretch)
        return Kernel(grid.years, grid.ages, parameters)

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        kernel = kernel_at(point)
        inverses = [invert(kernel.observed(cells[each], variance[each])) for each in blocks]
        solved = [inverse @ each for (inverse, _), each in zip(inverses, columns, strict=True)]
        gram = np.vstack(columns).T @ np.vstack(solved)
        # The ridge covers an age or a covariate that the sample happens to leave empty.
        uncertain, logdet = invert(gram[:-1, :-1] + 1e-4 * np.eye(len(gram) - 1))
        contrast = np.append(-uncertain @ gram[:-1, -1], 1)
        explained = np.pad(uncertain, (0, 1)) + np.outer(contrast, contrast)
        slopes = [i - s @ explained @ s.T for (i, _), s in zip(inverses, solved, strict=True)]
        slope = np.bincount(pairs, np.concatenate([each.ravel() for each in slopes]), size**2)
        slope = slope.reshape(len(grid.years), grid.ages, -1, grid.ages).swapaxes(1, 2)
        slope = slope.reshape(len(grid.years) ** 2, -1)
        parts = [time.ravel() @ slope @ age.ravel() for time, age in kernel.terms]
        own = kernel.errors[1] ** 2 * sum(map(np.trace, slopes))
        gradient = np.r_[parts[:5], own, np.divide(parts[5:], 2)][free]
        distance = point / stretch / spread
        total = sum(each for _, each in inverses) + logdet + gram[-1] @ contrast
        return (total + distance @ distance) / 2, (gradient + distance / spread) / stretch

    limits = optimize.Bounds(-4 * stretch, 6 * stretch)
    settings = {"gtol": 0.02, "ftol": 1e-12, "maxiter": 300, "maxcor": 20}
    found = optimize.minimize(
        loss, 0 * stretch, jac=True, method="L-BFGS-B", bounds=limits, options=settings
    )
    # A variance may rest on its floor, but one held down by its ceiling has not converged.
    if not np.abs(np.maximum(found.x - found.jac, limits.lb) - found.x).max() < 0.2:
        raise InputError(
            f"{grid.rows.place(rows[np.abs(residual).argmax()])}: the variances did not converge. "
            "Check this value, which lies furthest from the regression, and the standard errors."
        )
    doubt = np.zeros((2, len(PRIORS), len(PRIORS)))
    doubt[:, np.outer(free, free)] = (
        _doubt(loss, found, stretch * spread) / stretch[:, None]
    ).reshape(2, -1)
    region = np.unique([str(line[:-1]) for line in grid.lines], return_inverse=True)[1]
    related = np.array([len(line) > 1 for line in grid.lines])[grid.place[rows]]
    some = rows[related]
    alike = likeness(
        region[grid.place[some]],
        grid.place[some],
        cells[related],
        residual[related],
        variance[related],
    )
    # Two levels, the region and the super-region, make up what a region's countries share.
    return replace(kernel_at(found.x), share=1 - np.sqrt(1 - min(alike, 0.8)), doubt=doubt)


def _doubt(
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]],
    found: optimize.OptimizeResult,
    prior_sd: np.ndarray,
) -> np.ndarray:
    """Steps of one posterior SD, downwards and upwards, by Laplace's approximation.

    The posterior of a variance is far from symmetric, so each upward step is scaled
    to fit the posterior two SDs out (Geweke, Econometrica 1989; 57: 1317).
    """
    slopes = [loss(found.x + _STEP * each)[1] - found.jac for each in np.diag(prior_sd)]
    curvature = np.array(slopes) * prior_sd / _STEP
    sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    # The data never leaves a parameter more doubtful than its prior.
    steps = prior_sd[:, None] * (axes / np.sqrt(sizes.clip(1))) @ axes.T
    rise = np.array([loss(found.x + 2 * each)[0] - found.fun for each in steps.T])
    return np.array([steps, steps * np.sqrt(2 / rise.clip(1))])


def _sample(grid: Grid, rows: np.ndarray) -> list[np.ndarray]:
    """The rows of each of some locations, in whole years. The same data gives the same sample."""
    random, blocks = np.random.default_rng(0), []
    for place in random.permutation(np.unique(grid.place[rows]))[:_MOST_PLACES]:
        mine = np.flatnonzero(grid.place[rows] == place)
        order = random.permutation(len(grid.years))[grid.year[rows[mine]]]
        blocks.append(mine[np.argsort(order, kind="stable")[: max(_MOST_ROWS, 5 * grid.ages)]])
    return blocks


def residuals(grid: Grid, rows: np.ndarray, values: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """From a rough regression, which needs no kernel."""
    design = grid.design(rows, np.unique(grid.age[rows]))
    weighted = design.T / (variance + PRIORS["level_sd"][0] ** 2)
    return values - design @ np.linalg.lstsq(weighted @ design, weighted @ values)[0]


def likeness(
    group: np.ndarray,
    member: np.ndarray,
    cells: np.ndarray,
    residual: np.ndarray,
    variance: np.ndarray,
    usual: float = 0.3,
) -> float:
    """The correlation of a group's members in the cells they share, shrunk towards the `usual`."""
    if not len(group):
        return usual
    weight = 1 / (variance + PRIORS["level_sd"][0] ** 2)
    shared = np.unique(group * (cells.max() + 1) + cells, return_inverse=True)[1]
    own = np.unique(shared * (member.max() + 1) + member, return_inverse=True)[1]

    def products(values: np.ndarray) -> float:
        return (np.bincount(shared, values) ** 2).sum() - (np.bincount(own, values) ** 2).sum()

    paired = np.bincount(shared)[shared] > np.bincount(own)[own]
    if not paired.any():
        return usual
    spread = np.average((residual**2 - variance)[paired], weights=weight[paired] ** 2)
    if spread <= 0:
        return usual
    found = np.clip(products(weight * residual) / products(weight) / spread, 0, 1)
    evidence = len(set(zip(group[paired], member[paired], strict=True))) - len(set(group[paired]))
    return float((evidence * found + 2 * usual) / (evidence + 2))
