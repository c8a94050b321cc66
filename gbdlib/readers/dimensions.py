"""When two rows disagree, name the columns of the file that tell them apart."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gbdlib.errors import InputError, first_few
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
        apart = {
            x: texts for x, texts in _other_cells(paths, form, error.places).items() if texts[1:]
        }
        if not apart:
            raise
        columns = "; ".join(f"{name} ({first_few(texts)})" for name, texts in apart.items())
        keep = json.dumps({name: texts[0] for name, texts in apart.items()}, ensure_ascii=False)
        raise InputError(
            f"{error.finding}\nSuch rows differ in what gbdlib does not report by: {columns}. To "
            f"read one kind of row, give the file an entry with a line such as\n    keep: {keep}"
        ) from None


def _other_cells(paths: Sequence[Path], form: Form, places: Sequence[str]) -> dict[str, list[str]]:
    """What the unused columns hold, in these rows and in all others with the same labels."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for sheet in Reading().sheets(paths, form):
        coded = {x: each for x, each in sheet.columns.items() if isinstance(each, Coded)}
        labels = [each.codes for name, each in coded.items() if form.uses(name)]
        for name, _, number in (place.rpartition(", row ") for place in places):
            for row in np.flatnonzero(sheet.rows == int(number)) if name == sheet.name else ():
                alike = np.all([sheet.rows > 0, *(codes == codes[row] for codes in labels)], axis=0)
                for each in (x for x in coded if not form.uses(x)):
                    texts = [coded[each].values[x] for x in coded[each].codes[alike]]
                    if not any(map(_MEASUREMENT.fullmatch, texts)):
                        found[sheet.header(each)] |= dict.fromkeys(texts)
    return {name: list(texts) for name, texts in found.items()}
