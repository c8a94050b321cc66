"""Tell what a file among a user's downloads is, from its header and first rows."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from gbdlib.errors import InputError
from gbdlib.files import cells
from gbdlib.files.entries import Entry
from gbdlib.files.sheets import Sheet
from gbdlib.files.tables import read_sheets
from gbdlib.files.unpacking import NoTables, tables_in
from gbdlib.readers import labels, owid, population, results, sdi
from gbdlib.readers.forms import Form

Kind = Literal["results", "sdi", "population", "future_population"]


def kind_of(path: str | Path) -> Kind | None:
    """None for a codebook or anything else. A zip that cannot be read raises `InputError`."""
    path = Path(path)
    try:
        with tables_in(path) as (_, openers):
            for name, opener in openers.items():
                with opener() as stream:
                    stream.read(1 << 17)  # so that damage is not taken for a file of no kind
                with contextlib.suppress(InputError):
                    sheets = read_sheets(name, opener, _FORM.wanted(), Entry(), glance=True)
                    if kind := _kind(sheets[0]):
                        return kind
    except NoTables:
        return None
    except InputError:
        if path.suffix.lower() == ".zip" or not path.is_file():
            raise
    return None


def _is_header(names: Sequence[str]) -> bool:
    return any(reader.is_header(names) for reader in (results, population, sdi))


_FORM = Form(_is_header, results.lacks, None)


def _kind(sheet: Sheet) -> Kind | None:
    def has(label: str) -> bool:
        return any(sheet.first(*names) for names in labels.HEADERS[label])

    if owid.is_header(sheet.columns):
        return "results"
    if "popmale" in sheet.columns:
        return "future_population"
    if "covariate_name_short" in sheet.columns:
        return "sdi" if sdi.holds_sdi(sheet) else None
    estimated = has("sex") and has("age") and "val" in sheet.columns
    if not (estimated or has("measure") or has("cause") or "population" in sheet.columns):
        return "sdi" if sdi.is_header(list(sheet.columns)) and sdi.holds_sdi(sheet) else None
    if not (has("sex") and has("age")):
        return None
    cells.numbers(sheet, sheet.first("val", "value") or "population")
    columns = [sheet.first(*names) for names in labels.HEADERS["measure"]]
    measures = set(sheet.parse(labels.measure, *columns)[1]) if has("measure") else {"population"}
    forecast = sheet.first("scenario", "scenario_name")
    if measures == {"population"} and not has("cause"):
        return "future_population" if forecast else "population"
    return "results" if has("measure") and not forecast else None
