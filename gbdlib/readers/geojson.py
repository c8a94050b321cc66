"""The polygons of a GeoJSON file, checked, as rings of longitude and latitude."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbdlib.errors import InputError
from gbdlib.files import limits
from gbdlib.files.encodings import decode

MOST_BYTES = 100_000_000  # as Python's lists, it takes up to ten times as much
_CONVERT = "Save it as GeoJSON in WGS 84 (EPSG:4326), with QGIS or mapshaper."


@dataclass(frozen=True)
class Feature:
    """Outer rings run anticlockwise and holes clockwise. None repeats its first point."""

    properties: dict[str, str]
    rings: list[np.ndarray]


def read_features(path: Path) -> list[Feature]:
    """Every feature. One that is a point, a line or nothing has no rings."""
    document = _document(path)
    listed = [document] if document["type"] == "Feature" else document.get("features")
    features = []
    for number, each in enumerate(listed if isinstance(listed, list) else [], 1):
        where = f"{path.name}, feature {number}"
        try:
            given = {"id": each.get("id"), **(each.get("properties") or {})}
            rings = list(_rings(each.get("geometry") or {}, where))
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(f"{where}: is not a valid GeoJSON feature. {_CONVERT}") from None
        texts = {name: _text(value) for name, value in given.items()}
        features.append(Feature({name: x for name, x in texts.items() if x}, rings))
    if not any(each.rings for each in features):
        raise InputError(f"{path.name}: has no polygons. A map needs each place's outline.")
    return features


def signed_area(ring: np.ndarray) -> float:
    """Positive if the ring runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def merged(rings: list[np.ndarray]) -> list[np.ndarray]:
    """The same land without the borders that these rings share."""
    onward: dict[tuple[float, ...], list[tuple[float, ...]]] = defaultdict(list)
    for ring in rings:
        points = list(map(tuple, ring.round(7).tolist()))
        for start, end in zip(points, points[1:] + points[:1], strict=True):
            if start in onward[end]:
                onward[end].remove(start)
            elif start != end:
                onward[start].append(end)
    joined = []
    for start in list(onward):
        while onward[start]:
            points = [start]
            while (end := onward[points[-1]].pop()) != start:
                points.append(end)
            joined.append(np.array(points))
    return joined


def _document(path: Path) -> dict[str, Any]:
    remedy = "Simplify the outlines, with QGIS or mapshaper."
    try:
        limits.check(path.name, "bytes", path.stat().st_size, MOST_BYTES, remedy)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read: {error.strerror}.") from None
    if content.startswith((b"PK", b"\x00\x00\x27\x0a", b"SQLite", b"\x1f\x8b")):
        raise InputError(f"{path.name}: is a shapefile, GeoPackage or archive. {_CONVERT}")
    try:
        document = json.loads(decode(content, path.name))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}, line {error.lineno}, column {error.colno}: is not valid JSON "
            f"({error.msg}). The file may be cut short, or be a web page and not the file itself."
        ) from None
    except RecursionError:
        document = None
    kind = document.get("type") if isinstance(document, dict) else None
    if kind not in ("FeatureCollection", "Feature"):
        what = "TopoJSON, not GeoJSON" if kind == "Topology" else "not a GeoJSON FeatureCollection"
        raise InputError(f"{path.name}: is {what}. {_CONVERT}")
    return document


def _rings(geometry: dict[str, Any], where: str) -> Iterator[np.ndarray]:
    kind = geometry.get("type")
    for part in geometry["geometries"] if kind == "GeometryCollection" else []:
        yield from _rings(part, where)
    if kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            for index, points in enumerate(polygon):
                if len(points) >= 3:
                    ring = _checked(np.array([point[:2] for point in points], float), where)
                    yield ring if (signed_area(ring) > 0) == (index == 0) else ring[::-1]


def _checked(ring: np.ndarray, where: str) -> np.ndarray:
    longitude, latitude = ring.T
    if not (valid := (abs(longitude) <= 360.001) & (abs(latitude) <= 90.001)).all():
        x, y = ring[~valid][0]
        raise InputError(
            f"{where}: ({x:.10g}, {y:.10g}) is not a longitude and a latitude. The file may be in "
            f"a projection, or have the two the wrong way round. {_CONVERT}"
        )
    ring = ring[:-1] if (ring[0] == ring[-1]).all() else ring
    return np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])  # over the antimeridian


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip() if type(value) in (str, int) else ""
