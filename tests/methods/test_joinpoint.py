import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pandas.testing import assert_frame_equal
from pytest import approx

from gbdlib import InputError, eapc, joinpoint
from gbdlib.methods.joinpoint import selection
from gbdlib.methods.joinpoint.search import best_placement, least_possible, placements
from tests.support import SHARED, needs_shared

NCI = SHARED / "reference" / "joinpoint"
ESTIMATE = ["val", "lower", "upper"]
RULES = ["wbic", "bic", "bic3", "permutation"]
pytestmark = pytest.mark.filterwarnings("error")


def series(name, values, start=2000):
    return pd.DataFrame(
        {"location": name, "year": range(start, start + len(values)), "val": values}
    )


def with_bounds(rates, se):
    return rates.assign(lower=rates["val"] - 1.96 * se, upper=rates["val"] + 1.96 * se)


def wandering(count, n, seed, noise=0.02):
    """Smooth trends with noise and uneven intervals, so that the rules have room to differ."""
    rng = np.random.default_rng(seed)
    trends = rng.normal(0, 0.01, (count, n)).cumsum(axis=1).cumsum(axis=1)
    rates = pd.concat(
        [series(f"s{i}", rng.lognormal(trend, noise)) for i, trend in enumerate(trends)],
        ignore_index=True,
    )
    return with_bounds(rates, rates["val"] * rng.uniform(0.05, 0.15, len(rates)))


def arrays(rates):
    weight = (rates["val"] / (rates["upper"] - rates["lower"])).to_numpy() ** 2
    return rates["year"].to_numpy(float), np.log(rates["val"].to_numpy()), weight / weight.mean()


def regress(x, y, w, knots):
    """The sum of squares and fitted values, from the textbook design with one hinge a joinpoint."""
    design = np.column_stack([x * 0 + 1, x - x[0], *(np.maximum(x - x[j], 0) for j in knots)])
    fitted = design @ np.linalg.lstsq(design * w[:, None] ** 0.5, (y.T * w**0.5).T)[0]
    return w @ (y - fitted) ** 2, fitted


def allowed(n, k):
    return [each for each in combinations(range(2, n - 2), k) if (np.diff(each) > 2).all()]


def brute_force(x, y, w, k):
    return min((regress(x, y, w, knots)[0], knots) for knots in allowed(len(x), k))


def given_counts(rates, by, counts):
    """The AAPCs and segments when each series has the count that NCI's program chose."""
    fits = [
        joinpoint(part, by, min_joinpoints=k, max_joinpoints=k)
        for k, part in rates.groupby(rates[by].map(counts))
    ]
    aapc = pd.concat([fit.aapc for fit in fits]).set_index(by).loc[counts.index]
    return aapc, pd.concat([fit.segments for fit in fits]).set_index(by).loc[counts.index]


def assert_printed(ours, theirs, digits):
    np.testing.assert_allclose(
        np.asarray(ours, float), np.asarray(theirs, float), rtol=0, atol=0.5 * 10.0**-digits
    )


def countries():
    folder = NCI / "nci49_countries"
    rates = pd.read_csv(folder / "joinpoint.csv", names=["location", "year", "val", "se"])
    theirs = pd.read_csv(folder / "GBD.aapcexport.txt", sep="\t", index_col="location")
    return with_bounds(rates, rates["se"]), theirs


def opioids(part=None):
    stem = NCI / "nci45_opioids" / "02_opioid_rate_ratio"
    if part:
        return pd.read_csv(f"{stem}.{part}.txt", sep=";")
    rates = pd.read_csv(f"{stem}.csv").rename(columns={"opioid_rr": "val"})
    return with_bounds(rates, rates["opioid_rr_sd"])


def tuberculosis(name):
    folder = NCI / "nci5_tuberculosis"
    rates = pd.read_csv(folder / f"{name}_input.csv")
    if name == "kor_incidence":
        theirs = pd.read_csv(folder / f"{name}_APC.txt", sep="\t")
        theirs.columns = theirs.columns.str.replace(r"[ -]", ".", regex=True)
        theirs[ESTIMATE] = theirs[["APC", "APC.95%.LCL", "APC.95%.UCL"]]
    else:
        theirs = pd.read_csv(folder / f"{name}_APC.csv")
        theirs[ESTIMATE] = [list(map(float, re.findall(r"-?\d+\.\d+", t))) for t in theirs["APC"]]
    return with_bounds(rates, rates["SE"]), theirs, theirs.groupby("sex_name")["Model"].first()


@needs_shared
def test_against_nci_4_9_for_204_countries_given_the_count():
    rates, theirs = countries()
    ours, _ = given_counts(rates, "location", theirs["Joinpoint Model"])
    assert len(ours) == 204
    np.testing.assert_allclose(
        ours[ESTIMATE], theirs[["AAPC", "AAPC C.I. Low", "AAPC C.I. High"]], rtol=0, atol=0.001
    )


@pytest.mark.slow
@needs_shared
def test_against_nci_4_9_for_the_count_that_the_permutation_test_selects():
    """Every tenth country. `benchmarks/joinpoint.py --permutation` runs all 204."""
    rates, theirs = countries()
    theirs = theirs[::10]
    rates = rates[rates["location"].isin(theirs.index)]
    ours = joinpoint(rates, "location", max_joinpoints=2, selection="permutation").aapc
    assert (ours.set_index("location")["joinpoints"] == theirs["Joinpoint Model"]).mean() >= 0.95


@needs_shared
def test_against_nci_4_5_for_opioids():
    fit = joinpoint(opioids(), selection="permutation")
    apc, model, aapc = opioids("apc"), opioids("modelestimates"), opioids("aapc")
    assert_printed(fit.segments[["start", "end"]], apc[["Segment Start", "Segment End"]], 9)
    assert_printed(fit.segments[["slope", "se"]], model[["Slope Estimate", "Slope Std Error"]], 6)
    assert_printed(fit.segments["p_value"], model["Slope P-Value"], 6)
    assert_printed(fit.segments[ESTIMATE], apc[["APC", "APC 95% LCL", "APC 95% UCL"]], 3)
    assert_printed(fit.aapc[ESTIMATE], aapc[["AAPC", "AAPC C.I. Low", "AAPC C.I. High"]], 3)
    assert_printed(fit.fitted["fitted"], opioids("data")["Model"], 5)
    assert fit.fitted["joinpoint"].tolist() == opioids("data")["APC"].isna().tolist()
    assert fit.segments["trend"].tolist() == ["stable", "increasing", "decreasing"]


@pytest.mark.slow
@needs_shared
def test_against_nci_4_5_for_permutation_p_values():
    x, y, w = arrays(opioids())
    orders = selection.shuffles(len(x), 4499, 1)
    for test in opioids("modelselection").to_dict("records"):
        counts, theirs = (test["Null Hypothesis"], test["Alt Hypothesis"]), test["P-Value"]
        *_, ours = selection.p_values(x, y[None], w[None], *counts, orders)
        # Both are Monte Carlo estimates.
        assert ours == approx(theirs, abs=3 * np.sqrt(theirs * (1 - theirs) * (1 / 4500 + 1e-4)))


@needs_shared
@pytest.mark.parametrize(
    "name", ["global_incidence", "global_prevalence", "kor_deaths", "kor_incidence"]
)
def test_against_nci_5_2_for_tuberculosis(name):
    rates, theirs, counts = tuberculosis(name)
    _, ours = given_counts(rates, "sex_name", counts)
    assert_printed(ours[["start", "end"]], theirs[["Segment.Start", "Segment.End"]], 9)
    assert_printed(ours[ESTIMATE], theirs[ESTIMATE], 4 if name == "kor_incidence" else 2)
    assert_printed(ours["p_value"], theirs["P.Value"], 6)
    selected = joinpoint(rates, "sex_name").aapc.set_index("sex_name")["joinpoints"]
    differing = [sex for sex, count in counts.items() if selected[sex] != count]
    assert differing == ["Male"] * (name == "global_prevalence")


@needs_shared
@pytest.mark.parametrize(
    ("name", "file", "columns", "digits"),
    [
        ("global_prevalence", "csv", ESTIMATE, 2),
        ("kor_incidence", "txt", ["AAPC", "AAPC C.I. Low", "AAPC C.I. High"], 4),
    ],
)
def test_against_nci_5_2_for_the_aapc(name, file, columns, digits):
    rates, _, counts = tuberculosis(name)
    path = NCI / "nci5_tuberculosis" / f"{name}_AAPC.{file}"
    theirs = pd.read_csv(path, sep="," if file == "csv" else "\t")
    assert_printed(given_counts(rates, "sex_name", counts)[0][ESTIMATE], theirs[columns], digits)


@pytest.mark.parametrize("k", range(7))
@pytest.mark.parametrize("orders_of_magnitude", [1, 10])
def test_the_search_finds_what_brute_force_finds(k, orders_of_magnitude):
    rng = np.random.default_rng(k)
    n = max(16, 3 * k + 5)
    x = 1990.0 + rng.integers(1, 4, n).cumsum()
    y = rng.normal(0, 0.1, (6, n)).cumsum(axis=1)
    w = 10 ** rng.uniform(-orders_of_magnitude, 0, y.shape)
    knots, _ = best_placement(x, y, w, k)
    choices = allowed(n, k)
    assert placements(n, k) == len(choices)
    for row in range(len(y)):
        assert tuple(knots[row]) == min(choices, key=lambda at: regress(x, y[row], w[row], at)[0])


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_search_with_shared_weights_and_a_ceiling_agrees_with_the_plain_one(k):
    rng = np.random.default_rng(k)
    x, y, w = np.arange(30.0), rng.normal(size=(400, 30)), rng.uniform(0.2, 2, (1, 30))
    knots, sse = best_placement(x, y, w.repeat(400, axis=0), k)
    under = sse < np.median(sse)
    found, bounded = best_placement(x, y, w, k, below=np.full(400, np.median(sse)))
    np.testing.assert_array_equal(found[under], knots[under])
    np.testing.assert_allclose(bounded, np.where(under, sse, np.inf))


def test_the_criteria_follow_their_formulas():
    rates, n, chosen = wandering(30, 14, seed=2), 14, {"bic": [], "bic3": [], "wbic": []}
    for _, part in rates.groupby("location", sort=False):
        x, y, w = arrays(part)
        scores = {rule: [] for rule in chosen}
        for k in range(4):
            sse, knots = brute_force(x, y, w, k)
            edges, r2 = [-1, *knots, n - 1], [0]
            for before, knot, after in zip(edges, edges[1:], edges[2:], strict=False):
                near = [each[before + 1 : after + 1] for each in (x, y, w)]
                r2.append(1 - regress(*near, [knot - before - 1])[0] / regress(*near, [])[0])
            for rule, each in {"bic": 2, "bic3": 3, "wbic": 2 + max(r2)}.items():
                scores[rule].append(np.log(sse / n) + (each * k + 2) * np.log(n) / n)
        for rule in chosen:
            chosen[rule].append(np.argmin(scores[rule]))
    assert chosen["bic"] != chosen["wbic"] != chosen["bic3"]
    for rule, counts in chosen.items():
        assert joinpoint(rates, "location", selection=rule).aapc["joinpoints"].tolist() == counts


@pytest.mark.parametrize(("null", "alternative"), [(0, 1), (0, 3), (1, 3), (2, 3)])
def test_the_permutation_test_s_short_cuts_change_no_p_value(null, alternative):
    x, y, w = arrays(wandering(1, 15, seed=5, noise=0.06))
    orders = selection.shuffles(15, 599, 3)
    fitted = regress(x, y, w, brute_force(x, y, w, null)[1])[1]
    samples = np.vstack([y, fitted + ((y - fitted) * w**0.5)[orders] / w**0.5]).T
    fewer, more = (
        np.min([regress(x, samples, w, knots)[0] for knots in allowed(15, k)], axis=0)
        for k in (null, alternative)
    )
    expected = np.mean(fewer / more >= fewer[0] / more[0])
    *_, ours = selection.p_values(x, y[None], w[None], null, alternative, orders)
    assert ours == approx(expected) and 0.005 < expected < 1


def test_the_permutation_test_seldom_bends_a_straight_line():
    rng = np.random.default_rng(8)
    rates = pd.concat(series(i, rng.lognormal(0.01 * np.arange(20), 0.05)) for i in range(100))
    counts = joinpoint(rates, "location", max_joinpoints=1, selection="permutation").aapc
    assert 1 <= counts["joinpoints"].sum() <= 11  # 99% of Binomial(100, 0.05)


def test_one_segment_is_weighted_least_squares_and_without_intervals_the_eapc():
    rates = wandering(1, 12, seed=1)
    x, y, w = arrays(rates)
    theirs = sm.WLS(y, sm.add_constant(x), w).fit()
    fit = joinpoint(rates, max_joinpoints=0)
    for ours in (fit.aapc, fit.segments):
        assert ours.loc[0, ESTIMATE].tolist() == approx(
            100 * np.expm1([theirs.params[1], *theirs.conf_int()[1]])
        )
    bare, columns = rates.drop(columns=["lower", "upper"]), [*ESTIMATE, "p_value", "trend"]
    assert_frame_equal(joinpoint(bare, max_joinpoints=0).aapc[columns], eapc(bare)[columns])


@pytest.mark.parametrize("rule", RULES)
def test_exact_lines_get_no_joinpoint_from_rounding(rule):
    t = np.arange(25)
    rates = pd.concat(
        [
            series("flat", [0.1] * 25),
            series("falling", 7 * 0.98**t),
            series("bent", 3 * 1.05 ** np.minimum(t, 8) * 0.9 ** np.maximum(t - 17, 0)),
        ]
    )
    fit = joinpoint(rates, "location", selection=rule)
    assert fit.aapc["joinpoints"].tolist() == [0, 0, 2]
    assert fit.segments["end"].tolist() == [2024, 2024, 2008, 2017, 2024]
    assert fit.segments["val"].tolist() == approx([0, -2, 5, 0, -10])
    assert (fit.segments["trend"] == "stable").tolist() == [True, False, False, True, False]


def test_a_staircase_of_rounded_rates_has_no_limits_in_place_of_perfect_ones():
    fit = joinpoint(series("rounded", [0.02] * 12 + [0.01] * 16))
    assert fit.aapc["val"][0] == approx(100 * (0.5 ** (1 / 27) - 1), rel=0.05)
    for rows in (fit.aapc, fit.segments):
        assert rows[["lower", "upper", "p_value", "trend"]].isna().all(axis=None)


def test_the_aapc_compounds_to_the_fitted_change_even_over_missing_years():
    rates = wandering(20, 30, seed=4).sample(frac=0.85, random_state=1)
    fit = joinpoint(rates, "location")
    ends = fit.fitted.groupby("location", sort=False)["fitted"]
    span = (fit.aapc["end"] - fit.aapc["start"]).to_numpy(float)
    np.testing.assert_allclose((1 + fit.aapc["val"] / 100) ** span, ends.last() / ends.first())
    assert len(fit.segments) == (fit.aapc["joinpoints"] + 1).sum() > 40
    assert len(fit.fitted) == fit.aapc["n"].sum() == len(rates)


@pytest.mark.parametrize("scale", [1e-200, 1e12])
def test_units_change_nothing_and_reversing_time_mirrors_the_slopes(scale):
    rates = wandering(10, 24, seed=6)
    mirrored = rates.assign(year=-rates["year"], **(rates[ESTIMATE] * scale))
    ours, theirs = (joinpoint(r, "location", selection="bic").segments for r in (rates, mirrored))
    theirs = theirs.sort_values(["location", "start"], ascending=[True, False])
    assert ours["start"].tolist() == (-theirs["end"]).tolist()
    np.testing.assert_allclose(ours[["slope", "se"]], theirs[["slope", "se"]] * [-1, 1], atol=1e-10)


@pytest.mark.parametrize("rule", ["wbic", "permutation"])
def test_a_series_does_not_depend_on_row_order_or_on_the_others(rule):
    rates = wandering(5, 16, seed=7)
    settings = {"by": "location", "selection": rule, "max_joinpoints": 2, "seed": 9}
    together = joinpoint(rates.sample(frac=1, random_state=2), **settings)
    for name, part in rates.groupby("location"):
        for frame, alone in vars(joinpoint(part, **settings)).items():
            rows = getattr(together, frame)
            rows = rows[rows["location"] == name].reset_index(drop=True)
            assert_frame_equal(rows, alone, check_exact=True)


def test_short_series_get_only_the_joinpoints_that_they_have_room_for():
    zigzag = np.exp(np.abs((np.arange(13) + 3) % 6 - 3) + 0.001 * np.sin(np.arange(13) ** 2))
    rates = pd.concat(series(n, zigzag[:n]) for n in (3, 6, 7, 10, 13))
    result = joinpoint(rates, "location", max_joinpoints=99).aapc
    assert result["joinpoints"].tolist() == [0, 0, 1, 2, 3]
    assert np.isfinite(result[ESTIMATE]).all(axis=None)
    assert "too few years" in joinpoint(series("a", zigzag[:9]), min_joinpoints=2).aapc["reason"][0]


def test_series_without_a_fit_keep_their_row_and_reason():
    good = with_bounds(series("good", [8, 4.1, 2, 1]), 0.1)
    rates = pd.concat(
        [
            series("zero", [3, 0, 1, 1]),
            good,
            series("negative", [3, -1, 1, 1]),
            series("3 years", [1, 2]),
            series("under 3", [np.nan] * 4),
            series("missing", [1, 2, 3], start=2001),
            good.assign(location="below", lower=good["upper"], upper=good["lower"]),
            with_bounds(good.assign(location="no weight"), np.array([1e-9, 1, 1, 1])),
        ]
    )
    fit = joinpoint(rates, "location", years=(2000, 2003))
    failed = fit.aapc.drop(index=1)
    assert len(failed) == 7
    assert all(name in reason for name, reason in failed[["location", "reason"]].to_numpy())
    assert failed[["joinpoints", *ESTIMATE, "p_value", "trend"]].isna().all(axis=None)
    assert_frame_equal(fit.segments, joinpoint(good).segments)
    assert set(fit.fitted["location"]) == {"good"}
    assert "too many" in joinpoint(wandering(1, 200, seed=1)).aapc["reason"][0]


def test_no_rows_or_no_fits_give_frames_of_the_usual_shape():
    usual = joinpoint(series("a", [1, 2, 4.1]), "location")
    for rates in (series("a", [0, 0, 0]), series("a", [1, 2, 3])[:0]):
        fit = joinpoint(rates, "location")
        assert len(fit.aapc) == min(len(rates), 1)
        assert_frame_equal(fit.aapc[:0], usual.aapc[:0])
        assert_frame_equal(fit.segments, usual.segments[:0])
        assert_frame_equal(fit.fitted, usual.fitted[:0])


def test_weights_are_equal_unless_every_year_has_an_interval():
    rates = wandering(1, 15, seed=3)
    equal = joinpoint(rates.drop(columns=["lower", "upper"])).aapc
    weighted = joinpoint(rates).aapc
    assert weighted["weighted"][0] and not equal["weighted"][0]
    assert weighted["val"][0] != approx(equal["val"][0])
    for bound in (np.nan, rates["lower"]):
        spoilt = rates.assign(upper=rates["upper"].mask(rates["year"] == 2004, bound))
        assert_frame_equal(joinpoint(spoilt).aapc, equal)


def test_years_keeps_a_period():
    rates = wandering(1, 25, seed=3)
    within = joinpoint(rates.query("2005 <= year <= 2020"))
    assert_frame_equal(joinpoint(rates, years=(2005, 2020)).segments, within.segments)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"year": 2000}, {"by": "location"}, "Chad has more than one rate for 2000"),
        ({"val": "high"}, {}, '"val" must hold numbers'),
        ({"lower": 0}, {}, 'no column "upper"'),
        ({"segment": 1}, {"by": "segment"}, '`by` names "segment"'),
        ({}, {"selection": "permutations"}, 'Did you mean "permutation"'),
        ({}, {"max_joinpoints": -1}, "max_joinpoints must be a whole number"),
        ({}, {"max_joinpoints": 2.5}, "max_joinpoints must be a whole number"),
        ({}, {"min_joinpoints": 6}, "above max_joinpoints"),
    ],
)
def test_bad_input_is_refused(change, settings, message):
    with pytest.raises(InputError, match=message):
        joinpoint(series("Chad", [1, 2, 3]).assign(**change), **settings)


@pytest.mark.parametrize("k", [0, 1, 3, 5])
def test_the_bound_that_spares_a_search_is_never_above_its_result(k):
    rng = np.random.default_rng(k)
    x = np.cumsum(rng.integers(1, 4, 24)).astype(float)
    y = np.vstack([rng.normal(size=(300, 24)), np.abs(x - x[9]) + rng.normal(0, 0.01, (300, 24))])
    w = rng.lognormal(size=(1, 24))
    share = least_possible(x, y, w, k) / best_placement(x, y, w, k)[1]
    assert share.max() <= 1 and np.median(share[:300]) > 0.1
