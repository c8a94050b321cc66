"""A map's palette and classes, and the areas that a reader can point at."""

import base64
import io
import re
import warnings

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.colors import to_hex
from matplotlib.path import Path
from matplotlib.text import Text
from PIL import Image

from gbdlib import InputError
from gbdlib.present import figure, figures, world_map
from gbdlib.present.map_classes import classify
from gbdlib.present.printed import FIGURE
from gbdlib.reference import locations

BRAZIL, CHAD, CHINA, MALDIVES, NIGER = 135, 204, 6, 14, 213
VALUES = pd.Series(np.arange(1.0, 101))
ROWS = pd.DataFrame(
    {
        "location_id": [BRAZIL, CHAD, MALDIVES, CHINA],
        "location": ["Brasil", "Tchad", None, "China"],
        "val": [1.234, 15.0, 25.0, np.nan],
        "lower": [1.0, 14.0, np.nan, np.nan],
        "upper": [1.5, 16.0, np.nan, np.nan],
    }
)
COLOURS = {BRAZIL: "#ff0000", CHAD: "#00ff00", MALDIVES: "#0000ff", NIGER: "#a8a8a8"}


@pytest.fixture
def shown(monkeypatch):
    def show(plot, **size):
        outputs = []
        monkeypatch.setattr(figures, "display", lambda data, **_: outputs.append(data))
        figure(plot, "map", caption="A map", **size)
        picture = Image.open(io.BytesIO(base64.b64decode(outputs[0]["image/png"])))
        return outputs[0][FIGURE], picture.convert("RGB")

    return show


def three_colours():
    return world_map(ROWS, legend="Rate", palette=["red", "lime", "blue"], classes=[10, 20])


def colour_under(path, box, picture):
    start, rest = re.match(r"M(\d+ \d+)([^z]*)z", path).groups()
    start, steps = np.array(start.split(), int), np.array(re.findall(r"-?\d+", rest), int)
    if rest.startswith("a"):
        centre = start + np.array([steps[0], 0])
    else:
        ring = start + steps.reshape(-1, 2).cumsum(axis=0)
        centre = ring.mean(axis=0)
        assert Path(ring).contains_point(centre)
    x, y = (box[:2] + centre / 1000 * box[2:]) * picture.size
    return to_hex(np.array(picture.getpixel((int(x), int(y)))) / 255)


def test_edges_and_colours_are_the_authors():
    found, colours = classify(VALUES, False, ["red", "lime", "blue"], [10, 20.5])
    assert colours == {"<10": "#ff0000", "10 to <20.5": "#00ff00", "≥20.5": "#0000ff"}
    assert found.value_counts().to_dict() == {"<10": 9, "10 to <20.5": 11, "≥20.5": 80}
    assert list(classify(VALUES, False, None, [0, 50, np.inf])[1]) == ["0 to <50", "≥50"]


def test_a_number_of_classes_or_of_colours_shares_the_countries_out():
    assert classify(VALUES, False, "Reds", 4)[0].value_counts().between(24, 26).all()
    assert len(classify(VALUES, False, ["white", "pink", "red"])[1]) == 3
    blended = classify(VALUES, False, ["black", "white"], 3)[1]
    assert list(blended.values()) == ["#000000", "#808080", "#ffffff"]


@pytest.mark.parametrize(
    ("classes", "labels"),
    [
        (2, ["<0", "≥0"]),
        (3, ["<−34", "−34 to <34", "≥34"]),
        (4, ["<−50", "−50 to <0", "0 to <50", "≥50"]),
        ([0, 5], ["<−5", "−5 to <0", "0 to <5", "≥5"]),
    ],
)
def test_diverging_classes_mirror_each_other(classes, labels):
    assert list(classify(VALUES, True, "RdBu", classes)[1]) == labels


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"palette": "reds"}, 'Did you mean "Reds"'),
        ({"palette": ["red", "bleu"]}, "'bleu' is not a colour"),
        ({"palette": ["red"]}, "two or more colours"),
        ({"palette": ["red", "red"], "classes": [5]}, "too few colours"),
        ({"classes": 1}, "from 2 to 16"),
        ({"classes": 2.5}, "whole number"),
        ({"classes": "five"}, "whole number"),
        ({"classes": []}, "rising order"),
        ({"classes": [20, 10]}, "rising order"),
        ({"classes": [1, np.nan]}, "rising order"),
    ],
)
def test_a_bad_choice_is_explained(choice, message):
    with pytest.raises(InputError, match=message):
        world_map(ROWS, legend="Rate", **choice)


def test_plotnines_own_scale_leaves_no_value_grey_and_the_legend_its_title(shown):
    with warnings.catch_warnings(action="error"):
        plot = three_colours() + p9.scale_fill_brewer(type="seq", palette="Reds")
    printed, picture = shown(plot)
    paths = {each: path for each, _, _, path in printed["areas"]}
    found = [colour_under(paths[each], np.array(printed["box"]), picture) for each in COLOURS]
    assert found == ["#fee0d2", "#fc9272", "#de2d26", "#a8a8a8"]  # ColorBrewer's three reds
    assert {"Rate", "No value"} <= {text.get_text() for text in plot.draw().findobj(Text)}


def test_a_scale_that_cannot_colour_the_classes_is_refused():
    with pytest.raises(InputError, match="palette="):
        three_colours() + p9.scale_fill_gradient()
    with pytest.raises(InputError, match="a colour for each"):
        (three_colours() + p9.scale_fill_manual({"<10": "red"})).draw()


@pytest.mark.parametrize(
    ("added", "size"),
    [
        (None, {"width": 8.5}),
        (p9.labs(title="A\ntitle"), {"height": 16}),
        (p9.coord_fixed(xlim=(-1.5, 1.5), ylim=(-0.8, 0.6)), {}),
    ],
)
def test_each_area_lies_over_its_country(shown, added, size):
    printed, picture = shown(three_colours() + added, **size)
    paths = {each: path for each, _, _, path in printed["areas"]}
    box = np.array(printed["box"])
    assert {each: colour_under(paths[each], box, picture) for each in COLOURS} == COLOURS


def test_every_country_has_its_name_and_value(shown):
    printed, picture = shown(three_colours())
    read = {each: (name, value) for each, name, value, _ in printed["areas"]}
    assert set(read) == set(locations.countries().index)
    assert [read[each] for each in (BRAZIL, MALDIVES, CHINA, NIGER)] == [
        ("Brasil", "1.23 (1.00 to 1.50)"),
        ("Maldives", "25.0"),
        ("China", "No value"),
        ("Niger", "No value"),
    ]
    assert picture.height / 300 * 2.54 == pytest.approx(9.8, abs=0.02)


@pytest.mark.parametrize("added", [p9.coord_flip(), p9.xlim(-1, 1)])
def test_a_map_that_was_turned_or_cut_has_no_areas(shown, added):
    assert shown(three_colours() + added, width=5)[0]["areas"] == []
