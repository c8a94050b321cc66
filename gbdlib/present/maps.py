"""Maps of a value by place: of the world, of a part of it, or of a user's outlines."""

import math
import textwrap
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd
import plotnine as p9
from plotnine.scales.scale_discrete import scale_discrete
from plotnine.scales.scales import Scales

from gbdlib.errors import InputError, suggestion
from gbdlib.methods.series import require
from gbdlib.present import map_views, outlines
from gbdlib.present.map_areas import NO_VALUE, Readings
from gbdlib.present.map_classes import Classes, Palette, classify
from gbdlib.present.map_land import geom_land
from gbdlib.present.map_views import View
from gbdlib.present.plots.dots import ranked_dots
from gbdlib.present.theme import theme_report
from gbdlib.reference import locations

if TYPE_CHECKING:
    from gbdlib.study.study import Study

Kind = Literal["world", "zoomed", "own", "dots"]
_FEWEST, _MANY, _FILLED = 3, 10, 0.25  # countries, and their share of the land in view
X_LIMITS, Y_LIMITS = (-2.55, 2.95), (-1.08, 1.33)
_GREY = "#a8a8a8"
_DOT = 1.7  # on a map of the full width
# In centimetres: the page's width, a line of the legend, a key with its gaps, and a character.
_FULL, _LINE, _KEY, _LETTER = 17, 0.4, 0.6, 0.14


def world_map(
    rows: pd.DataFrame,
    *,
    legend: str,
    diverging: bool = False,
    palette: Palette = None,
    classes: Classes = None,
) -> p9.ggplot:
    """A plot of `val` by `location_id`, in classes, with a dot for each small state.

    `classes` is a number of classes, which hold about as many countries each, or a list of the
    edges between them. `diverging` classes mirror each other round zero. `palette` is the name of
    a matplotlib colormap, or a list of colours from low to high: one for each class, unless
    `classes` asks for another number. A country with no value is grey.

        world_map(rows, legend="Deaths per 100,000", palette="Reds", classes=[10, 20, 50, 100])
    """
    return _shaded(rows, None, legend, diverging, palette, classes)


def place_map(
    rows: pd.DataFrame,
    study: "Study",
    *,
    legend: str,
    diverging: bool = False,
    palette: Palette = None,
    classes: Classes = None,
    kind: Kind | None = None,
) -> p9.ggplot:
    """The plot of `val` by `location_id` that suits these places: see `map_kind`.

    The options are those of `world_map`. Give `kind` to draw several measures alike, or "dots" to
    have the ranked dot plot anyway, which has no classes and has `legend` as its axis title.

        place_map(rows, study, legend="EAPC, % a year", diverging=True)
    """
    _values(rows)
    kind, ids = kind or map_kind(rows, study), rows["location_id"].tolist()
    if kind not in get_args(Kind):
        raise InputError(f'"{kind}" is not a kind of map. {suggestion(kind, get_args(Kind))}')
    if kind == "dots":
        return ranked_dots(rows, legend, 0 if diverging else None)
    if kind == "own" and study.outlines is None:
        raise InputError('a map of the kind "own" needs "outlines:" in the parameter file.')
    if kind != "own" and not _are_countries(ids):
        raise InputError(f'a map of the kind "{kind}" can show only countries and territories.')
    view = None
    if kind != "world":
        view = map_views.own(study.outlines, ids) if kind == "own" else map_views.zoomed(ids)
    return _shaded(rows, view, legend, diverging, palette, classes)


def map_kind(rows: pd.DataFrame, study: "Study") -> Kind:
    """What `place_map` draws for the places in these rows.

    "own" is a map of the study's `outlines`. For countries, "world" is `world_map`, and "zoomed"
    is their part of the world. All three keep areas in proportion. "dots" is a ranked dot plot,
    for subnational units with no outlines, and for under ten countries that are not neighbours.
    """
    require(rows, ["location_id"])
    ids = rows["location_id"].unique().tolist()
    if study.outlines is not None and study.outlines["location_id"].isin(ids).any():
        return "own"
    if len(ids) < _FEWEST or not _are_countries(ids):
        return "dots"
    if not map_views.are_close(ids):
        return "world" if len(ids) >= _MANY else "dots"
    return "zoomed" if len(ids) >= _MANY or map_views.zoomed(ids).share >= _FILLED else "dots"


def _are_countries(ids: list[int]) -> bool:
    return all(locations.level(each) == "country" for each in ids)


def _values(rows: pd.DataFrame) -> pd.Series:
    require(rows, ["location_id", "val"])
    if rows["location_id"].duplicated().any():
        raise InputError("a map needs one row for each location. Select one measure, sex and year.")
    values = rows.set_index("location_id")["val"].dropna()
    if values.empty:
        raise InputError("a map needs a value for at least one country.")
    return values


def _shaded(
    rows: pd.DataFrame,
    view: View | None,
    legend: str,
    diverging: bool,
    palette: Palette,
    classes: Classes,
) -> p9.ggplot:
    found, colours = classify(_values(rows), diverging, palette, classes, close=bool(view))
    if not view or not view.shapes["location_id"].isin(found.index).all():
        colours[NO_VALUE] = _GREY

    def shaded(shapes: pd.DataFrame) -> pd.DataFrame:
        shade = shapes["location_id"].map(found).fillna(NO_VALUE)
        return shapes.assign(shade=pd.Categorical(shade, list(colours)))

    seen = view or View(outlines.polygons(), outlines.small_states(), X_LIMITS, Y_LIMITS, dot=1)
    dots, size, hidden = shaded(seen.dots), _DOT * seen.dot, p9.element_blank()
    plot: Any = p9.ggplot(shaded(seen.shapes), p9.aes("x", "y", fill="shade"))
    plot += [
        geom_land(p9.aes(group="location_id", ring="ring"), color="#555555", size=0.15)
        if view
        else p9.geom_polygon(p9.aes(group="ring"), color="#555555", size=0.1),
        p9.geom_segment(p9.aes("x0", "y0", xend="x", yend="y"), dots, size=0.1, inherit_aes=False),
        p9.geom_point(data=dots, color="#333333", size=size, stroke=0.15, show_legend=False),
        p9.labs(fill=legend),
        p9.coord_fixed(xlim=seen.across, ylim=seen.up, expand=False),
        p9.guides(fill=p9.guide_legend(nrow=2, byrow=True)),
        theme_report(),
        p9.theme(
            axis_title=hidden,
            axis_text=hidden,
            axis_line=hidden,
            axis_ticks_major=hidden,
            panel_grid_major=hidden,
            legend_title_position="top",
        ),
    ]
    if seen.is_cut:
        plot += p9.theme(panel_border=p9.element_rect(color="#555555", size=0.4))
    plot.scales = _MapScales([p9.scale_fill_manual(colours, limits=list(colours), drop=False)])
    shape = (seen.up[1] - seen.up[0]) / (seen.across[1] - seen.across[0])
    plot.arrange = partial(_arranged, labels=list(colours), dot=size, shape=shape)
    plot.readings = Readings.of(rows, view)
    return plot


class _MapScales(Scales):
    """A scale of fills that the author adds colours the classes, and leaves "No value" grey."""

    def append(self, sc: Any) -> None:
        own: Any = self.get_scales("fill")
        if own is None or "fill" not in sc.aesthetics:
            return super().append(sc)
        if not isinstance(sc, scale_discrete):
            raise InputError(
                f"a map is in classes, and {type(sc).__name__} is for a continuous scale. Give "
                'world_map a palette instead, such as palette="Reds".'
            )
        if sc.limits is None:
            sc.limits = own.limits
            sc.palette = partial(_with_grey, sc.palette, own.limits)  # type: ignore[method-assign, assignment]
        self[self.find("fill").index(True)] = sc


def _with_grey(palette: Callable[[int], Any], labels: list[str], _: int) -> dict[str, Any]:
    named = [label for label in labels if label != NO_VALUE]
    colours = palette(len(named))
    if not isinstance(colours, dict):
        colours = dict(zip(named, colours, strict=False))
    if any(colours.get(label) is None for label in named):
        raise InputError(
            f"the map's scale needs a colour for each of its classes: {', '.join(named)}."
        )
    return {NO_VALUE: _GREY} | colours


def _arranged(
    plot: Any, width: float, labels: list[str], dot: float, shape: float
) -> tuple[p9.ggplot, float]:
    """Dots in proportion, and a legend that fits."""
    plot, lines = deepcopy(plot), 2
    for layer in plot.layers[2:3]:
        layer.geom.aes_params["size"] = dot * min(width / _FULL, 1)
    guide = plot.guides.fill
    if isinstance(guide, p9.guide_legend) and (guide.nrow, guide.ncol) == (2, None):  # still ours
        columns = max(int(width / (_KEY + _LETTER * max(map(len, labels)))), 1)
        lines = guide.nrow = max(math.ceil(len(labels) / columns), 2)
    if title := plot.labels.fill:
        wrapped = [textwrap.fill(line, int(width / _LETTER)) for line in title.split("\n")]
        plot.labels.fill = "\n".join(wrapped)
    texts = (plot.labels.fill, plot.labels.title, plot.labels.subtitle, plot.labels.caption)
    lines += sum(text.count("\n") + 1 for text in texts if text)
    return plot, round(width * (shape + 0.04) + _LINE * lines + 0.5, 1)
