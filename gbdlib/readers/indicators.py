"""Read summary indicators by country and year, such as those of a published table."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, suggestion
from gbdlib.readers import dimensions
from gbdlib.readers.duplicates import merge_duplicates
from gbdlib.readers.own_tables import Layout, read_table
from gbdlib.readers.sources import Reading
from gbdlib.reference.ages import BIRTH, STANDARDISED
from gbdlib.reference.causes import ALL_CAUSES

RATES = {"death_rate": "deaths", "yll_rate": "ylls", "yld_rate": "ylds", "daly_rate": "dalys"}
INDICATORS = (*RATES, "life_expectancy", "hale")
_RANKS = ["rank", "rank_lower", "rank_upper"]
_LAYOUT = Layout("location year indicator sex?", "rank? rank_lower? rank_upper?", ("val", "value"))


def read_indicators(paths: Iterable[Path]) -> Reading:
    """Rows as a study has them, with any ranks in the file as `published_rank` and its bounds."""
    paths = list(paths)
    reading = read_table(paths, _LAYOUT, {name: name for name in INDICATORS})
    frame = reading.frame.reindex(
        columns=list(dict.fromkeys([*reading.frame, "sex", "val", "lower", "upper"]))
    )
    names = frame["indicator"].str.lower().str.replace(" ", "_")
    for wrong, problem in (
        (~names.isin(INDICATORS), f"the indicator is unknown. {suggestion('', INDICATORS)}"),
        (~(frame["val"] >= 0), "the value must be a number, 0 or more."),
    ):
        if wrong.any():
            raise InputError(f"{wrong.idxmax()}: {problem}")
    is_rate = names.isin(list(RATES))
    frame = frame.assign(
        measure=names,
        sex=frame["sex"].astype(object).fillna("both"),
        age=np.where(is_rate, STANDARDISED, BIRTH),
        metric=np.where(is_rate, "rate", "years"),
        source=frame.index,
    ).reset_index(drop=True)
    keys = ["measure", "location_id", "sex", "year"]
    with dimensions.named(paths, _LAYOUT.form()):
        frame = merge_duplicates(frame, keys, ["val", "lower", "upper"])
    columns = [*keys[:2], "location", "sex", "age", "metric", "year", "val", "lower", "upper"]
    ranks = frame.filter(_RANKS).round().astype("Int64").add_prefix("published_")
    reading.frame = pd.concat([frame[columns], ranks], axis=1)
    return reading


def as_results(indicators: pd.DataFrame) -> pd.DataFrame:
    """The rates among them, as a download would have them."""
    rates = indicators[indicators["measure"].isin(list(RATES))]
    if rates.empty:
        raise InputError(
            f'indicators: without "data", they must include one of {", ".join(RATES)}.'
        )
    rates = rates.drop(columns=[f"published_{name}" for name in _RANKS], errors="ignore")
    return rates.assign(measure=rates["measure"].map(RATES), cause=ALL_CAUSES)
