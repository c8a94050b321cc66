"""Values in prose, and frames that are not tidy."""

import numpy as np
import pandas as pd
import pytest

from gbdlib.present import Column, displays, table, tables

ODDS = pd.DataFrame({"OR": [1.8, 0.6]}, index=["Smoking", "BCG"])
TIDY = pd.DataFrame({"location": ["Chad", "Mali"], "val": [1 / 3, 2.0]}, index=[17, 4])


def grid(printed):
    rows = [[f"{x.text} {x.interval}".strip() for x in row.cells] for row in printed.rows]
    return [[heading.text for heading in printed.headings], *rows]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (round(1.00412, 3), "1.004"),
        (round(12.346, 2), "12.35"),
        (np.float64(2005.5), "2005.5"),
        (np.float32(0.1), "0.1"),
        (2005.0, "2005"),
        (round(-1234567.891, 1), "−1,234,567.9"),
        (round(0.00012345, 8), "0.00012345"),
        (1 / 3, "0.333"),
        (1e6 / 3, "333,333"),
        (1990, "1990"),
    ],
)
def test_a_rounded_number_prints_so_and_any_other_to_three_figures(value, text):
    assert displays.inline(value) == {"text": text}


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (ODDS, [["", "OR"], ["Smoking", "1.8"], ["BCG", "0.6"]]),
        (ODDS.T, [["", "Smoking", "BCG"], ["OR", "1.8", "0.6"]]),
        (TIDY, [["Location", "Value"], ["Chad", "0.333"], ["Mali", "2.00"]]),
        (pd.Series({1990: 1.004, 2021: 2}), [["", "Value"], ["1990", "1.004"], ["2021", "2.000"]]),
        (pd.DataFrame([[1j, 2]], columns=[0, 0]), [["0", "0"], ["1j", "2"]]),
        (pd.DataFrame({"val": [1], "lower": [0]}), [["Value", "Lower"], ["1", "0"]]),
        (pd.DataFrame({"age": [31, 7], "n": 1}), [["Age", "n"], ["31", "1"], ["7", "1"]]),
        (
            pd.Series([5], pd.MultiIndex.from_tuples([("a", "x")])),
            [["Row 1", "Row 2", "Value"], ["a", "x", "5"]],
        ),
        (
            ODDS.rename({"BCG": "<5"}).style.format("{:.2f}"),
            [["", "OR"], ["Smoking", "1.80"], ["<5", "0.60"]],
        ),
        (pd.DataFrame({"a": ["x"], "none": np.nan}), [["a", "None"], ["x", "–"]]),
        (TIDY.style.hide().hide(["val"], axis=1), [["location"], ["Chad"], ["Mali"]]),
    ],
)
def test_a_bare_table_keeps_its_labels(shown, expected):
    assert grid(tables.bare(shown)) == expected


def test_chosen_columns_keep_the_row_labels_too(monkeypatch):
    shown = []
    monkeypatch.setattr(tables, "_show", lambda printed, caption: shown.append(printed))
    table(ODDS, "odds", caption="c", columns=[Column("OR", "Odds", digits=2)])
    assert grid(shown[0]) == [["", "Odds"], ["Smoking", "1.80"], ["BCG", "0.60"]]
    assert shown[0].saved.csv == "row,OR\nSmoking,1.8\nBCG,0.6\n"


def test_a_cross_tabulation_says_what_its_columns_are():
    printed = tables.bare(pd.crosstab(pd.Series(["a"], name="kind"), pd.Series([1], name="dose")))
    assert printed.spans() == [[("", 1), ("dose", 1)]] and grid(printed)[0] == ["Kind", "1"]
