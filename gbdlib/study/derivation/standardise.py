"""Direct age standardisation: Σ w·rate / Σ w, over the finest groups that the data allows."""

import numpy as np

from gbdlib.reference import ages
from gbdlib.reference.ages import Ages, is_narrow
from gbdlib.reference.standards import Standard
from gbdlib.study.derivation.layers import Layers, patterns


def standardise(
    rates: Layers, standard: Standard, whole: Ages, out: np.ndarray
) -> list[list[Ages]]:
    """Fill the NaN cells of `out` that can be filled. Returns each set of groups used."""
    weights = {
        group: weight
        for group in rates
        if whole.holds(group) and group != whole and is_narrow(group)
        if (weight := standard.weight(group))
    }
    used = []
    for groups, cells in patterns({group: rates[group] for group in weights}):
        parts, holes = ages.cover(groups, whole)
        wanted = cells & np.isnan(out)
        if not holes and wanted.any():
            weighted = sum(weights[part] * rates[part][wanted] for part in parts)
            out[wanted] = weighted / sum(weights[part] for part in parts)
            used.append(parts)
    return used
