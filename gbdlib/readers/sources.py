"""What a reader learned about its files: their hashes, round, citation and oddities."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.files.entries import entry_of
from gbdlib.files.sheets import Sheet
from gbdlib.files.tables import NoHeader, read_sheets
from gbdlib.files.unpacking import Opener, sha256_of, tables_in
from gbdlib.readers.forms import Form, falls_short
from gbdlib.reference import locations
from gbdlib.reference.rounds import citation_in, round_in

SIMULATED = "Simulated by gbdlib"
# Where the tool ends a part, and where it ends a whole search.
ROW_LIMITS = (500_000, 100_000)
_PART = re.compile(
    r"(IHME-GBD_\d{4}_DATA-[0-9a-z]+)-(\d{1,4})(?: ?\(\d+\))?(?:\.(?:zip|csv|xlsx|gz))+$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    path: Path
    sha256: str
    rows: int
    round: int | None
    citation: str
    simulated: bool
    entry: dict[str, Any] = field(default_factory=dict)


@dataclass
class Reading:
    """A tidy frame with the record of where it came from."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def sheets(self, paths: Iterable[Path], form: Form) -> Iterator[Sheet]:
        """The sheets of each file in turn, recording the file on the way."""
        paths, sizes = list(paths), dict[str, int]()
        if not paths:
            raise InputError("there is no file to read.")
        self.notes += stated_entries(paths)
        for path in paths:
            rows, remarks, entry = dict[str, int](), list[str](), entry_of(path)
            with tables_in(path) as (citation, openers):
                sha256 = sha256_of(path)
                for name, opener in openers.items():
                    sheets = _tables(name, opener, path, form)
                    rows[name] = sum(len(sheet.rows) for sheet in sheets)
                    remarks += [remark for sheet in sheets for remark in sheet.remarks]
                    self.notes += [doubt for sheet in sheets for doubt in sheet.doubts]
                    while sheets:
                        yield sheets.pop(0)
            # A user who renames a part, to use it alone, cannot rename the table inside it.
            sizes |= rows if len(rows) > 1 else {path.name: sum(rows.values())}
            if others := [f'"{_cut(text)}"' for text in remarks if not citation_in(text)]:
                self.notes.append(
                    f"{path.name}: lines passed over as not data: {first_few(others, 3)}."
                )
            texts, simulated = [citation, *remarks], citation.startswith(SIMULATED)
            gbd_round = round_in([*texts, *rows, path.parent.name])
            citation = next(filter(None, map(citation_in, texts)), "")
            count = sum(rows.values())
            self.sources.append(
                Source(Path(path), sha256, count, gbd_round, citation, simulated, entry.given())
            )
        self.notes += _check_parts(sizes)

    def note_unknown_locations(self, names: dict[int, str], what: str) -> None:
        unknown = [name for each, name in names.items() if each not in locations.known()]
        if unknown:
            self.notes.append(
                f"Locations in {what} that gbdlib cannot place in GBD's hierarchy, and so "
                f"leaves out of every sum and ranking of countries: {first_few(unknown)}."
            )

    def warn(self) -> None:
        """Outside a report, which prints them, the notes become warnings."""
        for note in self.notes:
            warnings.warn(note, InputWarning, stacklevel=3)


def stated_entries(paths: Iterable[Path]) -> list[str]:
    """A note for each entry, however many files it names."""
    files: dict[str, list[Path]] = defaultdict(list)
    for path in filter(entry_of, paths):
        files[repr(entry_of(path))].append(path)
    return [entry_of(each[0]).stated([path.name for path in each]) for each in files.values()]


def rows_kept(sheet: Sheet, wanted: np.ndarray, others: str, notes: list[str]) -> Sheet:
    if not wanted.any():
        raise InputError(f"{sheet.name}: holds only rows for {others}.")
    if wanted.all():
        return sheet
    notes.append(f"{sheet.name}: {(~wanted).sum():,} rows for {others} are left out.")
    return sheet.where(wanted)


def _tables(name: str, opener: Opener, path: Path, form: Form) -> list[Sheet]:
    form.check_entry(path)
    try:
        sheets = read_sheets(name, opener, form.wanted(), entry_of(path))
    except NoHeader as error:
        raise falls_short(name, path, error.cells, form) from None
    for sheet in sheets:
        if form.lacks(sheet.columns):
            raise falls_short(sheet.name, path, sheet.spelled, form)
    return sheets


def download_of(path: Path) -> str:
    """The same for each numbered part of one download."""
    return match[1].lower() if (match := _PART.search(path.name)) else str(path)


def _check_parts(rows: Mapping[str, int]) -> list[str]:
    """A large download comes in numbered parts. Refuse a gap, and return any doubts."""
    downloads: dict[str, dict[int, str]] = defaultdict(dict)
    for name in rows:
        if match := _PART.search(name):
            downloads[match[1].lower()][int(match[2])] = name
    doubts = []
    for parts in downloads.values():
        last = parts[max(parts)]
        if missing := [str(number) for number in range(1, max(parts)) if number not in parts]:
            raise InputError(
                f"{last}: this download comes in numbered parts, and part "
                f"{', '.join(missing[:10])} is missing. Add it, or rename the other parts to use "
                "them without it."
            )
        if rows[last] in ROW_LIMITS:
            doubts.append(
                f"{last}: has exactly {rows[last]:,} rows, which is where the Results Tool ends a "
                f"file. Check that the download has no part {max(parts) + 1} and was not cut off."
            )
    return doubts


def _cut(line: str) -> str:
    return line if len(line) <= 80 else f"{line[:79]}…"
