"""A fit beside its data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

# A conflict is a gap that is both beyond chance and large enough to matter.
STANDARD_ERRORS = 3
FACTOR = 1.1


def compare(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """For each group `by`, the sums of `observed` and of `fitted`, and whether they conflict.

    `rows` has `observed`, its `se` and `fitted`, as counts. With a `weight`, such as the sample
    size of a rate, the result has weighted means in place of sums. Rows with no `observed` are
    passed over. The result also has the number of `rows`, the `se` of `observed` with rows taken
    as independent, the `ratio` of fitted to observed (blank where nothing was observed), and
    `conflict`.

    >>> deaths = pd.DataFrame({"cause": "Gout", "observed": [90, 110], "se": 10, "fitted": 150})
    >>> compare(deaths, ["cause"])[["observed", "fitted", "ratio", "conflict"]].values.tolist()
    [[200.0, 300.0, 1.5, True]]
    """
    rows = rows.dropna(subset="observed").reset_index(drop=True)
    groups = [rows[name] for name in by]
    weight = 1.0
    if "weight" in rows:
        weight = rows["weight"] / rows["weight"].groupby(groups, dropna=False).transform("sum")
    parts = rows[["observed", "se", "fitted"]].mul(weight, axis=0)
    sums = parts.assign(se=parts["se"] ** 2, rows=1).groupby(groups, sort=False, dropna=False).sum()
    observed, fitted, se = sums["observed"], sums["fitted"], np.sqrt(sums["se"])
    large = np.maximum(observed, fitted) > FACTOR * np.minimum(observed, fitted)
    return sums.assign(
        se=se,
        ratio=fitted / observed.where(observed > 0),
        conflict=large & ((fitted - observed).abs() > STANDARD_ERRORS * se),
    ).reset_index()


def surest(conflicts: pd.DataFrame) -> pd.Series:
    """The row of `compare` whose gap is the most standard errors wide."""
    size = (conflicts["fitted"] - conflicts["observed"]).abs() / conflicts["se"]
    return conflicts.loc[size.idxmax()]


def gap(observed: float, fitted: float) -> str:
    """The size of a conflict, to follow "the fit is".

    >>> gap(2020, 5600)
    '2.8 times the data (5,600 against 2,020)'
    >>> gap(0.05, 0.04)
    '20% below the data (0.04 against 0.05)'
    """
    if not observed or fitted >= 2 * observed:
        size = f"{fitted / observed:,.1f} times" if observed else "above"
    else:
        size = f"{abs(fitted / observed - 1):.0%} {'above' if fitted > observed else 'below'}"
    ours, theirs = (
        f"{x:,.0f}" if x >= 100 else np.format_float_positional(x, 3, fractional=False, trim="-")
        for x in (fitted, observed)
    )
    return f"{size} the data ({ours} against {theirs})"
