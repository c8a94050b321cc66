"""Merge the rows that overlapping files repeat, and refuse those that disagree."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.errors import InputError

# A file saved again by Excel keeps ten digits, or nine decimals.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-9
_STEP = 1 << 16  # rows at a time, which keeps the temporary arrays small


class Disagreement(InputError):
    """`places` are the two rows, each as its sheet and number; `finding` is without the remedy."""

    finding = ""
    places: Sequence[str] = ()


def merge_duplicates(
    frame: pd.DataFrame, keys: Sequence[str], values: Sequence[str]
) -> pd.DataFrame:
    """One row for each key; a copy with intervals wins. The error names `source` and `row`."""
    kept = rows_to_keep(frame, keys, values)
    return frame if kept is None else frame[kept].reset_index(drop=True)


def rows_to_keep(
    frame: pd.DataFrame, keys: Sequence[str], values: Sequence[str]
) -> np.ndarray | None:
    """As `merge_duplicates`, but a mask. None if no row repeats."""
    ordered, size = _groups(frame, keys)
    if size <= 16 * len(frame):  # a download is nearly a full grid, and ticking it off is quick
        seen = np.zeros(size, bool)
        seen[ordered] = True
        if np.count_nonzero(seen) == len(frame):
            return None
        del seen
    ordered.sort()
    repeats = np.flatnonzero(ordered[1:] == ordered[:-1]) + 1
    if not len(repeats):
        return None
    columns = [frame[name].to_numpy(float) for name in values]
    blanks = np.sum([np.isnan(column) for column in columns], axis=0, dtype=np.int8)
    order = np.lexsort((blanks, _groups(frame, keys)[0]))
    kept, conflicts, first = np.ones(len(frame), bool), 0, None
    for step in np.split(repeats, range(_STEP, len(repeats), _STEP)):
        copies, leads = order[step], order[np.searchsorted(ordered, ordered[step])]
        kept[copies] = False
        differ = np.zeros(len(step), bool)
        for column in columns:
            close = np.isclose(column[copies], column[leads], rtol=_RELATIVE, atol=_ABSOLUTE)
            differ |= ~(close | np.isnan(column[copies]))
        if differ.any():
            conflicts += int(differ.sum())
            first = first or [leads[differ][0], copies[differ][0]]
    if first:
        raise _describe(frame.iloc[first], keys, values, conflicts)
    return kept


def _groups(frame: pd.DataFrame, keys: Sequence[str]) -> tuple[np.ndarray, int]:
    """A number for each row, the same for rows with the same keys; and a bound on them."""
    groups, size = np.zeros(len(frame), np.int64), 1
    for key in keys:
        codes, low, count = _codes(frame[key])
        if size * count >= 2**62:
            groups, distinct = pd.factorize(groups)
            size = len(distinct)
        groups *= count
        groups += codes
        groups -= low
        size *= count
    return groups, size


def _codes(column: pd.Series) -> tuple[np.ndarray, int, int]:
    """Whole numbers that stand for the cells, with the least of them and their span."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(column.array.codes, copy=False)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i" and len(column):
        low, high = int(column.min()), int(column.max())
        if high - low < 1000:
            return column.to_numpy(), low, high - low + 1
    codes, distinct = pd.factorize(column, size_hint=1000)
    return codes, -1, len(distinct) + 1


def _describe(
    pair: pd.DataFrame, keys: Sequence[str], values: Sequence[str], count: int
) -> Disagreement:
    cells = pair.iloc[0][["location" if key == "location_id" else key for key in keys]].dropna()
    lines = [f"Two rows disagree about {', '.join(map(str, cells))}:"]
    places = []
    for _, row in pair.iterrows():
        given = ", ".join(f"{name} {row[name]:.12g}" for name in values if pd.notna(row[name]))
        places.append(f"{row['source']}, row {row['row']}" if "row" in row else row["source"])
        lines.append(f"  {places[-1]}: {given}")
    rest = f" {count - 1:,} more rows disagree too." if count > 1 else ""
    finding = "\n".join(lines)
    error = Disagreement(
        f"{finding}\nKeep one of them; they may come from different GBD rounds.{rest}"
    )
    error.finding, error.places = finding, places
    return error
