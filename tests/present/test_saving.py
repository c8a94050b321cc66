import numpy as np
import pandas as pd
import pytest

from gbdlib.present.saving import saved

COLUMNS = {
    "floats": [0.1, np.nan, 1e-7, 3.0],
    "large": [1e22, -np.inf, 123456789012.5, -0.0],
    "single": np.array([0.1, np.nan, 2, 3], "float32"),
    "whole": [1, -2, 3, 2**62],
    "optional": pd.array([1, None, -3, 1], "Int64"),
    "flags": [True, False, True, True],
    "text": ["a,b", 'say "no"', "two\nlines", None],
    "blank": ["", "", "é", " x "],
    "mixed": [1, 1.0, True, None],
    "nested": [(1, 2), [3], "a", -1],
    "groups": pd.Categorical(["b", None, "a", "b"]),
    "coded": pd.Categorical([-1, None, 2, 2]),
    "dates": pd.to_datetime(["2020-01-01", None, "2021-06-30", "2020-01-01"]),
    "absent": [None] * 4,
}


@pytest.mark.parametrize("names", [list(COLUMNS), *([name] for name in COLUMNS), []])
def test_a_table_is_saved_as_pandas_writes_it(names):
    frame = pd.DataFrame(COLUMNS)[names]
    for rows in (frame, frame[:0]):
        assert saved(rows)[0] == rows.to_csv(index=False, lineterminator="\n")
