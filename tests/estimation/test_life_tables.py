import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gbdlib.burden.frames import pack
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.life_tables import model_life_table
from tests.estimation.mortality_data import AGES, cross, gbd2017, real, summary_measures, values_of
from tests.support import needs_shared

TO_85 = ["<1", "1-4", *AGES[1:17], "85+"]
# Austrian males, 1992: Preston, Heuveline and Guillot (2001), Box 3.1, in deaths per million.
AUSTRIA = [8743, 370, 153, 193, 976, 1285, 1135, 1360, 1882, 2935, 4849, 7133, 11263, 18600]
AUSTRIA = np.array([*AUSTRIA, 28382, 41238, 71634, 112324, 190585]) / 1e6
STANDARD = pd.DataFrame({"sex": "male", "age": TO_85, "val": AUSTRIA})


def inputs(child, adult, sex="male"):
    return pd.DataFrame({"sex": sex, "age": ["<5", "15-59"], "val": [child, adult]})


def measures(rates):
    return summary_measures(rates, rates[["sex", "age"]].drop_duplicates().assign(val=1.0))


@pytest.mark.parametrize("ages", [TO_85, AGES, [*AGES[:13], "65+"]])
@pytest.mark.parametrize("standard", [None, STANDARD.drop(columns="sex")])
def test_life_table_gives_back_both_inputs_in_every_draw(ages, standard):
    labels = cross(age=["<5", "15-59"], year=[1, 2, 3], sex=["male", "female", "both"])
    centre = np.repeat([0.004, 0.05, 0.25, 0.08, 0.2, 0.45], 3)[:, None]
    given = pack(labels, centre * np.random.default_rng(1).lognormal(0, 0.15, (18, 20)))
    back = labels.merge(measures(model_life_table(given, standard, ages=ages))[0])
    np.testing.assert_allclose(values_of(back), values_of(given), rtol=1e-9)


def test_against_rodriguez_fit_of_the_log_quadratic_model():
    # His Demographic Methods notes fit h = -4.8019124 and k = 0.3079723 to Austria's log rates,
    # and print the residual sum of squares. k is fixed here by the 45q15 that it implies.
    def fitted(adult):
        rates = model_life_table(inputs(np.exp(-4.8019124), adult), ages=TO_85, spread=0)
        return ((np.log(rates["val"] / AUSTRIA)[:-1]) ** 2).sum()

    assert min(map(fitted, np.arange(0.144, 0.166, 0.001))) == approx(0.289429, abs=0.001)


@pytest.mark.parametrize(
    ("sex", "l5", "l15", "l60", "published"),
    [
        ("male", 98986.14, 98815.05, 83844.57, 72.889),  # Austria, 1992
        ("male", 99226, 99077, 85999, 76.3),  # United States, 2011: NVSR 64(11)
        ("female", 99356, 99246, 91515, 81.1),
    ],
)
def test_life_expectancy_against_published_tables(sex, l5, l15, l60, published):
    rates = model_life_table(inputs(1 - l5 / 1e5, 1 - l60 / l15, sex), spread=0)
    # The limit is the 95th centile of the error against GBD 2017's tables, rounded down.
    assert measures(rates)[1]["val"].item() == approx(published, abs=3)


def test_a_standard_gives_itself_back():
    rates = model_life_table(measures(STANDARD)[0], STANDARD, ages=TO_85, spread=0)
    np.testing.assert_allclose(rates["val"], AUSTRIA, rtol=1e-7)
    assert measures(rates)[1]["val"].item() == approx(72.889, abs=0.02)


@needs_shared
@pytest.mark.filterwarnings("ignore::gbdlib.errors.InputWarning")
def test_a_country_s_earlier_table_is_a_better_standard_than_none():
    places = gbd2017("population")["location_id"].unique()[::3]
    given, truth = summary_measures(
        *(real(n, places, [2010]) for n in ("all_causes", "population"))
    )
    earlier = real("all_causes", places, [1990]).drop(columns="year")
    earlier["val"] /= real("population", places, [1990])["val"]
    none, own = (
        (measures(model_life_table(given, each, ages=AGES, spread=0))[1] - truth)["val"]
        .abs()
        .mean()
        for each in (None, earlier)
    )
    assert own < 1 < none < 2


def test_doubt_about_the_pattern_is_shared_by_ages_and_years():
    given = pd.concat([inputs(0.05, 0.2).assign(year=year) for year in (2000, 2005)])
    rates = model_life_table(given, draws=2000)
    logs = np.log(rates.set_index(["year", "age"]).filter(like="draw_").T)
    assert logs[2000, "90-94"].std() == approx(0.4, rel=0.06)
    assert logs[2000, "90-94"].corr(logs[2005, "90-94"]) == approx(np.exp(-5 / 50), abs=0.02)
    assert logs[2000, "85-89"].corr(logs[2000, "90-94"]) > 0.8
    np.testing.assert_allclose(
        values_of(rates).mean(axis=1), model_life_table(given, spread=0)["val"], rtol=0.08
    )
    assert rates.equals(model_life_table(given, draws=2000))
    assert not rates.equals(model_life_table(given, draws=2000, seed=2))


def test_a_strange_pair_is_flagged():
    with pytest.warns(InputWarning, match="0.01 with 45q15 of 0.6"):
        model_life_table(inputs(0.01, 0.6), spread=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mortality": inputs(50, 0.2)}, "row 0.*between 0 and 1"),
        ({"mortality": inputs(0.05, 0)}, "row 1.*cannot be 0 or 1"),
        ({"mortality": inputs(0.05, 0.2)[:1]}, "row 0.*in the 45q15"),
        ({"mortality": inputs(0.05, 0.2)[1:]}, "row 1.*in the 5q0"),
        ({"mortality": inputs(0.05, 0.2).assign(age=["<5", "15-60"])}, "row 1.*15-59"),
        ({"mortality": inputs(0.05, 0.2, "men")}, "row 0.*both, male or female"),
        ({"ages": [*AGES[:5], *AGES[6:]]}, '"25-29" is missing'),
        ({"ages": ["<5", "5-14", *AGES[3:]]}, '"5-14" does not fit'),
        ({"standard": STANDARD.assign(val=AUSTRIA * 1e5)}, "row 0.*per person-year"),
        ({"standard": STANDARD.assign(sex="female")}, 'sex "male" in the standard'),
        ({"spread": -1}, "spread"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        model_life_table(**{"mortality": inputs(0.05, 0.2)} | change)
