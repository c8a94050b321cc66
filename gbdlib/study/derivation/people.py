"""What the inputs say of the population, laid out once for all the causes and risks of a study."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from gbdlib.reference import ages
from gbdlib.study.derivation.layers import Grid, Layers

Pair = tuple[Layers, Layers]  # numbers and rates


@dataclass
class People:
    """`given` is any population that was supplied. `witness` has one measure's numbers and rates
    for some cause, which give the population where another cause is zero."""

    given: pd.DataFrame
    witness: pd.DataFrame
    _last: tuple[tuple, Layers, Pair] | None = field(default=None, repr=False)

    @cached_property
    def names(self) -> dict[int, str]:
        return names_in(self.given)

    def on(self, grid: Grid) -> tuple[Layers, Pair]:
        key = (*grid.locations, None, *grid.years)
        if not self._last or self._last[0] != key:
            witness = _within(self.witness, grid)
            numbers, rates = (witness[witness["metric"] == each] for each in ("number", "rate"))
            pair = grid.by_age(numbers), grid.by_age(rates)
            self._last = key, grid.by_age(_within(self.given, grid)), pair
        _, given, pair = self._last
        return {group: layer.copy() for group, layer in given.items()}, pair


def names_in(rows: pd.DataFrame) -> dict[int, str]:
    return dict(rows.drop_duplicates("location_id")[["location_id", "location"]].to_numpy())


def _within(rows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    wanted = rows["year"].isin(grid.years) & rows["location_id"].isin(grid.locations)
    return rows[wanted & ~rows["age"].isin([ages.BIRTH, ages.STANDARDISED])]
