"""What a report makes of the values that a chapter shows: in a cell, or in its prose."""

import numbers
import warnings
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.container import Container

from gbdlib.errors import InputWarning
from gbdlib.present import figures, tables
from gbdlib.present.numbers import number, rounded_to
from gbdlib.present.printed import TABLE


def rich(shown: Any) -> dict[str, Any] | None:
    """The output for a table or a plot; None for anything else."""
    if printed := tables.bare(shown):
        return {TABLE: printed.to_json(), "text/html": tables.as_html(printed)}
    return figures.bare(shown)


def plain(shown: Any) -> dict[str, str]:
    """The output for a value that has only a repr, which is no text for a reader."""
    if _is_drawn(shown):
        return {}
    if (text := _text(shown)) is None:
        problem = (
            f"a value of the type {type(shown).__name__} has no printed form, and is left out."
        )
        warnings.warn(f"{problem} Show a table of it, or print() it.", InputWarning, stacklevel=1)
        return {}
    return {"text/plain": text}


def inline(value: Any) -> dict[str, str]:
    """An inline expression's value as a reader should see it."""
    value = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    if pd.api.types.is_list_like(value):
        raise TypeError(f"it gives a {type(value).__name__}, not one value. Try listed(...)")
    if pd.isna(value):
        raise ValueError(f"it gives {value}, which must not reach the report")
    if hasattr(value, "_repr_markdown_"):
        return {"markdown": value._repr_markdown_()}
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return {"text": _fraction(value)}
    if _text(value) is None and type(value).__str__ is object.__str__:
        raise TypeError(f"it gives a {type(value).__name__}, which has no printed form")
    return {"text": str(value)}


def _fraction(value: Any) -> str:
    """As the author rounded it. Four figures take no comma, as they may be a year."""
    is_plain = isinstance(value, float | np.floating) and 1e-6 <= abs(float(value) or 1) < np.inf
    if is_plain and (decimals := rounded_to(value)) is not None:
        text = f"{Decimal(str(value)) or 0:,.{decimals}f}".replace("-", "−")
        return text.replace(",", "") if abs(float(value)) < 10_000 else text
    return number(float(value))


def _is_drawn(shown: Any) -> bool:
    """What a call to matplotlib, pandas or seaborn returns, beside the figure that it draws."""
    if isinstance(shown, dict):
        return any(map(_is_drawn, shown.values()))
    if isinstance(shown, np.ndarray):
        return shown.dtype == object and any(map(_is_drawn, shown.flat))
    if isinstance(shown, list | tuple) and not isinstance(shown, Container):
        return any(map(_is_drawn, shown))
    return isinstance(shown, Artist | Container) or type(shown).__module__.startswith("seaborn")


def _text(shown: Any) -> str | None:
    """Of a plain value, or of a collection of them."""
    if isinstance(shown, str | numbers.Number) or shown is None or pd.api.types.is_scalar(shown):
        return str(shown)
    if isinstance(shown, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return _text(shown.tolist())
    if type(shown) not in (dict, list, tuple, set, frozenset, range):
        return None
    pairs = shown.items() if isinstance(shown, dict) else ([each] for each in shown)
    parts = [list(map(_text, pair)) for pair in pairs]
    if any(None in pair for pair in parts):
        return None
    return f"[{', '.join(': '.join(filter(None, pair)) for pair in parts)}]"
