"""Downloads from GBD Compare, which puts the measure and the metric in one cell."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gbdlib.files import cells
from gbdlib.files.columns import Coded
from gbdlib.files.sheets import Sheet
from gbdlib.readers import labels
from gbdlib.readers.forms import absent
from gbdlib.readers.sources import rows_kept
from gbdlib.reference.measures import BURDEN, MEASURE_IDS, SCALES

# What a treemap is shaded by.
_SHADING = re.compile(r"\bchange\b|\battribution\b", re.IGNORECASE)
_EITHER = (
    "a risk's percent within one cause (which the file does not say is of that cause or of all)"
)
_VALUES = ("value", "lower_bound", "upper_bound")


def is_header(names: Collection[str]) -> bool:
    return "value" in names and "measure" in names and bool(absent(["metric"], names))


def as_results(sheet: Sheet, notes: list[str]) -> Sheet:
    codes, texts = sheet.coded("measure")
    if shading := [text for text in dict.fromkeys(texts) if _SHADING.search(text)]:
        what = " and ".join(f'"{text}"' for text in shading)
        sheet = rows_kept(sheet, ~np.isin(texts, shading)[codes], what, notes)
    blanks = np.isnan(cells.numbers(sheet, *filter(sheet.first, _VALUES)))
    filled = ~np.logical_and.reduce(blanks)
    sheet = rows_kept(sheet, filled, "which the value is blank", notes)
    codes, pairs = sheet.parse(measure_and_metric, "measure")
    measures, metrics = zip(*pairs, strict=True)
    split = {"measure": Coded(codes, measures), "metric": Coded(codes, metrics)}
    sheet = replace(sheet, columns=sheet.columns | split)
    return rows_kept(sheet, ~_is_share_of_either(sheet), _EITHER, notes)


def _is_share_of_either(sheet: Sheet) -> np.ndarray:
    risk, cause = (sheet.first(*labels.SYNONYMS[name]) for name in ("risk", "cause"))

    def doubtful(metric: str, risk: str, cause: str) -> bool:
        return metric == "percent" and bool(risk) and cause.lower() not in ("", "all causes")

    return sheet.parse(doubtful, "metric", risk, cause).expand(bool)


def measure_and_metric(text: str) -> tuple[str, str]:
    """
    >>> measure_and_metric("DALYs per 100,000"), measure_and_metric("Percent of total deaths")
    (('dalys', 'rate'), ('deaths', 'percent'))
    """
    words = labels.words(text)
    if match := re.fullmatch(r"(.+?)(?: rate)? per 100 ?(?:000|k)", words):
        name, metric = match[1], "rate"
    elif match := re.fullmatch(r"percent of total (.+)", words):
        name, metric = match[1], "percent"
    else:
        name, metric = words.removesuffix(" number"), "number"
    if (measure := labels.measure("", name)) not in MEASURE_IDS.values():
        raise ValueError(f'cannot tell the measure and metric of "{text}". Use the Results Tool.')
    has_counts = measure in (*BURDEN, "population")
    return measure, metric if has_counts or metric != "number" else SCALES[measure].metric
