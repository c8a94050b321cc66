"""The example as a whole world of estimates, and slices of it as people tick them."""

import random
from functools import cache

import numpy as np
import pandas as pd

import gbdlib as gbd
from gbdlib.example.store import path_of
from gbdlib.reference import ages, locations, standards
from tests.support import AGES

CELL = ["measure", "cause", "location_id", "sex", "year"]
YEARS = range(2005, 2022)
# Each cause as a multiple of the example's, and the first of the AGES at which it occurs.
CAUSES = {"All causes": (30, 0), "Stroke": (2, 3), "Ischemic stroke": (1, 3), "Gout": (0.5, 4)}
REGIONS = (70, 96, 159, 120, 56, 42)
BROAD = ["<5", "5-14", "15-49", "50-69", "70+"]
TOTALS = ["All ages", "Age-standardized"]


@cache
def members():
    usual = locations.members(2021)
    countries = [country for region in REGIONS for country in usual[region]]
    # Nothing can be summed to Global from these, so it may as well be their sum.
    return {x: [x] for x in countries} | {x: usual[x] for x in REGIONS} | {1: countries}


@cache
def world():
    """Counts and people by five-year age group, for every place, cause and sex."""
    keys = ["location_id", "sex", "age", "year"]
    mine = "location_id in @countries and year in @YEARS and sex != 'both' and age in @AGES"
    countries = members()[1]  # noqa: F841
    rows = gbd.read_results(path_of("results.zip")).query(f"{mine} and metric == 'number'")
    people = gbd.read_population(path_of("population.zip")).query(mine)
    rows = rows[["measure", *keys, "val"]].merge(people[[*keys, "val"]], on=keys)
    rows = rows.set_axis(["measure", *keys, "count", "people"], axis=1)
    rows = rows.astype(dict.fromkeys(["measure", "sex", "age"], str))
    position = rows["age"].map(AGES.index)
    rows = pd.concat(
        rows.assign(cause=cause, count=(rows["count"] + 0.1 / 3) * times * (position >= first))
        for cause, (times, first) in CAUSES.items()
    ).query("not (cause == 'Gout' and measure == 'deaths')")
    pairs = [(whole, part) for whole, parts in members().items() for part in parts]
    rows = rows.merge(pd.DataFrame(pairs, columns=["whole", "location_id"]))
    rows = pd.concat([rows, rows.assign(sex="both")]).assign(location_id=lambda x: x["whole"])
    return rows.groupby([*CELL, "age"])[["count", "people"]].sum().unstack("age")


@cache
def truth(label):
    """The count, crude rate and standardised rate over a range of ages."""
    inside = [age for age in AGES if ages.parse(label).holds(ages.parse(age))]
    count, people = world()["count"][inside], world()["people"][inside]
    weights = [standards.built_in("gbd2021").weight(ages.parse(age)) for age in inside]
    return pd.DataFrame(
        {
            "count": count.sum(axis=1),
            "crude": count.sum(axis=1) / people.sum(axis=1) * 1e5,
            "standardised": np.average(count / people * 1e5, axis=1, weights=weights),
        }
    )


def ticks(rng):
    def some(options):
        return rng.sample(list(options), rng.randint(1, len(options)))

    countries, region = members()[1], rng.choice(REGIONS)
    start = rng.randrange(1, 12)
    return {
        "measure": some(sorted(world().index.unique("measure"))),
        "cause": rng.choice([[rng.choice(list(CAUSES))], some(CAUSES)]),
        "metric": rng.choice([["Number", "Rate"], some(["Number", "Rate", "Percent"])]),
        "sex": rng.choice([["both"], ["male", "female"], some(["both", "male", "female"])]),
        "year": rng.choice([YEARS, YEARS, [2005, 2021], [2021], YEARS[-4:], some(YEARS)]),
        "location_id": rng.choice(
            [
                *([1], [1, *REGIONS], countries, [1, *countries], members()[region]),
                *([region, *members()[region]], rng.sample(countries, rng.randint(1, 4))),
            ]
        ),
        "age": rng.choice([TOTALS, some(TOTALS), []])
        + rng.choice([[], [], AGES, AGES, AGES[start:], AGES[start:][:3], BROAD, some(AGES)])
        or TOTALS,
    }


def shares(values):
    """As fractions of All causes."""
    whole = values.xs("All causes", level="cause")
    return values / whole.reindex(values.index.droplevel("cause")).to_numpy()


def download(ticked):
    """As the Results Tool gives it, with no deaths at the ages where a cause has none."""
    index, parts = world().index.to_frame(), []
    wanted = np.all([index[key].isin(ticked[key]) for key in CELL], axis=0)
    for age in ticked["age"]:
        standardised = age == "Age-standardized"
        values = truth("All ages" if standardised else age)
        rate = values["standardised" if standardised else "crude"]
        metrics = {"Rate": rate} | ({} if standardised else {"Number": values["count"]})
        metrics |= {"Percent": shares(rate)} if "Percent" in ticked["metric"] else {}
        parts += [
            metrics[metric][wanted].reset_index(name="val").assign(age=age, metric=metric)
            for metric in ticked["metric"]
            if metric in metrics
        ]
    if not parts:
        return pd.DataFrame()
    rows = pd.concat(parts).query("val > 0 or measure != 'deaths'")
    names = rows["location_id"].map(lambda each: locations.known()[each].name)
    return rows.assign(location_name=names, upper=rows["val"] * 1.2, lower=rows["val"] * 0.9)


def downloads(seed):
    """One download; or two, the second with one or two things ticked otherwise."""
    rng, found = random.Random(seed), []
    while not found:
        first, other = ticks(rng), ticks(rng)
        second = first | {key: other[key] for key in rng.sample(list(other), rng.randint(1, 3))}
        found = [x for x in map(download, [first, second][: rng.randint(1, 2)]) if len(x)]
    return found
