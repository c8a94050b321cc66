"""The classes of a map's legend, and their colours."""

import difflib
import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral, Real

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, is_color_like, to_hex

from gbdlib.errors import InputError
from gbdlib.present.numbers import ticks

Palette = str | Sequence[str] | None
Classes = int | Sequence[float] | None
_USUAL, _MOST = 7, 16


def classify(
    values: pd.Series,
    diverging: bool,
    palette: Palette = None,
    classes: Classes = None,
    close: bool = False,
) -> tuple[pd.Series, dict[str, str]]:
    """Each value's class label, and the colour of each class from low to high.

    Places that are `close`, such as one country's states, may be few and alike: they get fewer
    classes, or edges with more digits.
    """
    palette = _checked(("PuOr_r" if diverging else "YlGnBu") if palette is None else palette)
    if classes is None and isinstance(palette, list):
        classes = len(palette)
    if classes is None and close and (most := max(2, (values.nunique() + 3) // 2)) < _USUAL:
        classes = 4 if diverging else min(most, max(2, values.nunique()))
    chosen = pd.api.types.is_list_like(classes)
    edges = _given(classes) if chosen else _quantiles(values, diverging, classes, close)
    if diverging:
        edges = sorted({*edges, *(-edge for edge in edges)})
    shown = ticks(edges)
    labels = [f"{low} to <{high}" for low, high in pairwise(shown)]
    if edges:
        labels = [f"<{shown[0]}", *labels, f"≥{shown[-1]}"]
    else:
        labels = [" to ".join(dict.fromkeys(ticks([values.min(), values.max()])))]
    found = pd.Series(np.array(labels)[np.searchsorted(edges, values, side="right")], values.index)
    if chosen and not diverging and edges[0] == 0 <= values.min():
        labels = labels[1:]  # nobody wants a class of rates below zero
    colours = dict(zip(labels, _shades(palette, len(labels)), strict=True))
    if not diverging and not chosen and edges and (values == 0).any():
        return found.mask(values == 0, "0"), {"0": "#ffffff"} | colours
    return found, colours


def _quantiles(values: pd.Series, diverging: bool, count: object, close: bool) -> list[float]:
    """Edges that put about as many countries in each class; if diverging, those from zero up."""
    if count is None and diverging:
        return [0.0, *_rounded(values.abs().quantile([0.3, 0.6, 0.85]), close)]
    count = _USUAL if count is None else count
    if not isinstance(count, Integral) or not 2 <= int(count) <= _MOST:
        raise InputError(
            f"a map cannot have {count!r} classes. Give a whole number from 2 to {_MOST}, or a "
            "list of edges such as [10, 20, 50]."
        )
    count = int(count)
    if diverging:
        steps = _rounded(values.abs().quantile(np.arange(count - 2, 0, -2) / count), close)
        return steps if count % 2 else [0.0, *steps]  # an odd number has one class round zero
    edges = _rounded(values[values != 0].quantile(np.arange(1, count) / count), close)
    return [edge for edge in edges if values.min() < edge <= values.max()]


def _rounded(edges: pd.Series, close: bool) -> list[float]:
    """Few significant digits, so that the legend gives the very edges that were used."""
    for digits in (2, 3, 4) if close else (2,):
        rounded = sorted({float(f"{edge:.{digits}g}") for edge in edges.dropna()})
        if len(rounded) == edges.nunique():
            break
    return rounded


def _given(classes: object) -> list[float]:
    given = list(classes)  # type: ignore[call-overload]
    if all(isinstance(edge, Real) and not math.isnan(edge) for edge in given):
        # The outer classes are open anyway. The legend prints six digits.
        edges = [float(f"{edge:.6g}") for edge in given if math.isfinite(edge)]
        if 0 < len(edges) < _MOST and all(low < high for low, high in pairwise(edges)):
            return edges
    raise InputError(
        f"a map's classes cannot have the edges {given}. Give 1 to {_MOST - 1} numbers in rising "
        "order, such as [10, 20, 50]."
    )


def _checked(palette: object) -> str | list[str]:
    if isinstance(palette, str):
        if palette in mpl.colormaps:
            return palette
        names = {name.lower(): name for name in mpl.colormaps}
        close = difflib.get_close_matches(palette.lower(), names, n=1)
        raise InputError(
            f'"{palette}" is not one of matplotlib\'s colormaps. '
            + (f'Did you mean "{names[close[0]]}"?' if close else 'Try "Reds" or "viridis".')
        )
    colours = list(palette) if pd.api.types.is_list_like(palette) else []  # type: ignore[call-overload]
    if len(colours) < 2 or isinstance(palette, dict | set):
        raise InputError(
            f"a map cannot have the palette {palette!r}. Give a colormap's name, such as "
            '"Reds", or a list of two or more colours from low to high.'
        )
    for colour in colours:
        if not is_color_like(colour):
            raise InputError(f'{colour!r} is not a colour. Write it as "darkred" or "#8b0000".')
    return colours


def _shades(palette: str | list[str], count: int) -> list[str]:
    if isinstance(palette, str):
        shades = mpl.colormaps[palette](np.linspace(0.08, 0.92, count))
    else:
        blend = LinearSegmentedColormap.from_list("", palette, max(count, 2))
        shades = palette if len(palette) == count else blend(np.arange(count))  # type: ignore[assignment]
    colours = list(map(to_hex, shades))
    if len(set(colours)) < count:
        raise InputError(
            f"the palette {palette!r} has too few colours to tell {count} classes apart. Choose "
            "another, or fewer classes."
        )
    return colours
