"""A text file as blocks of whole rows in UTF-8, so that a large one is never held at once."""

import codecs
import io
from collections.abc import Callable, Iterator
from typing import IO

from gbdlib.errors import InputError
from gbdlib.files import limits

BLOCK_BYTES = 1 << 21


def blocks(name: str, stream: IO[bytes], encoding: str | None, size: int) -> Iterator[bytes]:
    """With no `encoding`, the bytes must be UTF-8 with line feeds already."""
    read, readline = stream.read, stream.readline
    if encoding:
        text = io.TextIOWrapper(stream, encoding)
        read, readline = _as_utf8(text.read), _as_utf8(text.readline)
    lines = 0
    block = read(size).removeprefix(codecs.BOM_UTF8)
    while block:
        if rest := readline(limits.LINE_BYTES + 1):
            block += rest
            block += _rest_of_cell(block, readline)
        _check(name, block, lines)
        yield block
        previous, block = block, read(size)
        lines += previous.count(b"\n") if block else 0


def lines_of(name: str, stream: IO[bytes]) -> Iterator[bytes]:
    """The raw lines, for a file whose encoding is not known yet."""
    for block in blocks(name, stream, "latin-1", BLOCK_BYTES):
        yield from block.decode().encode("latin-1").splitlines()


def _as_utf8(read: Callable[[int], str]) -> Callable[..., bytes]:
    return lambda size: read(size).encode()


def _rest_of_cell(block: bytes, readline: Callable[[int], bytes]) -> bytes:
    """A quoted cell may hold line breaks, and a block must not end inside it."""
    quotes, rest = block.count(b'"') if b'"' in block else 0, bytearray()
    while quotes % 2 and len(rest) < limits.LINE_BYTES:
        if not (line := readline(limits.LINE_BYTES + 1)):
            break
        rest += line
        quotes += line.count(b'"')
    return bytes(rest)


def _check(name: str, block: bytes, lines: int) -> None:
    def error(position: int, problem: str) -> InputError:
        line = lines + block.count(b"\n", 0, position) + 1
        return InputError(f"{name}, line {line}: {problem}")

    if (position := block.find(b"\0")) >= 0:
        raise error(position, "holds a zero byte. The file is damaged, or is not text.")
    start = 0
    while start + limits.LINE_BYTES < len(block):
        if (end := block.rfind(b"\n", start, start + limits.LINE_BYTES + 1)) < 0:
            limit = f"{limits.LINE_BYTES:,} bytes"
            raise error(start, f"the line is over the limit of {limit}. Is this a CSV file?")
        start = end + 1
