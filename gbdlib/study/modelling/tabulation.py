"""Put death records into the population's cells."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.readers.labels import UNKNOWN
from gbdlib.study.accounting.cells import Cells


def in_cells(records: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Single years of age, or finer groups, go into the population's groups.

    An unknown age or sex stays unknown.
    """
    aged, sexed = ((records[label] != UNKNOWN).to_numpy() for label in ("age", "sex"))
    first = cells.groups[0].label
    rows = Draws.of_labels(records.assign(age=records["age"].where(aged, first)))
    start, end = rows.spans()
    low, high = np.array(cells.groups).T
    group = np.maximum(np.searchsorted(low, start, side="right") - 1, 0)
    rows.refuse(
        (start < low[group]) | (end > high[group]),
        "the age is not within one group of the population.",
    )
    age = np.array([each.label for each in cells.groups])[group]
    sex = records["sex"].where(sexed, cells.sexes[0])
    cells.index(Draws.of_labels(records.assign(age=age, sex=sex)))
    records = records.assign(age=np.where(aged, age, UNKNOWN))
    return records if "val" in records else records.assign(val=records.get("deaths", 1.0))
