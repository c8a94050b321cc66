"""Poisson intervals for deaths that were counted.

A count n is drawn as Gamma(n), whose sums are gamma too, with Garwood's lower limit as their 2.5th
percentile. His upper limit is that of one death more, which is what gives a count of 0 an interval.
Sums of weighted counts get the limits of Fay and Feuer (Stat Med 1997; 16: 791), which extend his.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.burden.draws import bounds, ratio
from gbdlib.burden.envelopes import with_parents
from gbdlib.burden.frames import Draws, add_up
from gbdlib.study.accounting.ledger import BY_CAUSE, Ledger, leading_up

NAME = "Poisson, from the deaths counted"
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Chance:
    """What one more death would add to each value; and its variance, if all is from counts."""

    step: np.ndarray
    variance: np.ndarray | None

    def summed(self, ages: slice, weights: np.ndarray) -> "Chance":
        """That of a weighted sum over ages."""
        step = (self.step[:, :, :, ages] * weights).max(3)
        if self.variance is None:
            return Chance(step, None)
        return Chance(step, (self.variance[:, :, :, ages] * weights**2).sum(3))


def draw(ledger: Ledger, deaths: Draws, given: Draws) -> tuple[Draws, Draws]:
    """Draws of every cause's `deaths`; and two columns, the step and the variance.

    A cause's deaths stand on those that were coded to it, and their total on all that were
    registered, so moving deaths between causes adds nothing to the variance of the total.
    """
    tree = leading_up(set(deaths.labels["cause"]), ledger.parents)
    leaves = deaths.where(~deaths.labels["cause"].isin(set(tree.values())).to_numpy())
    val, cell = leaves.values, ledger.cells.index(leaves)
    coded, registered = _counted(ledger, leaves, given)
    whole, counted = (add_up(x, cell, len(ledger.cells.people)) for x in (val, registered))
    scale = np.where(counted > 0, _over(whole, counted), _over(whole.sum(), counted.sum(), 1))
    # Where a cause has less than one death of its own, its weight is that in all the other cells.
    cause = leaves.labels["cause"].factorize()[0]
    moved, kept = (add_up(x, cause, cause.max() + 1) for x in (registered, coded))
    usual = np.where(kept >= 1, _over(moved, kept), _over(moved.sum(), kept.sum(), 1))
    step = usual[cause] * scale[cell]
    weight = np.where(coded >= 1, _over(val, coded), step)

    random = np.random.default_rng(ledger.files.randomness("Poisson")["seed"])
    parts = _gamma(val, weight, ledger.files.draws, random)
    totals = _gamma(whole, scale, ledger.files.draws, random)
    parts *= _over(totals, add_up(parts, cell, len(whole)))[cell]
    drawn = with_parents(Draws(leaves.labels, _with_mean(parts, val), leaves.name), tree)

    columns = np.c_[val, val * weight, val * step, step, np.ones_like(val)]
    sums = with_parents(Draws(leaves.labels, columns, leaves.name), tree)
    mine, own, weighted, steps, count = np.hsplit(sums.values, 5)
    at = ledger.cells.index(sums)
    share, others = _over(mine, whole[at]), add_up(val * weight, cell, len(whole))[at] - own
    variance = (1 - share) ** 2 * own + share**2 * (np.maximum(others, 0) + (whole * scale)[at])
    step = np.where(mine > 0, _over(weighted, mine), steps / count)
    step = np.where(sums.labels[["cause"]] == ledger.top, scale[at], step)
    return drawn, Draws(sums.labels, np.c_[step, variance], sums.name)


def _counted(ledger: Ledger, leaves: Draws, given: Draws) -> tuple[np.ndarray, np.ndarray]:
    """The deaths coded to each cause, and those that it has before completeness is allowed for."""
    if (coded := ledger.files.coded) is None:
        return leaves.lookup(given, BY_CAUSE), leaves.values
    names = ["recorded", "redistributed"]
    found = pd.merge(leaves.labels[BY_CAUSE], coded[[*BY_CAUSE, *names]], how="left").fillna(0)
    return found[names[:1]].to_numpy(float), found[names[1:]].to_numpy(float)


def draw_counts(ledger: Ledger, counts: Draws) -> Draws:
    random = np.random.default_rng(ledger.files.randomness("Poisson totals")["seed"])
    values = _gamma(counts.values, np.ones(1), ledger.files.draws, random)
    return Draws(counts.labels, _with_mean(values, counts.values), counts.name)


def _gamma(
    val: np.ndarray, weight: np.ndarray, draws: int, random: np.random.Generator
) -> np.ndarray:
    values = random.standard_gamma(_over(val, weight), (len(val), draws)) * weight
    return np.maximum(values, _TINY * (val > 0), out=values)


def _with_mean(values: np.ndarray, val: np.ndarray) -> np.ndarray:
    return _over(values, values.mean(axis=1, keepdims=True)) * val


def _over(above: np.ndarray, below: np.ndarray, otherwise: float = 0) -> np.ndarray:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def limits(values: np.ndarray, chance: Chance, one_more: np.ndarray) -> dict[str, np.ndarray]:
    """`one_more` has draws of Gamma(1), for values whose variance is not from counts alone."""
    from scipy.special import gammaincinv

    val = values.mean(axis=-1)
    if chance.variance is None:
        lower, upper = bounds(values)[0], bounds(values + chance.step * one_more)[1]
    else:
        step, variance = chance.step[..., 0], chance.variance[..., 0]
        lower, upper = (
            np.nan_to_num(gammaincinv(_over(mean**2, spread), level)) * _over(spread, mean)
            for mean, spread, level in (
                (val, variance, 0.025),
                (val + step, variance + step**2, 0.975),
            )
        )
    return _unless_certain(val, lower, upper)


def ratio_limits(
    above: np.ndarray, below: np.ndarray, more_above: np.ndarray, more_below: np.ndarray
) -> dict[str, np.ndarray]:
    """With one more death on the side that widens each limit, as the exact interval has."""
    with np.errstate(over="ignore"):
        val = ratio(above, below)["val"]
        lower = bounds(_over(above, below + more_below))[0]
        upper = bounds(_over(above + more_above, below))[1]
    return _unless_certain(val, lower, upper)


def _unless_certain(val: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, np.ndarray]:
    blank = np.where((upper - lower > 1e-12 * val) & np.isfinite(upper), 0, np.nan)
    return {"val": val, "lower": lower + blank, "upper": upper + blank}
