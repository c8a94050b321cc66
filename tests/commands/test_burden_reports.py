"""The small examples and the cases with causes and risks, from parameter file to report."""

import re

import numpy as np
import pandas as pd
import pytest

import gbdlib
from gbdlib.example import infertility, national
from tests.support import (
    ROOT,
    SHARED,
    leftovers,
    needs_shared,
    overprinted,
    render,
    table_pages,
    text_of,
)

pytestmark = pytest.mark.slow


def rendered(folder, params, *options):
    done = render(folder, params, "--output-dir", ".", *options, to="html,pdf")
    assert "warning" not in done.stdout and done.stderr == ""
    return checked(folder / params.stem)


def checked(out):
    assert leftovers(text_of(out / "report.html")) == []
    assert [pair for page in table_pages(out / "report.pdf") for pair in overprinted(page)] == []
    return text_of(out / "report.pdf"), lambda name: pd.read_csv(out / "tables" / f"{name}.csv")


def test_the_national_example_finds_the_truth_that_it_was_simulated_from(tmp_path):
    text, table = rendered(tmp_path, ROOT / "params" / "national-burden.yml")
    assert "Simulated data" in text and "Used with permission" not in text
    rows = national.population(national.COUNTRIES, (2020,))
    ours = table("accounting").query(
        "measure == 'deaths' and metric == 'number' and year == 2020 and sex == 'both'"
    )
    ours = ours[ours["location"] == "Andean Latin America"].set_index("cause")
    for cause, rate in national.death_rates(rows).items():
        assert (
            ours.loc[cause, "lower"] < (rate * rows["population"]).sum() < ours.loc[cause, "upper"]
        )
    shares = table("causes").groupby(["measure", "location", "sex", "year"])["share"].sum()
    np.testing.assert_allclose(shares, 100)
    years = table("life_expectancy").pivot(
        index=["location", "sex", "year"], columns="measure", values="val"
    )
    assert (years["hale"] < years["life_expectancy"]).all()
    pafs = table("risks").pivot(
        index=["measure", "location", "sex", "year"], columns="risk", values="paf"
    )
    joint = pafs.pop("All risk factors")
    assert ((pafs.max(axis=1) < joint) & (joint < pafs.sum(axis=1))).all()
    assert {"hale", "life_expectancy", "dalys"} < set(table("ranks")["measure"])


def test_the_infertility_example(tmp_path):
    text, table = rendered(tmp_path, ROOT / "params" / "infertility-model.yml")
    assert "Simulated data" in text and "0.008 (0.003 to 0.015)" in text
    fits = table("infertility_fits")
    share = infertility.SHARES
    truth = (share["male"] + share["both"]) / (1 - share["unknown"])
    male = fits[fits["parameter"].str.endswith("_male")]
    assert fits["parameter"].nunique() == 8
    assert ((male["lower"] < truth) & (truth < male["upper"])).mean() > 0.8
    by_age = table("burden_by_age").query("val > 0")
    assert (by_age["age_start"].min(), by_age["age_end"].max()) == (15, 50)
    males = table("accounting").query("sex == 'male' and val > 0 and metric == 'number'")
    assert set(males["cause"].str.removeprefix("Infertility due to ")) == {
        *("Infertility", "Klinefelter syndrome", "other causes")
    }


@needs_shared
def test_table_a1_has_the_published_values_and_ranks_beside_ours(tmp_path):
    text, table = rendered(tmp_path, ROOT / "params" / "south-asia-2010.yml")
    theirs = pd.read_csv(SHARED / "reference" / "published" / "south_asia_2010_ranks.csv")
    theirs = theirs.rename(columns={"indicator": "measure"}).set_index(
        ["measure", "location", "year"]
    )
    ours = table("ranks").set_index(["measure", "location", "year"])
    assert len(ours) == 80
    ours = ours.loc[theirs.index]
    for column in theirs:
        assert (ours[f"published_{column}" if "rank" in column else column] == theirs[column]).all()
    assert (ours["rank"] == theirs["rank"]).sum() == 75
    assert "130 are matched exactly, and 151 to within one place" in text
    assert "South Asia Regional Edition" in text


@needs_shared
def test_leading_causes_against_sums_of_the_download(case):
    text, table = checked(case("leading-causes"))
    counts = {}
    for name in ("ihd", "all_causes"):
        rows = pd.read_csv(SHARED / "data" / "gbd2017_deaths" / f"{name}.csv.zip")
        rows = rows.query("location_name == 'India' and age_id == 22 and metric_id == 1")
        counts[name] = rows.groupby("year")["val"].sum()
    india = table("cause_changes").query("location == 'India' and sex == 'both'")
    first = india.sort_values("rank_end").iloc[0]
    assert (first["cause"], len(india)) == ("Ischemic heart disease", 10)
    assert first["share_end"] == pytest.approx(
        100 * counts["ihd"][2017] / counts["all_causes"][2017]
    )
    assert first["change"] == pytest.approx(100 * (counts["ihd"][2017] / counts["ihd"][1990] - 1))
    assert len(re.findall(r"Figure S\d+\. Shifts in the leading causes of deaths in", text)) == 5


@needs_shared
def test_the_risks_of_a_download_are_its_own_rows(tmp_path):
    _, table = rendered(tmp_path, SHARED / "cases" / "esophageal.yml", "--set", "chapters=[risks]")
    theirs = gbdlib.read_results(SHARED / "data" / "results" / "gbd2019_esophageal_risks.csv")
    keys = ["measure", "location_id", "risk", "year"]
    both = theirs.query("metric == 'percent'").merge(table("risks"), on=keys)
    assert len(both) == len(theirs) / 3
    np.testing.assert_allclose(both[["paf", "paf_lower"]], 100 * both[["val", "lower"]], rtol=1e-12)
