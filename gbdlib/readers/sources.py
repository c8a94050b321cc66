"""What a reader learned about its files: their hashes, round, citation and oddities."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.files.headers import IsHeader
from gbdlib.files.paths import sha256_of, tables_in
from gbdlib.files.sheets import Sheet
from gbdlib.files.tables import read_sheets
from gbdlib.readers.numbering import check_parts
from gbdlib.reference import locations
from gbdlib.reference.rounds import citation_in, round_in

SIMULATED = "Simulated by gbdlib"


@dataclass(frozen=True)
class Source:
    path: Path
    sha256: str
    rows: int
    round: int | None
    citation: str
    simulated: bool


@dataclass
class Reading:
    """A tidy frame with the record of where it came from."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def sheets(self, paths: Iterable[Path], is_header: IsHeader, expected: str) -> Iterator[Sheet]:
        """The sheets of each file in turn, recording the file on the way."""
        paths, sizes = list(paths), dict[str, int]()
        if not paths:
            raise InputError("there is no file to read.")
        for path in paths:
            rows, remarks = dict[str, int](), list[str]()
            with tables_in(path) as (citation, openers):
                sha256 = sha256_of(path)
                for name, opener in openers.items():
                    sheets = read_sheets(name, opener, is_header, expected)
                    rows[name] = sum(len(sheet.rows) for sheet in sheets)
                    remarks += [remark for sheet in sheets for remark in sheet.remarks]
                    self.notes += [doubt for sheet in sheets for doubt in sheet.doubts]
                    while sheets:
                        yield sheets.pop(0)
            # A user who renames a part, to use it alone, cannot rename the table inside it.
            sizes |= rows if len(rows) > 1 else {path.name: sum(rows.values())}
            if others := [f'"{text[:80]}"' for text in remarks if not citation_in(text)]:
                self.notes.append(f"{path.name}: not read as data: {first_few(others, 3)}.")
            texts, simulated = [citation, *remarks], citation.startswith(SIMULATED)
            gbd_round = round_in([*texts, *rows, path.parent.name])
            citation = next(filter(None, map(citation_in, texts)), "")
            count = sum(rows.values())
            self.sources.append(Source(path, sha256, count, gbd_round, citation, simulated))
        self.notes += check_parts(sizes)

    def note_unknown_locations(self, names: dict[int, str], what: str) -> None:
        unknown = [name for each, name in names.items() if each not in locations.known()]
        if unknown:
            self.notes.append(
                f"Locations in {what} that gbdlib cannot place in GBD's hierarchy, and so "
                f"leaves out of every sum and ranking: {first_few(unknown)}."
            )

    def warn(self) -> None:
        """Outside a report, which prints them, the notes become warnings."""
        for note in self.notes:
            warnings.warn(note, InputWarning, stacklevel=3)
