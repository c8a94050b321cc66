"""Choose what is compared, and give shares only to things that do not overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.reference.causes import mid_sentence, sub_causes
from gbdlib.reference.measures import EXPECTANCY, EXPOSURE, FRACTION, RANKED, RATE, SEXES
from gbdlib.study import places
from gbdlib.study.comparison import others
from gbdlib.study.comparison.items import CELL, Compared, Items, quantities, summed, with_shares
from gbdlib.study.derivation.companions import for_counts, with_origin
from gbdlib.study.inputs import Inputs
from gbdlib.study.measure_sets import MeasureSet
from gbdlib.study.parameters import Parameters
from gbdlib.study.selection import kind_of, named, risk_of

Causes = Mapping[str, Sequence[str]]  # each item, and the causes that it is the sum of
_SPLITS = (None, "age")
_ROUNDING = 1.005  # how far parts may pass their whole


def choose(
    own: MeasureSet, inputs: Inputs, params: Parameters, focus: list[int]
) -> tuple[dict[str, Compared], Items]:
    found, items = _Found(own, inputs, params), Items()
    causes = found.causes()
    compared = {"cause": found.by_cause(causes, items), "risk": found.by_risk(causes, items)}
    names = own.estimates.names
    ids, overlap = places.side_by_side(params, own.present, names, inputs.round, focus)
    titles = [names[each] for each in ids]
    items.places = {x: names[x] + f" ({x})" * (titles.count(names[x]) > 1) for x in ids}
    items.places_are_apart = not overlap
    compared["location"] = found.shared(
        list(items.places.values()), "these places together", overlap
    )
    ages = quantities(own.estimates, own.chosen.measures, focus, list(SEXES), "age")
    groups = list(ages.sort_values("age_start")["age"].unique())
    compared["age"] = found.shared(groups, "these age groups together")
    return {name: each for name, each in compared.items() if len(each.items) > 1}, items


@dataclass
class _Found:
    own: MeasureSet
    inputs: Inputs
    params: Parameters

    def __post_init__(self) -> None:
        self.subject, self.rules = self.own.chosen.subject, self.own.rules
        self.mine = list(self.subject.members or filter(None, [self.subject.cause]))

    def shared(self, names: list[str], whole: str, unshared: str = "") -> Compared:
        if not self.rules.scale.adds_up:
            unshared = f"{self.rules.scale.nouns} have no counts"
        return Compared(names, None if unshared else whole, unshared)

    def causes(self) -> Causes:
        """Those that `compare` names; or else the parts of the report's cause."""
        chosen, ids = self.own.chosen, self.inputs.download.ids["cause"]
        present = list(chosen.every_cause["cause"].dropna().unique()) or self.mine
        groups = self.params.cause_groups
        if asked := self.params.compare.causes:
            names = [named("compare.causes:", each, [*present, *groups], ids) for each in asked]
            return {x: [named("cause", y, present, ids) for y in groups.get(x, [x])] for x in names}
        parts = list(self.subject.members) or sub_causes(self.subject.cause or "", chosen.lineages)
        unplaced = [x for x in present if x not in chosen.lineages and x not in self.mine]
        if unplaced and not self.subject.members and self._make_up_the_cause(parts + unplaced):
            parts += unplaced
        return {name: [name] for name in parts}

    def by_cause(self, causes: Causes, items: Items) -> Compared:
        rows = self._rows([x for each in causes.values() for x in each], [self.subject.rei])
        parts = {name: (rows[rows["cause"].isin(each)], each) for name, each in causes.items()}
        frames = self._estimated("causes", parts if len(parts) > 1 else {})
        if not frames:
            return Compared([])
        names = list(frames[0]["item"].unique())
        lines, every = self.own.chosen.lineages, [x for name in names for x in causes[name]]
        # Those that were not named are its parts, as `causes` has found.
        are_parts = not self.params.compare.causes or self._make_up_the_cause(every)
        inside = are_parts or all({x, *lines.get(x, ())} & set(self.mine) for x in every)
        unshared = "" if are_parts else self._overlap({name: causes[name] for name in names})
        for split, frame in zip(_SPLITS, frames, strict=True):
            if not unshared:
                frame = with_shares(frame, self._total(frame, split, inside))
            items.stored["cause", split] = frame.drop(columns="summed")
        if not unshared and items.stored["cause", None]["share"].isna().all():
            unshared = "they have no counts that make up one whole"
        title = mid_sentence(self.subject.title(self.rules.measures))
        return self.shared(names, title if inside else "these causes together", unshared)

    def by_risk(self, causes: Causes, items: Items) -> Compared:
        rows, download = self._rows(self.mine), self.inputs.download
        names = [x for x in risk_of(rows).dropna().unique() if kind_of(x, download) == "risk"]
        if self.rules.scale not in (RATE, EXPOSURE, FRACTION):
            names = []
        if asked := self.params.compare.risks:
            names = [named("compare.risks:", x, names, download.ids["risk"]) for x in asked]
        parts = {name: (rows[risk_of(rows) == name], self.mine) for name in names}
        if not (frames := self._estimated("risks", parts)):
            return Compared([])
        for split, frame, whole in zip(_SPLITS, frames, self._whole_burden(rows), strict=True):
            total = _matched(frame, whole).fillna(self._implied_total(frame, self.mine))
            items.stored["risk", split] = frame.drop(columns="summed").assign(total=total)
        if self.rules.scale.adds_up:
            items.stored["risk", "cause"] = self._crossed(causes, names, items)
        return Compared(list(frames[0]["item"].unique()), None, "risks overlap")

    def _rows(self, causes: list[str], reis: Sequence[str | None] | None = None) -> pd.DataFrame:
        rows = self.inputs.download.frame
        if self.rules.scale != EXPOSURE:
            rows = rows[rows["cause"].isin(causes if self.rules.scale != EXPECTANCY else [])]
        if reis is not None:
            rows = rows[risk_of(rows).isin(reis) | (risk_of(rows).isna() & (None in reis))]
        return others.usable(rows, self.inputs.download, self.rules)

    def _estimated(
        self, key: str, parts: Mapping[str, tuple[pd.DataFrame, Sequence[str]]]
    ) -> list[pd.DataFrame]:
        """A frame for each split. An item that was asked for must have a total."""
        found = []
        for name, (rows, causes) in parts.items():
            summable = len(causes) < 2 or self.rules.scale != FRACTION
            frames = self._one(rows, causes) if len(rows) and summable else []
            if frames and len(frames[0]):
                found.append([frame.assign(item=name) for frame in frames])
            elif getattr(self.params.compare, key):
                raise InputError(
                    f'compare.{key}: "{name}" has no total in the measures, years and ages of '
                    "this report."
                )
        return [pd.concat(each, ignore_index=True) for each in zip(*found, strict=True)]

    def _one(self, rows: pd.DataFrame, causes: Sequence[str]) -> list[pd.DataFrame]:
        download = self.inputs.download
        totals, by_age = others.estimated(rows, causes, download, self.rules, _SPLITS)
        # An item that starts at 15 may take "<20" for its first group, which has no whole here.
        own = set(self._own["age"]["age"].unique())
        if set(by_age["age"].unique()) - own and own & set(rows["age"].unique()):
            rows = rows[rows["age"].isin([*own, *totals["age"].unique()])]
            (finer,) = others.estimated(rows, causes, download, self.rules, ["age"])
            by_age = finer if len(finer) >= len(by_age) else by_age
        return [totals, by_age]

    @cached_property
    def _own(self) -> dict[str | None, pd.DataFrame]:
        estimates = self.own.estimates
        every = estimates, self.rules.measures, list(estimates.grid.locations), list(SEXES)
        return {x: with_origin(quantities(*every, x), self.own.chosen.rows) for x in _SPLITS}

    def _make_up_the_cause(self, causes: list[str]) -> bool:
        """Causes that add up to it are its parts, whatever the hierarchy knows of them."""
        if len(causes) < 2 or set(causes) & set(self.mine):
            return sorted(causes) == sorted(self.mine)
        keys, rows = [*CELL, "metric"], self._rows(causes, [self.subject.rei])
        sums = rows.groupby(keys)["val"].agg(["sum", "size"]).reset_index()
        both = sums[sums["size"] == len(causes)].merge(self.own.chosen.rows[[*keys, "val"]])
        adding = np.isclose(both["sum"], both["val"], rtol=1e-4, atol=0)[both["val"] > 0]
        return bool(len(adding) and adding.all())

    def _overlap(self, causes: Causes) -> str:
        lines = self.own.chosen.lineages
        for one, other in combinations(causes, 2):
            pair = f"{mid_sentence(one)} and {mid_sentence(other)}"
            for x, y in product(causes[one], causes[other]):
                if x not in lines or y not in lines:
                    return f"{pair} may overlap"
                if x in (y, *lines[y]) or y in lines[x]:
                    return f"{pair} overlap"
        return ""

    def _total(self, rows: pd.DataFrame, split: str | None, inside: bool) -> pd.Series:
        """The report's own count if the causes are `inside` it, or else their sum."""
        apart = rows["measure"].isin(RANKED)  # one person can be a case of several causes
        if not inside:
            return summed(rows, rows.groupby("measure")["item"].transform("nunique")).where(apart)
        parts, whole = summed(rows, 0), _matched(rows, self._own[split])
        adds_up = np.isclose(parts, whole, rtol=1e-4, atol=0)
        return whole.where((apart & (parts <= whole * _ROUNDING)) | adds_up)

    def _whole_burden(self, rows: pd.DataFrame) -> list[pd.DataFrame]:
        if not self.subject.rei:
            return list(self._own.values())
        return self._one(rows[risk_of(rows).isna()], self.mine)

    @cached_property
    def _fractions(self) -> pd.DataFrame:
        rows = self.inputs.download.frame
        return rows[(rows["metric"] == "percent") & (rows["val"] != 0) & risk_of(rows).notna()]

    def _implied_total(self, rows: pd.DataFrame, causes: Sequence[str]) -> pd.Series:
        """A count over its attributable fraction, which only a single cause has."""
        given = self._fractions[self._fractions["cause"].isin(causes if len(causes) == 1 else [])]
        given = given[CELL].assign(item=risk_of(given), fraction=given["val"], quantity="count")
        fraction = rows[[*CELL, "item", "quantity"]].merge(given, how="left")["fraction"]
        return rows["val"] / fraction.to_numpy()

    def _crossed(self, causes: Causes, risks: list[str], items: Items) -> pd.DataFrame:
        """Each risk's counts for the report's cause, and for every other that is compared."""
        mine = items.stored["risk", None].assign(cause=self.subject.cause)
        found = [mine[(mine["quantity"] == "count") & mine["year"].isin(self.rules.years)]]
        rows = self._rows([x for each in causes.values() for x in each], [*risks, None])
        rows = rows[rows["year"].isin(self.rules.years)]
        for name, members in causes.items():
            part = rows[rows["cause"].isin(members) & (name != self.subject.cause)]
            if risk_of(part).notna().any():
                whole = self._counts(part[risk_of(part).isna()], members)
                for risk, own in part.groupby("risk"):
                    counts = self._counts(own, members).assign(item=risk, cause=name)
                    total = _matched(counts, whole).fillna(self._implied_total(counts, members))
                    found.append(counts.assign(total=total))
        return pd.concat(found, ignore_index=True).drop(columns="summed", errors="ignore")

    def _counts(self, rows: pd.DataFrame, causes: Sequence[str]) -> pd.DataFrame:
        rows, rules = for_counts(rows, self.rules)
        (found,) = others.estimated(rows, causes, self.inputs.download, rules)
        return found[found["quantity"] == "count"]


def _matched(rows: pd.DataFrame, whole: pd.DataFrame) -> pd.Series:
    """For each count, that of the `whole` for the same people."""
    keys = [*CELL, "quantity", "summed"]
    counts = whole.loc[whole["quantity"] == "count", [*keys, "val"]]
    return rows[keys].merge(counts, how="left")["val"].set_axis(rows.index)
