"""The Gaussian process for one sex, solved exactly by passing messages along the hierarchy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import linalg

from gbdlib.burden.frames import add_up
from gbdlib.estimation.spacetime.chance import Chance, Worlds
from gbdlib.estimation.spacetime.covariance import Kernel, invert, likeness, residuals
from gbdlib.estimation.spacetime.grid import Grid

# The correlation of the sexes' residuals is 0.81 in GBD 2017's 5q0, and 0.97 in its 45q15.
_SEXES_ALIKE = 0.9


class Model(NamedTuple):
    """Which covariates to use, and whether to smooth their residuals."""

    covariates: tuple[int, ...]
    smooth: bool


@dataclass
class _Node:
    """A location, or a group of them. Its own process has the covariance `share` × K.

    A location's `precision` is that of its `data`. A group's is what all the data below it says
    about the surface handed down to it.
    """

    share: float
    children: list["_Node"] = field(default_factory=list)
    place: int = -1
    data: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    precision: np.ndarray | None = None
    factor: tuple | None = None


def sex_correlation(
    grid: Grid, rows: np.ndarray, values: np.ndarray, variance: np.ndarray
) -> float:
    left = np.empty(len(rows))
    for sex in np.unique(grid.sex[rows]):
        mine = grid.sex[rows] == sex
        left[mine] = residuals(grid, rows[mine], values[mine], variance[mine])
    return likeness(grid.place[rows], grid.sex[rows], grid.cell(rows), left, variance, _SEXES_ALIKE)


class Field:
    """Estimates at the grid's `targets` from data at its `rows`, with the sampling `variance`."""

    def __init__(
        self,
        grid: Grid,
        kernel: Kernel,
        rows: np.ndarray,
        variance: np.ndarray,
        targets: np.ndarray,
    ) -> None:
        self.grid, self.kernel, self.variance = grid, kernel, variance
        self.rows, self.targets, self.cells = rows, targets, grid.cell(rows)
        self.tree = self._branch(list(range(len(grid.lines))), 0, 1.0, top=True)
        self._factorise(self.tree)
        ages = np.unique(grid.age[rows])
        self.design, self.wanted = grid.design(rows, ages), grid.design(targets, ages)
        self.solved, explained = self._smooth(self.design)
        self.unexplained = self.wanted - explained
        total = kernel.matrix[0, 0] + kernel.errors @ kernel.errors + variance
        self.weighted = self.design / total[:, None]
        self.grams = {True: self.design.T @ self.solved, False: self.design.T @ self.weighted}
        self.full = Model(tuple(range(len(grid.covariates))), smooth=True)

    def estimate(self, values: np.ndarray, models: Sequence[Model]) -> np.ndarray:
        """Targets × models. `values` has one column, or one for each model."""
        surface = self._smooth(values)[1]
        result = np.empty((len(self.targets), len(models)))
        for model in dict.fromkeys(models):
            mine = np.flatnonzero([each == model for each in models])
            given = mine if values.shape[1] > 1 else [0]
            effects = self._effects(values[:, given], model)
            if model.smooth:
                result[:, mine] = surface[:, given] + self.unexplained @ effects
            else:
                result[:, mine] = self.wanted @ effects
        return result

    def without_sampling_error(self, values: np.ndarray) -> np.ndarray:
        """The expected value of each row of data, with its departure from the surface left in."""
        left = values - self.design @ self._effects(values, self.full)
        return values - self.variance[:, None] * self._smooth(left)[0]

    def draw(
        self, values: np.ndarray, models: Sequence[Model], chance: Chance, *, rough: bool = False
    ) -> np.ndarray:
        """A draw for each of `models`: its estimate, plus the error it makes on simulated data.

        With `rough`, what departs from the smooth surface is real, and only sampling is error. A
        target that has data then follows it, whatever the model.
        """
        grid, count = self.grid, len(self.grid.covariates)
        effects = self._effects(values[:, None], self.full)[:count]
        result = np.empty((len(self.targets), len(models)))
        _, seen, source = np.intersect1d(self.targets, self.rows, return_indices=True)
        for start in range(0, len(models), 200):  # in parts, to bound the memory
            some = models[start : start + 200]
            worlds = Worlds(self.kernel, chance, len(some))
            truth = np.empty((len(grid.lines), len(self.kernel.matrix), len(some)))
            for place, surface in self._simulate(self.tree, np.zeros(truth.shape[1:]), worlds):
                truth[place] = surface
            # The kernel was fitted with every covariate: one left out adds to a model's error.
            out = np.array([[i not in each.covariates for each in some] for i in range(count)])
            missed = effects * out.reshape(count, len(some)) * chance.shared(count, len(some))
            data, wanted = (
                truth[grid.place[rows], grid.cell(rows)] + grid.rows.values[rows] @ missed
                for rows in (self.rows, self.targets)
            )
            data += worlds.departures(grid.site_years(self.rows))
            sampling = np.sqrt(self.variance)[:, None] * chance.own.standard_normal(data.shape)
            left = values[:, None] - data - sampling
            wanted += self.estimate(left, some)
            if rough:
                wanted += worlds.departures(grid.site_years(self.targets))
            if rough and len(seen):
                wanted[seen] = (data + self.without_sampling_error(left))[source]
            result[:, start : start + 200] = wanted
        return result

    def _effects(self, values: np.ndarray, model: Model) -> np.ndarray:
        """Generalised least squares if the model smooths; else weighted least squares."""
        used = [*model.covariates, *range(len(self.grid.covariates), self.design.shape[1])]
        gram = self.grams[model.smooth][np.ix_(used, used)]
        scores = (self.solved if model.smooth else self.weighted).T @ values
        effects = np.zeros_like(scores)
        # Holding data out can leave a covariate constant, though it varies in the whole.
        effects[used] = np.linalg.solve(
            gram + np.diag(1e-10 * gram.diagonal() + 1e-12), scores[used]
        )
        return effects

    def _branch(self, places: list[int], depth: int, left: float, top: bool = False) -> _Node:
        if len(places) == 1:
            data = np.flatnonzero(self.grid.place[self.rows] == places[0])
            return _Node(left, place=places[0], data=data)
        lines, before = self.grid.lines, left
        while len(steps := {lines[each][depth : depth + 1] for each in places}) == 1 and all(steps):
            # The kernel measures how locations differ, so what all of them share is not part of it.
            depth, left = depth + 1, left if top else left * (1 - self.kernel.share)
        groups: dict[object, list[int]] = {}
        for each in places:
            groups.setdefault(lines[each][depth : depth + 1] or each, []).append(each)
        children = [self._branch(group, depth, left) for group in groups.values()]
        return _Node(self.kernel.share if top else before - left, children)

    def _factorise(self, node: _Node) -> np.ndarray | None:
        size = len(self.kernel.matrix)
        if len(node.data):
            cells = self.cells[node.data]
            covariance = self.kernel.observed(cells, self.variance[node.data], node.share)
            node.precision = invert(covariance)[0]
            pairs = (cells[:, None] * size + cells).ravel()
            return np.bincount(pairs, node.precision.ravel(), size**2).reshape(size, size)
        below = np.zeros((size, size)) if node.children else None
        for child in node.children:
            if (each := self._factorise(child)) is not None:
                below += each
        if below is not None and below.any():
            node.factor = linalg.lu_factor(np.eye(size) + node.share * below @ self.kernel.matrix)
            node.precision = linalg.lu_solve(node.factor, below)
        return node.precision

    def _smooth(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """V⁻¹ × values, and the process's expected value at the targets, for each column."""
        matrix, messages = self.kernel.matrix, {}
        solved = np.empty_like(values)
        surfaces = np.empty((len(self.grid.lines), len(matrix), values.shape[1]))

        def up(node: _Node) -> np.ndarray | float:
            if node.precision is None:
                return 0.0
            if not node.children:
                return add_up(
                    node.precision @ values[node.data], self.cells[node.data], len(matrix)
                )
            messages[id(node)] = linalg.lu_solve(node.factor, sum(map(up, node.children)))
            return messages[id(node)]

        def down(node: _Node, above: np.ndarray) -> None:
            if node.precision is not None and node.children:
                above = above + node.share * (
                    matrix @ (messages[id(node)] - node.precision @ above)
                )
            elif node.precision is not None:
                cells = self.cells[node.data]
                solved[node.data] = node.precision @ (values[node.data] - above[cells])
                above = above + node.share * (matrix[cells].T @ solved[node.data])
            for child in node.children:
                down(child, above)
            if not node.children:
                surfaces[node.place] = above

        up(self.tree)
        down(self.tree, np.zeros(surfaces.shape[1:]))
        return solved, surfaces[self.grid.place[self.targets], self.grid.cell(self.targets)]

    def _simulate(
        self, node: _Node, above: np.ndarray, worlds: Worlds
    ) -> Iterator[tuple[int, np.ndarray]]:
        surface = above + worlds.surface(node.share, not node.children)
        if not node.children:
            yield node.place, surface
        for child in node.children:
            yield from self._simulate(child, surface, worlds)
