"""How ranks moved between two years."""

import textwrap

import pandas as pd
import plotnine as p9

from gbdlib.present.names import shortened
from gbdlib.present.plots import axes
from gbdlib.present.plots.frame import Panel, builder, in_words, panels, start
from gbdlib.present.theme import COLOURS


@builder
def moves(
    rows: pd.DataFrame, y: str = "location", *, panel: Panel = "measure", keys: tuple[str, str]
) -> p9.ggplot:
    """A line for each `y`, from an open point at `rank_start` to a filled one at `rank_end`.

    `keys` name the moves towards rank 1 and away from it.
    """
    rows = in_words(rows, panel, y, "rank_start", "rank_end")
    names = rows[y].astype(str).map(shortened)
    away = (rows["rank_end"] > rows["rank_start"]).astype(int)
    # A location can be in several panels, in another place in each.
    rows["line"] = pd.Categorical(rows.index, rows.index[::-1])
    rows["move"] = pd.Categorical.from_codes(away, keys)
    longest = rows.groupby("panel").size().max() if panels(rows) else len(rows)
    plot = start(rows, 0.8 + 0.28 * longest, 2, keys=keys)
    return plot + [
        p9.aes("rank_start", "line", colour="move"),
        p9.geom_segment(p9.aes(xend="rank_end", yend="line"), size=0.4, show_legend=False),
        p9.geom_point(fill="white", size=1.4, stroke=0.4, show_legend=False),
        p9.geom_point(p9.aes("rank_end"), size=1.4, stroke=0.4),
        p9.scale_colour_manual({keys[0]: COLOURS["decreasing"], keys[1]: COLOURS["increasing"]}),
        axes.x_axis(rows["rank_end"], min(panels(rows), 2)),
        p9.scale_y_discrete(labels=lambda lines: [names[each] for each in lines]),
    ]


@builder
def slopes(
    rows: pd.DataFrame, y: str = "cause", *, colour: str | None = None, years: tuple[int, int]
) -> p9.ggplot:
    """Two lists of `y`, by `rank_start` and `rank_end`, with a line from each to its like.

    Categories in `colour` keep their colours, as in `bars`.
    """
    every = rows[colour].astype("category").cat.categories if colour else pd.Index([])
    rows = in_words(rows, None, y, colour).astype({"rank_start": int, "rank_end": int})
    names = rows[y].map(lambda name: textwrap.shorten(name, 56, placeholder="…")).astype(str)
    rows = rows.assign(
        # Those that were far down the list, or tied, still get a line each.
        left=rows["rank_start"].rank(method="first"),
        right=rows["rank_end"].rank(method="first"),
        before=names + "  " + rows["rank_start"].astype(str),
        after=rows["rank_end"].astype(str) + "  " + names,
    )
    keys = [each for each in every if each in set(rows[colour])]
    line = p9.aes(x=0, xend=1, y="left", yend="right", **{"colour": colour} if colour else {})
    hidden = ["axis_text", "axis_line", "axis_ticks_major", "panel_grid_major"]
    return start(rows, 0.2 + 0.4 * len(rows), keys=keys) + [
        p9.geom_segment(line, size=0.6),
        p9.geom_text(p9.aes(x=-0.06, y="left", label="before"), ha="right", size=6.5),
        p9.geom_text(p9.aes(x=1.06, y="right", label="after"), ha="left", size=6.5),
        p9.annotate(
            "text", x=[0, 1], y=0, label=list(map(str, years)), size=7.5, fontweight="bold"
        ),
        *[p9.scale_colour_manual(axes.colours(every), breaks=keys)] * bool(colour),
        p9.scale_x_continuous(limits=(-3.4, 4.4), expand=(0, 0)),
        p9.scale_y_reverse(expand=(0, 0.6)),
        p9.theme(**dict.fromkeys(hidden, axes.HIDDEN)),
    ]
