"""Put the checked columns of many sheets end to end, with no second copy of any."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gbdlib.files.columns import Coded, Labels, Numbers, code_type
from gbdlib.readers.duplicates import rows_to_keep


class Joiner:
    def __init__(self) -> None:
        self._labels: dict[str, Labels] = defaultdict(Labels)
        self._numbers: dict[str, Numbers] = defaultdict(Numbers)

    def add(self, labels: dict[str, Coded], numbers: dict[str, np.ndarray]) -> None:
        for name, coded in labels.items():
            self._labels[name].add(coded)
        for name, values in numbers.items():
            self._numbers[name].add(values)

    def labels(self, name: str) -> Coded:
        return self._labels.pop(name).whole()

    def numbers(self) -> dict[str, np.ndarray]:
        return {name: self._numbers.pop(name).whole() for name in list(self._numbers)}


def categorical(
    coded: Coded, name_of: Callable[..., str] = str, ordered: bool = False
) -> pd.Categorical:
    """Names that differ only in case are one, spelled as the first. None is missing."""
    names = [None if value is None else name_of(value) for value in coded.values]
    spelled: dict[str, str] = {}
    for name in filter(None, names):
        spelled.setdefault(name.lower(), name)
    categories = sorted(spelled.values()) if ordered else list(spelled.values())
    index = {name.lower(): code for code, name in enumerate(categories)}
    codes: np.ndarray = np.array(
        [index[x.lower()] if x else -1 for x in names], code_type(len(index))
    )
    return pd.Categorical.from_codes(codes[coded.codes], categories, validate=False)


def drop_repeats(columns: dict[str, Any], keys: Sequence[str], values: Sequence[str]) -> int:
    """Merge duplicates in place, a column at a time. Returns how many rows went."""
    kept = rows_to_keep(pd.DataFrame(columns, copy=False), keys, values)
    if kept is None:
        return 0
    for name in columns:
        columns[name] = columns[name][kept]
    return int((~kept).sum())
