"""Refuse a chapter that takes rates to be per 100,000 when the study has asked for another unit."""

import re
from collections.abc import Iterable

from gbdlib.errors import InputError
from gbdlib.execution.notebooks import Notebook
from gbdlib.reference.measures import PER

_USUAL = re.compile(
    r"(?i)(?:per|/)[\s\\~]*100[\s,]?000\b|per hundred thousand|10万|\b100_?000\b|\b1e5\b"
)


def check_unit(per: int, chapters: Iterable[Notebook]) -> None:
    for cell in (cell for each in chapters for cell in each["cells"] if per != PER):
        if found := _USUAL.search(cell["source"]):
            raise InputError(
                f"per: rates are per {per:,}, but {cell['metadata']['gbdlib']['place']} has "
                f'"{found[0]}". Write study.unit for the words and study.params.per for the '
                'number, or run "gbdlib upgrade" if the chapter is ours.'
            )
