"""How many deaths a row of a register stands for."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files import cells
from gbdlib.files.sheets import Sheet
from gbdlib.readers.tallies import cell_of, codes_of

_DEATHS = r"(deaths?|defunciones|muertes|[oó]bitos|d[eé]c[eè]s)"
_COUNT = r"(n|no|num|number|count|counts|total)"
_CERTAIN = re.compile(
    rf"{_COUNT}_?(of_|de_)?(?!death$){_DEATHS}|{_DEATHS}_(counts?|total)|(?!death$){_DEATHS}(_n)?"
)
_LIKELY = re.compile(r"n|number|counts?|total|value|freq(uency)?|cuenta|cantidad|anzahl|死亡人?数")
_ID = re.compile(r"(.+_)?id(_.+)?|.*(certificate|record|serial).*")
_OF_ONE_DEATH = re.compile(rf"{_ID.pattern}|.*(month|week|day|date|hour|birth|weight).*|mes|peso")
_SAMPLE = 300_000


def count_column(sheet: Sheet) -> str | None:
    if named := sheet.first("val", "deaths"):
        return named
    found = list(filter(_CERTAIN.fullmatch, sheet.columns)) or [
        name for name in filter(_LIKELY.fullmatch, sheet.columns) if not _is_serial(sheet, name)
    ]
    if found[1:]:
        raise _unsure(sheet, "more than one column may hold the deaths", found)
    return next(iter(found), None)


def has_ids(sheet: Sheet, others: Sequence[str]) -> bool:
    """Whether a column names each death, even if each were there twice."""
    rows, columns = np.arange(min(len(sheet.rows), _SAMPLE)), filter(_ID.fullmatch, others)
    return any(2 * len(np.unique(codes_of(sheet, x, rows))) >= len(rows) for x in columns)


def refuse_tabulation(sheet: Sheet, labels: list[np.ndarray], others: Sequence[str]) -> None:
    """For rows that are about to be taken as one death each.

    Among individual records some are alike by chance, and in a tabulation none are. Its rows may be
    told apart by columns that are not read, so these are taken in one by one.
    """
    sheet = sheet.where(np.arange(len(sheet.rows)) < _SAMPLE)
    codes = {name: codes_of(sheet, name, np.arange(len(sheet.rows))) for name in others}
    numeric = [name for name in others if _may_be_count(sheet, name)]
    strata = [x for x in others if x not in numeric and codes[x].max() < len(sheet.rows) / 2]
    for order in ([*strata, *numeric], [*strata, *numeric[::-1]]):
        cell, chance = np.zeros(len(sheet.rows), int), 1.0
        columns = [*(each[:_SAMPLE] for each in labels), *(codes[name] for name in order)]
        for taken, column in enumerate(columns, 1 - len(labels)):
            finer = cell_of([cell, column])
            if finer.max() > cell.max():  # a name beside its code says nothing more
                cell, chance = finer, chance * np.sum((np.bincount(column) / len(cell)) ** 2)
            expected, sizes = chance * len(cell) * (len(cell) - 1) / 2, np.bincount(cell)
            alike = np.sum(sizes * (sizes - 1) / 2)
            left = [name for name in numeric if name in order[max(taken, 0) :]]
            if taken >= 0 and left and expected >= max(5, len(cell) / 50, 20 * alike):
                problem = "the rows look tabulated, but no column is named as the deaths"
                raise _unsure(sheet, problem, left)


def _unsure(sheet: Sheet, problem: str, names: list[str]) -> InputError:
    headers = list(map(sheet.header, names))
    return InputError(
        f"{sheet.name}: {problem}. Numbers are under {first_few(headers)}. Give the file an entry "
        f"that says which to read, such as `columns: {{deaths: {headers[-1]}}}`; or, if each row "
        "is one death, `constants: {deaths: 1}`."
    )


def _numbers(sheet: Sheet, name: str) -> np.ndarray:
    """NaN for text, as where a small count is suppressed."""
    try:
        return cells.numbers(sheet, name)[0]
    except InputError:
        codes, texts = sheet.coded(name)
        return np.asarray(pd.to_numeric(list(texts), errors="coerce"), float)[codes]


def _is_serial(sheet: Sheet, name: str) -> bool:
    """Whether it numbers the rows, perhaps with gaps."""
    values = _numbers(sheet, name)
    return len(values) > 3 and pd.Index(values).is_unique and np.ptp(values) < 2 * len(values)


def _may_be_count(sheet: Sheet, name: str) -> bool:
    if _OF_ONE_DEATH.fullmatch(name):
        return False
    values = _numbers(sheet, name)
    return bool(np.mean(values >= 0) > 0.5 and (values != 1).any() and not _is_serial(sheet, name))
