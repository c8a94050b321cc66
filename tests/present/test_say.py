"""Each phrase, with rises, falls, ties, zeros and a single location."""

import re

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.present import each, say, settings, side_by_side
from gbdlib.present.nothing import NOTHING


@pytest.fixture(autouse=True)
def no_study(monkeypatch):
    monkeypatch.setattr(settings.current, "measures", list)


def frame(val, measure="deaths", **columns):
    return pd.DataFrame({"val": np.array(val, float), "measure": measure, **columns})


@pytest.mark.parametrize(
    ("values", "text"),
    [
        # GBD 2019's breast cancer in women, as style.md words it.
        ((1_977_212, 1_807_615, 2_145_215), "1.98 million deaths (UI 1.81 to 2.15)"),
        ((688_562, 635_323, 739_571), "689,000 deaths (UI 635,000 to 740,000)"),
        ((999_600, 950_000, 1_040_000), "1.00 million deaths (UI 0.95 to 1.04)"),
        ((998_000, 950_000, 1_040_000), "998,000 deaths (UI 950,000 to 1,040,000)"),
        ((2.54e9, 2.3e9, 2.8e9), "2.54 billion deaths (UI 2.30 to 2.80)"),
        ((92.66, 30.61, 280.44), "92.7 deaths (UI 30.6 to 280)"),
        ((99.96, 80, 120), "100 deaths (UI 80 to 120)"),
        ((0.004567, 0, 0.0089), "0.00457 deaths (UI 0.00000 to 0.00890)"),
        ((1.0112, 1.0104, 1.0121), "1.011 deaths (UI 1.010 to 1.012)"),
        ((0, 0, 0), "0 deaths (UI 0 to 0)"),
        ((12.34, np.nan, np.nan), "12.3 deaths"),
    ],
)
def test_three_significant_figures_at_any_scale(values, text):
    val, lower, upper = values
    assert say.amounts(frame([val], lower=lower, upper=upper), interval="UI") == text


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.514, 0.46, 0.56), "rose by 0.514% (CI 0.460 to 0.560)"),
        ((-0.514, -0.56, -0.46), "fell by 0.514% (CI 0.460 to 0.560)"),
        ((-0.1, -0.3, 0.1), "showed no clear change (−0.100%, CI −0.300 to 0.100)"),
        ((0.2, 0, 0.4), "showed no clear change (0.200%, CI 0.000 to 0.400)"),
        ((0, np.nan, np.nan), "did not change"),
        ((2e-14, -1e-14, 3e-14), "did not change"),
        ((-100, np.nan, np.nan), "fell by 100%"),
        ((-99.997, np.nan, np.nan), "fell by 99.997%"),
        ((np.inf, np.nan, np.nan), NOTHING),
    ],
)
def test_a_change_is_called_what_it_is(values, text):
    val, lower, upper = values
    assert say.changes(frame([val], lower=lower, upper=upper), by=None, interval="CI") == text


def test_a_unit_and_an_intervals_name_are_said_once():
    rows = frame([1, -2, -3], ["incidence", "deaths", "dalys"])
    rows = rows.assign(lower=rows["val"] - 0.5, upper=rows["val"] + 0.5)
    assert say.changes(rows, unit="% a year", interval="95% CI", digits=1) == (
        "rose by 1.0% a year (95% CI 0.5 to 1.5) for incidence, and fell by 2.0% (1.5 to 2.5) for "
        "deaths and 3.0% (2.5 to 3.5) for DALYs"
    )


@pytest.mark.parametrize(
    ("val", "high", "low"),
    [
        ([1, 3, 2, 2.5, 2], "in Mali (3.00)", "in Chad (1.00)"),
        ([3, 3, 0, 1, 2], "in Chad and in Mali (3.00)", "in the Netherlands (0)"),
        ([0, 0, 0, 0, 7], "in Bolivia (7.00)", "in 4 that were tied (0)"),
        ([-1, -3, np.nan, -2, -2], "in Chad (−1.00)", "in Mali (−3.00)"),
        ([2, 2, 2, 2, 2], NOTHING, NOTHING),
        ([0, 0, 0, 0, 0], NOTHING, NOTHING),
        ([4, *[np.nan] * 4], NOTHING, NOTHING),
    ],
    ids=["plain", "tie", "zeros", "falls", "all equal", "all zero", "one location"],
)
def test_highest_and_lowest(val, high, low):
    names = ["Chad", "Mali", "Netherlands", "Peru", "Bolivia (Plurinational State of)"]
    rows = frame(val, location=names)
    assert (say.highest(rows, by=None), say.lowest(rows, by=None)) == (high, low)
    assert re.fullmatch(
        re.escape(f"highest {high}") + ",? and " + re.escape(f"lowest {low}") if high else "",
        say.extremes(rows, by=None),
    )


def test_the_two_ends_of_one_measure_name_it_once():
    rows = frame(
        [5, 2, np.nan], location=["Chad", "Mali", "Peru"], measure=["ylls", "ylls", "ylds"]
    )
    assert say.extremes(rows) == "highest in Chad for YLLs (5.00) and lowest in Mali (2.00)"


@pytest.mark.parametrize(
    ("val", "text"),
    [
        ([5, 4, 3, 2, 1, 1], "A (5.00), B (4.00) and C (3.00)"),
        ([5, 4, 3, 3, 1, 1], "A (5.00), B (4.00), C (3.00) and D (3.00)"),
        ([5, 1, 1, 1, 1, 1], "A (5.00) and 5 that were tied (1.00)"),
        ([0, 2, 0, -1, 0, 0], "B (2.00)"),
    ],
)
def test_leaders_keep_ties_and_pass_over_zeros(val, text):
    assert say.leaders(frame(val, cause=list("ABCDEF")), of="cause") == f"{text} for deaths"


@pytest.mark.parametrize(
    ("male", "female", "text"),
    [
        (6, 4, "1.50 times as high in males as in females for deaths"),
        (1, 48.5, "48.5 times as high in females as in males for deaths"),
        (4, 4, "the same in males and females for deaths"),
        (0, 0, "the same in males and females for deaths"),
        (4, 4.001, "almost the same in males and females for deaths"),
        (0, 4, "zero in males only for deaths"),
        (np.nan, 4, NOTHING),
    ],
)
def test_the_sexes(male, female, text):
    assert say.sexes(frame([9, male, female], sex=["both", "male", "female"])) == text


def test_a_direction_needs_an_interval_on_one_side():
    rows = frame([1, -1, 1], ["deaths", "ylls", "ylds"], lower=[0.5, -2, -1], upper=[2, -0.5, 2])
    text = say.direction(rows, above="up", below="down", neither="level")
    assert text == "up for deaths, down for YLLs and level for YLDs"


def test_equal_values_are_said_once_and_a_year_has_no_comma():
    rows = frame([4, 4, 2], ["deaths", "dalys", "ylds"], start=[2016.0, 2016, 1999])
    assert say.values(rows, "start") == "2016 for deaths and DALYs, and 1999 for YLDs"


def test_only_a_studys_only_measure_goes_unnamed(monkeypatch):
    monkeypatch.setattr(settings.current, "measures", lambda: ["deaths"])
    assert [say.values(frame([2], x)) for x in ("deaths", "hale")] == ["2.00", "2.00 for HALE"]
    assert say.amounts(frame([2])) == "2.00 deaths"


@pytest.mark.parametrize(
    "phrase",
    [say.amounts, say.values, say.changes, say.highest, say.lowest, say.sexes, say.tally],
)
def test_no_rows_are_nothing(phrase):
    assert phrase(frame([1], location="Chad", sex="male", trend="stable")[:0]) is NOTHING


@pytest.mark.parametrize("phrase", [say.amounts, say.values, say.changes, say.highest, say.sexes])
def test_rows_that_were_not_selected_are_refused(phrase):
    with pytest.raises(InputError, match="Select one"):
        phrase(frame([1, 2], location="Chad", sex="male", year=[1990, 2021]))


def test_namesakes_are_told_apart():
    rows = frame([1, 2], location="Georgia", location_id=[35, 533])
    assert [place.of(rows)["val"].item() for place, _ in each(rows, "location")] == [1, 2]


def test_parts_with_repeated_rows_cannot_go_side_by_side():
    with pytest.raises(InputError, match='"a" has several rows'):
        side_by_side({"a": frame([1, 2])}, ["measure"])
