"""Poisson intervals for counted deaths, against their published limits and by simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gbdlib import InputError
from gbdlib.reference.ages import STANDARDISED, parse
from gbdlib.reference.standards import built_in
from tests.study.own_files import GROUPS, KEYS, cells, inputs_of, result

POISSON = {"poisson": True}
LIMITS = ["val", "lower", "upper"]


def test_counts_have_garwoods_limits_and_changes_the_exact_ones_of_a_ratio(tmp_path):
    rows = cells(years=(2019, 2020), sexes=("male", "female")).assign(val=0)
    rows.loc[[3, 9, 16, 20, 40, 50], "val"] = [1, 4, 5, 1, 30, 70]
    found = inputs_of(tmp_path, rows, POISSON | {"draws": 10_000})
    counts = result(found).set_index(["year", "sex"])[LIMITS]
    # Garwood (1936), as in R's poisson.test.
    assert counts.loc[2020, "female"].tolist() == pytest.approx([0, 0, 3.688879])
    assert counts.loc[2019, "female"].tolist() == pytest.approx([1, 0.02531781, 5.571643])
    assert counts.loc[2019, "male"].tolist() == pytest.approx([10, 4.795389, 18.39036])
    assert counts.loc[2020, "both"].tolist() == pytest.approx([100, 81.36399, 121.6268])
    change = result(found, metric="number_change").set_index("sex")[LIMITS] + 1
    share = np.array(stats.binomtest(100, 110).proportion_ci())
    assert change.loc["male"].tolist() == pytest.approx([10, *share / (1 - share)], rel=0.03)
    assert change.loc["female", "lower"] == 0 and change.loc["female", "upper"] > 30
    assert found.own.accounts.interval == "Poisson interval" and not found.own.accounts.modelled


def test_a_standardised_rate_has_fay_and_feuers_limits(tmp_path):
    rows = cells(people=np.linspace(9000, 800, len(GROUPS))).round()
    weights = np.array([built_in("gbd2021").weight(parse(age)) for age in GROUPS])
    each = weights / weights.sum() / rows["population"] * 1e5
    y, v, w = (each * rows["val"]).sum(), (each**2 * rows["val"]).sum(), each.max()
    lower = v / (2 * y) * stats.chi2.ppf(0.025, 2 * y**2 / v)
    upper = (v + w**2) / (2 * (y + w)) * stats.chi2.ppf(0.975, 2 * (y + w) ** 2 / (v + w**2))
    found = inputs_of(tmp_path, rows, POISSON | {"complete": True})
    rate = result(found, "deaths", "rate", STANDARDISED, cause="Flu")[LIMITS].squeeze()
    assert rate.tolist() == pytest.approx([y, lower, upper])
    plain = inputs_of(tmp_path, rows, {"complete": True})
    assert (plain.own.accounts.draws, plain.own.accounts.interval) == (1, "")
    for name in ("results", "life_table"):
        counted, certain = (getattr(x.own.accounts, name)["val"] for x in (found, plain))
        np.testing.assert_allclose(counted, certain)
    assert found.indicators["val"].item() == pytest.approx(plain.indicators["val"].item())


def test_redistribution_and_completeness_add_no_deaths_to_count(tmp_path):
    """A third of the records are garbage, and a fifth of the deaths go unregistered."""
    places = cells([f"Town {n}" for n in range(300)], ages=["70-74", "75-79"])
    random, shares = np.random.default_rng(5), {"I21": 0.6, "C50": 0.4 / 6, "R99": 1 / 3}
    records = pd.concat(
        places[KEYS].assign(code=code, deaths=random.poisson(0.8 * 60 * share, len(places)))
        for code, share in shares.items()
    )
    records.to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "map.csv").write_text("code,cause\nI21,Heart\nC50,Breast\nR99,Vague\n")
    (tmp_path / "rules.csv").write_text("garbage,cause\nVague,All causes\n")
    (tmp_path / "complete.csv").write_text("year,val\n2020,0.8\n")
    files = {"death_records": "records.csv", "cause_map": "map.csv"}
    files |= {"redistribution": "rules.csv", "completeness": "complete.csv"}
    found = inputs_of(tmp_path, places, POISSON | {"draws": 40}, estimation=files)
    total = result(found, age="70-79", cause="All listed causes", location="Town 0").squeeze()
    n = records.query("location == 'Town 0'")["deaths"].sum()
    garwood = [n, stats.gamma.ppf(0.025, n), stats.gamma.ppf(0.975, n + 1)]
    assert total[LIMITS].tolist() == pytest.approx(np.divide(garwood, 0.8))
    for cause, truth in (("Heart", 108), ("Breast", 12)):
        rows = result(found, age="70-79", cause=cause)
        assert 0.93 < ((rows["lower"] < truth) & (truth < rows["upper"])).mean() < 0.995


def test_no_deaths_still_give_dalys_and_attributable_deaths_an_interval(tmp_path):
    rows = cells(ages=["60-64"]).assign(val=0)
    rows[KEYS].assign(cause="Flu", val=50).to_csv(tmp_path / "cases.csv", index=False)
    (tmp_path / "weights.csv").write_text("sequela,val\nFlu,0.2\n")
    (tmp_path / "exposed.csv").write_text("risk,category,val\nDamp,No,0.5\nDamp,Yes,0.5\n")
    (tmp_path / "rr.csv").write_text("risk,cause,category,val\nDamp,Flu,No,1\nDamp,Flu,Yes,3\n")
    files = {"prevalence": "cases.csv", "weights": "weights.csv", "exposures": "exposed.csv"}
    found = inputs_of(tmp_path, rows, POISSON | files | {"relative_risks": "rr.csv", "draws": 9999})
    ylls, dalys = (result(found, name, age="60-64")["upper"].max() for name in ("ylls", "dalys"))
    assert dalys == pytest.approx(10 + ylls, rel=0.05)
    part = result(found, age="60-64", risk="Damp")["upper"].item()
    assert part == pytest.approx(0.5 * 3.688879, rel=0.05)


def test_deaths_with_intervals_of_their_own_are_refused(tmp_path):
    with pytest.raises(InputError, match="intervals already"):
        inputs_of(tmp_path, cells().eval("lower = val / 2").eval("upper = val * 2"), POISSON)
