import io

import numpy as np
import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.present import Column, estimate, number, table, tables
from gbdlib.present.markup.fit import fit

ROWS = pd.DataFrame(
    {
        "location_id": [35, 35, 533],
        "location": "Georgia",
        "year": [1990, 2021, 2021],
        "val": [1 / 3, 1234.56, 0.000012],
        "lower": [0.25, 999.4, np.nan],
        "upper": [0.5, 1500, np.nan],
        "derived": [False, False, True],
        "blank": np.nan,
    }
)


@pytest.fixture
def shown(monkeypatch):
    captured = []
    monkeypatch.setattr(tables, "_show", lambda printed, caption="": captured.append(printed))
    return captured


def test_a_table_across_years_keeps_namesakes_apart_and_marks_what_was_derived(shown):
    columns = [
        Column("location", "Place"),
        Column("val", "Rate", "95% UI"),
        Column("blank", "Blank"),
    ]
    table(ROWS, "t", caption="c", across="year", columns=columns)
    (printed,) = shown
    assert [h[:2] for h in printed.headings] == [
        ("Place", ""),
        ("Rate (95% UI)", "1990"),
        ("Rate (95% UI)", "2021"),
    ]
    assert [[cell[:2] for cell in row.cells[1:]] for row in printed.rows] == [
        [("0.333", "(0.250 to 0.500)"), ("1,235", "(999 to 1,500)")],
        [("–", ""), ("1.2×10⁻⁵", "†")],
    ]
    assert "†" in printed.note and "dash" in printed.note
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(printed.saved.csv)), ROWS, check_exact=True
    )


def test_an_interval_is_named_only_when_there_is_one(shown):
    table(
        ROWS[2:],
        "t",
        caption="c",
        columns=[Column("year", "Year"), Column("val", "Rate", "95% UI")],
    )
    assert shown[0].headings[1].text == "Rate"
    assert shown[0].rows[0].cells[0].text == "2021"


def test_rows_are_never_merged_away_and_names_are_never_paths(shown):
    with pytest.raises(InputError, match="two rows share"):
        table(
            pd.concat([ROWS, ROWS]),
            "t",
            caption="c",
            across="year",
            columns=[Column("location", ""), Column("val", "")],
        )
    with pytest.raises(InputError, match="cannot name a table"):
        table(ROWS, "../t", caption="c")


@pytest.mark.parametrize(
    ("count", "expected"),
    [(2, ""), (6, "stacked"), (9, "stacked folded"), (13, "landscape stacked")],
)
def test_wider_tables_stack_their_intervals_fold_them_and_then_turn(shown, count, expected):
    columns = [Column("location", "Place"), *[Column("val", "Rate")] * count]
    table(ROWS[:2], "t", caption="c", columns=columns)
    layout = vars(fit(*shown))
    assert [x for x in ("landscape", "stacked", "folded") if layout[x]] == expected.split()


def test_no_number_is_printed_further_than_its_rounding_from_the_truth():
    superscripts = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")
    for value in np.random.default_rng(1).choice([-1, 1], 2000) * np.logspace(-12, 12, 2000):
        printed = float(number(value).translate(superscripts).replace("×10", "e"))
        assert printed == pytest.approx(value, rel=0.005 if abs(value) > 1e-4 else 0.05, abs=0)


def test_a_bound_near_zero_keeps_its_sign():
    assert (
        estimate({"val": -0.1, "lower": -0.2, "upper": -0.001}, digits=2)
        == "−0.10 (−0.20 to −0.001)"
    )
