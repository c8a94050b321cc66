import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gbdlib import InputError
from gbdlib.present import maps, outlines, world_map
from gbdlib.present.map_classes import classify
from gbdlib.reference import locations


def test_the_projection_keeps_areas():
    """The Jacobian of an equal-area map of the unit sphere is cos(latitude)."""
    longitude, latitude, step = np.linspace(-170, 170, 9), np.linspace(-80, 80, 9), 1e-6
    here = np.array(outlines.equal_earth(longitude, latitude))
    east = (outlines.equal_earth(longitude + step, latitude) - here) / np.radians(step)
    north = (outlines.equal_earth(longitude, latitude + step) - here) / np.radians(step)
    assert east[0] * north[1] - east[1] * north[0] == approx(np.cos(np.radians(latitude)), rel=1e-5)


@pytest.mark.parametrize(
    ("location_id", "million_km2"), [(135, 8.52), (71, 7.69), (62, 17.1), (36, 2.72)]
)
def test_outlines_belong_to_the_right_countries(location_id, million_km2):
    rings = outlines.polygons().drop_duplicates("ring").query("location_id == @location_id")
    assert rings["area"].sum() * 6.371**2 == approx(million_km2, rel=0.02)


def test_every_country_is_in_the_frame_and_no_dots_overlap():
    shapes, dots = outlines.polygons(), outlines.small_states()
    assert {*shapes["location_id"], *dots["location_id"]} == {
        outlines.NO_LOCATION,
        *locations.countries().index,
    }
    for drawn in (shapes, dots):
        assert drawn["x"].between(*maps.X_LIMITS).all() and drawn["y"].between(*maps.Y_LIMITS).all()
    points = dots[["x", "y"]].to_numpy()
    assert (np.linalg.norm(points[:, None] - points, axis=-1) + np.eye(len(points))).min() > 0.05


@pytest.mark.parametrize("diverging", [False, True])
def test_each_value_lies_within_its_legend_class(diverging):
    values = pd.Series(np.random.default_rng(2).lognormal(size=204) - 1.5 * diverging)
    classes, colours = classify(values, diverging)
    for value, label in zip(values, classes.str.replace("−", "-"), strict=True):
        low, _, high = label.replace("≥", "").replace(" to ", "").partition("<")
        assert float(low or "-inf") <= value < float(high or "inf")
    assert set(classes) <= set(colours)
    assert len(set(colours.values())) == len(colours) >= 7


def test_zeros_have_their_own_class_and_a_country_has_one_value():
    assert (
        classify(pd.Series([0, 0, 1, 2, 3.0]), False)[0].eq("0").tolist()
        == [True] * 2 + [False] * 3
    )
    with pytest.raises(InputError, match="one row for each location"):
        world_map(pd.DataFrame({"location_id": [6, 6], "val": [1, 2]}), legend="")
