"""Gather the rows under a header into a sheet, and tell the data from blank rows and footers."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gbdlib.errors import InputError
from gbdlib.files.columns import Coded, Labels, Numbers
from gbdlib.files.headers import Wanted, column_name, column_names
from gbdlib.files.sheets import Column, Sheet, tidy

Row = Sequence[str]
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_FOOTNOTE = re.compile(
    r"[#*†]|(data )?(sources?|notes?|generated|exported|downloaded)\b|total( rows| records|:)"
    r"|注[:\uff1a释]|备注|(数据|资料)?来源",
    re.IGNORECASE,
)
_TOTALS = ("total", "totals", "grand total", "总计", "合计")
_DAMAGED = "The file is cut short or was damaged in editing."


class NotFloats(Exception):
    """An estimate is spelled in a way that needs the text of the whole column."""


class Gatherer:
    """With `floats`, the columns of estimates are kept as numbers and never as text."""

    def __init__(
        self, name: str, header: Row, wanted: Wanted, delimiter: str = ",", floats: bool = False
    ) -> None:
        self.name, self.header, self.delimiter, self.floats = name, header, delimiter, floats
        self.names = column_names(name, header)
        self.estimates = set(filter(wanted.numeric.fullmatch, self.names))
        self.spare = wanted.spare
        self.remarks: list[str] = []
        self.doubts: list[str] = []
        self._labels = {x: Labels() for x in self.names if x and x not in self.estimates}
        self._floats = {x: Numbers() for x in self.estimates}
        self._texts: dict[str, list[pa.Array]] = {x: [] for x in self.estimates}
        self._rows, self._count = Numbers(), 0
        # Rows that are a footer unless more data follows, and whether a blank row came before.
        self._tail: list[tuple[int, Row, bool]] = []
        self._gap = False

    def add_columns(self, columns: dict[str, Column], first: int, count: int) -> None:
        """Rows that are known to be nothing but data."""
        self._flush([])
        self._add(columns, np.arange(first, first + count, dtype=np.int32))
        self._gap = False

    def add_rows(self, rows: Sequence[Row], first: int) -> None:
        body: list[tuple[int, Row]] = []
        lead = next(index for index, name in enumerate(self.names) if name)
        for number, row in enumerate(rows, first):
            if not "".join(row).strip():
                self._gap = True
            elif (
                len(row) > lead
                and column_name(row[lead]) == self.names[lead]
                and self._is_header(row)
            ):
                self._gap = False
            elif self.may_be_footer(row, self._gap):
                self._tail.append((number, row, self._gap))
            else:
                body += [entry[:2] for entry in self._tail]
                body.append((number, row))
                self._tail, self._gap = [], False
        tail, self._tail = self._tail, []
        self._flush(body)
        self._tail = tail

    def may_be_footer(self, row: Row, after_gap: bool = False) -> bool:
        filled = [text for cell in row if (text := cell.strip())]
        if filled and filled[0].lower() in _TOTALS:
            return all(map(_NUMBER.fullmatch, filled[1:]))
        if not filled or len(filled) > min(max(len(self.names) // 2, 2), len(self.names) - 1):
            return False
        worded = not any(map(_NUMBER.fullmatch, filled))
        return bool(_FOOTNOTE.match(filled[0])) or (worded and (after_gap or len(filled) == 1))

    def finish(self, ends_abruptly: bool = False) -> Sheet:
        """`ends_abruptly` is for text whose last line has no end."""
        tail, self._tail = self._tail, []
        data = [index for index, entry in enumerate(tail) if self._is_data(*entry[1:])]
        if ends_abruptly and tail and self._starts_a_row(tail[-1][1]):
            data = [len(tail) - 1]
        end = max(data, default=-1) + 1
        self._flush([entry[:2] for entry in tail[:end]])
        if not self._count:
            raise InputError(f"{self.name}: the file has a header but no rows.")
        columns: dict[str, Column] = {}
        for name in filter(None, self.names):
            if name in self._labels:
                columns[name] = self._labels.pop(name).whole()
            elif self.floats:
                columns[name] = self._floats.pop(name).whole()
            else:
                columns[name] = pa.chunked_array(self._texts.pop(name))
        remarks = (*self.remarks, *(joined(row) for _, row, _ in tail[end:]))
        rows, headers = self._rows.whole(), dict(zip(self.names, self.header, strict=False))
        doubts, spelled = tuple(self.doubts), tuple(tidy(headers[name]) for name in columns)
        return Sheet(self.name, columns, rows, remarks, self.delimiter, doubts, headers, spelled)

    def _is_header(self, row: Row) -> bool:
        pairs = zip(self.names, row, strict=False)
        return all(column_name(cell) == name for name, cell in pairs if name)

    def _is_data(self, row: Row, after_gap: bool) -> bool:
        """One filled cell can be a row: the top of a hierarchy has no parent."""
        text = joined(row)
        if len(row) < len(self.names) or text not in map(str.strip, row):
            return False
        if any(labels.holds(text, whole=True) for labels in self._labels.values()):
            return True
        return len(self._labels) == len(self.names) == 2 and not (
            after_gap or _FOOTNOTE.match(text)
        )

    def _starts_a_row(self, row: Row) -> bool:
        first = self._labels.get(self.names[0])
        return bool(first and len(row) < len(self.names) and first.holds(row[0].strip(), False))

    def _flush(self, body: list[tuple[int, Row]]) -> None:
        body, self._tail = [entry[:2] for entry in self._tail] + body, []
        width = len(self.names)
        for number, row in body:
            if len(row) < width or joined(row[width:]):
                hint = "" if len(row) < width else f' A cell with "{self.delimiter}" needs quotes.'
                raise InputError(
                    f"{self.name}, row {number}: {len(row)} cells under a header of {width}. "
                    f"{_DAMAGED}{hint}"
                )
        if not body:
            return
        columns: dict[str, Column] = {}
        for name, cells in zip(
            self.names, zip(*(row for _, row in body), strict=False), strict=False
        ):
            if name in self._labels:
                columns[name] = Coded.of(pa.array(cells, pa.string()))
            elif name:
                columns[name] = _floats(cells) if self.floats else pa.array(cells, pa.string())
        self._add(columns, np.array([number for number, _ in body], np.int32))

    def _add(self, columns: dict[str, Column], numbers: np.ndarray) -> None:
        for name, cells in columns.items():
            if name in self._labels:
                self._labels[name].add(cells)
            elif not isinstance(cells, np.ndarray):
                self._texts[name].append(cells)
            elif np.isinf(cells).any():
                raise NotFloats
            else:
                self._floats[name].add(cells)
        self._rows.add(numbers)
        self._count += len(numbers)


def joined(row: Row) -> str:
    return ", ".join(cell.strip() for cell in row if cell.strip())


def _floats(cells: Row) -> np.ndarray:
    texts = pa.array([cell.strip() or None for cell in cells], pa.string())
    try:
        return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        raise NotFloats from None
