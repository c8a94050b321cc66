"""The plots' scales: round breaks, short labels, and colours that keep their meaning."""

from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib.ticker import MaxNLocator
from plotnine.scales.scale import scale
from plotnine.scales.scales import Scales

from gbdlib.present.numbers import ticks, whole_breaks
from gbdlib.present.theme import COLOURS, PALETTE

HIDDEN = p9.element_blank()
_LOGARITHMIC = (p9.scale_x_log10, p9.scale_y_log10)


class Replaceable(Scales):
    """An author's scale replaces the plot's own with no warning, and keeps its kind of label.
    If it is linear too, it still reaches zero, where bars start."""

    def append(self, sc: scale) -> None:
        for old in [each for each in self if sc.aesthetics[0] in each.aesthetics]:
            self.remove(old)
            if old.labels is ticks and sc.labels is True:
                sc.labels = ticks
            if (
                old.limits is _with_zero
                and type(sc) is type(old)
                and sc.limits is None
                and getattr(sc, "trans", None) is None
            ):
                sc.limits, sc.expand = old.limits, sc.expand or old.expand
        if isinstance(sc, _LOGARITHMIC) and sc.breaks is True:
            sc.breaks = _log_breaks
        super().append(sc)


def value_axis(side: str, zero: bool = False, most: int = 5, **options: Any) -> scale:
    """With `zero`, each panel's axis reaches it. It has about `most` breaks."""
    kind = p9.scale_x_continuous if side == "x" else p9.scale_y_continuous
    limits = _with_zero if zero else None
    marks = partial(round_breaks, most=most)
    usual: dict[str, Any] = {"labels": ticks, "limits": limits, "breaks": marks}
    return kind(**usual | options)


def round_breaks(limits: tuple[float, float], most: int) -> list[float]:
    """Never so few that the axis cannot be read."""
    locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], min_n_ticks=min(3, most - 1))
    return [float(x) for x in locator.tick_values(*limits) if limits[0] <= x <= limits[1]]


def x_axis(values: pd.Series, panels: int) -> scale:
    """Years and ranks are whole numbers, with no commas. Narrower panels have fewer."""
    if (values.dropna() % 1 == 0).all():
        most = 8 if panels <= 1 else 5 if panels <= 3 else 4 if panels <= 16 else 2
        return p9.scale_x_continuous(breaks=partial(_whole_breaks, most=most))
    return value_axis("x")


def _whole_breaks(limits: tuple[float, float], most: int) -> list[int]:
    steps = (step * 10**power for power in range(12) for step in (1, 2, 5))
    marks = (range(int(-(-limits[0] // x) * x), int(limits[1] // 1) + 1, x) for x in steps)
    fitting = next(x for x in marks if len(x) <= most + 1)
    return list(fitting if len(fitting) <= most else fitting[::2])


def row_axis(names: list[str]) -> list[Any]:
    """For rows at 0, 1, 2 and so on, from the top."""
    return [
        p9.scale_y_reverse(
            breaks=list(range(len(names))),
            labels=names,
            limits=(len(names) - 0.4, -0.6),
            expand=(0, 0),
        ),
        p9.theme(panel_grid_major_y=HIDDEN),
    ]


def colours(keys: pd.Index) -> dict[Any, str]:
    """Many values are taken to be in order, and get shades of one gradient."""
    if keys.isin(list(COLOURS)).all():
        return {key: COLOURS[key] for key in keys}
    if len(keys) <= len(PALETTE) and not (len(keys) > 2 and pd.api.types.is_numeric_dtype(keys)):
        return dict(zip(keys, PALETTE, strict=False))
    shades = mpl.colormaps["viridis_r"](np.linspace(0.08, 1, len(keys)))
    return dict(zip(keys, map(mpl.colors.to_hex, shades), strict=True))


def gradient(aesthetic: str) -> list[Any]:
    kind = p9.scale_fill_cmap if aesthetic == "fill" else p9.scale_colour_cmap
    bar = p9.theme(legend_key_width=110, legend_key_height=6)
    guide: dict[str, Any] = {aesthetic: p9.guide_colorbar()}
    return [kind("viridis_r", breaks=whole_breaks), p9.guides(**guide), bar]


def _with_zero(limits: tuple[float, float]) -> tuple[float, float]:
    low, high = min(0, limits[0]), max(0, limits[1])
    return low, high if high > low else 1


def _log_breaks(limits: tuple[float, float]) -> list[float]:
    """A few round values, however narrow or wide the axis."""
    low, high = limits
    if high / low < 5:
        return round_breaks(limits, 5)
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    steps = [1, 2, 5] if high / low < 50 else [1, 3] if high / low < 1000 else [1]
    return list(np.outer(10 ** powers[:: 1 + len(powers) // 9], steps).ravel())
