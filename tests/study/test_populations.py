from pathlib import Path

import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.readers.population import read_population_files
from gbdlib.study import populations
from tests.support import AGES, SHARED, download, needs_shared, people, study_of

IDS = {"Australia": 71, "New Zealand": 72}


def census(years=(2000, 2001, 2002), where="year > 0", times=1.0):
    rows = [
        (IDS[place], place, sex.lower(), age, year, float(people(place, sex, age)))
        for place in IDS
        for sex in ("Male", "Female")
        for age in AGES
        for year in years
    ]
    frame = pd.DataFrame(rows, columns=["location_id", "location", "sex", "age", "year", "val"])
    frame.loc[frame.eval(where), "val"] *= times
    return frame


NOBODY = census()[:0]


@pytest.fixture(scope="module")
def estimates(tmp_path_factory):
    return study_of(tmp_path_factory.mktemp("study"), download())._estimates


def test_populations_that_agree(estimates):
    assert populations.check(estimates, census(), census((2002, 2003, 2010))) == []
    assert populations.check(estimates, NOBODY, NOBODY) == []


@pytest.mark.parametrize(
    ("given", "future", "message"),
    [
        (
            NOBODY,
            census((2003, 2004), times=1e-3),
            r"future_population: the future population has \d,\d+ .* in 2003, "
            r"but the study's population has \d,\d+,\d+ in 2002",
        ),
        (
            NOBODY,
            census((2003, 2004), "year == 2004", 10),
            "future_population: .* in 2004, but [0-9,]+ in 2003",
        ),
        (
            census(where="location_id == 72", times=1e-3),
            NOBODY,
            "population: .* in New Zealand in 2000, but Number / Rate has",
        ),
        (
            census(where="year == 2001 and age == '15-19' and location_id == 71", times=20),
            NOBODY,
            "population: .* aged 15-19 in Australia",
        ),
    ],
    ids=["future in thousands", "within the future", "one place in thousands", "one age group"],
)
def test_an_impossible_jump_names_the_input(estimates, given, future, message):
    with pytest.raises(InputError, match=f"^{message}"):
        populations.check(estimates, given, future)


def test_a_large_one_is_noted(estimates):
    (note,) = populations.check(estimates, census(where="location_id == 72", times=1.3), NOBODY)
    assert note.startswith("There is a large gap between two populations for New Zealand: ")
    (note,) = populations.check(estimates, NOBODY, census((2003, 2004), "year == 2004", 0.5))
    assert note.startswith("There is a large jump in the population for Australia, New Zealand")


def test_years_that_are_skipped_and_the_oldest_ages_allow_more(estimates):
    assert populations.check(estimates, NOBODY, census((2003, 2033), "year == 2033", 6)) == []
    assert populations.check(estimates, census(where="age == '95+'", times=5), NOBODY) == []


def test_only_what_is_shared_is_compared(estimates):
    adults = census((2003,)).query(f"age in {AGES[5:]} and sex == 'female'")
    coarse = adults.groupby(["location_id", "sex", "year"], as_index=False)["val"].sum()
    assert populations.check(estimates, NOBODY, coarse.assign(age="25+")) == []
    with pytest.raises(InputError, match="females at the ages compared"):
        populations.check(estimates, NOBODY, coarse.assign(age="25+", val=100_000))


@needs_shared
def test_real_populations_of_different_makers_pass(tmp_path):
    data = SHARED / "data"
    given, un, ihme = (
        read_population_files([Path(data, "population", name)]).frame
        for name in (
            "approximate_countries_1990_2017.csv.zip",
            "wpp2022_china.csv",
            "ihme_forecast_china.csv",
        )
    )
    study = study_of(tmp_path, data=str(data / "results" / "gbd2019_breast_by_age.csv"))
    for future in (un, ihme):
        assert populations.check(study._estimates, given, future) == []
