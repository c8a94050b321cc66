"""Whatever a chapter exports, the workbook opens and each cell keeps its type."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gbdlib.document import outputs, workbook
from gbdlib.present import export, tables
from tests.support import download, write_chapter, write_params

TWO_LEVELS = pd.DataFrame(
    [["Chad", 1.5, 2], ["Mali", 2.5, 3]],
    columns=pd.MultiIndex.from_tuples([("place", ""), ("rate", "men"), ("rate", "women")]),
)
HEAD = [("place", "rate", "rate"), (None, "men", "women")]
BODY = [("Chad", 1.5, 2), ("Mali", 2.5, 3)]


@pytest.fixture
def cells(monkeypatch):
    """The rows of the sheet that some frames share."""
    shown = []
    monkeypatch.setattr(tables, "_show", shown.append)

    def read(*frames):
        for frame in frames:
            export(frame, "mine")
        content = workbook.workbook({"mine": outputs._joined(shown)})
        # This way of reading trusts the size that the sheet states.
        return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True)["mine"].values)

    return read


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["True", "False", "inf", "-inf", "nan", "007", "=1"], None),
        ([1 + 2j, -1j], ["(1+2j)", "(-0-1j)"]),
        ([True, None, False], None),
        (pd.array([True, None], "boolean"), [True, None]),
        ([1 / 3, np.nan, np.inf], [1 / 3, None, "#NUM!"]),
        (np.array([1, pd.NA, 2.5], object), [1, None, 2.5]),
        (pd.Categorical([1990, 2021]), [1990, 2021]),
        (pd.Categorical(["True", "inf"]), ["True", "inf"]),
        ([1, "one"], ["1", "one"]),
        (pd.to_datetime(["2021-03-04"]), ["2021-03-04"]),
        (["two\nlines", 'a "b", c'], None),
    ],
    ids=str,
)
def test_a_value_keeps_its_type(cells, values, expected):
    found = [row[0] for row in cells(pd.DataFrame({"x": values, "y": 1}))[1:]]
    assert list(map(repr, found)) == list(map(repr, expected or values))


def test_two_header_levels(cells):
    assert cells(TWO_LEVELS, TWO_LEVELS) == HEAD + BODY * 2


def test_tables_that_share_a_name_but_not_their_columns(cells):
    other = pd.DataFrame([["Peru", None, 1, 2]], columns=["place", "a\nb", "n", "n"])
    assert cells(TWO_LEVELS[:1], other, other.assign(**{"a\nb": 0.5})) == [
        ("place", "rate", "rate", "a\nb", "n", "n"),
        (None, "men", "women", None, None, None),
        ("Chad", 1.5, 2, None, None, None),
        ("Peru", None, None, None, 1, 2),
        ("Peru", None, None, 0.5, 1, 2),
    ]


def test_a_table_too_long_for_a_sheet_points_to_its_csv(cells, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 4)
    assert len(cells(TWO_LEVELS)) == 4
    assert cells(TWO_LEVELS[:1]) == [("This table is too long for a sheet. See its CSV file.",)]


def test_from_a_chapter_to_sheets_with_names_that_excel_allows(project, again):
    names = ["history", "a" * 40, "a" * 41, "plain"]
    code = "import pandas as pd\nfrom gbdlib.present import export\n"
    code += "frame = pd.DataFrame({('a', 'b'): [1j], ('a', 'c'): [2]})\n"
    write_chapter(project / "chapters" / "mine.ipynb", f"{code}for x in {names}: export(frame, x)")
    write_params(project, download())
    again()
    book = openpyxl.load_workbook(project / "outputs" / "study" / "tables.xlsx")
    assert book.sheetnames == ["history~1", "a" * 27 + "~2", "a" * 27 + "~3", "plain"]
    assert list(book["plain"].values) == [("a", "a"), ("b", "c"), ("1j", 2)]
    assert book["plain"].freeze_panes == "A3"
    assert (project / "outputs/study/tables/history.csv").read_bytes() == b"a,a\nb,c\n1j,2\n"
