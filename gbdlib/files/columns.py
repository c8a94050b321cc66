"""Columns that stay small however long they grow: a code for each row, and each value once."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa


class Coded(NamedTuple):
    codes: np.ndarray
    values: Sequence[Any]

    @classmethod
    def of(cls, cells: pa.Array) -> "Coded":
        """Values are in the order of their first rows."""
        encoded = cells.dictionary_encode()
        values = encoded.dictionary.to_pylist()
        return cls(encoded.indices.to_numpy().astype(code_type(len(values))), values)

    @classmethod
    def constant(cls, value: object, rows: int) -> "Coded":
        return cls(np.zeros(rows, np.int8), [value])

    def expand(self, dtype: Any) -> np.ndarray:
        return np.array(self.values, dtype)[self.codes]

    def where(self, wanted: np.ndarray | slice) -> "Coded":
        codes, used = Coded.of(pa.array(self.codes[wanted]))
        return Coded(codes, [self.values[code] for code in used])


def code_type(count: int) -> type:
    return np.int8 if count < 127 else np.int16 if count < 32_767 else np.int32


class Numbers:
    """Arrays end to end. They grow in place, as joining them later would need the room twice."""

    def __init__(self) -> None:
        self._first: np.ndarray | None = None
        self._bytes = bytearray()

    def add(self, part: np.ndarray) -> None:
        if self._first is None:
            self._first = part
            return
        if len(self._first):
            self._bytes += np.ascontiguousarray(self._first).data
            self._first = np.empty(0, self._first.dtype)
        self._bytes += np.ascontiguousarray(part, self._first.dtype).data

    def whole(self) -> np.ndarray:
        assert self._first is not None
        if self._bytes:
            return np.frombuffer(self._bytes, self._first.dtype)
        return self._first if self._first.flags.writeable else self._first.copy()


class Labels:
    """Coded columns end to end. If a part comes as plain text, so does the whole."""

    def __init__(self) -> None:
        self._parts: list[Coded | pa.Array] = []

    def add(self, part: Coded | pa.Array) -> None:
        self._parts.append(part)

    def holds(self, text: str, whole: bool) -> bool:
        """Whether a value is this text, or starts with it."""
        coded = (part for part in self._parts if isinstance(part, Coded))
        values = (value.strip() for part in coded for value in part.values)
        return any(value == text if whole else value.startswith(text) for value in values)

    def whole(self) -> Coded | pa.ChunkedArray:
        if not all(isinstance(part, Coded) for part in self._parts):
            return pa.chunked_array(
                pa.array(x.values, pa.string()).take(x.codes) if isinstance(x, Coded) else x
                for x in self._parts
            )
        if len(self._parts) == 1:
            return self._parts[0]
        index: dict[Hashable, int] = {}
        shared = [[index.setdefault(x, len(index)) for x in part.values] for part in self._parts]
        kind = code_type(len(index))
        codes: list[np.ndarray] = [
            np.array(new, kind).take(old.codes)
            if new[1:]
            else np.full(len(old.codes), new[0], kind)
            for new, old in zip(shared, self._parts, strict=True)
        ]
        return Coded(np.concatenate(codes), list(index))
