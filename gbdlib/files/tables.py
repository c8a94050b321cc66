"""Read a table as what its first bytes say it is, whatever its name."""

from gbdlib.errors import InputError
from gbdlib.files.delimited import read_delimited
from gbdlib.files.headers import Wanted
from gbdlib.files.sheets import Sheet
from gbdlib.files.unpacking import Opener
from gbdlib.files.workbooks import read_workbook

_UNREAD: dict[bytes | tuple[bytes, ...], str] = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as xlsx or CSV.",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"): "compressed, but not a zip. Unpack it.",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML. Save it as xlsx or CSV.",
}


def read_sheets(name: str, opener: Opener, wanted: Wanted, glance: bool = False) -> list[Sheet]:
    """The tables in a file. A `glance` reads only their first rows."""
    with opener() as stream:
        start = stream.read(4096)
    for marks, what in _UNREAD.items():
        if start.startswith(marks):
            raise InputError(f"{name}: this is {what}")
    if start.startswith(b"PK\x03\x04"):
        with opener() as stream:
            found = read_workbook(name, stream, wanted, glance)
    else:
        found = list(filter(None, [read_delimited(name, opener, start, wanted, glance)]))
    if not found:
        raise InputError(f"{name}: found no header with {wanted.expected}.")
    return found
