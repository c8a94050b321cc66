"""Measures in other units, subjects that are no risk, and sums of causes."""

import pandas as pd
import pytest
from pytest import approx

from gbdlib import InputError
from gbdlib.readers.results import read_download
from gbdlib.reference import reis
from gbdlib.study.needs import unmet
from gbdlib.study.offers import reports_in
from tests.support import AGES, SHARED, download, needs_shared, people, rate, study_of

PLACES = ["Australia", "New Zealand"]


def rows(*changes, **columns):
    """Each list is crossed with the others. `val` may be a function of the frame."""
    usual = {"measure": "Deaths", "location": "Peru", "sex": "Both", "age": "All ages"}
    usual |= {"cause": "Stroke", "metric": "Number", "year": 2019}
    val = columns.pop("val", 10.5)
    labels = {k: x if isinstance(x, list) else [x] for k, x in (usual | columns).items()}
    frame = pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(False)
    return pd.concat([frame.assign(val=val), *changes])


def exposure(*changes, **columns):
    usual = {"measure": "Summary exposure value", "cause": None, "rei": "Smoking", "metric": "Rate"}
    return rows(*changes, **usual | columns)


def lifetimes(*changes, **columns):
    usual = {"measure": "Life expectancy", "cause": None, "age": "<1 year", "metric": "Years"}
    return rows(*changes, **usual | columns)


@pytest.mark.parametrize(
    ("frame", "title", "label", "val"),
    [
        (exposure(), "Exposure to smoking", "Exposure value out of 100", 10.5),
        (lifetimes(), "Life expectancy", "Expectancy at birth in years", 10.5),
        (
            rows(measure="Maternal mortality ratio", cause="Maternal disorders", metric="Rate"),
            "Maternal disorders",
            "Mortality ratio per 100,000 live births",
            10.5,
        ),
        (
            rows(measure="Probability of death", metric="Probability of death", val=0.02),
            "Stroke",
            "Probability",
            0.02,
        ),
        (rows(metric="Percent", val=0.05), "Stroke", "Share in %", 5),
        (
            rows(metric="Percent", rei="Smoking", val=0.25),
            "Stroke attributable to smoking",
            "Attributable fraction in %",
            25,
        ),
    ],
)
def test_a_measure_keeps_its_own_unit_and_is_never_summed(tmp_path, frame, title, label, val):
    frame = pd.concat(frame.assign(location=x, sex=y) for x in PLACES for y in ("Male", "Female"))
    study = study_of(tmp_path, frame, per=1000)
    assert (study.cause, study.rate_label) == (title, label)
    found = study.rates(sex="all")
    assert found["val"].tolist() == approx([val] * 4)
    assert set(found["location"]) == set(PLACES) and "both" not in set(found["sex"])
    assert all(unmet(study)[x].startswith("It needs counts") for x in ("age_change", "age_series"))


def test_a_percent_out_of_100_is_refused(tmp_path):
    with pytest.raises(InputError, match="a Percent of 8"):
        study_of(tmp_path, rows(metric="Percent", val=8))


def test_an_expectancy_is_that_at_birth_unless_an_age_is_asked_for(tmp_path):
    frame = lifetimes(lifetimes(age="65-69 years", val=18.5), age=["0-6 days", "<1 year"], val=75)
    born, older = study_of(tmp_path, frame), study_of(tmp_path, ages="65+")
    assert (born.rate_name, *born.rates()["val"]) == ("expectancy at birth", 75)
    assert (older.rate_name, *older.rates()["val"]) == ("expectancy at age 65", 18.5)
    assert "higher expectancies are better" in unmet(born)["place_sdi"]
    with pytest.raises(InputError, match=r"no expectancy at age 40\. It has: 0, 65"):
        study_of(tmp_path, ages="40+")


def test_values_that_cannot_be_summed_are_for_one_age_group(tmp_path):
    study = study_of(tmp_path, exposure(exposure(age="50-69", val=7), age="15-49", val=3))
    assert (study.ages, *study.rates()["val"]) == ("ages 15–49", 3)
    with pytest.raises(InputError, match="exposure values cannot be summed over ages"):
        study_of(tmp_path, ages="15-69")


def test_each_measure_keeps_its_years_and_its_unit(tmp_path):
    frame = rows(
        rows(measure="YLDs", metric="Rate", year=[2015, 2021]),
        rows(measure="Prevalence", metric="Percent", val=0.05),
        lifetimes(location=["Peru", "Chile"], val=[71, 72]),
        exposure(),
        metric="Rate",
        year=list(range(2009, 2020)),
    )
    study = study_of(tmp_path, frame)
    assert [(x.measures, x.years, x.unit) for x in (study, *study.further)] == [
        (["deaths"], (2009, 2019), "per 100,000"),
        (["ylds"], (2015, 2021), "per 100,000"),
        (["prevalence"], (2019, 2019), "%"),
        (["life_expectancy"], (2019, 2019), "years"),
    ]
    assert set(study.rates()["measure"]) == {"deaths"}
    assert study.indicators("places")["val"].tolist() == [72, 71]
    assert study.provenance.rows["rows"].sum() == len(frame)
    assert any(x.startswith("YLDs: with other years (2015–2021)") for x in study.provenance.notes)
    assert study_of(tmp_path, years=[2015, 2021]).measures == ["ylds"]
    assert study_of(tmp_path, risk="Smoking").cause == "Exposure to smoking"


def test_deaths_from_1980_share_the_years_of_the_other_measures(tmp_path):
    frame = rows(rows(measure="DALYs", year=[1990, 2019]), year=[1980, 1990, 2019])
    study = study_of(tmp_path, frame)
    assert (study.measures, study.years) == (["deaths", "dalys"], (1990, 2019))
    assert "Deaths: the years before 1990 are not used" in study.provenance.notes[0]
    assert study_of(tmp_path, measures="deaths").years == (1980, 2019)


def test_exposure_is_reported_beside_the_burden_of_its_own_risk(tmp_path):
    frame = rows(exposure(rei=["Smoking", "Drug use"], val=[20, 3]), rei="Smoking")
    (further,) = study_of(tmp_path, frame).further
    assert (further.cause, *further.rates()["val"]) == ("Exposure to smoking", 20)


@pytest.mark.parametrize(
    ("cause", "rei", "title"),
    [
        ("Glaucoma", "Blindness and vision loss", "Blindness and vision loss due to glaucoma"),
        ("All causes", "Anemia", "Anemia"),
        ("Diarrheal diseases", "Rotavirus", "Diarrheal diseases due to rotavirus"),
        ("Diarrheal diseases", "Shigella", "Diarrheal diseases due to Shigella"),
        ("Falls", "Fracture of hip", "Fracture of hip due to falls"),
    ],
)
def test_what_is_no_risk_is_not_called_one(tmp_path, cause, rei, title):
    study = study_of(tmp_path, rows(cause=cause, rei=rei))
    assert (study.cause, study.risk) == (title, None)
    assert study.risks().empty and "does not apply" in unmet(study)["risks"]
    beside_total = study_of(tmp_path, rows(rows(cause=cause, val=99), cause=cause, rei=rei))
    assert beside_total.cause == cause and beside_total.risks().empty


def test_a_rei_that_the_codebooks_lack_is_a_risk_with_a_note(tmp_path):
    study = study_of(tmp_path, rows(rei="Shift work"))
    assert study.risk == "shift work" and "taken to be a risk" in study.provenance.notes[0]


@needs_shared
def test_every_rei_has_the_kind_that_ihme_gives_it():
    book = pd.read_excel(SHARED / "data/codebooks/gbd2023_hierarchies.xlsx", "REI Hierarchy")
    kinds = {1: "risk", 2: "aetiology", 3: "impairment", 4: "injury"}
    found = [reis.kind_of("x", {each: "x"}) for each in book["REI ID"]]
    assert found == book["REI Type ID"].map(kinds).tolist()


def test_the_reports_that_a_download_offers(tmp_path):
    frame = rows(
        rows(rei=["Smoking", "Heart failure"]),
        rows(cause="Gout", rei="High body-mass index"),
        exposure(),
        lifetimes(),
    )
    frame.to_csv(tmp_path / "data.csv", index=False)
    offers = list(reports_in(read_download([tmp_path / "data.csv"])))
    assert [study_of(tmp_path, **each).cause for each in offers] == [
        "Gout attributable to high body-mass index",
        "Stroke",
        "Heart failure due to stroke",
        "Exposure to smoking",
        "Life expectancy",
    ]


def test_only_a_subject_that_has_a_countrys_units_is_within_it(tmp_path):
    usa = "United States of America"
    frame = rows(rows(cause="Gout", location=usa), location=[usa, "Ohio", "Texas"])
    frame.to_csv(tmp_path / "data.csv", index=False)
    offers = list(reports_in(read_download([tmp_path / "data.csv"])))
    assert offers == [{"cause": "Gout"}, {"cause": "Stroke", "within": usa}]


def adult(*cell):
    return rate(*cell) * (AGES.index(cell[2]) >= 3)


def test_a_group_of_causes_is_their_sum_with_no_interval(tmp_path):
    stroke = download(rate=adult).assign(cause="Stroke").query("val > 0")
    groups = {"Both of them": ["gout", "Stroke"]}
    study = study_of(
        tmp_path, pd.concat([download(), stroke]), cause_groups=groups, cause="both of them"
    )
    found = study.by_age("number", "country", "male", [2000]).query("location == 'Australia'")
    cells = [("Australia", "Male", age) for age in AGES]
    true = [(rate(*x, 2000) + adult(*x, 2000)) * people(*x) / 1e5 for x in cells]
    assert found["val"].tolist() == approx(true, rel=1e-12)
    counts = study.counts(sex="all")
    assert counts["derived"].all() and counts["lower"].isna().all()
    men = counts.query("location == 'Australia' and sex == 'male'")
    assert men["val"].iloc[0] == approx(sum(true))
    assert set(study.sub_causes()["cause"]) == {"Gout", "Stroke"}


def test_a_group_has_no_value_where_a_member_has_none(tmp_path):
    frame = rows(rows(cause="Gout", location=["Peru", "Chile"]))
    study = study_of(tmp_path, frame, cause_groups={"Sum": ["Gout", "Stroke"]}, cause="Sum")
    assert study.counts()[["location", "val"]].to_numpy().tolist() == [["Peru", 21]]
    assert "with no total for sum: Chile" in study.provenance.notes[-1]


@pytest.mark.parametrize(
    ("groups", "problem"),
    [
        ({"Sum": ["Stroke", "Ischemic stroke"]}, '"Stroke", which holds "Ischemic stroke"'),
        ({"Sum": ["Stroke", "stroke"]}, '"Stroke" twice'),
        ({"Sum": ["Stroke", "Total cancers"]}, "may overlap the others"),
        ({"Sum": ["Stroke", "Gout"]}, '"Gout" is not in the data'),
        ({"stroke": ["Ischemic stroke"]}, "is a cause in the data already"),
    ],
)
def test_causes_that_overlap_are_not_summed(tmp_path, groups, problem):
    frame = rows(cause=["Stroke", "Ischemic stroke", "Total cancers"])
    with pytest.raises(InputError, match=problem):
        study_of(tmp_path, frame, cause_groups=groups, cause="Stroke")


def test_a_ranking_is_among_the_causes_that_it_has(tmp_path):
    parents = ["Chronic respiratory diseases", "Neoplasms"]
    frame = rows(rows(cause="Asthma", location="Chile"), cause=parents, location=["Peru", "Chile"])
    found = study_of(tmp_path, frame, cause="Neoplasms").causes().groupby("location")["cause"]
    assert found.agg(set).to_dict() == {"Chile": {"Asthma", "Neoplasms"}, "Peru": set(parents)}


def with_people(folder, places, val):
    frame = rows(measure="Population", location=places, cause=None, val=val)
    frame.to_csv(folder / "people.csv", index=False)
    return "people.csv"


@pytest.mark.parametrize(
    ("counted", "peopled", "expected"),
    [
        ([*PLACES, "Australasia"], PLACES, [1000]),
        (PLACES, [*PLACES, "Australasia"], [1000]),
        (["Australasia"], PLACES, []),
        (PLACES, ["Australasia"], []),
        (["Australasia"], ["Australasia"], [2100 / 220_000 * 1e5]),
    ],
)
def test_a_count_and_its_population_are_the_same_people(tmp_path, counted, peopled, expected):
    frame = rows(location=counted, val=[1000 if x in PLACES else 2100 for x in counted])
    sizes = [100_000 if x in PLACES else 220_000 for x in peopled]
    study = study_of(tmp_path, frame, population=with_people(tmp_path, peopled, sizes))
    assert study.crude_rates("region")["val"].tolist() == approx(expected)
    counts = study.with_population(study.counts("region")).dropna(subset="population")
    assert (counts["val"] / counts["population"] * 1e5).tolist() == approx(expected)
    assert ("may cover different people" in " ".join(study.provenance.notes)) == (not expected)


def test_a_share_is_not_made_of_a_sum_and_a_supplied_total(tmp_path):
    parts = [rows(location=PLACES, cause=["Stroke", "Gout"]), rows(location=PLACES, rei="Smoking")]
    totals = rows(location=[*PLACES, "Australasia"], cause="All causes", val=[50, 50, 110])
    frame = rows(*parts, totals, location="Australasia", val=23)
    study = study_of(tmp_path, frame, cause="Stroke")
    assert set(study.risks().query("metric == 'percent'")["location"]) == set(PLACES)
    assert set(study.causes().query("whole")["location"]) == set(PLACES)
    assert any(note.startswith("For Australasia, some causes") for note in study.provenance.notes)


def test_other_measures_crude_rates_do_not_hide_a_standardised_one(tmp_path):
    crude = rows(measure=["DALYs", "YLLs", "YLDs"], metric="Rate")
    study = study_of(tmp_path, rows(crude, metric="Rate", age="Age-standardized"))
    assert study.rates()["measure"].tolist() == ["deaths"]
    assert "DALYs: the data give no age-standardised rate" in " ".join(study.provenance.notes)


def test_causes_that_add_up_to_the_whole_are_ranked_whatever_their_names(tmp_path):
    names = ["Low back and neck pain", "Other infectious diseases", "Whooping cough", "Stroke"]
    frame = rows(cause=names, metric="Percent", val=[0.4, 0.3, 0.2, 0.1])
    assert set(study_of(tmp_path, frame).causes()["cause"]) == set(names)
    some = study_of(tmp_path, frame.query("val != 0.3"))
    assert set(some.causes()["cause"]) == {"Whooping cough", "Stroke"}
    assert "does not place them: Low back and neck pain." in some.provenance.notes[0]


def test_a_region_under_both_its_ids_has_one_sdi(tmp_path):
    study = study_of(tmp_path, rows(location=["South Asia", "Oceania"], year=2017))
    assert len(study.with_sdi(study.counts("region"))) == 2


def test_an_interval_of_nothing_round_a_probability_is_not_used(tmp_path):
    frame = rows(measure="Probability of death", metric="Probability of death", val=0.5)
    study = study_of(tmp_path, frame.assign(lower=0, upper=0))
    assert study.rates()["upper"].isna().all() and "0 to 0" in study.provenance.notes[-1]


def test_rates_that_cannot_be_summed_are_for_the_widest_group(tmp_path):
    study = study_of(tmp_path, rows(metric="Rate", age=["5-14", "15-49", "50-69"], val=[1, 2, 3]))
    assert (study.ages, *study.rates()["val"]) == ("ages 15–49", 2)
    assert dict(study.provenance.rows.values) == {"Used": 1, "Ages other than 15-49": 2}


@pytest.mark.parametrize("cause", [366, "Cause 366", "Maternal disorders"])
def test_a_cause_with_only_an_id_has_its_name(tmp_path, cause):
    frame = rows(cause=366).rename(columns={"cause": "cause_id"})
    assert study_of(tmp_path, frame, cause=cause).cause == "Maternal disorders"
