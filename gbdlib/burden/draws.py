"""Make draws, and read estimates, totals, ranks and changes from them."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, labels_of, pack, unpack
from gbdlib.errors import InputError, suggestion
from gbdlib.methods.series import check_whole_numbers, numeric, require, split
from gbdlib.reference.intervals import outside

_FAMILIES = ("gamma", "beta", "lognormal")


def make_draws(
    estimates: pd.DataFrame, family: str = "gamma", *, draws: int = 1000, seed: int = 1
) -> pd.DataFrame:
    """Draws for each row of `val`, `lower` and `upper`, independent from row to row.

    "gamma" suits counts and rates, and "beta" proportions. Both have the mean `val` and the SD
    (upper − lower) / 3.92. "lognormal" suits ratios: it has the median `val` and the log SD
    ln(upper / lower) / 3.92. A row with no interval gets `val` in every draw. The same frame and
    seed always give the same draws, and different frames give independent ones.

    >>> weight = pd.DataFrame({"val": [0.008], "lower": [0.003], "upper": [0.015]})
    >>> summarise(make_draws(weight, "beta", draws=100_000)).round(3).to_numpy().tolist()
    [[0.008, 0.003, 0.015]]
    """
    if family not in _FAMILIES:
        raise InputError(f'"{family}" is not a family. {suggestion(family, _FAMILIES)}')
    check_whole_numbers(draws=draws, seed=seed)
    bounded = "lower" in estimates and estimates["lower"].notna().any()
    if draws < (2 if bounded else 1):
        raise InputError("draws must be 2 or more.")
    val = numeric(estimates, "val")
    lower, upper = (
        numeric(estimates, name) if name in estimates else np.full(len(val), np.nan)
        for name in ("lower", "upper")
    )
    rows = Draws(labels_of(estimates), val[:, None], "estimates")
    rows.refuse(np.isnan(val), "the value is blank.")
    rows.refuse(np.isnan(lower) != np.isnan(upper), "the interval has only one bound.")
    rows.refuse(np.fmin(val, lower) < 0, "the value or its lower bound is negative.")
    if family == "beta":
        rows.refuse(np.fmax(val, upper) > 1, "the value and its bounds must lie between 0 and 1.")
    rows.refuse(lower > upper, "the lower bound is above the upper bound.")
    rows.refuse(outside(val, lower, upper), "the value lies outside its interval.")
    varies = upper > lower
    if family == "lognormal":
        rows.refuse(varies & (lower == 0), "a ratio's lower bound must be above 0.")
    else:
        # A mean at the edge of its range leaves no room for any spread.
        varies &= (val > 0) & ((val < 1) | (family == "gamma"))
    if family == "beta":
        too_wide = varies & (((upper - lower) / 3.92) ** 2 >= val * (1 - val))
        rows.refuse(too_wide, "the interval is too wide for a proportion with this mean.")
    content = rows.labels.astype(str).to_csv(index=False).encode() + val.tobytes()
    random = np.random.default_rng([seed, zlib.crc32(content)])
    values = np.repeat(val[:, None], draws, axis=1)
    val, lower, upper = (each[varies, None] for each in (val, lower, upper))
    values[varies] = _sample(family, val, lower, upper, draws, random)
    return pack(rows.labels, values)


def _sample(
    family: str,
    val: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    draws: int,
    random: np.random.Generator,
) -> np.ndarray:
    shape, variance = (len(val), draws), ((upper - lower) / 3.92) ** 2
    if family == "lognormal":
        return val * np.exp(random.standard_normal(shape) * np.log(upper / lower) / 3.92)
    if family == "gamma":
        values = random.standard_gamma(val**2 / variance, shape)
    else:
        size = val * (1 - val) / variance - 1
        values = random.beta(val * size, (1 - val) * size, shape)
    # Take the simulation's own error out of the mean, or it would pass for a trend.
    values = np.maximum(values, np.finfo(float).tiny, out=values)
    mean = values.mean(axis=1, keepdims=True)
    if family == "gamma":
        return np.multiply(values, val / mean, out=values)
    return np.where(mean > val, values * (val / mean), 1 - (1 - values) * (1 - val) / (1 - mean))


def bounds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 25th and 975th of 1,000 ordered draws, or the same quantiles of another count."""
    ordered, count = np.sort(values, axis=-1), values.shape[-1]
    low, high = (-(-count * place // 1000) - 1 for place in (25, 975))
    return ordered[..., low].copy(), ordered[..., high].copy()


def summary(values: np.ndarray) -> dict[str, np.ndarray]:
    """Draws that do not vary come from inputs with no stated uncertainty, and get no interval."""
    lower, upper = bounds(values)
    val = values.mean(axis=-1)
    unknown = ~(upper - lower > 1e-12 * np.abs(val)) | np.isnan(val)
    lower[unknown] = upper[unknown] = np.nan
    return {"val": val, "lower": lower, "upper": upper}


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    """Each row's mean, `val`, and its 95% uncertainty interval, `lower` and `upper`.

    >>> summarise(pd.DataFrame([{f"draw_{i}": i + 1 for i in range(1000)}])).to_numpy().tolist()
    [[500.5, 25.0, 975.0]]
    """
    rows = unpack(draws, "draws")
    return rows.labels.assign(**summary(rows.values))


def total(draws: pd.DataFrame, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Add up the rows of each group in `by`, draw by draw. The rows must not overlap.

    >>> total(pd.DataFrame({"sex": ["male", "female"], "draw_0": [1, 2], "draw_1": [3, 4]}))
       draw_0  draw_1
    0     3.0     7.0
    """
    summed = unpack(draws, "draws").summed([by] if isinstance(by, str) else by)
    return pack(summed.labels, summed.values)


def rank_draws(
    draws: pd.DataFrame, by: str | Sequence[str] = (), *, best: str = "lowest"
) -> pd.DataFrame:
    """The summary, with `rank` by the mean and `rank_lower` and `rank_upper` from the draws.

    Rank 1 is the `best`, "lowest" or "highest", within each group in `by`. Ties share the better.

    >>> rows = pd.DataFrame({"draw_0": [1, 2, 9], "draw_1": [4, 2, 8]})
    >>> rank_draws(rows)[["rank", "rank_lower", "rank_upper"]].to_numpy().tolist()
    [[2, 1, 2], [1, 1, 2], [3, 3, 3]]
    """
    from scipy.stats import rankdata

    if best not in ("lowest", "highest"):
        raise InputError(f'best must be "lowest" or "highest", not {best!r}.')
    rows, sign = unpack(draws, "draws"), 1 if best == "lowest" else -1
    result = rows.labels.assign(**summary(rows.values))
    group, keys = split(rows.labels, by)
    ranks = np.full((3, len(group)), np.nan)
    for code in range(len(keys)):
        mine = group == code
        ranks[0, mine] = rankdata(sign * result["val"][mine], method="min")
        if result["lower"][mine].notna().any():
            ranks[1:, mine] = bounds(rankdata(sign * rows.values[mine], method="min", axis=0))
    names = ("rank", "rank_lower", "rank_upper")
    return result.assign(**{n: pd.array(r, "Int64") for n, r in zip(names, ranks, strict=True)})


def change(draws: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """The percentage change of each series between two years, with its own interval.

    `val` is the change in the mean, so that it agrees with the printed levels. The interval is
    that of the change in each draw: what the two years share, such as a disability weight,
    cancels. A series that starts at zero has no change.

    >>> years = pd.DataFrame({"year": [1990, 2010], "draw_0": [10, 11], "draw_1": [30, 36]})
    >>> change(years, 1990, 2010)[["val", "lower", "upper"]].round(1).to_numpy().tolist()
    [[17.5, 10.0, 20.0]]
    """
    rows = unpack(draws, "draws")
    require(rows.labels, ["year"])
    start, end = (rows.where((rows.labels["year"] == year).to_numpy()) for year in (first, last))
    for year, part in ((first, start), (last, end)):
        if not len(part.labels):
            raise InputError(f"the draws have no row for {year}.")
    series = [name for name in rows.labels if name != "year"]
    end.matches(Draws(start.labels, start.values, f"draws for {first}"), series)
    later = start.lookup(Draws(end.labels, end.values, f"draws for {last}"), series)
    result = start.labels[series].assign(year_start=first, year_end=last)
    percent = {name: 100 * (each - 1) for name, each in ratio(later, start.values).items()}
    return result.assign(**percent).reset_index(drop=True)


def ratio(above: np.ndarray, below: np.ndarray) -> dict[str, np.ndarray]:
    """The ratio of the means, which agrees with the printed levels, and the draws' interval."""
    means = [each.mean(axis=-1) for each in (above, below)]
    val = means[0] / np.where(means[1] > 0, means[1], np.nan)
    return summary(above / np.where(below > 0, below, np.nan)) | {"val": val}
