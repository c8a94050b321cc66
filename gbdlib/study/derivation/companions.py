"""What some analyses need beside a cause's estimates: other causes, risks and future people."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.errors import first_few
from gbdlib.reference import ages
from gbdlib.reference.causes import comparable, sub_causes
from gbdlib.reference.measures import MEASURE_NAMES, SEXES
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.layers import Grid, Layers, sum_ages
from gbdlib.study.derivation.rules import Rules, derive
from gbdlib.study.inputs import Inputs
from gbdlib.study.selection import Selection, risk_of

RANKED_MEASURES = ("deaths", "ylls", "ylds", "dalys")
_COLUMNS = ["measure", "location_id", "location", "sex", "age", "metric", "year"]
_COLUMNS += ["val", "lower", "upper", "derived"]


def sub_cause_counts(chosen: Selection, inputs: Inputs, rules: Rules) -> pd.DataFrame:
    """Counts by age in the first and last year, for each sub-cause that has them."""
    parts = []
    for cause, rows in _each_cause(chosen, sub_causes(chosen.cause, chosen.lineages), rules):
        own = replace(rules, ticked=inputs.download.ticked(cause))
        measures, estimates = _derived(rows, inputs.people, own)
        ids = estimates.grid.locations
        counts = estimates.by_age(measures, "number", ids, list(SEXES), rules.years)
        parts.append(counts.assign(cause=cause))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def cause_counts(
    chosen: Selection, inputs: Inputs, rules: Rules, level: int
) -> tuple[pd.DataFrame, list[str]]:
    """The first and last counts of the causes that can be ranked together, and of the cause that
    is their `whole`; and notes on the causes that cannot."""
    ranked, whole = comparable(chosen.lineages, level)
    rules = replace(rules, measures=[each for each in RANKED_MEASURES if each in rules.measures])
    parts = [pd.DataFrame(columns=[*_COLUMNS, "cause", "group", "whole"]).astype({"whole": bool})]
    for cause, rows in _each_cause(chosen, [*ranked, whole] if len(ranked) > 1 else [], rules):
        counted, own = (
            rows["metric"] == "number",
            replace(rules, ticked=inputs.download.ticked(cause)),
        )
        if set(rows.loc[counted, "measure"]) == set(rows["measure"]):
            measures, estimates = _derived(rows[counted], inputs.people[:0], own)
        else:
            measures, estimates = _derived(rows, inputs.people, own)
        ids = estimates.grid.locations
        counts = estimates.totals(measures, "number", rules.whole.label, ids, list(SEXES))
        group = (cause, *chosen.lineages[cause])[-2:][0]
        parts.append(counts.assign(cause=cause, group=group, whole=cause == whole))
    present = chosen.every_cause["cause"].dropna().unique()
    notes = [
        f"Causes that are not ranked, because {why}: {first_few(sorted(causes), 12)}."
        for why, causes in (
            ("GBD's hierarchy does not place them", set(present) - set(chosen.lineages)),
            ("they hold or lie within a ranked one", set(chosen.lineages) - {*ranked, whole}),
        )
        if causes and len(parts) > 1
    ]
    return pd.concat(parts[1:] or parts, ignore_index=True), notes


def risk_totals(chosen: Selection, inputs: Inputs, rules: Rules, asked: list[str]) -> pd.DataFrame:
    """Each risk's counts, rates and attributable fractions, which have the metric "percent"."""
    rows = chosen.every_risk
    rules = replace(rules, measures=asked or list(MEASURE_NAMES))
    rows = rows[rows["year"].between(*rules.years) & rows["measure"].isin(rules.measures)]
    usual = inputs.standard.is_gbd and rules.whole == ages.LIFETIME
    if not (usual or inputs.download.standardised_as_asked):
        rows = rows[rows["age"] != ages.STANDARDISED]
    is_total = rows["age"].isin([rules.whole.label, ages.STANDARDISED])
    given = rows[is_total & (rows["metric"] == "percent")].assign(derived=False)
    text = dict.fromkeys(["measure", "location", "sex", "age", "metric", "risk"], str)
    parts = [given.reindex(columns=[*_COLUMNS, "risk"]).astype(text)]
    rows = rows[rows["metric"].isin(["number", "rate"])]
    for risk, part in rows.groupby(risk_of(rows).astype(object).fillna(""), sort=False):
        measures, estimates = _derived(part, inputs.people, rules)
        for metric, age in estimates.quantities.values():
            totals = estimates.totals(measures, metric, age, estimates.grid.locations, list(SEXES))
            parts.append(totals.assign(risk=risk))
    found = pd.concat(parts, ignore_index=True)
    keys = ["measure", "location_id", "sex", "age", "year"]
    whole = found[(found["risk"] == "") & (found["val"] > 0)][[*keys, "metric", "val"]]
    found = found[found["risk"] != ""]
    shares = found.merge(whole, on=[*keys, "metric"], suffixes=("", "_whole"))
    val = shares["val"] / shares.pop("val_whole")
    shares = shares.assign(metric="percent", val=val, lower=np.nan, upper=np.nan, derived=True)
    return pd.concat([found, shares]).drop_duplicates([*keys, "metric", "risk"], ignore_index=True)


def _each_cause(
    chosen: Selection, causes: Sequence[str | None], rules: Rules
) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = chosen.every_cause
    rows = rows[rows["year"].isin(rules.years) & rows["cause"].isin(causes)]
    rows = rows[
        (risk_of(rows) == chosen.risk if chosen.risk else risk_of(rows).isna())
        & rows["measure"].isin(rules.measures)
        & rows["metric"].isin(["number", "rate"])
        & (rows["age"] != ages.BIRTH)
    ]
    return ((str(cause), part) for cause, part in rows.groupby("cause", sort=False))


def _derived(rows: pd.DataFrame, people: pd.DataFrame, rules: Rules) -> tuple[list[str], Estimates]:
    measures = [each for each in rules.measures if (rows["measure"] == each).any()]
    return measures, derive(rows, people, replace(rules, measures=measures))


def future_people(people: pd.DataFrame, estimates: Estimates, rules: Rules) -> tuple[Grid, Layers]:
    """The years after the study's, summed into its own age groups and aggregates."""
    people = people[
        (people["year"] > rules.years[1]) & people["location_id"].isin(estimates.grid.locations)
    ]
    grid = Grid(estimates.grid.locations, pd.Index(sorted(people["year"].unique()), dtype=int))
    layers = {ages.parse(age): grid.spread(part, "val")[0] for age, part in people.groupby("age")}
    labels = {label for each in rules.measures for label in estimates.layers[each, "number"]}
    wanted = sorted(map(ages.parse, labels))
    sum_ages(layers, wanted)
    layers = {group: layers[group] for group in wanted if group in layers}
    grid.sum_members(layers, rules.members)
    return grid, layers
