"""Read populations: IHME's estimates and forecasts, and the UN's World Population Prospects."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.paths import find
from gbdlib.files.sheets import Column, Sheet
from gbdlib.readers import results
from gbdlib.reference import locations

_UN_SEXES = {"popmale": "male", "popfemale": "female", "poptotal": "both"}


def read_population(*paths: str | Path) -> pd.DataFrame:
    """Read populations into `location_id`, `location`, `sex`, `age`, `year` and `val` (people).

    Of several scenarios, IHME's reference or the UN's medium variant is kept, with a warning.
    """
    if not paths:
        raise InputError("read_population needs at least one file, folder or glob.")
    download = read_population_files(find(paths))
    download.warn()
    return download.frame


def read_population_files(paths: Iterable[Path]) -> results.Download:
    download = results.Download()
    expected = "IHME's columns (location, sex, age, year, val) or the UN's (Time, AgeGrp, PopMale)"
    sheets = download.sheets(paths, is_header, expected)
    frame = results.collect(download, (_as_results(s, download.notes) for s in sheets)).frame
    if not ((frame["measure"] == "population") & (frame["metric"] == "number")).all():
        found = frame[["measure", "metric"]].drop_duplicates().astype(str).agg(" ".join, axis=1)
        names = ", ".join(source.path.name for source in download.sources[:3])
        raise InputError(f"{names}: expected population numbers only, found {', '.join(found)}.")
    download.frame = frame[["location_id", "location", "sex", "age", "year", "val"]]
    return download


def is_header(names: Sequence[str]) -> bool:
    own = ["val" if name == "population" else name for name in names]
    return results.is_header(own) or {"time", "agegrp", "popmale", "popfemale"} <= set(names)


def _as_results(sheet: Sheet, notes: list[str]) -> Sheet:
    """Reshape into the Results Tool's columns, so that one reader checks them all."""
    for column, central in (("scenario_name", "reference"), ("variant", "medium")):
        if column in sheet.columns:
            codes, names = sheet.parse(str.lower, column)
            if central in names and len(set(names)) > 1:
                others = f"other scenarios than the {central} one"
                sheet = _keep(sheet, np.isin(names, central)[codes], others, notes)
    if "popmale" in sheet.columns:
        sheet = _from_un(sheet, notes)
    columns = dict(sheet.columns)
    if not sheet.first("val", "value"):
        columns["val"] = columns.pop("population")
    for label, value in (("measure", "population"), ("metric", "number")):
        if not sheet.first(label, f"{label}_name", f"{label}_id"):
            columns[label] = Coded.constant(value, len(sheet.rows))
    return replace(sheet, columns=columns)


def _from_un(sheet: Sheet, notes: list[str]) -> Sheet:
    """The UN counts in thousands, and its regions are not GBD's even where they share a name."""
    code = sheet.first("iso3_code", "locid")
    if code is None:
        raise InputError(f'{sheet.name}: a UN file needs its "ISO3_code" or "LocID" column.')
    iso = locations.countries()["iso3" if code == "iso3_code" else "iso_number"]
    by_code = {str(value): str(each) for each, value in iso.items()}
    codes, found = sheet.parse(str.upper, code)
    ids = Coded(codes, [by_code.get(text, "") for text in found])
    wanted = ids.expand(bool)
    others = first_few(text or "regions" for text in found if text not in by_code)
    sheet = _keep(sheet, wanted, f"places that are not GBD countries ({others})", notes)
    sexes = [name for name in _UN_SEXES if name in sheet.columns]
    people = np.concatenate(cells.numbers(sheet, *sexes)) * 1000
    shared = {
        "location_id": ids.where(wanted),
        "age": sheet.coded("agegrp"),
        "year": sheet.coded("time"),
    }
    columns: dict[str, Column] = {
        name: Coded(np.tile(codes, len(sexes)), values) for name, (codes, values) in shared.items()
    }
    which = np.repeat(np.arange(len(sexes), dtype=np.int8), len(sheet.rows))
    columns |= {"sex": Coded(which, [_UN_SEXES[name] for name in sexes]), "val": people}
    return Sheet(sheet.name, columns, np.tile(sheet.rows, len(sexes)))


def _keep(sheet: Sheet, wanted: np.ndarray, others: str, notes: list[str]) -> Sheet:
    if not wanted.any():
        raise InputError(f"{sheet.name}: holds only {others}.")
    if wanted.all():
        return sheet
    notes.append(f"{sheet.name}: {(~wanted).sum():,} rows for {others} are left out.")
    return sheet.where(wanted)
