"""What the estimation steps leave behind for their chapter."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from gbdlib.errors import InputError, InputWarning
from gbdlib.reference import locations


@dataclass
class Modelling:
    """docs/estimation.md describes each frame in `results`. `notes` are the models' warnings.

    `parents` has the country of each province that GBD does not list.
    """

    results: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    parents: dict[int, int] = field(default_factory=dict)

    def add(self, name: str, rows: pd.DataFrame, **labels: object) -> None:
        rows = pd.concat(
            [pd.DataFrame(labels, rows.index), rows.drop(columns=list(labels), errors="ignore")],
            axis=1,
        )
        self.results[name] = pd.concat([self.results.get(name), rows], ignore_index=True)

    def add_validation(self, step: str, of: str, rows: pd.DataFrame, scale: str) -> None:
        model = f"{of}: " * bool(of) + rows["model"].astype(str).str.replace("_", " ")
        self.add("validation", rows.assign(model=model, scale=scale), step=step)

    def add_coverage(self, data: str, rows: pd.DataFrame) -> None:
        """How far a data set reaches, in the terms of GBD's appendices."""
        places = {self.parents.get(each, each) for each in rows["location_id"].unique()}
        reach = {"site_years": len(rows[["location_id", "year"]].drop_duplicates())}
        for column, level in {
            "countries": "country",
            "regions": "region",
            "super_regions": "super-region",
        }.items():
            reach[column] = len({locations.ancestor_name(each, level) for each in places} - {""})
        self.add("coverage", pd.DataFrame([reach]), data=data)

    @contextlib.contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Errors and warnings say which model they came from."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                yield
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        said = [str(each.message) for each in caught if each.category is InputWarning]
        self.notes += [f"{name}: {text}" for text in dict.fromkeys(said)]
