"""Read the tables that a parameter file names, and give each the same number of draws."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gbdlib.burden.draws import make_draws
from gbdlib.burden.frames import Draws, draw_columns, labels_of, pack, same_count, unpack
from gbdlib.errors import InputError
from gbdlib.readers.own_tables import UNUSED, Layout, read_table
from gbdlib.readers.sources import Reading, Source
from gbdlib.reference.measures import PER
from gbdlib.study.modelling.record import Modelling
from gbdlib.study.parameter_file import ParameterFile

VALUE = ("val", "value", "mean")
WHERE = "location year sex age"
_DEFAULT_DRAWS = 1000
_NONE, _GIVEN = "Not given", "Draws, as given"
_METRICS = ("number", "rate", "proportion")
MOST_VALUES = 250_000_000  # 2 GB for each measure, and about six times that in all


@dataclass
class Files:
    """`uncertainty` says, for each key, where its draws came from. `parents` has each province's
    country. `records` has the registered deaths of each location and year, as they were read, and
    `coded` has them by cause.
    """

    file: ParameterFile
    sources: dict[str, list[Source]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    uncertainty: dict[str, str] = field(default_factory=dict)
    draws: int = _DEFAULT_DRAWS
    spellings: dict[str, str] = field(default_factory=dict)
    modelling: Modelling = field(default_factory=Modelling)
    parents: dict[int, int] = field(default_factory=dict)
    records: pd.DataFrame | None = None
    coded: pd.DataFrame | None = None

    @property
    def all_draws_were_given(self) -> bool:
        return self.all_draws_are(_GIVEN)

    def all_draws_are(self, kind: str) -> bool:
        return set(self.uncertainty.values()) - {_NONE} == {kind}

    def randomness(self, name: str) -> dict[str, Any]:
        """The draws and seed for one model, whose errors must not be those of the next."""
        return {"draws": self.draws, "seed": zlib.crc32(f"{self.file.values.seed} {name}".encode())}

    def check_size(self, rows: int) -> None:
        if rows * self.draws > MOST_VALUES:
            raise InputError(
                f"{rows:,} rows of {self.draws:,} draws are over the limit of {MOST_VALUES:,} "
                'values. Use fewer locations or years, or lower "accounting.draws".'
            )

    def read_all(self, section: str, layouts: dict[str, Layout]) -> dict[str, pd.DataFrame]:
        read = {name: self.read(f"{section}.{name}", layout) for name, layout in layouts.items()}
        return {name: frame for name, frame in read.items() if frame is not None}

    def read(self, key: str, layout: Layout) -> pd.DataFrame | None:
        """In a fixed order, so that sorting a file does not change the draws."""
        frame = self.read_with(key, lambda paths, spellings: read_table(paths, layout, spellings))
        if frame is None:
            return None
        frame = frame.dropna(axis=1, how="all")
        return frame.sort_values(list(labels_of(frame)) or "val", kind="stable")

    def read_with(
        self, key: str, reader: Callable[[list[Path], dict[str, str]], Reading]
    ) -> pd.DataFrame | None:
        if not (paths := self.file.files(key)):
            return None
        reading = reader(paths, self.spellings)
        self.sources[key] = reading.sources
        self.notes += reading.notes
        return reading.frame

    @contextmanager
    def naming_unused_columns(self) -> Iterator[None]:
        """Rows that seem to repeat may differ in a column that was passed over."""
        try:
            yield
        except InputError as error:
            for name, unused, columns in (note.partition(UNUSED) for note in self.notes):
                if unused and f"{name}, row" in str(error) and "an earlier row" in str(error):
                    raise InputError(
                        f"{error} These columns are not read: {columns} If one tells the rows "
                        'apart, add them up, or choose with "keep" in an entry for the file.'
                    ) from None
            raise

    def settle_draws(self, frames: list[pd.DataFrame], asked: int | None) -> None:
        given = [unpack(frame[:1], "") for frame in frames if draw_columns(frame)]
        self.draws = same_count(*given) if given else asked or _DEFAULT_DRAWS
        if asked and asked != self.draws:
            given[0].refuse(np.array([True]), f"has {self.draws:,} draws, but draws is {asked:,}.")

    def drawn(self, key: str, frame: pd.DataFrame, family: str) -> pd.DataFrame:
        if draw_columns(frame):
            self.uncertainty.setdefault(key, _GIVEN)
            return frame
        some = "lower" in frame and frame["lower"].notna().any()
        named = f"{family.replace('lognormal', 'log-normal').capitalize()} draws from the intervals"
        earlier = self.uncertainty.setdefault(key, _NONE)
        if some and earlier != named:
            self.uncertainty[key] = (
                named if earlier == _NONE else "Beta and gamma draws from the intervals"
            )
        if some and (zeros := ((frame["val"] == 0) & (frame["upper"] > 0)).sum()):
            self.notes.append(f"{key}: {zeros:,} values of 0 have an interval, which was not used.")
        return make_draws(frame, family, draws=self.draws, seed=self.file.values.seed)

    def counted(
        self, key: str, frame: pd.DataFrame, measure: str, people: pd.DataFrame
    ) -> pd.DataFrame:
        """Draws of the number of deaths or cases, whichever metric the file has them in."""
        labels = labels_of(frame)
        values = frame.drop(columns=labels.columns)
        rows = Draws(
            labels.drop(columns=["measure", "metric"], errors="ignore"), values.to_numpy(), key
        )
        if "measure" in frame:
            rows.refuse((frame["measure"] != measure).to_numpy(), f"the measure is not {measure}.")
        size = rows.lookup(unpack(people, "population"))
        metric = frame.get("metric", pd.Series("number", frame.index)).to_numpy(str)[:, None]
        scale = np.select([metric == m for m in _METRICS], [1 / size, 1 / PER, 1], np.nan)
        rows.refuse(np.isnan(scale), f"the metric must be one of {', '.join(_METRICS)}.")
        if measure == "prevalence" and "metric" not in frame and np.nanmax(rows.values) <= 1:
            raise InputError(
                f"{key}: no value is above 1, so these may be proportions and not cases. Add a "
                f"column metric, with one of {', '.join(_METRICS)}."
            )
        shares = pd.concat([rows.labels, values * scale], axis=1)
        if measure == "prevalence":
            rows.refuse(rows.values * scale > 1, "there are more cases than people.")
        drawn = unpack(self.drawn(key, shares, "beta" if measure == "prevalence" else "gamma"), key)
        return pack(drawn.labels, drawn.values * size)
