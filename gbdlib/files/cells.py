"""Numbers and years from a sheet's text, however a spreadsheet spelled them."""

import contextlib
import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gbdlib.errors import InputError
from gbdlib.files.columns import Coded
from gbdlib.files.identifiers import BLANK
from gbdlib.files.sheets import Sheet


def _grammar(point: str, group: str) -> str:
    thousands = "|".join(rf"[1-9]\d{{0,2}}({each}\d{{3}})+" for each in (group, "[ '’]"))
    lakhs = rf"[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"^[-+−]?((\d+|{thousands}|{lakhs})({point}\d*)?|{point}\d+)([eE][-+−]?\d+)?$"


_GRAMMAR = {".": _grammar("[.·]", ","), ",": _grammar(",", r"\.")}


def numbers(sheet: Sheet, *names: str) -> list[np.ndarray]:
    """Columns as floats, with NaN for a blank. They share one decimal mark."""
    columns = [sheet.columns[name] for name in names]
    if len(floats := [each for each in columns if isinstance(each, np.ndarray)]) == len(names):
        return floats
    texts = [_texts(sheet, name) for name in names]
    if sheet.delimiter == ",":
        with contextlib.suppress(pa.ArrowInvalid):
            plain = [each.cast(pa.float64()).to_numpy() for each in texts]
            if not any(np.isinf(column).any() for column in plain):
                return plain
    fits = [{mark: _matches(each, _GRAMMAR[mark]) for mark in ".,"} for each in texts]
    votes = {a: sum((each[a] & ~each[b]).sum() for each in fits) for a, b in (".,", ",.")}
    if not any(votes.values()):
        for each, fit in zip(texts, fits, strict=True):
            _refuse_doubt(sheet, each, fit["."])
    mark = "," if votes[","] > votes["."] else "."
    return [_floats(sheet, each, fit[mark], mark) for each, fit in zip(texts, fits, strict=True)]


def years(sheet: Sheet, name: str) -> Coded:
    return sheet.parse(_year, name)


@lru_cache(1024)
def _year(text: str) -> int:
    if not (match := re.fullmatch(r"\+?([12])[,. '’]?(\d{3})([.,]0+| ?年)?", text)):
        raise ValueError(f'"{text}" is not a year.')
    return int(match[1] + match[2])


def _texts(sheet: Sheet, name: str) -> pa.ChunkedArray:
    column = sheet.columns[name]
    if isinstance(column, pa.ChunkedArray) and not _matches(column, r"[^-+.,\w]").any():
        return column
    codes, values = sheet.coded(name)
    return pa.chunked_array([pa.array(values, pa.string()).take(codes)])


def _matches(texts: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy()


def _refuse_doubt(sheet: Sheet, texts: pa.ChunkedArray, fit: np.ndarray) -> None:
    """With no cell to show the mark, "1,234" could be either. So could "1.234", outside a file
    with commas between its cells."""
    if (doubtful := fit & _matches(texts, "," if sheet.delimiter == "," else "[.,]")).any():
        raise _error(
            sheet,
            texts,
            doubtful,
            "may hold a decimal mark or a thousands separator. "
            "Save the file with commas between cells and no thousands separators.",
        )


def _floats(sheet: Sheet, texts: pa.ChunkedArray, fit: np.ndarray, mark: str) -> np.ndarray:
    plain = pc.if_else(fit, texts, None)
    group = "," if mark == "." else "."
    for old, new in (*((each, "") for each in f"{group} '’"), (",", "."), ("·", "."), ("−", "-")):
        plain = pc.replace_substring(plain, old, new)
    values = plain.cast(pa.float64()).to_numpy()
    blank = pc.is_in(pc.ascii_lower(texts), pa.array(BLANK)).to_numpy()
    if (wrong := ~(np.isfinite(values) | blank)).any():
        raise _error(sheet, texts, wrong, f'is not a number with "{mark}" as its decimal mark.')
    return values


def _error(sheet: Sheet, texts: pa.ChunkedArray, wrong: np.ndarray, problem: str) -> InputError:
    index = int(wrong.argmax())
    return sheet.error(index, f'"{texts[index].as_py()[:60]}" {problem}')
