"""Bias and coverage of the non-fatal models, over simulations with a known truth.

Run from the root of the checkout: `python -m benchmarks.nonfatal_models [part ...]`.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from gbdlib.burden.draws import summarise
from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.disability import disability_weights
from gbdlib.estimation.disease import DiseaseFit, compartmental, single_parameter
from gbdlib.estimation.meta import crosswalk, meta_regression
from tests.estimation import disease_truth as truths

Results = Iterator[dict[str, object]]
UNSEEN = 164


def generators(count: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([2, each]) for each in range(count))


def scored(case: str, rows: pd.DataFrame) -> dict[str, object]:
    return {
        "case": case,
        "log bias": rows["error"].mean(),
        "log error": rows["error"].abs().mean(),
        "coverage": rows["covered"].mean(),
    }


def by_place(case: str, fit: DiseaseFit, truth: pd.DataFrame) -> Results:
    for name, rows in (("", truths.against(fit, truth)), (", change", truths.change(fit, truth))):
        for seen, part in rows.groupby(rows["location_id"] != UNSEEN):
            yield scored(case + name + ("" if seen else ": country with no data"), part)


def trimming() -> Results:
    for outliers, trim in ((0, 0), (0, 0.2), (4, 0), (4, 0.2)):
        for random in generators(100):
            x, se, planted = (
                random.random(40),
                random.uniform(0.05, 0.15, 40),
                np.arange(40) < outliers,
            )
            val = random.normal(1 + 2 * x + planted, np.hypot(se, 0.1))
            fit = meta_regression(pd.DataFrame({"x": x, "val": val, "se": se}), "x", trim=trim)
            middle = summarise(fit.predict(pd.DataFrame({"x": [0.5]}))).iloc[0]
            yield {
                "case": f"{outliers} of 40 shifted by 7 SD, trim {trim}",
                "found": fit.fitted["trimmed"][planted].mean(),
                "wrongly trimmed": fit.fitted["trimmed"][~planted].mean(),
                "tau2 (0.01)": fit.tau2,
                "coverage": middle["lower"] < 2 < middle["upper"],
            }


def definitions() -> Results:
    for count in (3, 5, 20):
        for random in generators(200):
            true = random.uniform(0.05, 0.3, count + 50)
            other = special.expit(special.logit(true) + random.normal(0.6, 0.2, len(true)))
            rows = pd.DataFrame({"definition": "other", "cases": random.binomial(4000, other)})
            rows["sample_size"] = 4000
            pairs = rows.assign(reference_cases=random.binomial(4000, true))[:count]
            adjusted = crosswalk(rows[count:], pairs.assign(reference_sample_size=4000)).adjusted
            val, se = adjusted["val"], adjusted["se"]
            covered = (val - true[count:]).abs() < 1.96 * se
            result = pd.DataFrame({"error": np.log(val / true[count:]), "covered": covered})
            yield scored(f"{count} pairs", result)


def compartments() -> Results:
    for given in (
        ["prevalence", "incidence", "remission", "excess_mortality"],
        ["prevalence", "remission", "mortality"],
        ["prevalence", "incidence", "excess_mortality"],
        ["prevalence", "incidence", "remission"],
    ):
        for random in generators(25):
            truth, case = truths.disease(random), "".join(name[0] for name in given)
            rows = truth[truth["measure"].isin(given) & (truth["location_id"] != UNSEEN)]
            data = truths.survey(rows, random, size=20_000)
            try:
                fit = compartmental(
                    data, truths.AGES, locations=truths.COUNTRIES, folds=0, draws=250
                )
            except InputError:
                yield {"case": case, "refused": 1}
                continue
            yield {"case": case, "refused": 0}
            result = truths.against(fit, truth)
            seen = result["location_id"] != UNSEEN
            for measure, part in result[seen].groupby("measure"):
                yield scored(f"{case}: {measure}", part)
            yield from by_place(case, fit, truth)


def proportions() -> Results:
    settings = {
        "locations": truths.COUNTRIES,
        "years": [1990, 2005, 2020],
        "draws": 500,
        "folds": 0,
    }
    for case, size, bias in (
        ("3,000 a row", 3000, 0.08),
        ("30 a row", 30, 0.08),
        ("study SD 0.3", 3000, 0.3),
        ("five studies of 15-49", 300, 0.08),
    ):
        for random in generators(100):
            wide = case.startswith("five")
            truth = truths.proportion(
                random, ages=["15-49", *truths.FERTILE], bend=0.3 if wide else 1
            )
            rows = truth[((truth["age"] == "15-49") == wide) & (truth["location_id"] != UNSEEN)]
            rows = rows.groupby("location_id").sample(1, random_state=random) if wide else rows
            data = truths.survey(rows, random, size, bias)
            fit = single_parameter(data, truths.FERTILE, **settings)
            yield from by_place(case, fit, truth)
            yield {"case": case, "conflict": fit.agreement["conflict"].any()}


def series() -> Results:
    """One country's four surveys, whose turns the fit follows though here they are all bias."""
    for bias in (0.08, 0.3):
        for random in generators(60):
            truth = truths.proportion(random, [163], (1990, 2000, 2010, 2020))
            data = truths.survey(truth, random, study=bias)
            fit = single_parameter(data, truths.FERTILE, folds=0, draws=500)
            yield from by_place(f"study SD {bias}", fit, truth)


def weights() -> Results:
    states = np.array([f"state {each}" for each in range(20)])
    logit = np.linspace(-4.5, 1, 20)
    for anchors, scatter in ((3, 0), (3, 0.3), (8, 0), (8, 0.3)):
        for random in generators(100):
            score = 0.6 * (logit + random.normal(0, scatter, 20))
            first = random.integers(20, size=5000)
            second = (first + random.integers(1, 20, 5000)) % 20
            chosen = np.where(random.normal(score[second] - score[first]) > 0, first, second)
            answers = {
                "first": states[first],
                "second": states[second],
                "healthier": states[chosen],
            }
            truth = pd.DataFrame({"health_state": states, "val": special.expit(logit)})
            known = truth.iloc[np.linspace(0, 19, anchors).round().astype(int)]
            fit = summarise(disability_weights(pd.DataFrame(answers), known).draws)
            both = fit.merge(truth.drop(known.index), on="health_state")
            both["error"] = np.log(both["val_x"] / both["val_y"])
            both["covered"] = both["val_y"].between(both["lower"], both["upper"])
            yield scored(f"{anchors} anchors, scatter {scatter}", both)


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    for part in (trimming, definitions, compartments, proportions, series, weights):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            means = pd.DataFrame(part()).groupby("case", sort=False).mean().astype(float)
            print(f"\n{part.__name__}\n{means.round(4).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main()
