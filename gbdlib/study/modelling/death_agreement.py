"""The fits of mortality beside their data."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import unpack
from gbdlib.errors import first_few
from gbdlib.estimation.agreement import compare, gap, surest
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS
from gbdlib.study.modelling.ensembles import counted_shares
from gbdlib.study.modelling.record import Modelling

_BY = ["quantity", *KEYS[:4]]


def of_probabilities(record: Modelling, name: str, data: pd.DataFrame, fitted: np.ndarray) -> None:
    """`fitted` has a value for each row of the data."""
    se, lower, upper = data.reindex(columns=["se", "lower", "upper"]).to_numpy(float).T
    se = np.where(np.isnan(se), (upper - lower) / 3.92, se)
    rows = data.assign(quantity=name, observed=data["val"], se=se, fitted=fitted, weight=1.0)
    _add(record, rows, "probability", name, "The smooth fit is used. Check those data.")


def of_deaths(
    record: Modelling,
    registered: pd.DataFrame,
    causes: list[pd.DataFrame],
    envelope: pd.DataFrame | None,
    rescaled: bool,
) -> None:
    """The deaths as they will be reported: `rescaled` to the envelope, or as they are."""
    rows = registered.rename(columns={"val": "observed"}).merge(pd.concat(map(_means, causes)))
    rows = rows.merge(counted_shares(record))
    whole = rows.groupby([*KEYS, "registered"], as_index=False)[["observed", "fitted"]].sum()
    if envelope is not None:
        whole = whole.drop(columns="fitted").merge(_means(envelope))
    if rescaled:
        shares = rows["fitted"] / rows.groupby(KEYS)["fitted"].transform("sum")
        rows["fitted"] = shares.fillna(0) * rows[KEYS].merge(whole, how="left")["fitted"]
    outcome = (
        "The mortality data decide the total, and every cause is rescaled to it, so a shock in the "
        'records is spread over all causes. Check "estimation.completeness"; or leave out '
        '"estimation.mortality" to keep the registered deaths.'
        if rescaled
        else "The causes keep the registered deaths, but life expectancy is from the mortality "
        "data. The two should agree, unless the records leave out some causes."
    )
    _add(record, _by_year(whole, ALL_CAUSES, "registered"), "deaths", ALL_CAUSES, outcome)
    rows = _by_year(rows, rows["cause"], "coded")
    outcome = "The fitted deaths are used." + rescaled * (
        " They were rescaled to the life tables, whose level and age pattern are not the records'."
    )
    _add(record, rows, "deaths", "Causes of death", outcome)


def _means(draws: pd.DataFrame) -> pd.DataFrame:
    rows = unpack(draws, "deaths")
    return rows.labels.assign(fitted=rows.values.mean(axis=1))


def _by_year(rows: pd.DataFrame, quantity: str | pd.Series, share: str) -> pd.DataFrame:
    """A count's error is Poisson's. That of the larger side keeps a zero from seeming exact."""
    rows = rows.assign(quantity=quantity, sex="both")
    sums = rows.groupby([*_BY, share], as_index=False, sort=False)[["observed", "fitted"]].sum()
    return sums.assign(se=np.sqrt(sums[["observed", "fitted"]].max(axis=1) / sums[share]))


def _add(record: Modelling, rows: pd.DataFrame, unit: str, title: str, outcome: str) -> None:
    found = compare(rows, _BY).drop(columns="rows")
    record.add("mortality_agreement", found, unit=unit)
    if (conflicts := found[found["conflict"]]).empty:
        return
    worst = surest(conflicts)
    count = f"{len(conflicts):,} of {len(found):,} comparisons"
    case = f"{worst['location']} in {worst['year']}"
    if worst["sex"] != "both":
        case = f"{worst['sex']}s in {case}"
    if worst["quantity"] != title:
        count += f", for {first_few(conflicts['quantity'].unique())}"
        case = f"{worst['quantity']} in {case}"
    record.notes.append(
        f"{title}: the fit conflicts with the data in {count}. For {case} it is "
        f"{gap(worst['observed'], worst['fitted'])}. {outcome}"
    )
