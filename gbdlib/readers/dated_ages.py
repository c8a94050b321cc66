"""Age groups that a spreadsheet took for dates."""

import re
from datetime import date, timedelta
from functools import cache

from gbdlib.reference import ages

_LANGUAGES = ("en", "de", "fr", "es", "pt", "it", "nl", "sv", "da", "nb", "tr", "pl", "ru", "id")
_DAY_ZERO = date(1899, 12, 30)


def undo(text: str) -> str:
    """The age group that was typed, if `text` is a date; otherwise `text`.

    Day and month swap by locale, and a second number may have become a year. So every reading is
    tried, and exactly one must be an age group that people use.

    >>> [undo(x) for x in ("5-Sep", "9-May", "Oct-14", "2014-10-01", "1-Apr", "5月9日", "15-19")]
    ['5-9', '5-9', '10-14', '10-14', '1-4', '5-9', '15-19']
    """
    if (pairs := _readings(text)) is None:
        return text
    groups = sorted(f"{start}-{last}" for start, last in pairs if _is_usual(start, last))
    if len(groups) == 1:
        return groups[0]
    doubt = f"it may be {' or '.join(groups)}" if groups else "no usual age group becomes that date"
    raise ValueError(
        f'the age "{text}" looks like a date made by a spreadsheet, and {doubt}. '
        'Write the age again as, say, "5 to 9".'
    )


def _is_usual(start: int, last: int) -> bool:
    by_fives = start % 5 == 0 and last % 5 == 4
    return 0 < start < last and (by_fives or f"{start}-{last}" in ages.AGE_IDS.values())


def _readings(text: str) -> set[tuple[int, int]] | None:
    """Each pair of numbers that could have become this date. None if it is not a date."""
    text = re.sub(r"[ t]0?0:00(:00(\.0+)?)?( ?(utc|z))?$", "", text.lower())
    if re.fullmatch(r"[1-5]\d{4}(\.0+)?", text):  # a date cell that has lost its format
        text = str(_DAY_ZERO + timedelta(float(text)))
    if match := re.fullmatch(r"(\d{4})年(\d\d?)月", text):
        return {(int(match[2]), int(match[1]) % 100)}
    if match := re.fullmatch(r"(\d\d?)月(\d\d?)日", text):
        return _with_year(int(match[1]), int(match[2]), None)
    if match := re.fullmatch(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?", text):
        return _with_year(int(match[2]), int(match[3]), int(match[1]))
    if match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})", text):
        first, second, year = map(int, match.groups())
        return _with_year(first, second, year) | _with_year(second, first, year)
    words, numbers = re.findall(r"[^\W\d]+", text), list(map(int, re.findall(r"\d+", text)))
    if len(words) != 1 or len(numbers) not in (1, 2) or not words[0][2:]:
        return None
    if (
        words[0] in ("years", "year", "plus", "days", "months", "under")
        or words[0] not in _months()
    ):
        return None
    month = _months()[words[0]]
    if numbers[0] > 31 and len(numbers) == 1:
        return {(month, numbers[0] % 100)}
    return _with_year(month, numbers[0], numbers[1] if numbers[1:] else None)


def _with_year(month: int, day: int, year: int | None) -> set[tuple[int, int]]:
    """A month and a year are stored as the first of that month."""
    pairs = {(month, day), (day, month)}
    return pairs | {(month, year % 100)} if day == 1 and year is not None else pairs


@cache
def _months() -> dict[str, int]:
    from babel.dates import get_month_names

    found: dict[str, set[int]] = {"mrz": {3}}  # Excel's own German
    for language in _LANGUAGES:
        for width in ("abbreviated", "wide"):
            for number, name in get_month_names(width, locale=language).items():
                for spelling in (name.lower().rstrip("."), name.lower()[:3]):
                    found.setdefault(spelling, set()).add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1}
