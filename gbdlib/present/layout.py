"""Lay a frame out as the headings and rows of a printed table."""

from dataclasses import dataclass

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.present import numbers
from gbdlib.present.printed import Cell, Heading, PrintedTable, Row
from gbdlib.present.wording import labelled, words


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


def every_column(frame: pd.DataFrame) -> list[Column]:
    """Bounds and marks join their value, and a column that the author rounded prints so."""
    hidden = {"location_id", "location_type"} if "location" in frame else set()
    for name in (each for each in frame if is_numeric(frame[each])):
        lower, upper, derived = (numbers.sibling(name, x) for x in ("lower", "upper", "derived"))
        if lower in frame and upper in frame and frame[name].notna().any():
            hidden |= {lower, upper}
        hidden.add(derived)
    return [
        Column(
            name,
            _header(name),
            digits=_rounded_to(frame[name]),
        )
        for name in frame
        if name not in hidden
    ]


def _header(name: str) -> str:
    """The case of "n" or "mRNA" has a meaning."""
    text = "value" if name == "val" else name.replace("_", " ").strip()
    return words(text, capital=True) if text.islower() and text[1:2].strip() else text


def _rounded_to(values: pd.Series) -> int | None:
    if not is_numeric(values):
        return None
    found = {numbers.rounded_to(value) for value in values.dropna().unique()}
    most = max(filter(None, found), default=0)
    return None if None in found or most > numbers.MOST_DECIMALS else most


def lay_out(
    printed: PrintedTable,
    frame: pd.DataFrame,
    columns: list[Column],
    across: str | None,
    section: str | None,
    indent: str | None,
) -> list[str]:
    """Fill in the headings and rows. Returns the footnotes that their marks need.

    A bare frame, which has no name, keeps even its empty columns.
    """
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
        if not printed.name or part[column.name].replace("", None).notna().any()
    ]
    flags = [
        _derived(part, column.name)[part[column.name].notna()]
        for column, _, part in shown[1:]
        if numbers.sibling(column.name, "derived") in part
    ]
    some, every = any(flag.any() for flag in flags), all(flag.all() for flag in flags)
    grid: list[list[Cell]] = []
    for column, span, part in shown:
        numeric = is_numeric(part[column.name])
        cells = dict(zip(line[part.index], _cells(part, column, some and not every), strict=True))
        blank = Cell(numbers.MISSING if numeric else "")
        cells_in_order = [cells.get(each, blank) for each in line[leads.index]]
        named = column.interval and any(cell.interval.strip("†") for cell in cells.values())
        header = f"{column.header} ({column.interval})" if named else column.header
        heading = Heading(header, span, numeric)
        # With one year, the first and the last are the same column.
        if not (span and (heading, cells_in_order) in zip(printed.headings, grid, strict=True)):
            printed.headings.append(heading)
            grid.append(cells_in_order)
    depths = (leads[indent] - leads[indent].min()).tolist() if indent else [0] * len(leads)
    headings = leads[section].astype(str).tolist() if section else [""] * len(leads)
    places = _places(frame, line)
    sectioned = len(set(headings)) > 1
    for index, cells_of_row in enumerate(zip(*grid, strict=True)):
        if sectioned and (index == 0 or headings[index] != headings[index - 1]):
            printed.rows.append(Row([], headings[index]))
        parent = index + 1 < len(depths) and depths[index + 1] > depths[index]
        printed.rows.append(Row(list(cells_of_row), "", int(depths[index]), parent, places[index]))
    marks = [
        "Every row rests on values that gbdlib derived."
        if every
        else "† Rests on values that gbdlib derived."
    ]
    missing = any(cell.text == numbers.MISSING for column in grid for cell in column)
    return marks * some + ["A dash means not available."] * missing


def _places(frame: pd.DataFrame, line: pd.Series) -> list[tuple[int, str] | None]:
    """The location of each printed row. One that sets two side by side has none."""
    if "location" not in frame or not is_numeric(frame.get("location_id", pd.Series(""))):
        return [None] * line.nunique()
    ids = frame["location_id"]
    alone = ids.groupby(line).transform("nunique").eq(1) & ids.notna()
    return [
        (int(each), str(name)) if known else None
        for each, name, known, later in zip(
            ids, frame["location"], alone, line.duplicated(), strict=True
        )
        if not later
    ]


def is_numeric(values: pd.Series) -> bool:
    values = values.infer_objects()
    return pd.api.types.is_any_real_numeric_dtype(values)


def _derived(rows: pd.DataFrame, name: str) -> pd.Series:
    flags = rows.get(numbers.sibling(name, "derived"), pd.Series(False, rows.index))
    return flags.fillna(False).astype(bool)


def _cells(rows: pd.DataFrame, column: Column, daggers: bool) -> list[Cell]:
    values = rows[column.name].tolist()
    if not is_numeric(rows[column.name]):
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
        if column.name.endswith("_change") and text == "−100.0" and value > -100:
            text = numbers.number(value, 3) if value > -99.9995 else ">−100"  # some are left
        elif column.name.endswith(("p_value", "q_value")):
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
