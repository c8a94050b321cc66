"""Set results beside each other, as the columns of one table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.methods.series import require
from gbdlib.present.numbers import sibling

_WITH_A_VALUE = ("lower", "upper", "derived")


def side_by_side(
    parts: Mapping[str, pd.DataFrame], on: Sequence[str], values: Sequence[str] = ("val",)
) -> pd.DataFrame:
    """One row for each value of `on`, with the `values` of every part, their bounds and marks.

    `val` takes the name of its part, and any other column that name as an ending. A part with
    none of the `values` joins with all its columns as they are.

    >>> rows = pd.DataFrame({"sex": ["male"], "val": [2.0], "lower": [1.0], "rank": [4]})
    >>> list(side_by_side({"start": rows, "end": rows}, ["sex"], ["val", "rank"]))
    ['sex', 'start', 'start_lower', 'rank_start', 'end', 'end_lower', 'rank_end']
    """
    frames = []
    for part, rows in parts.items():
        require(rows, on)
        if rows.duplicated(on).any():
            raise InputError(f'"{part}" has several rows with the same {", ".join(on)}.')
        names: dict[str, str] = {}
        for value in (each for each in values if each in rows):
            name = part if value == "val" else f"{value}_{part}"
            names |= {value: name} | {sibling(value, x): f"{name}_{x}" for x in _WITH_A_VALUE}
        rows = rows.set_index(list(on))
        frames.append(rows[[x for x in rows if x in names or not names]].rename(columns=names))
    return pd.concat(frames, axis=1).reset_index()
