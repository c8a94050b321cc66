import numpy as np
import pandas as pd
import pytest

import gbdlib
from gbdlib import InputError, burden
from gbdlib.reference.facts import read_facts
from tests.support import SHARED, drawn, needs_shared, values_of

AGES = ["<1", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
# fmt: off
# Preston, Heuveline and Guillot, Demography (2001), Box 3.1: Austrian males, 1992.
AUSTRIA = pd.DataFrame({
    "population": [47925, 189127, 234793, 238790, 254996, 326831, 355086, 324222, 269963, 261971,
                   238011, 261612, 181385, 187962, 153832, 105169, 73694, 57512, 32248],
    "deaths": [419, 70, 36, 46, 249, 420, 403, 441, 508, 769, 1154, 1866, 2043, 3496, 4366, 4337,
               5279, 6460, 6146],
    "lx": [100000, 99133, 98986, 98910, 98815, 98334, 97704, 97151, 96492, 95588, 94195, 91937,
           88711, 83845, 76377, 66225, 53803, 37441, 21134],
    "Lx": [99192, 396183, 494741, 494375, 492980, 490106, 487127, 484175, 480384, 474686, 465777,
           452188, 432096, 401480, 357713, 301224, 228404, 145182, 110889],
}).assign(age=AGES, sex="male")
# Jagger, Van Oyen and Robine, Health Expectancy Calculation by the Sullivan Method (2014),
# Tables 3.1 and 3.3: Belgian females, 2004.
BELGIUM = pd.DataFrame({
    "population": [54795.5, 222258.5, 290541, 310760, 297484.5, 315530, 319059.5, 357971, 393382.5,
                   403856.5, 377145, 357821, 311235.5, 248213.5, 261119, 262491, 242973, 159424,
                   125152],
    "deaths": [202, 52, 36, 38, 79, 104, 121, 164, 313, 499, 764, 1264, 1323, 1610, 2600, 4390,
               8743, 7488, 23298],
    "disabled": [0, .048, .030, .072, .098, .087, .096, .089, .142, .122, .195, .161, .298, .234,
                 .257, .345, .431, .431, .513],
    "ex": [81.4, 80.7, 76.7, 71.8, 66.8, 61.9, 57.0, 52.1, 47.2, 42.4, 37.7, 33.0, 28.6, 24.1, 19.8,
           15.7, 11.9, 8.7, 5.4],
    "healthy": [66.5, 65.8, 62.0, 57.2, 52.6, 48.2, 43.7, 39.2, 34.8, 30.6, 26.4, 22.6, 18.8, 15.6,
                12.3, 9.1, 6.5, 4.6, 2.6],
}).assign(age=AGES, sex="female")
# fmt: on


def column(table, values):
    return table[["sex", "age"]].assign(val=table[values] if isinstance(values, str) else values)


def quantity(name, deaths, people):
    return values_of(burden.life_table(deaths, people).query("quantity == @name"))


def test_life_table_against_prestons_austria():
    inputs = column(AUSTRIA, "deaths"), column(AUSTRIA, "population")
    published = AUSTRIA["Lx"][::-1].cumsum()[::-1] / AUSTRIA["lx"]
    # The book finds ax by iteration, and gbdlib by a formula: hold them to one decimal.
    np.testing.assert_allclose(quantity("ex", *inputs)[:, 0], published, rtol=0, atol=0.05)
    # Survival to 85 is 0.4% below the book's, whose ax for the last closed group is lower.
    np.testing.assert_allclose(quantity("lx", *inputs)[:-1, 0], AUSTRIA["lx"][:-1], rtol=0.002)


def test_hale_against_the_sullivan_guide():
    deaths, people = column(BELGIUM, "deaths"), column(BELGIUM, "population")
    ylds = column(BELGIUM, BELGIUM["disabled"] * BELGIUM["population"])
    # The guide prints one decimal, and puts every death in the middle of its group.
    np.testing.assert_allclose(
        burden.hale(deaths, ylds, people)["val"], BELGIUM["healthy"], atol=0.1
    )
    np.testing.assert_allclose(quantity("ex", deaths, people)[:, 0], BELGIUM["ex"], atol=0.1)


def test_hale_is_at_most_life_expectancy_and_equal_without_disability():
    people = column(AUSTRIA, "population")
    deaths = column(AUSTRIA, "deaths")
    deaths = burden.make_draws(deaths.assign(lower=deaths["val"] * 0.8, upper=deaths["val"] * 1.2))
    expectancy = quantity("ex", deaths, people)
    assert (values_of(burden.hale(deaths, people.assign(val=0), people)) == expectancy).all()
    tenth = values_of(burden.hale(deaths, people.assign(val=people["val"] / 10), people))
    np.testing.assert_allclose(tenth, 0.9 * expectancy, rtol=1e-12)


def test_row_order_and_other_series_change_nothing():
    both = pd.concat([AUSTRIA, BELGIUM]).sample(frac=1, random_state=1)
    table = burden.life_table(column(both, "deaths"), column(both, "population"))
    alone = quantity("ex", column(BELGIUM, "deaths"), column(BELGIUM, "population"))
    assert (values_of(table.query("sex == 'female' and quantity == 'ex'")) == alone).all()


def test_a_catastrophic_rate_keeps_probabilities_in_range():
    deaths = column(AUSTRIA, AUSTRIA["deaths"].where(AUSTRIA["age"] != "80-84", 60_000))
    people = column(AUSTRIA, "population")
    assert quantity("qx", deaths, people).max() == pytest.approx(1, abs=1e-12)
    assert (quantity("ex", deaths, people) > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.drop(5), r"row 4 \(male, 15-19\): the next age group does not follow"),
        (lambda d: d.drop(18), "must be open"),
        (lambda d: d.assign(val=d["val"].where(d.index < 18, 0)), r"85\+\): a life table needs"),
        (lambda d: d[:17].replace("75-79", "75+"), r'row 16 .*no row for the age "75\+"'),
        (lambda d: d[:12].replace("50-54", "50+"), "too wide"),
        (lambda d: pd.concat([d, d[:1]]), "an earlier row"),
    ],
)
def test_a_life_table_refuses_ages_that_do_not_fit(change, message):
    with pytest.raises(InputError, match=message):
        burden.life_table(change(column(AUSTRIA, "deaths")), column(AUSTRIA, "population"))


def test_ylls_by_hand():
    table = pd.DataFrame({"age": [0, 20, 80, 90], "ex": [86, 66, 10, 5]})
    deaths = drawn({"age": ["<1", "20-24", "80+", "15-49"]}, [[1, 2]] * 4)
    deaths.insert(1, "age_at_death", [None, None, None, 20])
    # Ages 0.1, 22.5 and 85. The last is the GBD 2010 annex's example: a death at 20 loses 66 years.
    expected = np.outer([85.9, 66 - 2.5 * 56 / 60, 7.5, 66], [1, 2])
    np.testing.assert_allclose(values_of(burden.yll(deaths, table)), expected, rtol=1e-12)
    with pytest.raises(InputError, match=r"row 3 \(15-49\).*too wide"):
        burden.yll(deaths.drop(columns="age_at_death"), table)
    with pytest.raises(InputError, match="covers only ages 20 to 90"):
        burden.yll(deaths, table[1:])


@needs_shared
@pytest.mark.parametrize("name", ["gbd2019", "gbd2021"])
def test_a_death_at_an_exact_age_loses_gbds_reference_life_expectancy(name):
    theirs = pd.read_csv(next((SHARED / "reference" / "constants").glob(f"{name}_reference_life*")))
    deaths = pd.DataFrame({"age": "All ages", "age_at_death": theirs["age"], "val": 1})
    assert burden.yll(deaths, name)["val"].tolist() == theirs["ex"].tolist()
    assert len(read_facts("life_tables")) == len(theirs)


@needs_shared
def test_ylls_leave_the_right_remainder_of_gbds_breast_cancer_dalys():
    """The download has no YLLs. GBD makes a cancer's YLDs from its incidence, prevalence and
    deaths, so DALYs less our YLLs must be those three, each times a constant, at every age."""
    rows = gbdlib.read_results(SHARED / "data" / "results" / "gbd2019_breast_by_age.csv")
    rows = rows.query("metric == 'number' and sex == 'female' and age != 'All ages'")
    wide = rows.pivot(index=["location", "year", "age"], columns="measure", values="val").dropna()
    wide = wide[wide["deaths"] > 0].reset_index()
    ylls = burden.yll(wide[["age"]].assign(val=wide["deaths"]), "gbd2019")["val"]
    ylds = wide["dalys"] - ylls
    terms = wide[["incidence", "prevalence", "deaths"]].div(ylls, axis=0)
    constants = np.linalg.lstsq(terms, ylds / ylls)[0]
    error = (ylds / ylls - terms @ constants).abs()
    assert (ylds > 0).all() and error.median() < 0.01
    assert error[wide["age"] == "95+"].max() < 0.05


def test_codcorrect_makes_children_add_up_to_parents_in_every_draw():
    parents = {"Heart": "Vascular", "Stroke": "Vascular", "Vascular": "All", "Falls": "Injury"}
    parents |= {"Burns": "Injury", "Injury": "All"}
    causes = ["All", "Vascular", "Heart", "Stroke", "Falls", "Burns"]
    labels = {"year": np.repeat([2000, 2001], 6), "cause": causes * 2}
    given = np.random.default_rng(1).gamma(5, size=(12, 50))
    given[:6, 0] = [100, 30, 5, 15, 15, 5]
    result = burden.codcorrect(drawn(labels, given), parents).set_index(["cause", "year"])
    for parent in set(parents.values()):
        children = result.loc[[child for child, above in parents.items() if above == parent]]
        np.testing.assert_allclose(children.groupby("year").sum(), result.loc[parent], rtol=1e-12)
    assert (result.loc["All"].to_numpy() == given[[0, 6]]).all()
    assert result["draw_0"].xs(2000, level="year").to_dict() == pytest.approx(
        {
            "All": 100,
            "Vascular": 60,
            "Heart": 15,
            "Stroke": 45,
            "Falls": 30,
            "Burns": 10,
            "Injury": 40,
        }
    )


@pytest.mark.parametrize(
    ("values", "parents", "message"),
    [
        ([9, 0, 0], {"A": "All", "B": "All"}, r"row 0: its parts are all zero"),
        ([9, 1, 1], {"A": "All"}, r"row 2 \(B\): the cause is not in the hierarchy"),
        ([9, 1, 1], {"A": "B", "B": "All", "All": "A"}, "under itself"),
    ],
)
def test_codcorrect_refuses_what_cannot_add_up(values, parents, message):
    with pytest.raises(InputError, match=message):
        burden.codcorrect(pd.DataFrame({"cause": ["All", "A", "B"], "val": values}), parents)
