"""When two rows disagree, name the columns of the file that tell them apart."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gbdlib.errors import InputError
from gbdlib.files.columns import Coded
from gbdlib.readers.duplicates import Disagreement
from gbdlib.readers.forms import Form
from gbdlib.readers.sources import Reading

_MEASUREMENT = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")


@contextmanager
def named(paths: Sequence[Path], form: Form) -> Iterator[None]:
    """The files are read again, so that a reading that goes well keeps nothing for this."""
    try:
        yield
    except Disagreement as error:
        one, other = _other_cells(paths, form, error.places)
        apart = [name for name in one if one[name] != other.get(name, one[name])]
        if not apart:
            raise
        columns = "; ".join(f'{name} ("{one[name]}" and "{other[name]}")' for name in apart)
        keep = json.dumps({name: one[name] for name in apart}, ensure_ascii=False)
        raise InputError(
            f"{error.finding}\nThey differ in what gbdlib does not report by: {columns}. To "
            f"read one kind of row, give the file an entry with a line such as\n    keep: {keep}"
        ) from None


def _other_cells(paths: Sequence[Path], form: Form, places: Sequence[str]) -> list[dict[str, str]]:
    found: list[dict[str, str]] = [{} for _ in places]
    for sheet in Reading().sheets(paths, form):
        others = [
            name
            for name, column in sheet.columns.items()
            if isinstance(column, Coded) and not form.uses(name)
        ]
        for cells, place in zip(found, places, strict=True):
            name, _, number = place.rpartition(", row ")
            for row in np.flatnonzero(sheet.rows == int(number)) if name == sheet.name else ():
                for each in others:
                    codes, texts = sheet.coded(each)
                    if not _MEASUREMENT.fullmatch(texts[codes[row]]):
                        cells[sheet.header(each)] = texts[codes[row]]
    return found
