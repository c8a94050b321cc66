"""The placement of joinpoints that leaves the least weighted sum of squares.

A placement is a left half and a right half that share their middle joinpoint. There are far fewer
halves than placements, and joining two costs a few operations in place of a regression.
"""

from math import comb

import numpy as np

from gbdlib.methods.joinpoint.halves import EDGE, STEP, Halves, halves, shared_halves
from gbdlib.methods.joinpoint.lines import fit_lines

# Numbers in a block of joined halves, and in an array of halves: sized to stay in the cache.
_BLOCK, _CHUNK = 2**15, 2**17


def placements(n: int, k: int) -> int:
    """How many ways there are to put `k` joinpoints among `n` years.

    >>> placements(32, 5)
    15504
    """
    return comb(max(0, n - 2 * EDGE - (STEP - 1) * (k - 1)), k)


def least_possible(x: np.ndarray, y: np.ndarray, w: np.ndarray, k: int) -> np.ndarray:
    """For each row of `y`, a quick lower bound on the sum of squares that `k` joinpoints leave.

    The fit is straight over all but `k` of the runs of three years, and a year is in three at most.
    """
    before, after = 1 / np.diff(x)[:-1], 1 / np.diff(x)[1:]
    bend = before * y[:, :-2] - (before + after) * y[:, 1:-1] + after * y[:, 2:]
    variance = before**2 / w[:, :-2] + (before + after) ** 2 / w[:, 1:-1] + after**2 / w[:, 2:]
    return np.sort(bend**2 / variance)[:, : len(x) - 2 - k].sum(axis=1) / 3


def best_placement(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, k: int, below: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `y`, the indices in `x` of the best `k` joinpoints, and the sum of squares.

    `w` has a row for each series, or one for all. With `below`, only sums under it are sought,
    which is quicker; a series that has none gets an infinite sum.
    """
    knots = np.zeros((len(y), k), dtype=int)
    below = np.full(len(y), np.inf) if below is None else below
    # Every placement can absorb a straight line, and sums of what is left lose fewer digits.
    y = y - fit_lines(x, y, w, knots[:1, :0]).fitted
    sse = (w * y * y).sum(axis=1)
    # The right halves are the left halves of the series read backwards.
    sides = [(x, 1, k - k // 2), (-x[::-1], -1, k // 2 + 1)] if k else []
    shared = [shared_halves(t, w.T[::way], k, d) for t, way, d in sides if len(w) < len(y)]
    largest = placements(len(x) - STEP * max(0, k - k // 2 - 1), k // 2 + 1)
    size = max(1, _CHUNK // max(largest, len(x) if shared else len(x) ** 2))
    for start in range(0, len(y) if k else 0, size):
        rows = slice(start, start + size)
        values, weights = y[rows].T.copy(), (w if shared else w[rows]).T.copy()
        if shared:
            left, right = shared[0](values), shared[1](values[::-1].copy())
        else:
            left, right = (halves(t, values[::way], weights[::way], k, d) for t, way, d in sides)
        knots[rows], gain = _search(left, right, values, weights, sse[rows] - below[rows])
        sse[rows] -= gain
    return knots, np.where(sse < below, sse, np.inf)


def _search(
    lefts: Halves, rights: Halves, y: np.ndarray, w: np.ndarray, needed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The placements that take most off Σwy², and how much, where that is more than `needed`."""
    last, k = len(y) - 1, lefts.knots.shape[1] + rights.knots.shape[1] - 3
    knots, best = np.zeros((len(needed), k), dtype=int), np.full(len(needed), -np.inf)
    for middle in range(lefts.knots[0, -1], lefts.knots[-1, -1] + 1):
        left, right = lefts.ending_at(middle), rights.ending_at(last - middle)
        pull = w[middle] * y[middle]
        # Lines that need not meet here fit at least as well, so this skips no optimum.
        bound = left.most_gain() + right.most_gain() + pull * y[middle]
        series = np.flatnonzero(bound > np.maximum(best, needed))
        if not len(series):
            continue
        left = Halves(left.knots, left.a + w[middle], left.b + pull, left.gain)
        gain, first, second = _best_pair(left.of(series), right.of(series))
        found = np.hstack([left.knots[first, 1:], last - right.knots[second, -2:0:-1]])
        better = gain > best[series]
        knots[series[better]], best[series[better]] = found[better], gain[better]
    return knots, best


def _best_pair(left: Halves, right: Halves) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each series, the greatest gain of a left half joined to a right half, and their rows."""

    def joined(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        gain = b + right.b
        gain *= gain
        gain /= a + right.a
        gain += right.gain
        return gain

    gain, size = left.gain.copy(), max(1, _BLOCK // right.b.size)
    for start in range(0, len(gain), size):
        rows = slice(start, start + size)
        gain[rows] += joined(left.a[rows, None], left.b[rows, None]).max(axis=1)
    first = gain.argmax(axis=0)
    chosen = first, np.arange(len(first))
    a = left.a[first, 0] if left.a.shape[1] == 1 else left.a[chosen]
    return gain[chosen], first, joined(a, left.b[chosen]).argmax(axis=0)
