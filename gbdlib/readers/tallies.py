"""Several rows for one cell: tell parts, which add up, from totals and copies, which do not."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from gbdlib.errors import first_few
from gbdlib.files.columns import Coded
from gbdlib.files.sheets import Sheet
from gbdlib.readers.labels import words

TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totale|all|overall|tod[oa]s|tous|ensemble|insgesamt|national)"
    r"( (ages|causes|sexes|persons|deaths|pa[ií]s|general|country))?|both( sexes)?|persons"
    r"|ambos( sexos)?|总计|合计|全国"
)
# Rows that differ in one of these are other accounts of the same deaths.
_NOT_PARTS = re.compile(
    r".*(source|scenario|version|revision|release|round|model|method|estimate|variant|status"
    r"|draw|type|series|indicator|unit|risk|rei_).*|rei|id"
)
_BATCH = 1_000_000  # rows compared at once: ten million ids would take 2 GB


def cell_of(columns: Iterable[np.ndarray]) -> np.ndarray:
    """A number for each distinct row of these codes, in the order of first appearance."""
    key, size = np.zeros(1, np.int64), 1
    for codes in columns:
        count = int(codes.max(initial=0)) + 1
        if size * count >= 2**62:
            key = pd.factorize(key)[0]
            size = int(key.max()) + 1
        key, size = key * count + codes, size * count
    return pd.factorize(key)[0]


def cells_by(rows: pd.DataFrame, keys: Iterable[str]) -> np.ndarray:
    return cell_of(pd.factorize(rows[key], use_na_sentinel=False)[0] for key in keys)


def first_rows(cell: np.ndarray) -> np.ndarray:
    """Whether each row is the first of its cell, as `cell_of` numbers them."""
    return np.diff(np.maximum.accumulate(cell), prepend=-1) > 0


def codes_of(sheet: Sheet, name: str, rows: np.ndarray) -> np.ndarray:
    """Of these rows, those that are written alike share a code."""
    column = sheet.columns[name]
    if isinstance(column, Coded):
        return column.codes[rows]
    values = column[rows] if isinstance(column, np.ndarray) else column.take(rows).to_pandas()
    return pd.factorize(values, use_na_sentinel=False)[0]


def refuse_totals(
    sheet: Sheet, cell: np.ndarray, deaths: np.ndarray, others: Collection[str]
) -> None:
    """A column that is not read, such as the province, may have a value for the whole country."""
    half = np.bincount(cell, deaths) / 2
    for name in others:
        column = sheet.columns[name]
        if not isinstance(column, Coded) or len(column.values) < 2:
            continue
        sums = np.bincount(column.codes, deaths)
        for code, text in enumerate(column.values):
            total = bool(TOTAL.fullmatch(words(text)))
            # Of two values, each may well have half of the deaths.
            if not total and sums[2:].size and sums[code] == half.sum() > 0:
                mine = np.bincount(cell, deaths * (column.codes == code))
                total = bool(np.count_nonzero(half) > 2 and np.array_equal(mine, half))
            if total:
                header = sheet.header(name)
                sheet.refuse(
                    column.codes == code,
                    f'"{text}" under "{header}" is a total of other rows, so adding them up would '
                    "count deaths twice. Remove the totals, or read them alone, with an entry for "
                    f'the file that has `keep: {{{header}: "{text}"}}`.',
                )


def note_copies(sheet: Sheet, cell: np.ndarray, place_year: np.ndarray, notes: list[str]) -> None:
    """Some rows may be alike by chance, where a column has been removed. Not a whole year's."""
    copied, later = np.zeros((2, len(cell)), bool)
    batches = len(cell) // _BATCH + 1
    for batch in range(batches):
        rows = np.flatnonzero(cell % batches == batch)
        key = cell_of([cell[rows]])
        for name in sheet.columns:
            again = np.bincount(key)[key] > 1
            rows = rows[again]
            key = cell_of([key[again], codes_of(sheet, name, rows)])
        copied[rows], later[rows] = np.bincount(key)[key] > 1, ~first_rows(key)
    whole = (np.bincount(place_year, ~copied) == 0) & (np.bincount(place_year) > 4)
    sheet.refuse(
        whole[place_year],
        "every row of this location and year is in the file more than once. Remove the copies; "
        "or, if they are other deaths, add a column that tells them apart.",
    )
    if later.any():
        notes.append(
            f"{sheet.name}: rows that repeat an earlier one in every column, and were counted as "
            f"further deaths: {later.sum():,}, from row {sheet.rows[later][0]}."
        )


def parts_added(
    rows: pd.DataFrame, sheet: Sheet, used: Collection[str], notes: list[str]
) -> pd.DataFrame:
    """One row a cell, if the rows are plain counts and the file shows what the parts are: by a
    column such as the province, or by names that its entry makes one. Otherwise, as they were."""
    labels = rows.select_dtypes(exclude=float)
    if set(rows) - set(labels) != {"val"} or set(rows.get("metric", ["number"])) != {"number"}:
        return rows
    deaths = rows["val"].to_numpy()
    cell = cells_by(rows, labels)
    first = first_rows(cell)
    if first.all() or (deaths % 1 != 0).any() or (deaths < 0).any():
        return rows
    apart = {
        name: column.codes
        for name, column in sheet.columns.items()
        if isinstance(column, Coded)
        and (
            len(set(column.values)) < len(column.values)
            if name in used
            else 2 * len(column.values) <= len(rows) and not _NOT_PARTS.fullmatch(name)
        )
        and cell_of([cell, column.codes]).max() > cell.max()
    }
    if not first_rows(cell_of([cell, *apart.values()])).all():
        return rows
    refuse_totals(sheet, cell, deaths, [name for name in apart if name not in used])
    columns = first_few(map(sheet.header, apart))
    notes.append(f"{sheet.name}: the deaths of rows that differ only in {columns} were added up.")
    return rows[first].assign(val=np.bincount(cell, deaths))
