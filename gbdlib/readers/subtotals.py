"""Rows of a tabulated register that are the totals of other rows."""

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.readers.tallies import cell_of, cells_by
from gbdlib.reference import ages
from gbdlib.reference.ages import UNKNOWN
from gbdlib.reference.causes import ALL_CAUSES

_CELL = ["location_id", "year", "sex", "age", "code"]
_SLACK = 0.01  # WHO's own totals may be out by a death or two


def without_totals(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """`rows` have one cell each. A total is left out if it adds up, and refused if it does not."""
    for label in ("sex", "age", "code"):
        keys = _CELL[:2] if label == "code" else [key for key in _CELL if key != label]
        wholes = _wholes(label, list(rows[label].unique()))
        if not wholes:
            continue
        cell, kept = cells_by(rows, keys), np.ones(len(rows), bool)
        for whole, parts in wholes:
            mine, within = (rows[label].isin(each).to_numpy() & kept for each in ([whole], parts))
            own, below = (_sums(rows, cell, each) for each in (mine, within))
            # A wide group with nothing below it has deaths of its own.
            total = mine & ((below > 0) | (own == 0) | (label == "code"))
            gap = np.abs(own - below) * total
            for row in np.flatnonzero(gap > _SLACK * own)[:1]:
                raise InputError(
                    f'{rows.index[row]}: the {label} "{whole}" has {own[row]:,.0f} deaths, and the '
                    f"rows that it holds have {below[row]:,.0f}. If it is their total, some are "
                    "missing: add them, or remove the totals. If not, use groups that do not "
                    "overlap."
                )
            if total.any():
                agree = f"to within {gap.max():,.0f}" if gap.max() >= 0.5 else "exactly"
                notes.append(
                    f'{name}: the rows for the {label} "{whole}" were left out as totals. The '
                    f"other rows add up to them {agree}."
                )
                kept &= ~total
        rows = rows[kept]
    _refuse_categories(rows)
    return rows


def _sums(rows: pd.DataFrame, cell: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each row, the deaths of the wanted rows in its cell."""
    return np.bincount(cell, rows["val"].to_numpy() * wanted)[cell]


def _wholes(label: str, found: list[str]) -> list[tuple[str, list[str]]]:
    """Each value that holds others, with those. Subtotals come before their total."""
    if label == "age":
        spans = {each: ages.parse(each) for each in found if each != UNKNOWN}
        held = {x: [y for y in spans if y != x and spans[x].holds(spans[y])] for x in spans}
        held.get(ages.ALL_AGES, []).append(UNKNOWN)
    else:
        whole = "both" if label == "sex" else ALL_CAUSES
        held = {whole: [each for each in found if each != whole]} if whole in found else {}
    return sorted((each for each in held.items() if each[1]), key=lambda each: len(each[1]))


def _refuse_categories(rows: pd.DataFrame) -> None:
    """C50 beside C50.9 is most often other deaths. But not if it always equals its subdivisions."""
    codes = rows["code"]
    short = np.asarray(codes.cat.categories.str.len() == 3)[codes.cat.codes]
    if short.all() or not short.any():
        return
    category = pd.factorize(codes.cat.categories.str[:3].str.upper())[0][codes.cat.codes]
    cell = cell_of([cells_by(rows, _CELL[:-1]), category])
    own, below = _sums(rows, cell, short), _sums(rows, cell, ~short)
    both = short & (own > 1) & (below > 0)
    if both.sum() >= 5 and np.mean(own[both] == below[both]) > 0.9:
        row = int(both.argmax())
        raise InputError(
            f"{rows.index[row]}: {codes.iloc[row]} has as many deaths as its subdivisions, as do "
            "other codes of three characters. They seem to be totals. Remove them."
        )
