"""Check that a sheet's estimates and their bounds belong together."""

import numpy as np

from gbdlib.files.sheets import Sheet


def check(sheet: Sheet, lower: np.ndarray, upper: np.ndarray) -> None:
    sheet.refuse(np.isnan(lower) != np.isnan(upper), "the interval has only one bound.")
    sheet.refuse(lower > upper, "the lower bound is above the upper bound.")


def describe(index: int, val: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> str:
    bounds = f"{lower[index]:.10g} to {upper[index]:.10g}"
    return f"the value {val[index]:.10g} lies outside its interval, {bounds}."
