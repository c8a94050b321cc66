"""Impairment envelopes: sequelae of several causes, rescaled to a total that is better known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.burden.envelopes import fit_envelope
from gbdlib.burden.frames import Draws, add_up, pack, unpack
from gbdlib.errors import InputError, suggestion
from gbdlib.readers.own_tables import Layout
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import VALUE, WHERE
from gbdlib.study.accounting.ledger import BY_CAUSE, Ledger
from gbdlib.study.accounting.totals import Summer, as_text

TOTALS, _SEQUELAE = "impairments.totals", "impairments.sequelae"
LAYOUTS = {
    TOTALS: Layout(f"{WHERE} impairment measure? metric?", "", (*VALUE, "cases")),
    _SEQUELAE: Layout("impairment sequela cause?"),
}
_TOTAL = [*KEYS, "impairment"]
_DOUBTFUL, _REFUSED = 2, 10  # factors, either way


def impairment_of(ledger: Ledger, cases: pd.DataFrame) -> pd.Series:
    """For each row, or blank. With no list, its sequelae are those that bear its name."""
    if TOTALS not in ledger.tables:
        return pd.Series(None, cases.index, object)
    if _SEQUELAE not in ledger.tables:
        return cases["sequela"].where(cases["sequela"].isin(ledger.tables[TOTALS]["impairment"]))
    found = np.full(len(cases), None)
    for place, row in ledger.tables[_SEQUELAE].iterrows():
        mine = np.full(len(cases), True)
        for label, name in row.filter(["cause", "sequela"]).dropna().items():
            known = cases[label][mine].unique()
            if name not in known:
                raise InputError(
                    f'{place}: the prevalence has no such {label} as "{name}". '
                    f"{suggestion(name, known)}"
                )
            mine &= (cases[label] == name).to_numpy()
        for other in set(found[mine]) - {None, row["impairment"]}:
            raise InputError(
                f'{place}: "{row["sequela"]}" is also a sequela of "{other}", and cannot be '
                "rescaled to two totals. Keep it under one."
            )
        found[mine] = row["impairment"]
    return pd.Series(found, cases.index)


def fitted(ledger: Ledger, cases: pd.DataFrame, summer: Summer) -> pd.DataFrame:
    """The draws of the cases by cause and sequela, with those of each impairment rescaled."""
    every, impairment = unpack(cases, "prevalence"), impairment_of(ledger, cases).to_numpy()
    mine = pd.notna(impairment)
    parts = replace(every, labels=every.labels.assign(impairment=impairment)).where(mine)
    _check_names(ledger, parts)
    totals, held = _totals(ledger)
    total = _total_of(parts, held)
    covered = total >= 0
    parts.refuse(
        ~covered & parts.values.any(axis=1),
        f"accounting.{TOTALS} has no row for these cases. Add one, or give them a sequela that "
        "is not of the impairment.",
    )
    sums = add_up(parts.values[covered], total[covered], len(totals.labels))
    totals.refuse(
        (sums == 0) & (totals.values > 0),
        "the impairment's sequelae have no cases here to rescale. Add them, or remove the row.",
    )
    factors = totals.labels[_TOTAL].assign(given=sums.mean(axis=1), val=totals.values.mean(axis=1))
    _check_size(factors, ledger.files.notes)
    values, scaled = every.values.copy(), parts.values.copy()
    labels = parts.labels.assign(total=total)[covered]
    envelope = pack(pd.DataFrame({"total": range(len(sums))}), totals.values)
    scaled[covered] = unpack(fit_envelope(pack(labels, scaled[covered]), envelope), "").values
    values[mine] = scaled
    ledger.accounts.impairments = {
        "cases": _by_cause(parts, replace(parts, values=scaled), summer),
        "factors": _with_factor(factors),
    }
    return pack(every.labels, values)


def _check_names(ledger: Ledger, parts: Draws) -> None:
    totals, listed = (ledger.tables.get(key) for key in (TOTALS, _SEQUELAE))
    assert totals is not None
    if listed is not None:
        for name in sorted(set(listed["impairment"]) - set(totals["impairment"])):
            problem = f"this impairment has no totals. {suggestion(name, totals['impairment'])}"
            Draws.of_labels(listed).refuse((listed["impairment"] == name).to_numpy(), problem)
    Draws.of_labels(totals).refuse(
        ~totals["impairment"].isin(parts.labels["impairment"]).to_numpy(),
        "no sequela is of this impairment. Give its sequelae its name in the prevalence, or list "
        f'them under "accounting.{_SEQUELAE}".',
    )


def _totals(ledger: Ledger) -> tuple[Draws, Draws]:
    """Draws of each total's cases; and the cells that they hold, with their total's number."""
    given, cells = ledger.tables[TOTALS], ledger.cells
    rows = Draws.of_labels(given[_TOTAL])
    rows.refuse(
        ~(given["location_id"].isin(cells.names) & given["year"].isin(cells.years)).to_numpy(),
        'the prevalence has no such location and year. Remove the row, or choose with "keep".',
    )
    held = unpack(cells.spread(rows.labels.assign(val=range(len(given))), "totals"), "totals")
    held.refuse(
        held.labels.duplicated(_TOTAL).to_numpy(),
        "another total of the impairment covers these people too. Keep one of them.",
    )
    people = rows.labels[KEYS].assign(val=_people(held, cells, len(given))).drop_duplicates(KEYS)
    drawn = ledger.files.counted(f"accounting.{TOTALS}", given, "prevalence", people)
    return unpack(drawn, "totals"), held


def _people(held: Draws, cells: Cells, totals: int) -> np.ndarray:
    people = cells.people["val"].to_numpy()[cells.index(held)]
    return np.bincount(held.values[:, 0].astype(int), people, totals)


def _total_of(parts: Draws, held: Draws) -> np.ndarray:
    """The number of each row's total, or -1."""
    return np.r_[held.values[:, 0], -1].astype(int)[parts.positions(held, _TOTAL)]


def _with_factor(rows: pd.DataFrame) -> pd.DataFrame:
    factor = rows["val"] / rows["given"].where(rows["given"] > 0)
    return rows.assign(factor=factor).reset_index(drop=True)


def _check_size(factors: pd.DataFrame, notes: list[str]) -> None:
    """A wrong unit, or a missing cause, would otherwise pass for a rescaling."""
    sums = factors.groupby(["impairment", "location_id", "location", "year"])[
        ["given", "val"]
    ].sum()
    sums = sums[sums["given"] > 0]
    sums["off"] = np.maximum(sums["val"] / sums["given"], sums["given"] / sums["val"])
    worst = sums.sort_values("off").groupby("impairment").tail(1)
    for (name, _, place, year), given, val, off in worst[worst["off"] > _DOUBTFUL].itertuples():
        finding = (
            f'The total of "{name}" for {place} in {year} is {val:,.0f} cases, but its sequelae '
            f"add up to {given:,.0f}."
        )
        if off > _REFUSED:
            raise InputError(
                f"accounting.{TOTALS}: {finding} Check the metric of each, and that every cause "
                "of the impairment is listed, if only as other causes."
            )
        notes.append(f"{finding} They were rescaled to it all the same.")


def _by_cause(before: Draws, after: Draws, summer: Summer) -> pd.DataFrame:
    """Each impairment's cases, in all and by cause, for the account's places, sexes and ages."""
    summer, age = replace(summer, found={}), summer.whole.label
    for step, rows in (("given", before), ("rescaled", after)):
        for name, index in rows.labels.groupby("impairment").indices.items():
            causes = rows.where(index).summed(BY_CAUSE)
            summer.add(summer.cube(causes.summed(KEYS)), (step, ALL_CAUSES, name))
            for cause, own in causes.labels.groupby("cause").indices.items():
                summer.add(summer.cube(causes.where(own)), (step, cause, name))
    found = summer.take_frame().rename(columns={"risk": "impairment"})
    found = found[(found["metric"] == "number") & (found["age"] == age)]
    found = as_text(found)
    given, cases = (found[found["measure"] == step] for step in ("given", "rescaled"))
    cases = cases.assign(level=(cases["cause"] != ALL_CAUSES) * 1, given=given["val"].to_numpy())
    whole = cases.groupby(_TOTAL)["val"].transform("first")
    columns = [*_TOTAL, "cause", "level", "given", "val", "lower", "upper", "share"]
    return _with_factor(cases.assign(share=100 * cases["val"] / whole.where(whole > 0))[columns])
