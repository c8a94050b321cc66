"""Our World in Data's extracts of GBD, which have a column for each series."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.sheets import Column, Sheet
from gbdlib.readers.forms import SERIES
from gbdlib.reference import locations
from gbdlib.reference.measures import PER

_SEX_AGE = r" - Sex: (?P<sex>\w+) - Age: (?P<age>[^()]+?)"
_SUBJECT = r"(?P<cause>.+?)(?: attributed to (?P<risk>.+?))?"
_WHO = r"(?:, in| in,) (?P<sex>both sexes|males|females) aged (?P<age>[^()]+)"
_REST = rf"{_SUBJECT}(?: per (?P<per>100|100,000) people)?{_WHO}"
# How the site has named its series, and what each form leaves unsaid.
_NAMINGS = {
    rf"(?P<measure>.+?) - (?:Cause: )?(?P<cause>.+?)(?: - Risk: (?P<risk>.+))?{_SEX_AGE}"
    r" \((?P<metric>Number|Rate|Percent)\)(?: \(.*\))?": {},
    rf"(?P<cause>.+) \(share of population\){_SEX_AGE}": {"measure": "prevalence", "per": "100"},
    rf"Current number of cases of {_REST}": {"measure": "prevalence"},
    rf"Number of new cases of {_REST}": {"measure": "incidence"},
    rf"Share of total (?P<measure>deaths|DALYs) that are from {_REST}": {"metric": "percent"},
    rf"(?P<measure>Deaths|DALYs) (?:that are )?from {_REST}": {},
}
_LABELS = ("measure", "cause", "risk", "sex", "age", "metric")
_KEYS = ("entity", "code", "year")
_NAMES = {
    "World": "Global",
    "Micronesia (country)": "Micronesia (Federated States of)",
    "Democratic Republic of Congo": "Democratic Republic of the Congo",
    "East Timor": "Timor-Leste",
    "Timor": "Timor-Leste",
    **{
        f"{level} Income (WB)": f"World Bank {level} Income"
        for level in ("High", "Upper Middle", "Lower Middle", "Low")
    },
}


def is_header(names: Collection[str]) -> bool:
    named = any(map(SERIES.fullmatch, names))
    return named and "entity" in names and "year" in names


def series(header: str) -> dict[str, str] | None:
    """What a column holds.

    >>> series("Deaths - HIV/AIDS - Other - Sex: Both - Age: Under 5 (Rate)")["cause"]
    'HIV/AIDS - Other'
    """
    for pattern, unsaid in _NAMINGS.items():
        if match := re.fullmatch(pattern, header, re.IGNORECASE):
            said = match.groupdict()
            if re.search(r" per [\d,]+", f"{said['cause']} {said.get('risk')}"):
                return None  # a unit that is not GBD's
            found = {"metric": "rate" if (unsaid | said).get("per") else "number"} | unsaid
            found |= {name: text[0].upper() + text[1:] for name, text in said.items() if text}
            return {name: found.get(name, "") for name in (*_LABELS, "per")}
    return None


def with_locations(sheet: Sheet) -> Sheet:
    """A country is known by its ISO code, and any other entity by its name."""
    by_code = {iso3: str(each) for each, iso3 in locations.countries()["iso3"].items()}
    ids = sheet.parse(lambda code: by_code.get(code.upper(), ""), sheet.first("code"))
    names = sheet.parse(lambda name: _NAMES.get(name, name.removesuffix(" (WHO)")), "entity")
    columns = {name: each for name, each in sheet.columns.items() if name not in _KEYS[:2]}
    return replace(sheet, columns=columns | {"location_id": ids, "location": names})


def lengthened(sheet: Sheet, notes: list[str]) -> Sheet:
    """A row for each cell that is filled. The site's percents are out of 100, and IHME's of 1."""
    found = {name: each for name in sheet.columns if (each := series(sheet.header(name)))}
    shared = [name for name in ("location_id", "location", "year") if name in sheet.columns]
    unused = [f'"{sheet.header(name)}"' for name in sheet.columns if name not in (*found, *shared)]
    if not found:
        raise InputError(
            f"{sheet.name}: cannot tell the measure, cause, sex, age and metric of "
            f'{first_few(unused, 2)}. Give the file an entry with "columns" and "constants".'
        )
    if given := sheet.first(*_LABELS):
        raise InputError(f'{sheet.name}: its headers give the {given}. Name "val" under "columns".')
    if unused:
        notes.append(f"{sheet.name}: columns that were not used: {first_few(unused)}.")
    values = np.stack(cells.numbers(sheet, *found))
    values[[each["metric"].lower() == "percent" for each in found.values()]] /= 100
    # Its share of the population is IHME's rate, and not IHME's Percent.
    values[[each["per"] == "100" for each in found.values()]] *= PER / 100
    which, rows = np.nonzero(filled := ~np.isnan(values))
    if not len(rows):
        raise InputError(f"{sheet.name}: every value is blank.")
    if blank := filled.size - len(rows):
        notes.append(f"{sheet.name}: blank cells, which are left out: {blank:,}.")
    coded = {x: Coded(which, [each[x] for each in found.values()]) for x in _LABELS}
    coded |= {x: Coded(sheet.coded(x).codes[rows], sheet.coded(x).values) for x in shared}
    columns: dict[str, Column] = {name: each.where(slice(None)) for name, each in coded.items()}
    return replace(sheet, columns=columns | {"val": values[filled]}, rows=sheet.rows[rows])
