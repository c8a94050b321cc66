"""Death rates by age that give back a chosen 5q0 and 45q15."""

from collections.abc import Sequence

import numpy as np

from gbdlib.burden.survival import UNDER_FIVE_AGE_AT_DEATH, from_rates
from gbdlib.estimation.life_tables.log_quadratic import GROUPS, coefficients
from gbdlib.reference.ages import Ages

_ADULTS = slice(GROUPS.index(Ages(15, 20)), GROUPS.index(Ages(60, 65)))


def schedule(
    child: np.ndarray,
    adult: np.ndarray,
    female: np.ndarray,
    departure: np.ndarray,
    groups: Sequence[Ages],
) -> tuple[np.ndarray, np.ndarray]:
    """Rates as series × group × draw, and k as series × draw: NaN where no k fits.

    `child` and `adult` are series × draw. `departure` is added to the model's log rates.
    """
    a, b, c, v = coefficients(female)
    h = np.log(child)[:, None]
    rates = np.exp(a + b * h + c * h**2 + departure)
    # The model's own 1-4 is what 5q0 leaves. With a departure, both ages are scaled to fit again.
    plain = np.exp(a + b * h + c * h**2)[:, :2]
    infant = from_rates(plain, GROUPS[:2], female)
    left = 1 - (1 - child) / (1 - infant.qx[:, 0])
    rates[:, 1] *= left / (4 - (4 - 1.5) * left)
    rates[:, :2] = _solve(rates[:, :2], np.ones((1, 2, 1)), child, GROUPS[:2], female)[0]
    k = _solve(rates[:, _ADULTS], v[:, _ADULTS], adult, GROUPS[_ADULTS], female)[1]
    rates *= np.exp(v * k[:, None])
    result = np.empty((len(child), len(groups), rates.shape[2]))
    for index, group in enumerate(groups):
        if group in GROUPS:
            result[:, index] = rates[:, GROUPS.index(group)]
        elif group == (0, 5):
            result[:, index] = child / (5 - (5 - UNDER_FIVE_AGE_AT_DEATH) * child)
        else:
            first = [each.start for each in GROUPS].index(group.start)
            table = from_rates(rates[:, first:], GROUPS[first:], female)
            result[:, index] = 1 / table.expectancy()[:, 0]
    return result, k


def dying(rates: np.ndarray, groups: list[Ages], female: np.ndarray) -> np.ndarray:
    """The probability of dying in any of the groups, by the rules of `life_table`."""
    return 1 - np.prod(1 - from_rates(rates, groups, female).qx, axis=1)


def _solve(
    rates: np.ndarray, slope: np.ndarray, wanted: np.ndarray, groups: list[Ages], female: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rates × exp(slope·k) with the `wanted` probability of dying, and k.

    The log of the cumulative hazard is almost a line in k, so Newton's method needs few steps.
    """
    k = np.zeros((len(rates), rates.shape[2]))
    with np.errstate(all="ignore"):
        for _ in range(50):
            tried = rates * np.exp(slope * k[:, None])
            miss = np.log(np.log1p(-wanted) / np.log1p(-dying(tried, groups, female)))
            if not (unfit := ~(np.abs(miss) < 1e-11)).any():
                break
            k += np.clip(miss * tried.sum(axis=1) / (slope * tried).sum(axis=1), -5, 5)
    return np.where(unfit[:, None], np.nan, tried), np.where(unfit, np.nan, k)
