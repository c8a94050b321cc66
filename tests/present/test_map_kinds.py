"""Maps of a region or of a user's outlines, and the dot plot that stands in for them."""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from plotnine import theme
from pytest import approx

from gbdlib import InputError
from gbdlib.present import in_regions, map_kind, map_views, place_map
from gbdlib.present.map_classes import classify
from gbdlib.present.plots.sizing import sized
from gbdlib.readers.geojson import signed_area
from gbdlib.reference import locations, territories
from tests.present.test_map_choices import colour_under, shown  # noqa: F401

PLAIN = SimpleNamespace(outlines=None)
COUNTRIES = locations.countries().index.tolist()
STATES = list(territories.children(102))
UNITS = [each for each in locations.known() if locations.level(each) == "subnational"]


def rows_for(ids, scale=1.0):
    val = scale * np.arange(1.0, len(ids) + 1)
    names = [locations.known()[each].name for each in ids]
    return pd.DataFrame({"location_id": ids, "location": names, "val": val}).assign(
        lower=0.9 * val, upper=1.1 * val
    )


def countries_of(group):
    listed = territories.membership(group, 2021)
    return listed.countries if listed else list(territories.children(group))


@pytest.mark.parametrize(
    "ids, kind",
    [
        (COUNTRIES, "world"),
        (countries_of(44584), "world"),  # the OECD
        *[(countries_of(x), "zoomed") for x in (159, 21, 4743, 44563, 44564, 44566, 44568)],
        ([135, 62, 163, 6, 196], "dots"),
        ([80, 163, 214], "dots"),
        ([6, 163], "dots"),
        (STATES, "dots"),
        ([*COUNTRIES[1:], STATES[0]], "dots"),
    ],
)
def test_the_kind_suits_the_places(ids, kind):
    assert map_kind(rows_for(ids), PLAIN) == kind


def test_the_projection_keeps_areas():
    centre, step = np.array([0.6, 0, 0.8]), 1e-6
    at = np.column_stack([np.linspace(-60, 100, 9), np.linspace(-10, 80, 9)])
    here, east, north = (map_views.azimuthal(at + x, centre) for x in (0, [step, 0], [0, step]))
    (a, b), (c, d) = (east - here).T, (north - here).T
    assert (a * d - b * c) / np.radians(step) ** 2 == approx(np.cos(np.radians(at[:, 1])), rel=1e-5)


@pytest.mark.parametrize("group", [159, 21, 4743, 44566])
def test_a_zoomed_map_holds_each_of_its_countries_whole(group):
    ids = countries_of(group)
    view = map_views.zoomed(ids)
    mine = view.shapes[view.shapes["location_id"] != 0]
    assert set(mine["location_id"]) == set(ids)
    for drawn in (mine, view.dots):
        assert drawn["x"].between(*view.across).all() and drawn["y"].between(*view.up).all()
    assert max(np.ptp(mine["x"]) / np.ptp(view.across), np.ptp(mine["y"]) / np.ptp(view.up)) > 0.9


def with_outlines(*rings):
    """Each is a place, and the west, south and side of a square; a hole's side is negative."""
    points = [
        (place, number, x + across * abs(side), y + up * abs(side))
        for number, (place, x, y, side) in enumerate(rings)
        for across, up in [(0, 0), (1, 0), (1, 1), (0, 1)][:: int(np.sign(side))]
    ]
    columns = ["location_id", "ring", "longitude", "latitude"]
    return SimpleNamespace(outlines=pd.DataFrame(points, columns=columns))


def test_own_outlines_are_coloured_and_pointed_at_across_the_antimeridian(shown):  # noqa: F811
    a, b, c = STATES[:3]
    study = with_outlines((a, 176, 50, 4), (b, -180, 50, 4), (c, -174, 51, 0.01), (0, -175, 53, 1))
    options = {"palette": ["red", "lime", "blue"], "classes": [1.5, 2.5]}
    printed, picture = shown(place_map(rows_for([a, b, c]), study, legend="Rate", **options))
    box = np.array(printed["box"])
    found = {name: (x, colour_under(path, box, picture)) for _, name, x, path in printed["areas"]}
    assert found == {
        "Alabama": ("1.00 (0.90 to 1.10)", "#ff0000"),
        "Alaska": ("2.00 (1.80 to 2.20)", "#00ff00"),
        "Arizona": ("3.00 (2.70 to 3.30)", "#0000ff"),  # as a dot
    }
    view = map_views.own(study.outlines, [a, b, c])
    assert signed_area(view.shapes.query("location_id == @a")[["x", "y"]].to_numpy()) > 2


def test_a_hole_is_not_filled(shown):  # noqa: F811
    study = with_outlines((STATES[0], 0, 0, 3), (STATES[0], 1, 1, -1))
    printed, picture = shown(place_map(rows_for(STATES[:1]), study, legend="Rate"))
    left, top, width, height = np.array(printed["box"]) * (picture.size * 2)
    hole, land = (picture.getpixel((left + x * width, top + height / 2)) for x in (0.5, 0.25))
    assert hole == (255, 255, 255) != land


def test_a_kind_that_cannot_be_drawn_is_refused():
    for kind, message in (("own", "outlines:"), ("world", "only countries"), ("dot", '"dots"')):
        with pytest.raises(InputError, match=message):
            place_map(rows_for(STATES), PLAIN, legend="Rate", kind=kind)


def test_places_that_are_alike_still_fall_into_classes():
    values = pd.Series(np.linspace(83.1, 84.9, 47))
    assert classify(values, False, close=True)[0].value_counts().between(5, 8).sum() == 7


@pytest.mark.parametrize("count, named", [(3, 3), (70, 70), (140, 140), (210, 210), (800, 40)])
def test_the_dot_plot_is_legible_on_a_page(count, named):
    rows = rows_for(UNITS[:count], scale=123.0)
    plot, height = sized(place_map(rows, PLAIN, legend="Rate"), 17)
    drawn = (plot + theme(figure_size=(17 / 2.54, height / 2.54), dpi=300)).draw()
    FigureCanvasAgg(drawn).draw()
    ticks = [x for ax in drawn.axes for x in (*ax.get_xticklabels(), *ax.get_yticklabels())]
    inner: dict[Text, object] = {x: ax for ax in drawn.axes for x in ax.texts}
    texts = [each for each in (*ticks, *inner) if each.get_text() and each.get_visible()]
    boxes = [each.get_window_extent() for each in texts]
    assert height <= 22 and min(each.get_fontsize() for each in texts) >= 6
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    for text, box in zip(texts, boxes, strict=True):
        assert box.x0 >= inner.get(text, drawn).bbox.x0 and box.x1 <= drawn.bbox.x1, text
    names = [x.get_text() for x in texts if not re.search(r"\d", x.get_text())]
    assert len(names) == named and names[0] == rows["location"].iloc[-1]
    dots = [x for ax in drawn.axes for x in ax.collections if type(x).__name__ == "PathCollection"]
    assert sorted(np.vstack([x.get_offsets() for x in dots])[:, 0]) == rows["val"].tolist()


def test_namesakes_get_a_line_each():
    plot = place_map(rows_for([35, 533, 4867, 53620]), PLAIN, legend="Rate")
    assert plot.data["line"].nunique() == 4 and "Punjab (India)" in set(plot.data["label"])


@pytest.mark.parametrize(
    "ids, name",
    [
        (STATES[:46], "United States of America"),
        (STATES[:45], "All units analysed"),
        (territories.children(4749), "England"),
        (territories.children(44533), "China"),
        ([*territories.children(95079), *territories.children(95078)], "All units analysed"),
        ([*STATES, 101], "All units analysed"),
        ([-1, -2], "All units analysed"),
    ],
)
def test_units_are_analysed_together_once(ids, name):
    found = in_regions(pd.DataFrame({"location_id": ids}))
    assert found["region"].tolist() == [name] * len(ids)
    assert found["region_id"].isna().all() == name.startswith("All")
