"""Make parts add up to their whole: impairment envelopes, and CoDCorrect."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, add_up, counts, pack, same_count
from gbdlib.methods.series import require, split
from gbdlib.reference.causes import lineage


def fit_envelope(
    parts: pd.DataFrame, envelope: pd.DataFrame, *, rest: str | None = None
) -> pd.DataFrame:
    """Rescale the `cause` rows of `parts`, draw by draw, to add up to their row of `envelope`.

    With `rest`, the parts are only ever scaled down, and what they leave goes to a cause of that
    name, which is therefore never negative.

    >>> parts = pd.DataFrame({"cause": ["Cataract", "Glaucoma"], "val": [30, 10]})
    >>> fit_envelope(parts, pd.DataFrame({"val": [60]}))["val"].tolist()
    [45.0, 15.0]
    >>> fit_envelope(parts, pd.DataFrame({"val": [60]}), rest="Other")["val"].tolist()
    [30.0, 10.0, 20.0]
    """
    rows, whole = counts(parts, "parts"), counts(envelope, "envelope")
    require(rows.labels, ["cause"])
    whole = Draws(whole.labels[whole.keys("cause")], whole.values, whole.name)
    values, left = _rescaled(rows, whole, only_down=rest is not None)
    if rest is None:
        return pack(rows.labels, values)
    labels = pd.concat([rows.labels, whole.labels.assign(cause=rest)], ignore_index=True)
    return pack(labels, np.vstack([values, left]))


def _rescaled(rows: Draws, whole: Draws, only_down: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The parts, and what is left of each whole."""
    same_count(rows, whole)
    rows.once_each(rows.keys())
    group = rows.matches(whole, whole.keys())
    sums = add_up(rows.values, group, len(whole.labels))
    if not only_down:
        whole.refuse((sums == 0) & (whole.values > 0), "its parts are all zero or absent.")
    target = np.minimum(sums, whole.values) if only_down else whole.values
    # Shares first: the ratio of a whole to a tiny sum could overflow.
    shares = rows.values / np.where(sums > 0, sums, 1)[group]
    return shares * target[group], whole.values - target


def codcorrect(deaths: pd.DataFrame, parents: Mapping[str, str]) -> pd.DataFrame:
    """Rescale each `cause`'s children to add up to it, from the top down, draw by draw.

    `parents` maps each cause to its parent, and a parent's children must be all of it. A parent
    with no rows of its own is the sum of its children. The result has every cause.

    >>> deaths = pd.DataFrame({"cause": ["All", "Falls", "Stroke"], "val": [100, 30, 50]})
    >>> codcorrect(deaths, {"Falls": "All", "Stroke": "All"})["val"].tolist()
    [100.0, 37.5, 62.5]
    """
    rows = counts(deaths, "deaths")
    require(rows.labels, ["cause"])
    rows.once_each(rows.keys())
    rows = Draws(rows.labels.astype({"cause": str}), rows.values, rows.name)
    tree = {*parents, *parents.values()}
    rows.refuse(~rows.labels["cause"].isin(tree).to_numpy(), "the cause is not in the hierarchy.")
    rows = with_parents(rows, parents)
    values, cause = rows.values.copy(), rows.labels["cause"]
    above = cause.map(parents)
    for parent in sorted(
        set(above.dropna().unique()), key=lambda each: len(lineage(each, parents))
    ):
        mine, whole = (above == parent).to_numpy(), (cause == parent).to_numpy()
        envelope = Draws(rows.labels[whole][rows.keys("cause")], values[whole], f"rows of {parent}")
        values[mine] = _rescaled(rows.where(mine), envelope)[0]
    return pack(rows.labels, values)


def with_parents(rows: Draws, parents: Mapping[str, str]) -> Draws:
    """Add each parent that has no rows, as the sum of its children."""
    absent = set(parents.values()) - set(rows.labels["cause"].unique())
    for depth in sorted({len(lineage(each, parents)) for each in absent}, reverse=True):
        wanted = {each for each in absent if len(lineage(each, parents)) == depth}
        above = rows.labels["cause"].map(parents)
        mine = above.isin(wanted).to_numpy()
        codes, labels = split(rows.labels[mine].assign(cause=above[mine]), list(rows.labels))
        sums = add_up(rows.values[mine], codes, len(labels))
        labels.index = pd.RangeIndex(len(rows.labels), len(rows.labels) + len(labels))
        rows = Draws(pd.concat([rows.labels, labels]), np.vstack([rows.values, sums]), rows.name)
    return rows
