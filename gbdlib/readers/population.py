"""Read populations: IHME's estimates and forecasts, the UN's prospects, and WHO's."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.paths import find
from gbdlib.files.sheets import Column, Sheet
from gbdlib.readers import dimensions, results, who
from gbdlib.readers.forms import Form, absent
from gbdlib.readers.sources import rows_kept
from gbdlib.reference import locations

_NEEDED = ["location", "sex", "age", "year", "val"]
_UN = ["time", "agegrp", "popmale", "popfemale"]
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
    download, paths = results.Download(), list(paths)
    with dimensions.named(paths, _FORM):
        sheets = download.sheets(paths, _FORM)
        frame = results.collect(download, (_as_results(s, download.notes) for s in sheets)).frame
    if not ((frame["measure"] == "population") & (frame["metric"] == "number")).all():
        found = frame[["measure", "metric"]].drop_duplicates().astype(str).agg(" ".join, axis=1)
        names = ", ".join(source.path.name for source in download.sources[:3])
        raise InputError(f"{names}: expected population numbers only, found {', '.join(found)}.")
    download.frame = frame[["location_id", "location", "sex", "age", "year", "val"]]
    return download


def is_header(names: Sequence[str]) -> bool:
    own = ["val" if name == "population" else name for name in names]
    return not absent(["location", "val"], own) or set(_UN) <= set(names) or who.holds(names, "pop")


def _lacks(names: Collection[str]) -> list[str]:
    if who.holds(names, "pop"):
        return who.lacks(names, "pop")
    if "popmale" in names:
        return absent(_UN, names) or ["iso3_code"] * (
            "locid" not in names and "iso3_code" not in names
        )
    return absent(_NEEDED, [*names, *["val"] * ("population" in names)])


_FORM = Form(
    is_header,
    _lacks,
    [
        *_NEEDED,
        "population",
        "measure",
        "metric",
        "lower",
        "upper",
        *_UN,
        *_UN_SEXES,
        "iso3_code",
        "locid",
    ],
)


def _as_results(sheet: Sheet, notes: list[str]) -> Sheet:
    """Reshape into the Results Tool's columns, so that one reader checks them all."""
    for column, central in (("scenario_name", "reference"), ("variant", "medium")):
        if column in sheet.columns:
            codes, names = sheet.parse(str.lower, column)
            if central in names and len(set(names)) > 1:
                others = f"other scenarios than the {central} one"
                sheet = rows_kept(sheet, np.isin(names, central)[codes], others, notes)
    if "popmale" in sheet.columns:
        sheet = _from_un(sheet, notes)
    if who.holds(sheet.columns, "pop"):
        sheet = who.population(sheet, notes)
    columns = dict(sheet.columns)
    if not sheet.first("val", "value"):
        columns["val"] = columns.pop("population")
    elif absent(["measure"], columns) and results.counts_people(sheet):
        raise InputError(
            f"{sheet.name}: has both a population and a value, and either may be the people. "
            "Give the file an entry that says which, such as columns: {val: population}."
        )
    for label, value in (("measure", "population"), ("metric", "number")):
        if not sheet.first(label, f"{label}_name", f"{label}_id"):
            columns[label] = Coded.constant(value, len(sheet.rows))
    return replace(sheet, columns=columns)


def _from_un(sheet: Sheet, notes: list[str]) -> Sheet:
    """The UN counts in thousands, and its regions are not GBD's even where they share a name."""
    code = sheet.first("iso3_code", "locid")
    iso = locations.countries()["iso3" if code == "iso3_code" else "iso_number"]
    by_code = {str(value): str(each) for each, value in iso.items()}
    codes, found = sheet.parse(str.upper, code)
    ids = Coded(codes, [by_code.get(text, "") for text in found])
    wanted = ids.expand(bool)
    others = first_few(text or "regions" for text in found if text not in by_code)
    sheet = rows_kept(sheet, wanted, f"places that are not GBD countries ({others})", notes)
    sexes = [name for name in _UN_SEXES if name in sheet.columns]
    thousands = cells.numbers(sheet, *sexes)
    shared = {
        "location_id": ids.where(wanted),
        "age": sheet.coded("agegrp"),
        "year": sheet.coded("time"),
    }
    _refuse_percentages(sheet, thousands, shared["location_id"], shared["year"])
    people = np.concatenate(thousands) * 1000
    columns: dict[str, Column] = {
        name: Coded(np.tile(codes, len(sexes)), values) for name, (codes, values) in shared.items()
    }
    which = np.repeat(np.arange(len(sexes), dtype=np.int8), len(sheet.rows))
    columns |= {"sex": Coded(which, [_UN_SEXES[name] for name in sexes]), "val": people}
    return Sheet(sheet.name, columns, np.tile(sheet.rows, len(sexes)))


def _refuse_percentages(sheet: Sheet, columns: list[np.ndarray], ids: Coded, years: Coded) -> None:
    """The UN's file of percentages has the very same header. In it a place's ages add up to 100,
    and, where each sex is out of its own 100, the sexes do not add up to their total."""
    male, female, *total = columns
    both = total[0] if total else (male + female) / 2
    cell = ids.codes.astype(np.int64) * len(years.values) + years.codes
    sums = pd.Series(both).groupby(cell).sum().to_numpy()
    out_of_100 = len(sums) > 1 and np.allclose(sums, 100, atol=0.06, rtol=0)
    if out_of_100 or (total and np.nansum(male + female) > 1.5 * np.nansum(both)):
        raise InputError(
            f"{sheet.name}: holds percentages, and not thousands of people. Download the UN's "
            'file of the same name without "Percentage".'
        )
