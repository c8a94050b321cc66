"""Surveys, from the parameter file to the fits."""

import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from gbdlib import InputError
from gbdlib.example.store import path_of
from gbdlib.study.building import build_study
from gbdlib.study.parameter_file import read_parameters
from tests.support import SHARED, leftovers, needs_shared, render, study_of, text_of

FAULTS, DATA = SHARED / "faults" / "registers", SHARED / "studies" / "data"
AGES = [f"{age}-{age + 9}" for age in range(20, 80, 10)]
CAUSE = "Made-up disease"


def case(name):
    return build_study(read_parameters(FAULTS / name / "params.yml")).estimation


def grid(places, sexes=("female",), ages=AGES, **values):
    rows = pd.DataFrame(product(places, sexes, ages), columns=["location", "sex", "age"])
    return rows.assign(year=2020, **values)


def estimated(folder, population, draws=100, disease=None, settings=None, **tables):
    for name, rows in {"population": population, **tables}.items():
        if isinstance(rows, pd.DataFrame):
            rows = rows.assign(cause=CAUSE) if name in ("surveys", "pairs", "age_pattern") else rows
            rows.to_csv(folder / f"{name}.csv", index=False)
        else:
            shutil.copy(rows, folder / f"{name}.csv")
    estimation = {name: f"{name}.csv" for name in tables}
    estimation["diseases"] = [{"cause": CAUSE} | disease] if disease else []
    (folder / "weights.csv").write_text(f"sequela,val\n{CAUSE},0.1\nOther,0.1")
    accounting = {"draws": draws, "weights": "weights.csv"}
    values = {"population": "population.csv", "estimation": estimation, "accounting": accounting}
    return study_of(folder, data=None, **values, **settings or {}).estimation


def prevalence(found):
    return found.results["disease"].query("measure == 'prevalence'")


@needs_shared
@pytest.mark.slow
def test_a_conflict_is_stated_with_its_size(tmp_path):
    params = FAULTS / "conflict-no-warning" / "params.yml"
    done = render(tmp_path, params, "--output-dir", ".", to="html")
    text, tables = text_of(tmp_path / "params" / "report.html"), tmp_path / "params" / "tables"
    data = pd.read_csv(tables / "estimation_disease_data.csv")
    sums = data.groupby("measure")[["val", "fitted"]].sum() * 6000
    assert sums.loc["mortality"].tolist() == approx([2020, 2020], rel=0.1)
    ratio = sums["fitted"]["incidence"] / sums["val"]["incidence"]
    assert f"fitted incidence is {1 - ratio:.0%} below the data" in done.stdout
    assert "The fit conflicts with the data on incidence" in text and f"{ratio:.3f} for inc" in text
    assert "agree with the data" not in text and leftovers(text) == []


@needs_shared
def test_a_province_is_fitted():
    assert prevalence(case("province-in-disease-model"))["val"].tolist() == approx([0.05] * 4, 0.05)


@needs_shared
def test_a_foreign_study_is_evidence_and_is_not_estimated():
    found = case("foreign-study-needs-population")
    assert prevalence(found)["val"].tolist() == approx([0.05] * 8, rel=0.06)
    assert set(prevalence(found)["location"]) == {"Chile"}
    assert found.results["disease_abroad"]["location"].tolist() == ["Peru"]


@needs_shared
def test_ages_before_the_onset_have_no_cases_and_stop_nothing():
    found = case("refused-below-onset")
    val = prevalence(found).set_index("age")["val"]
    assert (val[:"35-39"] == 0).all() and (val["40-44":] > 0).all()
    assert val["65-69"] == approx(22 / 3000, rel=0.2) and found.notes == []


@needs_shared
def test_bristols_case_fatality_against_disbayes(tmp_path):
    given = pd.read_csv(DATA / "ihd_bristol_male.csv")
    rows = grid(["Bristol"], ["male"], range(100))
    names = {"inc": "incidence", "prev": "prevalence", "mort": "mortality"}
    surveys = pd.concat(
        rows.assign(measure=name, cases=given[f"{x}_num"], sample_size=given[f"{x}_denom"])
        for x, name in names.items()
    )
    people = rows.assign(population=given["mort_denom"])
    found = estimated(tmp_path, people, 400, {"zero": "remission"}, surveys=surveys)
    fatality = found.results["disease"].query("measure == 'excess_mortality' and age == '60'")
    assert 0.0162 < fatality["val"].item() < 0.0187
    # With no remission, p = 1 − exp(−∫(incidence − mortality)), whatever the model.
    rates = {x: given[f"{x}_num"] / given[f"{x}_denom"] for x in names}
    assert 1 - np.exp(-(rates["inc"] - rates["mort"])[:80].sum()) > 1.2 * rates["prev"][80]
    assert [note.split("fitted ")[1].split()[0] for note in found.notes] == [
        "incidence",
        "mortality",
    ]


@needs_shared
def test_argentinas_last_rise_in_diabetes_is_followed(tmp_path):
    surveys = pd.read_csv(DATA / "argentina_diabetes_surveys.csv")
    people = pd.read_csv(DATA / "argentina_survey_population.csv")
    found = estimated(tmp_path, people, 400, surveys=surveys)
    observed, fitted = (
        rows.merge(people).eval("cases = val * population").groupby("year")["cases"].sum()
        for rows in (surveys, prevalence(found))
    )
    assert observed[[2005, 2018]].tolist() == approx([1_908_897, 3_486_182])
    assert fitted.tolist() == approx(observed.tolist(), rel=0.05)
    assert fitted[2018] / fitted[2013] == approx(observed[2018] / observed[2013], rel=0.05)


def test_a_national_survey_informs_provinces_that_have_none(tmp_path):
    surveys = pd.concat(
        [
            grid(["Chile"], ages=["20-79"], cases=3000, sample_size=10_000),
            grid(["Japan"], cases=50, sample_size=1000),
        ]
    )
    people = grid(["Northshire", "Southshire"], population=1000)
    found = estimated(tmp_path, people, 400, settings={"within": "Chile"}, surveys=surveys)
    assert prevalence(found)["val"].mean() == approx(0.3, rel=0.15)
    assert found.results["disease_abroad"]["location"].tolist() == ["Japan"]


def paired(odds):
    """Six studies at each age, in which self-report has `odds` times those of the reference."""
    rows = grid([f"Study {each}" for each in range(6)], definition="self-report", se=0.002)
    rows["val"] = special.expit(special.logit(0.1) + np.log(np.resize(odds, len(rows))))
    rows = rows.assign(reference_val=0.1, reference_se=0.002, study=rows["location"])
    return rows.drop(columns=["location", "sex", "year"])


def test_a_foreign_study_is_crosswalked_and_split_with_no_pattern_before_the_onset(tmp_path):
    foreign = grid(["Peru"], ["both"], ["All ages"], val=0.12, se=0.01, definition="self-report")
    found = estimated(
        tmp_path,
        grid(["Chile"], ages=["<20", *AGES], population=1000),
        disease={"onset": 20},
        surveys=pd.concat([grid(["Chile"], val=0.1, se=0.01), foreign]),
        pairs=paired(2),
        age_pattern=pd.DataFrame({"sex": ["male", "female"], "age": "20+", "val": 0.1}),
    )
    assert prevalence(found)["val"].tolist() == approx([0, *[0.1] * 6], rel=0.05)
    # 35% of the world standard population is under 20.
    pieces = found.results["disease_data"].query("location == 'Peru'")
    assert pieces["val"].tolist() == approx([0.06 / 0.94 / 0.65] * 2, rel=0.05)


def test_a_crosswalk_by_age_recovers_a_ratio_that_grows(tmp_path):
    odds = 1.5 * 1.2 ** np.arange(-2.5, 3)
    surveys = grid(["Chile"], definition="self-report", val=odds / (9 + odds), se=0.002)
    given = {"population": grid(["Chile"], population=1000), "surveys": surveys}
    found = estimated(tmp_path, **given, pairs=paired(odds), disease={"crosswalk_by_age": True})
    assert np.exp(found.results["crosswalk"]["val"]).tolist() == approx([1.5, 1.2])
    assert prevalence(found)["val"].tolist() == approx([0.1] * 6, rel=0.03)
    unasked = estimated(tmp_path, **given, pairs=paired(odds))
    assert unasked.results["crosswalk"]["term"].tolist() == ["intercept"]
    with pytest.raises(InputError, match=r"pairs.csv, row .*the age of each pair"):
        pairs = paired(odds).drop(columns="age")
        estimated(tmp_path, **given, pairs=pairs, disease={"crosswalk_by_age": True})


PLACES = ["Chile", "Peru", "Japan", "Kenya", "India", "France", "Egypt", "Cuba", "Ghana", "Nepal"]
INCOME = pd.DataFrame({"location": PLACES, "year": 2020, "Log income": np.linspace(12, 3, 10)})


@pytest.mark.parametrize("measure", ["prevalence", "incidence"])
def test_a_covariate_predicts_a_country_with_no_data(tmp_path, measure):
    linked = -8 + 0.3 * np.repeat(INCOME["Log income"].to_numpy(), len(AGES))
    truth = grid(PLACES, val=(special.expit if measure == "prevalence" else np.exp)(linked))
    surveys = truth[truth["location"] != "Chile"].assign(measure=measure, sample_size=1e6)
    disease = {"covariates": "Log income", "onset": 20}
    disease |= {"zero": ["remission", "excess_mortality"]} if measure == "incidence" else {}
    people = grid(["Chile"], population=1000)
    found = estimated(tmp_path, people, 200, disease, surveys=surveys, covariates=INCOME)
    effect = found.results["disease_covariates"].iloc[0]
    assert effect["lower"] < 0.3 < effect["upper"] and effect["val"] == approx(0.3, rel=0.1)
    fits = found.results["disease"].query("measure == @measure")
    assert fits["val"].mean() == approx(truth["val"][0], rel=0.15)


@pytest.mark.parametrize(
    ("disease", "tables", "message"),
    [
        ({"onset": 1}, {"covariates": INCOME}, "no model uses them"),
        ({"covariates": "income"}, {}, 'need "estimation.covariates"'),
        ({"covariates": "log_incom"}, {"covariates": INCOME}, 'Did you mean "log_income"'),
        ({"covariates": "log_income"}, {"covariates": INCOME[1:]}, "Chile.*no log_income there"),
        ({"crosswalk_by_age": True}, {}, 'no "definition" other than'),
    ],
)
def test_settings_that_cannot_be_met(tmp_path, disease, tables, message):
    people, surveys = grid(["Chile"], population=1000), grid(["Chile"], val=0.1, se=0.01)
    with pytest.raises(InputError, match=message):
        estimated(tmp_path, people, disease=disease, surveys=surveys, **tables)


def test_covariates_for_one_model_leave_another_alone(tmp_path):
    rows = grid(PLACES[:2], val=0.1, se=0.01)
    pd.concat([rows.assign(cause=x) for x in (CAUSE, "Other")]).to_csv(
        tmp_path / "two.csv", index=False
    )
    given = {"population": grid(PLACES[:2], population=1000), "surveys": tmp_path / "two.csv"}
    plain = estimated(tmp_path, **given)
    asked = estimated(tmp_path, **given, disease={"covariates": "log_income"}, covariates=INCOME)
    for cause, same in ((CAUSE, False), ("Other", True)):
        before, after = (prevalence(x).set_index("cause").loc[cause] for x in (plain, asked))
        assert before.equals(after) == same


def test_infertility_takes_foreign_studies_as_evidence(tmp_path):
    shutil.copytree(path_of("infertility/"), tmp_path, dirs_exist_ok=True)
    people = pd.read_csv(tmp_path / "population.csv").query("location == 'Peru' and year == 2017")
    people.to_csv(tmp_path / "population.csv", index=False)
    accounting = {"draws": 40, "infertility": {x: f"{x}.csv" for x in ("survey", "studies")}}
    study = study_of(tmp_path, data=None, population="population.csv", accounting=accounting)
    assert set(study.accounts.infertility["fits"]["location"]) == {"Peru"}
    assert study.accounts.infertility["data"]["location"].nunique() == 3
