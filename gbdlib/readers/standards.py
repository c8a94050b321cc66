"""Read a user's own standard population."""

from pathlib import Path

import numpy as np

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.readers import labels
from gbdlib.readers.forms import Form
from gbdlib.readers.sources import Reading
from gbdlib.reference import ages
from gbdlib.reference.ages import Ages
from gbdlib.reference.standards import Standard

_COLUMNS = ("age", "weight")
_FORM = Form(set(_COLUMNS).issubset, lambda has: [x for x in _COLUMNS if x not in has], _COLUMNS)


def read_standard(path: Path) -> tuple[Standard, Reading]:
    """A user's own standard: columns `age` and `weight`, on any scale."""
    reading = Reading()
    weights: dict[Ages, float] = {}
    for sheet in reading.sheets([path], _FORM):
        codes, groups = sheet.parse(lambda text: ages.parse(labels.age("", text)), "age")
        for index, weight in enumerate(cells.numbers(sheet, "weight")[0]):
            group = groups[codes[index]]
            if np.isnan(weight) or weight <= 0:
                raise sheet.error(index, "the weight must be a number above 0.")
            if any(map(group.overlaps, weights)):
                others = first_few(sheet.header(x) for x in sheet.columns if x not in _COLUMNS)
                hint = f' If {others} tells them apart, choose with "keep".' * bool(others)
                problem = f"the age group {group.label} overlaps an earlier one.{hint}"
                raise sheet.error(index, problem)
            weights[group] = float(weight)
    whole = Ages(min(weights).start, max(weights).end)
    if holes := ages.cover(weights, whole)[1]:
        raise InputError(f"{path.name}: no weight for ages {holes[0].label}.")
    title = f"the standard population in {path.name}"
    return Standard(path.name, title, weights), reading
