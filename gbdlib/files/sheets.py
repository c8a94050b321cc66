"""A CSV file or worksheet as columns, with the row numbers that errors need."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from gbdlib.errors import InputError
from gbdlib.files.columns import Coded

# Labels are coded. Estimates are floats where all were plainly so, and otherwise text.
Column: TypeAlias = Coded | np.ndarray | pa.ChunkedArray
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INVISIBLE = dict.fromkeys([0xAD, 0x200B, 0x200C, 0x200D, 0x200E, 0x200F, 0x2060, 0xFEFF])
_KEPT_FROM_EXCEL = re.compile(r"""="(.*)"|'(.*?)'?""")


@dataclass(frozen=True)
class Sheet:
    """`remarks` are the lines of prose above the header and below the last row. `doubts` are
    reasons to check the file that are not enough to refuse it. `headers` has each column's
    name as the user spells it, and `spelled` is the file's own header."""

    name: str
    columns: dict[str, Column]
    rows: np.ndarray
    remarks: tuple[str, ...] = ()
    delimiter: str = ","
    doubts: tuple[str, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)
    spelled: tuple[str, ...] = ()

    def header(self, name: str) -> str:
        return tidy(self.headers.get(name, name))

    def first(self, *names: str) -> str | None:
        """The first of these columns that the sheet has."""
        return next((name for name in names if name in self.columns), None)

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index]}: {problem}")

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), problem)

    def where(self, wanted: np.ndarray) -> "Sheet":
        columns: dict[str, Column] = {}
        for name, cells in self.columns.items():
            if isinstance(cells, Coded):
                columns[name] = self.coded(name).where(wanted)
            elif isinstance(cells, np.ndarray):
                columns[name] = cells[wanted]
            else:
                columns[name] = cells.filter(wanted)
        return replace(self, columns=columns, rows=self.rows[wanted])

    def coded(self, name: str | None) -> Coded:
        """A column as tidied text. None is a blank column."""
        if name is None:
            return Coded.constant("", len(self.rows))
        column = self.columns[name]
        if isinstance(column, np.ndarray):
            column = pa.chunked_array([pa.array(column, from_pandas=True)]).cast(pa.string())
        if not isinstance(column, Coded):
            column = Coded.of(column.fill_null("").combine_chunks())
        return Coded(column.codes, list(map(tidy, column.values)))

    def parse(self, parser: Callable[..., object], *names: str | None) -> Coded:
        """Parse each distinct row of these columns once. A ValueError is reported with its row."""
        codes, texts = self.coded(names[0])
        rows = [(text,) for text in texts]
        for name in names[1:]:
            codes, rows = _paired(Coded(codes, rows), self.coded(name))
        parsed = []
        for code, row in enumerate(rows):
            try:
                parsed.append(parser(*row))
            except ValueError as error:
                raise self.error(int(np.argmax(codes == code)), str(error)) from None
        return Coded(codes, parsed)


@lru_cache(4096)
def tidy(text: str) -> str:
    """A cell without stray spaces, or the marks that keep Excel from changing it.

    >>> tidy(" All  ages "), tidy('="5-9"'), tidy("'10-14")
    ('All ages', '5-9', '10-14')
    """
    text = " ".join(unicodedata.normalize("NFC", text).translate(_FULL_WIDTH | _INVISIBLE).split())
    kept = _KEPT_FROM_EXCEL.fullmatch(text)
    return (kept[1] or kept[2] or "").strip() if kept else text


def _paired(left: Coded, right: Coded) -> tuple[np.ndarray, list]:
    """Nearly always an id has one name, and so the two columns have the same codes."""
    count = len(right.values)
    if count == 1:
        return left.codes, [(*row, right.values[0]) for row in left.values]
    if len(left.values) == 1:
        return right.codes, [(*left.values[0], text) for text in right.values]
    if np.array_equal(left.codes, right.codes):
        return left.codes, [(*row, x) for row, x in zip(left.values, right.values, strict=True)]
    codes, pairs = Coded.of(pa.array(left.codes.astype(np.int64) * count + right.codes))
    return codes, [(*left.values[pair // count], right.values[pair % count]) for pair in pairs]
