"""The rules for completing a download, against sums worked from the known truth."""

from itertools import product

import pandas as pd
import pytest
from pytest import approx

from gbdlib import InputError
from tests.support import AGES, download, people, rate, study_of

PLACES = ("Australia", "New Zealand")
SEXES = ("Male", "Female")
# Segi's weights, with the last three groups of the data joined as 85+.
SEGI = [12, 10, 9, 9, 8, 8, 6, 6, 6, 6, 5, 4, 4, 3, 2, 1, 0.5, 0.5]
BANDS = [[age] for age in AGES[:17]] + [AGES[17:]]


def true_rate(ages, places=PLACES, sexes=SEXES, rate=rate):
    cells = list(product(places, sexes, ages))
    return sum(rate(*cell, 2000) * people(*cell) for cell in cells) / sum(people(*c) for c in cells)


def true_segi(bands=slice(None), **who):
    pairs = list(zip(SEGI, BANDS, strict=True))[bands]
    return sum(w * true_rate(band, **who) for w, band in pairs) / sum(w for w, _ in pairs)


def only(rows):
    (row,) = rows.query("year == 2000").to_dict("records")
    return row


def from_15(location, sex, age, year):
    return rate(location, sex, age, year) * (AGES.index(age) >= 3)


def test_a_region_of_both_sexes_is_summed_standardised_and_marked(tmp_path):
    study = study_of(tmp_path, download(), standard="segi")
    crude, standardised = (
        only(study.crude_rates("region")),
        only(study.standardised_rates("region")),
    )
    assert crude["location"] == "Australasia"
    assert crude["val"] == approx(true_rate(AGES), rel=1e-12)
    assert standardised["val"] == approx(true_segi(), rel=1e-12)
    assert crude["derived"] and pd.isna(crude["lower"]) and pd.isna(crude["upper"])
    assert study.counts(["global", "super-region", "sdi"]).empty


def test_nothing_is_summed_without_every_member(tmp_path):
    frame = download().query("not (location == 'Australia' and sex == 'Male' and year == 2001)")
    study = study_of(tmp_path, frame)
    years = study.counts("region", sex="all").groupby("sex")["year"].agg(list).to_dict()
    assert years == {"both": [2000, 2002], "male": [2000, 2002], "female": [2000, 2001, 2002]}


def test_published_rows_win_with_their_intervals(tmp_path):
    frame = download()
    frame.loc[len(frame)] = [
        "Deaths",
        "Australasia",
        "Both",
        "Age-standardized",
        "Gout",
        "Rate",
        2000,
        77.7,
        80,
        70,
    ]
    rates = study_of(tmp_path, frame).standardised_rates("region")
    assert rates.loc[0, ["val", "lower", "upper"]].tolist() == [77.7, 70, 80]
    assert rates["derived"].tolist() == [False, True, True]
    other = study_of(tmp_path, frame, standard="segi").standardised_rates("region")
    assert only(other)["val"] == approx(true_segi(), rel=1e-12)


def test_overlapping_groups_are_counted_once(tmp_path):
    frame = download()
    wide = frame.query("age in ['5-9', '10-14'] and metric == 'Number'")
    wide = wide.groupby(["location", "sex", "year"], as_index=False)[
        ["val", "upper", "lower"]
    ].sum()
    frame = pd.concat(
        [frame, wide.assign(measure="Deaths", age="5-14", cause="Gout", metric="Number")]
    )
    study = study_of(tmp_path, frame, standard="segi")
    assert only(study.standardised_rates("region"))["val"] == approx(true_segi(), rel=1e-12)
    assert study.by_age("number").query("year == 2000")["age"].tolist() == AGES


def test_one_missing_group_comes_from_the_total(tmp_path):
    study = study_of(tmp_path, download(ages=[a for a in AGES if a != "40-44"]), standard="segi")
    assert only(study.standardised_rates("region"))["val"] == approx(true_segi(), rel=1e-10)
    assert "40-44" in study.provenance.notes[0]


def test_two_missing_groups_are_a_gap_with_its_name(tmp_path):
    study = study_of(tmp_path, download(ages=[a for a in AGES if a not in ("5-9", "40-44")]))
    assert study.standardised_rates(sex="all").empty and study.by_age("number").empty
    assert study.provenance.notes == ["Deaths: ages 5-9, 40-44 are missing from the data."]
    assert study.rate_name == "crude rate"


@pytest.mark.parametrize("ages", [AGES, AGES[3:]], ids=["zero", "absent"])
def test_ages_where_the_cause_cannot_occur_are_no_gap(tmp_path, ages):
    study = study_of(tmp_path, download(ages=ages, rate=from_15), standard="segi")
    assert only(study.standardised_rates("region"))["val"] == approx(
        true_segi(rate=from_15), rel=1e-12
    )


def test_absent_ages_with_cases_are_not_taken_for_zero(tmp_path):
    study = study_of(tmp_path, download(ages=AGES[:8]))
    assert study.standardised_rates(sex="all").empty
    assert "ages 40+ are not split finely enough" in study.provenance.notes[-1]


def test_an_age_range_is_restandardised_within_itself(tmp_path):
    study = study_of(tmp_path, download(), standard="segi", ages="15-49")
    assert only(study.standardised_rates("region"))["val"] == approx(
        true_segi(slice(3, 10)), rel=1e-12
    )
    assert only(study.crude_rates("region"))["val"] == approx(true_rate(AGES[3:10]), rel=1e-12)
    assert study.people == "both sexes, ages 15–49"


def test_a_download_of_some_ages_is_never_called_all_ages(tmp_path):
    study = study_of(tmp_path, download().query("age in ['10-14', '15-19']"))
    assert study.ages == "ages 10–19"
    assert only(study.crude_rates("region"))["val"] == approx(true_rate(AGES[2:4]), rel=1e-12)


def population(folder, scale=1):
    cells = product(PLACES, SEXES, AGES, (2000, 2001, 2002))
    frame = pd.DataFrame([(*cell, scale * people(*cell[:3])) for cell in cells])
    frame.to_csv(
        folder / "people.csv", header=["location", "sex", "age", "year", "val"], index=False
    )
    return "people.csv"


@pytest.mark.parametrize("metric", ["Number", "Rate"])
def test_a_population_file_supplies_the_other_metric(tmp_path, metric):
    frame = download().query("metric == @metric")
    study = study_of(tmp_path, frame, population=population(tmp_path), standard="segi")
    assert only(study.standardised_rates("region"))["val"] == approx(true_segi(), rel=1e-12)


def test_a_population_in_thousands_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"gives 0\.001 times the people"):
        study_of(tmp_path, download(), population=population(tmp_path, 0.001))


def test_rounded_values_imply_no_population(tmp_path):
    frame = download(ages=[], rate=lambda *cell: rate(*cell) / 100).round(2)
    study = study_of(tmp_path, frame)
    assert len(study.counts("region")) == 3
    assert study.crude_rates("region").empty


def test_a_users_own_standard(tmp_path):
    rows = [f"{age},{weight}" for age, weight in zip([*AGES[:17], "85+"], SEGI, strict=True)]
    (tmp_path / "mine.csv").write_text("\n".join(["age,weight", *rows]))
    study = study_of(tmp_path, download(), standard="mine.csv")
    assert only(study.standardised_rates("region"))["val"] == approx(true_segi(), rel=1e-12)
    (tmp_path / "mine.csv").write_text("\n".join(["age,weight", *rows[:3], *rows[4:]]))
    with pytest.raises(InputError, match="no weight for ages 15-19"):
        study_of(tmp_path, standard="mine.csv")


def test_a_one_sex_cause_is_not_called_both_sexes(tmp_path):
    study = study_of(tmp_path, download().query("sex == 'Female'"))
    assert set(study.rates(sex="all")["sex"]) == {study.sex} == {"female"}


def test_a_supplied_percent_change_wins_and_brings_its_interval(tmp_path):
    header = "measure,location,sex,age,cause,metric,year_start,year_end,val,upper,lower"
    row = "Deaths,Australia,Male,All ages,Gout,Number,2000,2002,-0.05,0.01,-0.1"
    (tmp_path / "change.csv").write_text(f"{header}\n{row}")
    study = study_of(tmp_path, download(), data=["data.csv", "change.csv"], sex="male")
    change = study.change("count", "country").set_index("location")
    assert change.loc["Australia", "count_change":].tolist() == approx([-5, -10, 1])
    assert change.loc["New Zealand", "count_change"] == approx(100 * (0.98**2 - 1))
    assert pd.isna(change.loc["New Zealand", "count_change_lower"])


def test_populations_weights_and_future_populations_match_the_rows_ages(tmp_path):
    cells = product(PLACES, SEXES, [*AGES[:-1], "95-99", "100+"], (2002, 2030))
    future = pd.DataFrame(cells, columns=["location", "sex", "age", "year"])
    future["val"] = 100_000
    future.to_csv(tmp_path / "future.csv", index=False)
    study = study_of(tmp_path, download(), future_population="future.csv", standard="who")
    rows = study.with_weights(study.with_population(study.by_age("number", years=[2001])))
    last = rows.iloc[-1]
    assert (len(rows), last["age_start"], last["age_end"]) == (20, 95, float("inf"))
    assert last["weight"] == approx(0.04 + 0.005)
    assert last["population"] == approx(sum(people(*c, "95+") for c in product(PLACES, SEXES)))
    assert last["total_population"] == approx(rows["population"].sum())
    ahead = study.future_population().set_index("age")
    assert set(ahead["year"]) == {2030}
    assert ahead.loc[["<5", "95+"], "population"].tolist() == [400_000, 800_000]
