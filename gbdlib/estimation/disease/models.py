"""The compartmental model and the single-parameter model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.estimation.disease.estimates import DiseaseFit, estimate
from gbdlib.estimation.disease.flows import MEASURES, RATES, Compartments, Single
from gbdlib.estimation.disease.tables import observations, requested
from gbdlib.estimation.measurements import check_choice, measured
from gbdlib.methods.series import require


def compartmental(
    data: pd.DataFrame,
    ages: Sequence[str],
    *,
    zero: str | Sequence[str] = (),
    onset: float = 0,
    locations: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    sexes: Sequence[str] | None = None,
    population: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    parents: Mapping[int, int] | None = None,
    priors: Mapping[str, float] | None = None,
    folds: int = 5,
    draws: int = 1000,
    seed: int = 1,
) -> DiseaseFit:
    """Prevalence p, incidence i, remission r and excess mortality f that agree with each other.

    dp/da = i(1 − p) − r·p − f·p(1 − p), over age a, with p and i zero before the age of `onset`.
    Each year is solved as if its rates had always held. Each log rate is a smooth curve over age,
    sex, time and the hierarchy, as in `single_parameter`, which describes the other arguments.

    Each row of `data` has a `measure`: "prevalence", from 0 to 1; "incidence", per person-year
    without the disease; "remission" or "excess_mortality", per person-year with it; or
    "mortality", f·p, per person-year of the whole population. No rate is per 100,000. `zero` names
    rates that are 0 at all ages. Each other rate needs data, but prevalence can stand in for one,
    and mortality for excess mortality. The draws are of prevalence and the rates not in `zero`;
    remission and excess mortality are left out at ages where the data say nothing of them. A
    covariate has its own effect on each rate.

    Source: after Flaxman, Vos and Murray, An Integrative Metaregression Framework for Descriptive
    Epidemiology, 2015. It does not reproduce DisMod-MR's numbers.

    Infertility that never remits, from 2 cases in 1,000 a year: 1 − exp(−0.002 × 32.5) = 0.063.

    >>> ages = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    >>> data = pd.DataFrame({"location_id": 163, "year": 2010, "sex": "female", "age": ages})
    >>> data = data.assign(measure="incidence", val=0.002, se=0.0001)
    >>> fit = compartmental(data, ["45-49"], zero=["remission", "excess_mortality"], onset=15)
    >>> fit.draws.set_index("measure").filter(like="draw_").median(axis=1).round(3).to_dict()
    {'prevalence': 0.063, 'incidence': 0.002}
    """
    zero = [zero] if isinstance(zero, str) else list(zero)
    for name in zero:
        check_choice("a rate in zero", name, RATES[1:])
    require(data, ["measure"])
    measure = data["measure"].to_numpy(dtype=str)
    read = measured(data, "data", measure == "prevalence")
    read.rows.refuse(
        ~np.isin(measure, MEASURES), f"the measure must be one of {', '.join(MEASURES)}."
    )
    absent = [*zero, "mortality"] if "excess_mortality" in zero else zero
    read.rows.refuse(
        np.isin(measure, absent), "`zero` fixes this measure at 0. Drop one or the other."
    )
    per_100_000 = data["metric"].eq("rate").to_numpy() if "metric" in data else False
    read.rows.refuse(
        per_100_000 | (read.val > np.where(np.isin(measure, RATES[1:]), 365, 20)),
        "this looks like a rate per 100,000. Give it per person-year, with no metric column.",
    )
    rows = observations(read, measure, onset)
    measure = rows["measure"].to_numpy(dtype=str)
    model = Compartments(tuple(rate for rate in RATES if rate not in zero), onset)
    unseen = [rate for rate in model.curves if rate not in measure]
    indirect = {"prevalence", "mortality"} & set(measure)
    if len(unseen) > len(indirect) or {"incidence", "remission"} <= set(unseen):
        raise InputError(
            f"data on {first_few(np.unique(measure))} cannot identify {' and '.join(unseen)}. Add "
            "data on another measure, or name the rates that are negligible in `zero`."
        )
    wanted = requested(
        rows, ["prevalence", *model.curves], locations, years, sexes, ages, population
    )
    return estimate(
        read, rows, wanted, model, population, covariates, parents, priors, folds, draws, seed
    )


def single_parameter(
    data: pd.DataFrame,
    ages: Sequence[str],
    *,
    kind: str = "proportion",
    onset: float = 0,
    locations: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    sexes: Sequence[str] | None = None,
    population: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    parents: Mapping[int, int] | None = None,
    priors: Mapping[str, float] | None = None,
    folds: int = 5,
    draws: int = 1000,
    seed: int = 1,
) -> DiseaseFit:
    """One `kind` of quantity, a "proportion" or a "rate", smoothed over age, sex, time and place.

    Its logit or log is level + age curve + sex difference + time trend, with smooth interactions.
    Each location has its parent's curve plus changes of its own, so one with no data gets its
    parent's with more uncertainty. A location outside GBD's hierarchy hangs under the id that
    `parents` gives it, or else under Global. The quantity is 0 before the age of `onset`.
    `covariates` has `location_id`, `year` and numeric columns, each with one linear effect.

    `data` has `location_id`, `year`, `sex` and `age`, with `cases` and `sample_size`, or `val` and
    `se` or `lower` and `upper`, or draws. A row is a binomial or Poisson sample of the curve's
    mean over its ages and sexes, weighted by `population` or else evenly. It also has a
    non-sampling error of its own and one shared with its `study` (by default its site-year). A
    location that `population` lacks can give data, weighted by the world standard population.

    If one location gives all the other data, under one study name or none, they are a series, whose
    bias cannot be told from the truth. The fit then follows it from year to year, and the draws
    allow for the bias. A fit that conflicts with its data gives a warning.

    Draws are for all of `ages`, `locations` (ids), `years` and `sexes`; the last three default to
    those in the data. `priors` replaces the guesses at standard deviations, which the data then
    update: age 0.5, sex 0.3, time 0.15 (a decade), location 0.2 (each level), location_age 0.1,
    location_sex 0.1, location_time 0.05, study 0.1, row 0.1, year 0.1 (in a series) and covariate
    0.5 (for each SD of it). Studies are held out in `folds`.

    Source: after Flaxman, Vos and Murray, An Integrative Metaregression Framework for Descriptive
    Epidemiology, 2015. It does not reproduce DisMod-MR's numbers.

    >>> data = pd.DataFrame({"location_id": [161, 163, 165], "year": 2010, "sex": "female"})
    >>> data = data.assign(age="15-49", cases=[190, 200, 210], sample_size=1000)
    >>> nepal = single_parameter(data, ["15-49"], locations=[164]).draws
    >>> nepal.filter(like="draw_").median(axis=1).round(1).tolist()
    [0.2]
    """
    check_choice("kind", kind, ("proportion", "rate"))
    read = measured(data, "data", kind == "proportion")
    names = list(data["measure"].dropna().unique()) if "measure" in data else []
    if len(names) > 1:
        raise InputError(f"the data hold several measures ({first_few(names)}). Fit one at a time.")
    name = str(names[0]) if names else kind
    rows = observations(read, name, onset)
    wanted = requested(rows, [name], locations, years, sexes, ages, population)
    model = Single((name,), (name,) if kind == "proportion" else (), onset)
    return estimate(
        read, rows, wanted, model, population, covariates, parents, priors, folds, draws, seed
    )
