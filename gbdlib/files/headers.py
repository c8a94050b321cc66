"""Find a table's header among the title rows, and give its columns plain names."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from gbdlib.errors import InputError
from gbdlib.files import limits
from gbdlib.files.sheets import tidy

HEADER_WITHIN = 30
# What R, readr and pandas call a column of row numbers when they save it again.
_ROW_NUMBERS = re.compile(r"x(_\d)?|\d|unnamed_0(_\d)?")


@dataclass(frozen=True)
class Wanted:
    """The table that a reader looks for.

    The columns that `numeric` matches hold measurements, and all others labels. `spare` gives, for
    a column of names, its column of ids and the ids that need no name. `synonyms` has the headers
    that a column goes by, with those of its ids last.
    """

    is_header: Callable[[Sequence[str]], bool]
    numeric: re.Pattern[str]
    spare: Mapping[str, tuple[str, set[str]]]
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def headers_of(self, name: str) -> Sequence[str]:
        return self.synonyms.get(name, [name])

    def accepts(self, row: Sequence[str]) -> bool:
        return self.is_header(list(map(column_name, row)))


@lru_cache(4096)
def column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", tidy(cell).lower()).strip("_")


def find_header(name: str, rows: Iterable[Sequence[str]], wanted: Wanted) -> int | None:
    for index, row in enumerate(islice(rows, HEADER_WITHIN)):
        place = f"{name}, row {index + 1}"
        limits.check(place, "columns", len(row), limits.COLUMNS, "Remove those not needed.")
        if wanted.accepts(row):
            return index
    return None


def column_names(name: str, header: Sequence[str]) -> list[str]:
    """One for each cell up to the last that is filled. Row numbers have a blank name."""
    names = list(map(column_name, header))
    if {"lx", "Lx"} <= set(cells := list(map(tidy, header))):  # as every life table has
        names[cells.index("Lx")] = "nlx"
    while not names[-1]:
        names.pop()
    for index, each in enumerate(names):
        if each and not _ROW_NUMBERS.fullmatch(each):
            break
        names[index] = ""
    for column, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f'{name}: the column "{column}" appears twice. Remove one.')
    return names
