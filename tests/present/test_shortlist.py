"""The places of the table that a chapter's text shows."""

from types import SimpleNamespace

import pandas as pd

from gbdlib.present import outline, shortlist
from gbdlib.reference import locations, territories

COUNTRIES = locations.countries().index.tolist()
GROUP = -5


def kept(ids, compared, area=()):
    levels = {"places": compared, "area": area}
    study = SimpleNamespace(
        focus={},
        sex="both",
        headline=lambda rows: rows,
        select=lambda rows, level, sex: rows[rows["location_id"].isin(levels[level])],
    )
    types = list(map(locations.level, ids))
    rows = pd.DataFrame({"location_id": ids, "location": "", "location_type": types, "sex": "both"})
    return set(shortlist(outline(rows), study)["location_id"])


def test_many_countries_give_way_to_groups_and_the_places_named():
    assert kept([1, 64, GROUP, *COUNTRIES], COUNTRIES) == {1, GROUP}
    assert kept([1, 64, GROUP, *COUNTRIES], COUNTRIES, area=[64, 6]) == {1, 64, GROUP, 6}


def test_a_study_of_states_shows_the_country_and_as_many_states_as_fit_a_page():
    states, provinces = territories.children(102), territories.children(16)
    assert kept([102, *states], states) == {102, *states}
    assert kept([16, GROUP, *provinces], provinces) == {16, GROUP}
    assert kept([97, *range(-100, 0)], range(-100, 0)) == {97}
