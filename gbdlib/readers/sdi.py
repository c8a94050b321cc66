"""Read the Socio-demographic Index, long or wide, or compute it from its inputs."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.files import cells
from gbdlib.files.identifiers import BLANK
from gbdlib.files.paths import find
from gbdlib.files.sheets import Sheet
from gbdlib.readers import dimensions, labels, sdi_inputs
from gbdlib.readers.duplicates import merge_duplicates
from gbdlib.readers.forms import Form, absent
from gbdlib.readers.places import read_locations
from gbdlib.readers.sources import Reading
from gbdlib.reference.sdi_quintiles import QUINTILES
from gbdlib.reference.sdi_scales import INDICES, INPUTS

_VALUE = ("sdi", "mean_value", "sdi_value", "val", "value")
_YEAR_COLUMN = re.compile(r"x?((?:19|20)\d\d)(?:_0|_sdi_index_value)?")
_QUINTILE = ("quintile", "sdi_quintile", "sdi_group")
_LOCATION = {"location", "location_name", "location_id", "location_name_sdi"}


def read_sdi(path: str | Path) -> pd.DataFrame:
    """Read an SDI file into `location_id`, `location`, `year` and `sdi`.

    The file may be long (a row for each location and year) or wide (a column for each year), with
    ids, names or both. A long file may have `fertility`, `education` and `income` in place of
    `sdi`, which is then computed as `burden.sdi` does.
    """
    reading = read_sdi_files(find([path]))
    reading.warn()
    return reading.frame[["location_id", "location", "year", "sdi"]]


def read_sdi_files(paths: Iterable[Path]) -> Reading:
    """The frame also has `quintile`, where a file gives one; and the inputs and indices of an SDI
    that was computed."""
    reading, paths = Reading(), list(paths)
    parts = [_tidy(sheet, reading.notes) for sheet in reading.sheets(paths, _FORM)]
    frame = pd.concat(parts, ignore_index=True)
    inputs = [name for name in (*INPUTS, *INDICES) if name in frame]
    for part in (each for each in parts if inputs and "income" not in each):
        raise InputError(
            f"{part['source'].iloc[0]}: has SDI values, while another file has SDI's inputs. "
            "Values from two sources are not comparable: give only one kind."
        )
    if inputs:  # the authors' own, whatever round their folder is named for
        reading.sources = [replace(each, round=None) for each in reading.sources]
    if blank := frame["sdi"].isna().sum():
        what = "Rows that lack one of SDI's three inputs" if inputs else "Blank SDI values"
        reading.notes.append(f"{what}, which are left out: {blank:,}.")
    frame = frame.dropna(subset="sdi").reset_index(drop=True)
    if frame.empty:
        problem = "no row has all three inputs" if inputs else "every SDI value is blank"
        raise InputError(f"{reading.sources[0].path.name}: {problem}.")
    with dimensions.named(paths, _FORM):
        frame = merge_duplicates(frame, ["location_id", "year"], ["sdi", "quintile"])
    frame["quintile"] = frame["quintile"].map(dict(enumerate(QUINTILES, 1)))
    reading.frame = frame[["location_id", "location", "year", "sdi", "quintile", *inputs]]
    names = dict(zip(frame["location_id"].tolist(), frame["location"].tolist(), strict=True))
    reading.note_unknown_locations(names, "the SDI file")
    return reading


def is_header(names: Sequence[str]) -> bool:
    long = {"year", "year_id"} & set(names) and {*_VALUE, *INPUTS} & set(names)
    return bool(_LOCATION & set(names) and (long or any(map(_YEAR_COLUMN.fullmatch, names))))


def _lacks(names: Collection[str]) -> list[str]:
    if any(map(_YEAR_COLUMN.fullmatch, names)):
        return absent(["location"], names)
    value = ["sdi"] if set(INPUTS).isdisjoint(names) else sdi_inputs.lacking(names)
    return absent(["location", "year"], names) + value * set(_VALUE).isdisjoint(names)


_FORM = Form(is_header, _lacks, ["location", "year", *_VALUE, *_QUINTILE, *INPUTS])


def holds_sdi(sheet: Sheet) -> bool:
    """IHME's other covariates come in the same layout."""
    if "covariate_name_short" in sheet.columns:
        return set(sheet.parse(str.lower, "covariate_name_short").values) == {"sdi"}
    if not (_wide(sheet) or sheet.first(*_VALUE)):
        return not sdi_inputs.lacking(sheet.columns)
    columns = cells.numbers(sheet, *(_wide(sheet) or [sheet.first(*_VALUE) or ""]))
    return not any(((values < 0) | (values > 1)).any() for values in columns)


def _wide(sheet: Sheet) -> dict[str, int]:
    return {x: int(match[1]) for x in sorted(sheet.columns) if (match := _YEAR_COLUMN.fullmatch(x))}


def _quintiles(sheet: Sheet, notes: list[str]) -> np.ndarray:
    """From 1 for low; NaN where there is none. A file's own numbers could run either way."""
    codes, texts = sheet.coded(sheet.first(*_QUINTILE))
    known = {labels.words(name).removesuffix(" sdi"): n for n, name in enumerate(QUINTILES, 1)}
    found = [known.get(labels.words(text).removesuffix(" sdi"), np.nan) for text in texts]
    unknown = [
        x for x, n in zip(texts, found, strict=True) if np.isnan(n) and x.lower() not in BLANK
    ]
    if unknown:
        notes.append(
            f'{sheet.name}: its quintiles are not used, as "{unknown[0]}" '
            f'is not one of {", ".join(QUINTILES)}. An entry with "values" can say what it means.'
        )
    return np.full(len(codes), np.nan) if unknown else np.array(found, float)[codes]


def _tidy(sheet: Sheet, notes: list[str]) -> pd.DataFrame:
    wide = _wide(sheet)
    coded, names = read_locations(sheet, one_row_each=bool(wide))
    ids = coded.expand(np.int64)
    if wide:
        years = np.repeat(list(wide.values()), len(ids))
        values = {"sdi": np.concatenate(cells.numbers(sheet, *wide))}
    else:
        years = cells.years(sheet, sheet.first("year", "year_id") or "").expand(np.int64)
        column = sheet.first(*_VALUE)
        if column and not sdi_inputs.lacking(sheet.columns):
            notes.append(f'{sheet.name}: SDI is its column "{column}", and was not computed anew.')
        values = (
            {"sdi": cells.numbers(sheet, column)[0]}
            if column
            else sdi_inputs.computed(sheet, years)
        )
    sdi = values["sdi"]
    if (wrong := (sdi < 0) | (sdi > 1)).any():
        problem = f"an SDI of {sdi[wrong][0]:g} is not between 0 and 1."
        raise sheet.error(int(wrong.argmax()) % len(ids), problem)
    frame = pd.DataFrame({"location_id": np.resize(ids, len(sdi)), "year": years} | values)
    return frame.assign(
        location=frame["location_id"].map(names),
        quintile=np.resize(_quintiles(sheet, notes), len(sdi)),
        source=sheet.name,
        row=np.resize(sheet.rows, len(sdi)),
    )
