"""The causes that can be ranked together, with their first and last counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.errors import first_few
from gbdlib.reference.causes import ALL_CAUSES, Lineages, comparable, holder_of_all
from gbdlib.reference.measures import RANKED, SEXES, SHARE
from gbdlib.study.derivation.companions import COLUMNS, derived, each_cause, for_counts, with_origin
from gbdlib.study.derivation.rules import Rules
from gbdlib.study.inputs import Inputs
from gbdlib.study.selection import MOST_FRACTION, Selection

_SERIES = ["measure", "location_id", "sex"]


def cause_counts(
    chosen: Selection, inputs: Inputs, rules: Rules, level: int
) -> tuple[pd.DataFrame, list[str]]:
    """With those of the cause that is their `whole`; and notes on the causes that are not ranked.

    A study of shares has shares in place of counts.
    """
    none = pd.DataFrame(columns=[*COLUMNS, "cause", "group", "whole"]).astype({"whole": bool})
    if not (rules.scale.adds_up or (rules.scale == SHARE and not chosen.subject.rei)):
        return none, []
    if rules.scale.adds_up and not chosen.lineages:  # nothing can be their whole
        return none, []
    rules = replace(rules, measures=[x for x in RANKED if x in rules.measures])
    present = list(chosen.every_cause["cause"].dropna().unique())
    totals = [_totals(*each, inputs, rules) for each in each_cause(chosen, present, rules)]
    counts = pd.concat(totals or [none], ignore_index=True)
    last = counts[counts["year"] == rules.years[1]]
    largest = list(last.sort_values("val", ascending=False)["cause"].unique())
    lines = {x: line for x, line in chosen.lineages.items() if x in largest}
    whole = holder_of_all(lines)
    ranked = _ranked(last[last["cause"].isin(set(lines) - {whole})], lines, level)
    unplaced = [each for each in largest if each not in lines]
    every = last.loc[last["cause"] != whole, list(ranked)]
    for parts in (every, pd.concat([ranked, every[every["cause"].isin(unplaced)]])):
        if _complete(last, parts, whole, rules):
            ranked, unplaced = parts, []
            break
    if ranked["cause"].nunique() < 2:
        return none, []
    is_ranked = counts[[*_SERIES, "cause"]].merge(ranked.assign(ok=1), how="left")["ok"].notna()
    counts = counts[is_ranked | (counts["cause"] == whole)]
    groups = {cause: (cause, *line)[-2:][0] for cause, line in lines.items()}
    group = counts["cause"].map(lambda cause: groups.get(cause, "Not classified"))
    counts = counts.assign(group=group, whole=counts["cause"] == whole)
    mixed = counts.groupby(_SERIES)["summed"].transform("nunique") > 1
    unlike = counts.loc[mixed, "location"].unique()
    counts = counts[~(mixed & counts["whole"])].drop(columns="summed")
    if not whole and rules.scale.adds_up and not chosen.subject.rei:
        counts = pd.concat([counts, _all_causes(counts, chosen.every_cause)])
    overlapping = sorted(set(lines) - {*ranked["cause"], whole})
    notes = [
        f"Causes that are not ranked, because {why}: {first_few(causes, 12)}."
        for why, causes in (
            ("GBD's hierarchy does not place them", unplaced),
            ("they hold or lie within a ranked one", overlapping),
            (f"they have no total to rank in {rules.years[1]}", sorted({*present} - {*largest})),
        )
        if causes
    ]
    if len(unlike):
        notes.append(
            f"For {first_few(unlike)}, some causes are supplied and others summed from members, so "
            "they may cover different people." + " They have no shares there." * bool(whole)
        )
    return counts.reset_index(drop=True), notes


def _totals(cause: str, rows: pd.DataFrame, inputs: Inputs, rules: Rules) -> pd.DataFrame:
    rules = replace(rules, ticked=inputs.download.ticked(cause), summed=False)
    rows, rules = for_counts(rows, rules)
    measures, estimates = derived(rows, rules)
    metric = "number" if rules.scale.adds_up else rules.scale.metric
    totals = estimates.totals(measures, metric, rules.total, estimates.grid.locations, list(SEXES))
    return with_origin(totals, rows).assign(cause=cause)


def _ranked(last: pd.DataFrame, lines: Lineages, level: int) -> pd.DataFrame:
    """Each ranking is among the causes that it has, so that a cause with no deaths cannot push its
    parent out of the ranking of deaths."""
    present = last.groupby(_SERIES)["cause"].agg(frozenset)
    chosen = {causes: comparable({x: lines[x] for x in causes}, level) for causes in set(present)}
    return present.map(chosen).explode().reset_index(name="cause").astype({"cause": str})


def _complete(last: pd.DataFrame, parts: pd.DataFrame, whole: str | None, rules: Rules) -> bool:
    """Causes that add up to the whole in every ranking do not overlap, whatever they are called."""
    sums = last.merge(parts).groupby(_SERIES)["val"].sum()
    total = last[last["cause"] == whole].set_index(_SERIES)["val"].reindex(sums.index)
    total = total.astype(float) if whole or rules.scale.adds_up else 100
    return bool(np.allclose(sums.astype(float), total, rtol=1e-4))


def _all_causes(counts: pd.DataFrame, download: pd.DataFrame) -> pd.DataFrame:
    """The largest cause's count over its published share, if every ranking has one."""
    keys = [*_SERIES, "age", "year"]
    shares = download[(download["metric"] == "percent") & (download["val"] > 0)]
    shares = shares[shares["risk"].isna()] if "risk" in shares else shares
    found = counts.merge(shares[[*keys, "cause", "val"]], on=[*keys, "cause"], suffixes=("", "_of"))
    found = found.sort_values("val_of", ascending=False).drop_duplicates(keys)
    if len(found) < len(counts.drop_duplicates(keys)) or shares["val"].max() > MOST_FRACTION:
        return counts[:0]
    marks = {"derived": True, "cause": ALL_CAUSES, "group": ALL_CAUSES, "whole": True}
    return found.assign(val=found["val"] / found.pop("val_of"), lower=np.nan, upper=np.nan, **marks)
