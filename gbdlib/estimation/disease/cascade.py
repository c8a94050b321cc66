"""A linear model in which each location's coefficients are its parent's plus a normal change.

One pass up the hierarchy gathers the data, and one pass down makes each parent's posterior the
prior of its children. No row is counted twice, and the work grows in step with the locations.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from gbdlib.errors import InputError
from gbdlib.reference.locations import GLOBAL, ancestors


@dataclass(frozen=True)
class Tree:
    """Nodes are numbered parents first. The root is node 0, and its `parent` is -1."""

    node: dict[int, int]
    parent: list[int]
    depth: list[int]

    @classmethod
    def of(cls, ids: Iterable[int], parents: Mapping[int, int] | None = None) -> "Tree":
        lines: dict[tuple, int] = {(GLOBAL,): 0}
        node = {}
        for each in sorted(set(ids)):
            line = _line(each, parents or {})
            for length in range(1, len(line) + 1):
                node[each] = lines.setdefault(line[:length], len(lines))
        return cls(node, [lines.get(k[:-1], -1) for k in lines], [len(k) - 1 for k in lines])


def _line(place: int, parents: Mapping[int, int]) -> tuple:
    """From the root down to the place."""
    if place == GLOBAL:
        return (GLOBAL,)
    if parents.get(place) in parents:
        raise InputError(f"parents: {parents[place]} has a parent too. Give each place's country.")
    if place in parents:
        return (*_line(parents[place], parents), place)
    # A place outside the hierarchy is as far from the root as a country is.
    above = ancestors(place)[::-1] or (GLOBAL, ("super-region", place), ("region", place))
    return (*above, place)


class Noise:
    """The errors of rows: a variance of their own, and one shared within each study."""

    def __init__(self, own: np.ndarray, shared: np.ndarray, study: np.ndarray) -> None:
        self.weight, self.study = 1 / own, study
        self.sums = sparse.csr_array((np.ones(len(study)), (study, np.arange(len(study)))))
        self.total = self.sums @ self.weight
        self.shrink = shared / (1 + shared * self.total)

    def solve(self, values: np.ndarray) -> np.ndarray:
        """The inverse of the covariance, times columns of `values`."""
        weight = self.weight[:, None]
        return weight * (
            values - (self.shrink[:, None] * (self.sums @ (weight * values)))[self.study]
        )


class Cascade:
    """The posterior, given each row's `design` and `node`, and the SD of each node's changes."""

    def __init__(
        self, tree: Tree, node: np.ndarray, design: np.ndarray, noise: Noise, sd: np.ndarray
    ) -> None:
        self.parent, self.sd, self.weighted = tree.parent, sd, noise.solve(design)
        self.rows = {int(each): np.flatnonzero(node == each) for each in np.unique(node)}
        known = {each: design[rows].T @ self.weighted[rows] for each, rows in self.rows.items()}
        # For nodes with data at or below them: given the parent, a node's covariance and its
        # root, and the matrix that passes the parent's coefficients on.
        self.steps: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        for each in reversed(range(len(sd))):
            if each in known:
                scaled = known[each] * np.outer(sd[each], sd[each]) + np.eye(sd.shape[1])
                root = sd[each, :, None] * lapack.dtrtri(np.linalg.cholesky(scaled), lower=1)[0].T
                covariance = root @ root.T
                passing = covariance / sd[each] ** 2
                self.steps[each] = (covariance, root, passing)
                above = self.parent[each]
                known[above] = known.get(above, 0) + known[each] @ passing

    def solve(self, values: np.ndarray, noise: np.ndarray | None = None) -> np.ndarray:
        """Each node's mean for each column of data; or draws, from standard normal `noise`."""
        pull = np.zeros((*self.sd.shape, values.shape[1]))
        for each, rows in self.rows.items():
            pull[each] = self.weighted[rows].T @ values[rows]
        for each, (_, _, passing) in self.steps.items():
            if each:
                pull[self.parent[each]] += passing.T @ pull[each]
        result = np.zeros_like(pull if noise is None else noise)
        for each, above in enumerate(self.parent):
            prior = result[above] if each else np.zeros_like(result[0])
            if each in self.steps:
                covariance, root, passing = self.steps[each]
                result[each] = passing @ prior + covariance @ pull[each]
                result[each] += 0 if noise is None else root @ noise[each]
            else:
                result[each] = prior + (
                    0 if noise is None else self.sd[each, :, None] * noise[each]
                )
        return result

    def variances(self) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """The covariance of each node with data, and the variance of every node's changes."""
        size = self.sd.shape[1]
        whole, changes = {-1: np.zeros((size, size))}, self.sd**2
        for each, (covariance, _, passing) in reversed(self.steps.items()):
            above = whole[self.parent[each]]
            passed = passing @ above
            whole[each] = passed @ passing.T + covariance
            changes[each] = np.diag(whole[each]) + np.diag(above) - 2 * np.diag(passed)
        return whole, changes
