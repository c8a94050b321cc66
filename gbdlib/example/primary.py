"""The national example's world as it would be observed: records, surveys and answers."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from gbdlib.example.model import SEED
from gbdlib.example.national import (
    COUNTRIES,
    FEVER,
    HEART,
    INJURY,
    JOINTS,
    TUMOUR,
    death_rates,
    population,
    prevalence,
)
from gbdlib.reference import ages

YEARS = tuple(range(2000, 2021, 4))
UNRECORDED = [("Bolivia", 2000), ("Bolivia", 2012), ("Bolivia", 2020), ("Peru", 2004)]
COMPLETENESS = {"Bolivia": 0.7, "Ecuador": 0.9, "Peru": 0.8}
CODES = {
    FEVER: ("A09", "J18.9"),
    HEART: ("I21.9", "I25"),
    TUMOUR: ("C16", "C34.9"),
    INJURY: ("V89", "W19"),
}
WEIGHTS = {FEVER: 0.13, HEART: 0.18, JOINTS: 0.09}
ANCHORS = {f"Simulated anchor {n}": w for n, w in enumerate([0.01, 0.05, 0.2, 0.4, 0.65], 1)}
SELF_REPORT_ODDS = 1.6
SURVEYS = [(place, year) for place in COUNTRIES for year in YEARS[::2]] + [("Peru", 2020)]
_WHERE = ["location", "year", "sex", "age"]


def write(folder: Path) -> None:
    random, rows = np.random.default_rng(SEED), population(COUNTRIES, YEARS)
    places = rows.drop_duplicates(["location", "year"])
    income = 8 + 0.3 * places["time"] - places["risk"] + random.normal(0, 0.03, len(places))
    earlier = population(COUNTRIES, (1995,)).query("location == 'Ecuador'")
    tables = {
        "population": rows.iloc[:, :5].astype({"population": int}),
        "covariates": places[["location", "year"]].assign(log_income=income, time=places["time"]),
        "standard_rates": earlier[["sex", "age"]].assign(val=sum(death_rates(earlier).values())),
        "mortality": _mortality(rows, random),
        **_records(rows, random),
        **_surveys(rows, random),
        **_answers(random),
    }
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")


def heart_disease(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Rates that agree with one another: prevalence follows from the other two, with no cure."""
    age = np.arange(0, 95, 0.05) + 0.025
    incidence = np.outer(rows["risk"], 2e-4 * np.exp(np.minimum(age, 85) / 18) * (age > 15))
    excess = np.outer(0.9 ** rows["time"], 0.01 * np.exp(age / 40))
    share = np.zeros_like(incidence)
    for step in range(1, len(age)):
        had = share[:, step - 1]
        share[:, step] = had + 0.05 * (1 - had) * (incidence[:, step] - excess[:, step] * had)
    start, end = np.array([ages.parse(each) for each in rows["age"]]).T[..., None]
    inside = (start <= age) & (age < end)
    curves = {"incidence": incidence, "excess_mortality": excess, "prevalence": share}
    return {name: np.average(curve, axis=1, weights=inside) for name, curve in curves.items()}


def _mortality(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    start, end = np.array([ages.parse(each) for each in rows["age"]]).T
    hazard = sum(death_rates(rows).values()) * np.minimum(end - start, 5)
    parts = []
    for age in ("<5", "15-59"):
        inside = (ages.parse(age).start <= start) & (end <= ages.parse(age).end)
        summed = hazard[inside].groupby([rows[name] for name in _WHERE[:3]]).sum()
        val = -np.expm1(-summed) * random.lognormal(0, 0.04, len(summed))
        parts.append(val.rename("val").reset_index().assign(age=age, se=0.04 * val.to_numpy()))
    return pd.concat(parts).query("not (location == 'Bolivia' and year == 2008)")


def _records(rows: pd.DataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """A tenth of all deaths get a vague code, and a tenth of heart deaths that of heart failure."""
    rows = rows[~pd.MultiIndex.from_frame(rows[_WHERE[:2]]).isin(UNRECORDED)]
    registered = rows["population"] * rows["location"].map(COMPLETENESS)
    parts = []
    for cause, rate in death_rates(rows).items():
        shares = {"R99": 0.1, "I50.9": 0.1 * (cause == HEART)}
        shares |= dict.fromkeys(CODES[cause], (1 - sum(shares.values())) / 2)
        for code, share in shares.items():
            parts.append(
                rows[_WHERE].assign(code=code, deaths=random.poisson(share * rate * registered))
            )
    records = pd.concat(parts).groupby([*_WHERE, "code"], sort=False, as_index=False).sum()
    ranges = {"A00-B99, J09-J22": FEVER, "I20-I25": HEART, "C00-C97": TUMOUR, "V01-Y98": INJURY}
    ranges |= {"R00-R99": "Ill-defined", "I50": "Heart failure"}
    return {
        "death_records": records.query("deaths > 0"),
        "cause_map": pd.DataFrame(ranges.items(), columns=["code", "cause"]),
        "redistribution": pd.DataFrame(
            {
                "garbage": ["Ill-defined", "Heart failure"],
                "cause": ["All causes", HEART],
                "share": [None, 1],
            }
        ),
        "completeness": pd.DataFrame(COMPLETENESS.items(), columns=["location", "val"]),
    }


def _surveys(rows: pd.DataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    rows = rows[pd.MultiIndex.from_frame(rows[_WHERE[:2]]).isin(SURVEYS)]
    where, truth = rows[_WHERE], {cause: x for (cause, _), x in prevalence(rows).items()}

    def sampled(share: np.ndarray, size: int, prefix: str = "") -> dict[str, object]:
        return {f"{prefix}cases": random.binomial(size, share), f"{prefix}sample_size": size}

    def self_reported(share: np.ndarray) -> np.ndarray:
        return expit(logit(share) + np.log(SELF_REPORT_ODDS))

    asked = (rows["year"] == 2008).to_numpy()
    fever = np.where(asked, self_reported(truth[FEVER]), truth[FEVER])
    parts = [
        where.assign(
            cause=FEVER, definition=np.where(asked, "self-report", ""), **sampled(fever, 1500)
        )
    ]
    # Joint pain is reported for both sexes together, in two wide groups.
    adults = rows[rows["middle"] > 10]
    cases = pd.DataFrame(
        {"cases": truth[JOINTS] * adults["population"], "people": adults["population"]}
    )
    wide = np.where(adults["middle"] < 50, "10-49", "50+")
    cases = (
        cases.dropna()
        .groupby([adults["location"], adults["year"], pd.Series(wide, adults.index, name="age")])
        .sum()
    )
    pain = (cases["cases"] / cases["people"]).to_numpy()
    parts.append(cases[[]].reset_index().assign(sex="both", cause=JOINTS, **sampled(pain, 4000)))
    grown = (rows["middle"] > 30).to_numpy()
    for measure, values in heart_disease(rows).items():
        parts.append(
            where[grown].assign(cause=HEART, measure=measure, **sampled(values[grown], 3000))
        )
    paired = random.uniform(0.02, 0.12, 12)
    pattern = adults.query("location == 'Peru' and year == 2020")
    return {
        "surveys": pd.concat(parts),
        "pairs": pd.DataFrame(
            {"cause": FEVER, "definition": "self-report"}
            | sampled(self_reported(paired), 3000)
            | sampled(paired, 3000, "reference_")
        ),
        "age_pattern": pattern[["sex", "age"]].assign(cause=JOINTS, val=truth[JOINTS]),
    }


def _answers(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    scores = {state: 0.6 * logit(weight) for state, weight in (WEIGHTS | ANCHORS).items()}
    rows = []
    for first, second in combinations(scores, 2):
        chosen = random.binomial(400, ndtr(scores[second] - scores[first]))
        rows += [(first, second, first, chosen), (first, second, second, 400 - chosen)]
    return {
        "comparisons": pd.DataFrame(rows, columns=["first", "second", "healthier", "count"]),
        "anchors": pd.DataFrame(ANCHORS.items(), columns=["health_state", "val"]),
    }
