import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from benchmarks.projection import SHOCKS, DenseFit, against_truth, simulate
from gbdlib import InputError, backtest, bapc, nordpred
from gbdlib.methods.projection import field, nordic, precisions
from tests.support import SHARED, needs_shared

REFERENCE = SHARED / "reference" / "projection"
SEGI = [12, 10, 9, 9, 8, 8, 6, 6, 6, 6, 5, 4, 4, 3, 2, 1, 0.5, 0.5]


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv", index_col=0)


def long(first_year, first_age, **tables):
    """Year × age tables as one tidy frame. Counts may stop before the population does."""
    year, age = np.indices(np.shape(tables["population"])).reshape(2, -1)
    columns = {name: pd.Series(np.ravel(table)) for name, table in tables.items()}
    return pd.DataFrame({"year": first_year + year, "age_start": first_age + 5 * age} | columns)


def steady(scale=1.0, years=20, ages=5, change=0.98):
    """Fractional counts whose rates change by the same factor every year."""
    year, age = np.indices((years, ages))
    people = np.full(year.shape, 1e6 * scale)
    rows = long(2000, 40, val=people * 1e-3 * 1.5**age * change**year, population=people)
    return rows.assign(weight=1.0)


def rates(result):
    return result.totals.query("metric == 'rate'").set_index("year")


@needs_shared
def test_bapc_against_inla():
    people, theirs = reference("china_male_population"), reference("china_male_deaths_inla")
    weights = np.tile(reference("china_std_weights")["weight_percent"], len(people))
    rows = long(
        1990, 25, val=reference("china_male_deaths_counts"), population=people, weight=weights
    )
    ours = rates(bapc(rows.dropna(), until=2050))
    # The R package multiplies the standardised rate by the population, and adds Poisson variance.
    size = people.sum(axis=1) / 1e5
    mean = size * ours["val"]
    np.testing.assert_allclose(mean, theirs["mean"], rtol=0.002)
    np.testing.assert_allclose(np.sqrt(mean + (size * ours["sd"]) ** 2), theirs["sd"], rtol=0.02)


def norway(**settings):
    """nordpred's example, with each period spread evenly over its years."""
    val, people = (
        np.repeat(reference(f"nordpred/{name}").T.to_numpy() / 5, 5, axis=0)
        for name in ("cases", "person_years")
    )
    rows = long(1958, 0, val=val, population=people, weight=np.tile(SEGI, len(people)))
    return nordpred(rows.dropna(), until=2022, future=rows, from_ages=(20, 25), **settings)


@needs_shared
def test_nordpred_counts_against_r():
    ours = norway().by_age.query("metric == 'number' and year % 5 == 0")
    ours = 5 * ours.pivot(index="age_start", columns="year", values="val")
    theirs = reference("nordpred/rerun_auto_power5_cases").iloc[:, -5:]
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)


@needs_shared
@pytest.mark.parametrize(
    ("run", "settings"),
    [
        ("auto_power5", {}),
        ("np4_recent_power5", {"periods": 4, "trend": "recent"}),
        ("np4_avg_power5", {"periods": 4, "trend": "average"}),
        ("np4_recent_poisson", {"periods": 4, "trend": "recent", "link": "log"}),
    ],
)
def test_nordpred_rates_and_choices_against_r(run, settings):
    theirs, ours = reference("nordpred/rerun_summary_asr_world").loc[run], norway(**settings)
    assert rates(ours)["val"][2::5].tolist() == approx(theirs.iloc[-5:].tolist(), rel=1e-4)
    fit = ours.fits.iloc[0]
    assert (fit["periods"], fit["trend"] == "recent") == (theirs["noperiod"], theirs["recent"])
    assert fit["fit_p_value"] == approx(theirs["gof_p"], rel=1e-4)
    assert fit["curvature_p_value"] == approx(theirs["recent_p"], rel=1e-4)


@needs_shared
def test_backtest_on_swedish_lung_cancer():
    rows = long(1951, 25, val=reference("FemLCSweden"), population=reference("FemPYSweden"))
    scores = backtest(rows.assign(weight=np.tile(SEGI[5:17], 60))).scores.set_index("model")
    assert scores.loc["bapc", "coverage"] >= 90
    assert (scores.loc[["bapc", "nordpred"], "relative_error"] < 1).all()


@pytest.mark.slow
def test_bapc_against_a_dense_fit_where_counts_are_small():
    rows = simulate(5, 2e4, ages=5, years=12, ahead=6)
    ours = rates(bapc(rows.dropna(), until=2007))
    # With 400 draws the dense fit's own SDs are 2% out on so short a series.
    val, sd = DenseFit(rows).standardised(1500)
    np.testing.assert_allclose(ours["val"], val, rtol=0.002)
    np.testing.assert_allclose(ours["sd"], sd, rtol=0.02)


def test_gradient_against_differences():
    rows = simulate(2, 5e3, ages=6, years=12, ahead=0)
    model = field.Field(*(rows[c].to_numpy().reshape(12, 6) for c in ("val", "population")), 5)
    point = np.array([2.0, 5.0, 6.0, 2.0])
    up, down = (
        np.array([model.mode(point + step, None, 1e-9).log_density for step in h * np.eye(4)])
        for h in (1e-4, -1e-4)
    )
    assert model.gradient(model.mode(point, None, 1e-9)) == approx((up - down) / 2e-4, abs=1e-4)


def test_bapc_recovers_the_truth():
    rows = simulate(7, 1e8, ages=18, years=40, ahead=1)
    result = bapc(rows.dropna(), until=2030)
    assert result.fits.loc[0, list(SHOCKS)].tolist() == approx(list(SHOCKS.values()), rel=0.35)
    errors = (result.by_age.query("metric == 'rate'")["val"] / rows["truth"] - 1).abs()
    assert errors[rows["val"].notna()].mean() < 0.005
    assert errors[rows["val"].isna()].mean() < 0.06


@pytest.mark.slow
def test_95_percent_intervals_cover_about_95_percent():
    scores = against_truth(range(40), 1e6, ages=6, years=15, ahead=5, from_prior=True)
    assert scores["seed"].nunique() == 40
    means = scores.groupby(["kind", "projected"])[["coverage", "bias"]].mean()
    assert means["coverage"].between(0.89, 0.995).all(), means
    assert means.loc["by age", "coverage"].tolist() == approx([0.95, 0.95], abs=0.03)
    errors = scores.groupby(["kind", "projected"])["bias"].sem()
    assert (means["bias"].abs() < 3 * errors).all(), means


@pytest.mark.parametrize("scale", [1e-3, 1, 1e7])
def test_a_steady_trend_continues_with_fractional_and_huge_counts(scale):
    ours = rates(bapc(steady(scale), until=2040))
    np.testing.assert_allclose(ours["val"], 263.75 * 0.98 ** np.arange(41), rtol=1e-4)
    assert ((ours["lower"] > 0) & (ours["lower"] < ours["val"])).all()
    assert (ours["lower"] * ours["upper"]).tolist() == approx((ours["val"] ** 2).tolist())
    assert (ours["upper"] / ours["val"]).loc[2019:].is_monotonic_increasing


def test_nordpred_cuts_the_drift_and_never_goes_negative():
    middles = rates(nordpred(steady(), until=2052, link="log"))["val"][2::5]
    slopes = np.diff(np.log(middles)) / (5 * np.log(0.98))
    assert slopes == approx([0.75, 0.5, 0.25, 0.25, 0.25, 0.25])
    falling = rates(nordpred(steady(1e3, change=0.75), until=2100, trend="average"))["val"]
    assert falling.min() == 0


@pytest.mark.parametrize("method", [bapc, nordpred])
def test_counts_are_rates_by_age_times_the_future_population(method):
    rows = steady().assign(sex="male", age=lambda d: "from " + d["age_start"].astype(str))
    future = rows.assign(year=rows["year"] + 20, population=rows["age_start"] * 1e3)
    future = future.query("year <= 2023").drop(columns="age_start")[:-1]
    result = method(rows, until=2025, future=pd.concat([future, future.assign(sex="female")]))
    by_age = result.by_age.query("metric == 'rate' and 2020 <= year <= 2022")
    expected = (by_age["val"] * by_age["age_start"] / 100).groupby(by_age["year"]).sum()
    counts = result.totals.query("metric == 'number' and projected").set_index("year")["val"]
    assert counts.to_dict() == approx(expected.to_dict())
    assert set(method(rows.drop(columns="weight")).totals["metric"]) <= {"number"}


@pytest.mark.parametrize("method", [bapc, nordpred])
def test_ages_where_the_cause_cannot_occur_only_dilute_the_rate(method):
    rows = steady().assign(age_end=lambda d: d["age_start"].replace(60, np.inf) + 5)
    young = rows.query("age_start == 40").assign(
        age_start=0, age_end=40, val=0.0, population=np.nan, weight=5.0
    )
    future = rows.assign(year=rows["year"] + 20)
    adults, everyone = (
        method(each, until=2030, future=future).totals.query("projected")
        for each in (rows, pd.concat([young, rows]))
    )
    dilution = np.where(adults["metric"] == "rate", 0.5, 1)[:, None]
    columns = ["val", "lower", "upper"]
    np.testing.assert_allclose(everyone[columns], adults[columns] * dilution)


@pytest.mark.parametrize("method", [bapc, nordpred])
def test_row_order_and_other_series_change_nothing(method):
    one, other = (simulate(seed, 1e6, 5, 15, 0).assign(location=str(seed)) for seed in (1, 2))
    mixed = method(pd.concat([other, one]).sample(frac=1, random_state=1), "location").totals
    alone = method(one).totals
    assert len(alone)
    assert_frame_equal(
        mixed.query("location == '1'").reset_index(drop=True), alone, check_exact=True
    )


@pytest.mark.parametrize("method", [bapc, nordpred])
def test_untidy_series_keep_a_reason_and_no_number(method):
    rows = steady()
    cell = (rows["year"] == 2003) & (rows["age_start"] == 45)
    cases = {
        "every count is zero": rows.assign(val=0.0),
        "there are under 1. years": rows.query("year < 2009"),
        "the year 2005 is missing": rows.query("year != 2005"),
        "count is missing at ages 45-49 in 2003": rows[~cell],
        "count is negative at ages 45-49": rows.assign(val=rows["val"].mask(cell, -1)),
        "population is unknown at ages 45-49": rows.assign(
            val=rows["val"].mask(cell, 0), population=rows["population"].mask(cell)
        ),
        "no people at ages 45-49": rows.assign(population=rows["population"].mask(cell, 0)),
        "differ in width": rows.query("age_start != 50"),
        "age groups have": rows.query("age_start < 50"),
        "under 50 events|5 events in every": steady(1e-5),
        "last 5 years|5 events in every": rows.assign(val=rows["val"] * (rows["year"] < 2012)),
        "no standard weight": rows.assign(weight=np.nan),
        "already reaches 2030": rows.assign(year=rows["year"] + 11),
    }
    frame = pd.concat(part.assign(location=name) for name, part in (cases | {"ok": rows}).items())
    result = method(frame, "location", until=2030)
    assert set(result.totals["location"]) == set(result.by_age["location"]) == {"ok"}
    fits = result.fits.set_index("location")
    for pattern in cases:
        assert fits.loc[[pattern], "reason"].str.contains(pattern).all(), pattern
    assert fits.drop(index="ok", columns=["model", "reason"]).isna().all(axis=None)


def test_sparse_counts_and_empty_cells_are_fitted():
    rows = simulate(3, 3e3, ages=8, years=15, ahead=0)
    rows.loc[rows["age_start"] == 15, ["val", "population"]] = 0, np.nan
    rows.loc[7, ["val", "population"]] = 0
    assert (rows["val"] == 0).mean() > 0.3
    result = bapc(rows, until=2010)
    counts = result.totals.query("metric == 'number'")
    assert counts["val"].sum() == approx(rows["val"].sum(), rel=1e-3)
    assert (result.by_age.query("age_start == 15")["upper"] == 0).all()


@pytest.mark.parametrize(
    ("method", "module", "name", "value"),
    [
        (bapc, field, "_MOST_STEPS", 1),
        (bapc, precisions, "_BOUNDS", (-12, 5)),
        (bapc, precisions, "_POINTS", (8,)),
        (nordpred, nordic, "_MOST_STEPS", 1),
    ],
)
def test_no_convergence_gives_a_reason_and_no_number(monkeypatch, method, module, name, value):
    monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(precisions, "_STARTS", np.full((2, 4), 4.0))
    rows = simulate(1, 1e6, ages=5, years=20, ahead=0)
    result = method(rows)
    assert result.totals.empty and result.by_age.empty
    assert "did not converge" in result.fits.loc[0, "reason"]
    scores = backtest(rows, holdout=5).scores.set_index("model").loc[method.__name__]
    assert "did not converge" in scores["reason"] and np.isnan(scores["error"])


def test_backtest_scores_and_never_sees_the_held_out_years():
    rows = steady()
    jumped = rows.assign(val=rows["val"] * np.where(rows["year"] >= 2015, 2, 1))
    plain, shocked = backtest(rows, holdout=5), backtest(jumped, holdout=5)
    assert plain.years["val"].equals(shocked.years["val"])
    error = 100 * (5 / (0.98 ** np.arange(1, 6)).sum() - 1)
    scores = plain.scores.set_index("model")
    assert scores.loc["constant", ["error", "bias"]].tolist() == approx([error, error])
    assert scores.loc["bapc", ["relative_error", "coverage"]].tolist() == approx([0, 100], abs=1e-3)
    assert shocked.scores.loc[0, ["bias", "coverage"]].tolist() == approx([-50, 0], abs=1e-2)
    reasons = backtest(rows, holdout=8).scores["reason"].fillna("").tolist()
    assert reasons == ["", "without the held-out years, there are under 15 years", ""]


def test_backtest_intervals_add_the_poisson_noise():
    rows = steady(0.01).drop(columns="weight")
    credible = bapc(rows.query("year < 2015"), until=2019, future=rows).totals.query("projected")
    held_out = backtest(rows, holdout=5).years.query("model == 'bapc'")
    spread = np.log(held_out["upper"] / held_out["val"]) / 1.959964
    expected = (credible["sd"] / credible["val"]) ** 2 + np.log1p(1 / credible["val"])
    np.testing.assert_allclose(spread**2, expected, rtol=1e-6)


def test_backtest_intervals_reach_zero_as_a_cause_dies_out():
    rows = steady(0.1, years=30, change=0.5)
    rows.loc[rows["year"] > 2025, "val"] = 0
    held_out = backtest(rows).years.query("model == 'bapc'")
    assert len(held_out) == 10 and np.isfinite(held_out["upper"]).all()
    assert (held_out["lower"] == 0).all()


def test_no_rows_give_empty_frames_with_their_columns():
    rows = steady().assign(sex="male")[:0]
    assert {"sex", "model", "year", "metric", "val", "sd"} <= set(bapc(rows, "sex").totals)
    assert nordpred(rows).fits.empty and backtest(rows, "sex").scores.empty


def test_bad_input_is_refused():
    rows = steady().assign(location="Chad")
    later = rows.assign(year=rows["year"] + 20)
    for message, call in {
        "Chad has more than one count for age 40 in 2000": lambda: bapc(pd.concat([rows] * 2)),
        'no column "population"': lambda: bapc(rows.drop(columns="population")),
        'whole "year"': lambda: bapc(rows.assign(year=rows["year"] + 0.5)),
        'same "weight"': lambda: bapc(rows.assign(weight=rows["year"])),
        '"weight" is negative': lambda: bapc(rows.assign(weight=-1)),
        "Chad has more than one value": lambda: bapc(rows, future=pd.concat([later] * 2)),
        "Chad has a negative value": lambda: bapc(rows, future=later.assign(population=-1)),
        "until must be a whole number": lambda: bapc(rows, until="2046"),
        "holdout must be": lambda: backtest(rows, holdout=0),
        "periods must be": lambda: nordpred(rows, periods=2),
        "from_ages must be": lambda: nordpred(rows, from_ages=(50, 45)),
        "link must be": lambda: nordpred(rows, link="poisson"),
        "trend must be": lambda: nordpred(rows, trend="last"),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
