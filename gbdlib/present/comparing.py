"""Arrange what a study compares for print: the order, the words, and what a page has room for."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gbdlib.present.layout import Column
from gbdlib.present.names import Name, each
from gbdlib.present.shortlist import shortlist
from gbdlib.present.theme import PALETTE
from gbdlib.present.widening import side_by_side
from gbdlib.present.wording import listed, outline, words

if TYPE_CHECKING:
    from gbdlib.study.study import Study

_KINDS = {"cause": "cause", "risk": "risk", "location": "place", "age": "age group"}
_SERIES = ["measure", "location_id", "location", "sex", "dimension", "item"]
_WIDE = ["global", "sdi", "region", "focus"]
_ALL_RISKS = "All risk factors"
_MOST_PANELS, _MOST_PLACES = 12, 60


@dataclass(frozen=True, eq=False)
class Comparison:
    """The items of one `dimension` in one `place`, or the places themselves.

    `rows` are the study's, for every sex and year, with each item's `name` for print. All that is
    shown is for one `sex`, from the `first` year to the `last`, and by the quantity `rate`.
    `elsewhere` has those two years for other places, in the first comparison of each dimension.
    """

    dimension: str
    place: Name | None
    rows: pd.DataFrame
    elsewhere: pd.DataFrame
    sex: str
    first: int
    last: int
    rate: str
    crude_too: bool  # a sum of places or causes may have a crude rate only
    _study: "Study" = field(repr=False)
    _coloured: list[str]
    trends: pd.DataFrame | None = None

    @property
    def id(self) -> str:
        """For the name of a figure."""
        return f"{self.dimension}-{self.place.id}" if self.place else self.dimension

    @property
    def kind(self) -> str:
        """One item, such as "age group"."""
        return _KINDS[self.dimension]

    @property
    def where(self) -> str:
        """Such as "in China". It is empty if the items are places."""
        return self.place.where if self.place else ""

    @property
    def items(self) -> str:
        """Such as "causes compared in China"."""
        return f"{self.kind}s{' compared' * (self.dimension != 'age')} {self.where}".strip()

    @property
    def of(self) -> str:
        """The column by which `say` names the items."""
        return self.dimension if self.dimension in ("age", "location") else "item"

    @property
    def people(self) -> str:
        return self._study.people.replace(words(self._study.sex), words(self.sex))

    @property
    def whole(self) -> str | None:
        """What the shares are of."""
        return self._study.compared[self.dimension].whole

    @cached_property
    def measure(self) -> Name:
        """The one that stands for the rest in the text and most figures."""
        return each(self._study.lead(self._shown), "measure")[0][0]

    @property
    def rate_name(self) -> str:
        """Such as "age-specific rate"."""
        return self._qualified(self._study.rate_name, self.rate)

    @property
    def rate_of(self) -> str:
        """Such as "age-specific rate of deaths"."""
        return self._qualified(self._study.rate_of(self.measure.of(self.rows)), self.rate)

    @property
    def rates(self) -> pd.DataFrame:
        """The series to fit. Those of the `sex` are marked as `shown`."""
        rows = self.rows[self.rows["quantity"] == self.rate]
        return rows.assign(shown=rows["sex"] == self.sex)

    def with_trends(self, eapc: pd.DataFrame, aapc: pd.DataFrame) -> "Comparison":
        """With `trends`: a row for every series, and a `reason` for each that has no EAPC."""
        trends = self.rows[_SERIES].drop_duplicates().assign(quantity=self.rate)
        trends = trends.merge(eapc[[*_SERIES, "val", "lower", "upper", "trend", "reason"]], "left")
        lacking = trends["val"].isna() & trends["reason"].isna()
        trends["reason"] = trends["reason"].mask(lacking, f"the data give no {self.rate_name}")
        names = {"val": "aapc"} | {x: f"aapc_{x}" for x in ("lower", "upper", "reason")}
        aapc = aapc[[*_SERIES, *names]].rename(columns=names)
        return replace(self, trends=trends.merge(aapc, "left"))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Table 1: each quantity and the share, as `count_start` and so on, and any trends."""
        parts = {}
        for end, year in (("start", self.first), ("end", self.last)):
            then = self._shown[self._shown["year"] == year]
            for quantity in ("count", "crude", "standardised"):
                parts[f"{quantity}_{end}"] = then[then["quantity"] == quantity]
            counts = parts[f"count_{end}"]
            parts[f"share_{end}"] = counts[_SERIES].assign(val=counts["share"])
        rows = self._shown[[*_SERIES, "name"]].drop_duplicates()
        rows = rows.merge(side_by_side(parts, _SERIES), "left")
        if self.trends is not None:
            names = {"val": "eapc", "lower": "eapc_lower", "upper": "eapc_upper"}
            rows = rows.merge(self.trends.rename(columns=names), "left")
        return rows.assign(year_start=self.first, year_end=self.last)

    @property
    def said(self) -> pd.DataFrame:
        """The rows of the `summary` for the text. All risks together would always be highest."""
        rows = self.measure.of(self.summary)
        return rows[rows["item"] != _ALL_RISKS].assign(age=lambda x: x["item"])

    @property
    def top(self) -> pd.DataFrame:
        """The row of those with the largest share, unless it is tied or alone."""
        rank = self.said["share_end"].rank(ascending=False, method="max")
        return self.said[(rank == 1) & (rank.max() > 1)]

    @property
    def columns(self) -> list[Column]:
        """For a table of the `summary`. A second kind of rate takes the first count's room."""
        years, label = {"start": self.first, "end": self.last}, self._study.label
        study = self._study
        digits = {"count": 0} if "registered" in study.basis else {}
        spans = {"count": "Count", self.rate: label(self.rate_name.capitalize())}
        if self.crude_too:
            spans["crude"] = label(self._qualified(self._study.rate_name, "crude").capitalize())
        return [
            Column("name", self.kind.capitalize()),
            *(
                Column(f"{quantity}_{end}", f"{year}", study.interval, digits.get(quantity), span)
                for quantity, span in spans.items()
                for end, year in years.items()
                if end == "end" or quantity == self.rate or not self.crude_too
            ),
            *(Column(f"share_{x}", f"{years[x]}", digits=1, span="Share, %") for x in years),
            *(Column(x, x.upper(), "95% CI", digits=2) for x in ("eapc", "aapc")),
        ]

    def note(self, rows: pd.DataFrame) -> str:
        """For that table: what its shares and trends are of, and why any trend is missing."""
        study, no_eapc = self._study, rows["reason"].notna()
        fitted = f"The EAPC and AAPC are those of the {self.rate_name} over {study.period}"
        notes = {
            f"Shares are of the count for {self.whole}.": rows["share_end"].notna().any(),
            "Risks overlap, and must not be added up.": self._attributable,
            f"{fitted}, in % a year.": rows["eapc"].notna().any(),
        }
        lacks = np.where(no_eapc, np.where(rows["aapc"].isna(), "EAPC or AAPC", "EAPC"), "AAPC")
        reasons = rows["reason"].where(no_eapc, rows["aapc_reason"])
        groups = rows["name"].groupby([lacks, reasons], sort=False)
        for (what, why), names in sorted(groups, key=lambda group: len(group[1])):
            is_rest = reasons.notna().all() and len(names) > max(2, len(rows) / 2)
            which = f" for {'the others' if is_rest else listed(names)}" * (len(names) < len(rows))
            notes[f"There is no {what}{which}, because {why}."] = self.first < self.last
        return " ".join(note for note, applies in notes.items() if applies)

    @property
    def yearly(self) -> pd.DataFrame:
        """The rates, or else the counts, that make lines. Of many items, the 12 largest."""
        rows = self._shown[self._shown["quantity"].isin([self.rate, *["crude"] * self.crude_too])]
        rows = rows if len(rows) else self._shown[self._shown["quantity"] == "count"]
        rows = rows[rows.groupby(["measure", "quantity", "item"])["year"].transform("size") >= 3]
        if rows["item"].nunique() < 2:
            return rows[:0]
        return rows[rows["name"].isin(_largest(self._study, rows, _MOST_PANELS))]

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Bars, each with a `label`, `by` "year"; and in the last year by "place" and "age".

        `title` heads each set. They are of the six largest items, or of every age group.
        """
        ages = self._split("age")
        views = {
            "year": self._shown.assign(label=lambda x: x["year"]).sort_values(
                "year", kind="stable"
            ),
            "place": _in_several(self._in_view.dropna(subset="share")),
            "age": ages.assign(label=ages["age"].str.replace("-", "–")),
        }
        rows = pd.concat(
            part.assign(by=by, title=f"By {by}" + f", {self.last}" * (by != "year"))
            for by, part in views.items()
        )
        rows = self.measure.of(rows[rows["share"].notna() & rows["name"].isin(self._coloured)])
        return rows.assign(name=pd.Categorical(rows["name"], self._coloured))

    @property
    def by_place(self) -> pd.DataFrame:
        """The last year's rates, if two or more items each have them for two or more places."""
        rows = self._in_view[self._in_view["quantity"] == self.rate]
        rows = rows[rows.groupby("item")["location_id"].transform("nunique") > 1]
        order = _named(self._study, rows, self.dimension)["name"].unique()
        rows = rows.assign(name=pd.Categorical(rows["name"], order))
        return rows if len(order) > 1 else rows[:0]

    @cached_property
    def by_cause(self) -> pd.DataFrame:
        """Each risk's last count for two or more causes, and its `fraction` of theirs in %."""
        rows = self._split("cause")
        if rows.empty:
            return rows.assign(cause="", fraction=np.nan)
        rows = rows[rows.groupby("measure")["cause"].transform("nunique") > 1]
        listing = self._study.compared["cause"].items if "cause" in self._study.compared else []
        order = dict.fromkeys([self._study.subject.cause, *listing, *rows["cause"]])
        rows = rows.assign(cause=pd.Categorical(rows["cause"], list(filter(None, order))))
        return rows.assign(fraction=100 * rows["val"] / rows["total"].where(rows["total"] > 0))

    @cached_property
    def with_causes(self) -> pd.DataFrame:
        """The ten largest risks and causes in the last year, as a `percent` of the same total.

        They are for deaths and DALYs, or failing both for any measure that has such a total.
        """
        causes = self._study.comparison("cause", None, self.sex).dropna(subset="share")
        rows = pd.concat([self.place.of(causes) if self.place else causes[:0], self._shown])
        rows = rows[
            (rows["year"] == self.last) & (rows["total"] > 0) & (rows["item"] != _ALL_RISKS)
        ]
        of = rows.groupby("measure")
        alike = of["total"].transform("max") <= 1.005 * of["total"].transform("min")
        rows = rows[(alike & (of["dimension"].transform("nunique") == 2)).to_numpy()]
        usual = rows["measure"].isin(["deaths", "dalys"])
        rows = (rows[usual] if usual.any() else rows).reset_index(drop=True)
        kind, percent = rows["dimension"].str.title() + "s", 100 * rows["val"] / rows["total"]
        rank = percent.groupby([rows["measure"], kind]).rank(method="first", ascending=False)
        rows = rows.assign(kind=kind, percent=percent)
        rows = rows[rows["item"].isin(rows.loc[rank <= 10, "item"])]
        return rows.sort_values(["kind", "percent"], ascending=[True, False])

    @cached_property
    def _shown(self) -> pd.DataFrame:
        return self.rows[self.rows["sex"] == self.sex]

    @cached_property
    def _in_view(self) -> pd.DataFrame:
        return self.measure.of(self.elsewhere[self.elsewhere["year"] == self.last])

    @property
    def _attributable(self) -> bool:
        return self.dimension == "risk" and self._study.scale.adds_up

    def _split(self, split: str) -> pd.DataFrame:
        rows = self._study.comparison(self.dimension, None, self.sex, split)
        rows = rows[rows["year"] == self.last]
        rows = _named(self._study, self.place.of(rows) if self.place else rows, self.dimension)
        by_age = split == "age" and len(rows)
        return rows.sort_values("age_start", kind="stable") if by_age else rows

    def _qualified(self, name: str, quantity: str) -> str:
        """The name of the study's own rate, made that of this quantity."""
        kind = "crude " * (self._study.scale.adds_up or self._study.standardised)
        kind = "age-standardised " if quantity == "standardised" else kind
        kind = "age-specific " if self.dimension == "age" else kind
        bare = name.removeprefix("age-standardised ").removeprefix("crude ")
        attributable = self._attributable or bool(self._study.risk and self._study.scale.adds_up)
        return "attributable " * attributable + kind + bare


def comparisons(study: "Study") -> list[Comparison]:
    """A record for each dimension in `study.compared` and each focus, ready for print.

    If no focus has a dimension's items, the widest place that does is used.
    """
    found = []
    for dimension in study.compared:
        rows = study.comparison(dimension, sex="all").dropna(subset="val")
        if rows.empty:
            rows = each(outline(study.comparison(dimension, None, "all")), "location")[0][1]
        rows = _named(study, rows, dimension)
        if dimension == "location":
            found.append(_one(study, None, rows, rows, False))
        else:
            parts = enumerate(each(rows, "location"))
            found += [_one(study, place, part, rows, not later) for later, (place, part) in parts]
    return found


def _one(
    study: "Study", place: Name | None, rows: pd.DataFrame, every: pd.DataFrame, leads: bool
) -> Comparison:
    """Colours go by `every` place's rows, so that an item keeps its own."""
    dimension = rows["dimension"].iloc[0]
    sex = study.sex if study.sex in set(rows["sex"]) else rows["sex"].iloc[0]
    shown = rows[rows["sex"] == sex]
    first, last = int(shown["year"].min()), int(shown["year"].max())
    having = shown.groupby("quantity")["item"].nunique()
    rate = "standardised" if study.standardised and having.get("standardised", 0) > 1 else "crude"
    crude_too = bool(study.scale.adds_up and having.get("crude", 0) > having.get(rate, 0))
    others = _elsewhere(study, dimension, sex, [first, last]) if leads else outline(rows[:0])
    coloured = _largest(study, every[every["sex"] == sex], len(PALETTE))
    return Comparison(
        dimension, place, rows, others, sex, first, last, rate, crude_too, study, coloured
    )


def _elsewhere(study: "Study", dimension: str, sex: str, years: list[int]) -> pd.DataFrame:
    few = study.counts("places")["location_id"].nunique() <= _MOST_PLACES
    rows = study.comparison(dimension, [*_WIDE, "other", "area", *["places"] * few], sex)
    rows = shortlist(outline(_named(study, rows[rows["year"].isin(years)], dimension)), study)
    return (
        study.select(rows, _WIDE, "all") if rows["location_id"].nunique() > _MOST_PLACES else rows
    )


def _in_several(rows: pd.DataFrame) -> pd.DataFrame:
    return rows if rows["location_id"].nunique() > 1 else rows[:0]


def _named(study: "Study", rows: pd.DataFrame, dimension: str) -> pd.DataFrame:
    """In the order of the measures, and then of the items."""
    order = {item: place for place, item in enumerate(study.compared[dimension].items)}
    rows = rows.dropna(subset="val").sort_values("item", key=lambda x: x.map(order), kind="stable")
    # A count of zero has a rate even with no population. Such rates alone compare nothing.
    counted, zero = rows["quantity"] == "count", rows["val"] == 0
    rows = rows[counted] if (counted | zero).all() and not zero.all() else rows
    name = rows["item"].str.replace("-", "–") if dimension == "age" else rows["item"]
    return study.select(rows.assign(name=name), sex="all")


def _largest(study: "Study", rows: pd.DataFrame, most: int) -> list[str]:
    """So many of the items, in their own order. No age group is left out."""
    names = list(rows["name"].unique())
    if (rows["dimension"] == "age").all():
        return names
    lead = study.lead(rows)
    latest = lead[lead["year"] == lead["year"].max()]
    sizes = latest[latest["quantity"] == latest["quantity"].iloc[0]].groupby("name")["val"].sum()
    chosen = sizes.reindex(names).fillna(0).nlargest(most)
    return [name for name in names if name in chosen]
