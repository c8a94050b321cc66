"""Simulated and real mortality, for the tests and the benchmark of the mortality models."""

from functools import cache

import numpy as np
import pandas as pd

from gbdlib.burden.survival import life_table
from gbdlib.reference import ages, locations
from tests.support import AGES, SHARED

KEYS = ["location_id", "year", "sex", "age"]
# Two countries in each of three regions, in two super-regions.
SIX = [163, 165, 180, 189, 200, 214]


def cross(**columns):
    return pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)


def values_of(frame):
    return frame.filter(like="draw_").to_numpy()


def covers(draws, truth):
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=1)
    return (lower <= truth) & (truth <= upper)


def summed(frame, values, by):
    return pd.DataFrame(values).groupby([frame[key].to_numpy() for key in by]).sum().to_numpy()


def world(seed, places=SIX, years=10, groups=AGES):
    """Covariates, and true rates whose residuals are lines, waves and walks, not our kernel."""
    rng = np.random.default_rng(seed)
    rows = cross(
        location_id=places, year=range(2000, 2000 + years), sex=["male", "female"], age=groups
    )
    n, time = len(places), np.arange(years)[None, :, None, None] - years / 2
    age = np.linspace(0, 1, len(groups))
    region = pd.factorize(np.array([(*locations.ancestors(each), 0)[0] for each in places]))[0]

    def each(sd, sexes=1):
        return rng.normal(0, sd, (n, 1, sexes, 1))

    income = each(1) + 0.05 * time + 0.05 * rng.normal(size=(n, years, 1, 1)).cumsum(axis=1)
    smoking = each(1) + each(0.05) * time
    rainfall = rng.normal(size=(n, years, 1, 1))
    residual = each(0.2)[region] + each(0.2) + each(0.07, 2) + each(0.015) * time
    residual = residual + 0.06 * np.sin(time / 3 + each(3)) + each(0.15) * np.cos(4 * age + each(3))
    residual = residual + 0.015 * rng.normal(size=(n, years, 1, 1)).cumsum(axis=1)
    residual = residual + each(0.02) * time * (age - age.mean())
    log_rate = -9.5 + 6 * age - 0.3 * income + 0.15 * smoking + residual
    named = {"income": income, "smoking": smoking, "rainfall": rainfall}
    covariates = rows[KEYS[:2]].drop_duplicates(ignore_index=True)
    covariates = covariates.assign(**{name: each.ravel() for name, each in named.items()})
    return rows.assign(val=np.exp(log_rate + np.array([0.2, 0])[:, None]).ravel()), covariates


def some_years(rows, share, seed):
    """Whether each row is in a random `share` of the location-years."""
    site_year = rows.groupby(KEYS[:2]).ngroup().to_numpy()
    count = site_year.max() + 1
    return (np.random.default_rng(seed).permutation(count) < share * count)[site_year]


def surveys(truth, kept, seed):
    """Observations with a stated sampling error, and a further 4% that is not stated."""
    rng = np.random.default_rng([seed, 1])
    error = rng.uniform(0.03, 0.15, len(truth))
    val = truth["val"] * np.exp(rng.normal(0, np.hypot(error, 0.04)))
    return truth.assign(val=val, se=val * error)[kept]


def registers(seed, people=2e5, **shape):
    """Expected deaths, Poisson deaths, population, covariates and envelope."""
    rates, covariates = world(seed, **shape)
    rng = np.random.default_rng([seed, 2])
    age = rates["age"].factorize()[0] / max(rates["age"].nunique() - 1, 1)
    size = rng.lognormal(0, 0.7, rates["location_id"].nunique())[
        rates["location_id"].factorize()[0]
    ]
    population = rates.assign(val=people * size * np.exp(-3 * age**2))
    truth = rates.assign(val=rates["val"] * population["val"])
    envelope = rates.assign(val=truth["val"] + population["val"] * np.exp(-7.5 + 6 * age))
    return truth, truth.assign(val=rng.poisson(truth["val"])), population, covariates, envelope


@cache
def gbd2017(name):
    """Numbers for males and females by age: a cause's deaths, or "population"."""
    path = f"gbd2017_deaths/{name}.csv.zip"
    if name == "population":
        path = "population/approximate_countries_1990_2017.csv.zip"
    columns = ["location_id", "year", "sex_id", "age_id", "metric_id", "val"]
    rows = pd.read_csv(SHARED / "data" / path, usecols=columns)
    rows = rows.query("metric_id == 1 and sex_id < 3 and age_id != 22")
    rows = rows.sort_values(["location_id", "year", "sex_id", "age_id"], ignore_index=True)
    sex, age = rows["sex_id"].map({1: "male", 2: "female"}), rows["age_id"].map(ages.AGE_IDS)
    return rows.assign(sex=sex, age=age)[[*KEYS, "val"]]


def real(name, places, years):
    """A cause's rows for every row of the population, with zeros where it cannot occur."""
    people = gbd2017("population")
    rows = people[people["location_id"].isin(places) & people["year"].isin(years)]
    return rows[KEYS].merge(gbd2017(name), how="left").fillna({"val": 0.0})


def sdi(places, years):
    rows = pd.read_csv(SHARED / "data/sdi/gbd2023_ids_only.csv")
    rows = rows.rename(columns={"year_id": "year", "mean_value": "sdi"})
    return rows[rows["location_id"].isin(places) & rows["year"].isin(years)]


def summary_measures(deaths, population):
    """5q0 and 45q15 as the input of a model life table, and life expectancy at birth."""
    table = life_table(deaths, population)
    keys = [key for key in KEYS[:3] if key in table]

    def at(quantity, *names):
        rows = table[(table["quantity"] == quantity) & table["age"].isin(names)]
        return rows.drop(columns=["quantity", "age"]).set_index(keys)

    child = 1 - at("lx", "5-9") / 100_000
    adult = 1 - at("lx", "60-64") / at("lx", "15-19")
    inputs = [child.reset_index().assign(age="<5"), adult.reset_index().assign(age="15-59")]
    return pd.concat(inputs, ignore_index=True), at("ex", "<1", "<5")
