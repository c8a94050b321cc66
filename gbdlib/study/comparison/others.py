"""Estimates for another subject than the report's own, by the same rules."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from gbdlib.readers.results import Download
from gbdlib.reference import ages
from gbdlib.reference.measures import SEXES
from gbdlib.study import cause_groups
from gbdlib.study.comparison.items import quantities
from gbdlib.study.derivation.companions import derived, is_standardised_alike, with_origin
from gbdlib.study.derivation.rules import Rules


def usable(rows: pd.DataFrame, download: Download, rules: Rules) -> pd.DataFrame:
    """The rows in the report's measures, years and unit, and of its kind of standardised rate."""
    unwanted = [ages.STANDARDISED] * (not is_standardised_alike(download, rules))
    return rows[
        rows["measure"].isin(rules.measures)
        & rows["year"].between(*rules.years)
        & rows["metric"].isin([rules.scale.metric, *["number"] * rules.scale.adds_up])
        & ~rows["age"].isin(unwanted + [ages.BIRTH] * (rules.total != ages.BIRTH))
    ]


def estimated(
    rows: pd.DataFrame,
    causes: Sequence[str],
    download: Download,
    rules: Rules,
    splits: Sequence[str | None] = (None,),
) -> list[pd.DataFrame]:
    """The quantities of one cause, or of the sum of several, for each split."""
    ticked = download.ticked_for_all(causes)
    if len(causes) > 1:
        rows = cause_groups.summed(rows, causes, download)
    measures, estimates = derived(rows, replace(rules, ticked=ticked, summed=len(causes) > 1))
    ids = list(estimates.grid.locations)
    return [
        with_origin(quantities(estimates, measures, ids, list(SEXES), split), rows)
        for split in splits
    ]
