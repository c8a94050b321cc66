"""A user's outlines, matched to the places that a study compares."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.files.entries import entry_of
from gbdlib.files.unpacking import sha256_of
from gbdlib.readers.geojson import Feature, merged, read_features
from gbdlib.readers.sources import Reading, Source
from gbdlib.reference.map_names import iso_codes, matcher

NO_LOCATION = 0
_ID = re.compile(r"(ihme_|gbd_)?loc(ation)?_?id|gbd_?id", re.IGNORECASE)
_CODE = re.compile(r"[A-Z]{2}-[A-Z0-9]{1,3}")
_OURS = {"location", "location_id"}
_LISTED = 40
_STEPS = 4000  # across the places: twice the pixels of a figure
Match = tuple[str, list[int | None]]  # a property, and the place of each feature by it


def read_outlines(paths: Iterable[Path], names: Mapping[int, str]) -> Reading:
    """The frame has `location_id`, `ring`, `longitude` and `latitude`, a row for each point.

    A feature that is none of the places in `names` has the id 0.
    """
    reading, found = Reading(), defaultdict[int, list[Feature]](list)
    for path in paths:
        features = _as_asked(path, read_features(path))
        key, places = _best_match(path, features, names)
        for feature, place in zip(features, places, strict=True):
            found[place or NO_LOCATION].append(feature)
        reading.sources.append(Source(path, sha256_of(path), len(features), None, "", False))
        reading.notes += [entry_of(path).stated([path.name])] if entry_of(path) else []
        others = [x.properties.get(key, "") for x, y in zip(features, places, strict=True) if not y]
        if others:
            listed = first_few((each or "(blank)" for each in others), _LISTED)
            reading.notes.append(
                f'{path.name}: outlines whose "{key}" is none of the places compared, and which '
                f"have no value on the maps: {listed}."
            )
    drawn = {each: [ring for x in parts for ring in x.rings] for each, parts in found.items()}
    if missing := [name for each, name in names.items() if each not in drawn]:
        listed = first_few(missing, _LISTED)
        reading.notes.append(f"Places with no outline, which are missing from the maps: {listed}.")
    if several := [each for each in names if len(found.get(each, [])) > 1]:
        drawn |= {each: merged(drawn[each]) for each in several}
        listed = first_few((f"{names[each]} ({len(found[each])})" for each in several), 8)
        reading.notes.append(f"Places drawn by joining several outlines: {listed}.")
    reading.frame = _points(drawn)
    return reading


def _as_asked(path: Path, features: list[Feature]) -> list[Feature]:
    """The polygons, after the file's entry has chosen among them and recoded them."""
    entry = entry_of(path)
    if entry.constants or set(entry.columns) - _OURS:
        raise InputError(
            f"{path.name}: of columns and constants, outlines take only "
            "columns: {location: PROPERTY}, the property that names each place."
        )
    have = list(dict.fromkeys(name for each in features for name in each.properties))
    labels = [each for each in (*entry.keep, *entry.values) if each not in _OURS]
    for name in [*entry.columns.values(), *labels]:
        if name not in have:
            raise InputError(f'{path.name}: has no property "{name}". {suggestion(name, have)}')

    def meant(name: str, properties: dict[str, str]) -> list[str]:
        if name in entry.columns:
            return [entry.columns[name]]
        return [name] if name in have else list(properties)

    kept = []
    for feature in features:
        given, recoded = feature.properties, dict(feature.properties)
        for name, codes in entry.values.items():
            recoded |= {x: codes[given[x]] for x in meant(name, given) if given.get(x) in codes}
        wanted = (any(given.get(x) in y for x in meant(n, given)) for n, y in entry.keep.items())
        if feature.rings and all(wanted):
            kept.append(Feature(recoded, feature.rings))
    if not kept:
        raise InputError(f'{path.name}: "keep" leaves no outline.')
    return kept


def _best_match(path: Path, features: list[Feature], names: Mapping[int, str]) -> Match:
    asked = list(entry_of(path).columns.values())
    keys = asked or list(dict.fromkeys(name for each in features for name in each.properties))
    by_name, codes = matcher(names), {x: each for each in names for x in iso_codes(each)}
    countries = {code[:2] for code in codes if "-" in code}
    # A file of several countries' units has a Punjab in each of two, and a Montana in Bulgaria.
    abroad = [_is_abroad(each, countries) for each in features]
    ids = {str(each): each for each in names}

    def by(key: str, find: Callable[[str], int | None]) -> Match:
        texts = (each.properties.get(key, "") for each in features)
        return key, [None if out else find(x) for x, out in zip(texts, abroad, strict=True)]

    def score(match: Match) -> tuple[int, int]:
        counts = Counter(filter(None, match[1]))
        return len(counts), counts.total()

    # Row numbers would pass for ids, and Brazil's "MA" for Massachusetts, so these come second.
    short = {x[3:]: each for x, each in codes.items() if x[3:].isalpha() and len(countries) == 1}
    matches = [
        by(key, (lambda x: ids.get(x) or by_name(x)) if asked or _ID.fullmatch(key) else by_name)
        for key in keys
    ]
    if not any(score(each)[0] for each in matches):
        matches += [x for key in keys if 2 * score(x := by(key, short.get))[1] > len(features)]
    best = max(matches, key=score, default=("", []))
    places, matched = score(best)
    if not places or (2 * places < len(names) and 2 * matched < len(features)):
        first = "; ".join(f"{x}: {y[:30]}" for x, y in list(features[0].properties.items())[:8])
        raise InputError(
            f"{path.name}: {f'only {places}' if places else 'none'} of the {len(names)} places "
            f"compared ({first_few(names.values(), 3)}) can be found among its {len(features)} "
            f"outlines. The first has {first or 'no properties'}. Check that it is the right file, "
            "or say how it names them:\n"
            f"  outlines: {{file: {path.name}, columns: {{location: PROPERTY}}, "
            "values: {location: {THEIR NAME: GBD'S NAME}}}"
        )
    return best


def _is_abroad(feature: Feature, countries: set[str]) -> bool:
    given = {x[:2] for x in feature.properties.values() if _CODE.fullmatch(x)}
    return bool(given and countries) and given.isdisjoint(countries)


def _points(drawn: Mapping[int, list[np.ndarray]]) -> pd.DataFrame:
    """Detail finer than a figure can show is dropped, alike on both sides of a border."""
    own = np.vstack([ring for each, rings in drawn.items() if each for ring in rings])
    across = min(np.ptp(own[:, 0] % 360), np.ptp((own[:, 0] + 180) % 360))
    step = max(across / 2, np.ptp(own[:, 1])) / _STEPS
    kept = []
    for place, rings in drawn.items():
        for ring in rings:
            cells = (ring / (step or 1)).round()
            moved = (cells != np.roll(cells, 1, axis=0)).any(axis=1)
            kept.append((place, cells[moved] * step if moved.sum() > 20 else ring))
    ring = np.repeat(np.arange(len(kept)), [len(points) for _, points in kept])
    longitude, latitude = np.vstack([points for _, points in kept]).T
    ids = np.take([place for place, _ in kept], ring)
    return pd.DataFrame(
        {"location_id": ids, "ring": ring, "longitude": longitude, "latitude": latitude}
    )
