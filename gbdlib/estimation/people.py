"""The rows of a population or a pattern that belong to a row of data, by age."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError
from gbdlib.estimation.measurements import SEXES, measured, sexes_of
from gbdlib.methods.series import numeric
from gbdlib.reference.ages import LIFETIME, Ages, cover
from gbdlib.reference.standards import built_in


class ByAge:
    """Finds a table's finest age groups for given labels, in the nearest year that it has."""

    def __init__(self, rows: Draws, keys: Sequence[str]) -> None:
        self.name, self.keys = rows.name, [key for key in keys if key in rows.labels]
        groups = [Ages(*span) for span in zip(*rows.spans(), strict=True)]
        self.dated = "year" in rows.labels
        years = numeric(rows.labels, "year") if self.dated else np.zeros(len(groups))
        rows.refuse(np.isnan(years), "the year is blank.")
        columns = [sexes_of(rows), *(rows.labels[key] for key in self.keys)]
        self.table: dict[tuple, dict[float, dict[Ages, int]]] = {}
        for index, key in enumerate(zip(*columns, strict=True)):
            known = self.table.setdefault(key, {}).setdefault(years[index], {})
            if known.setdefault(groups[index], index) != index:
                raise InputError(
                    f"{rows.place(index)}: an earlier row is for the same people. Keep one row "
                    f"for each {', '.join([*self.keys, 'year', 'sex'])} and age."
                )

    def find(self, labels: Mapping[str, Any], sex: str, place: str) -> dict[Ages, int]:
        for key in self.keys:
            if key not in labels:
                if len({each[1 + self.keys.index(key)] for each in self.table}) > 1:
                    raise InputError(f"the {self.name} varies by {key}. Give the data that column.")
                labels = {**labels, key: next(iter(self.table))[1 + self.keys.index(key)]}
        years = self.table.get((sex, *(labels[key] for key in self.keys)))
        if not years:
            wanted = "".join(f', {key} "{labels[key]}"' for key in self.keys)
            raise InputError(f'{place}: the {self.name} has no rows for sex "{sex}"{wanted}.')
        year = labels.get("year", np.nan)
        if len(years) > 1 and (isinstance(year, str) or pd.isna(year)):
            raise InputError(f"{place}: the {self.name} varies by year. Give the year as a number.")
        nearest = min(years, key=lambda each: (abs(each - year), each) if len(years) > 1 else ())
        return {group: years[nearest][group] for group in cover(years[nearest], LIFETIME)[0]}

    def has(self, sex: str) -> bool:
        return any(key[0] == sex for key in self.table)


class People:
    """A population, taken to be spread evenly within each of its age groups."""

    def __init__(self, population: pd.DataFrame) -> None:
        read = measured(population, "population", False)
        self.val = read.val
        self.rows = ByAge(read.rows, ["location_id" if "location_id" in population else "location"])
        self.places = {key[1:] for key in self.rows.table}

    def lacks(self, labels: Mapping[str, Any]) -> bool:
        """A population with no locations serves for all."""
        keys = self.rows.keys
        return set(keys) <= set(labels) and tuple(labels[k] for k in keys) not in self.places

    def between(
        self,
        labels: Mapping[str, Any],
        sex: str,
        start: np.ndarray,
        end: np.ndarray,
        place: str,
        top: float = np.inf,
    ) -> np.ndarray:
        """People from each `start` to its `end`. An open group is cut only if it has a `top`."""
        if sex == "both" and not self.rows.has(sex):
            male, female = (self.between(labels, s, start, end, place, top) for s in SEXES[1:])
            return male + female
        groups = self.rows.find(labels, sex, place)
        first, last = np.minimum(np.array(list(groups), dtype=float).T, top)
        inside = (start[:, None] <= first) & (last <= end[:, None]) & (first < last)
        low, high = np.maximum(start[:, None], first), np.minimum(end[:, None], last)
        with np.errstate(divide="ignore", invalid="ignore"):
            shared = np.maximum(high - low, 0)
            part = np.where(inside, 1, np.where(shared > 0, shared / (last - first), 0))
        cut = ((shared > 0) & ~inside & np.isinf(last)).any(axis=1)
        lacking = cut | ~np.isclose(shared.sum(axis=1), end - start)
        if lacking.any():
            group = Ages(start[lacking][0], end[lacking][0])
            raise InputError(
                f"{place}: the population ({sex}) does not give ages {group.label}. Add them, or "
                "split its oldest group."
            )
        return part @ self.val[list(groups.values())]


def world() -> pd.DataFrame:
    """A study from outside the population needs only an age structure, and gets the standard's."""
    weights = built_in("gbd2021").weights
    rows = [(sex, group.label, val) for sex in SEXES[1:] for group, val in weights.items()]
    return pd.DataFrame(rows, columns=["sex", "age", "val"])
