"""Make a sheet what its entry says it is, so that no reader needs to know of entries."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.files.columns import Coded
from gbdlib.files.entries import Entry
from gbdlib.files.headers import Wanted, column_name
from gbdlib.files.sheets import Sheet, tidy


def wanted_under(entry: Entry, wanted: Wanted) -> Wanted:
    """The same table, under the file's own names."""
    if not entry:
        return wanted
    sources = {column_name(ours): column_name(theirs) for ours, theirs in entry.columns.items()}
    constants = list(map(column_name, entry.constants))

    def is_header(names: Sequence[str]) -> bool:
        kept = [name for name in names if name not in sources.values()]
        if not sources and wanted.is_header(constants) and sum(map(bool, names)) < 2:
            return False  # a title
        named = set(sources.values()) <= set(names)
        return named and wanted.is_header([*sources, *kept, *constants])

    estimates = [re.escape(sources[ours]) for ours in filter(wanted.numeric.fullmatch, sources)]
    numeric = re.compile("|".join([wanted.numeric.pattern, *estimates]))
    return replace(wanted, is_header=is_header, numeric=numeric, spare={})


def adapted(sheet: Sheet, entry: Entry, wanted: Wanted) -> Sheet:
    if not entry:
        return sheet
    sheet = _renamed(sheet, entry, wanted)
    for name, kept in entry.keep.items():
        sheet = _kept(sheet, _column(sheet, name, "keep", entry, wanted), kept, entry, wanted)
    for name, codes in entry.values.items():
        sheet = _recoded(sheet, _column(sheet, name, "values", entry, wanted), codes, wanted)
    for name, value in entry.constants.items():
        if there := sheet.first(*wanted.headers_of(column_name(name))):
            raise InputError(
                f'{sheet.name}: "constants" gives {name}, but the file has the column '
                f'"{sheet.header(there)}". Use "values" to change it, or "keep" to choose rows.'
            )
        constant = {column_name(name): Coded.constant(value, len(sheet.rows))}
        sheet = replace(sheet, columns=sheet.columns | constant)
    return sheet


def _renamed(sheet: Sheet, entry: Entry, wanted: Wanted) -> Sheet:
    """A column that the entry names takes the place of any that a reader would have chosen."""
    sources = {column_name(ours): column_name(theirs) for ours, theirs in entry.columns.items()}
    for theirs in entry.columns.values():
        if column_name(theirs) not in sheet.columns:
            raise not_there(sheet.name, "columns", theirs, sheet.spelled)
    gone = {*sources.values(), *(each for ours in sources for each in wanted.headers_of(ours))}
    columns = {name: cells for name, cells in sheet.columns.items() if name not in gone}
    columns |= {ours: sheet.columns[theirs] for ours, theirs in sources.items()}
    headers = {**sheet.headers, **{column_name(ours): ours for ours in entry.columns}}
    return replace(sheet, columns=columns, headers=headers)


def not_there(file: str, part: str, column: str, present: Sequence[str]) -> InputError:
    return InputError(
        f'{file}: "{part}" names the column "{column}", which the file lacks. '
        f"It has {first_few(present, 30)}."
    )


def _column(sheet: Sheet, name: str, part: str, entry: Entry, wanted: Wanted) -> str:
    """It may go by gbdlib's name or by the file's."""
    plain = column_name(name)
    ours = [column_name(x) for x, theirs in entry.columns.items() if column_name(theirs) == plain]
    if found := sheet.first(plain, *ours, *wanted.headers_of(plain)):
        return found
    raise not_there(sheet.name, part, name, sheet.spelled)


def _code(text: str) -> str | Decimal:
    """A spreadsheet may save the code 1 as 1.0, or 01 as 1."""
    text = tidy(text)
    number = re.fullmatch(r"[-+]?\d+(\.\d*|,00?)?", text)
    return Decimal(text.replace(",", ".")) if number else text.casefold()


def meanings(texts: Sequence[str], codes: dict[str, str]) -> list[str | None]:
    """What each text stands for, or None. The very same spelling comes first.

    >>> meanings(["1.0", "F", "f", "x"], {"1": "male", "F": "female"})
    ['male', 'female', 'female', None]
    """
    exact = {tidy(code): value for code, value in codes.items()}
    alike = {_code(code): value for code, value in reversed(codes.items())}
    return [exact.get(text, alike.get(_code(text))) for text in texts]


def _kept(sheet: Sheet, name: str, kept: list[str], entry: Entry, wanted: Wanted) -> Sheet:
    """A row is kept by its code or by what `values` says that means."""
    codes, texts = sheet.coded(name)
    said = texts
    for key, mapping in entry.values.items():
        if _column(sheet, key, "values", entry, wanted) == name:
            said = [new or old for new, old in zip(meanings(texts, mapping), texts, strict=True)]
    chosen = np.zeros(len(texts), bool)
    for each in kept:
        found = np.array([meanings(x, {each: each}) for x in (texts, said)], object) == each
        if not found.any():
            raise InputError(
                f'{sheet.name}: "keep" names "{each}", which no row has under '
                f'"{sheet.header(name)}". {suggestion(each, texts)}'
            )
        chosen |= found.any(axis=0)
    return sheet.where(chosen[codes])


def _recoded(sheet: Sheet, name: str, mapping: dict[str, str], wanted: Wanted) -> Sheet:
    codes, texts = sheet.coded(name)
    found = meanings(texts, mapping)
    said = [old if new is None else new for new, old in zip(found, texts, strict=True)]
    columns = sheet.columns | {name: Coded(codes, said)}
    # A reader trusts an id over a name, so a row whose name is changed must lose its id.
    changed = np.array([each is not None for each in found])[codes]
    family = next((each for each in wanted.synonyms.values() if name in each), ())
    for other in (each for each in family if each != name and each in sheet.columns):
        old, values = sheet.coded(other)
        blanked = Coded(np.where(changed, len(values), old.astype(np.int32)), [*values, ""])
        columns[other] = blanked.where(slice(None))
    return replace(sheet, columns=columns)
