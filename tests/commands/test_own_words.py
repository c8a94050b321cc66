"""A report from a team's own files says only what ran."""

import re

import numpy as np
import pandas as pd
import pytest

from gbdlib.study.needs import unmet
from tests.support import AGES, download, leftovers, render, study_of, text_of, write_params

YEARS = range(2012, 2022)
CAUSES = {"I21": "Heart attack", "C50": "Breast cancer", "U07": "COVID-19"}
UNEVEN = ["<1", "1-9", *AGES[2:16], "80+"]
RECORDS = {"death_records": "records.csv", "cause_map": "map.csv"}
UNTRUE = (
    r"\bdraws?\b|modelled estimates|were modelled|the models'|The models in|models find|too few"
    r"|[Ss]tatistical models|smoothed estimates|already smoothed|uncertainty interval|\bUIs?\b"
    r"|own uncertainty|central estimates|[Dd]ownloads?\b(?! CSV)|Results Tool|published ones"
    r"|Years lived with disability|of GBD's 204|Poisson interval"
)


def register(folder, ages=AGES, places=("Chile", "Peru"), **accounting):
    """The keys for ten years of records, in which one cause has no deaths before 2020."""
    labels = {"location": places, "year": YEARS, "sex": ["male", "female"], "age": ages}
    cells = pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(False)
    cells.assign(population=100_000).to_csv(folder / "population.csv", index=False)
    causes = pd.DataFrame(CAUSES.items(), columns=["code", "cause"])
    causes.to_csv(folder / "map.csv", index=False)
    rows = cells.merge(causes, how="cross")
    mean = 20 * 1.35 ** rows["age"].map(ages.index) * 0.98 ** (rows["year"] - YEARS[0])
    rows["deaths"] = np.random.default_rng(1).poisson(mean)
    rows.loc[(rows["code"] == "U07") & (rows["year"] < 2020), "deaths"] = 0
    rows.drop(columns="cause").to_csv(folder / "records.csv", index=False)
    rows.drop(columns="code").to_csv(folder / "deaths.csv", index=False)
    keys = {"population": "population.csv", "accounting": {"complete": True, **accounting}}
    return keys | {"data": None} | ({} if "deaths" in accounting else {"estimation": RECORDS})


def test_a_download_is_of_modelled_estimates(tmp_path):
    study = study_of(tmp_path, download())
    assert (study.basis, study.modelled, study.interval) == ("modelled estimates", True, "95% UI")


@pytest.mark.parametrize(
    ("accounting", "basis", "interval"),
    [
        ({}, "registered deaths", ""),
        ({"poisson": True, "draws": 40}, "registered deaths", "95% Poisson interval"),
        ({"deaths": "deaths.csv"}, "the authors' own figures", ""),
    ],
)
def test_a_teams_numbers_and_intervals_are_called_what_they_are(
    tmp_path, accounting, basis, interval
):
    study = study_of(tmp_path, **register(tmp_path, places=["Chile"], **accounting))
    assert (study.basis, study.modelled, study.interval) == (basis, False, interval)
    assert study.counts()["lower"].notna().all() == bool(interval)


def test_deaths_that_were_corrected_are_not_called_plain(tmp_path):
    keys = register(tmp_path, places=["Chile"])
    (tmp_path / "completeness.csv").write_text("completeness\n0.8\n")
    keys["estimation"] = RECORDS | {"completeness": "completeness.csv"}
    assert study_of(tmp_path, **keys).basis == "registered deaths, as adjusted"


def test_uneven_age_groups_with_a_cause_that_is_new(tmp_path):
    study = study_of(tmp_path, **register(tmp_path, UNEVEN, ["Chile"]), cause="COVID-19")
    for metric in ("number", "rate"):  # its zeros say nothing of finer groups, such as 5-9
        by_year = study.by_age(metric).groupby("year")["age"].agg(set)
        assert by_year.tolist() == [set(UNEVEN)] * len(YEARS)
    advice = unmet(study)
    assert advice["age_series"].startswith("It needs age groups of one width")
    assert '"relative_risks"' in advice["risks"]
    assert not re.search("Results Tool|[Dd]ownload", " ".join(advice.values()))


@pytest.mark.slow
def test_registered_deaths_through_every_chapter_that_they_allow(tmp_path):
    keys = register(tmp_path) | {"focus": "Chile", "measures": ["deaths"]}
    done = render(tmp_path, write_params(tmp_path, **keys), "--output-dir", "out", to="html")
    text = text_of(tmp_path / "out" / "study" / "report.html")
    assert "warning" not in done.stdout and leftovers(text) == []
    assert re.findall(rf".{{0,60}}(?:{UNTRUE}).{{0,60}}", f"{text}\n{done.stdout}") == []
    for said in (
        "Registered deaths were assigned to causes",
        "The trends describe registered deaths.",
        "All years had equal weight.",
        "arithmetic on two years of registered deaths",
        "There were none in 2012, and so there is no percentage, for COVID-19.",
        "No series could be projected by Nordpred",
        "Neighbouring ranks should not be taken as truly different.",
        "Single series were forecast",
        "An alternative is Newey and West",
    ):
        assert said in text
    assert "and by Nordpred" not in text
