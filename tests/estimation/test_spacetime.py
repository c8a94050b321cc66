import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

from gbdlib.errors import InputError
from gbdlib.estimation.spacetime import st_gpr
from gbdlib.estimation.spacetime.chance import Chance
from gbdlib.estimation.spacetime.covariance import PRIORS, Kernel, fit_kernel
from gbdlib.estimation.spacetime.field import Field
from gbdlib.estimation.spacetime.grid import make_grid
from tests.estimation import mortality_data as known
from tests.estimation.mortality_data import AGES, KEYS, SIX, covers, summed, values_of
from tests.support import needs_shared


def small(seed=1, **shape):
    truth, covariates = known.world(seed, **{"years": 12, "groups": ["<5"]} | shape)
    data = known.surveys(truth, known.some_years(truth, 0.5, seed), seed)
    return truth, data, covariates


def textbook(grid, parameters):
    """Rasmussen and Williams (2006), equation 4.17, written out for every pair of rows."""
    level, age, time, both, _, _, slow, fast, length = parameters
    years = np.sqrt(3) * np.abs(np.subtract.outer(*[grid.years[grid.year]] * 2))
    near = np.exp(-np.abs(np.subtract.outer(grid.age, grid.age)) / length)
    slow, fast = ((1 + years / each) * np.exp(-years / each) for each in (slow, fast))
    return level**2 + age**2 * near + time**2 * slow + both**2 * fast * near


def errors(grid, rows, parameters, variance):
    same = np.equal.outer(*[grid.site_years(rows)] * 2)
    return parameters[4] ** 2 * same + np.diag(parameters[5] ** 2 + variance)


@pytest.fixture(scope="module")
def problem():
    """India, Pakistan (no data), Kenya, Nigeria and a stranger. Some rows repeat."""
    truth, covariates = known.world(1, [163, 165, 180, 214, 999999], years=6, groups=AGES[:3])
    truth = truth[truth["sex"] == "male"]
    grid, rng = make_grid(truth, covariates.iloc[:, :3], "grid"), np.random.default_rng(1)
    rows = rng.choice(np.flatnonzero(grid.place != 1), 70)
    variance = rng.uniform(0.001, 0.01, 70)
    return (
        grid,
        rows,
        np.log(truth["val"].to_numpy())[rows] + rng.normal(0, variance**0.5),
        variance,
    )


def test_mean_and_covariance_against_dense_universal_kriging(problem):
    grid, rows, values, variance = problem
    parameters = np.array([0.3, 0.2, 0.15, 0.1, 0.04, 0.05, 7, 4, 3])
    shared = np.eye(5)
    shared[0, 1] = shared[1, 0] = 1 - 0.75**2
    shared[2, 3] = shared[3, 2] = 0.25
    prior = textbook(grid, parameters) * (shared + 0.25)[np.ix_(grid.place, grid.place)]
    everywhere = np.arange(len(prior))
    design = grid.design(everywhere, np.arange(3))
    data = prior[np.ix_(rows, rows)] + errors(grid, rows, parameters, variance)
    system = np.block([[data, design[rows]], [design[rows].T, np.zeros((4, 4))]])
    right = np.vstack([prior[rows], design.T])
    weights = np.linalg.solve(system, right)
    mean, covariance = weights[:70].T @ values, prior - right.T @ weights

    field = Field(grid, Kernel(grid.years, 3, parameters, 0.25), rows, variance, everywhere)
    np.testing.assert_allclose(field.estimate(values[:, None], [field.full])[:, 0], mean, atol=1e-6)
    draws = field.draw(values, [field.full] * 20_000, Chance([1], 0, 0.5))
    sd = np.sqrt(covariance.diagonal())
    assert np.abs((draws.mean(axis=1) - mean) / sd).max() < 0.035
    assert np.abs((np.cov(draws) - covariance) / np.outer(sd, sd)).max() < 0.045


def test_the_kernel_maximises_the_restricted_likelihood(problem):
    grid, rows, values, variance = problem
    design, (centre, spread) = grid.design(rows, np.arange(3)), np.array(list(PRIORS.values())).T

    def loss(logs):
        own = textbook(grid, np.exp(logs)) * np.equal.outer(grid.place, grid.place)
        inverse = np.linalg.inv(
            own[np.ix_(rows, rows)] + errors(grid, rows, np.exp(logs), variance)
        )
        gram = design.T @ inverse @ design
        left = values - design @ np.linalg.solve(gram, design.T @ inverse @ values)
        fit = np.linalg.slogdet(gram)[1] - np.linalg.slogdet(inverse)[1] + left @ inverse @ left
        return fit + (((logs - np.log(centre)) / spread) ** 2).sum()

    best = optimize.minimize(loss, np.log(centre))
    found = np.log(fit_kernel(grid, rows, values, variance).parameters)
    assert loss(found) - best.fun < 0.05 < loss(np.log(centre)) - best.fun


def test_doubt_about_a_variance_against_students_t():
    """With five values and a flat prior, a sixth has Student's t with four degrees of freedom."""
    rows = known.cross(location_id=range(-6, 0), year=[2000])
    logs = np.array([-0.6, -0.2, 0.0, 0.3, 0.5])
    fit = st_gpr(rows[:5].assign(val=np.exp(logs), se=1e-3), rows, draws=4000)
    lower, upper = np.quantile(np.log(values_of(fit.draws)[-1]), [0.025, 0.975])
    assert (upper - lower) / 2 == approx(2.776 * logs.std(ddof=1) * 1.2**0.5, rel=0.12)


def test_a_province_follows_its_country():
    rows = known.cross(location_id=[163, 165, 180, 189, 76, 80, -5], year=range(2000, 2003))
    data = rows.assign(val=np.where(rows["location_id"] < 170, 2.0, 1.0), se=0.02)[:-3]
    india, kenya = (
        np.median(values_of(st_gpr(data, rows, parents={-5: country}, draws=200).draws)[-3:])
        for country in (163, 180)
    )
    assert india > 1.2 * kenya


@pytest.mark.slow
def test_error_and_coverage_on_simulated_truth():
    cells, totals = [], []
    for seed in range(3):
        truth, data, covariates = small(seed, groups=AGES[:4], years=10)
        fit = st_gpr(data, covariates, draws=400)
        prior, ours = fit.validation["rmse"]
        assert ours < prior
        assert fit.draws[KEYS].equals(truth[KEYS])
        draws, val = values_of(fit.draws), truth["val"].to_numpy()
        cells.append(covers(draws, val))
        totals.append(covers(summed(truth, draws, KEYS[:2]), summed(truth, val, KEYS[:2])[:, 0]))
    assert 0.9 < np.mean(cells) < 0.99
    assert 0.88 < np.mean(totals) < 0.995


@pytest.mark.slow
@needs_shared
def test_child_mortality_of_gbd_2017():
    places, years = known.gbd2017("population")["location_id"].unique()[::3], range(1990, 2018, 2)
    counts = (known.real(name, places, years) for name in ("all_causes", "population"))
    truth = known.summary_measures(*counts)[0].query("age == '<5' and sex == 'female'")
    data = known.surveys(truth, known.some_years(truth, 0.4, 1), 1)
    fit = st_gpr(data, known.sdi(places, years), scale="logit", draws=400)
    prior, ours = fit.validation["rmse"]
    assert ours < 0.7 * prior
    assert fit.validation["coverage"][1] == approx(0.95, abs=0.04)
    draws = values_of(truth[KEYS].merge(fit.draws))
    assert covers(draws, truth["val"].to_numpy()).mean() == approx(0.95, abs=0.04)


def test_a_location_without_data_follows_its_region_and_a_stranger_does_not():
    places = [161, 162, 163, 164, 165, 179, 180, 189, 190, 76, 80, 81, 999999]
    rows = known.cross(location_id=places, year=range(2000, 2004))
    data = rows.assign(val=np.where(rows["location_id"].between(161, 165), 2.0, 1.0), se=0.02)
    draws = st_gpr(data[~data["location_id"].isin([165, 999999])], rows).draws
    logs = np.log(draws.set_index("location_id").filter(like="draw_")).stack().groupby(level=0)
    assert logs.mean()[165] > np.log(1.7) > np.log(1.45) > logs.mean()[999999]
    assert logs.std()[163] < logs.std()[165] < logs.std()[999999]


def test_one_country_with_intervals_is_reproducible():
    _, data, covariates = small(places=SIX[:1], years=20)
    data = data.assign(source="survey").set_axis([f"a.csv, row {i}" for i in range(len(data))])
    one, again, other = (st_gpr(data, covariates, draws=50, seed=seed) for seed in (1, 1, 2))
    assert one.draws.equals(again.draws)
    assert not one.draws.equals(other.draws)
    assert one.fit["observed"].equals(data["val"])
    assert one.fit["source"].equals(data["source"])
    wide = np.exp(1.96 * data["se"] / data["val"])
    limits = data.drop(columns="se").assign(lower=data["val"] / wide, upper=data["val"] * wide)
    pd.testing.assert_frame_equal(st_gpr(limits, covariates, draws=50).draws, one.draws)


def test_two_quantities_with_one_seed_are_independent():
    _, data, covariates = small(places=SIX[:1], years=20)
    one, other = (st_gpr(data.assign(val=data["val"] * k), covariates).draws for k in (1, 1.1))
    assert abs(np.corrcoef(values_of(one)[0], values_of(other)[0])[0, 1]) < 0.15


def test_bad_input():
    _, data, covariates = small()
    data = data.set_axis([f"a.csv, row {i}" for i in range(len(data))])
    third = data.index == "a.csv, row 3"
    for given, known_values, message in [
        (data.assign(val=data["val"].mask(third, 0)), covariates, "row 3 .*above 0"),
        (data.assign(se=data["se"].mask(third)), covariates, 'row 3 .*give "se"'),
        (data.assign(year=data["year"].mask(third, 1980)), covariates, 'row 3 .*year "1980"'),
        (data.assign(cause=np.where(third, "A", "B")), covariates, "row 3 .*second cause"),
        (data.assign(age=np.where(third, "<1", "<5")), covariates, "overlaps"),
        (data[:8], covariates, "male has 4 location-years, and this model needs 8"),
        (data[data["location_id"] < 170], covariates, "no data, and 2 with data"),
        (data, covariates.assign(one=1.0), '"one" is constant'),
        (
            data,
            covariates.assign(twice=2 * covariates["income"]),
            '"income" is constant or follows',
        ),
        (data, covariates.assign(income=None), 'row 0 .*"income" is blank'),
        (data, pd.concat([covariates, covariates[:1]]), "earlier row"),
    ]:
        with pytest.raises(InputError, match=message):
            st_gpr(given, known_values)
    with pytest.raises(InputError, match="below 1"):
        st_gpr(data.assign(val=50), covariates, scale="logit")


def test_a_fit_that_stops_short_gives_no_number(monkeypatch):
    _, data, covariates = small()
    full = optimize.minimize
    monkeypatch.setattr(
        optimize, "minimize", lambda *a, **k: full(*a, **k | {"options": {"maxiter": 1}})
    )
    with pytest.raises(InputError, match="did not converge"):
        st_gpr(data.assign(val=data["val"] ** (data["year"] % 3 + 1)), covariates)
