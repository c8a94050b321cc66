"""ICD-9 and ICD-10 codes, and the ranges of them that a map lists."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.methods.series import split

# Sorts after every digit and letter, so "I21" to "I21~" holds all the codes under I21.
END = "~"
AS_TEXT = "the code is not text. Read the column as text, or its zeros are lost."
_CODE = re.compile(r"[A-Z]\d[\dA-B][\dA-Z]{0,4}|\d{3,5}")
_PREFIX = re.compile(r"[A-Z]\d?|\d\d?")
_ASTERISK_CODE = re.compile(r"[A-Z]\d\d\.?\d?\s*\*")
# The categories that ICD confines to one sex, or nearly: those of the sex organs, and pregnancy.
_ONE_SEX = {
    "female": "C51-C58 D06 D07.0-D07.3 D25-D28 D39 E28 N70-N98 O00-O99 "
    "179-184 218-221 233.1-233.3 236.0-236.3 256 614-679",
    "male": "C60-C63 D07.4-D07.6 D29 D40 E29 N40-N53 185-187 222 233.4-233.6 236.4-236.6 600-608",
}


class Range(NamedTuple):
    """From `first` to `last`, with the subdivisions of both."""

    first: str
    last: str

    def holds(self, other: "Range") -> bool:
        # To compare widths, I2 starts where I20 does.
        starts_before = self.first.ljust(7, "0") <= other.first.ljust(7, "0")
        return starts_before and other.last + END <= self.last + END


def read_range(entry: str) -> Range | None:
    """A code, a prefix or a rising range; None for anything else.

    >>> read_range("G45-46.8"), read_range("I99-ID5.9")
    (Range(first='G45', last='G468'), None)
    """
    ends = re.split(r"\s*[-\u2010-\u2014\u2212]\s*", entry.strip().removesuffix(".-"))
    first = _plain(ends[0])
    letter = first[0] if first[:1].isalpha() and ends[-1][:1].isdigit() else ""
    last = _plain(letter + ends[-1])
    whole = len(ends) <= 2 and _CODE.fullmatch(first) and _CODE.fullmatch(last)
    if (whole or (len(ends) == 1 and _PREFIX.fullmatch(first))) and first <= last + END:
        return Range(first, last)
    return None


def read_code(spelling: object) -> str:
    """A record's code with no dot, padding or marks. Of a dagger and an asterisk code, the first
    is the underlying cause.

    >>> [read_code(each) for each in ("c50.9", "C61X", "W19.XXXA", "A17.0† G01*", "38.9")]
    ['C509', 'C61', 'W19', 'A170', '0389']
    """
    if not isinstance(spelling, str):
        raise ValueError(AS_TEXT)
    text = re.sub(r"[()/,]", "", spelling.upper())
    code = _plain(_ASTERISK_CODE.sub("", text)) or _plain(text)
    if not _CODE.fullmatch(code):
        raise ValueError(f'"{spelling}" is not an ICD code, such as I21.9.')
    return code


def _plain(code: str) -> str:
    # A spreadsheet saves ICD-9's 038.9 as 38.9, which is not 389.
    code = re.sub(r"^\d\d?(?=\.\d)", lambda digits: digits[0].zfill(3), code.strip())
    code = re.sub(r"[\s.†*+]", "", code.upper()).rstrip("-_")
    return code[:3] + code[3:].partition("X")[0]


def dotted(code: str, revision: int) -> str:
    """
    >>> dotted("E880", 10), dotted("E880", 9)
    ('E88.0', 'E880')
    """
    length = 4 if revision == 9 and code[0] == "E" else 3
    return f"{code[:length]}.{code[length:]}".rstrip(".")


def only_sex(ranges: list[Range]) -> str | None:
    """The sex that all of these codes are confined to."""
    for sex, entries in _ONE_SEX.items():
        limits = list(filter(None, map(read_range, entries.split())))
        if ranges and all(any(limit.holds(each) for limit in limits) for each in ranges):
            return sex
    return None


def read_codes(records: Draws) -> pd.DataFrame:
    """Each record's plain `code` and `revision`, and whether it would be valid in `either`.

    V01, and E880 with no dot, are codes of both revisions. They take the revision of the other
    codes of their location and year.
    """
    index, spellings = pd.factorize(records.labels["code"].to_numpy(object))
    codes, shown = [], []
    for each, spelling in enumerate(spellings):
        try:
            codes.append(read_code(spelling))
        except ValueError as error:
            records.refuse(index == each, str(error))
        shown.append(_revision(codes[-1], spelling))
    revision = np.array(shown)[index]
    group = split(records.labels, records.keys("sex", "age", "code"))[0]
    has_9, has_10 = (np.bincount(group, revision == each)[group] > 0 for each in (9, 10))
    records.refuse(
        (revision == 0) & has_9 & has_10,
        "this is a code of both ICD-9 and ICD-10, and its year has records in each. Code each "
        "location and year to one revision.",
    )
    revision = np.where(revision > 0, revision, np.where(has_9, 9, 10))
    either = np.array([bool(re.match(r"V|E[89]\d\d", code)) for code in codes])[index]
    code = np.array(codes, dtype=object)[index]
    return pd.DataFrame({"code": code, "revision": revision, "either": either})


def _revision(code: str, spelling: str) -> int:
    """0 where the code does not show it."""
    if code[0].isdigit() or re.match(r"E[89]\d\d\.\d", spelling.strip().upper()):
        return 9
    return 0 if code[0] == "V" or re.match(r"E[89]\d\d", spelling.strip().upper()) else 10
