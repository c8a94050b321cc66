"""The attributable fractions of an account, from its exposures and relative risks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.burden.risks import attributable, joint_paf, paf
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.ledger import BY_CAUSE, Ledger, rolled_up


def fractions(ledger: Ledger) -> pd.DataFrame:
    """Draws of the PAF by cell, cause and risk, and of all the risks if there are several."""
    exposures, ratios = ledger.tables["exposures"], ledger.tables["relative_risks"]
    cells, narrowest = (
        ledger.cells,
        set(ledger.accounts.causes["cause"]) - set(ledger.parents.values()),
    )
    rows = Draws.of_labels(ratios)
    rows.refuse(
        ~ratios["cause"].isin(narrowest).to_numpy(), "name a listed cause with no sub-causes."
    )
    for one, other, name in (
        (exposures, ratios, "relative risks"),
        (ratios, exposures, "exposures"),
    ):
        Draws.of_labels(one).refuse(
            ~one["risk"].isin(other["risk"]).to_numpy(), f"the {name} lack this risk."
        )
    pairs = len(ratios[["risk", "cause"]].drop_duplicates())
    ledger.files.check_size(pairs * len(cells.people))
    parts = []
    for risk, exposed in exposures.groupby("risk"):
        exposed = _filled(exposed)
        family = "beta" if "category" in exposed else "gamma"
        exposed = cells.spread(ledger.drawn("exposures", family, exposed), "exposures")
        exposed = _everywhere(exposed, cells)
        cells.check_whole(unpack(exposed, "exposures"), [c for c in ["category"] if c in exposed])
        for _, curve in ratios[ratios["risk"] == risk].groupby("cause"):
            curve = ledger.drawn("relative_risks", "lognormal", _filled(curve))
            curve = cells.spread(curve, "relative risks")
            # A pair has no burden at the ages and sexes that it has no relative risk for.
            held = [pd.MultiIndex.from_frame(each[["sex", "age"]]) for each in (exposed, curve)]
            if held[0].isin(held[1]).any():
                parts.append(paf(exposed[held[0].isin(held[1])], curve))
            else:
                Draws.of_labels(curve).refuse(
                    np.full(len(curve), True), "no exposure has this age and sex."
                )
    pafs = pd.concat(parts, ignore_index=True)
    mediation = ledger.tables.get("mediation")
    if mediation is not None:
        mediation = ledger.drawn("mediation", "beta", _filled(mediation))
    joint = joint_paf(pafs, mediation)
    return pd.concat([pafs, joint], ignore_index=True) if pafs["risk"].nunique() > 1 else pafs


def attributed(
    rows: Draws, pafs: pd.DataFrame, parents: Mapping[str, str]
) -> dict[tuple[str, str], Draws]:
    """A measure's attributable part, by cause and risk."""
    matched = pafs[Draws.of_labels(pafs).positions(rows, BY_CAUSE) >= 0]
    if matched.empty:
        return {}
    parts = unpack(attributable(pack(rows.labels, rows.values), matched), "attributable burden")
    parts = rolled_up(parts, parents)
    groups = parts.labels.groupby(["cause", "risk"], sort=False).indices
    return {key: parts.where(index) for key, index in groups.items()}


def _filled(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that these rows leave blank. A label is given for all of them or none."""
    frame = frame.dropna(axis=1, how="all")
    for name in {"sex", "age", "category", "cause"} & set(frame):
        Draws.of_labels(frame).refuse(
            frame[name].isna().to_numpy(), f"the {name} is blank, unlike others."
        )
    return frame


def _everywhere(exposed: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """An exposure with no location or year holds for them all; others outside the account go."""
    rows = unpack(exposed, "exposures")
    places = cells.people[KEYS[:3]].drop_duplicates()
    shared = [name for name in ("location_id", "year") if name in exposed]
    pairs = rows.labels[shared].assign(row=range(len(exposed)))
    pairs = pairs.merge(places, on=shared or None, how="inner" if shared else "cross")
    rows.refuse(np.full(len(exposed), pairs.empty), "the account has no such location and year.")
    rows = rows.where(pairs["row"].to_numpy())
    return pack(
        rows.labels.assign(**{name: pairs[name].to_numpy() for name in places}), rows.values
    )
