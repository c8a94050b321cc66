"""What every plot starts from: rows in words, panels, a theme, and its size on the page."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Concatenate, ParamSpec

import pandas as pd
import plotnine as p9
from plotnine.options import get_option

from gbdlib.methods.series import require
from gbdlib.present.numbers import sibling
from gbdlib.present.plots.axes import Replaceable, row_axis
from gbdlib.present.theme import theme_report
from gbdlib.present.wording import labelled

Panel = str | Sequence[str] | None
PAGE, LETTER = 17, 0.125  # centimetres across a page, and of a letter in a legend or label
_TALLEST, _AXES, _LEGEND_ROW = 22, 1.5, 0.4
_P = ParamSpec("_P")
_Builder = Callable[Concatenate[pd.DataFrame, _P], p9.ggplot]


def builder(function: _Builder[_P]) -> _Builder[_P]:
    """No builder need think of a frame with no rows."""

    @wraps(function)
    def build(rows: pd.DataFrame, /, *arguments: _P.args, **options: _P.kwargs) -> p9.ggplot:
        return function(rows, *arguments, **options) if len(rows) else start(rows, 0)

    return build


def in_words(rows: pd.DataFrame, panel: Panel, *needed: str | None) -> pd.DataFrame:
    """With the words and the order that a reader sees, and each row's `panel`."""
    columns = [panel] if isinstance(panel, str) else list(panel or [])
    require(rows, [*columns, *filter(None, needed)])
    rows = labelled(rows).reset_index(drop=True)
    if not columns:
        return rows.drop(columns="panel", errors="ignore")
    keys = pd.DataFrame({name: in_order(rows[name]) for name in columns})
    first, *rest = (keys[name].astype(str) for name in columns)
    titles = first.str.cat(rest, sep="\n") if rest else first
    return rows.assign(
        panel=pd.Categorical(titles, titles[keys.sort_values(columns).index].unique())
    )


def in_order(values: pd.Series) -> pd.Series:
    """As categories: in their own order if they have one, and otherwise as they come."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    return values.astype(pd.CategoricalDtype(values.dropna().unique()))


def with_interval(rows: pd.DataFrame, column: str) -> tuple[pd.DataFrame, str, str]:
    """The rows that have both bounds of a column, and the names of those."""
    lower, upper = sibling(column, "lower"), sibling(column, "upper")
    known = rows.dropna(subset=[lower, upper]) if {lower, upper} <= set(rows) else rows[:0]
    return known, lower, upper


def start(
    rows: pd.DataFrame,
    height: float | None = None,
    across: int | None = None,
    scales: str = "free_y",
    keys: Sequence[object] = (),
    side_by_side: bool = False,
) -> p9.ggplot:
    """`height` is that of a row of panels, and `keys` are the legend's."""
    plot = p9.ggplot(rows)
    plot.scales = Replaceable()
    if get_option("current_theme") is None:
        plot += theme_report()
    count = panels(rows)
    across = min(across or (count if count <= 4 else 3 if count <= 9 else 4), count) or 1
    layout = Layout(count, across, scales, height, list(map(str, keys)), side_by_side)
    if count:
        layout.facet = plot.facet = layout.wrapped(across, PAGE)
    plot.arrange = layout  # type: ignore[attr-defined]
    return plot + p9.labs(x="", y="", colour="", fill="", linetype="", shape="")


def listing(
    rows: pd.DataFrame, label: str, pitch: float, scales: str = "fixed", keys: Sequence[object] = ()
) -> p9.ggplot:
    """The start of a plot with a `line` for each label, so many centimetres apart."""
    line, names = rows[label].astype(str).factorize()
    names = [textwrap.shorten(name, 62, placeholder="…") for name in names]
    height = 0.8 + pitch * len(names)
    return start(rows.assign(line=line), height, panels(rows), scales, keys, True) + row_axis(names)


def panels(rows: pd.DataFrame) -> int:
    return rows["panel"].nunique() if "panel" in rows else 0


@dataclass
class Layout:
    """Sets a plot's panels and legend for a width, unless the author has set them."""

    panels: int
    across: int
    scales: str
    height: float | None
    keys: list[str]
    side_by_side: bool  # the panels share their rows' names, and stay in one row
    facet: p9.facet_wrap | None = None

    def __call__(self, plot: p9.ggplot, width: float) -> tuple[p9.ggplot, float]:
        across = max(1, min(self.across, round(self.across * width / PAGE)))
        across = self.across if self.side_by_side else across
        if plot.facet is self.facet and width < PAGE:
            plot = plot + self.wrapped(across, width)
        down = -(-max(self.panels, 1) // across)
        each = self.height or min(6, max(2.9, 0.8 * width / across), 10.5 / min(down, 3))
        legend = self._legend_rows(width)
        if legend:
            wrapped = p9.guide_legend(nrow=legend, byrow=legend < 4)
            unset = [
                x for x in ("color", "fill", "linetype", "shape") if not getattr(plot.guides, x)
            ]
            plot = plot + p9.guides(**dict.fromkeys(unset, wrapped))  # type: ignore[arg-type]
        return plot, min(
            _TALLEST, _AXES + down * each + (0.5 + legend * _LEGEND_ROW) * bool(legend)
        )

    def wrapped(self, across: int, width: float) -> p9.facet_wrap:
        letters = max(12, int((width - 2 - 3.5 * self.side_by_side) / across / 0.16))

        def title(text: str) -> str:
            return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))

        return p9.facet_wrap("panel", ncol=across, scales=self.scales, labeller=title)  # type: ignore[arg-type]

    def _legend_rows(self, width: float) -> int:
        """The fewest in which the keys fit, when each column is as wide as the widest."""
        sizes = [0.75 + LETTER * len(key) for key in self.keys]
        if sum(sizes) <= width - 2:
            return int(bool(sizes))
        return -(-len(sizes) // max(1, int((width - 0.5) / max(sizes) + 0.35)))
