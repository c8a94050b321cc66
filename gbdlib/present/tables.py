"""Show a frame as a table, and save it whole."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from gbdlib.errors import InputError
from gbdlib.methods.series import require
from gbdlib.present import styled
from gbdlib.present.layout import Column, every_column, is_numeric, lay_out
from gbdlib.present.markup import html
from gbdlib.present.markup.fit import fit
from gbdlib.present.markup.markdown import as_markdown
from gbdlib.present.printed import TABLE, PrintedTable, checked_name
from gbdlib.present.saving import saved

_LEVEL = "\0"  # between the levels of a span, on their way through the layout


def table(
    frame: Any,
    name: str,
    *,
    caption: str | Markdown,
    columns: Sequence[Column] | None = None,
    across: str | None = None,
    section: str | None = None,
    indent: str | None = None,
    note: str = "",
    most_across: int | None = None,
) -> None:
    """Print a numbered table, cited in prose as `@tbl-<name>`, and save `tables/<name>.csv`.

    It takes a DataFrame or Series. A Styler, a great_tables table or a statsmodels summary prints
    as its own library words it. A caption in `Markdown(...)` may have italics and references.

    The CSV has the whole frame at full precision; calls that share a name share the file. In
    print, `across` repeats every column but the first for each value of that column, `section`
    starts a heading when that column changes, and `indent` nests rows by a whole number. Columns
    with nothing in them are not printed, and a frame with no rows prints nothing. With more
    than `most_across` values across, they are shared among several tables.
    """
    checked_name(name)
    if across and most_across and (count := _frame(frame)[across].nunique()) > most_across:
        layout: Any = {"columns": columns, "across": across, "section": section, "indent": indent}
        shares = frame[across].factorize()[0] * -(-count // most_across) // count
        for _, part in frame.groupby(shares):
            table(part, name, caption=caption, note=note, **layout)
        return
    if styled.is_styled(frame):
        if columns or across or section or indent:
            raise InputError(f'table "{name}": only a DataFrame takes columns and their layout.')
        printed = styled.printed(frame)
    elif _frame(frame).empty:
        return
    else:
        printed = _printed(_frame(frame), name, columns, across, section, indent)
    last = [printed, *printed.more][-1]
    last.note = " ".join(filter(None, [note, last.note]))
    printed.name, printed.caption = name, as_markdown(caption)
    _show(printed, str(getattr(caption, "data", caption)))


def export(frame: pd.DataFrame | pd.Series, name: str) -> None:
    """Save `tables/<name>.csv` without printing it, for results too long to read."""
    _show(PrintedTable(checked_name(name), saved(_with_row_labels(_frame(frame), False)[0])))


def bare(shown: Any) -> PrintedTable | None:
    """A table left at the end of a cell, with every row. None if it is no table."""
    if styled.is_styled(shown):
        return styled.printed(shown)
    if isinstance(shown, pd.DataFrame | pd.Series) and shown.shape[-1:] != (0,):
        return _printed(_frame(shown), "", None, None, None, None)
    return None


def _frame(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.Series):
        return given.to_frame("val" if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"a table cannot be made of a {type(given).__name__}. Use a DataFrame.")
    return given


def _with_row_labels(frame: pd.DataFrame, numbers_too: bool) -> tuple[pd.DataFrame, int]:
    """The index as the first columns, and how many. Mere row numbers are left out."""
    index = frame.index
    levels = [
        (name, values)
        for number, name in enumerate(index.names)
        for values in [index.get_level_values(number)]
        if name is not None or numbers_too or not pd.api.types.is_integer_dtype(values)
        if not (name in list(frame.columns) and list(values) == list(frame[name]))
    ]
    if frame.empty or not levels:
        return frame, 0
    frame = frame.reset_index(drop=True)
    for number, (name, values) in enumerate(levels):
        label = name if name is not None else "row" if len(levels) == 1 else f"row_{number + 1}"
        frame.insert(number, label, values, allow_duplicates=True)
    return frame, len(levels)


def _printed(
    frame: pd.DataFrame,
    name: str,
    columns: Sequence[Column] | None,
    across: str | None,
    section: str | None,
    indent: str | None,
) -> PrintedTable:
    # With no words to tell the rows apart, numbers in the index may be years or ids.
    nameless = not columns and all(is_numeric(cells) for _, cells in frame.items())
    counted = frame.index.equals(pd.RangeIndex(len(frame)))
    unnamed, over = frame.index.names == [None], frame.columns.name
    frame, labels = _with_row_labels(frame, nameless and not counted)
    printed, levels = PrintedTable(name, saved(frame)), _levels(list(frame.columns))
    frame = frame.set_axis(list(levels), axis=1)
    for label in frame.columns[:labels]:
        frame[label] = frame[label].astype(str)
    for label in frame.columns[labels:] if labels and over is not None else []:
        levels[label].insert(0, str(over))  # what a cross-tabulation's columns are of
    usual = (
        [_headed(each, levels[each.name]) for each in every_column(frame)] if not columns else []
    )
    columns = [replace(each, name=_joined(each.name)) for each in columns or []] or usual
    require(frame, [*(column.name for column in columns), *filter(None, (across, section, indent))])
    if not usual and labels and is_numeric(frame[columns[0].name]):
        columns[:0] = [_headed(x, levels[x.name]) for x in every_column(frame.iloc[:, :labels])]
    if labels and unnamed and columns[0].name == frame.columns[0] and columns[0].header == "Row":
        columns[0] = replace(columns[0], header="")
    printed.note = " ".join(lay_out(printed, frame, columns, across, section, indent))
    printed.headings = [
        heading._replace(span=above[-1], higher=above[-2::-1])
        if (above := heading.span.split(_LEVEL))[1:]
        else heading
        for heading in printed.headings
    ]
    return printed


def _levels(columns: list[Hashable]) -> dict[str, list[str]]:
    """A name of its own for each column, and the words at each level of its header."""
    found: dict[str, list[str]] = {}
    for column in columns:
        name = _joined(column)
        while name in found:
            name += " "
        found[name] = [
            str(x) for x in (column if isinstance(column, tuple) else [column]) if x != ""
        ]
    return found


def _joined(column: Hashable) -> str:
    return " ".join(map(str, column)).strip() if isinstance(column, tuple) else str(column)


def _headed(column: Column, levels: list[str]) -> Column:
    return (
        replace(column, header=levels[-1], span=_LEVEL.join(levels[:-1])) if levels[1:] else column
    )


def _show(printed: PrintedTable, caption: str = "") -> None:
    bundle = {TABLE: printed.to_json(), "text/plain": f"tables/{printed.name}.csv"}
    if printed.headings:
        bundle["text/html"] = as_html(printed, caption)
    display(bundle, raw=True)


def as_html(printed: PrintedTable, caption: str = "") -> str:
    """For Jupyter."""
    parts = [(printed, caption), *((each, "") for each in printed.more)]
    return "".join(html.grid(each, fit(each), text) for each, text in parts)
