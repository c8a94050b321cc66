"""What a reader needs of a table, and what to tell the owner of one that falls short."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.files.entries import PLACEHOLDER, entry_of
from gbdlib.files.headers import Wanted, column_name
from gbdlib.readers.labels import HEADERS, SYNONYMS, known_ids

_ESTIMATE = re.compile(r"val|(mean_)?value|(lower|upper)(_bound)?|draw_\d+|pop(male|female|total)")
SERIES = re.compile(r".+_(sex_.+_age|aged)_.+")  # as Our World in Data heads one
_LABELS = (*HEADERS, "location", "year")
# Only ever offered, for the user to confirm.
_LIKELY = {
    "val": r"mean|mean_val(ue)?|estimate|rate|count|pop",
    "location": r"(country|entity|region|state|province|area)(_name)?",
    "sex": r"gender",
    "year": r"time|period",
    "age": r"age_?(grp|cat|category|range)",
}


@dataclass(frozen=True)
class Form:
    """`lacks` names the columns that a header needs and does not have. `takes` are all that the
    reader uses, under gbdlib's names; None if it uses any."""

    is_header: Callable[[Sequence[str]], bool]
    lacks: Callable[[Collection[str]], list[str]]
    takes: Collection[str] | None

    def wanted(self) -> Wanted:
        return Wanted(self.is_header, _ESTIMATE, known_ids(), SYNONYMS)

    def uses(self, column: str) -> bool:
        """The headers of draws, years and series are too many to list."""
        wide = re.fullmatch(r"draw_\d+|x?(19|20)\d\d(_.*)?", column) or SERIES.fullmatch(column)
        return self.takes is None or bool(wide) or not absent([column], headers(self.takes))

    def check_entry(self, path: Path) -> None:
        """A misspelt name would be passed over, while the report said that it was read."""
        entry = entry_of(path)
        for name in (*entry.columns, *entry.constants):
            if not self.uses(column_name(name)):
                raise InputError(
                    f'{path.name}: its entry gives "{name}", which is no column that gbdlib reads '
                    f"here. {suggestion(name, self.takes or [])}"
                )


def headers(names: Iterable[str]) -> set[str]:
    return {header for name in names for header in SYNONYMS.get(name, [name])}


def absent(needed: Iterable[str], present: Collection[str]) -> list[str]:
    return [name for name in needed if headers([name]).isdisjoint(present)]


def falls_short(name: str, path: Path, cells: Sequence[str], form: Form) -> InputError:
    """`cells` are the header's, as the file spells them."""
    entry = entry_of(path)
    spare = [x for x in cells if column_name(x) not in map(column_name, entry.columns.values())]
    lacking = form.lacks(list(map(column_name, [*spare, *entry.columns, *entry.constants])))
    if not (lacking and cells):
        return InputError(f"{name}: found no header that gbdlib knows in its first rows.")
    pasted: dict[str, Any] = {"file": getattr(path, "written", "") or path.name, **entry.given()}
    for each in lacking:
        likely = (x for x in spare if re.fullmatch(_LIKELY.get(each, each), column_name(x)))
        guess = next(likely, None)
        part = "constants" if each in _LABELS and not guess else "columns"
        pasted.setdefault(part, {})[each] = guess or PLACEHOLDER
    *others, last = (f'"{each}"' for each in lacking)
    lines = yaml.safe_dump(
        pasted, allow_unicode=True, sort_keys=False, width=999, default_flow_style=None
    ).splitlines()
    return InputError(
        f"{name}: no {' or '.join(filter(None, [', '.join(others), last]))} column. "
        f"It has {first_few(cells, 20)}.\n"
        "Complete this entry, and put it in place of the path in the parameter file. `columns` "
        "gives the file's name for a column, and `constants` the value of one that it lacks.\n"
        + "\n".join(f"    {line}" for line in lines)
    )
