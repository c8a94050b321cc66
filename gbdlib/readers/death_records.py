"""Read a death register: a row for each death, a tabulation, or WHO's mortality database."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.sheets import Sheet
from gbdlib.readers import death_counts, register_words, tallies, who
from gbdlib.readers.forms import Form, headers
from gbdlib.readers.own_tables import UNUSED, Layout, read_label, row_names
from gbdlib.readers.sources import Reading
from gbdlib.readers.subtotals import without_totals

_LAYOUT = Layout("location year sex age code", "val? deaths?", counts_deaths=True)
_FORM = Form(
    lambda names: who.holds(names, "deaths") or _LAYOUT.is_header(names),
    lambda names: (
        who.lacks(names, "deaths") if who.holds(names, "deaths") else _LAYOUT.lacks(names)
    ),
    [*_LAYOUT.required(), "val", "deaths", "age_unit"],
)


def read_records(paths: Iterable[Path], spellings: dict[str, str]) -> Reading:
    """The deaths, `val`, of each location, year, sex, age and code in each file.

    There may be millions, so the labels are categorical. The index names a cell's first row.
    """
    reading, parts = Reading(), []
    for sheet in reading.sheets(paths, _FORM):
        if who.holds(sheet.columns, "deaths"):
            sheet = who.deaths(sheet, reading.notes)
        parts.append((sheet.name, _tabulated(sheet, spellings, reading.notes)))
    if parts[1:]:
        _compare_files(parts, reading.notes)
    names = dict.fromkeys(["location", "sex", "age", "code"], "category")
    reading.frame = pd.concat(rows for _, rows in parts).astype(names)
    return reading


def _tabulated(sheet: Sheet, spellings: dict[str, str], notes: list[str]) -> pd.DataFrame:
    sheet = register_words.respelled(sheet)
    read: dict[str, Coded] = {}
    for name in _LAYOUT.required():
        read |= read_label(sheet, name, _LAYOUT, spellings)
    read = {name: _distinct(column) for name, column in read.items()}
    keys = [column.codes for column in read.values()]
    cell, count = tallies.cell_of(keys), death_counts.count_column(sheet)
    others = [x for x in sheet.columns if x != count and x not in headers(_LAYOUT.required())]
    if others:
        notes.append(f"{sheet.name}{UNUSED}{first_few(others)}.")
    deaths = _deaths(sheet, count, notes) if count else None
    if deaths is None:
        death_counts.refuse_tabulation(sheet, keys, others)
    counted = deaths is not None and (deaths != 1).any()
    if deaths is not None and counted:
        tallies.refuse_totals(sheet, cell, deaths, others)
    if counted or death_counts.has_ids(sheet, others):
        place_year = tallies.cell_of(read[name].codes for name in ("location_id", "year"))
        tallies.note_copies(sheet, cell, place_year, notes)
    first = tallies.first_rows(cell)
    columns = {
        name: np.array(values)[codes[first]]
        if name in ("location_id", "year")
        else pd.Categorical.from_codes(codes[first], values)
        for name, (codes, values) in read.items()
    }
    columns["val"] = np.bincount(cell, deaths).astype(float)
    rows = pd.DataFrame(columns, row_names(sheet.name, sheet.rows[first]), copy=False)
    return without_totals(rows, sheet.name, notes) if counted else rows


def _distinct(column: Coded) -> Coded:
    """Each value once, in an order that sorting the file would not change."""
    values, codes = np.unique(np.array(column.values), return_inverse=True)
    return Coded(codes.astype(column.codes.dtype)[column.codes], values.tolist())


def _deaths(sheet: Sheet, name: str, notes: list[str]) -> np.ndarray:
    (deaths,), header = cells.numbers(sheet, name), sheet.header(name)
    sheet.refuse(np.isnan(deaths), f'"{header}" is blank. Write 0 if there were no deaths.')
    sheet.refuse(deaths < 0, f'"{header}" is negative.')
    if name not in ("val", "deaths"):
        notes.append(f'{sheet.name}: the deaths were read from the column "{header}".')
    return deaths


def _compare_files(parts: list[tuple[str, pd.DataFrame]], notes: list[str]) -> None:
    """Two files may hold two provinces, or two halves of a year. Or one may be a copy."""
    seen: dict[tuple, dict[int, str]] = defaultdict(dict)
    for name, rows in parts:
        hashes = pd.util.hash_pandas_object(rows, index=False)
        for where, content in hashes.groupby([rows["location"], rows["year"]]).sum().items():
            if earlier := seen[where].get(content):
                raise InputError(
                    f"{earlier} and {name} have the very same deaths for {where[0]} in "
                    f"{where[1]}, which would be counted twice. Remove one."
                )
            seen[where][content] = name
    if shared := [f"{place} in {year}" for (place, year), files in seen.items() if len(files) > 1]:
        notes.append(f"Death records from more than one file were added up: {first_few(shared)}.")
