import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from gbdlib import InputError, estimable_functions, intrinsic_estimator
from gbdlib.methods.apc import intrinsic
from tests.support import SHARED, needs_shared

REFERENCE = SHARED / "reference" / "apc"
both_methods = pytest.mark.parametrize("method", [intrinsic_estimator, estimable_functions])


def yearly(seed=0, ages=range(30, 70, 5), years=range(1990, 2012), noise=0.05):
    """Fractional counts that rise with age and fall by 2% a year."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(product(ages, years), columns=["age_start", "year"])
    population = rng.uniform(1e5, 2e5, len(rows))
    rate = 1e-4 * np.exp(0.05 * rows["age_start"]) * 0.98 ** (rows["year"] - 1990)
    return rows.assign(
        age_end=rows["age_start"] + 5.0,
        population=population,
        val=rate * population * rng.lognormal(0, noise, len(rows)),
    )


def changed(rows, where, **values):
    rows = rows.copy()
    for name, value in values.items():
        rows.loc[rows.eval(where), name] = value
    return rows


def numbers(result):
    return result.effects if hasattr(result, "effects") else result.estimates


def terms(result):
    effects, fit = result.effects, result.fits.iloc[0]
    names = ["intercept", *(effects["effect"] + "_" + effects["start"].astype(str))]
    return pd.DataFrame(
        {"coef": [fit["intercept"], *effects["coef"]], "se": [fit["intercept_se"], *effects["se"]]},
        index=names,
    )


@needs_shared
@pytest.mark.parametrize("dispersion", ["deviance", "pearson"])
def test_against_yang_fu_and_land(dispersion):
    counts = pd.read_csv(REFERENCE / "yang_fu_land_2004_us_female.csv").query("age <= 90")
    counts = counts.rename(columns={"age": "age_start", "death_f": "val", "exp_f": "population"})
    theirs = pd.read_csv(REFERENCE / "yang_fu_land_2004_ie.csv", index_col="term")
    ours = terms(intrinsic_estimator(counts, dispersion=dispersion))
    assert ours.index.tolist() == theirs.index.tolist()
    assert_allclose(ours, theirs[["coef", f"se_scale_{dispersion}"]], rtol=1e-6)


@needs_shared
def test_against_powers():
    names = {"age": "age_start", "period": "year", "Y": "val", "N": "population"}
    counts = pd.read_csv(REFERENCE / "powers_input.csv").rename(columns=names)
    theirs = pd.read_csv(REFERENCE / "powers_ie.csv", index_col=0)
    result = intrinsic_estimator(counts, dispersion="none")
    assert terms(result).index.tolist() == theirs.index.str.lower().tolist()
    assert_allclose(terms(result), theirs[["estimate", "std.error"]], rtol=0, atol=1e-6)
    expected = np.exp(theirs[["estimate", "lower", "upper"]][1:])
    assert_allclose(result.effects[["rr", "rr_lower", "rr_upper"]], expected, rtol=1e-6)


def nci_example(name):
    lines = (REFERENCE / f"{name}.csv").read_text().splitlines()
    year, age = (int(line.split(":")[1].strip(" ,")) for line in lines[2:4])
    cells = np.loadtxt(lines[5:], delimiter=",")
    rows = [
        (age + 5 * i, year + 5 * j, *cells[i, 2 * j : 2 * j + 2])
        for i, j in np.ndindex(len(cells), cells.shape[1] // 2)
    ]
    return pd.DataFrame(rows, columns=["age_start", "year", "val", "population"])


@needs_shared
@pytest.mark.parametrize("name", ["holford_1983", "clayton_1987"])
def test_against_the_nci_tool(name):
    theirs = json.loads((REFERENCE / f"{name}_nci.json").read_text())
    result = estimable_functions(nci_example(name))
    ours, fit = result.estimates.set_index("function"), result.fits.iloc[0]
    values = ["val", "lower", "upper"]
    curves = {
        "LocalDrifts": "local_drift",
        "AgeDeviations": "age_deviation",
        "PerDeviations": "period_deviation",
        "CohDeviations": "cohort_deviation",
        "LongAge": "longitudinal_age",
        "CrossAge": "cross_sectional_age",
        "PeriodRR": "period_rr",
        "CohortRR": "cohort_rr",
        "FittedTemporalTrends": "temporal_trend",
    }
    for key, function in curves.items():
        expected = pd.DataFrame(theirs.pop(key)).to_numpy()
        middle = ours.loc[function, "start"] + (0 if "cohort" in function else 2.5)
        assert middle.tolist() == expected[:, 0].tolist()
        assert_allclose(ours.loc[function, values], expected[:, 1:], rtol=1e-6)
    assert_allclose(ours.loc[["net_drift"], values], pd.DataFrame(theirs.pop("NetDrift")), 1e-6)
    coefficients = pd.DataFrame(theirs.pop("Coefficients")).set_index("_row")
    slopes = ours.loc[["longitudinal_age_trend", "net_drift", "cross_sectional_age_trend"], values]
    assert_allclose(np.log1p(slopes / 100), coefficients.drop(columns="SD")[1:], rtol=1e-6)
    assert [fit["intercept"], fit["intercept_se"]] == approx(list(coefficients.iloc[0, :2]), 1e-6)
    tests = pd.DataFrame(theirs.pop("Waldtests")).drop(columns="_row")
    assert_allclose(result.tests[["chi_square", "df", "p_value"]], tests, rtol=1e-6)
    assert fit["dispersion"] == approx(theirs.pop("s2"), rel=1e-6)
    references = [
        fit["reference_age"] + 2.5,
        fit["reference_period"] + 2.5,
        fit["reference_cohort"],
    ]
    assert references == theirs.pop("reference")
    assert not theirs


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize("seed", range(4))
def test_against_the_minimum_norm_fit_of_statsmodels(seed):
    counts = yearly(seed, range(30, 50 + 5 * seed, 5), range(1990, 2020 - 3 * seed), noise=0.3)
    result = intrinsic_estimator(changed(counts, "age_start == 35 and 1995 <= year < 2000", val=0))
    cells = result.rates
    dummies = [pd.get_dummies(cells[name]).to_numpy(float) for name in cells.columns[:3]]
    x = np.hstack([np.ones((len(cells), 1)), *(each[:, :-1] - each[:, -1:] for each in dummies)])
    model = GLM(cells["count"], x, Poisson(), exposure=cells["person_years"])
    theirs = model.fit(scale="dev", tol=1e-12, wls_method="pinv")
    free = result.effects[result.effects.duplicated("effect", keep="last")]
    assert_allclose(free["coef"], theirs.params[1:], atol=1e-7)
    assert_allclose(free["se"], theirs.bse[1:], rtol=1e-5)
    assert_allclose(cells["fitted"], 1e5 * theirs.mu / cells["person_years"], rtol=1e-7)
    assert_allclose(result.effects.groupby("effect")["coef"].sum(), 0, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_known_surface_is_recovered(seed):
    rng = np.random.default_rng(seed)
    ages, periods = rng.integers(3, 12, 2)
    i, j = np.indices((ages, periods)).reshape(2, -1)
    effects = [rng.normal(0, 0.5, size) for size in (ages, periods, ages + periods - 1)]
    log_rate = -7 + effects[0][i] + effects[1][j] + effects[2][j - i + ages - 1]
    counts = pd.DataFrame({"age_start": 5 * i, "year": 1950 + 5 * j, "population": 1e6})
    counts["val"] = 1e6 * np.exp(log_rate)
    ours = intrinsic_estimator(counts).effects.groupby("effect", sort=False)["coef"]
    for (_, coef), truth in zip(ours, effects, strict=True):
        assert_allclose(np.diff(coef, 2), np.diff(truth, 2), atol=1e-8)
    slopes = np.polyfit(5 * np.arange(periods), log_rate.reshape(ages, periods).T, 1)[0]
    local = estimable_functions(counts).estimates.query("function == 'local_drift'")
    assert_allclose(local["val"], 100 * np.expm1(slopes), atol=1e-8)


@pytest.mark.slow
def test_net_drift_limits_cover_the_truth():
    rng = np.random.default_rng(5)
    means = yearly(years=range(1990, 2020, 5), noise=0)
    runs = pd.concat(means.assign(run=run, val=rng.poisson(means["val"])) for run in range(300))
    drift = estimable_functions(runs, by="run").estimates.query("function == 'net_drift'")
    assert 0.92 < ((drift["lower"] < -2) & (drift["upper"] > -2)).mean() < 0.99


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_very_small_and_very_large_counts_give_the_same_effects(factor):
    counts = yearly()
    scaled = counts.assign(val=counts["val"] * factor)
    assert_frame_equal(
        intrinsic_estimator(scaled).effects, intrinsic_estimator(counts).effects, rtol=1e-7
    )


def test_counts_that_span_twelve_orders_of_magnitude():
    counts = yearly(ages=range(0, 65, 5), noise=0).assign(population=1e9)
    counts["val"] = 10 ** (counts["age_start"] / 5 - 3) * 0.98 ** (counts["year"] - 1990)
    cells = intrinsic_estimator(counts).rates
    assert_allclose(cells["fitted"], cells["rate"], rtol=1e-7)
    result = estimable_functions(counts)
    assert_allclose(result.estimates.query("function == 'local_drift'")["val"], -2, rtol=1e-6)
    assert result.tests["df"].tolist() == [1, 11, 2, 14, 3, 15, 13]


@both_methods
def test_1990_to_2021_gives_six_periods_and_25_cohorts(method):
    counts = yearly(ages=range(0, 100, 5), years=range(1990, 2022))
    counts = changed(counts, "age_start == 95", age_end=np.inf)
    result = method(counts)
    named = ["ages", "years", "periods", "cohorts", "years_dropped"]
    assert result.fits.loc[0, named].tolist() == ["0+", "1990–2019", 6, 25, "2020–2021"]
    periods = counts.query("year < 2020").assign(year=lambda rows: rows["year"] // 5 * 5)
    summed = periods.groupby(["age_start", "year"], as_index=False)[["val", "population"]].sum()
    assert_frame_equal(numbers(result), numbers(method(summed)), rtol=1e-8)


def test_the_longest_run_of_years_is_used():
    fit = intrinsic_estimator(yearly(years=[1980, 1990, *range(1993, 2009)])).fits.iloc[0]
    assert (fit["years"], fit["years_dropped"]) == ("1993–2007", "1980, 1990, 2008")


@both_methods
def test_empty_and_wide_ages_at_the_ends_are_left_out_and_named(method):
    counts = changed(yearly(ages=range(0, 80, 5)), "age_start < 15", val=0, population=np.nan)
    result = method(changed(counts, "age_start == 75", age_end=np.inf))
    named = ["ages", "ages_without_events", "ages_of_other_width"]
    assert result.fits.loc[0, named].tolist() == ["15–74", "0–14", "75+"]
    assert_frame_equal(numbers(result), numbers(method(counts.query("15 <= age_start < 75"))))


def test_narrow_ages_are_summed_if_they_fill_five_years():
    counts = yearly(ages=range(0, 25, 5))
    young, rest = counts.query("age_start == 0"), counts.query("age_start > 0")
    infants, children = (
        young.assign(age_start=start, age_end=end, val=young["val"] * share).assign(
            population=young["population"] / 2
        )
        for start, end, share in ((0, 1, 0.7), (1, 5, 0.3))
    )
    split = intrinsic_estimator(pd.concat([infants, children, rest]))
    assert_frame_equal(split.effects, intrinsic_estimator(counts).effects, rtol=1e-8)
    fit = intrinsic_estimator(pd.concat([children, rest])).fits.iloc[0]
    assert (fit["ages"], fit["ages_of_other_width"]) == ("5–24", "1–4")


@both_methods
def test_series_without_a_fit_keep_a_reason_and_cost_no_other(method):
    good = yearly()
    bad = {
        "there are no events": good.assign(val=0.0),
        "there are under 15 consecutive years": good.query("year != 2000"),
        "under 3 five-year age groups have events": good.query("age_start < 40"),
        "ages 40–44, inside the age range, have no events": changed(good, "age_start == 40", val=0),
        "ages 40–44, inside the age range, are not given as a five-year group": changed(
            good.query("age_start != 45"), "age_start == 40", age_end=50
        ),
        "the population aged 30–34 is unknown": changed(good, "age_start == 30", population=np.nan),
        "the count at ages 30–34 is missing in 1991": good.drop(index=1),
        "the count at ages 30–34 is negative in 1992": changed(good, "index == 2", val=-1),
        "ages 30–34 have events but no population in 1990": changed(
            good, "index < 1", population=0
        ),
        "the population aged 30–34 is zero in a period": changed(
            good, "index < 5", val=0, population=0
        ),
        "there are no events in the period that starts in 2005": changed(
            good, "year > 2004", val=0
        ),
    }
    counts = pd.concat(rows.assign(case=case) for case, rows in (bad | {"good": good}).items())
    result = method(counts.sample(frac=1, random_state=1), by="case")
    failed = result.fits.query("case != 'good'")
    assert failed["reason"].tolist() == failed["case"].tolist()
    assert len(failed) == len(bad)
    assert failed.drop(columns=["case", "reason"]).isna().all(axis=None)
    assert_frame_equal(
        numbers(result).drop(columns="case"), numbers(method(good)), check_exact=True
    )


def test_zeros_that_leave_an_effect_without_a_finite_estimate():
    counts = yearly(ages=range(30, 45, 5), years=range(1990, 2005, 5))
    corner = changed(counts, "age_start == 40 and year == 1990", val=0)
    assert intrinsic_estimator(corner).fits["reason"][0] == "the cohort of 1950 has no events"
    edges = changed(counts, "age_start == 35 and year != 1995", val=0)
    assert intrinsic_estimator(edges).fits["reason"][0] == "too many cells have no events"


def test_a_zero_counts_as_a_tenth_unless_that_outweighs_real_counts():
    counts = changed(yearly(years=range(1990, 2015, 5)), "index == 7", val=0)
    result = estimable_functions(counts)
    assert result.fits["zero_cells"][0] == 1
    filled = estimable_functions(changed(counts, "index == 7", val=0.1))
    assert_frame_equal(result.estimates, filled.estimates)
    assert "0.1" in estimable_functions(changed(counts, "index == 8", val=0.01)).fits["reason"][0]


def test_limits_that_overflow_are_refused():
    counts = yearly()
    result = estimable_functions(counts.assign(val=counts["val"] * 1e-12))
    assert "too few events" in result.fits["reason"][0]
    assert result.estimates.empty


def test_a_fit_that_does_not_converge_gives_no_numbers(monkeypatch):
    monkeypatch.setattr(intrinsic, "_MOST_STEPS", 1)
    result = intrinsic_estimator(yearly(noise=0.5))
    assert result.fits["reason"].tolist() == ["the fit did not converge"]
    assert result.effects.empty


@both_methods
def test_no_rows_give_empty_frames_with_their_columns(method):
    counts = yearly().assign(location="Chad")
    empty, full = method(counts[:0], by="location"), method(counts, by="location")
    for name, frame in vars(empty).items():
        assert frame.empty
        assert frame.dtypes.to_dict() == getattr(full, name).dtypes.to_dict()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda rows: pd.concat([rows, rows]),
            "Chad has more than one count for ages 30–34 in 1990",
        ),
        (lambda rows: changed(rows, "age_start == 30", age_end=40), "overlap: 30–39 and 35–39"),
        (lambda rows: changed(rows, "index == 1", population=-1), "negative population .* 1991"),
        (lambda rows: rows.drop(columns="population"), 'no column "population"'),
        (lambda rows: rows.assign(metric="rate"), "must hold counts"),
        (lambda rows: rows.assign(year=rows["year"] + 0.5), "whole years"),
        (lambda rows: rows.assign(age_start=np.nan), '"age_start" has a blank'),
        (lambda rows: rows.assign(age_end=rows["age_start"]), '"age_end" must be above'),
    ],
)
def test_bad_input_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        intrinsic_estimator(spoil(yearly().assign(location="Chad")), by="location")


def test_an_unknown_dispersion_is_refused():
    with pytest.raises(InputError, match='Did you mean "pearson"'):
        intrinsic_estimator(yearly(), dispersion="person")
