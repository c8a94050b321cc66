"""Which places a study sums, shows and compares."""

import pandas as pd
import pytest

from gbdlib.errors import InputError
from gbdlib.reference import locations, sdi_quintiles, territories
from gbdlib.reference.place_names import candidates, own_id
from gbdlib.study import places
from gbdlib.study.parameters import Parameters

COUNTRIES = list(locations.countries().index)
USA, UK, ENGLAND, BRAZIL, CHINA, EU = 102, 95, 4749, 135, 6, 4743
STATES = list(territories.children(USA))


def ids(*names):
    return [candidates(name)[0] for name in names]


def under(whole):
    return [each for each in locations.known() if whole in locations.ancestors(each)]


def study(given, gbd_round=2021, **keys):
    """The choice and the further sums, with every sum made whose members are there."""
    params = Parameters(data=["x.csv"], **keys)
    names = {x: locations.known()[x].name if x > 0 else f"District {-x}" for x in given}
    further, new = places.sums(params, names, gbd_round)
    members, have = locations.members(gbd_round) | further, set(given)
    for whole, parts in members.items():
        have |= {whole} if have >= set(parts) else set()
    have = locations.in_order(have)
    groups = sdi_quintiles.built_in()
    return places.choose(params, have, names | new, have, groups, members, gbd_round), further


def test_by_default_countries_are_compared_and_everything_is_shown():
    chosen, further = study(COUNTRIES + STATES)
    assert (further, chosen.notes, chosen.focus, chosen.within) == ({}, [], [1], None)
    assert set(chosen.compared) == set(COUNTRIES) and set(chosen.shown) > set(STATES)
    assert chosen.places == "countries and territories"


def test_within_compares_the_states_and_says_what_it_leaves_out():
    chosen, further = study(COUNTRIES + STATES, within="USA")
    assert chosen.compared == STATES == further[USA]
    assert chosen.shown == [1, 64, 100, USA, *STATES] and chosen.focus == [USA]
    assert chosen.places == "subnational units"  # the District of Columbia is no state
    assert "Left out" in chosen.notes[0] and "221 more" in chosen.notes[0]
    assert set(chosen.quintiles.listing["location_id"]) == set(chosen.shown)


@pytest.mark.parametrize(
    "whole, count, word",
    [
        (BRAZIL, 27, "subnational unit"),
        (UK, 4, "subnational unit"),
        (ENGLAND, 9, "subnational unit"),
        (CHINA, 33, "subnational unit"),
        (67, 47, "prefecture"),
        (196, 9, "province"),
    ],
)
def test_first_level_units_are_compared(whole, count, word):
    chosen, _ = study(under(whole), within=whole)
    assert (len(chosen.compared), chosen.place, chosen.focus) == (count, word, [whole])
    assert any("lie within" in note for note in chosen.notes) == (count < len(under(whole)))


def test_ethiopia_is_summed_from_the_units_of_either_round():
    new = set(territories.children(44858))
    for units in (set(under(179)) - new, set(under(179)) - {44858}):
        chosen, further = study(units, within="Ethiopia")
        assert set(further[179]) == set(chosen.compared) == units and not chosen.notes


def test_a_country_is_not_summed_from_some_of_its_units():
    chosen, further = study(STATES[1:], within="USA")
    assert further == {} and chosen.focus == []
    assert chosen.notes == ["Of the units of United States of America, the data lacks Alabama."]


def test_a_teams_own_districts_are_the_units_of_a_country_that_gbd_does_not_divide():
    chosen, _ = study([97, -1, -2, -3], within="Argentina")
    assert set(chosen.compared) == {-1, -2, -3} and chosen.focus == [97]
    assert "taken for units of Argentina" in chosen.notes[0]


def test_locations_takes_states_and_georgia_among_them_is_the_state():
    chosen, _ = study(COUNTRIES + STATES, locations=["Georgia", "Ohio"])
    assert chosen.compared == [533, *ids("Ohio")] and chosen.places == "states"
    assert chosen.within == "United States of America"
    assert study(COUNTRIES + STATES, locations=["Georgia", "Armenia"])[0].compared == [33, 35]
    mixed, _ = study(COUNTRIES + STATES, locations=["Ohio", "France"])
    assert (mixed.within, mixed.places, mixed.compared) == (
        None,
        "locations",
        ids("France", "Ohio"),
    )


def test_mexico_is_not_taken_for_its_state_where_the_data_lacks_the_country():
    with pytest.raises(InputError, match="no country of Mexico"):
        study(under(130), locations="Mexico")


def test_a_published_group_is_summed_only_if_named_and_absent():
    chosen, further = study(COUNTRIES, locations="EU")
    assert len(further[EU]) == len(chosen.compared) == 27 and chosen.area == [EU]
    assert "27 countries and territories" in chosen.notes[0] and "GBD 2021" in chosen.notes[0]
    assert study([EU, *COUNTRIES], locations="EU")[1] == {}
    lacking, further = study(set(COUNTRIES) - set(ids("Malta")), locations="EU")
    assert further == {} and "Of European Union, the data lacks Malta." in lacking.notes


def test_income_groups_are_those_of_the_round():
    high = [study(COUNTRIES, x, locations="World Bank High Income")[0] for x in (2021, 2023)]
    assert [62 in each.compared for each in high] == [False, True]


def test_a_users_group_is_usable_as_a_place_and_leaves_the_default_focus_alone():
    groups = {"Pair": ["Russia", "China"], "More": ["Pair", "South Asia", "Texas"]}
    pair, more = own_id("Pair"), own_id("More")
    chosen, further = study(
        COUNTRIES + STATES, location_groups=groups, locations="Pair", focus="More"
    )
    assert list(further.items()) == [(pair, [62, CHINA]), (more, [pair, 159, *ids("Texas")])]
    assert (chosen.compared, chosen.focus, chosen.area) == ([CHINA, 62], [more], [pair])
    assert study([62, CHINA], location_groups={"Pair": [62, 6]})[0].focus == [CHINA, 62]


def test_a_group_is_found_by_its_id():
    pair = own_id("Pair")
    assert study([62, CHINA], location_groups={"Pair": [62, 6]}, focus=pair)[0].focus == [pair]


def test_a_member_is_summed_from_its_states_first():
    _, further = study([*STATES, 101], location_groups={"Two": ["Canada", "USA"]})
    assert list(further) == [USA, own_id("Two")]


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"location_groups": {"G": ["India", "South Asia"]}}, "India and South Asia overlap"),
        ({"location_groups": {"G": ["EU", "Western Europe"]}}, "overlap"),
        ({"location_groups": {"G": ["Russia", 62]}}, "Russian Federation is listed twice"),
        ({"location_groups": {"Oceania": ["Fiji"]}}, "already the name of a place"),
        ({"location_groups": {"G": ["India", "Peru"]}}, '"Peru" is not in the data'),
        ({"location_groups": {"G": ["South Asia"]}}, "summed without Bangladesh, Bhutan"),
        ({"location_groups": {"G": ["Low SDI"]}}, "cannot tell what Low SDI holds"),
        ({"focus": "EU"}, "cannot be summed without Austria"),
        ({"within": "South Asia"}, "not a country"),
        ({"within": "India"}, "no subnational unit of India"),
        ({"within": "USA", "locations": ["France"]}, "France is not in United States"),
        ({"locations": ["USA", "Texas", "France"]}, "Texas is part of United States"),
        ({"locations": ["Georgia", "Texas", "France"]}, r'"Georgia \(country\)" or'),
        ({"locations": ["Commonwealth"]}, "which places make up"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        study([*ids("India", "France", "Georgia"), USA, *STATES], **keys)


def test_a_download_of_one_countrys_units_is_recognised():
    assert places.within_of([1, 100, USA, *STATES]) == "United States of America"
    assert places.within_of([UK, ENGLAND, *under(ENGLAND)]) == "England"
    assert places.within_of(territories.children(44533)) == "China"
    for others in ([101, *STATES], [USA, STATES[0]], [USA], [*STATES, *under(UK)], []):
        assert places.within_of(others) is None


def test_south_asia_is_found_as_a_region_under_either_id():
    frame = pd.DataFrame(
        {"location_id": [5, 158, 158, 159], "year": [1990, 1990, 2019, 2019], "val": [1.0, 2, 3, 4]}
    ).assign(location=pd.Categorical(["East Asia", *["South Asia"] * 3]), lower=0.5)
    found = places.as_either(frame)
    assert found.dtypes.equals(frame.dtypes)
    region = found[found["location_id"] == 159].sort_values("year")
    assert region[["val", "lower"]].to_numpy().tolist() == [[2, 0.5], [4, 0.5]]
    assert places.as_either(found) is found
    assert set(study([5, 73, 158, 159])[0].focus) == {5, 73, 159}
    assert study([158, 159], focus=158)[0].focus == [159]
