"""Ranks, with approximate intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from gbdlib.errors import InputError
from gbdlib.methods.series import numeric, split


def rank(
    estimates: pd.DataFrame,
    by: str | Sequence[str] = (),
    *,
    best: str = "lowest",
    draws: int = 10_000,
    seed: int = 1,
) -> pd.DataFrame:
    """Add `rank`, `rank_lower` and `rank_upper`, ranking `val` within each group in `by`.

    Rank 1 is the `best`: the "lowest" rate, or the "highest" life expectancy. Ties share the
    better rank. The 95% interval is approximate: each row is drawn independently from the
    log-normal whose 2.5th and 97.5th percentiles are `lower` and `upper`, whereas GBD's own draws
    are correlated. A row whose interval reaches zero is drawn from a normal instead. A group gets
    intervals only if all its rows have them.

    >>> rates = pd.DataFrame({"val": [9, 5, 6], "lower": [8.5, 4, 5], "upper": [9.5, 6, 7]})
    >>> rank(rates)[["rank", "rank_lower", "rank_upper"]].to_numpy().tolist()
    [[3, 3, 3], [1, 1, 2], [2, 1, 2]]
    """
    if best not in ("lowest", "highest"):
        raise InputError(f'best must be "lowest" or "highest", not {best!r}.')
    if draws < 100:
        raise InputError(f"{draws} draws are too few for a 95% interval. Use at least 100.")
    group, keys = split(estimates, by)
    val = numeric(estimates, "val")
    lower, upper = (
        numeric(estimates, name) if name in estimates else np.full(len(val), np.nan)
        for name in ("lower", "upper")
    )
    if (lower > upper).any():
        row = estimates.index[(lower > upper).argmax()]
        raise InputError(f"row {row}: the lower bound is above the upper bound.")
    sign = 1 if best == "lowest" else -1
    ranks = np.full((3, len(val)), np.nan)
    for code in range(len(keys)):
        rows = np.flatnonzero((group == code) & ~np.isnan(val))
        # Sorting and reseeding make a group's result independent of row order and other groups.
        rows = rows[np.lexsort((upper[rows], lower[rows], val[rows]))]
        ranks[0, rows] = stats.rankdata(sign * val[rows], method="min")
        if len(rows) and not np.isnan(lower[rows] + upper[rows]).any():
            noise = np.random.default_rng(seed).standard_normal((draws, len(rows)))
            sample = sign * _simulate(lower[rows], upper[rows], noise)
            drawn = _ranks_in_rows(sample)
            ranks[1:, rows] = np.quantile(drawn, [0.025, 0.975], axis=0, method="inverted_cdf")
    names = ("rank", "rank_lower", "rank_upper")
    return estimates.assign(
        **{name: pd.array(row, dtype="Int64") for name, row in zip(names, ranks, strict=True)}
    )


def _ranks_in_rows(sample: np.ndarray) -> np.ndarray:
    """As SciPy's `rankdata` with `method="min"`, whose stable sort takes four times as long."""
    order, ranks = sample.argsort(axis=1), np.empty(sample.shape, np.int32)
    ordered = np.take_along_axis(sample, order, axis=1)
    places = np.tile(np.arange(1, sample.shape[1] + 1, dtype=np.int32), (len(sample), 1))
    places[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = 0
    np.put_along_axis(ranks, order, np.maximum.accumulate(places, axis=1), axis=1)
    return ranks


def _simulate(lower: np.ndarray, upper: np.ndarray, noise: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        log_normal = np.sqrt(lower * upper) * np.exp(noise * np.log(upper / lower) / 3.92)
    normal = (lower + upper) / 2 + noise * (upper - lower) / 3.92
    normal = np.maximum(normal, np.where(lower == 0, 0, -np.inf))
    return np.where(lower > 0, log_normal, normal)
