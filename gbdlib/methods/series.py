"""Checks, grouping and labels that the methods share."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, suggestion
from gbdlib.reference.measures import PER

_LABELS = ("measure", "location_id", "location", "location_type", "sex", "age", "cause", "risk")
NOT_CONVERGED = "the fit did not converge"


class UnfitError(Exception):
    """One series has no result. The message is its `reason`."""


def require(frame: pd.DataFrame, columns: Sequence[str]) -> None:
    for column in columns:
        if column not in frame.columns:
            raise InputError(f'the data has no column "{column}". {suggestion(column, frame)}')


def rescaled(
    rows: pd.DataFrame, per: float, columns: Iterable[str], where: pd.Series | bool = True
) -> pd.DataFrame:
    """Rates per 100,000 as rates `per` another number, in those of the `columns` that it has."""
    if not per > 0:
        raise InputError(f"per must be a number of people above 0, not {per}.")
    if per == PER:
        return rows
    divisor = np.where(where, PER / per, 1)
    return rows.assign(**{name: rows[name] / divisor for name in columns if name in rows})


def numeric(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column as floats, with NaN where it is missing."""
    require(frame, [column])
    try:
        values = frame[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f'the column "{column}" must hold numbers: {error}.') from None
    if np.isinf(values).any():
        raise InputError(f'the column "{column}" holds an infinite value.')
    return values


def split(frame: pd.DataFrame, by: str | Sequence[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's group number, and each group's keys, in order of first appearance."""
    columns = [by] if isinstance(by, str) else list(by)
    require(frame, columns)
    if not columns:
        return np.zeros(len(frame), dtype=int), pd.DataFrame(index=range(min(len(frame), 1)))
    codes = frame.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(codes, return_index=True)[1]
    return codes, frame[columns].iloc[first].reset_index(drop=True)


def shared_labels(frame: pd.DataFrame, codes: np.ndarray, keys: pd.DataFrame) -> pd.DataFrame:
    """`keys`, with the labels that do not vary within a group. One derived row marks a group."""
    first = np.unique(codes, return_index=True)[1]
    labels = {}
    for name in _LABELS:
        if name in frame:
            values = frame[name].factorize()[0]
            if (values == values[first][codes]).all():
                labels[name] = frame[name].iloc[first].reset_index(drop=True)
    if "derived" in frame:
        labels["derived"] = np.bincount(codes, numeric(frame, "derived"), len(keys)) > 0
    return pd.DataFrame(labels | dict(keys.items()), index=keys.index)


def name_of(keys: pd.DataFrame, series: int) -> str:
    return ", ".join(map(str, keys.iloc[series])) or "the data"


def trend(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The direction of a change, which is "stable" if its limits include zero."""
    return np.select([lower > 0, upper < 0], ["increasing", "decreasing"], "stable")


def check_whole_numbers(**settings: object) -> None:
    for name, value in settings.items():
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}.")


def check_no_clash(labels: pd.DataFrame, columns: Iterable[str]) -> None:
    if clash := set(labels) & set(columns):
        raise InputError(f'"{min(clash)}" is a column of the result. Rename it to use it in `by`.')


def check_one_rate_a_year(group: np.ndarray, year: np.ndarray, keys: pd.DataFrame) -> None:
    if np.isnan(year).any():
        raise InputError('the column "year" has a blank.')
    order = np.lexsort((year, group))
    twice = (np.diff(group[order]) == 0) & (np.diff(year[order]) == 0)
    if twice.any():
        index = order[twice.argmax()]
        series = name_of(keys, group[index])
        raise InputError(
            f"{series} has more than one rate for {year[index]:.0f}. Select one measure, sex, age "
            "and metric, or name the columns that tell the series apart in `by`."
        )
