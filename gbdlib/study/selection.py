"""Choose the rows of a download that a report is about, and account for all the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.readers.results import Download
from gbdlib.reference import ages
from gbdlib.reference.ages import ALL_AGES, BIRTH, LIFETIME, STANDARDISED, Ages
from gbdlib.reference.causes import Lineages, lineages
from gbdlib.reference.measures import BURDEN
from gbdlib.study.parameters import Parameters

_MODELS_ALONE = "Estimates from primary data"


@dataclass
class Selection:
    """`set_aside` counts the rows that are not the study's own, by reason. `every_cause` is the
    download if it has several, and `every_risk` has the rows from before a risk was chosen."""

    rows: pd.DataFrame
    every_cause: pd.DataFrame
    every_risk: pd.DataFrame
    lineages: Lineages = field(default_factory=dict)
    cause: str = ""
    risk: str | None = None
    measures: list[str] = field(default_factory=list)
    years: tuple[int, int] = (0, 0)
    whole: Ages = LIFETIME
    set_aside: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def keep(self, wanted: pd.Series, reason: str, named_by: str | None = None) -> None:
        if wanted.all():
            return
        if named_by:
            names = self.rows.loc[~wanted, named_by].dropna().unique()
            reason += f" ({first_few(names)})" if len(names) else ""
        self.set_aside[reason] = int((~wanted).sum())
        self.rows = self.rows[wanted]


def select(download: Download, params: Parameters) -> Selection:
    frame = download.frame.reset_index(drop=True)
    if frame.empty and params.estimation:  # a report of the models alone
        return Selection(frame, frame, frame, cause=str(params.cause or _MODELS_ALONE))
    # Until the cause is chosen only these labels are copied, as a download may hold many causes.
    labels = frame.filter(["measure", "metric", "age", "cause", "risk"])
    chosen = Selection(labels[labels["measure"] != "population"], frame[:0], frame[:0])
    chosen.keep(chosen.rows["measure"].isin(BURDEN), "Measures not analysed", "measure")
    usable = chosen.rows["metric"].isin(["number", "rate", "number_change", "rate_change"])
    usable |= (chosen.rows["metric"] == "percent") & risk_of(chosen.rows).notna()
    chosen.keep(usable, "Metrics other than Number and Rate", "metric")
    chosen.keep(chosen.rows["age"] != BIRTH, "Estimates at birth")
    if (chosen.rows["metric"] == "percent").all():
        raise InputError(f"the data has no Number or Rate of {', '.join(BURDEN)}.")
    _cause(chosen, params.cause or download.default_cause, download)
    chosen.rows = frame.take(chosen.rows.index)
    _risk(chosen, params.risk, download.ids["risk"])
    _measures(chosen, params.measures)
    _years(chosen, params.years)
    _ages(chosen, params.ages)
    if chosen.whole != LIFETIME and not download.standardised_as_asked:
        chosen.keep(chosen.rows["age"] != STANDARDISED, "Rates standardised over all ages")
    return chosen


def named(key: str, asked: int | str, names: Sequence[str], ids: Mapping[int, str]) -> str:
    wanted = ids.get(int(asked), "") if str(asked).isdigit() else " ".join(str(asked).split())
    for name in names:
        if name.lower() == wanted.lower():
            return name
    raise InputError(f'{key} "{asked}" is not in the data. {suggestion(asked, names)}'.strip())


def risk_of(rows: pd.DataFrame) -> pd.Series:
    """Blank for the total burden."""
    return rows.get("risk", pd.Series(None, rows.index, dtype=object))


def _cause(chosen: Selection, asked: int | str | None, download: Download) -> None:
    names, ids = list(chosen.rows["cause"].dropna().unique()), download.ids["cause"]
    if not names:
        if asked is None:
            raise InputError('the data names no cause. Add "cause:" to say which it is.')
        chosen.cause = str(asked)
        return
    if asked is None and len(names) > 1:
        raise InputError(
            f'the data holds several causes. Set "cause:" to one: {first_few(names, 12)}.'
        )
    chosen.cause = names[0] if asked is None else named("cause", asked, names, ids)
    chosen.lineages = lineages(names, ids, download.parents)
    chosen.every_cause = download.frame if len(names) > 1 else chosen.every_cause
    reason = "Other causes, used only where causes are compared"
    chosen.keep(chosen.rows["cause"] == chosen.cause, reason, "cause")


def _risk(chosen: Selection, asked: int | str | None, ids: Mapping[int, str]) -> None:
    if risk_of(chosen.rows).notna().any():
        chosen.every_risk = chosen.rows
    chosen.keep(chosen.rows["metric"] != "percent", "Attributable fractions, used only for risks")
    risk = risk_of(chosen.rows)
    names = list(risk.dropna().unique())
    if asked is None and risk.isna().any():
        chosen.keep(risk.isna(), "Attributable burden, used only for risks", "risk")
        return
    if asked is None and len(names) > 1:
        raise InputError(
            f'the data holds several risks. Set "risk:" to one: {first_few(names, 12)}.'
        )
    chosen.risk = names[0] if asked is None else named("risk", asked, names, ids)
    chosen.keep(risk == chosen.risk, "Total burden or other risks", "risk")


def _measures(chosen: Selection, asked: Sequence[str] | None) -> None:
    present = [name for name in BURDEN if name in set(chosen.rows["measure"].unique())]
    for name in asked or []:
        if name not in present:
            raise InputError(f'measures: the data has no "{name}". It has {", ".join(present)}.')
    chosen.measures = list(dict.fromkeys(asked or present))
    chosen.keep(chosen.rows["measure"].isin(chosen.measures), "Measures not asked for", "measure")


def _years(chosen: Selection, asked: Sequence[int] | None) -> None:
    """The default is the period that every measure has, so that all tables share one."""
    rows = chosen.rows
    is_change = rows["metric"].isin(["number_change", "rate_change"])
    shared: set[int] | None = None
    for measure in chosen.measures:
        mine = rows["measure"] == measure
        years = set(rows.loc[mine & ~is_change, "year"].unique())
        years = years or set(rows.loc[mine, ["year_start", "year_end"]].stack().unique())
        for year in asked or []:
            if year not in years:
                raise InputError(
                    f"years: the data has no {measure} for {year}. It has {len(years)} years from "
                    f"{min(years)} to {max(years)}."
                )
        shared = years if shared is None else shared & years
    if not shared:
        raise InputError('the measures have no year in common. Choose some with "measures:".')
    first, last = chosen.years = (
        (asked[0], asked[1]) if asked else (int(min(shared)), int(max(shared)))
    )
    wanted = rows["year"].between(first, last)
    if is_change.any():
        wanted &= ~is_change | ((rows["year_start"] == first) & (rows["year_end"] == last))
    chosen.keep(wanted.astype(bool), f"Years other than {first}–{last}")
    if absent := [name for name in chosen.measures if not (chosen.rows["measure"] == name).any()]:
        raise InputError(f"years: the data has no change in {absent[0]} from {first} to {last}.")


def _ages(chosen: Selection, asked: str | None) -> None:
    labels = set(chosen.rows["age"].unique())
    groups = [ages.parse(label) for label in labels - {STANDARDISED}]
    if asked:
        chosen.whole = ages.parse(asked)
        edges = {edge for group in groups for edge in group}
        splits = [
            group
            for edge in set(chosen.whole) - edges
            for group in groups
            if group != LIFETIME and group.start < edge < group.end
        ]
        if splits or (chosen.whole != LIFETIME and not any(map(chosen.whole.holds, groups))):
            have = first_few((group.label for group in sorted(groups)), 30) or STANDARDISED
            raise InputError(f"ages: {asked} cannot be made from the data's age groups: {have}.")
    elif not labels & {ALL_AGES, STANDARDISED}:
        chosen.whole = Ages(min(g.start for g in groups), max(g.end for g in groups))
        if chosen.whole != LIFETIME:
            chosen.notes.append(
                f"The data has no all-ages rows, so every total is for ages {chosen.whole.label}."
            )
