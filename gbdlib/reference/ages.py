"""Age groups: IHME's ids and spellings, one label for each group, and sets that cover a range."""

import math
import re
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

ALL_AGES = "All ages"
STANDARDISED = "Age-standardized"
UNKNOWN = "unknown"  # a death's age, or its sex, where the record lacks it
BIRTH = "Birth"

_WEEK, _MONTH = 7 / 365, 28 / 365


class Ages(NamedTuple):
    """From `start` up to, but not including, `end`, in years."""

    start: float
    end: float

    @property
    def label(self) -> str:
        if self in _NAMED:
            return _NAMED[self]
        if self.start % 1 or (self.end < math.inf and self.end % 1):
            return f"{self.start * 365:.0f}-{self.end * 365 - 1:.0f} days"
        if self.end == math.inf:
            return f"{self.start:.0f}+"
        if self.start == 0:
            return f"<{self.end:.0f}"
        if self.end - self.start == 1:
            return f"{self.start:.0f}"
        return f"{self.start:.0f}-{self.end - 1:.0f}"

    def holds(self, other: "Ages") -> bool:
        return self.start <= other.start and other.end <= self.end

    def overlaps(self, other: "Ages") -> bool:
        return self.start < other.end and other.start < self.end


LIFETIME = Ages(0, math.inf)
FIVE_YEAR_GROUPS = (*(Ages(start, start + 5) for start in range(0, 95, 5)), Ages(95, math.inf))

_NAMED = {
    LIFETIME: ALL_AGES,
    Ages(0, _WEEK): "0-6 days",
    Ages(_WEEK, _MONTH): "7-27 days",
    Ages(0, _MONTH): "<28 days",
    Ages(_MONTH, 1): "28-364 days",
    Ages(_MONTH, 0.5): "1-5 months",
    Ages(0.5, 1): "6-11 months",
    Ages(1, 2): "12-23 months",
}
_BY_NAME = {label.lower(): ages for ages, label in _NAMED.items()}
_SYNONYMS = {
    "early neonatal": "0-6 days",
    "late neonatal": "7-27 days",
    "neonatal": "<28 days",
    "post neonatal": "28-364 days",
    "all": "all ages",
}
AGE_IDS = {
    **{6 + index: f"{start}-{start + 4}" for index, start in enumerate(range(5, 80, 5))},
    **{49 + index: str(index + 1) for index in range(94)},
    **{1: "<5", 2: "0-6 days", 3: "7-27 days", 4: "28-364 days", 5: "1-4", 21: "80+"},
    **{22: ALL_AGES, 23: "5-14", 24: "15-49", 25: "50-69", 26: "70+", 27: STANDARDISED},
    **{28: "<1", 30: "80-84", 31: "85-89", 32: "90-94", 33: "95-99", 34: "2-4", 37: "20+"},
    **{39: "<15", 41: "50-74", 42: "<28 days", 44: "100-104", 45: "105-109", 148: "110+"},
    **{157: "25+", 158: "<20", 159: "10-24", 160: "85+", 162: "10-19", 164: BIRTH},
    **{169: "10-54", 188: "5-19", 197: "15-39", 199: "15-59", 206: "25-49", 215: "35-54"},
    **{218: "40-54", 228: "55+", 232: "65-74", 234: "75+", 235: "95+", 238: "12-23 months"},
    **{243: "75-84", 284: "20-54", 388: "1-5 months", 389: "6-11 months", 420: "<70"},
}


@cache
def parse(text: str) -> Ages:
    """The range that a label means.

    >>> [parse(text).label for text in ("15 to 19", "Under 5", "95 plus", "12 to 23 months")]
    ['15-19', '<5', '95+', '12-23 months']
    """
    plain = re.sub(r"\s*(?:\bto\b|[-\u2010-\u2015−])\s*", "-", " ".join(text.lower().split()))
    plain = re.sub(r"\s*(?:years?|yrs?)\b", "", plain)
    if named := _BY_NAME.get(_SYNONYMS.get(plain.replace("-", " "), plain)):
        return named
    if (match := re.fullmatch(r"(?:<|under) ?(\d{1,3})", plain)) and int(match[1]):
        return Ages(0, int(match[1]))
    if match := re.fullmatch(r"(\d{1,3}) ?(?:\+|plus)", plain):
        return Ages(int(match[1]), math.inf)
    if match := re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", plain):
        start, last = int(match[1]), int(match[2] or match[1])
        if start <= last:
            return Ages(start, last + 1)
    raise ValueError(f'"{text}" is not an age group. Write one as 15-49, 25+ or <5.')


def is_narrow(group: Ages) -> bool:
    """Within wider groups, such as 15-49 or 50+, age would still confound the result."""
    return group.start >= 65 if group.end == math.inf else group.end - group.start <= 15


def cover(groups: Iterable[Ages], whole: Ages) -> tuple[list[Ages], list[Ages]]:
    """The finest groups that cover as much of `whole` as they can, once; and the holes left.

    >>> chosen, holes = cover(map(parse, ["<1", "2-4", "5-14", "5-9", "10-14"]), parse("<15"))
    >>> [group.label for group in chosen], [hole.label for hole in holes]
    (['<1', '2-4', '5-9', '10-14'], ['12-23 months'])
    """
    inside = sorted(group for group in set(groups) if whole.holds(group))
    edges = sorted({whole.start, whole.end, *(edge for group in inside for edge in group)})
    # For each edge, the best way to reach it: fewest stretches uncovered, then most groups.
    best: dict[float, tuple[int, int, list[Ages]]] = {whole.start: (0, 0, [])}
    for previous, edge in pairwise(edges):
        skipped, count, chosen = best[previous]
        ways = [(skipped + 1, count, chosen)]
        for group in inside:
            if group.end == edge:
                skipped, count, chosen = best[group.start]
                ways.append((skipped, count - 1, [*chosen, group]))
        best[edge] = min(ways)
    chosen = best[whole.end][2]
    starts = [whole.start, *(group.end for group in chosen)]
    ends = [*(group.start for group in chosen), whole.end]
    return chosen, [Ages(a, b) for a, b in zip(starts, ends, strict=True) if a < b]
