"""A study as a chapter sees it: settings for the prose, and tidy frames for the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, suggestion
from gbdlib.methods.series import rescaled
from gbdlib.reference import locations
from gbdlib.reference.ages import ALL_AGES, BIRTH, parse
from gbdlib.reference.causes import mid_sentence
from gbdlib.reference.measures import BURDEN, EXPECTANCY, MEASURE_NAMES, SEXES, Scale
from gbdlib.reference.sdi_quintiles import Quintiles
from gbdlib.reference.standards import TITLES, Standard, built_in
from gbdlib.study.accounting.record import Accounts
from gbdlib.study.basis import MODELLED, NO_INTERVAL, UNCERTAINTY
from gbdlib.study.comparison.items import DIMENSIONS, Compared, Items
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.layers import Grid, Layers
from gbdlib.study.modelling.record import Modelling
from gbdlib.study.parameters import Parameters
from gbdlib.study.provenance import Provenance
from gbdlib.study.subjects import Subject

Levels = str | Sequence[str] | None
_SERIES = ["measure", "location_id", "location", "location_type", "sex"]


@dataclass(repr=False)
class Study:
    """Made by `load_study`. docs/chapters.md describes what a chapter may rely on.

    The methods that select rows share their arguments. `level` is "global", "sdi",
    "super-region", "region", "other", "country", "subnational", "focus", "area" (the places that
    `locations:` names) or "places" (those that the study compares), a list of these, or None for
    all. `sex` is "both", "male", "female" or "all", and defaults to the headline sex.

    Its `measures` share a `scale` and `years`. Those that differ in either are in the `further`
    studies. The methods for rates give the values of whatever the scale is.

    `basis` says what the numbers are, such as "modelled estimates" or "registered deaths". The
    `interval_name` is "uncertainty interval", "Poisson interval", or with neither just "interval".
    """

    params: Parameters
    cause: str
    cause_in_text: str
    risk: str | None
    subject: Subject
    measures: list[str]
    scale: Scale
    further: list["Study"]
    years: tuple[int, int]
    sex: str
    round: int | None
    standard: str
    standardised: bool
    simulated: bool
    basis: str
    interval_name: str
    quintiles: Quintiles
    provenance: Provenance
    accounts: Accounts | None
    estimation: Modelling | None
    _estimates: Estimates
    _changes: pd.DataFrame
    _weights: Standard
    _sub_causes: pd.DataFrame
    _causes: pd.DataFrame
    _risks: pd.DataFrame
    _indicators: pd.DataFrame | None
    _draws: pd.DataFrame | None
    _area: list[int]
    _future: tuple[Grid, Layers]
    _sdi: pd.DataFrame
    _covariates: pd.DataFrame
    _locations: list[int]
    _focus: list[int]
    _compared: list[int]
    _total: str
    compared: dict[str, Compared]
    _items: Items
    _against: pd.DataFrame
    place: str
    places: str
    within: str | None
    outlines: pd.DataFrame | None

    @property
    def period(self) -> str:
        """The first and last years, such as "1990–2021"."""
        return "–".join(map(str, dict.fromkeys(self.years))) if self.measures else ""

    @property
    def ages(self) -> str:
        """The ages that totals cover: "all ages", or for instance "ages 15–49"."""
        label = self._total
        if self.scale == EXPECTANCY:
            return "at birth" if label == BIRTH else f"at age {label}"
        return "all ages" if label == ALL_AGES else f"ages {label.replace('-', '–')}"

    @property
    def people(self) -> str:
        """For captions: "both sexes", or for instance "females, ages 15–49"."""
        sex = {"both": "both sexes", "male": "males", "female": "females"}[self.sex]
        return f"{sex}, {self.ages}" if self.ages.startswith("ages") else sex

    @property
    def modelled(self) -> bool:
        """Whether a model made any of the numbers, and so may have smoothed them."""
        return self.basis.endswith(MODELLED)

    @property
    def interval(self) -> str:
        """For a value or a header: "95% UI" or "95% Poisson interval"; "" if there are none."""
        short = {UNCERTAINTY: "95% UI", NO_INTERVAL: ""}
        return short.get(self.interval_name, f"95% {self.interval_name}")

    @property
    def crude(self) -> bool:
        """Whether what `rates` returns depends on the population's age structure."""
        return not (self.standardised or self.scale.life_table)

    @property
    def rate_name(self) -> str:
        """What `rates` returns."""
        return self._qualified(self.scale.noun)

    @property
    def unit(self) -> str:
        """What follows a value of `rates`, such as "per 100,000", "years" or "%"."""
        return f"per {self.params.per:,}" if self.scale.adds_up else self.scale.unit

    @property
    def rate_label(self) -> str:
        """For an axis or a header, such as "Age-standardised rate per 100,000"."""
        return self.label(self.rate_name.capitalize())

    def label(self, text: str) -> str:
        """The text with the unit: "Rate per 100,000", but "Share in %"."""
        return f"{text} {'in ' * (self.unit in ('%', 'years'))}{self.unit}".strip()

    def rate_of(self, rows: pd.DataFrame) -> str:
        """What the rows of one measure hold, such as "crude rate of deaths" or "HALE at birth"."""
        measure = next(iter(rows["measure"]), self.measures[0])
        name = mid_sentence(MEASURE_NAMES[measure])
        return f"{self.rate_name} of {name}" if measure in BURDEN else self._qualified(name)

    def _qualified(self, noun: str) -> str:
        if self.scale == EXPECTANCY:
            return f"{noun} {self.ages}"
        crude = "crude " * self.scale.adds_up
        return ("age-standardised " if self.standardised else crude) + noun

    @property
    def focus(self) -> dict[int, str]:
        """The names, by id, of the locations followed by year and age."""
        return {each: self._estimates.names[each] for each in self._focus}

    def counts(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """The count in each year."""
        return self._totals("count", level, sex)

    def crude_rates(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """The count over the population in each year."""
        return self._totals("crude", level, sex)

    def standardised_rates(
        self, level: Levels = None, sex: str | None = None, *, standard: str | None = None
    ) -> pd.DataFrame:
        """The age-standardised rate in each year.

        With another `standard`, such as "who", it is derived for the series that have every age.
        """
        if standard is None:
            return self._totals("standardised", level, sex)
        _one_of("standard", standard, list(TITLES))
        estimates = self._estimates.restandardised(built_in(standard))
        return self._totals("standardised", level, sex, estimates)

    def rates(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """Standardised rates, or crude ones for a download that gives too few. Never a mix."""
        return (self.standardised_rates if self.standardised else self.crude_rates)(level, sex)

    def by_age(
        self,
        metric: str,
        level: Levels = "focus",
        sex: str | None = None,
        years: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """The "number" or "rate" at each age, for the series that have every age."""
        _one_of("metric", metric, ("number", "rate"))
        metric = self.scale.metric if metric == "rate" else metric
        rows = self._estimates.by_age(
            self.measures, metric, self._ids(level), self._sexes(sex), years
        )
        return self._in_unit(_with_type(rows))

    def change(self, quantity: str, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """The "count", "crude" rate or "standardised" rate in the first and last year.

        The columns are `<quantity>_start`, `_end` and `_change` (in percent), each with `_lower`
        and `_upper`. A change has an interval only if a percent-change export gave one.
        """
        _one_of("quantity", quantity, ("count", "crude", "standardised"))
        metric, age = self._estimates.quantities[quantity]
        rows = self._totals(quantity, level, sex).set_index(_SERIES)
        start, end = (rows[rows["year"] == year] for year in self.years)
        own = (100 * (end["val"] / start["val"] - 1)).replace([np.inf, -np.inf], np.nan)
        given = self._changes[self._changes["metric"] == f"{metric}_change"]
        given = given[given["age"] == age]
        given = given[
            given["location_id"].isin(self._ids(level)) & given["sex"].isin(self._sexes(sex))
        ]
        change = 100 * _with_type(given).set_index(_SERIES)[["val", "lower", "upper"]]
        own = own[~own.index.isin(change.index) & (self.years[0] < self.years[1])]
        parts = {"start": start, "end": end, "change": pd.concat([change, own.to_frame()])}
        columns = {
            f"{quantity}_{name}" + ("" if column == "val" else f"_{column}"): part[column]
            for name, part in parts.items()
            for column in ("val", "lower", "upper", "derived")
            if column in part
        }
        return pd.concat(columns, axis=1).reset_index()

    def sub_causes(self, level: Levels = "focus", sex: str | None = None) -> pd.DataFrame:
        """Counts by age in the first and last year for the widest sub-causes in the data."""
        rows = self._sub_causes
        if rows.empty:
            return self.by_age("number", level, sex, self.years)[:0].assign(cause="")
        return self._within(rows, level, sex)

    def causes(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """Counts in the first and last year, by `cause` and its broad `group`.

        No cause holds another, but for the one that is marked as the `whole` of the rest. A study
        of shares has shares, in percent.
        """
        return self._within(self._causes, level, sex)

    def risks(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """Attributable counts and rates by `risk`, and the fraction as the metric "percent"."""
        return self._within(self._risks, level, sex)

    def comparison(
        self,
        dimension: str,
        level: Levels = "focus",
        sex: str | None = None,
        split: str | None = None,
    ) -> pd.DataFrame:
        """Each `item` of the `dimension` "cause", "risk", "location" or "age", in every year.

        `quantity` is "count", "crude" or "standardised". A count has the `total` that it is part
        of, which for a risk is its cause's, and if no items overlap its `share` of that in percent.
        `compared` says what the shares are of. Locations are their own items, whatever the `level`.

        `split="age"` gives the first and last year by age group, and `split="cause"` the risks'
        counts in those years by `cause`.
        """
        _one_of("dimension", dimension, DIMENSIONS)
        _one_of("split", split or "age", ("age", "cause"))
        where = self._ids(level), self._sexes(sex)
        rows = self._items.rows(dimension, split, self._estimates, self.measures, *where)
        return self._in_unit(_with_type(rows))

    def against(self, level: Levels = "focus", sex: str | None = None) -> pd.DataFrame:
        """The study's `own` rates, and those of the other `source`, where both have one.

        They are standardised if both can be, and otherwise crude, as `age` shows.
        """
        return self._within(self._against, level, sex)

    def indicators(self, level: Levels = None, sex: str | None = None) -> pd.DataFrame:
        """Summary indicators such as life expectancy, named in `measure`, in the study's years."""
        if self._indicators is None:
            return self.counts("focus")[:0]
        rows = self._indicators[self._indicators["year"].between(*self.years)]
        return self._within(rows, level, sex)

    def with_draws(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Totals or indicators with their draws, if the accounting made draws for them all."""
        if self._draws is None:
            return rows
        keys = ["measure", "location_id", "sex", "age", "metric", "year"]
        drawn = rows.merge(self._in_unit(self._draws).drop(columns="location"), on=keys)
        return drawn if len(drawn) == len(rows) else rows

    def future_population(self, level: Levels = "focus", sex: str | None = None) -> pd.DataFrame:
        """`population` by `location_id`, `sex`, `age` and `year`, after the study's last year."""
        grid, layers = self._future
        keys = [sorted(set(self._ids(level))), self._sexes(sex), grid.years]
        cells = pd.MultiIndex.from_product(keys, names=["location_id", "sex", "year"]).to_frame(
            False
        )
        parts = [
            cells.assign(age=group.label, population=grid.gather(layer, cells))
            for group, layer in layers.items()
        ]
        rows = pd.concat([cells[:0].assign(age="", population=0.0), *parts], ignore_index=True)
        return rows.dropna(subset="population").reset_index(drop=True)

    def with_population(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with the `population` at their age, and `total_population`; NaN if unknown."""
        total = pd.Series(self._total, rows.index)
        return rows.assign(
            population=self._estimates.population(rows, rows["age"]),
            total_population=self._estimates.population(rows, total),
        )

    def with_weights(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with their age group's `weight` in the standard population, not normalised."""
        weights = {age: self._weights.weight(parse(age)) for age in rows["age"].unique()}
        return rows.assign(weight=rows["age"].map(weights).astype(float))

    def with_sdi(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that have an SDI for their location and year, with it and `super_region`."""
        rows = rows.merge(self._sdi[["location_id", "year", "sdi"]], on=["location_id", "year"])
        above = {
            each: locations.ancestor_name(each, "super-region") for each in set(rows["location_id"])
        }
        return rows.assign(super_region=rows["location_id"].map(above))

    def with_covariates(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the places compared, once for each `covariate` that their place has.

        `covariate_value` is that of one `covariate_year` for all rows: the nearest to the study's
        last that has values for most of its places. The year is blank if the file gives none.
        """
        return self._covariates.merge(rows, on="location_id")

    def select(
        self, rows: pd.DataFrame, level: Levels = None, sex: str | None = None
    ) -> pd.DataFrame:
        """The rows of any result for these locations and this sex, in the order of the measures."""
        wanted = rows["sex"].isin(self._sexes(sex))
        if level is not None:
            wanted &= rows["location_id"].isin(self._ids(level))
        order = {measure: place for place, measure in enumerate(self.measures)}
        return rows[wanted].sort_values(
            "measure", key=lambda names: names.astype(str).map(order), kind="stable"
        )

    def lead(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of one measure, to stand for the rest: deaths, else DALYs, else the first."""
        present = list(rows["measure"].unique())
        return rows[
            rows["measure"].isin([x for x in ("deaths", "dalys", *present) if x in present][:1])
        ]

    def headline(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows for the headline sex; for a type of location without it, those for both."""
        mine = rows["sex"] == self.sex
        lacking = ~rows["location_type"].isin(rows.loc[mine, "location_type"])
        return rows[mine | (lacking & (rows["sex"] == "both"))]

    def _totals(
        self, quantity: str, level: Levels, sex: str | None, estimates: Estimates | None = None
    ) -> pd.DataFrame:
        metric, age = self._estimates.quantities[quantity]
        ids, sexes = self._ids(level), self._sexes(sex)
        rows = (estimates or self._estimates).totals(self.measures, metric, age, ids, sexes)
        return self._in_unit(_with_type(rows))

    def _in_unit(self, rows: pd.DataFrame) -> pd.DataFrame:
        if "metric" not in rows or not self.scale.adds_up:
            return rows
        columns = rows.filter(regex=r"^(val|lower|upper|draw_\d+)$")
        return rescaled(rows, self.params.per, columns, rows["metric"] == "rate")

    def _within(self, rows: pd.DataFrame, level: Levels, sex: str | None) -> pd.DataFrame:
        wanted = rows["location_id"].isin(self._ids(level)) & rows["sex"].isin(self._sexes(sex))
        return self._in_unit(_with_type(rows[wanted])).reset_index(drop=True)

    def _ids(self, level: Levels) -> list[int]:
        levels = [level] if isinstance(level, str) else level or [*locations.LEVELS, "focus"]
        for each in levels:
            _one_of("level", each, (*locations.LEVELS, "focus", "area", "places"))
        ids = [each for each in self._locations if locations.level(each) in levels]
        ids += self._compared * ("places" in levels)
        return ids + self._focus * ("focus" in levels) + self._area * ("area" in levels)

    def _sexes(self, sex: str | None) -> list[str]:
        _one_of("sex", sex or self.sex, (*SEXES, "all"))
        return list(SEXES) if sex == "all" else [sex or self.sex]


def _one_of(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f'"{value}" is not a {name}. {suggestion(value, choices)}')


def _with_type(rows: pd.DataFrame) -> pd.DataFrame:
    codes, ids = rows["location_id"].factorize()
    types = pd.array([locations.level(each) for each in ids], "str")
    rows = rows.copy()
    rows.insert(3, "location_type", types.take(codes))
    return rows
