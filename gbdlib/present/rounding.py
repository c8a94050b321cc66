"""Numbers as a journal's prose has them: three significant figures, and millions in words."""

import math
from numbers import Integral
from typing import Any

import pandas as pd

from gbdlib.present.numbers import number

_SCALES = ((1e9, " billion"), (1e6, " million"), (1, ""))


def in_prose(
    val: Any, lower: Any = None, upper: Any = None, digits: int | None = None
) -> tuple[str, str]:
    """A value, and its interval on the same scale or "". `digits` fixes the decimals instead.

    >>> in_prose(1_977_212.0, 1_807_615.0, 2_145_215.0), in_prose(688_562.3, 635_323.0, 739_571.0)
    (('1.98 million', '1.81 to 2.15'), ('689,000', '635,000 to 740,000'))
    >>> in_prose(999_700.0), in_prose(9.996), in_prose(12.34, 9.87, 14.8), in_prose(1204)
    (('1.00 million', ''), ('10.0', ''), ('12.3', '9.9 to 14.8'), ('1,204', ''))
    >>> in_prose(10_400.2, 9_253.1, 11_612.0)
    ('10,400', '9,250 to 11,600')
    """
    bounds = [] if pd.isna(lower) or pd.isna(upper) else [lower, upper]
    if isinstance(val, Integral) and not bounds:
        return number(val, digits), ""
    scale, word = next(
        x for x in _SCALES if x[0] == 1 or (digits is None and abs(_rounded(val)) >= x[0])
    )
    # A value near zero is no more precise than the interval round it.
    size = max(abs(val), (upper - lower) / 2) if bounds and lower <= 0 <= upper else abs(val)
    decimals = 2 - math.floor(math.log10(_rounded(size / scale))) if size else 0

    def shown(value: float, more: int) -> str:
        places = more + (decimals if digits is None else digits)
        if digits is not None:
            return number(value, places)
        short = _rounded(value / scale, 3 + more)
        own = more + 2 - math.floor(math.log10(abs(short))) if short else places
        return number(short if own <= max(places, 0) else value / scale, max(0, min(own, places)))

    # An interval too narrow to show gets up to two more figures.
    more = next((n for n in (0, 1, 2) if len({shown(each, n) for each in bounds}) != 1), 0)
    return shown(val, more) + word, " to ".join(shown(each, more) for each in bounds)


def _rounded(value: float, figures: int = 3) -> float:
    return float(f"{value:.{figures}g}")
