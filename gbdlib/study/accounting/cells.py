"""The locations, years, sexes and ages of an account, and the people in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, labels_of, pack, unpack
from gbdlib.errors import InputError
from gbdlib.methods.series import split
from gbdlib.reference import ages, locations
from gbdlib.reference.ages import BIRTH, LIFETIME, STANDARDISED, Ages
from gbdlib.reference.measures import SEXES
from gbdlib.study.derivation.layers import Grid, sum_ages

KEYS = ["location_id", "location", "year", "sex", "age"]
OR_ZERO = 'Add it; or, if the table leaves out its empty cells, set "accounting.absent_rows: zero".'


@dataclass(frozen=True)
class Cells:
    """`people` has a row for every combination, in the order of the four lists."""

    names: dict[int, str]
    years: list[int]
    sexes: list[str]
    groups: list[Ages]
    people: pd.DataFrame

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.names), len(self.years), len(self.sexes), len(self.groups)

    def index(self, rows: Draws) -> np.ndarray:
        return rows.matches(unpack(self.people, "population"), KEYS)

    def check_whole(self, rows: Draws, series: Sequence[str]) -> None:
        """An age and sex may be absent everywhere, as where a cause cannot occur; no less."""
        rows.once_each([*KEYS, *series])
        group, _ = split(rows.labels, [*series, "sex", "age"])
        short = np.bincount(group)[group] < len(self.names) * len(self.years)
        if short.any():
            mine = rows.labels[group == group[short.argmax()]]
            have = set(zip(mine["location_id"], mine["year"], strict=True))
            place, year = next((p, y) for p in self.names for y in self.years if (p, y) not in have)
            some = ((rows.labels["location_id"] == place) & (rows.labels["year"] == year)).any()
            remedy = OR_ZERO if some else "Nor is there any other, so it cannot be taken for zero."
            rows.refuse(short, f"there is no such row for {self.names[place]} in {year}. {remedy}")

    def spread(self, frame: pd.DataFrame, name: str) -> pd.DataFrame:
        """Repeat each row for the sexes and age groups that it holds, so that they share draws."""
        rows = unpack(frame, name)
        cells = pd.MultiIndex.from_product([self.sexes, self.groups]).to_list()
        wanted = np.full((len(frame), len(cells)), True)
        if "age" in frame:
            start, end = (edge[:, None] for edge in rows.spans())
            low, high = np.array([group for _, group in cells]).T
            wanted &= (start <= low) & (high <= end)
            cut = (start < high) & (low < end) & ~wanted
            rows.refuse(cut, "the ages do not match the groups of the deaths and prevalence.")
        if "sex" in frame:
            sex = frame["sex"].to_numpy(str)[:, None]
            wanted &= (sex == "both") | (sex == np.array([each for each, _ in cells]))
        rows.refuse(wanted.sum(axis=1) == 0, "the deaths and prevalence have no such age and sex.")
        row, cell = np.nonzero(wanted)
        sexes, labels = np.array([(sex, group.label) for sex, group in cells])[cell].T
        return pack(rows.labels.iloc[row].assign(sex=sexes, age=labels), rows.values[row])


def find_cells(frames: Sequence[pd.DataFrame], population: pd.DataFrame) -> Cells:
    """The data's own groups, with the population's for any ages that the data lacks."""
    labels = pd.concat([labels_of(frame)[KEYS].drop_duplicates() for frame in frames])
    rows = Draws.of_labels(labels)
    groups = _age_groups(rows)
    sexes = [sex for sex in SEXES if sex in set(labels["sex"])]
    rows.refuse((labels["sex"] == "both").to_numpy() & (len(sexes) > 1), _BOTH)
    names = dict(zip(labels["location_id"], labels["location"], strict=True))
    names = {each: names[each] for each in locations.in_order(names)}
    years = sorted(set(labels["year"]))
    population = population[
        population["location_id"].isin(names)
        & population["year"].isin(years)
        & ~population["age"].isin([BIRTH, STANDARDISED])
    ]
    grid = Grid(pd.Index(names), pd.Index(years))
    layers = grid.by_age(population)
    others = [g for g in layers if g != LIFETIME and not any(map(g.overlaps, groups))]
    sum_ages(layers, groups)
    grid.sum_members(layers, {})
    if sexes != ["both"]:  # a cause of one sex still has a rate for both
        sexes = [
            sex
            for sex in SEXES[1:]
            if sex in sexes
            or any(np.isfinite(x[:, SEXES.index(sex)]).any() for x in layers.values())
        ]
    span = Ages(min([*groups, *others]).start, max(group.end for group in [*groups, *others]))
    groups, holes = ages.cover([*groups, *others], span)
    if holes:
        raise InputError(f"population: there is no age group {holes[0].label}.")
    index = pd.MultiIndex.from_product([names, years, sexes, [group.label for group in groups]])
    people = index.to_frame(False, ["location_id", "year", "sex", "age"])
    people.insert(1, "location", people["location_id"].map(names))
    people["val"] = np.nan
    for group in filter(layers.__contains__, groups):
        mine = people["age"] == group.label
        people.loc[mine, "val"] = grid.gather(layers[group], people[mine])
    rows.matches(unpack(people.dropna(), "population"), KEYS)
    if not (people["val"] > 0).all():
        cell = people.loc[~(people["val"] > 0), KEYS[1:]].iloc[0]
        raise InputError(f"population: there is nobody for {', '.join(map(str, cell))}.")
    return Cells(names, years, sexes, groups, people)


_BOTH = "other rows are by sex, so this one would count people twice. Remove the totals."


def _age_groups(rows: Draws) -> list[Ages]:
    spans = pd.Series(list(map(Ages, *rows.spans())))
    groups: list[Ages] = []
    for group in spans.value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
        for other in filter(Ages(*group).overlaps, groups):
            problem = f"the ages do not match: other rows have the group {other.label}."
            rows.refuse(spans.map(tuple(group).__eq__).to_numpy(), problem)
        groups.append(Ages(*group))
    return groups
