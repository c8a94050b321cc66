"""An account's prevalence and YLDs, and its DALYs."""

import numpy as np
import pandas as pd

from gbdlib.burden import couples
from gbdlib.burden.disability import check_cases, daly, split_severity, yld
from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.errors import InputError, first_few
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting import impairments, infertility
from gbdlib.study.accounting.ledger import BY_CAUSE, Ledger, rolled_up
from gbdlib.study.accounting.totals import Summer


def add_disability(ledger: Ledger, summer: Summer) -> None:
    """Finds prevalence and YLDs."""
    parts = [_listed_cases(ledger, summer)] if "prevalence" in ledger.tables else []
    if impairments.TOTALS in ledger.tables and not parts:
        raise InputError("accounting.impairments: there is no prevalence with weights to rescale.")
    if settings := ledger.settings.infertility:
        parts.append(_own_states(infertility.cases(ledger, settings)))
    if not parts:
        return
    cases, weights, people = pd.concat(parts), _weights(ledger), ledger.cells.people
    rows = unpack(cases, "prevalence")
    check_cases(rows, rows.lookup(unpack(people, "population")), BY_CAUSE)
    used = weights[weights["health_state"].isin(cases["health_state"])]
    ledger.accounts.weights = _described(ledger, summarise(used).reset_index(drop=True))
    ylds = unpack(yld(cases, weights), "YLDs").summed(BY_CAUSE)
    infertile = infertility.tree(ledger.tables)
    if ledger.settings.comorbidity:
        plain = ylds
        ylds = unpack(yld(_exclusive(ledger, cases), weights, people), "YLDs").summed(BY_CAUSE)
        ledger.record_ratio("comorbidity", ylds, plain)
    ledger.found["ylds"] = rolled_up(ylds, ledger.parents)
    # People can have two causes, so a parent's cases are not its children's; but infertility's are.
    ledger.found["prevalence"] = rolled_up(rows.summed(BY_CAUSE), infertile)


def _exclusive(ledger: Ledger, cases: pd.DataFrame) -> pd.DataFrame:
    """Nobody has two kinds of infertility, or of one impairment, so each counts as one sequela."""
    infertile = cases["cause"].isin(infertility.tree(ledger.tables)).to_numpy()
    impairment = impairments.impairment_of(ledger, cases).to_numpy()
    sequela = np.where(pd.isna(impairment), cases["cause"] + ": " + cases["sequela"], impairment)
    cases = cases.assign(sequela=np.where(infertile, "", sequela))
    if pd.isna(impairment).all():
        return cases
    rows = unpack(cases, "prevalence").summed([*BY_CAUSE, "sequela", "health_state"])
    return pack(rows.labels, rows.values)


def add_dalys(ledger: Ledger) -> None:
    """With no deaths, YLDs are DALYs only for infertility, which kills nobody."""
    found = ledger.found
    if "ylds" not in found or ("ylls" not in found and "prevalence" in ledger.tables):
        return
    ylds = found["ylds"]
    ylls = found.get("ylls", ylds.where(np.arange(0)))
    found["dalys"] = unpack(daly(_with_zeros(ylls, ylds), _with_zeros(ylds, ylls)), "DALYs")
    if "ylls" not in found:
        return
    # A misspelt cause shows up in these notes.
    fatal, lived = set(ylls.labels["cause"]), set(ylds.labels["cause"])
    for causes, lacking, kept in (
        (fatal - lived, "prevalence", "YLL"),
        (lived - fatal, "deaths", "YLD"),
    ):
        if causes := causes - set(ledger.parents.values()):
            ledger.files.notes.append(
                f"Causes with no {lacking}, whose DALYs are {kept}s alone: "
                f"{first_few(sorted(causes), 12)}."
            )


def _with_zeros(rows: Draws, other: Draws) -> pd.DataFrame:
    """A cause may disable at ages where it does not kill, and the reverse."""
    absent = other.labels[other.positions(rows, BY_CAUSE) < 0]
    labels = pd.concat([rows.labels[BY_CAUSE], absent[BY_CAUSE]], ignore_index=True)
    return pack(labels, np.pad(rows.values, [(0, len(absent)), (0, 0)]))


def _listed_cases(ledger: Ledger, summer: Summer) -> pd.DataFrame:
    given = ledger.tables["prevalence"]
    given = given.assign(sequela=given.get("sequela", given["cause"]).fillna(given["cause"]))
    cases = ledger.files.counted("accounting.prevalence", given, "prevalence", ledger.cells.people)
    rows = unpack(cases, "prevalence")
    ledger.cells.check_whole(rows, ["cause", "sequela"])
    wide = cases["cause"].isin([*ledger.parents.values(), ALL_CAUSES]).to_numpy()
    rows.refuse(wide, "give prevalence for the narrowest causes only.")
    if impairments.TOTALS in ledger.tables:
        cases = impairments.fitted(ledger, cases, summer)
    if "severity" in ledger.tables:
        states = cases["sequela"].map(ledger.tables["severity"]["sequela"].value_counts())
        ledger.files.check_size(int(states.fillna(1).sum()))
        return split_severity(cases, ledger.drawn("severity", "beta"))
    return _own_states(cases)


def _weights(ledger: Ledger) -> pd.DataFrame:
    """By health state. The user's own weight for infertility takes the published one's place."""
    parts = []
    if "weights" in ledger.tables:
        # The labels seed the draws, which rewording a description must not change.
        table = _given_weights(ledger).drop(columns="description", errors="ignore")
        parts.append(ledger.drawn("weights", "beta", table))
    if ledger.settings.infertility:
        own = [state for part in parts for state in part["health_state"]]
        published = couples.WEIGHTS[~couples.WEIGHTS["health_state"].isin(own)]
        parts.append(ledger.drawn("infertility.weights", "beta", published))
    return pd.concat(parts)


def _given_weights(ledger: Ledger) -> pd.DataFrame:
    """Without a severity split, each sequela is its own state, whatever else the file calls it."""
    names = ["health_state", "sequela"][:: 1 if "severity" in ledger.tables else -1]
    states = ledger.tables["weights"].reindex(columns=names).astype(object)
    table = ledger.tables["weights"].drop(columns=names, errors="ignore")
    table.insert(0, "health_state", states[names[0]].fillna(states[names[1]]))
    if table["health_state"].isna().any():
        row = table["health_state"].isna().idxmax()
        raise InputError(f'{row}: the weight needs a "sequela" or a "health_state".')
    return table


def _described(ledger: Ledger, weights: pd.DataFrame) -> pd.DataFrame:
    if "description" not in ledger.tables.get("weights", ()):
        return weights
    given = _given_weights(ledger)
    texts = dict(zip(given["health_state"], given["description"], strict=True))
    described = weights["health_state"].map(texts)
    return weights.assign(description=described) if described.notna().any() else weights


def _own_states(cases: pd.DataFrame) -> pd.DataFrame:
    rows = unpack(cases, "prevalence")
    return pack(rows.labels.assign(health_state=rows.labels["sequela"]), rows.values)
