import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gbdlib.estimation.agreement import compare, gap


@pytest.mark.parametrize(
    ("se", "fitted", "conflict"),
    [(1, 111, True), (1, 90, True), (1, 109, False), (10, 129, False), (10, 131, True)],
)
def test_a_conflict_is_both_large_and_beyond_chance(se, fitted, conflict):
    rows = pd.DataFrame({"year": [2020], "observed": 100, "se": se, "fitted": fitted})
    assert compare(rows, ["year"])["conflict"].tolist() == [conflict]


def test_weights_give_means_and_rows_with_no_data_are_passed_over():
    rows = pd.DataFrame({"observed": [0.1, 0.3, np.nan], "se": [0.04, 0.16, np.nan]}, ["a"] * 3)
    found = compare(rows.assign(year=2020, fitted=[0.2, 0.4, 9], weight=[3, 1, 5]), ["year"])
    expected = {"observed": 0.15, "se": 0.05, "fitted": 0.25, "rows": 2, "ratio": 5 / 3}
    assert found.iloc[0][list(expected)].to_dict() == approx(expected)


def test_a_fit_where_nothing_was_observed_has_no_ratio():
    found = compare(pd.DataFrame({"year": [1], "observed": 0, "se": 1, "fitted": 40}), ["year"])
    assert found["ratio"].isna().all() and found["conflict"].all()
    assert gap(0, 40) == "above the data (40 against 0)"
