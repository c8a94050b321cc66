"""Check that estimates and their bounds belong together."""

from decimal import Decimal

import numpy as np

from gbdlib.files.sheets import Sheet


def check_bounds(sheet: Sheet, lower: np.ndarray, upper: np.ndarray) -> None:
    sheet.refuse(np.isnan(lower) != np.isnan(upper), "the interval has only one bound.")
    sheet.refuse(lower > upper, "the lower bound is above the upper bound.")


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


def describe(index: int, val: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> str:
    bounds = f"{lower[index]:.10g} to {upper[index]:.10g}"
    return f"the value {val[index]:.10g} lies outside its interval, {bounds}."


def _half_digit(value: float) -> float:
    return 0.5 * 10.0 ** int(Decimal(repr(float(value)).removesuffix(".0")).as_tuple().exponent)
