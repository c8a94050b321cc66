"""Whole-number ids and blanks, however a spreadsheet spelled them."""

import re

BLANK = frozenset({"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"})


def identifier(text: str) -> int | None:
    """An id, or None for a blank.

    >>> identifier("44,637"), identifier("6.0"), identifier("NA")
    (44637, 6, None)
    """
    if text.lower() in BLANK:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}([,. '’]\d{3})+", text):
        return int(re.sub(r"\D", "", text))
    if not (match := re.fullmatch(r"([+-]?\d{1,10})([.,]0+)?", text)):
        raise ValueError(f'the id "{text}" is not a whole number.')
    return int(match[1])
