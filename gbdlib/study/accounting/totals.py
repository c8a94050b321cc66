"""Sum an account's draws over ages, sexes and places, and summarise them as a download's rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gbdlib.burden.draws import ratio, summary
from gbdlib.burden.frames import Draws, pack
from gbdlib.errors import InputError, first_few
from gbdlib.files.already_read import hand_back_memory
from gbdlib.readers.results import VALUES
from gbdlib.reference import ages, locations
from gbdlib.reference.ages import FIVE_YEAR_GROUPS, STANDARDISED, Ages, is_narrow
from gbdlib.reference.measures import PER
from gbdlib.reference.standards import Standard
from gbdlib.study.accounting import poisson
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.poisson import Chance

Series = tuple[str, str, str | None]  # measure, cause and risk
Totals = dict[tuple[str, str], np.ndarray]  # by metric and age label


@dataclass
class Summer:
    """Works on arrays of location × year × sex × age × draw. `ends` are the years compared, and
    `one_more` has draws of one more death for each of them."""

    cells: Cells
    members: Mapping[int, list[int]]
    standard: Standard
    whole: Ages
    ends: tuple[int, int]
    one_more: np.ndarray
    found: dict[tuple[str | None, ...], dict[str, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        parts = dict(zip(self.cells.names, np.eye(len(self.cells.names)), strict=True))
        for each, members in self.members.items():
            if each not in parts and all(member in parts for member in members):
                parts[each] = np.sum([parts[member] for member in members], axis=0)
        self.matrix = np.array(list(parts.values()))[len(self.cells.names) :]
        sexes = self.cells.sexes + ["both"] * (len(self.cells.sexes) == 2)
        index = pd.MultiIndex.from_product([parts, self.cells.years, sexes])
        self.labels = index.to_frame(False, ["location_id", "year", "sex"])
        names = {each: self.cells.names.get(each) or locations.known()[each].name for each in parts}
        self.labels.insert(1, "location", self.labels["location_id"].map(names))
        self.axes = {x: pd.Index(self.cells.people[x].unique()) for x in KEYS if x != "location"}
        self.people = self._widened(
            self.cells.people["val"].to_numpy().reshape(*self.cells.shape, 1)
        )
        if not self._covers(self.whole):
            have = first_few((group.label for group in self.cells.groups), 30)
            raise InputError(f"ages: {self.whole.label} cannot be made from the groups {have}.")
        bands = filter(self._covers, FIVE_YEAR_GROUPS)
        self.groups = list(dict.fromkeys([*self.cells.groups, *bands, self.whole]))
        self.standardising = self._standardising()

    def cube(self, rows: Draws) -> np.ndarray:
        return self._widened(self._placed(rows))

    def by_age(self, cube: np.ndarray) -> pd.DataFrame:
        groups = pd.DataFrame({"age": [group.label for group in self.cells.groups]})
        return pack(self.labels.merge(groups, how="cross"), cube.reshape(-1, cube.shape[-1]))

    def chance(self, rows: Draws) -> Chance:
        """From a column of steps and, if there is one, of variances."""
        step, *variance = (self._placed(replace(rows, values=x[:, None])) for x in rows.values.T)
        step = np.concatenate([step, *(step[x > 0].max(0, keepdims=True) for x in self.matrix)])
        both = [step.max(axis=2, keepdims=True)] * (len(self.cells.sexes) == 2)
        step = np.concatenate([step, *both], axis=2)
        return Chance(step, self._widened(variance[0]) if variance else None)

    def add(
        self,
        cube: np.ndarray,
        series: Series,
        of: Totals | None = None,
        chance: Chance | None = None,
    ) -> Totals:
        """Record the counts, rates and changes. `of` has the totals that this is a fraction of."""
        totals: Totals = {}
        steps: Totals = {}
        for group in self.groups:
            within = self._within(group)
            counts, people = (x[:, :, :, within].sum(3) for x in (cube, self.people))
            mine = chance and chance.summed(within, np.ones(1))
            numbers = self._summary(counts, mine)
            rates = {name: values / people[..., 0] * PER for name, values in numbers.items()}
            self.found[*series, "number", group.label] = numbers
            self.found[*series, "rate", group.label] = rates
            if group == self.whole:
                for kept, values in [(totals, counts), *([(steps, mine.step)] if mine else [])]:
                    kept["number", group.label] = values
                    kept["rate", group.label] = values / people * PER
        if self.standardising:
            within, (people, weights) = self._within(self.whole), self.standardising
            totals["rate", STANDARDISED] = np.average(
                cube[:, :, :, within] / people * PER, 3, weights
            )
            shares = weights[:, None] / weights.sum() / people * PER
            if mine := chance and chance.summed(within, shares):
                steps["rate", STANDARDISED] = mine.step
            self.found[*series, "rate", STANDARDISED] = self._summary(
                totals["rate", STANDARDISED], mine
            )
        for (metric, age), values in totals.items():
            if self.ends[0] < self.ends[1]:
                change = self._change(values, steps.get((metric, age)))
                self.found[*series, f"{metric}_change", age] = change
            if of and metric == "rate":
                self.found[*series, "percent", age] = ratio(values, of[metric, age])
        return totals

    def _summary(self, values: np.ndarray, chance: Chance | None) -> dict[str, np.ndarray]:
        return poisson.limits(values, chance, self.one_more[0]) if chance else summary(values)

    def _standardising(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each group's people and weight. Groups that the standard does not tell apart, such as
        <1 and 1-9 where it has <5 and 5-9, are pooled: each has an equal part of both."""
        start, people, weights = self.whole.start, list[np.ndarray](), list[float]()
        for group in filter(self.whole.holds, self.cells.groups):
            pooled = Ages(start, group.end)
            if is_narrow(pooled) and (weight := self.standard.weight(pooled)):
                parts = self.people[:, :, :, self._within(pooled)]
                count, start = parts.shape[3], group.end
                people += [parts.mean(axis=3)] * count
                weights += [weight / count] * count
        if start < self.whole.end or len(people) < 2:
            return None
        return np.stack(people, axis=3), np.array(weights)

    def _change(self, values: np.ndarray, step: np.ndarray | None) -> dict[str, np.ndarray]:
        first, last = map(self.cells.years.index, self.ends)
        above, below = values[:, [last]], values[:, [first]]
        if step is None:
            grown = ratio(above, below)
        else:
            more = step[:, [last]] * self.one_more[0], step[:, [first]] * self.one_more[1]
            grown = poisson.ratio_limits(above, below, *more)
        in_last = (np.arange(len(self.cells.years)) == last)[:, None]
        return {name: np.where(in_last, each - 1, np.nan) for name, each in grown.items()}

    def take_frame(self) -> pd.DataFrame:
        """All that was recorded, which is then forgotten: a register can give 20 million rows."""
        what = pd.DataFrame(list(self.found), columns=["measure", "cause", "risk", "metric", "age"])
        what = what.dropna(axis=1, how="all").astype("category")
        where = self.labels.astype({"location": "category", "sex": "category"})
        known = ~np.isnan([each["val"].ravel() for each in self.found.values()])
        values = {
            name: np.array([each.pop(name).ravel() for each in self.found.values()])[known]
            for name in VALUES
        }
        self.found.clear()
        hand_back_memory()
        series, place = (each.astype("int32") for each in np.nonzero(known))
        columns = {name: what[name].array[series] for name in what}
        columns |= {name: where[name].array[place] for name in where} | values
        is_level = ~what["metric"].str.endswith("_change").to_numpy(bool)[series]
        for name, year in zip(("year_start", "year_end"), self.ends, strict=True):
            columns[name] = pd.arrays.IntegerArray(np.full(len(series), year, "int16"), is_level)
        return pd.DataFrame(columns, copy=False)

    def draws(self, values: np.ndarray, every_year: bool, **labels: str) -> pd.DataFrame:
        """A total's draws in `every_year`, or else in the years compared."""
        wanted = self.labels["year"].isin(self.ends).to_numpy() | every_year
        rows = self.labels[wanted].assign(**labels)
        return pack(rows, values.reshape(len(wanted), -1)[wanted])

    def _placed(self, rows: Draws) -> np.ndarray:
        values = np.zeros((len(self.cells.people), rows.values.shape[1]))
        # Quicker than `cells.index`, which has already refused any row that has no cell.
        place = [axis.get_indexer(rows.labels[name]) for name, axis in self.axes.items()]
        values[np.ravel_multi_index(place, self.cells.shape)] = rows.values
        return values.reshape(*self.cells.shape, -1)

    def _widened(self, cube: np.ndarray) -> np.ndarray:
        cube = np.concatenate([cube, np.tensordot(self.matrix, cube, 1)])
        both = [cube.sum(axis=2, keepdims=True)] * (len(self.cells.sexes) == 2)
        return np.concatenate([cube, *both], axis=2)

    def _within(self, group: Ages) -> slice:
        inside = [index for index, each in enumerate(self.cells.groups) if group.holds(each)]
        return slice(inside[0], inside[-1] + 1)

    def _covers(self, group: Ages) -> bool:
        return not ages.cover(self.cells.groups, group)[1]


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Some rows of `Summer.take_frame`, with the plain labels that chapters get."""
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))
