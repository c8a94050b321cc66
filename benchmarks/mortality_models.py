"""Error and coverage of ST-GPR, the model life table and the cause ensemble.

From the checkout: python -m benchmarks.mortality_models [PART...], of simulated, reported,
smoothing, tables and the CAUSES. All but the first need IHME's data in ../shared.

A `width` is the median of upper / lower. The methods were settled on seeds under 1,000 and on
the first of every two countries, so these seeds, and the `other half`, are a fair test.
"""

import sys
import tempfile
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from gbdlib.burden.survival import life_table
from gbdlib.estimation.ensemble import cause_ensemble
from gbdlib.estimation.life_tables import model_life_table
from gbdlib.estimation.spacetime import regression, st_gpr
from tests.estimation import mortality_data as known
from tests.estimation.mortality_data import AGES, KEYS, SIX, covers, summed, values_of
from tests.support import study_of

CAUSES = ["ihd", "tuberculosis", "road_injuries", "breast_cancer", "malaria"]
FRESH = 1000


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def scored(name: str, draws: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=1)
    widths = upper[lower > 0] / lower[lower > 0]
    width = np.median(widths) if len(widths) else np.nan
    return {name: covers(draws, truth.ravel()).mean(), f"{name}, width": width}


def against(truth: pd.DataFrame, fitted: pd.DataFrame, parts: dict[str, np.ndarray]) -> pd.Series:
    """Coverage of the truth by age, of location-year totals, and of their first-to-last ratio."""
    keys = [key for key in KEYS if key in truth]
    draws, val = values_of(truth[keys].merge(fitted, how="left")), truth["val"].to_numpy()
    found, given = {}, ~np.isnan(draws[:, 0])
    for name, rows in parts.items():
        if (rows := rows & given).any():
            ours, theirs = (summed(truth[rows], each[rows], KEYS[:2]) for each in (draws, val))
            found |= scored(f"{name}: rows", draws[rows], val[rows])
            found |= scored(f"{name}: totals", ours, theirs)
            found[f"{name}: sum / truth"] = ours.mean(axis=1).sum() / theirs.sum()
    for name, rows in {"change": given, "no data: change": parts.get("no data", ~given)}.items():
        if rows.any():
            first, last = (rows & (truth["year"] == x) for x in truth["year"].agg(["min", "max"]))
            ours, theirs = (
                (summed(truth[last], each[last], KEYS[:1]) + 1e-12)
                / (summed(truth[first], each[first], KEYS[:1]) + 1e-12)
                for each in (draws, val)
            )
            found |= scored(name, ours, theirs)
    return pd.Series(found)


def show_runs(title: str, runs: list[pd.Series]) -> None:
    table = pd.DataFrame(runs)
    show(f"{title}, {len(runs)} runs", table.agg(["mean", "sem"]).T)


def split(truth: pd.DataFrame, share: float, absent: list[int], seed: int) -> dict[str, np.ndarray]:
    none = truth["location_id"].isin(absent).to_numpy()
    kept = known.some_years(truth, share, seed)
    return {"with data": kept & ~none, "gaps": ~kept & ~none, "no data": none}


def scores(validation: pd.DataFrame) -> pd.Series:
    flat = validation.set_index("model").stack()
    return flat.set_axis([" ".join(each) for each in flat.index])


def simulated() -> None:
    for title, repeats, shape in (
        ("6 countries, no ages", 300, {"years": 20, "groups": ["<5"]}),
        ("1 country, no ages", 150, {"years": 30, "groups": ["<5"], "places": SIX[:1]}),
        ("6 countries, 10 ages", 100, {"groups": AGES[:10]}),
    ):
        found = []
        for seed in range(FRESH, FRESH + repeats):
            truth, covariates = known.world(seed, **shape)
            parts = split(truth, 0.5, SIX[-1:], seed)
            # Validation takes most of the time and changes no draw, so a tenth of the runs have it.
            with mock.patch.object(regression, "_validate") if seed % 10 else nullcontext():
                fit = st_gpr(known.surveys(truth, parts["with data"], seed), covariates, draws=400)
            held_out = [] if seed % 10 else [scores(fit.validation)]
            found.append(pd.concat([*held_out, against(truth, fit.draws, parts)]))
        show_runs(f"ST-GPR, simulated: {title}", found)
    for title, repeats, shape in (
        ("6 countries", 80, {}),
        ("6 countries, mostly zeros", 40, {"people": 500}),
        ("1 country", 60, {"places": SIX[:1], "years": 15}),
    ):
        found = []
        for seed in range(FRESH, FRESH + repeats):
            truth, deaths, *others = known.registers(seed, groups=AGES[:6], **shape)
            parts = split(truth, 0.8, SIX[-1:], seed)
            fit = cause_ensemble(deaths[parts["with data"]], *others, draws=400)
            wins = fit.validation["rmse"][0] < fit.validation["rmse"][1]
            extra = pd.Series({"ensemble wins": float(wins), "zeros": (deaths["val"] == 0).mean()})
            found.append(
                pd.concat([scores(fit.validation), against(truth, fit.draws, parts), extra])
            )
        show_runs(f"Ensemble, simulated: {title}", found)


def reported() -> None:
    """What a report prints after rescaling, with GBD 2017's deaths of women as the truth."""
    for title, whole in (("a whole register", True), ("surveys, and a register with gaps", False)):
        with tempfile.TemporaryDirectory() as folder:
            runs = [_report(Path(folder), seed, whole) for seed in range(FRESH, FRESH + 10)]
        show_runs(f"As reported, from {title}", runs)


def _report(folder: Path, seed: int, whole: bool) -> pd.Series:
    random, years = np.random.default_rng(seed), range(1999, 2018, 3)
    places = list(random.choice(known.gbd2017("population")["location_id"].unique(), 6, False))
    people, everyone, heart, roads, earlier, then = (
        known.real(name, places, span).query("sex == 'female'").reset_index(drop=True)
        for name, span in [(x, years) for x in ("population", "all_causes", "ihd", "road_injuries")]
        + [("all_causes", [1996]), ("population", [1996])]
    )
    rest = everyone.assign(val=(everyone["val"] - heart["val"] - roads["val"]).clip(0))
    causes = {"I21": heart, "V89": roads, "J18": rest}
    parts = split(people, 1 if whole else 0.75, [] if whole else places[:1], seed)
    records = pd.concat(x[parts["with data"]].assign(code=code) for code, x in causes.items())
    tables = {
        "population": people,
        "death_records": records.assign(val=random.poisson(0.8 * records["val"])),
        "cause_map": pd.DataFrame({"code": list(causes), "cause": list(causes)}),
        "completeness": pd.DataFrame({"location_id": places, "val": 0.8}),
        "covariates": known.sdi(places, years),
    }
    if not whole:
        chances = known.summary_measures(everyone, people)[0]
        tables["mortality"] = known.surveys(chances, known.some_years(chances, 0.7, seed), seed)
        rates = earlier.assign(val=earlier["val"] / then["val"])
        tables["standard_rates"] = rates.groupby(["sex", "age"], as_index=False)["val"].median()
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    files = {name: f"{name}.csv" for name in tables}
    study = study_of(
        folder,
        data=None,
        population=files.pop("population"),
        estimation=files,
        accounting={"complete": True, "draws": 400},
    )
    truth = pd.concat(
        x.assign(cause=name) for name, x in (causes | {"All causes": everyone}).items()
    )
    keys = ["cause", *KEYS[:2]]
    truth = truth.groupby(keys)["val"].sum()
    rows = study.accounts.results.query("measure == 'deaths' and sex == 'female'")
    rows = rows[rows["location_id"].isin(places)]
    counts, changes = (rows[rows["metric"] == x] for x in ("number", "number_change"))
    by_year = truth.unstack("year")
    counts = counts.join(truth.rename("true"), on=keys)
    changes = changes.join((by_year[2017] / by_year[1999]).rename("true"), on=keys[:2])
    changes = changes.assign(lower=changes["lower"] + 1, upper=changes["upper"] + 1)
    gaps = pd.MultiIndex.from_frame(people.loc[parts["gaps"], KEYS[:2]])
    found = {}
    for name, x in {
        "all causes": counts[counts["cause"] == "All causes"],
        "each cause": counts[counts["cause"] != "All causes"],
        "in gaps": counts[pd.MultiIndex.from_frame(counts[KEYS[:2]]).isin(gaps)],
        "no records": counts[(counts["location_id"] == places[0]) & (not whole)],
        "change": changes,
    }.items():
        found[name] = x["true"].between(x["lower"], x["upper"]).mean()
        found[f"{name}, width"] = (x["upper"] / x["lower"]).median()
    return pd.Series(found)


def smoothing() -> None:
    people = known.gbd2017("population")
    places = people["location_id"].unique()
    inputs, _ = known.summary_measures(known.gbd2017("all_causes"), people)
    for age, truth in inputs.groupby("age"):
        parts = split(truth, 0.3, list(places[::10]), 1)
        data = known.surveys(truth, parts["with data"], 1)
        fit = st_gpr(data[data["val"] < 1], known.sdi(places, range(1990, 2018)), scale="logit")
        show(f"ST-GPR, GBD 2017 {age} with noise", fit.validation)
        show("Against the values without noise", against(truth, fit.draws, parts))
    some, years = places[::4], range(1990, 2018, 3)
    truth = known.real("tuberculosis", some, years)
    truth["val"] /= known.real("population", some, years)["val"]
    truth = truth[truth["val"] > 0]
    parts = split(truth, 0.5, list(some[::10]), 1)
    fit = st_gpr(known.surveys(truth, parts["with data"], 1), known.sdi(some, years), draws=400)
    show("ST-GPR, GBD 2017 tuberculosis death rates by age with noise", fit.validation)
    show("Against the values without noise", against(truth, fit.draws, parts))


def tables() -> None:
    places, years = known.gbd2017("population")["location_id"].unique(), [2000, 2010, 2017]
    deaths, people = (known.real(name, places, years) for name in ("all_causes", "population"))
    inputs, expectancy = known.summary_measures(deaths, people)
    own = known.real("all_causes", places, [1990]).drop(columns="year")
    own["val"] /= known.real("population", places, [1990])["val"]
    pooled = own.groupby(["sex", "age"], as_index=False)["val"].median()
    for title, standard in (("none", None), ("median of 1990", pooled), ("own of 1990", own)):
        rates = model_life_table(inputs, standard, ages=AGES, spread=0)
        error = (known.summary_measures(rates, rates.assign(val=1.0))[1] - expectancy)["val"]
        found = {"e0 bias": error.mean(), "e0 mean error": error.abs().mean()}
        found |= {"e0 95th centile": error.abs().quantile(0.95), "e0 worst": error.abs().max()}
        rates = people[KEYS].merge(model_life_table(inputs, standard, ages=AGES, draws=400))
        counts = values_of(rates) * people[["val"]].to_numpy()
        table = life_table(rates, people.assign(val=1.0)).query("quantity == 'ex' and age == '<5'")
        both = table.merge(expectancy.reset_index())
        lower, upper = np.quantile(values_of(both), [0.025, 0.975], axis=1)
        covered = both["val"].between(lower, upper)
        found |= {"e0 coverage": covered.mean(), "e0 interval, years": np.median(upper - lower)}
        found["e0 coverage, other half"] = covered[both["location_id"].isin(places[1::2])].mean()
        fitted = pd.concat([people[KEYS], pd.DataFrame(counts).add_prefix("draw_")], axis=1)
        coverage = against(deaths, fitted, {"deaths from 5": (deaths["age"] != "<5").to_numpy()})
        show(f"Model life table, standard: {title}", pd.concat([pd.Series(found), coverage]))


def ensemble(cause: str) -> None:
    for absent in (slice(1, None, 10), slice(3, None, 5)):
        _ensemble(cause, absent)


def _ensemble(cause: str, absent: slice) -> None:
    places, years = known.gbd2017("population")["location_id"].unique(), range(1990, 2018, 3)
    truth, people, envelope = (
        known.real(name, places, years) for name in (cause, "population", "all_causes")
    )
    covariates = known.sdi(places, years).assign(time=lambda rows: rows["year"])
    parts, start = split(truth, 0.85, list(places[absent]), FRESH), time.process_time()
    fit = cause_ensemble(truth[parts["with data"]], people, covariates, envelope, draws=200)
    seconds = time.process_time() - start
    show(f"Ensemble, GBD 2017 {cause}: psi {fit.psi}, {seconds:.0f} s", fit.validation)
    show("Leading models", fit.models.head(3))
    show("Against GBD's values", against(truth, fit.draws, parts))
    draws, val = values_of(fit.draws), truth["val"].to_numpy()
    some = {name: covers(draws, val)[rows & (val >= 1)].mean() for name, rows in parts.items()}
    show("Rows where GBD has a death or more", pd.Series(some))
    other = truth["location_id"].isin(places[1::2]).to_numpy()
    half = {name: rows & other for name, rows in parts.items()}
    show("The other half", against(truth, fit.draws, half).filter(like="totals"))


def main() -> None:
    warnings.simplefilter("always")
    parts = {"simulated": simulated, "reported": reported, "smoothing": smoothing, "tables": tables}
    for name in sys.argv[1:] or [*parts, *CAUSES]:
        parts[name]() if name in parts else ensemble(name)


if __name__ == "__main__":
    main()
