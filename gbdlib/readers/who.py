"""WHO's mortality database, whose files of deaths and of people have a column for each age group.

Source: WHO's documentation of the raw data files, December 2019.
"""

from collections.abc import Collection
from functools import cache
from itertools import pairwise

import numpy as np

from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.identifiers import BLANK, identifier
from gbdlib.files.sheets import Column, Sheet
from gbdlib.readers.sources import rows_kept
from gbdlib.readers.tallies import cell_of
from gbdlib.reference import locations
from gbdlib.reference.ages import ALL_AGES, UNKNOWN, Ages
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.reference.facts import read_facts

# Column 1 has all ages, columns 2 to 25 start at these ages, and 26 has the age unknown.
_STARTS = [*range(5), *range(5, 100, 5)]
# For each "Frmat", the ages at which a group starts. Its other columns are blank.
_FORMATS = [
    _STARTS,
    *(
        [*young, *range(5, last + 1, step)]
        for young, last, step in [
            (range(5), 85, 5),
            (range(2), 85, 5),
            (range(5), 75, 5),
            (range(2), 75, 5),
            (range(2), 70, 5),
            (range(2), 65, 5),
            (range(2), 75, 10),
            (range(2), 65, 10),
        ]
    ),
    [],
]
_AGES = sorted({Ages(*x).label for each in _FORMATS for x in pairwise([*each, np.inf])})
_SEXES = {1: "male", 2: "female", 9: UNKNOWN}
_DETAILED, _CONDENSED = ("103", "104", "10M"), "101"
_CHAPTERS = "1001 1026 1048 1051 1055 1058 1064 1072 1078 1084 1087 1095"  # List 101's subtotals


def holds(names: Collection[str], what: str) -> bool:
    """`what` is "deaths" or "pop"."""
    return {"frmat", f"{what}1", f"{what}2"} <= set(names)


def lacks(names: Collection[str], what: str) -> list[str]:
    needed = ["location" if "location" in names else "country", "year", "sex"]
    needed += ["list", "cause"] * (what == "deaths") + [f"{what}{n}" for n in range(1, 27)]
    return [name for name in needed if name not in names]


def deaths(sheet: Sheet, notes: list[str]) -> Sheet:
    """A row for each cause and age group with deaths. Infants' days of age are not read."""
    sheet, labels = _labels(sheet, notes)
    codes, causes = sheet.parse(_cause, "list", "cause")
    total, counts, formats = _counts(sheet, "deaths")
    ageless = "WHO has these deaths without their ages. Choose other years with `keep`."
    sheet.refuse((formats == len(_FORMATS) - 1) & (total > 0), ageless)
    wrong = np.abs(np.nansum(counts, axis=1) - total) > 0.5
    sheet.refuse(wrong, "the age groups do not add up to Deaths1, the deaths at all ages.")
    wanted = (counts > 0) & np.array([cause is not None for cause in causes])[codes, None]
    return _long(sheet, labels | {"code": Coded(codes, causes)}, counts, formats, wanted)


def population(sheet: Sheet, notes: list[str]) -> Sheet:
    sexed = sheet.parse(_sex, "sex").expand(str) != UNKNOWN
    sheet, labels = _labels(rows_kept(sheet, sexed, "people of unknown sex", notes), notes)
    total, counts, formats = _counts(sheet, "pop")
    aged, unknown = np.nansum(counts[:, :-1], axis=1), np.nan_to_num(counts[:, -1])
    if (shared := (unknown > 0) & (aged > 0)).any():
        counts[shared] *= 1 + (unknown[shared] / aged[shared])[:, None]
        notes.append(f"{sheet.name}: people of unknown age were shared out among the known ages.")
    if (wrong := (aged > 0) & (np.abs(aged + unknown - total) > 0.01 * total)).any():
        notes.append(
            f"{sheet.name}: in {wrong.sum():,} of the rows, from row {sheet.rows[wrong][0]}, the "
            "age groups differ from Pop1 by more than 1%. The age groups were used."
        )
    counts[:, -1] = np.where(aged > 0, np.nan, total)
    return _long(sheet, labels, counts, formats, ~np.isnan(counts), ALL_AGES)


def _labels(sheet: Sheet, notes: list[str]) -> tuple[Sheet, dict[str, Coded]]:
    """Rows for part of a country are left out beside the whole, and otherwise named as a part."""
    country = sheet.first("location", "country")
    marks = sheet.first("admin1"), sheet.first("subdiv")
    partial = sheet.parse(lambda *texts: not BLANK.issuperset(map(str.lower, texts)), *marks)
    place_year = cell_of(sheet.coded(name).codes for name in (country, "year"))
    part = partial.expand(bool)
    beside = part & (np.bincount(place_year, ~part) > 0)[place_year]
    sheet = rows_kept(sheet, ~beside, "parts of a country that is also there whole", notes)
    codes, places = sheet.parse(_place, country, *marks)
    ids, names = zip(*places, strict=True)
    return sheet, {
        "location_id": Coded(codes, ids),
        "location": Coded(codes, names),
        "year": sheet.coded("year"),
        "sex": sheet.parse(_sex, "sex"),
    }


@cache
def _countries() -> dict[str, int]:
    return {str(code): int(each) for code, each in read_facts("who_codes").to_numpy()}


def _place(country: str, *marks: str) -> tuple[str, str]:
    """The id, if GBD has one, and the name."""
    code = str(identifier(country)) if country[:1].isdigit() else ""
    known = _countries().get(code)
    name = locations.known()[known].name if known else f"WHO country {code}" if code else country
    if part := " ".join(x.removesuffix(".0") for x in marks if x.lower() not in BLANK):
        return "", f"{name}, part {part}"
    return str(known or ""), name


def _sex(text: str) -> str:
    return _SEXES.get(identifier(text) or 0, text) if text[:1].isdigit() else text


def _cause(listed: str, cause: str) -> str | None:
    """None for a subtotal."""
    listed = listed.upper().removesuffix(".0")
    if listed not in (*_DETAILED, _CONDENSED):
        raise ValueError(
            f'the causes of WHO\'s list "{listed}" are not ICD codes. gbdlib reads the lists '
            f"{', '.join(_DETAILED)} and {_CONDENSED}. Choose years that have one, with `keep`."
        )
    if listed == _CONDENSED and cause in _CHAPTERS.split():
        return None
    return ALL_CAUSES if cause in ("AAA", "1000") else cause


def _format(text: str) -> int:
    if not text[:1].isdigit() or (number := identifier(text) or 0) >= len(_FORMATS):
        raise ValueError(f'"{text}" is not one of WHO\'s age formats, 00 to 09.')
    return number


def _counts(sheet: Sheet, what: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's total, its other 25 columns, and its format."""
    formats = sheet.parse(_format, "frmat").expand(np.int8)
    total, *columns = cells.numbers(sheet, *(f"{what}{n}" for n in range(1, 27)))
    counts = np.column_stack(columns)
    unused = np.array([[start not in each for start in _STARTS] for each in _FORMATS])[formats]
    sheet.refuse(np.asarray((counts < 0).any(axis=1)), "a number is negative.")
    stray = (unused & (counts[:, :-1] > 0)).any(axis=1)
    sheet.refuse(stray, 'an age group has a number, though its "Frmat" has no such group.')
    counts[:, :-1][unused] = np.nan
    return total, counts, formats


def _long(
    sheet: Sheet,
    labels: dict[str, Coded],
    counts: np.ndarray,
    formats: np.ndarray,
    wanted: np.ndarray,
    last: str = UNKNOWN,
) -> Sheet:
    """A row for each wanted count. `last` is the age of the last column."""
    ages = np.full((len(_FORMATS), counts.shape[1]), len(_AGES))
    for index, starts in enumerate(_FORMATS):
        for start, end in pairwise([*starts, np.inf]):
            ages[index, _STARTS.index(int(start))] = _AGES.index(Ages(start, end).label)
    if not wanted.any():
        raise sheet.error(0, "neither this row nor any other has a number above 0.")
    row, column = np.nonzero(wanted)
    columns: dict[str, Column] = {name: each.where(row) for name, each in labels.items()}
    columns["age"] = Coded(ages[formats[row], column], [*_AGES, last]).where(slice(None))
    return Sheet(sheet.name, columns | {"val": counts[row, column]}, sheet.rows[row])
