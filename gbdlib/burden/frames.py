"""A frame of draws: label columns, then `draw_0`, `draw_1` and so on.

A frame with `val` and no interval stands for draws that are all the same. The methods take a
frame apart, work on its array, and put it together again.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.methods.series import numeric, require, split
from gbdlib.reference import ages

_DRAW = re.compile(r"draw_\d+")
_NOT_LABELS = ("val", "lower", "upper", "derived")
# Deaths match their population, and YLLs their YLDs, whatever these two say.
_NOT_KEYS = ("measure", "metric")


@dataclass(frozen=True)
class Draws:
    """`values` has a row for each row of `labels`. `name` is what an error calls the frame."""

    labels: pd.DataFrame
    values: np.ndarray
    name: str

    @classmethod
    def of_labels(cls, frame: pd.DataFrame, name: str = "data") -> "Draws":
        """For checks that need no values."""
        return cls(labels_of(frame), np.zeros((len(frame), 1)), name)

    def place(self, index: int) -> str:
        """The readers index a frame by file and row; any other frame has only its own index."""
        row = self.labels.index[index]
        cells = self.labels.iloc[index].drop("location_id", errors="ignore").dropna()
        where = row if isinstance(row, str) else f"{self.name}, row {row}"
        return f"{where} ({', '.join(map(str, cells))})" if len(cells) else where

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        """Raise for the first row in which anything is wrong."""
        rows = wrong.any(axis=1) if wrong.ndim > 1 else wrong
        if rows.any():
            raise InputError(f"{self.place(int(rows.argmax()))}: {problem}")

    def keys(self, *without: str) -> list[str]:
        return [name for name in self.labels if name not in (*_NOT_KEYS, *without)]

    def where(self, rows: np.ndarray) -> "Draws":
        return replace(self, labels=self.labels.iloc[rows], values=self.values[rows])

    def once_each(self, keys: Sequence[str]) -> None:
        repeated = pd.Series(split(self.labels, keys)[0]).duplicated().to_numpy()
        self.refuse(repeated, f"an earlier row has the same {', '.join(keys) or 'labels'}.")

    def positions(self, other: "Draws", on: Sequence[str] | None = None) -> np.ndarray:
        """The row of `other` that shares each row's labels, or -1."""
        keys = [key for key in self.keys() if key in other.labels] if on is None else list(on)
        require(self.labels, keys)
        require(other.labels, keys)
        other.once_each(keys)
        both = pd.concat([other.labels[keys], self.labels[keys]], ignore_index=True)
        codes = split(both, keys)[0][len(other.labels) :]
        return np.where(codes < len(other.labels), codes, -1)

    def matches(self, other: "Draws", on: Sequence[str] | None = None) -> np.ndarray:
        """As `positions`, where every row must find one."""
        rows = self.positions(other, on)
        if (rows < 0).any():
            absent = self.labels.iloc[int((rows < 0).argmax())]
            keys = [k for k in on or self.keys() if k in other.labels and k != "location_id"]
            new = [f'{k} "{absent[k]}"' for k in keys if absent[k] not in set(other.labels[k])]
            what = f"the {new[0]}" if new else f"this {', '.join(keys)}"
            self.refuse(rows < 0, f"there is no row for {what} in the {other.name}.")
        return rows

    def lookup(self, other: "Draws", on: Sequence[str] | None = None) -> np.ndarray:
        """The values of `other` for each row."""
        same_count(self, other)
        return other.values[self.matches(other, on)]

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each row's age group starts and ends."""
        require(self.labels, ["age"])
        codes, names = self.labels["age"].astype(str).factorize(use_na_sentinel=False)
        groups = []
        for code, name in enumerate(names):
            try:
                groups.append(ages.parse(str(name)))
            except ValueError as error:
                self.refuse(codes == code, str(error))
        start, end = np.reshape(groups, (-1, 2))[codes].T
        return start, end

    def summed(self, by: Sequence[str]) -> "Draws":
        codes, keys = split(self.labels, by)
        return Draws(keys, add_up(self.values, codes, len(keys)), self.name)


def draw_columns(frame: pd.DataFrame) -> list[str]:
    names = [name for name in frame.columns if _DRAW.fullmatch(str(name))]
    return sorted(names, key=lambda name: int(name[5:]))


def labels_of(frame: pd.DataFrame) -> pd.DataFrame:
    values = {*draw_columns(frame), *_NOT_LABELS}
    return frame[[name for name in frame.columns if name not in values]]


def unpack(frame: pd.DataFrame, name: str) -> Draws:
    if columns := draw_columns(frame):
        try:
            values = frame[columns].to_numpy(dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"the draws of the {name} must be numbers: {error}.") from None
    elif "lower" in frame and frame["lower"].notna().any():
        raise InputError(f"the {name} has intervals but no draws. Call make_draws on it first.")
    else:
        values = numeric(frame, "val")[:, None]
    draws = Draws(labels_of(frame), values, name)
    blank = "the value is blank." if not columns else "a draw is blank: it has fewer than the rest."
    draws.refuse(~np.isfinite(values), blank)
    return draws


def counts(frame: pd.DataFrame, name: str) -> Draws:
    """Numbers of people, events or years."""
    draws = unpack(frame, name)
    draws.refuse(draws.values < 0, "the value is negative.")
    if "metric" in frame:
        draws.refuse((frame["metric"] != "number").to_numpy(), "this needs numbers, not rates.")
    return draws


def proportions(frame: pd.DataFrame, name: str) -> Draws:
    draws = unpack(frame, name)
    draws.refuse((draws.values < 0) | (draws.values > 1), "the value must lie between 0 and 1.")
    return draws


def pack(labels: pd.DataFrame, values: np.ndarray, measure: str | None = None) -> pd.DataFrame:
    """The inverse of `unpack`. `measure` corrects that label, where there is one."""
    if measure and "measure" in labels:
        labels = labels.assign(measure=measure)
    names = [f"draw_{i}" for i in range(values.shape[1])] if values.shape[1] > 1 else ["val"]
    return pd.concat([labels, pd.DataFrame(values, labels.index, names, copy=False)], axis=1)


def same_count(*frames: Draws) -> int:
    """The number of draws that the frames share."""
    first, *rest = [each for each in frames if each.values.shape[1] > 1] or frames[:1]
    for other in rest:
        if other.values.shape[1] != first.values.shape[1]:
            raise InputError(
                f"{other.place(0)}: has {other.values.shape[1]:,} draws, but {first.place(0)} has "
                f"{first.values.shape[1]:,}. Give every input the same number."
            )
    return first.values.shape[1]


def add_up(values: np.ndarray, codes: np.ndarray, groups: int) -> np.ndarray:
    """The sum of each group's rows."""
    from scipy import sparse

    ones = (np.ones(len(codes)), (codes, np.arange(len(codes))))
    return sparse.csr_array(ones, shape=(groups, len(codes))) @ values
