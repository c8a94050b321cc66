"""The reports that a download can give."""

from collections.abc import Iterator
from typing import Any

from gbdlib.readers.results import Download
from gbdlib.reference.measures import EXPECTANCY, SCALES, WITHOUT_CAUSE
from gbdlib.study.places import within_of
from gbdlib.study.selection import are_shares, kind_of, risk_of, usable


def reports_in(download: Download) -> Iterator[dict[str, Any]]:
    """The keys of each one's parameter file.

    A cause's risks are a chapter of its report, and have reports of their own only if it has no
    total. An impairment, an aetiology or a nature of injury always has its own.
    """
    rows = usable(download.frame.filter(["measure", "metric", "age", "cause", "risk"])).rows
    shares_alone = are_shares(rows) and download.frame["year"].nunique() == 1
    rows = rows.assign(risk=risk_of(rows))[["measure", "cause", "risk"]].drop_duplicates()
    rows = rows.astype(object).fillna("")
    country = within_of(download.frame["location_id"].unique())
    within = {"within": country} if country else {}
    if shares_alone and rows["cause"].nunique() > 1:  # a treemap
        yield within
        return
    for cause, part in rows[~rows["measure"].isin(WITHOUT_CAUSE)].groupby("cause"):
        reis = sorted(set(part["risk"]))
        for rei in reis:
            if not (rei and "" in reis and kind_of(rei, download) == "risk"):
                yield {key: x for key, x in (("cause", cause), ("risk", rei)) if x} | within
    for risk in sorted(set(rows.loc[rows["measure"] == "sev", "risk"])):
        yield ({"risk": risk} if risk else {}) | {"measures": ["sev"]} | within
    present = set(rows["measure"])
    if lifetimes := [x for x, scale in SCALES.items() if scale == EXPECTANCY and x in present]:
        yield {"measures": lifetimes} | within
