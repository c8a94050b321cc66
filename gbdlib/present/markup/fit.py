"""Fit a table to the page. Widths are in digits of table text, which every font has alike."""

from dataclasses import dataclass
from functools import lru_cache

from gbdlib.present.printed import PrintedTable

_PORTRAIT, _LANDSCAPE = 127, 192
_HALF_PAGE, _LONG_LISTING = 61, 150
_KEPT_WHOLE = {False: 24, True: 34}  # lines, in portrait and in landscape
_SHORT = 16
_PADDING = 2.2
_WRAP_TEXT_AT, _LONGEST_WORD = 26, 70
_BOLD = 1.12
_NARROW = frozenset(" ,.()ijlt'†")


@dataclass(frozen=True)
class Fit:
    """`stacked` puts intervals under their values, and `folded` on two lines there. `halved` sets
    a long listing in two columns.

    `widths` fill the room. `values` and `intervals` are the widest of each in each column.
    """

    landscape: bool
    stacked: bool
    folded: bool
    halved: bool
    breakable: bool
    too_wide: bool
    widths: list[float]
    values: list[float]
    intervals: list[float]


def fit(printed: PrintedTable, may_halve: bool = False) -> Fit:
    """Portrait before landscape, and on each, intervals beside their values before under them."""
    rows = [row for row in printed.rows if row.cells]
    values, intervals, words, headers = [], [], [], []
    for index, heading in enumerate(printed.headings):
        cells = [(row.cells[index], row) for row in rows]
        first = index == 0
        sizes = [
            _width(cell.text) * (_BOLD if row.strong and first else 1) + 2.2 * row.indent * first
            for cell, row in cells
        ]
        values.append(max(sizes, default=0))
        intervals.append(max((_width(cell.interval) for cell, _ in cells), default=0))
        longest = max(
            (word for cell, _ in cells for word in cell.text.split()), key=len, default=""
        )
        unbroken = [_BOLD * _width(word) for word in heading.text.split()]
        words.append(max([*unbroken, min(_width(longest), _LONGEST_WORD)]))
        headers.append(_BOLD * _width(heading.text))

    # A short table is not worth a page of its own, so its intervals may take two lines.
    folding = [(False, 2)] * (len(printed.rows) <= _SHORT)
    for landscape, under in [(False, 0), (False, 1), *folding, (True, 0), (True, 1)]:
        full = [
            max(value, interval / under + 2 * (under - 1) if interval >= 1 else value + interval)
            if under
            else value + interval + 1
            for value, interval in zip(values, intervals, strict=True)
        ]
        least = [
            _PADDING + max(word, size if heading.numeric else min(size, _WRAP_TEXT_AT))
            for heading, size, word in zip(printed.headings, full, words, strict=True)
        ]
        room = _LANDSCAPE if landscape else _PORTRAIT
        if sum(least) <= room:
            break

    nested = any(row.indent for row in rows) and len(rows) > _LONG_LISTING
    halved = may_halve and nested and sum(least) <= _HALF_PAGE
    room = _HALF_PAGE if halved else room

    # Spare room unwraps the cells, then the headers; what is left is shared out evenly.
    widths = least
    for wanted in ([_PADDING + size for size in each] for each in (full, headers)):
        lacks = [max(0.0, want - width) for want, width in zip(wanted, widths, strict=True)]
        share = min(1.0, max(0.0, room - sum(widths)) / (sum(lacks) or 1))
        widths = [width + share * lack for width, lack in zip(widths, lacks, strict=True)]
    even = max(0.0, room - sum(widths)) / len(widths)
    widths = [width + even for width in widths]
    wraps = any(width < size + _PADDING - 0.01 for width, size in zip(widths, full, strict=True))
    lines = len(printed.rows) * (1 + max(under, wraps))
    breakable = lines > _KEPT_WHOLE[landscape]
    too_wide = sum(least) > room + _PADDING * len(least) / 2
    return Fit(
        landscape, under > 0, under > 1, halved, breakable, too_wide, widths, values, intervals
    )


@lru_cache(1 << 16)  # each format measures the same cells
def _width(text: str) -> float:
    return sum(0.58 if c in _NARROW else 1.35 if c.isupper() or c in "mw%−<" else 1 for c in text)
