"""A user's GeoJSON: how it is matched to places, and what is refused."""

import json

import numpy as np
import pytest

from gbdlib import InputError
from gbdlib.files.entries import Entry, with_entry
from gbdlib.readers import geojson
from gbdlib.readers.outlines import read_outlines
from gbdlib.reference import locations
from gbdlib.reference.facts import read_facts
from gbdlib.reference.map_names import matcher

NAMES = {523: "Alabama", 549: "Montana", 566: "Texas"}


def square(x, y=0, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def written(folder, *properties, rings=None, **entry):
    rings = rings or [[square(x)] for x in range(len(properties))]
    features = [
        {"type": "Feature", "properties": x, "geometry": {"type": "Polygon", "coordinates": y}}
        for x, y in zip(properties, rings, strict=True)
    ]
    path = folder / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return [with_entry(path, Entry(**entry))]


def from_west(reading):
    rings = reading.frame.groupby("ring").agg({"location_id": "first", "longitude": "min"})
    return rings.sort_values("longitude")["location_id"].tolist()


@pytest.mark.parametrize(
    "key, values",
    [
        ("NAME_1", ["TEXAS", "State of Alabama", "Montana"]),
        ("iso", ["US-TX", "us-al", "US-MT"]),
        ("postal", ["TX", "AL", "MT"]),
        ("loc_id", [566, "523", 549.0]),
    ],
)
def test_the_property_that_matches_best_is_used(tmp_path, key, values):
    """The row numbers happen to be the places' ids, in another order."""
    features = [{"fid": x, key: y} for x, y in zip(NAMES, values, strict=True)]
    reading = read_outlines(written(tmp_path, *features), NAMES)
    assert from_west(reading) == [566, 523, 549] and reading.notes == []
    assert len(reading.sources[0].sha256) == 64


def test_what_is_unmatched_on_either_side_is_named(tmp_path):
    paths = written(tmp_path, {"n": "Texas"}, {"n": "Guam"}, {"n": "Alabama"})
    reading = read_outlines(paths, NAMES)
    assert from_west(reading) == [566, 0, 523]
    assert [note.rpartition(": ")[2] for note in reading.notes] == ["Guam.", "Montana."]


def test_a_namesake_in_another_country_is_not_drawn_as_the_state(tmp_path):
    features = [("Montana", "BG-12"), ("Montana", "US-MT"), ("Texas", ""), ("Alabama", "")]
    paths = written(tmp_path, *({"n": x, "iso": y} for x, y in features))
    assert from_west(read_outlines(paths, NAMES)) == [0, 549, 566, 523]


def test_the_entry_names_the_property_recodes_it_and_chooses_features(tmp_path):
    features = [{"n": "Texas", "c": x, "kept": y} for x, y in (("a", 1), ("b", 1), ("b", 0))]
    values = {"location": {"a": "Montana", "b": "523"}}
    entry = {"columns": {"location": "c"}, "values": values, "keep": {"kept": ["1"]}}
    reading = read_outlines(written(tmp_path, *features, **entry), NAMES)
    assert from_west(reading) == [549, 523] and 'column "c"' in reading.notes[0]
    with pytest.raises(InputError, match=r'no property "kep"\. Did you mean "kept"'):
        read_outlines(written(tmp_path, *features, columns={"location": "kep"}), NAMES)


def test_several_features_of_one_place_are_joined_and_a_hole_is_kept(tmp_path):
    rings = [[square(0)], [square(1)[::-1]], [square(5, side=3), square(6, 1)]]
    paths = written(tmp_path, {"n": "Texas"}, {"n": "Texas"}, {"n": "Alabama"}, rings=rings)
    reading = read_outlines(paths, NAMES)
    areas = [
        (place, geojson.signed_area(ring[["longitude", "latitude"]].to_numpy()))
        for (place, _), ring in reading.frame.groupby(["location_id", "ring"])
    ]
    assert areas == [(523, 9), (523, -1), (566, 2)] and "Texas (2)" in reading.notes[-1]


def test_a_ring_over_the_antimeridian_stays_small(tmp_path):
    ring = [[179, 50], [-179, 50], [-179, 51], [179, 51], [179, 50]]
    frame = read_outlines(written(tmp_path, {"n": "Texas"}, rings=[[ring]]), NAMES).frame
    assert np.ptp(frame["longitude"]) == 2


def feature(geometry):
    return json.dumps({"type": "Feature", "properties": {"n": "Texas"}, "geometry": geometry})


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "not valid JSON"),
        ('{"type": "FeatureCollection",\n "features": [', "line 2, column 15: is not valid JSON"),
        ("[" * 100_000, "not a GeoJSON"),
        ("PK\x03\x04", "archive"),
        ('{"type": "Topology"}', "is TopoJSON"),
        ('{"type": "FeatureCollection", "features": [3]}', "feature 1: is not a valid"),
        (feature({"type": "Point", "coordinates": [1, 2]}), "no polygons"),
        (feature({"type": "Polygon", "coordinates": [[1, 2, 3]]}), "not a valid"),
        (feature({"type": "Polygon", "coordinates": [[[1], [2], [3]]]}), "not a valid"),
        (feature({"type": "Polygon", "coordinates": [[[1, None]] * 4]}), "not a longitude"),
        (feature({"type": "Polygon", "coordinates": [square(5e5, 4e6)]}), "in a projection"),
    ],
    ids=range(11),
)
def test_a_file_that_is_no_map_is_explained(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_outlines([tmp_path / "a.json"], NAMES)


@pytest.mark.parametrize("names", [["Bahia"], ["AL", "BA", "SP", "RJ"], ["Texas", "Peru", "Chad"]])
def test_the_wrong_file_is_refused(tmp_path, names):
    with pytest.raises(InputError, match=r"(none|only 1) of the 3 places.*\n.*columns: "):
        read_outlines(written(tmp_path, *({"n": each} for each in names)), NAMES)


def test_a_file_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(geojson, "MOST_BYTES", 50)
    with pytest.raises(InputError, match="Simplify"):
        read_outlines(written(tmp_path, {"n": "Texas"}), NAMES)


def test_a_name_that_loosely_fits_two_places_or_is_anothers_is_neither():
    find = matcher({44967: "Republic of Altai", 44971: "Altai kray", 4657: "México"})
    found = [find(x) for x in ("Altai", "Altai Krai", "Altai Republic", "Mexico City")]
    assert found == [None, 44971, 44967, None]


def test_no_iso_code_belongs_to_two_units_or_two_countries():
    rows = read_facts("subdivisions").dropna(subset="codes")
    rows = rows[rows["location_id"] != 44858]  # Ethiopia's south has an old id and a new one
    rows = rows.assign(codes=rows["codes"].str.split()).explode("codes")
    assert rows["codes"].is_unique
    country = rows["location_id"].map(lambda each: locations.ancestor_name(each, "country"))
    assert rows["codes"].str[:2].groupby(country).nunique().eq(1).all()
