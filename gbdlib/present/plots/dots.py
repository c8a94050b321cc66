"""Places from the highest value to the lowest, on one page however many they are."""

import textwrap

import numpy as np
import pandas as pd
import plotnine as p9

from gbdlib.present.names import shortened
from gbdlib.present.plots import axes
from gbdlib.present.plots.arrangement import LETTER
from gbdlib.present.plots.frame import builder, start, with_interval
from gbdlib.present.plots.intervals import MOST_LINES, forest
from gbdlib.present.theme import PALETTE
from gbdlib.reference import locations

_LETTERS = (62, 40, 26)  # of a name, in one, two and three columns
_ENDS, _MIDDLE = 20, 24  # lines for the named at each end, and for all those between


@builder
def ranked_dots(rows: pd.DataFrame, title: str, reference: float | None) -> p9.ggplot:
    """Every place is drawn. Beyond three columns of names, only those at each end are named."""
    rows = rows.dropna(subset="val").sort_values("val", ascending=False, kind="stable")
    columns = -(-len(rows) // MOST_LINES)
    fits = columns <= len(_LETTERS)
    rows = rows.assign(label=_labels(rows, _LETTERS[columns - 1 if fits else 1]))
    rows = rows.filter(["location_id", "label", "val", "lower", "upper"])
    plot = forest(rows, panel=None, reference=reference) if fits else _ends_named(rows, reference)
    return plot + p9.labs(x=textwrap.fill(title, 90))


def _labels(rows: pd.DataFrame, letters: int) -> pd.Series:
    ids = rows["location_id"]
    known = ids.map(lambda x: locations.known()[x].name if x in locations.known() else str(x))
    names = rows.get("location", known).astype(object).fillna(known).astype(str).map(shortened)
    names = names.str.replace("Special Administrative Region of China", "SAR")
    short = names.where(names.str.len() <= letters, names.str[: letters - 1].str.rstrip() + "…")
    short = short.mask(short.duplicated(keep=False), names)
    # Two places with one name would be drawn on one line.
    country = ids.map(lambda each: shortened(locations.ancestor_name(each, "country")) or str(each))
    short = short.mask(
        short.duplicated(keep=False) & (country != short), short + " (" + country + ")"
    )
    return short.mask(short.duplicated(keep=False), names + " (" + ids.astype(str) + ")")


def _ends_named(rows: pd.DataFrame, reference: float | None) -> p9.ggplot:
    between, last = len(rows) - 2 * _ENDS, _ENDS + _MIDDLE
    ends = np.arange(_ENDS)
    lines = np.concatenate([ends, np.linspace(_ENDS, last - 1, between), last + ends])
    rows = rows.assign(line=lines, named=True).reset_index(drop=True)
    rows.loc[_ENDS : _ENDS + between - 1, "named"] = False
    marks = dict(rows.loc[rows["named"], ["line", "label"]].to_numpy())
    marks[_ENDS + (_MIDDLE - 1) / 2] = f"The {between:,} between,\nin order"
    plot = start(rows, 0.3 * (last + _ENDS), margin=LETTER * max(map(len, marks.values())))
    if reference is not None:
        plot += p9.geom_vline(xintercept=reference, size=0.3)
    for named, part in rows.groupby("named"):
        bounded, lower, upper = with_interval(part, "val")
        if len(bounded):
            span = p9.aes(lower, "line", xend=upper, yend="line")
            colour = PALETTE[0] if named else "#b9b3d6"
            plot += p9.geom_segment(span, bounded, size=0.35 if named else 0.1, colour=colour)
        size = 1.4 if named else 0.6
        plot += p9.geom_point(p9.aes("val", "line"), part, size=size, stroke=0, colour=PALETTE[0])
    return plot + [
        axes.value_axis("x", most=8),
        p9.scale_y_reverse(breaks=list(marks), labels=list(marks.values()), expand=(0, 0.6)),
        p9.theme(panel_grid_major_y=p9.element_line(colour="#eeeeee", size=0.3)),
    ]
