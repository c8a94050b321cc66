"""When a published value counts as lying within its uncertainty interval."""

from decimal import Decimal

import numpy as np


def outside(val: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The rows whose value lies outside its bounds by more than rounding can explain.

    >>> outside(*np.array([[12, 12.2, 12.4], [12.1, 12.2, 12.4], [0, 0.6, 0.9]]).T).tolist()
    [False, True, True]
    """
    found = (val < lower) | (val > upper)
    for index in np.flatnonzero(found):
        value = val[index]
        bound = lower[index] if value < lower[index] else upper[index]
        rounding = max(_half_digit(value), _half_digit(bound), 1e-12 * abs(value))
        found[index] = abs(value - bound) > rounding * (1 + 1e-9)
    return found


def _half_digit(value: float) -> float:
    return 0.5 * 10.0 ** int(Decimal(repr(float(value)).removesuffix(".0")).as_tuple().exponent)
