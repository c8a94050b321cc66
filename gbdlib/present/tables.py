"""Show a tidy frame as a table, and save it whole."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
from IPython.display import display

from gbdlib.errors import InputError
from gbdlib.methods.series import require
from gbdlib.present import numbers
from gbdlib.present.markup import html
from gbdlib.present.markup.fit import fit
from gbdlib.present.printed import (
    TABLE,
    Cell,
    Heading,
    PrintedTable,
    Row,
    Saved,
    checked_name,
    guarded,
)
from gbdlib.present.wording import labelled, words

_LAYOUT = ["section", "label"]


@dataclass(frozen=True)
class Column:
    """A column of the frame to print, with its bounds if the frame has them.

    `interval` names the interval in the header, and only when there is one. `digits` fixes the
    decimals. Neighbours with the same `span` share a header above their own.
    """

    name: str
    header: str
    interval: str = ""
    digits: int | None = None
    span: str = ""


def table(
    frame: pd.DataFrame,
    name: str,
    *,
    caption: str,
    columns: Sequence[Column] | None = None,
    across: str | None = None,
    section: str | None = None,
    indent: str | None = None,
    note: str = "",
) -> None:
    """Print a numbered table, cited in prose as `@tbl-<name>`, and save `tables/<name>.csv`.

    The CSV has the whole frame at full precision; calls that share a name share the file. In
    print, `across` repeats every column but the first for each value of that column, `section`
    starts a heading when that column changes, and `indent` nests rows by a whole number. Columns
    with nothing in them are not printed, and a frame with no rows prints nothing.
    """
    printed = PrintedTable(checked_name(name), _saved(frame))
    if frame.empty:
        return
    columns = list(columns or _every_column(frame))
    require(frame, [*(column.name for column in columns), *filter(None, (across, section, indent))])
    marks = _lay_out(printed, frame, columns, across, section, indent)
    printed.caption, printed.note = caption, " ".join(filter(None, [note, *marks]))
    _show(printed)


def export(frame: pd.DataFrame, name: str) -> None:
    """Save `tables/<name>.csv` without printing it, for results too long to read."""
    _show(PrintedTable(checked_name(name), _saved(frame)))


def bare(frame: pd.DataFrame) -> dict[str, Any]:
    """A frame left at the end of a cell: every row, with no number and no file."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.columns = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame]
    printed = PrintedTable("", _saved(pd.DataFrame()))
    printed.note = " ".join(_lay_out(printed, frame, _every_column(frame), None, None, None))
    return asdict(printed)


def _saved(frame: pd.DataFrame) -> Saved:
    laid_out = frame.columns.nlevels == 1 and set(_LAYOUT) <= set(frame)
    data = frame.drop(columns=_LAYOUT) if laid_out else frame.copy(deep=False)
    kinds = [_kind(cells) for _, cells in data.items()]
    for index in (i for i, kind in enumerate(kinds) if kind == "text"):
        cells = data.iloc[:, index]
        if any(guarded(cell) is not cell for cell in cells.dropna().astype(str).unique().tolist()):
            data.isetitem(index, cells.astype(object).map(guarded))
    data = data.rename(columns=guarded)
    text = data.to_csv(index=False, lineterminator="\n")
    return Saved(text, kinds, data.columns.nlevels, len(data))


def _kind(cells: pd.Series) -> str:
    if cells.isna().all():
        return ""
    values = (
        cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else cells.dropna()
    )
    found = pd.api.types.infer_dtype(values)
    if found in ("integer", "floating", "mixed-integer-float"):
        return "number"
    return "boolean" if found == "boolean" else "text"


def _show(printed: PrintedTable) -> None:
    bundle = {TABLE: vars(printed), "text/plain": f"tables/{printed.name}.csv"}
    if printed.headings:
        bundle["text/html"] = html.grid(printed, fit(printed), printed.caption)
    display(bundle, raw=True)


def _every_column(frame: pd.DataFrame) -> list[Column]:
    parts = {numbers.sibling(c, part) for c in frame for part in ("lower", "upper", "derived")}
    hidden = parts | ({"location_id", "location_type"} if "location" in frame else set())
    return [
        Column(c, "Value" if c == "val" else words(c.replace("_", " "), capital=True))
        for c in frame
        if c not in hidden
    ]


def _lay_out(
    printed: PrintedTable,
    frame: pd.DataFrame,
    columns: list[Column],
    across: str | None,
    section: str | None,
    indent: str | None,
) -> list[str]:
    """Fill in the headings and rows. Returns the footnotes that their marks need."""
    frame = labelled(frame).reset_index(drop=True)
    stub, rest = columns[0], columns[1:]
    line = pd.Series(frame.index)
    blocks = [("", frame)]
    if across:
        keys = [stub.name, *filter(None, [section])]
        keys += (
            ["location_id"] if "location_id" in frame and stub.name in ("location", "label") else []
        )
        line = frame.groupby(keys, sort=False, dropna=False).ngroup()
        if pd.concat([line, frame[across]], axis=1).duplicated().any():
            raise InputError(
                f'table "{printed.name}": two rows share a {stub.name} and a {across}.'
            )
        blocks = [(str(value), part) for value, part in frame.groupby(across)]
    leads = frame[~line.duplicated()]
    shown = [(stub, "", leads)] + [
        (column, span or column.span, part)
        for span, part in blocks
        for column in rest
        if part[column.name].replace("", None).notna().any()
    ]
    flags = [
        _derived(part, column.name)[part[column.name].notna()]
        for column, _, part in shown[1:]
        if numbers.sibling(column.name, "derived") in part
    ]
    some, every = any(flag.any() for flag in flags), all(flag.all() for flag in flags)
    grid = []
    for column, span, part in shown:
        numeric = _is_numeric(part[column.name])
        cells = dict(zip(line[part.index], _cells(part, column, some and not every), strict=True))
        blank = Cell(numbers.MISSING if numeric else "")
        grid.append([cells.get(each, blank) for each in line[leads.index]])
        named = column.interval and any(cell.interval for cell in cells.values())
        header = f"{column.header} ({column.interval})" if named else column.header
        printed.headings.append(Heading(header, span, numeric))
    depths = (leads[indent] - leads[indent].min()).tolist() if indent else [0] * len(leads)
    headings = leads[section].astype(str).tolist() if section else [""] * len(leads)
    sectioned = len(set(headings)) > 1
    for index, cells_of_row in enumerate(zip(*grid, strict=True)):
        if sectioned and (index == 0 or headings[index] != headings[index - 1]):
            printed.rows.append(Row([], headings[index]))
        parent = index + 1 < len(depths) and depths[index + 1] > depths[index]
        printed.rows.append(Row(list(cells_of_row), "", int(depths[index]), parent))
    marks = [
        "Every row rests on values that gbdlib derived."
        if every
        else "† Rests on values that gbdlib derived."
    ]
    missing = any(cell.text == numbers.MISSING for column in grid for cell in column)
    return marks * some + ["A dash means not available."] * missing


def _is_numeric(values: pd.Series) -> bool:
    values = values.infer_objects()
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def _derived(rows: pd.DataFrame, name: str) -> pd.Series:
    flags = rows.get(numbers.sibling(name, "derived"), pd.Series(False, rows.index))
    return flags.fillna(False).astype(bool)


def _cells(rows: pd.DataFrame, column: Column, daggers: bool) -> list[Cell]:
    values = rows[column.name].tolist()
    if not _is_numeric(rows[column.name]):
        return [Cell("" if pd.isna(value) else str(value)) for value in values]
    lower, upper = (
        list(rows.get(numbers.sibling(column.name, side), [None] * len(rows)))
        for side in ("lower", "upper")
    )
    cells = []
    for value, low, high, derived in zip(
        values, lower, upper, _derived(rows, column.name), strict=True
    ):
        text, interval = numbers.value_and_interval(value, low, high, column.digits)
        if column.name.endswith(("p_value", "q_value")):
            text = numbers.p_value(value)
        elif "year" in column.name.split("_") or column.name.endswith("_id"):
            text = text.replace(",", "")
        known = text != numbers.MISSING
        cells.append(
            Cell(
                text,
                interval + "†" * (daggers and derived and known),
                float(value) if known else None,
            )
        )
    return cells
