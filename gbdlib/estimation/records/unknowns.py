"""Share out the deaths whose age or sex is unknown."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.reference.ages import UNKNOWN

_WHO = ("sex", "age")
_WHERE = ("location_id", "location", "year")


def is_unknown(rows: pd.DataFrame) -> pd.DataFrame:
    """For each of `sex` and `age` that the rows have."""
    return rows.filter(_WHO) == UNKNOWN


def share_unknowns(rows: pd.DataFrame, sexes: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Replace each row of unknown `sex` or `age` by rows that share its `val`.

    The shares are those of the known deaths that are most like it: of its location, year and
    `code`, if there is one; else of its `cause`; else of that cause anywhere; else of all causes.
    A known age or sex is kept. `sexes` names the causes that occur in only one. Labels may repeat.

    >>> rows = pd.DataFrame({"cause": "A", "age": ["<5", "5+", "unknown"], "val": [1, 3, 2]})
    >>> share_unknowns(rows).groupby("age")["val"].sum().to_dict()
    {'5+': 4.5, '<5': 1.5}
    """
    if not is_unknown(rows).any(axis=None):
        return rows
    if sexes and "sex" in rows:
        only = rows["cause"].map(sexes)
        settled = ((rows["sex"] == UNKNOWN) & only.isin(rows["sex"].unique())).to_numpy()
        rows = rows.assign(sex=np.where(settled, only, rows["sex"]))
    unknown = is_unknown(rows)
    parts = [rows[~unknown.any(axis=1).to_numpy()]]
    known = parts[0][parts[0]["val"] > 0]
    for lacks in unknown[unknown.any(axis=1).to_numpy()].drop_duplicates().to_numpy():
        left = rows[(unknown.to_numpy() == lacks).all(axis=1) & (rows["val"] > 0).to_numpy()]
        missing, stated = list(unknown.columns[lacks]), list(unknown.columns[~lacks])
        for like in (
            [*_WHERE, *stated, "cause", "code"],
            [*_WHERE, *stated, "cause"],
            [*stated, "cause"],
            ["cause"],
            [*_WHERE, *stated],
            [],
        ):
            if len(left):
                shared, left = _share(left, known, [x for x in like if x in rows], missing)
                parts.append(shared)
        problem = "no death has a known age and sex, by which to share this one out."
        Draws.of_labels(left, "records").refuse(np.ones(len(left), dtype=bool), problem)
    return pd.concat(parts)


def _share(
    rows: pd.DataFrame, known: pd.DataFrame, like: list[str], missing: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pieces of the rows that have known deaths `like` them, and the rows that have none."""
    weights = known.groupby([*like, *missing], sort=False, dropna=False, observed=True)["val"]
    pieces = (
        rows.drop(columns=missing)
        .assign(row=np.arange(len(rows)))
        .merge(weights.sum().reset_index(name="weight"), "inner" if like else "cross", like or None)
    )
    share = pieces["weight"] / pieces.groupby("row")["weight"].transform("sum")
    row = pieces["row"].to_numpy()
    pieces = pieces.assign(val=pieces["val"] * share)[list(rows)].set_axis(rows.index[row])
    return pieces, rows[~np.isin(np.arange(len(rows)), row)]
