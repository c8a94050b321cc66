"""A made-up disease, solved by SciPy and not by gbdlib, and surveys of it."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import integrate, special

from gbdlib.burden.draws import summarise
from gbdlib.reference.ages import parse

COUNTRIES = [161, 162, 163, 164, 165, 6]
AGES = ["<1", "1-4", *(f"{age}-{age + 4}" for age in range(5, 95, 5)), "95+"]
FERTILE = AGES[4:11]
KEYS = ["measure", "location_id", "year", "sex", "age"]
_AGE = np.arange(0.025, 100, 0.05)


def within(label):
    start, end = parse(label)
    return (start <= _AGE) & (end > _AGE)


def disease(random, countries=COUNTRIES, years=(1990, 2005, 2020), sexes=("male", "female")):
    """Every measure by age group. Countries differ in level, age slope and trend."""
    cells = list(product(countries, years, sexes))
    own = {each: random.normal(0, [[0.25], [0.1], [0.05]], (3, 3)) for each in countries}
    level, slope, trend = np.moveaxis([own[cell[0]] for cell in cells], 0, 2)
    decades = np.array([(cell[1] - 2005) / 10 for cell in cells])
    male = np.array([cell[2] == "male" for cell in cells])
    shift = level + (trend + np.array([[-0.1], [0.05], [-0.15]])) * decades + 0.25 * male

    def rates(age):
        curve = [0.0004 + 0.01 * special.expit((age - 55) / 9), 0.08 * np.exp(-age / 70)]
        curve.append(0.01 + 0.003 * np.exp(age / 25))
        return np.array(curve)[:, None] * np.exp(shift + slope * (age - 50) / 30)

    def flows(age, state):
        (i, r, f), (well, ill) = rates(age), state.reshape(2, -1)
        return np.append(r * ill - i * well, i * well - (r + f) * ill)

    start = np.repeat([1.0, 0.0], len(cells))
    solved = integrate.solve_ivp(flows, (0, 100), start, t_eval=_AGE, rtol=1e-8, atol=1e-12)
    well, ill = solved.y.reshape(2, len(cells), -1)
    p, (i, r, f) = ill / (well + ill), np.stack([rates(age) for age in _AGE], axis=2)
    one = np.ones_like(p)
    parts = {"prevalence": (p, one), "incidence": (i, 1 - p), "remission": (r, p)}
    parts |= {"excess_mortality": (f, p), "mortality": (f * p, one)}
    rows = [
        (name, *cell, age, value)
        for (name, (rate, weight)), age in product(parts.items(), AGES)
        for cell, value in zip(
            cells, np.average(rate[:, within(age)], 1, weight[:, within(age)]), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "truth"])


def proportion(random, countries=COUNTRIES, years=(1990, 2005, 2020), ages=FERTILE, bend=1.0):
    """A proportion among women that peaks in mid-life, by `bend` on the logit scale."""
    rows = []
    for country in countries:
        level, slope, trend = random.normal(0, [0.3, 0.1 * bend, 0.08])
        for year, age in product(years, ages):
            x = (_AGE[within(age)] - 32) / 15
            logit = -2 + level + (trend - 0.1) * (year - 2005) / 10 + slope * x - bend * x**2
            rows.append(("prevalence", country, year, "female", age, special.expit(logit).mean()))
    return pd.DataFrame(rows, columns=[*KEYS, "truth"])


def survey(truth, random, size=3000, study=0.08, row=0.05):
    """Counts, with a bias for each site-year and for each row."""
    source = truth.groupby(KEYS[:3]).ngroup().to_numpy()
    factor = np.exp(
        random.normal(0, study, source.max() + 1)[source] + random.normal(0, row, len(truth))
    )
    val, share = truth["truth"].to_numpy(), (truth["measure"] == "prevalence").to_numpy()
    val = val * factor / np.where(share, 1 - val + val * factor, 1)
    cases = np.where(share, random.binomial(size, np.minimum(val, 1)), random.poisson(size * val))
    return truth[KEYS].assign(cases=cases, sample_size=size)


def against(fit, truth):
    both = summarise(fit.draws).merge(truth, on=KEYS)
    return both.assign(
        error=np.log(both["val"] / both["truth"]),
        covered=both["truth"].between(both["lower"], both["upper"]),
        width=np.log(both["upper"] / both["lower"]),
    )


def change(fit, truth):
    """As `against`, for the ratio of the last year to the first."""
    both = fit.draws.merge(truth, on=KEYS).set_index(KEYS).filter(regex="draw_|truth")
    years = both.index.get_level_values("year")
    logs = np.log(both.xs(years.max(), level="year") / both.xs(years.min(), level="year"))
    error = logs.filter(like="draw_").sub(logs["truth"], axis=0)
    lower, upper = np.quantile(error, [0.025, 0.975], axis=1)
    found = {"error": error.mean(axis=1), "covered": (lower <= 0) & (upper >= 0)}
    return pd.DataFrame(found).reset_index()
