"""Age groups that a download lacks: zero, recoverable from the total, or a gap."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from gbdlib.reference import ages
from gbdlib.reference.ages import LIFETIME, Ages
from gbdlib.study.derivation.layers import Layers, fill, patterns, rounding_error


@dataclass
class Findings:
    zero: set[Ages] = field(default_factory=set)
    recovered: set[Ages] = field(default_factory=set)
    gaps: set[Ages] = field(default_factory=set)
    inconsistent: bool = False


def close_gaps(counts: Layers, impossible: Collection[Ages]) -> Findings:
    """Fill in `counts` what follows exactly from the all-ages total.

    `impossible` are the ages that were asked of the Results Tool and came back with no row.
    """
    found = Findings()
    error = rounding_error(counts)
    for groups, cells in list(patterns(counts)):
        parts, holes = ages.cover(set(groups) - {LIFETIME}, LIFETIME)
        if not parts:
            continue
        absent = [group for group in impossible if any(hole.holds(group) for hole in holes)]
        unexplained = ages.cover([*parts, *absent], LIFETIME)[1]
        if LIFETIME in groups:
            rest = counts[LIFETIME] - sum(counts[part] for part in parts)
            slack = error * (len(parts) + 1) + 1e-6 * np.abs(counts[LIFETIME])
            if np.all(np.abs(rest[cells]) <= slack[cells]):
                absent, unexplained = holes, []
            elif not holes or np.any(rest[cells] < -slack[cells]):
                found.inconsistent = True
            else:
                if not unexplained:  # the total shows that the absent ages do have cases
                    absent, unexplained = [], holes
                if len(unexplained) == 1:
                    found.recovered.add(unexplained[0])
                    rest = np.where(rest > slack, rest, 0.0)
                    fill(counts, unexplained.pop(), np.where(cells, rest, np.nan))
        for group in absent:
            fill(counts, group, np.where(cells, 0.0, np.nan))
        found.zero.update(absent)
        found.gaps.update(unexplained)
    return found
