"""Put death records into the population's cells."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.study.accounting.cells import Cells


def in_cells(records: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Single years of age, or finer groups, go into the population's groups."""
    rows = Draws.of_labels(records)
    start, end = rows.spans()
    low, high = np.array(cells.groups).T
    group = np.maximum(np.searchsorted(low, start, side="right") - 1, 0)
    rows.refuse(
        (start < low[group]) | (end > high[group]),
        "the age is not within one group of the population.",
    )
    records = records.assign(age=np.array([each.label for each in cells.groups])[group])
    cells.index(Draws.of_labels(records))
    return records if "val" in records else records.assign(val=records.get("deaths", 1.0))
