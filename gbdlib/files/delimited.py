"""Read a CSV file. Arrow parses each block that is only full rows, and Python any other."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from gbdlib.errors import InputError
from gbdlib.files import blocks, encodings
from gbdlib.files.arrow_csv import add_quickly
from gbdlib.files.headers import HEADER_WITHIN, Wanted, column_name, find_header
from gbdlib.files.rows import Gatherer, NotFloats, joined
from gbdlib.files.sheets import Sheet
from gbdlib.files.unpacking import Opener

_GLANCE_BYTES = 1 << 16


def read_delimited(
    name: str, opener: Opener, start: bytes, wanted: Wanted, glance: bool
) -> Sheet | None:
    """None if there is no header. A `glance` reads only the first rows."""
    encoding = encodings.wide_encoding(start)
    if not encoding and b"\r" in start and b"\n" not in start:
        encoding = "utf-8"  # decoding turns an old Mac's line ends into line feeds
    floats, size = True, _GLANCE_BYTES if glance else blocks.BLOCK_BYTES
    while True:
        try:
            with opener() as stream:
                found = islice(blocks.blocks(name, stream, encoding, size), 1 if glance else None)
                return _read(name, found, wanted, floats)
        except NotFloats:
            floats = False
        except UnicodeError:
            if encoding not in (None, "utf-8"):
                raise encodings.damaged(name, str(encoding)) from None
            with opener() as stream:
                encoding = encodings.code_page(blocks.lines_of(name, stream), name)
        except csv.Error as error:
            if not encoding:
                encoding = "utf-8"  # as above, for a mix of line ends
                continue
            raise InputError(
                f"{name}: not a readable CSV file ({error}). Check its quotes."
            ) from None


def _read(name: str, found: Iterator[bytes], wanted: Wanted, floats: bool) -> Sheet | None:
    block = next(found, b"")
    if not block or block.isspace():
        raise InputError(f"{name}: the file is empty.")
    for delimiter in ",;\t|":
        if (start := find_header(name, _rows(io.BytesIO(block), delimiter), wanted)) is not None:
            break
    else:
        block.decode()  # the header may be hidden by the encoding
        return None
    top = io.BytesIO(block)
    *titles, header = islice(_rows(top, delimiter), start + 1)
    body = block[top.tell() :]
    numbered = _has_row_names(header, list(islice(_rows(top, delimiter), HEADER_WITHIN)))
    table = Gatherer(name, [""] * numbered + header, wanted, delimiter, floats and delimiter == ",")
    table.remarks += [x for x in map(joined, titles) if x and not x.lower().startswith("sep=")]
    number = start + 2
    for block in filter(None, chain([body], found)):
        if not block.isascii():
            block.decode()
        number += add_quickly(table, block, number) or _add_slowly(table, block, number)
    if abrupt := not block.endswith((b"\n", b"\r")):
        _doubt_last_number(table, block, number - 1)
    return table.finish(abrupt)


def _rows(stream: io.BytesIO, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(map(bytes.decode, stream), delimiter=delimiter, skipinitialspace=True)


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows, and gives those numbers no cell in the header."""
    rows = [row for row in rows if len(row) >= len(header) and joined(row[1:])]
    firsts = [row[0].strip() for row in rows]
    return (
        all(len(row) == len(header) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and all(re.fullmatch(r"[1-9]\d*", first) for first in firsts)
        and len(set(firsts)) == len(firsts)
        # Ages or ids can be distinct too, with a decimal comma making the extra cell.
        and (firsts[0] == "1" or (len(header) > 4 and not column_name(header[0]).endswith("id")))
    )


def _add_slowly(table: Gatherer, block: bytes, number: int) -> int:
    # One more row, which is swallowed if a quote is left open.
    text = io.StringIO(block.decode().removesuffix("\n") + "\n.", newline="")
    rows = list(csv.reader(text, delimiter=table.delimiter, skipinitialspace=True))
    for index, row in enumerate(rows if b'"' in block else []):
        swallowed = (x for x in row if "\n" in x and x.count(table.delimiter) >= len(table.names))
        if any(swallowed) or (index == len(rows) - 1 and row != ["."]):
            raise InputError(
                f"{table.name}, row {number + index}: a quote is opened and not closed. "
                "The file is cut short or was damaged in editing."
            )
    table.add_rows(rows[:-1], number)
    return len(rows) - 1


def _doubt_last_number(table: Gatherer, block: bytes, number: int) -> None:
    """A file cut inside its last cell still has a full row, but one with few digits."""
    lines = block.rsplit(b"\n", 11)[-10:]
    *others, last = (line.rsplit(table.delimiter.encode(), 1)[-1].strip() for line in lines)
    digits = [sum(map(str.isdigit, cell.decode())) for cell in others]
    if digits and re.fullmatch(rb"[-\d.,]*", last) and len(last) + 2 < np.median(digits):
        table.doubts.append(
            f'{table.name}, row {number}: the file stops without ending its line, and "'
            f'{last.decode()}" has fewer digits than the cells above. Is the file cut short?'
        )
