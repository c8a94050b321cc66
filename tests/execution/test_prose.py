"""Prose that repeats, and sentences and sections that drop out."""

import pandas as pd
import pytest

from gbdlib.errors import RenderError
from gbdlib.execution.dropping import with_values
from gbdlib.present.nothing import MARKUP
from tests.support import START

X = "`{python} x`"
ROWS = f"{START}\nrows = study.counts('focus')\nnone = rows[:0]"


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (f"One. Two {X}, e.g. this. Three.", "One. Three."),
        (f"**Lead.** It was 1.5 or {X}\nin all.\nNext.", "**Lead.** Next."),
        (f"One {X}\n\nTwo.", "\n\nTwo."),
        (f"## Title\nIt is {X}.\n## Next\nStays.", "## Title\n\n## Next\nStays."),
        (f'::: {{.summary part="a"}}\nIt is {X}.\n:::', '::: {.summary part="a"}\n\n:::'),
        (f"See Smith et al. for {X}. Why? So.", "Why? So."),
    ],
)
def test_only_the_sentence_with_nothing_to_say_goes(text, left):
    assert with_values(text, [MARKUP]) == left


def test_a_cell_repeats_without_touching_the_chapters_names(written):
    loop = "md:<!-- for: n, x in enumerate('ab') -->\nItem `{python} n` is `{python} x`."
    text = written("x = 'mine'", loop, "md:<!-- for: x in [] -->\nNever.", f"md:Still {X}.")
    assert "Item 0 is a. Item 1 is b. Still mine." in text and "Never" not in text


def test_a_loop_that_runs_out_is_refused(written):
    with pytest.raises(RenderError, match="gives another result each time"):
        written("xs = iter([1, 2])", f"md:<!-- for: x in xs -->\n{X}")


def test_a_section_with_nothing_to_show_drops_out_whole(written, project):
    text = written(
        ROWS,
        "md:# Mine\n\nKept.\n\n## Empty {.optional}\n\n@fig-a: `{python} none['val'].max()`.",
        "figure(plots.lines(none), 'a', caption='A')\nexport(rows, 'saved')",
        "md:### Inside\n\nGone too.\n\n## Full {.optional}\n\nSee @tbl-b.",
        "table(rows, 'b', caption='B')",
        "md:### Empty inside {.optional}\n\nGone again.\n\n## Plain\n\nStays.",
        settings=["prose={mine/Empty: My own words.}", "show_code=true"],
    )
    assert all(x in text for x in ("Kept. My own words.", "1.1 Full", "See Table S1", "1.2 Plain"))
    assert not any(x in text for x in ("Empty", "Inside", "Gone", "plots.lines"))
    assert len(pd.read_csv(project / "outputs/study/tables/saved.csv")) == 3


def test_a_failed_expression_in_a_section_that_stays_is_an_error(written):
    with pytest.raises(RenderError, match=r"cell 2: in the expression `typo`: NameError"):
        written(ROWS, "md:# Full {.optional}\n\n`{python} typo`", "table(rows, 'b', caption='B')")


def test_added_prose_stays_out_of_the_annex(written):
    cells = "md:# Mine\n\nText.\n\n## All {.annex}\n\nLong."
    assert "Text. Added." in written(cells, settings=["prose={mine: Added.}"])
