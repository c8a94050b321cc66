"""Smooth curves over age, sex and time, and their averages over groups of people."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from gbdlib.errors import InputError
from gbdlib.estimation.disease.cascade import Tree
from gbdlib.estimation.disease.flows import Compartments, Single
from gbdlib.estimation.people import People, world

_CONTRAST = {"male": 0.5, "female": -0.5, "both": 0.0}
# Cells times sets of coefficients that are worked on at once, to bound the memory.
_BATCH = 4000


class Surface:
    """Each curve is a weighted sum of the same features of age, sex, year and covariates.

    Features are scaled so that those of a block, such as age, share one prior SD. `covariates` has
    a row for each location id and year.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        wanted: pd.DataFrame,
        model: Single | Compartments,
        covariates: pd.DataFrame | None = None,
        parents: Mapping[int, int] | None = None,
    ) -> None:
        every = pd.concat([data, wanted])
        self.model, self.tree = model, Tree.of(every["location_id"], parents)
        self.by_sex = bool((every["sex"] != "both").any())
        cuts = np.append(every["start"], every["end"])
        if isinstance(model, Compartments) or model.onset > cuts.min():
            cuts = np.append(cuts, model.onset)
        if np.isinf(cuts).any():
            cuts = np.append(cuts[np.isfinite(cuts)], max(100, every["start"].max() + 5))
        self.edges = np.union1d(cuts, np.arange(np.ceil(cuts.min()), cuts.max()))
        age = (self.edges[1:] + self.edges[:-1]) / 2
        centre = (data["start"].min() + min(data["end"].max(), self.edges[-1])) / 2
        # Childhood is stretched, because rates change fastest there.
        bends = _matern(age + 8 * np.log1p(age), length=30, spacing=7)
        self.age = np.column_stack([(age - centre) / 12.5, bends])
        self.years = np.unique(every["year"])
        trend = (self.years - data["year"].mean()) / 10
        self.time = np.column_stack([trend, _matern(self.years, length=15, spacing=4) / 2])
        # A series is followed from year to year, by its departures from a straight line.
        knots = np.unique(data["year"][data["series"]])
        turns = linalg.null_space(np.vander(knots - knots[0], 2).T) if len(knots) > 2 else np.eye(0)
        self.turns = np.array([np.interp(self.years, knots, one) for one in turns @ turns.T])
        self.covariates = None
        if covariates is not None:
            self.covariates = (covariates - covariates.mean()) / covariates.std()
        blocks = self._blocks(every["location_id"].iloc[0], every["year"].iloc[0], "both")
        self.blocks = [name for name, block in blocks.items() for _ in block.T]

    def _blocks(self, place: int, year: float, sex: str) -> dict[str, np.ndarray]:
        when = np.searchsorted(self.years, year)
        one, time = np.ones((len(self.age), 1)), self.time[when]
        broad = np.column_stack([self.age[:, 0] / 4, self.age[:, 1:7] / 2])
        blocks = {
            "level": one,
            "age": self.age,
            "time": np.hstack([one * time, time[0] * broad[:, :4]]),
        }
        if self.by_sex:
            blocks["sex"] = _CONTRAST[sex] * np.hstack([one, broad, one * time[0] / 4])
        if len(self.turns):
            blocks["year"] = one * self.turns[:, when]
        if self.covariates is not None:
            blocks["covariate"] = one * self.covariates.loc[(place, year), :].to_numpy()
        return blocks

    def groups(self, rows: pd.DataFrame, people: People | None) -> "Groups":
        """`rows` has location_id, location, year, sex, start, end, measure and place."""
        cells: dict[tuple[int, float, str], int] = {}
        entries, known, abroad = [], {}, People(world())
        for index, row in enumerate(rows.to_dict("records")):
            steps = np.flatnonzero(
                (self.edges[:-1] >= row["start"]) & (self.edges[1:] <= row["end"])
            )
            sexes = ("male", "female") if row["sex"] == "both" and self.by_sex else (row["sex"],)
            among = abroad if people and people.lacks(row) else people
            for sex in sexes:
                key = (row["location_id"], row["year"], sex)
                if (*key, row["start"], row["end"]) not in known:
                    start, end = self.edges[steps], self.edges[steps + 1]
                    known[*key, row["start"], row["end"]] = (
                        among.between(row, sex, start, end, row["place"], self._top())
                        if among
                        else end - start
                    )
                size = known[*key, row["start"], row["end"]]
                entries.append(
                    np.broadcast_arrays(size, index, steps, cells.setdefault(key, len(cells)))
                )
        size, group, step, cell = (np.concatenate(each) for each in zip(*entries, strict=True))
        total = np.bincount(group, size)
        if not total.all():
            raise InputError(f"{rows['place'].iloc[total.argmin()]}: the population is 0.")
        weights = sparse.csr_array(
            (size / total[group], (group, step * len(cells) + cell)),
            shape=(len(rows), len(self.age) * len(cells)),
        )
        # Without covariates, locations share their features, which saves memory.
        first = int(self.covariates is None)
        distinct = {key[first:]: key for key in cells}
        features = {k: np.hstack([*self._blocks(*key).values()]) for k, key in distinct.items()}
        nodes = [(self.tree.node[key[0]], features[key[first:]]) for key in cells]
        return Groups(self, nodes, weights, rows["measure"].to_numpy())

    def _top(self) -> float:
        return max(100.0, self.edges[-1])


@dataclass(frozen=True)
class Groups:
    """Rows as weighted sums over the age steps of cells, each a node with its features."""

    surface: Surface
    cells: list[tuple[int, np.ndarray]]
    weights: sparse.csr_array
    measure: np.ndarray

    def where(self, rows: np.ndarray) -> "Groups":
        weights = self.weights[np.flatnonzero(rows)]
        columns = np.arange(weights.shape[1]).reshape(-1, len(self.cells))
        used = np.unique(weights.indices % len(self.cells))
        cells, weights = [self.cells[cell] for cell in used], weights[:, columns[:, used].ravel()]
        return replace(self, cells=cells, weights=weights, measure=self.measure[rows])

    def values(self, coefficients: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Rows by sets, from nodes by coefficients by sets, and each curve's prior `level`."""
        surface, sets = self.surface, coefficients.shape[2]
        result = np.empty((len(self.measure), sets))
        rows = {name: np.flatnonzero(self.measure == name) for name in set(self.measure)}
        weights = {name: self.weights[mine] for name, mine in rows.items()}
        batch = max(_BATCH // len(self.cells), 8)
        for first in range(0, sets, batch):
            part = coefficients[:, :, first : first + batch]
            part = part.reshape(len(part), len(level), -1, part.shape[2])
            curves = np.empty((len(level), len(surface.age), len(self.cells), part.shape[3]))
            for cell, (node, features) in enumerate(self.cells):
                curves[:, :, cell] = features @ part[node] + level[:, None, None]
            ratios = surface.model.ratios(curves, surface.edges, rows)
            for name, mine in rows.items():
                events, at_risk = ratios[name]
                mean = weights[name] @ events.reshape(-1, part.shape[3])
                if at_risk is not None:
                    mean /= weights[name] @ at_risk.reshape(-1, part.shape[3])
                result[mine, first : first + batch] = mean
        return result


def _matern(x: np.ndarray, length: float, spacing: float) -> np.ndarray:
    """The leading components of a Matérn 3/2 process of variance 1, one for each `spacing`."""
    distance = np.sqrt(3) * np.abs(x - x[:, None]) / length
    size, vectors = np.linalg.eigh((1 + distance) * np.exp(-distance))
    basis = (vectors * np.sqrt(np.maximum(size, 0)))[:, ::-1][:, : 3 + int(np.ptp(x) / spacing)]
    # A fixed sign keeps the draws of a seed the same on every platform.
    return basis * np.where(basis[0] < 0, -1, 1)
