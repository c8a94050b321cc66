"""Find the entry of a map that takes a code."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gbdlib.errors import InputError
from gbdlib.estimation.records.cause_map import UNMAPPED, CauseMap, Entry
from gbdlib.estimation.records.icd import END, dotted
from gbdlib.reference.causes import lineage


class Match(NamedTuple):
    """`others` are the further causes that the map gives some of a short code's subdivisions."""

    cause: str
    others: tuple[str, ...] = ()


class Matcher:
    """For the codes of one revision."""

    def __init__(self, table: CauseMap, revision: int) -> None:
        self.table, self.revision = table, revision
        self.entries = [*table.singled_out[revision], *table.entries[revision]]
        self.first = np.array([each.codes.first for each in self.entries], dtype=str)
        self.last = np.array([each.codes.last for each in self.entries], dtype=str)
        self.end = np.char.add(self.last, END)
        ends = {*self.first, *self.last}
        self.divided = {end[:length] for end in ends for length in range(3, len(end))}

    def match(self, code: str) -> Match:
        """A short code whose subdivisions differ in cause goes to the entry that begins or ends
        with it, as C22-C22.8 does. Failing that, it goes where over half of its ten subdivisions
        do, and failing that where the unspecified one, .9, does."""
        entry = self._best(code)
        if code not in self.divided:
            return Match(entry.cause if entry else UNMAPPED)
        parts = [self.match(code + digit).cause for digit in "0123456789"]
        cause, most = Counter(parts).most_common(1)[0]
        is_split = most < len(parts) or self.table.is_ihmes
        if is_split and entry and any(end.startswith(code) for end in entry.codes):
            cause = entry.cause
        elif most <= len(parts) / 2 or cause == UNMAPPED:
            cause = parts[-1]
        alike = {UNMAPPED, *lineage(cause, self.table.parents)}
        alike |= self.table.garbage if cause in self.table.garbage else set()
        return Match(cause, tuple(each for each in dict.fromkeys(parts) if each not in alike))

    def _best(self, code: str) -> Entry | None:
        held = np.flatnonzero((self.first <= code) & (code <= self.end))
        singled_out = held[held < len(self.table.singled_out[self.revision])]
        holders = [self.entries[each] for each in (singled_out if len(singled_out) else held)]
        above = {up for each in holders for up in lineage(each.cause, self.table.parents)[1:]}
        holders = [each for each in holders if each.cause not in above]
        best = [x for x in holders if not any(self._beats(other, x) for other in holders)]
        if len({each.cause for each in best}) == 1 or not holders:
            return best[0] if best else None
        one = (best or holders)[0]
        other = next(each for each in best or holders if each.cause != one.cause)
        raise InputError(
            f'{one.place} and {other.place} both hold "{dotted(code, self.revision)}", and '
            "neither is the more specific. Give the code one cause, or put one under the other in "
            'a "hierarchy".'
        )

    def _beats(self, one: Entry, other: Entry) -> bool:
        inside, around = other.codes.holds(one.codes), one.codes.holds(other.codes)
        # G93.8-G94 names a subdivision that G91.4-G93 only implies.
        if self.table.is_ihmes or not (inside or around):
            for mine, theirs in ((one, other), (other, one)):
                first, last = mine.codes.first, theirs.codes.last
                if first.startswith(last) and first != last:
                    return mine is one
        if inside and around:  # IHME lists leprosy both as a cause and as garbage
            garbage = self.table.garbage
            return self.table.is_ihmes and other.cause in garbage and one.cause not in garbage
        return inside
