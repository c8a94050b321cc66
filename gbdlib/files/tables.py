"""Read a table as what its first bytes say it is, whatever its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from gbdlib.errors import InputError
from gbdlib.files.adapting import adapted, not_there, wanted_under
from gbdlib.files.delimited import read_delimited
from gbdlib.files.entries import Entry
from gbdlib.files.headers import Wanted, column_name
from gbdlib.files.sheets import Sheet, tidy
from gbdlib.files.unpacking import Opener
from gbdlib.files.workbooks import read_workbook
from gbdlib.files.zips import GZIP

_UNREAD: dict[bytes | tuple[bytes, ...], str] = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as xlsx or CSV.",
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"): "compressed, but not by zip or gzip. Unpack it.",
    GZIP: "compressed twice. Unpack it.",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML. Save it as xlsx or CSV.",
}


class NoHeader(InputError):
    """`cells` are those of the row that looks most like one."""

    def __init__(self, message: str, cells: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.cells = cells


@dataclass(frozen=True)
class _Looking(Wanted):
    """Accepts no row, and so sees all that might be a header, split in every way."""

    seen: list[list[str]] = field(default_factory=list)

    def accepts(self, row: Sequence[str]) -> bool:
        self.seen.append([tidy(cell) for cell in row if column_name(cell)])
        return False


def read_sheets(
    name: str, opener: Opener, wanted: Wanted, entry: Entry, glance: bool = False
) -> list[Sheet]:
    """The tables in a file, as its entry says. A `glance` reads only their first rows."""
    if found := _read(name, opener, wanted_under(entry, wanted), glance):
        return [adapted(sheet, entry, wanted) for sheet in found]
    looking = _Looking(**vars(wanted))
    _read(name, opener, looking, glance=True)
    cells = max(looking.seen, key=lambda row: (_words(row), len(row)), default=[])
    for column in entry.columns.values():
        if column_name(column) not in map(column_name, cells):
            raise not_there(name, "columns", column, cells)
    raise NoHeader(f"{name}: found no header.", cells)


def _words(cells: Sequence[str]) -> int:
    return len({cell for cell in cells if not re.fullmatch(r"[-+\d.,e]+", cell)})


def _read(name: str, opener: Opener, wanted: Wanted, glance: bool) -> list[Sheet]:
    with opener() as stream:
        start = stream.read(4096)
    for marks, what in _UNREAD.items():
        if start.startswith(marks):
            raise InputError(f"{name}: this is {what}")
    if start.startswith(b"PK\x03\x04"):
        with opener() as stream:
            return read_workbook(name, stream, wanted, glance)
    return list(filter(None, [read_delimited(name, opener, start, wanted, glance)]))
