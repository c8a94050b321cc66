import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from gbdlib.burden.frames import pack
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.ensemble import cause_ensemble
from gbdlib.estimation.spacetime.grid import folds, make_grid
from tests.estimation import mortality_data as known
from tests.estimation.mortality_data import AGES, KEYS, SIX, covers, summed, values_of
from tests.support import needs_shared


def small(seed=1, **shape):
    truth, deaths, population, covariates, envelope = known.registers(
        seed, **{"groups": AGES[:4]} | shape
    )
    return truth, deaths, population, covariates.drop(columns="rainfall"), envelope


@pytest.mark.slow
def test_coverage_of_ages_and_totals_with_gaps():
    cells, totals = [], []
    for seed in range(3):
        truth, deaths, *others = small(seed)
        kept = known.some_years(truth, 0.7, seed) & (truth["location_id"] != SIX[-1])
        result = cause_ensemble(deaths[kept], *others, draws=400)
        assert result.draws[KEYS].equals(truth[KEYS])
        assert "space-time" in result.models["model"][0]
        assert result.models["weight"].sum() == approx(1)
        assert result.models["weight"].is_monotonic_decreasing
        draws, val = values_of(result.draws), truth["val"].to_numpy()
        cells.append(covers(draws, val))
        totals.append(covers(summed(truth, draws, KEYS[:2]), summed(truth, val, KEYS[:2])[:, 0]))
    assert 0.9 < np.mean(cells) < 0.99
    assert 0.88 < np.mean(totals) < 0.995


def test_one_country_against_poisson_regression():
    rng = np.random.default_rng(1)
    rows = known.cross(year=range(2000, 2020), age=AGES[:5])
    covariates = pd.DataFrame({"year": range(2000, 2020), "x": rng.normal(size=20)})
    design = pd.get_dummies(rows.merge(covariates)[["age", "x"]], dtype=float)
    deaths = rows.assign(val=rng.poisson(np.exp(design @ [0.4, 5, 6, 7, 6, 5])))
    result = cause_ensemble(deaths, rows.assign(val=1e6), covariates, rows.assign(val=1e6))
    expected = sm.GLM(deaths["val"], design, sm.families.Poisson()).fit().fittedvalues
    np.testing.assert_allclose(result.fit["val"], expected, rtol=0.03)


def test_mostly_zero_counts_add_no_deaths():
    _, deaths, *others = small(people=200)
    assert (deaths["val"] == 0).mean() > 0.7
    result = cause_ensemble(deaths, *others, draws=200)
    assert result.fit["val"].sum() == approx(deaths["val"].sum(), rel=0.05)


def test_where_the_cause_never_occurs_stays_zero():
    _, deaths, *others = small()
    never = ((deaths["sex"] == "male") | (deaths["age"] == "<5")).to_numpy()
    zeros = cause_ensemble(deaths.assign(val=deaths["val"].mask(never, 0)), *others, draws=20)
    assert ((values_of(zeros.draws) == 0) == never[:, None]).all()
    with pytest.warns(InputWarning, match="no row for male <5"):
        absent = cause_ensemble(deaths[~never], *others, draws=20)
    assert ((values_of(absent.draws) == 0) == never[:, None]).all()


def test_the_test_set_plays_no_part_in_ranks_or_weights():
    _, deaths, population, covariates, envelope = small()
    fold = folds(make_grid(population, covariates, "population"), np.arange(len(deaths)), 1)
    changed = deaths.assign(val=deaths["val"] * np.where(fold == 0, 1.5, 1))
    one, again, other = (
        cause_ensemble(each, population, covariates, envelope, draws=20)
        for each in (deaths, deaths, changed)
    )
    assert one.draws.equals(again.draws)
    assert other.models.equals(one.models)
    assert (other.validation["rmse"] > one.validation["rmse"] + 0.1).all()


def test_fractions_win_when_the_envelope_has_shocks_and_carry_its_draws():
    truth, _, population, covariates, envelope = small()
    rng = np.random.default_rng(1)
    shock = rng.lognormal(0, 0.4, len(truth))
    deaths = truth.assign(val=rng.poisson(truth["val"] * shock))
    doubt = rng.lognormal(0, 0.3, 200)
    totals = np.outer(envelope["val"] * shock, doubt / doubt.mean())
    kept, envelope = known.some_years(truth, 0.8, 1), pack(truth[KEYS], totals)
    result = cause_ensemble(deaths[kept], population, covariates, envelope, draws=200)
    assert result.models["model"][0].startswith("fraction")
    assert (values_of(result.draws) <= totals).all()
    gaps, recorded = (values_of(result.draws)[rows].sum(axis=0) for rows in (~kept, kept))
    assert np.corrcoef(gaps, doubt)[0, 1] > 0.9 > 0.25 > abs(np.corrcoef(recorded, doubt)[0, 1])


@pytest.mark.slow
@needs_shared
def test_held_out_country_years_of_gbd_2017():
    places, years = known.gbd2017("population")["location_id"].unique()[::24], range(1990, 2018, 3)
    truth, people, envelope = (
        known.real(name, places, years).query("sex == 'male'")
        for name in ("ihd", "population", "all_causes")
    )
    kept = known.some_years(truth, 0.8, 1)
    result = cause_ensemble(truth[kept], people, known.sdi(places, years), envelope, draws=400)
    linear = result.models[result.models["model"].str.contains("linear")]
    assert result.models["rmse"][0] < linear["rmse"].min() / 2
    draws, val = values_of(result.draws)[~kept], truth["val"].to_numpy()[~kept]
    assert np.median(np.abs(draws[val > 1].mean(axis=1) / val[val > 1] - 1)) < 0.1
    assert covers(draws[val > 1], val[val > 1]).mean() > 0.9


def test_an_estimate_that_says_nothing_is_flagged():
    truth, _, population, covariates, envelope = small()
    level = truth["location_id"].map(dict(zip(SIX, [1, 1e-4, 1e-2, 1, 1e-4, 1], strict=True)))
    deaths = truth.assign(val=truth["val"] * level)[truth["location_id"] != SIX[-1]]
    with pytest.warns(InputWarning, match="hundredfold"):
        cause_ensemble(deaths, population, covariates[KEYS[:2]], envelope, draws=200)


def test_a_shock_stays_where_it_fell():
    _, deaths, *others = small()
    shock = (deaths["year"] == 2004) & (deaths["location_id"] == SIX[2])
    fit = cause_ensemble(deaths.assign(val=deaths["val"] * (1 + 4 * shock)), *others, draws=20).fit
    totals = fit.groupby(KEYS[:2])[["observed", "val"]].sum()
    np.testing.assert_allclose(totals["val"], totals["observed"], rtol=0.02)


def test_a_cause_is_absent_before_it_appeared_and_where_it_never_did():
    truth, deaths, *others = small(groups=AGES[:2])
    place, year = truth["location_id"].to_numpy(), truth["year"].to_numpy()
    none = (place == SIX[0]) | (year < 2003)
    kept = (place != SIX[1]) & known.some_years(truth, 0.8, 1)
    with pytest.warns(InputWarning) as caught:
        fit = cause_ensemble(deaths.assign(val=deaths["val"] * ~none)[kept], *others, draws=200)
    said = " ".join(str(each.message) for each in caught)
    assert "before 2003" in said and "absent from 7 of the location-years" in said
    zero = (values_of(fit.draws) == 0).mean(axis=1)
    assert (zero[none] == 1).all() and (zero[~none & (place != SIX[1])] == 0).all()
    # Pakistan has no records, and India, its one neighbour here, no deaths.
    assert zero[~none & (place == SIX[1])] == approx(0.8, abs=0.1)


def test_a_count_that_was_scaled_up_keeps_its_own_error():
    people = pd.DataFrame({"year": [2000, 2001], "val": 1e6})
    deaths, years = people.assign(val=400, completeness=[1, 0.25]), people[["year"]]
    with pytest.warns(InputWarning, match="used as recorded"):
        draws = values_of(cause_ensemble(deaths, people, years, people, draws=4000).draws)
    assert draws.mean(axis=1) == approx(400) and draws.std(axis=1) == approx([20, 40], rel=0.05)


@pytest.mark.filterwarnings("ignore:no death was recorded")
def test_bad_input():
    _, deaths, population, covariates, envelope = small()
    deaths = deaths.set_axis([f"d.csv, row {i}" for i in range(len(deaths))])
    third = deaths.index == "d.csv, row 3"
    good = {
        "deaths": deaths,
        "population": population,
        "covariates": covariates,
        "envelope": envelope,
    }
    for change, message in [
        ({"deaths": deaths.assign(val=deaths["val"].mask(third, -1))}, "row 3 .*negative"),
        ({"deaths": deaths.assign(cause=np.where(third, "A", "B"))}, "row 3 .*second cause"),
        ({"deaths": pd.concat([deaths, deaths[third]])}, "row 3 .*earlier row"),
        ({"deaths": deaths.assign(val=0)}, "nothing to model"),
        ({"deaths": deaths[deaths["age"] != "5-9"]}, "5-9.*skip this sex and age"),
        (
            {"deaths": deaths[deaths["year"] == 2000]},
            "has 6 location-years, and this model needs 8",
        ),
        (
            {"deaths": deaths.assign(val=deaths["val"] * (deaths["year"] == 2009))[:-8]},
            "it has 5. So .*2009.* cannot be estimated. Leave",
        ),
        ({"population": population[~third]}, "d.csv, row 3 .*in the population"),
        ({"population": population.assign(val=1.0 * ~third)}, "row 3 .*no population"),
        ({"envelope": envelope[~third]}, "population, row 3 .*in the envelope"),
        ({"envelope": envelope.assign(val=0.01)}, "more deaths than its envelope"),
        ({"envelope": pack(envelope[KEYS], np.ones((len(envelope), 5)))}, "Pass draws=5"),
        ({"covariates": covariates[1:]}, "population, row 0 .*in the covariates"),
        ({"covariates": covariates.assign(a=1, b=2, c=3, d=4)}, "Keep 5 at most"),
    ]:
        with pytest.raises(InputError, match=message):
            cause_ensemble(**good | change)
