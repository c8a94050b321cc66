"""Refuse a chapter that takes rates to be per 100,000 when the study has another unit."""

import re
from collections.abc import Iterable

from gbdlib.errors import InputError
from gbdlib.execution.notebooks import Notebook
from gbdlib.reference.measures import PER

_USUAL = re.compile(
    r"(?i)(?:per|/)[\s\\~]*100[\s,]?000\b(?!\s+live)"
    r"|per hundred thousand|10万|\b100_?000\b(?!\s+live)|\b1e5\b"
)


def check_unit(per: int, other: str | None, chapters: Iterable[Notebook]) -> None:
    """`other` is the label of values that are no rates. Prose that a parameter file adds to such a
    report is about that report, and may well mention a rate."""
    for cell in (cell for each in chapters for cell in each["cells"] if other or per != PER):
        about = cell["metadata"]["gbdlib"]
        if not (other and about.get("added")) and (found := _USUAL.search(cell["source"])):
            values = (
                f'the values are no rates ("{other}")' if other else f"per: rates are per {per:,}"
            )
            raise InputError(
                f'{values}, but {about["place"]} has "{found[0]}". Write study.unit for the words '
                'and study.params.per for the number, or run "gbdlib upgrade" if the chapter is '
                "ours."
            )
