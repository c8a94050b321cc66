"""Natural Earth's 1:110 million countries in the Equal Earth projection.

The outlines are public domain. They come from the TopoJSON file in bqplot, which is not imported.
"""

import json
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.readers.outlines import NO_LOCATION
from gbdlib.reference import locations

_CENTRE = 11  # degrees east: puts the map's edge through the Bering Strait
_ANTARCTICA, _FRANCE = 10, 250
# Northern Cyprus, Kosovo and Somaliland have outlines, but no GBD estimate of their own.
_PART_OF = {-1: 196, -2: 688, -3: 706}
_SMALL = 22_000 / 6371**2  # square kilometres, on the unit sphere
_APART = 0.052  # a dot's width, in map units
_HEIGHT = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])
_SLOPE = _HEIGHT.deriv()


def equal_earth(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees to x and y on the unit sphere (Šavrič, Patterson and Jenny 2019)."""
    ratio = np.sqrt(3) / 2
    theta = np.arcsin(ratio * np.sin(np.radians(latitude)))
    return np.radians(longitude) * np.cos(theta) / (ratio * _SLOPE(theta)), _HEIGHT(theta)


def on_world(ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A ring of degrees, projected whole on one side of the map's edge."""
    middle = ring[:, 0].mean()
    return equal_earth(ring[:, 0] - middle + _centred(middle), ring[:, 1])


@cache
def in_degrees() -> list[tuple[int, np.ndarray]]:
    """Each ring of longitudes and latitudes, with its location."""
    path = Path(str(distribution("bqplot").locate_file("bqplot/map_data/WorldMap.json")))
    world = json.loads(path.read_bytes())
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in world["arcs"]]
    by_iso = {iso: each for each, iso in locations.countries()["iso_number"].items()}
    rings = []
    for shape in world["objects"]["subunits"]["geometries"]:
        if shape["id"] == _ANTARCTICA:
            continue
        for outer, *_ in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            points = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in outer])
            longitude = np.unwrap(points[:, 0], period=360)
            location_id = by_iso.get(_PART_OF.get(shape["id"], shape["id"]), NO_LOCATION)
            if shape["id"] == _FRANCE and longitude.mean() < -30:
                location_id = NO_LOCATION  # French Guiana is not in GBD's France
            rings.append((location_id, np.column_stack([longitude, points[:, 1]])))
    return rings


@cache
def polygons() -> pd.DataFrame:
    """`location_id`, `ring`, `area`, `x` and `y`. Large rings come first, so enclaves show."""
    rings = []
    for location_id, points in in_degrees():
        x, y = on_world(points)
        rings.append((location_id, abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2, x, y))
    ids, areas, xs, ys = zip(*sorted(rings, key=lambda ring: -ring[1]), strict=True)
    ring = np.repeat(np.arange(len(rings)), list(map(len, xs)))
    columns = (np.take(ids, ring), np.take(areas, ring), np.hstack(xs), np.hstack(ys), ring)
    return pd.DataFrame(dict(zip(("location_id", "area", "x", "y", "ring"), columns, strict=True)))


@cache
def small_states() -> pd.DataFrame:
    """A dot for each country too small to see, at `x` and `y`: clear of the others, and as near
    as that allows to its true position, `x0` and `y0`."""
    shapes = polygons().query("location_id != @NO_LOCATION")
    area = shapes.drop_duplicates("ring").groupby("location_id")["area"].sum()
    drawn = shapes.groupby("location_id")[["x", "y"]].mean()[area < _SMALL]
    rest = locations.countries().dropna(subset="longitude")
    # Kiribati and the Cook Islands stay with the rest of Oceania, a little past the edge.
    x, y = equal_earth(
        _centred(rest["longitude"].to_numpy(), edge=-150), rest["latitude"].to_numpy()
    )
    return spread(pd.concat([drawn, pd.DataFrame({"x": x, "y": y}, rest.index)]))


def spread(true: pd.DataFrame, size: float = 1) -> pd.DataFrame:
    """Dots of this size, by location, moved off each other. They were at `x0` and `y0`."""
    dots = true.to_numpy().copy()
    for _ in range(200):
        apart = dots[:, None] - dots
        distance = np.linalg.norm(apart, axis=-1) + np.eye(len(dots))
        dots += 0.3 * (apart * (np.maximum(size * _APART / distance - 1, 0))[..., None]).sum(axis=1)
    return (
        true.rename(columns={"x": "x0", "y": "y0"}).assign(x=dots[:, 0], y=dots[:, 1]).reset_index()
    )


def _centred(longitude: np.ndarray, edge: float = _CENTRE - 180) -> np.ndarray:
    return (longitude - edge) % 360 + edge - _CENTRE
