"""How many joinpoints a series has: three information criteria, and the permutation test."""

from collections.abc import Iterator

import numpy as np

from gbdlib.methods.joinpoint.lines import fit_lines, is_exact, partial_r2
from gbdlib.methods.joinpoint.search import best_placement, least_possible

RULES = ("wbic", "bic", "bic3", "permutation")
PERMUTATIONS = 4499
_ALPHA = 0.05


def select(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, knots: dict[int, np.ndarray], rule: str, seed: int
) -> np.ndarray:
    """The count for each series, given its best placement of each count in `knots`."""
    n, counts = len(x), np.array(list(knots))
    sse = np.array([fit_lines(x, y, w, each).sse for each in knots.values()])
    exact = is_exact(sse, n)
    # Past a perfect fit, any rule would be comparing rounding errors.
    chosen, noisy = counts[exact.argmax(axis=0)], ~exact.any(axis=0)
    if rule == "permutation":
        orders = shuffles(n, PERMUTATIONS, seed)
        for row in np.flatnonzero(noisy):
            chosen[row] = _by_permutation(x, y[[row]], w[[row]], counts[0], counts[-1], orders)
    else:
        penalty = np.array([_parameters(x, y, w, each, rule) for each in knots.values()])
        criterion = np.log(sse[:, noisy] / n) + penalty[:, noisy] * np.log(n) / n
        chosen[noisy] = counts[criterion.argmin(axis=0)]
    return chosen


def shuffles(n: int, count: int, seed: int) -> np.ndarray:
    """Series of one length share their shuffles, so that none depends on which others are run."""
    return np.random.default_rng(seed).permuted(np.tile(np.arange(n), (count, 1)), axis=1)


def p_values(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, null: int, alternative: int, orders: np.ndarray
) -> Iterator[float]:
    """One series' p-value for `null` joinpoints against `alternative`, as it builds up.

    The values never fall and the last is the answer, so a caller may stop at one that is too high.
    The statistic is the ratio of the two sums of squares, which orders samples as F does. Each
    sample is the null fit plus its residuals, shuffled on the scale where their variance is equal.
    """
    knots = best_placement(x, y, w, null)[0]
    lines = fit_lines(x, y, w, knots)
    observed = lines.sse / fit_lines(x, y, w, best_placement(x, y, w, alternative)[0]).sse
    residuals = ((y - lines.fitted) * np.sqrt(w))[0]
    as_extreme = 1
    for batch in np.split(orders, [256, 1280]):
        samples = lines.fitted + residuals[batch] / np.sqrt(w)
        # Moving the null's joinpoints can only lower the ratio, so most samples need not try it.
        ceiling = fit_lines(x, samples, w, knots).sse / observed
        hopeful = least_possible(x, samples, w, alternative) < ceiling
        samples, ceiling = samples[hopeful], ceiling[hopeful]
        sse = best_placement(x, samples, w, alternative, below=ceiling)[1]
        close = np.isfinite(sse)
        as_extreme += (best_placement(x, samples[close], w, null)[1] >= observed * sse[close]).sum()
        yield as_extreme / (len(orders) + 1)


def _by_permutation(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, fewest: int, most: int, orders: np.ndarray
) -> int:
    null, alternative = fewest, most
    while null < alternative:
        level = _ALPHA / (most - null)
        if all(p < level for p in p_values(x, y, w, null, alternative, orders)):
            null += 1
        else:
            alternative -= 1
    return null


def _parameters(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, knots: np.ndarray, rule: str
) -> np.ndarray:
    if rule == "wbic":
        each = 2 + partial_r2(x, y, w, knots).max(axis=1, initial=0)
    else:
        each = np.full(len(y), {"bic": 2, "bic3": 3}[rule])
    return each * knots.shape[1] + 2
