import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, linalg

from gbdlib.burden.draws import summarise
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.disease import compartmental, fitting, single_parameter
from gbdlib.estimation.disease.cascade import Cascade, Noise, Tree
from gbdlib.estimation.disease.flows import RATES, prevalence
from tests.estimation.disease_truth import (
    AGES,
    COUNTRIES,
    FERTILE,
    against,
    disease,
    proportion,
    survey,
)

EXACT = {"study": 1e-3, "row": 1e-3}
PLACE = {"location_id": 163, "year": 2010, "sex": "female"}


def medians(fit, measure):
    return fit.draws[fit.draws["measure"] == measure].filter(like="draw_").median(axis=1).to_numpy()


def constant(ages=FERTILE, **rates):
    parts = [pd.DataFrame(PLACE | {"age": ages, "measure": m, "val": v}) for m, v in rates.items()]
    return pd.concat(parts, ignore_index=True).assign(se=lambda rows: rows["val"] / 1000)


def closed_form(i, r, f, start, end):
    def share(age):
        well, ill = linalg.expm(age * np.array([[-i, r], [i, -r - f]]))[:, 0]
        return ill / (well + ill)

    return integrate.quad(share, start, end)[0] / (end - start)


@pytest.mark.parametrize(
    "rates",
    [(0.01, 0, 0), (0.02, 0.1, 0), (0.01, 0.05, 0.2), (0.03, 0, 0.03), (2, 50, 0.1), (1e-9, 0, 0)],
)
def test_the_solver_against_the_matrix_exponential(rates):
    ours = prevalence(*(np.full((80, 1), float(rate)) for rate in rates), np.ones(80))[:, 0]
    for age, tolerance in ((0, 0.011), (10, 1e-3), (79, 1e-4)):
        assert ours[age] == approx(closed_form(*rates, age, age + 1), rel=tolerance, abs=0)


def test_prevalence_from_incidence_with_no_remission():
    data = constant(incidence=0.004)
    fit = compartmental(data, ["10-14", *FERTILE], zero=RATES[1:], onset=15, priors=EXACT)
    since = np.arange(0, 35, 5)
    expected = 1 - np.exp(-0.004 * since) * -np.expm1(-0.02) / 0.02
    assert medians(fit, "prevalence") == approx([0, *expected], rel=0.005)
    assert set(fit.draws["measure"]) == {"prevalence", "incidence"}


@pytest.mark.slow
@pytest.mark.parametrize("unseen", ["prevalence", *RATES])
def test_any_three_constant_measures_give_the_fourth(unseen):
    rates = dict(zip(RATES, (0.01, 0.05, 0.1), strict=True))
    true = rates | {"prevalence": [closed_form(*rates.values(), a, a + 5) for a in range(0, 50, 5)]}
    ages = [f"{age}-{age + 4}" for age in range(0, 50, 5)]
    data = constant(ages, **{name: val for name, val in true.items() if name != unseen})
    fit = compartmental(data, ages, priors=EXACT | {"age": 0.05}, draws=200)
    assert medians(fit, unseen) == approx(true[unseen], rel=0.02)


def test_the_cascade_against_one_joint_normal_distribution():
    random, tree = np.random.default_rng(1), Tree.of([161, 163, 6, 164, 999_999])
    node = random.choice([tree.node[each] for each in (161, 163, 6, 999_999)], 30)
    design, y = random.normal(size=(30, 3)), random.normal(size=(30, 1))
    study, count = np.unique(node, return_inverse=True)[1], len(tree.parent)
    sd, own = random.uniform(0.2, 1, (count, 3)), random.uniform(0.5, 1, 30)
    line = np.eye(count)
    for each in range(1, count):
        line[each] += line[tree.parent[each]]
    prior = np.kron(line, np.eye(3)) * sd.ravel() ** 2 @ np.kron(line, np.eye(3)).T
    x = (np.eye(count)[node][:, :, None] * design[:, None]).reshape(30, -1)
    gain = (
        prior @ x.T @ np.linalg.inv(x @ prior @ x.T + np.diag(own) + 0.3 * (node == node[:, None]))
    )
    cascade = Cascade(tree, node, design, Noise(own, np.full(4, 0.3), study), sd)
    np.testing.assert_allclose(cascade.solve(y).ravel(), (gain @ y).ravel(), atol=1e-10)
    root = cascade.solve(0 * y, np.eye(3 * count).reshape(count, 3, -1)).reshape(3 * count, -1)
    np.testing.assert_allclose(root @ root.T, prior - gain @ x @ prior, atol=1e-10)


@pytest.mark.slow
def test_known_truth_is_recovered_from_prevalence_remission_and_mortality():
    random = np.random.default_rng(1)
    truth = disease(random, COUNTRIES[:3], years=(1990, 2020))
    given = truth[truth["measure"].isin(["prevalence", "remission", "mortality"])]
    fit = compartmental(survey(given, random, size=50_000), AGES, folds=3, draws=400)
    result = against(fit, truth)
    assert len(result) == 4 * 3 * 2 * 2 * 21
    assert (result.groupby("measure")["error"].apply(lambda e: e.abs().median()) < 0.1).all()
    assert result["covered"].mean() > 0.9
    assert set(fit.validation["model"]) == {"prevalence", "remission", "mortality"}
    assert (fit.validation["coverage"] > 0.88).all()


@pytest.mark.filterwarnings("ignore:the fitted prevalence")
def test_intervals_cover_over_simulations_where_there_are_data_and_where_not():
    results = []
    for random in map(np.random.default_rng, range(15)):
        truth = proportion(random)
        data = survey(truth.query("location_id != 164 and year != 2005"), random)
        settings = {"locations": COUNTRIES, "years": [1990, 2005, 2020], "folds": 0, "draws": 200}
        results.append(against(single_parameter(data, FERTILE, **settings), truth))
    result = pd.concat(results)
    seen = result["location_id"] != 164
    assert 0.92 < result["covered"][seen].mean() < 0.995
    assert result["covered"][~seen].mean() > 0.8
    assert result["error"][seen].std() < 0.12


def test_a_place_with_no_data_gets_its_parents_fit_with_wider_draws():
    random = np.random.default_rng(1)
    data = survey(proportion(random, [161, 163, 165]), random)
    places = [159, 164, 1, 999_999]  # South Asia, Nepal, Global and an unknown place
    fit = single_parameter(data, ["30-34"], locations=places, years=[2005], folds=0, draws=4000)
    logs = np.log(fit.draws.filter(like="draw_").to_numpy())
    for parent, child in (logs[:2], logs[2:]):
        assert np.median(child) == approx(np.median(parent), abs=0.03)
        assert child.std() > 1.1 * parent.std()
    assert fit.draws["location"].tolist() == ["South Asia", "Nepal", "Global", "999999"]


def test_a_few_studies_of_one_wide_group_fix_its_mean_but_not_its_ages():
    data = pd.DataFrame(PLACE | {"year": [2009, 2010, 2011], "age": "15-49", "cases": 6000})
    settings = {"ages": ["15-49", *FERTILE], "years": [2010], "priors": EXACT}
    fit = single_parameter(data.assign(sample_size=10_000), **settings)
    values = fit.draws.filter(like="draw_").to_numpy()
    np.testing.assert_allclose(values[1:].mean(axis=0), values[0])
    assert values[0].mean() == approx(0.6, abs=0.005)
    assert values[0].std() < 0.01 < 0.05 < values[1].std()
    pd.testing.assert_frame_equal(
        fit.draws, single_parameter(data.assign(sample_size=10_000), **settings).draws
    )


def test_a_wide_row_for_both_sexes_is_a_mean_over_the_population():
    cells = pd.DataFrame({"sex": np.repeat(["male", "female"], 2), "age": ["<40", "40+"] * 2})
    people, rates = cells.assign(val=[900, 100, 300, 200]), [10, 30, 5, 20]
    data = cells.assign(location_id=163, year=2010, val=rates, se=0.01)
    settings = {"sexes": ["both"], "population": people, "priors": EXACT}
    fit = single_parameter(data, ["All ages"], kind="rate", **settings)
    assert medians(fit, "rate") == approx([np.average(rates, weights=people["val"])], rel=0.01)


def test_rows_with_no_cases_count_and_held_out_error_is_in_the_datas_units():
    random = np.random.default_rng(1)
    truth = proportion(random).assign(truth=0.004)
    data = survey(truth, random, size=200, study=0, row=0)
    assert (data["cases"] == 0).mean() > 0.3
    fit = single_parameter(data, FERTILE)
    assert summarise(fit.draws)["val"].mean() == approx(data["cases"].mean() / 200, rel=0.1)
    assert fit.validation["rmse"][0] == approx((0.004 / 200) ** 0.5, rel=0.2)


def test_ages_that_have_no_cases_do_not_stop_the_fit():
    cases = [0] * 9 + [20 * step for step in range(1, 13)]
    data = pd.DataFrame(PLACE | {"age": AGES, "cases": cases, "sample_size": 3000})
    fitted = medians(single_parameter(data, AGES), "proportion") * 3000
    assert fitted[:7].max() < 1
    assert fitted[11:] == approx(cases[11:], rel=0.15)


def test_measures_that_contradict_each_other_are_flagged():
    data = constant(incidence=0.02, prevalence=0.01)
    with pytest.warns(InputWarning, match="beyond sampling error"):
        compartmental(data, FERTILE, zero=RATES[1:], onset=15, draws=100)


def test_held_out_coverage_falls_when_one_study_is_wrong():
    random = np.random.default_rng(1)
    data = survey(proportion(random, [163], years=range(2000, 2005)), random, study=0, row=0)
    good = single_parameter(data, FERTILE, draws=50).validation
    data.loc[data["year"] == 2002, "cases"] *= 2
    bad = single_parameter(data, FERTILE, draws=50).validation
    assert bad["coverage"][0] < 0.85 < good["coverage"][0]
    assert bad["rmse"][0] > 3 * good["rmse"][0]


def test_a_sex_with_no_data_is_estimated_with_a_warning():
    with pytest.warns(InputWarning, match='"male" rests on the prior'):
        fit = single_parameter(constant(prevalence=0.1), ["20-24"], sexes=["female", "male"])
    female, male = fit.draws.filter(like="draw_").std(axis=1)
    assert male > 2 * female


NO_EXIT = {"zero": RATES[1:]}


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (constant(prevalence=0.1), {}, "cannot identify incidence and remission and excess"),
        (constant(prevalence=0.1, mortality=0.01), {}, "cannot identify"),
        (constant(prevalence=1e-4, incidence=1e-3, remission=10), {}, "not identify excess_mort"),
        (constant(incidence=0.1, remission=0.1), NO_EXIT, "row 7.*fixes this measure at 0"),
        (constant(incidence=250), NO_EXIT, "row 0.*per 100,000"),
        (constant(deaths=0.1), NO_EXIT, "row 0.*measure must be one of"),
        (constant(incidence=0.1), NO_EXIT | {"onset": 20}, "row 0.*before the onset"),
        (constant(["All ages"], incidence=0.1), NO_EXIT, "row 0.*Give the population"),
        (constant(incidence=0.1).assign(se=None), NO_EXIT, "row 0.*no sampling error"),
        (constant(incidence=0.1).assign(se=1), NO_EXIT, "0.1 cases in all"),
        (constant(incidence=0.1).assign(cause=[*"abababa"]), NO_EXIT, "several causes"),
        (constant(incidence=0.01), NO_EXIT | {"years": [2500]}, "2500.*over 100 times"),
        (constant(incidence=0.1), NO_EXIT | {"priors": {"ages": 1}}, 'Did you mean "age"'),
    ],
)
def test_refusals(data, settings, message):
    with pytest.raises(InputError, match=message):
        compartmental(data, FERTILE, draws=200, **settings)


def test_a_fit_that_does_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(fitting, "_MAX_STEPS", 2)
    with pytest.raises(InputError, match=r"did not converge.*row"):
        compartmental(constant(prevalence=0.1), FERTILE, **NO_EXIT)


def test_a_guess_gives_way_to_studies_that_differ_by_more():
    sds = []
    for random in map(np.random.default_rng, range(8)):
        data = survey(proportion(random), random, study=0.4)
        with pytest.warns(InputWarning):
            fit = single_parameter(data, ["30-34"], folds=0, draws=25)
        sds.append(fit.variation.query("source == 'study'")["sd"].item())
    assert np.mean(sds) == approx(0.4, rel=0.15)


def test_a_conflict_in_one_location_of_several_is_found():
    ill = 1 - np.exp(-0.004 * np.arange(2.5, 35, 5))
    data = constant(incidence=0.004, prevalence=ill).assign(se=lambda rows: rows["val"] / 20)
    data = pd.concat([data.assign(location_id=each) for each in COUNTRIES], ignore_index=True)
    data.loc[data.eval("location_id == 6 and measure == 'incidence'"), "val"] *= 1.5
    with pytest.warns(InputWarning, match=r"fitted \w+ in China is \d+% (above|below) the data"):
        fit = compartmental(data, FERTILE, **NO_EXIT, onset=15, folds=0, draws=100)
    assert set(fit.agreement.query("conflict")["location"]) == {"China"}


def test_a_province_takes_after_its_country():
    data = pd.concat(
        constant(prevalence=val).assign(location_id=each) for each, val in ((163, 0.3), (6, 0.05))
    )
    settings = {"locations": [-1, -2], "parents": {-1: 163, -2: 6}, "folds": 0}
    fit = single_parameter(data, ["30-34"], **settings)
    assert medians(fit, "prevalence") == approx([0.3, 0.05], rel=0.08)


def test_one_curve_is_zero_before_the_onset_and_part_of_a_group_that_holds_it():
    data = constant(["10-14", *FERTILE[1:]], prevalence=0.1).fillna({"se": 1})
    data.loc[0, ["val", "se"]] = 0, 0.001
    fit = single_parameter(data, ["10-14", "15-24", "20-24"], onset=20, priors=EXACT, draws=200)
    assert medians(fit, "prevalence") == approx([0, 0.05, 0.1], rel=0.01)
    assert len(fit.fitted) == 6


def test_a_few_cases_before_the_onset_are_left_out_with_a_warning():
    data = pd.DataFrame(PLACE | {"age": FERTILE, "cases": [2, *[100] * 6], "sample_size": 1000})
    with pytest.warns(InputWarning, match="before the onset at 20 were left out.* 1 of them"):
        single_parameter(data, FERTILE, onset=20, draws=50)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"year": [2010, 2011], "x": 1}, "x is the same in every"),
        ({"year": [2009, 2011], "x": [1, 2]}, "row 0.*no x there in that year"),
        ({"year": [2010, 2010], "x": [1, 2]}, "an earlier row"),
        ({"year": [2010, 2011], "x": [1, "high"]}, "x is not a number"),
    ],
)
def test_bad_covariates(covariates, message):
    covariates = pd.DataFrame({"location_id": 163} | covariates)
    with pytest.raises(InputError, match=message):
        single_parameter(constant(prevalence=0.1), FERTILE, years=[2011], covariates=covariates)
