"""Read the worksheets of an xlsx workbook."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

from gbdlib.errors import InputError
from gbdlib.files import limits
from gbdlib.files.headers import HEADER_WITHIN, Wanted, find_header
from gbdlib.files.rows import Gatherer, joined
from gbdlib.files.sheets import Sheet
from gbdlib.files.zips import Archive

_BATCH_ROWS, _GLANCE_ROWS = 10_000, 200


def read_workbook(name: str, stream: IO[bytes], wanted: Wanted, glance: bool) -> list[Sheet]:
    """A sheet for each worksheet with a header. A `glance` reads only the first rows."""
    import openpyxl

    file = stream if stream.seekable() else _in_memory(name, stream)
    Archive(name, file, limits.WORKBOOK_BYTES, "xlsx workbook").verify()
    sheets, others = [], []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for page in book.worksheets:
            label = name if len(book.worksheets) == 1 else f"{name}, sheet {page.title}"
            rows = islice(_rows(page), _GLANCE_ROWS if glance else None)
            top = list(islice(rows, HEADER_WITHIN))
            if (start := find_header(label, top, wanted)) is not None:
                sheets.append(_gather(Gatherer(label, top[start], wanted), top, start, rows))
            elif any(map(any, top)):
                others.append(f'worksheet "{page.title}"')
    except InputError:
        raise
    except (KeyError, OSError, SyntaxError, TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{name}: not a readable xlsx workbook ({error}). Save it again as xlsx or CSV, or, "
            "if it is a zip, end its name in .zip."
        ) from None
    return [replace(x, remarks=(*others, *x.remarks)) for x in sheets[:1]] + sheets[1:]


def _in_memory(name: str, stream: IO[bytes]) -> IO[bytes]:
    file = io.BytesIO()
    while piece := stream.read(1 << 20):
        file.write(piece)
        limits.check(name, "bytes or more", file.tell(), limits.WORKBOOK_BYTES, "Save it as CSV.")
    return file


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # some writers record a size that is too small
    for row in page.values:
        yield list(map(_text, row))


def _text(cell: object) -> str:
    text = "" if cell is None else str(cell)
    # Beside numbers typed as text with decimal commas, 1.234 must not pass for a thousand.
    return (
        f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _gather(table: Gatherer, top: list[list[str]], start: int, rest: Iterator[list[str]]) -> Sheet:
    table.remarks += filter(None, map(joined, top[:start]))
    rows, number, width = chain(top[start + 1 :], rest), start + 2, len(table.names)
    while batch := [row + [""] * (width - len(row)) for row in islice(rows, _BATCH_ROWS)]:
        table.add_rows(batch, number)
        number += len(batch)
    return table.finish()
