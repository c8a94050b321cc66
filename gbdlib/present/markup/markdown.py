"""Text and tables as Markdown that stays what it is."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from gbdlib.present.markup.fit import Fit
from gbdlib.present.printed import PrintedTable

_NUMBERS = re.compile(r"−?\d[\d,]*(\.\d+)? ?(\([\d,.−]+\d to [\d,.−]+\d\))?†?")


@lru_cache(1 << 12)  # names recur in every table
def literal(text: str) -> str:
    r"""Markdown that prints as `text`, whatever it holds.

    >>> print(literal("5.2 *per* $x @home"))
    5.2 \*per\* \$x \@home
    """
    if _NUMBERS.fullmatch(text):  # most cells of most tables
        return text.strip()
    text = re.sub(r"[\\`*_{}\[\]<>#$@~^&|!]|-(?=-)|\.(?=\.)", r"\\\g<0>", " ".join(text.split()))
    return re.sub(
        r"^([-+:] |\(?\w+[.)] )", lambda match: re.sub(r"[-+:.()]", r"\\\g<0>", match[0]), text
    )


def fenced(text: str, attributes: str = "") -> str:
    """A code or raw block, fenced so that nothing inside can end it."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{attributes}\n{text}\n{fence}"


def as_markdown(text: Any) -> str:
    """Only what an author wrapped in IPython's `Markdown` is markup."""
    return text._repr_markdown_() if hasattr(text, "_repr_markdown_") else literal(str(text))


def table(printed: PrintedTable, layout: Fit) -> str:
    """For templates other than ours. It has one row of header, so the levels are joined."""

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    names = [[*reversed(each.higher), each.span, each.text] for each in printed.headings]
    widths = [round(width) for width in layout.widths]
    lines = [
        line(literal(": ".join(filter(None, levels))) for levels in names),
        line(
            "-" * width + ":" if heading.numeric else ":" + "-" * width
            for heading, width in zip(printed.headings, widths, strict=True)
        ),
    ]
    for row in printed.rows:
        cells = [literal(f"{cell.text} {cell.interval}") for cell in row.cells]
        cells = cells or [f"**{literal(row.section)}**"]
        lines.append(line(["\u2003" * row.indent + cells[0], *cells[1:]]))
    return "\n".join([*lines, "", literal(printed.note)]).strip()
