"""What some analyses need beside a cause's estimates: other causes, risks and future people."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.readers.results import Download
from gbdlib.reference import ages
from gbdlib.reference.causes import ALL_CAUSES, sub_causes
from gbdlib.reference.measures import BURDEN, RATE, SEXES
from gbdlib.study import cause_groups
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.layers import Grid, Layers, sum_ages
from gbdlib.study.derivation.people import People
from gbdlib.study.derivation.rules import Rules, derive
from gbdlib.study.inputs import Inputs
from gbdlib.study.places import as_either
from gbdlib.study.selection import Selection, risk_of

COLUMNS = ["measure", "location_id", "location", "sex", "age", "metric", "year"]
COLUMNS += ["val", "lower", "upper", "derived"]


def sub_cause_counts(chosen: Selection, inputs: Inputs, rules: Rules) -> pd.DataFrame:
    """Counts by age in the first and last year, for each sub-cause that has them."""
    parts = []
    causes = chosen.subject.members or sub_causes(chosen.subject.cause or "", chosen.lineages)
    for cause, rows in each_cause(chosen, causes if rules.scale.adds_up else [], rules):
        own = replace(rules, ticked=inputs.download.ticked(cause), summed=False)
        measures, estimates = derived(rows, own)
        ids = estimates.grid.locations
        counts = estimates.by_age(measures, "number", ids, list(SEXES), rules.years)
        parts.append(counts.assign(cause=cause))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def risk_totals(chosen: Selection, inputs: Inputs, rules: Rules, asked: list[str]) -> pd.DataFrame:
    """Each risk's counts, rates and attributable fractions, which have the metric "percent"."""
    rows = chosen.every_risk
    measures = [each for each in asked if each in BURDEN] if asked else list(BURDEN)
    attributed = set(rows.loc[risk_of(rows).notna(), "measure"].unique())
    measures = [each for each in measures if each in attributed]
    rules = replace(rules, measures=measures, scale=RATE, total=rules.whole.label)
    rows = rows[rows["year"].between(*rules.years) & rows["measure"].isin(rules.measures)]
    if chosen.subject.members:
        levels = rows[rows["metric"].isin(["number", "rate"])]
        rows = cause_groups.summed(levels, chosen.subject.members, inputs.download)
    if not is_standardised_alike(inputs.download, rules):
        rows = rows[rows["age"] != ages.STANDARDISED]
    is_total = rows["age"].isin([rules.whole.label, ages.STANDARDISED])
    given = as_either(rows[is_total & (rows["metric"] == "percent")]).assign(derived=False)
    text = dict.fromkeys(["measure", "location", "sex", "age", "metric", "risk"], str)
    parts = [given.reindex(columns=[*COLUMNS, "risk"]).astype(text)]
    rows = rows[rows["metric"].isin(["number", "rate"])]
    by_risk = dict(list(rows.groupby(risk_of(rows), sort=False)))
    total = rows[risk_of(rows).isna()]
    for risk, part in (by_risk | ({"": total} if len(total) else {})).items():
        measures, estimates = derived(part, rules)
        # The whole burden is needed only where some of it is attributed.
        ids = estimates.grid.locations if risk else pd.concat(parts)["location_id"].unique()
        for metric, age in estimates.quantities.values():
            totals = estimates.totals(measures, metric, age, ids, list(SEXES))
            parts.append(with_origin(totals, part).assign(risk=risk))
    found = pd.concat(parts, ignore_index=True).reindex(columns=[*COLUMNS, "risk", "summed"])
    keys = ["measure", "location_id", "sex", "age", "year"]
    whole = found[(found["risk"] == "") & (found["val"] > 0)][[*keys, "metric", "summed", "val"]]
    found = found[found["risk"] != ""]
    shares = found.merge(whole, on=[*keys, "metric", "summed"], suffixes=("", "_whole"))
    val = shares["val"] / shares.pop("val_whole")
    shares = shares.assign(metric="percent", val=val, lower=np.nan, upper=np.nan, derived=True)
    found = pd.concat([found, shares]).drop(columns="summed")
    return found.drop_duplicates([*keys, "metric", "risk"], ignore_index=True)


def on_members_without_risks(chosen: Selection) -> list[str]:
    """A download cannot show whether they were left unticked, or GBD attributes nothing to them."""
    attributed = set(chosen.every_risk.loc[risk_of(chosen.every_risk).notna(), "cause"].unique())
    return [
        f"The data has no attributable burden for {each}, so the sum's risks count it as zero."
        for each in chosen.subject.members
        if each not in attributed
    ]


def with_origin(totals: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Marks the totals that were `summed` over places, as the rows have none for that measure and
    place. One of those and one of IHME's own cover different people, and make no share."""
    keys = ["measure", "location_id"]
    stated = as_either(rows[keys].drop_duplicates())
    summed = np.full(len(totals), True)
    for measure, ids in stated.groupby("measure")["location_id"]:
        summed &= ~((totals["measure"] == measure) & totals["location_id"].isin(ids)).to_numpy()
    return totals.assign(summed=summed)


def each_cause(
    chosen: Selection, causes: Collection[str], rules: Rules
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of the first and last year that go with the report's own."""
    rows, rei = chosen.every_cause, chosen.subject.rei
    rows = rows[rows["year"].isin(rules.years) & rows["cause"].isin(list(causes))]
    rows = rows[
        (risk_of(rows) == rei if rei else risk_of(rows).isna())
        & rows["measure"].isin(rules.measures)
        & rows["metric"].isin(
            ["number", rules.scale.metric] if rules.scale.adds_up else ["percent"]
        )
        & (rows["age"] != ages.BIRTH)
    ]
    return ((str(cause), part) for cause, part in rows.groupby("cause", sort=False))


def is_standardised_alike(download: Download, rules: Rules) -> bool:
    """Whether its supplied standardised rates are of the report's ages and standard."""
    return download.standardised_as_asked or (
        rules.standard.is_gbd and rules.whole == ages.LIFETIME
    )


def for_counts(rows: pd.DataFrame, rules: Rules) -> tuple[pd.DataFrame, Rules]:
    """Without the rates and populations if every measure has counts, which is quicker."""
    counts = rows[rows["metric"] == "number"]
    if counts["measure"].nunique() < rows["measure"].nunique():
        return rows, rules
    return counts, replace(rules, people=People(rows[:0], rows[:0]))


def derived(rows: pd.DataFrame, rules: Rules) -> tuple[list[str], Estimates]:
    measures = [each for each in rules.measures if (rows["measure"] == each).any()]
    return measures, derive(as_either(rows), replace(rules, measures=measures))


def witness(download: pd.DataFrame) -> pd.DataFrame:
    """The numbers and rates that say most about the population: those of All causes if there are
    any, or else of the cause, risk and measure that is most often above zero."""
    keys = [name for name in ("cause", "risk", "measure") if name in download]
    if all(download[name].nunique(dropna=False) < 2 for name in keys[:-1]):
        return download[:0]
    usable = download["measure"].isin(BURDEN) & (download["val"] > 0)
    number, rate = (
        download.loc[usable & (download["metric"] == metric), keys].value_counts(dropna=False)
        for metric in ("number", "rate")
    )
    sizes = pd.concat([number, rate], axis=1).dropna().min(axis=1).reset_index(name="size")
    if sizes.empty:
        return download[:0]
    best = sizes.assign(first=sizes["cause"] == ALL_CAUSES).sort_values(["first", "size"]).iloc[-1]
    wanted = download["metric"].isin(["number", "rate"]) & (download["age"] != ages.BIRTH)
    for name in keys:
        wanted &= download[name].isna() if pd.isna(best[name]) else download[name] == best[name]
    return download[wanted]


def future_people(people: pd.DataFrame, estimates: Estimates, rules: Rules) -> tuple[Grid, Layers]:
    """The years after the study's, summed into its own age groups and aggregates."""
    people = people[
        (people["year"] > rules.years[1]) & people["location_id"].isin(estimates.grid.locations)
    ]
    grid = Grid(estimates.grid.locations, pd.Index(sorted(people["year"].unique()), dtype=int))
    layers = grid.by_age(people)
    labels = {label for each in rules.measures for label in estimates.layers[each, "number"]}
    wanted = sorted(map(ages.parse, labels))
    sum_ages(layers, wanted)
    layers = {group: layers[group] for group in wanted if group in layers}
    grid.sum_members(layers, rules.members)
    return grid, layers
