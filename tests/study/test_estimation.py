"""From primary data to the study."""

import shutil

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.example import national, primary
from gbdlib.example.store import path_of
from tests.support import (
    ROOT,
    leftovers,
    overprinted,
    render,
    study_of,
    table_pages,
    text_of,
    write_params,
)


@pytest.mark.slow
def test_the_example_goes_from_records_to_dalys_and_finds_its_truth(tmp_path):
    done = render(
        tmp_path, ROOT / "params" / "primary-data.yml", "--output-dir", ".", to="html,pdf"
    )
    assert "warning" not in done.stdout
    out = tmp_path / "primary-data"
    assert leftovers(text_of(out / "report.html")) == []
    assert [pair for page in table_pages(out / "report.pdf") for pair in overprinted(page)] == []
    held_out = pd.read_csv(out / "tables" / "estimation_validation.csv")
    assert held_out["step"].nunique() == 6 and held_out[["model", "rmse"]].notna().all(axis=None)
    assert held_out["coverage"].between(0, 1).all() and held_out["coverage"].median() > 0.85
    reach = pd.read_csv(out / "tables" / "estimation_coverage.csv", index_col="data")
    assert reach.loc["Death records"].tolist() == [3 * 6 - len(primary.UNRECORDED), 3, 1, 1]
    ratio = pd.read_csv(out / "tables" / "crosswalk.csv").iloc[0]
    assert ratio["lower"] < primary.SELF_REPORT_ODDS < ratio["upper"]

    rows = national.population(national.COUNTRIES, (2020,))
    shares = {cause: share for (cause, _), share in national.prevalence(rows).items()}
    shares[national.HEART] = primary.heart_disease(rows)["prevalence"]
    truth = {("deaths", cause): rate for cause, rate in national.death_rates(rows).items()}
    truth |= {("prevalence", cause): shares[cause] for cause in primary.WEIGHTS}
    ours = pd.read_csv(out / "tables" / "accounting.csv").query(
        "location == 'Andean Latin America' and sex == 'both' and year == 2020"
        " and metric == 'number'"
    )
    ours = ours.set_index(["measure", "cause"])
    for key, rate in truth.items():
        row, count = ours.loc[key], (rate * rows["population"]).sum()
        assert row["lower"] < count < row["upper"] and row["val"] == pytest.approx(count, rel=0.15)
    assert ours.loc[("dalys", "All causes"), "lower"] < ours.loc[("dalys", "All causes"), "val"]


@pytest.fixture
def given(tmp_path):
    """The study from some of the example's files, which a test may edit first."""
    shutil.copytree(path_of("primary/"), tmp_path, dirs_exist_ok=True)

    def values(*names):
        estimation = {name: f"{name}.csv" for name in names}
        return {"data": None, "population": "population.csv", "estimation": estimation}

    return values


def test_weights_alone_give_a_report_of_that_step(tmp_path, given):
    params = write_params(tmp_path, **given("comparisons", "anchors") | {"population": None})
    render(tmp_path, params, to="html")
    text = text_of(tmp_path / "outputs" / "study" / "report.html")
    assert "Disability weights" in text and "Causes of death" not in text and leftovers(text) == []
    weights = pd.read_csv(
        tmp_path / "outputs/study/tables/estimation_weights.csv", index_col="health_state"
    )
    np.testing.assert_allclose(
        weights.loc[list(primary.WEIGHTS), "val"], list(primary.WEIGHTS.values()), rtol=0.15
    )


def test_whole_records_need_no_model_and_keep_every_death(tmp_path, given):
    values = given("death_records", "cause_map", "redistribution")
    with pytest.raises(InputError, match=r'lack some locations or years.*"estimation.mortality"'):
        study_of(tmp_path, **values)
    for name in ("population", "death_records"):
        rows = pd.read_csv(tmp_path / f"{name}.csv").query("location == 'Ecuador' and year > 2012")
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    study = study_of(tmp_path, **values, accounting={"draws": 40})
    deaths = study.counts("country").query("measure == 'deaths'")
    assert (
        deaths["val"].sum() == pytest.approx(rows["deaths"].sum()) and deaths["lower"].isna().all()
    )


@pytest.mark.parametrize(
    ("names", "file", "edit", "message"),
    [
        (
            ["mortality"],
            "mortality",
            lambda x: x[x["year"] == 2000],
            "Under-5 mortality: .*location-years",
        ),
        (
            ["mortality"],
            "mortality",
            lambda x: x.replace("15-59", "15-49"),
            'mortality.csv, row .*"15-59"',
        ),
        (
            ["death_records", "cause_map"],
            "cause_map",
            lambda x: x[1:],
            "death_records.csv, row .*A09",
        ),
        (
            ["death_records", "cause_map"],
            "death_records",
            lambda x: x.replace("80-84", "80+"),
            'row .*"80\\+" has',
        ),
        (
            ["surveys"],
            "surveys",
            lambda x: x.dropna(subset="definition"),
            'needs "estimation.pairs"',
        ),
        (
            ["surveys"],
            "surveys",
            lambda x: x.query("measure == 'incidence'"),
            "The model of Simulated heart disease: ",
        ),
    ],
)
def test_too_little_or_bad_data_is_an_error(tmp_path, given, names, file, edit, message):
    values = given(*names)
    edit(pd.read_csv(tmp_path / f"{file}.csv")).to_csv(tmp_path / f"{file}.csv", index=False)
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, **values)
