"""Read a reference life table: a team's own, or the Human Mortality Database's text files."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.entries import entry_of
from gbdlib.files.sheets import Sheet, tidy
from gbdlib.files.tables import read_sheets
from gbdlib.files.unpacking import sha256_of
from gbdlib.readers import labels
from gbdlib.readers.own_tables import UNUSED, Layout
from gbdlib.readers.places import read_locations
from gbdlib.readers.sources import Reading, Source, rows_kept, stated_entries
from gbdlib.reference import ages

_FORM = Layout("age sex? year? location?", "ex").form()
_USUAL = {"mx", "qx", "ax", "lx", "nlx", "dx", "tx", "px", "openinterval"}
_SPACED = re.compile(rb"^ *Year +Age +mx ", re.MULTILINE)
_TITLE = re.compile(r"Life tables \((period|cohort) \d+x\d+\), (Females|Males|Total)")
_PERIOD = re.compile(r"(\d{4})(?:[.,]0+| ?[-–/] ?(\d{4}))?")
_SEXES = {"f": "female", "m": "male", "t": "both", "b": "both"}
_LONGEST, _OLDEST = 110, 150  # years left, at any age; and the age that they lead to


def read_life_tables(paths: Sequence[Path]) -> Reading:
    """Exact `age` and `ex`, with any of `sex`, `year` and `location_id`."""
    reading, parts = Reading(), list[pd.DataFrame]()
    for path in paths:
        for sheet in _sheets(path, reading):
            parts.append(_frame(sheet, reading.notes))
            if differ := sorted(set(parts[0]) ^ set(parts[-1])):
                raise InputError(f"{sheet.name}: only some life tables have {first_few(differ)}.")
    table = pd.concat(parts)
    if "year" in table:  # a single period is a standard for every year
        several = table["year"].nunique() > 1
        table = (
            table.explode("year").astype({"year": int}) if several else table.drop(columns="year")
        )
    reading.frame = table
    return reading


def _sheets(path: Path, reading: Reading) -> Iterator[Sheet]:
    with path.open("rb") as file:
        header = _SPACED.search(file.read(1024))
    if not header:
        yield from reading.sheets([path], _FORM)
        return
    content, entry = path.read_bytes(), entry_of(path)
    title, table = content[: header.start()], content[header.start() :]
    table = re.sub(rb"[ \t]+", b",", re.sub(rb"(?m)^ +| +(?=\r?$)", b"", table))
    table = b"\n" * title.count(b"\n") + table  # so that rows keep their numbers
    (sheet,) = read_sheets(path.name, lambda: io.BytesIO(table), _FORM.wanted(), entry)
    reading.notes += stated_entries([path])
    source = Source(Path(path), sha256_of(path), len(sheet.rows), None, "", False, entry.given())
    reading.sources.append(source)
    yield replace(sheet, remarks=(tidy(title.decode(errors="replace")),))


def _frame(sheet: Sheet, notes: list[str]) -> pd.DataFrame:
    if unused := [x for x in sheet.columns if not _FORM.uses(x) and x not in _USUAL]:
        notes.append(f"{sheet.name}{UNUSED}{first_few(unused)}.")
    if not sheet.first(*labels.HEADERS["sex"][0], *labels.HEADERS["sex"][1]):
        sheet = _with_sex(sheet)
    given = sheet.parse(lambda text: text != ".", "ex").expand(bool)
    sheet = rows_kept(sheet, given, "years with no life table", notes)
    columns = {"ex": cells.numbers(sheet, "ex")[0]}
    for name, parser, kind in (("age", _exact_age, float), ("sex", labels.sex, object)):
        if any(found := [sheet.first(*each) for each in labels.HEADERS[name]]):
            columns[name] = sheet.parse(parser, *found).expand(kind)
    sheet.refuse(
        (columns["ex"] > _LONGEST) | (columns["age"] + columns["ex"] > _OLDEST),
        f'"ex" is over {_LONGEST}, or leads past age {_OLDEST}. It must be the years left.',
    )
    if sheet.first("location_id", "location_name", "location"):
        columns["location_id"] = read_locations(sheet)[0].expand(np.int64)
    frame = pd.DataFrame(columns, [f"{sheet.name}, row {row}" for row in sheet.rows])
    if year := sheet.first("year", "year_id"):
        texts = sheet.coded(year).values
        if len(texts) > 1 or _PERIOD.fullmatch(texts[0]):  # or else a remark, such as "GBD 2019"
            codes, spans = sheet.parse(_years, year)
            frame["year"] = [spans[code] for code in codes]
    return frame


def _with_sex(sheet: Sheet) -> Sheet:
    """The Database says it only in the title, and in the file's name."""
    title = _TITLE.search(" ".join(sheet.remarks))
    named = re.search(r"([fmb])lt(per|coh)_\d+x\d+", sheet.name)
    if (title and title[1] == "cohort") or (named and named[2] == "coh"):
        raise InputError(f"{sheet.name}: these are cohort life tables. Use the period ones.")
    letter = title[2][0].lower() if title else named and named[1]
    sex = {"sex": Coded.constant(_SEXES[letter], len(sheet.rows))} if letter else {}
    return replace(sheet, columns=sheet.columns | sex)


def _exact_age(id_text: str, text: str) -> float:
    """A group's life expectancy is that at its start."""
    if re.fullmatch(r"\d{1,3}([.,]\d+)?", text):
        return float(text.replace(",", "."))
    label = labels.age(id_text, text)
    return 0 if label == ages.BIRTH else ages.parse(label).start


def _years(text: str) -> tuple[int, ...]:
    if not (match := _PERIOD.fullmatch(text)):
        raise ValueError(f'"{text}" is not a year, or a period such as 2015-2019.')
    first, last = sorted(map(int, (match[1], match[2] or match[1])))
    return tuple(range(first, last + 1))
