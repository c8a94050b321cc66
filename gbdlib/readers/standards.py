"""Read a user's own standard population."""

from pathlib import Path

import numpy as np

from gbdlib.errors import InputError
from gbdlib.files import cells
from gbdlib.readers import labels
from gbdlib.readers.sources import Reading
from gbdlib.reference import ages
from gbdlib.reference.ages import Ages
from gbdlib.reference.standards import Standard


def read_standard(path: Path) -> tuple[Standard, Reading]:
    """A user's own standard: columns `age` and `weight`, on any scale."""
    reading = Reading()
    weights: dict[Ages, float] = {}
    sheets = reading.sheets([path], lambda names: {"age", "weight"} <= set(names), "age and weight")
    for sheet in sheets:
        codes, groups = sheet.parse(lambda text: ages.parse(labels.age("", text)), "age")
        for index, weight in enumerate(cells.numbers(sheet, "weight")[0]):
            group = groups[codes[index]]
            if np.isnan(weight) or weight <= 0:
                raise sheet.error(index, "the weight must be a number above 0.")
            if any(map(group.overlaps, weights)):
                raise sheet.error(index, f"the age group {group.label} overlaps an earlier one.")
            weights[group] = float(weight)
    whole = Ages(min(weights).start, max(weights).end)
    if holes := ages.cover(weights, whole)[1]:
        raise InputError(f"{path.name}: no weight for ages {holes[0].label}.")
    title = f"the standard population in {path.name}"
    return Standard(path.name, title, weights), reading
