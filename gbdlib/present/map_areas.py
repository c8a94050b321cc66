"""Where each place lies in the picture of a map, so that a reader can point at it."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from plotnine import coord_cartesian, coord_fixed, facet_null

from gbdlib.present import outlines
from gbdlib.present.map_views import WIDTH, Span, View
from gbdlib.present.numbers import estimate
from gbdlib.reference import locations

NO_VALUE = "No value"
_SIDE = 1000
_SQUARE = Bbox([[0, 0], [_SIDE, _SIDE]])
_RADIUS = 0.026  # of a dot on the whole map, in map units


@dataclass(frozen=True)
class Readings:
    """Each place's name, and its value in words. With no `view`, the map is the world's."""

    by_id: dict[int, tuple[str, str]]
    view: View | None = None

    @classmethod
    def of(cls, rows: pd.DataFrame, view: View | None = None) -> Self:
        wanted = rows.filter(["location_id", "location", "val", "lower", "upper"])
        given = {row["location_id"]: row for row in wanted.to_dict("records")}
        by_id = {}
        for each in given if view else locations.countries().index.tolist():
            row, known = given.get(each, {}), locations.known().get(each)
            usual = known.name if known else f"Location {each}"
            name = usual if pd.isna(row.get("location")) else row["location"]
            by_id[each] = str(name), NO_VALUE if pd.isna(row.get("val")) else estimate(row)
        return cls(by_id, view)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # plotnine copies a plot at each `+`


def readings_of(plot: Any) -> Readings | None:
    """If this is a map with its countries where they belong. Ask before it is drawn."""
    is_plain = (
        hasattr(plot, "readings")
        and type(plot.coordinates) in (coord_fixed, coord_cartesian)
        and isinstance(plot.facet, facet_null)
        and not plot.scales.position_scales()
    )
    return plot.readings if is_plain else None


def areas(readings: Readings, drawn: Figure) -> dict[str, Any]:
    """The `areas` and `box` of a `PrintedFigure`. Later areas lie over earlier ones."""
    panel = drawn.axes[0]
    left, bottom, width, height = panel.get_position().bounds
    limits, view = (panel.get_xlim(), panel.get_ylim()), readings.view
    paths = _paths(view.shapes, view.dots, view.dot, *limits) if view else _world_paths(*limits)
    return {
        "areas": [(each, *readings.by_id[each], path) for each, path in paths.items()],
        "box": tuple(round(float(x), 4) for x in (left, 1 - bottom - height, width, height)),
    }


@cache
def _world_paths(across: Span, up: Span) -> dict[int, str]:
    return _paths(outlines.polygons(), outlines.small_states(), 1, across, up)


def _paths(
    shapes: pd.DataFrame, dots: pd.DataFrame, dot: float, across: Span, up: Span
) -> dict[int, str]:
    corner = np.array([across[0], up[1]])
    scale = _SIDE / np.array([across[1] - across[0], up[0] - up[1]])
    shapes = shapes[~shapes["location_id"].isin([outlines.NO_LOCATION, *dots["location_id"]])]
    starts = np.flatnonzero(np.diff(shapes["ring"], prepend=-1))
    rings = np.split((shapes[["x", "y"]].to_numpy() - corner) * scale, starts[1:])
    paths: dict[int, str] = {}
    for each, ring in zip(shapes["location_id"].iloc[starts].tolist(), rings, strict=False):
        if path := _ring(ring):
            paths[each] = paths.get(each, "") + path
    # A dot keeps its size on the page when the map is zoomed.
    rx, ry = np.abs(dot * _RADIUS * (across[1] - across[0]) / WIDTH * scale).round().astype(int)
    centres = ((dots[["x", "y"]].to_numpy() - corner) * scale).round().astype(int)
    for each, (x, y) in zip(dots["location_id"].tolist(), centres, strict=True):
        if _SQUARE.contains(x, y):
            half = f"a{rx} {ry} 0 1 0"
            paths[each] = f"M{x - rx} {y}{half} {2 * rx} 0{half} {-2 * rx} 0z"
    return paths


def _ring(points: np.ndarray) -> str:
    """In whole steps from each point to the next."""
    if points.min() < 0 or points.max() > _SIDE:
        points = np.asarray(Path(points).clip_to_bbox(_SQUARE).vertices)
    points = points.round().astype(int).reshape(-1, 2)
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    if len(steps) < 2:
        return ""
    moves = " ".join(map(str, steps.ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{moves}z"
