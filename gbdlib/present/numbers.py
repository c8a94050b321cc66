"""One way to print a number, for prose, tables and axes."""

import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import pandas as pd

MISSING = "–"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MOST_DECIMALS = 6
_ROUNDED_DIGITS = 12


def number(value: Any, digits: int | None = None) -> str:
    """At least three significant digits, or `digits` decimals. What is not zero never prints as 0.

    >>> [number(value) for value in (1234567.8, 123.44, 1.234, 0.001234, -0.00000002, 0.0, 12)]
    ['1,234,568', '123.4', '1.23', '0.00123', '−2.0×10⁻⁸', '0', '12']
    >>> number(-0.0004, digits=2)
    '−0.0004'
    """
    if pd.isna(value) or math.isinf(value):
        return MISSING
    digits = _decimals(value) if digits is None else digits
    if value and round(float(value), digits) == 0:
        digits = -math.floor(math.log10(abs(value)))
    if value and digits > MOST_DECIMALS:
        mantissa, exponent = f"{value:.1e}".split("e")
        text = f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"
    else:
        text = f"{value or 0:,.{digits}f}"
    return text.replace("-", "−")


def rounded_to(value: Any) -> int | None:
    """The decimals of a value that somebody rounded; None for one with all a float's digits.

    >>> [rounded_to(value) for value in (round(1.00412, 3), 2005.5, 12.0, 1 / 3)]
    [3, 1, 0, None]
    """
    shortest = Decimal(str(value if math.isfinite(value) else 0)).normalize()
    decimals = max(0, -int(shortest.as_tuple().exponent))
    return decimals if len(shortest.as_tuple().digits) <= _ROUNDED_DIGITS or not decimals else None


def estimate(row: Any, column: str = "val", digits: int | None = None) -> str:
    """A row's value, with its interval if it has one.

    >>> estimate({"val": 12.345, "lower": 9.876, "upper": 14.81})
    '12.3 (9.9 to 14.8)'
    """
    lower, upper = (row.get(sibling(column, side)) for side in ("lower", "upper"))
    return " ".join(filter(None, value_and_interval(row[column], lower, upper, digits)))


def sibling(column: str, suffix: str) -> str:
    """`val` goes with `lower`; any other column `x` with `x_lower`."""
    return suffix if column == "val" else f"{column}_{suffix}"


def value_and_interval(
    val: Any, lower: Any = None, upper: Any = None, digits: int | None = None
) -> tuple[str, str]:
    if pd.isna(val) or pd.isna(lower) or pd.isna(upper):
        return number(val, digits), ""
    if digits is None and val:
        # A value near zero is no more precise than the interval round it.
        digits = _decimals(max(abs(val), (upper - lower) / 2) if lower < 0 < upper else val)
    return number(val, digits), f"({number(lower, digits)} to {number(upper, digits)})"


def p_value(value: Any) -> str:
    """
    >>> p_value(0.00003), p_value(0.0451), p_value(0.5)
    ('<0.001', '0.045', '0.50')
    """
    if pd.notna(value) and value < 0.001:
        return "<0.001"
    return number(value, 3 if pd.notna(value) and value < 0.1 else 2)


def ticks(breaks: Iterable[float]) -> list[str]:
    """Short axis labels, for a plotnine scale's `labels`.

    >>> ticks([0, 0.25, 2500, 500_000, 1_500_000])
    ['0', '0.25', '2.5k', '500k', '1.5M']
    """
    labels, breaks = [], list(breaks)
    thousands = 1e3 if any(abs(value) >= 1e4 for value in breaks) else 1e4
    for value in breaks:
        units = ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (thousands, 1e3, "k"), (0, 1, ""))
        size, unit = next(((s, u) for least, s, u in units if abs(value) >= least), (1, ""))
        text = f"{round(value / size, 12) or 0:,.6g}{unit}"
        if "e" in text:
            mantissa, exponent = text.split("e")
            text = f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"
        labels.append(text.replace("-", "−"))
    return labels


def whole_breaks(limits: tuple[float, float]) -> list[int]:
    """Up to five round whole numbers, for a scale of years or ranks.

    >>> whole_breaks((1988.5, 2022.5)), whole_breaks((0.9, 3.1))
    ([1990, 2000, 2010, 2020], [1, 2, 3])
    """
    steps = (step * 10**power for power in range(12) for step in (1, 2, 5))
    step = next(step for step in steps if limits[1] - limits[0] < 5 * step)
    return list(range(math.ceil(limits[0] / step) * step, math.floor(limits[1]) + 1, step))


def _decimals(value: float) -> int:
    size = abs(value)
    if isinstance(value, numbers.Integral) or size == 0 or size >= 999.95:
        return 0
    return max(1, 2 - math.floor(math.log10(size)))
