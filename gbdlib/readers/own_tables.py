"""Read a team's own tables: deaths, weights, survey answers, and files of draws."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.identifiers import identifier
from gbdlib.files.paths import find
from gbdlib.files.sheets import Sheet
from gbdlib.readers import bounds, labels, tallies
from gbdlib.readers.forms import Form
from gbdlib.readers.labels import HEADERS
from gbdlib.readers.places import read_locations
from gbdlib.readers.sources import Reading
from gbdlib.reference import intervals
from gbdlib.reference.ages import UNKNOWN

UNUSED = ": columns that were not used: "
_DRAW = re.compile(r"draw_\d+")
_PARSERS: dict[str, Callable[[str, str], str]] = {
    "sex": labels.sex,
    "age": labels.age,
    "measure": labels.measure,
    "metric": labels.metric,
}
_IF_UNSTATED = ' Deaths that are called "unknown" are shared out.'
_HEADERS = HEADERS | {
    "location": (["location_id"], ["location_name", "location"]),
    "year": ([], ["year", "year_id"]),
}
_BOUNDS = {"lower": ("lower", "lower_bound"), "upper": ("upper", "upper_bound")}


@dataclass(frozen=True)
class Layout:
    """The columns of a table. A name that ends in "?" may be absent, or have blank cells.

    `value` gives the headers that an estimate may go by. It may come with `lower` and `upper`, or
    as draws. With `keep_others`, any other column is a label too; with `other_numbers`, a number.
    With `counts_deaths`, a sex or an age may be blank or not known, and is then "unknown"; and
    counts for the parts of a cell, such as its provinces, are added up.
    """

    labels: str
    numbers: str = ""
    value: tuple[str, ...] = ()
    keep_others: bool = False
    other_numbers: bool = False
    counts_deaths: bool = False

    def required(self) -> list[str]:
        return [name for name in f"{self.labels} {self.numbers}".split() if name[-1] != "?"]

    def is_header(self, names: Sequence[str]) -> bool:
        wanted = [_headers(name) for name in self.required()] + [[*self.value, "draw_0", "draw_1"]]
        found = [bool(set(each) & set(names)) for each in wanted[: None if self.value else -1]]
        return 2 * sum(found) > len(found)

    def lacks(self, names: Collection[str]) -> list[str]:
        valued = any(name in self.value or _DRAW.fullmatch(name) for name in names)
        lacking = [name for name in self.required() if set(_headers(name)).isdisjoint(names)]
        return lacking + list(self.value[: not valued])

    def form(self) -> Form:
        names = f"{self.labels} {self.numbers}".replace("?", "").split()
        takes = [*names, *self.value, *(_BOUNDS if self.value else ())]
        takes_any = self.keep_others or self.other_numbers
        return Form(self.is_header, self.lacks, None if takes_any else takes)


def read_draws(*paths: str | Path) -> pd.DataFrame:
    """Read files with the columns `draw_0`, `draw_1` and so on, as IHME writes them.

    Locations, years, sexes, ages, causes, measures and metrics, by id or name, become the labels
    that `read_results` gives. Other columns are kept as text. The index is the file and row.
    """
    if not paths:
        raise InputError("read_draws needs at least one file, folder or glob.")
    optional = " ".join(f"{name}?" for name in _HEADERS)
    reading = read_table(find(paths), Layout(optional, value=("draw_0",), keep_others=True))
    reading.warn()
    return reading.frame


def read_table(
    paths: Iterable[Path], layout: Layout, spellings: dict[str, str] | None = None
) -> Reading:
    """`spellings` is shared among a study's tables, so that letter case cannot split a name."""
    reading, spellings = Reading(), {} if spellings is None else spellings
    parts: list[tuple[str, pd.DataFrame]] = []
    for sheet in reading.sheets(paths, layout.form()):
        part, used = _frame(sheet, layout, spellings)
        if layout.counts_deaths:
            part = tallies.parts_added(part, sheet, used, reading.notes)
        if unused := [name for name in sheet.columns if name not in used]:
            reading.notes.append(f"{sheet.name}{UNUSED}{first_few(unused)}.")
        for name, earlier in parts[:1]:
            if differ := sorted(set(earlier) ^ set(part)):
                raise InputError(f"only one of {name} and {sheet.name} has {first_few(differ)}.")
        parts.append((sheet.name, part))
    reading.frame = pd.concat(part for _, part in parts)
    return reading


def _headers(name: str) -> list[str]:
    return [header for each in _HEADERS.get(name, ([], [name])) for header in each]


def _frame(
    sheet: Sheet, layout: Layout, spellings: dict[str, str]
) -> tuple[pd.DataFrame, set[str]]:
    """The table, and the sheet's columns that went into it."""
    numeric = {name.rstrip("?"): name.rstrip("?") for name in layout.numbers.split()}
    numeric = {name: header for name, header in numeric.items() if header in sheet.columns}
    numeric |= _value_headers(sheet, layout)
    names = [name.rstrip("?") for name in layout.labels.split()]
    used = {*numeric.values(), *(header for name in names for header in _headers(name))}
    if layout.other_numbers:
        numeric |= {name: name for name in sheet.columns if name not in used}
        used |= set(numeric)
    if layout.keep_others:
        names += [name for name in sheet.columns if name not in used]
    columns: dict[str, object] = {}
    for name in filter(lambda name: sheet.first(*_headers(name)), names):
        for label, column in read_label(sheet, name, layout, spellings).items():
            columns[label] = column.expand(np.int64 if label in ("location_id", "year") else object)
    numbers = dict(zip(numeric, cells.numbers(sheet, *numeric.values()), strict=True))
    for name, values in numbers.items():
        if _DRAW.fullmatch(name):
            fewer = "the row has fewer draws than the others"
            sheet.refuse(np.isnan(values), f'"{numeric[name]}" is blank: {fewer}.')
        elif name in layout.required() or layout.other_numbers or (layout.value and name == "val"):
            sheet.refuse(np.isnan(values), f'"{numeric[name]}" is blank.')
    if layout.value and "lower" in numbers:
        estimate = numbers["val"], numbers["lower"], numbers["upper"]
        bounds.check(sheet, *estimate[1:])
        wrong = intervals.outside(*estimate)
        sheet.refuse(wrong, bounds.describe(int(wrong.argmax()), *estimate))
    return pd.DataFrame(columns | numbers, row_names(sheet.name, sheet.rows)), used | set(names)


def row_names(file: str, rows: np.ndarray) -> pd.Index:
    return f"{file}, row " + pd.Index(pa.array(rows).cast(pa.string()).to_pandas())


def _value_headers(sheet: Sheet, layout: Layout) -> dict[str, str]:
    if not layout.value:
        return {}
    if draws := sorted(filter(_DRAW.fullmatch, sheet.columns), key=lambda name: int(name[5:])):
        return {f"draw_{index}": name for index, name in enumerate(draws)}
    given = {name: found for name, each in _BOUNDS.items() if (found := sheet.first(*each))}
    if len(given) == 1:
        raise InputError(f'{sheet.name}: has only one of the columns "lower" and "upper".')
    return {"val": str(sheet.first(*layout.value))} | given


def read_label(
    sheet: Sheet, name: str, layout: Layout, spellings: dict[str, str]
) -> dict[str, Coded]:
    if name == "location":
        coded, found = read_locations(sheet)
        named = {each: spellings.setdefault(text.casefold(), text) for each, text in found.items()}
        return {
            "location_id": coded,
            "location": Coded(coded.codes, [*map(named.get, coded.values)]),
        }
    id_column, column = (sheet.first(*each) for each in _HEADERS.get(name, ([], [name])))
    if name == "year":
        return {"year": cells.years(sheet, str(column))}
    parser = _PARSERS.get(name, partial(_text, name, spellings))

    def parse(id_text: str, text: str) -> str | None:
        if layout.counts_deaths and labels.is_unknown(name, id_text, text):
            return UNKNOWN
        if id_text.upper() in ("", "NA") and text.upper() in ("", "NA"):
            if name in layout.required():
                raise ValueError(f"the {name.replace('_', ' ')} is blank.")
            return None
        try:
            return parser(id_text, text)
        except ValueError as error:
            unstated = layout.counts_deaths and name in ("sex", "age")
            raise ValueError(f"{error}{_IF_UNSTATED * unstated}") from None

    return {name: sheet.parse(parse, id_column, column)}


def _text(name: str, spellings: dict[str, str], id_text: str, text: str) -> str:
    given = identifier(id_text)
    text = (
        labels.cause(given, text) if name in ("cause", "parent") else text
    ) or f"{name.title()} {given}"
    return spellings.setdefault(text.casefold().rstrip("."), text)
