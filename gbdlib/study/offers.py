"""The reports that a download can give."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gbdlib.readers.results import Download
from gbdlib.reference.measures import EXPECTANCIES, WITHOUT_CAUSE
from gbdlib.study.places import within_of
from gbdlib.study.selection import are_shares, kind_of, risk_of, usable


def reports_in(download: Download) -> Iterator[dict[str, Any]]:
    """The keys of each one's parameter file.

    A cause's risks are a chapter of its report, and have reports of their own only if it has no
    total. An impairment, an aetiology or a nature of injury always has its own.
    """
    labels = ["measure", "metric", "age", "cause", "risk", "location_id"]
    rows = usable(download.frame.filter(labels)).rows
    if are_shares(rows) and download.frame["year"].nunique() == 1 < rows["cause"].nunique():
        yield _within(rows)  # a treemap
        return
    rows = rows.assign(risk=risk_of(rows))[["measure", *labels[3:]]].drop_duplicates()
    rows = rows.astype(object).fillna("")
    for cause, part in rows[~rows["measure"].isin(WITHOUT_CAUSE)].groupby("cause"):
        has_total = (part["risk"] == "").any()
        for rei, own in part.groupby("risk"):
            if not (rei and has_total and kind_of(rei, download) == "risk"):
                yield {key: x for key, x in (("cause", cause), ("risk", rei)) if x} | _within(own)
    for risk, own in rows[rows["measure"] == "sev"].groupby("risk"):
        yield ({"risk": risk} if risk else {}) | {"measures": ["sev"]} | _within(own)
    present = set(rows["measure"])
    if lifetimes := [name for name in EXPECTANCIES if name in present]:
        yield {"measures": lifetimes} | _within(rows[rows["measure"].isin(lifetimes)])


def _within(rows: pd.DataFrame) -> dict[str, str]:
    """Only if every measure is of that country's units, as any may be the report's own."""
    countries = {within_of(set(ids)) for _, ids in rows.groupby("measure")["location_id"]}
    return {"within": country} if len(countries) == 1 and (country := countries.pop()) else {}
