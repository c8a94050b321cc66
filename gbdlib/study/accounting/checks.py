"""Hold an account's results against its inputs, before any is printed."""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, draw_columns
from gbdlib.errors import InputError
from gbdlib.reference.causes import ALL_CAUSES, lineage
from gbdlib.reference.measures import PER
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.possible import possible_rates
from gbdlib.study.selection import risk_of

_PLACE_YEAR = ["location_id", "year"]


def check(
    ledger: Ledger, results: pd.DataFrame, given: pd.DataFrame | None, everyone: Draws | None
) -> pd.DataFrame:
    """The figures that were compared, by location and year. `results` are the rows that will be
    printed, `given` the table of deaths as it was read, and `everyone` all causes' deaths."""
    cells = ledger.cells
    figures = cells.people[KEYS[:3]].drop_duplicates().set_index(_PLACE_YEAR)
    counts = results[[*KEYS, "measure", "cause", "val"]][
        (results["metric"] == "number")
        & risk_of(results).isna()
        & results["location_id"].isin(cells.names)
        & results["sex"].isin(cells.sexes)
        & results["age"].isin([group.label for group in cells.groups])
        & results["measure"].isin(["deaths", "prevalence"])
    ]
    if "prevalence" in ledger.tables and not ledger.accounts.impairments:  # which rescale it
        cases = _numbers(ledger.tables["prevalence"], cells)
        mine = counts[(counts["measure"] == "prevalence") & counts["cause"].isin(cases["cause"])]
        figures["cases"] = _conserved(mine, cases, "cases", "the prevalence given", cells)
    if given is not None:
        deaths = counts[counts["measure"] == "deaths"]
        top = deaths[deaths["cause"] == ledger.top]
        if len(top):
            figures = figures.assign(**_deaths_conserved(ledger, deaths, top, given))
        listed = Draws(top[KEYS], top[["val"]].to_numpy(), "deaths")
        rates = possible_rates(ledger, everyone or listed, bool(everyone))
        figures["all_cause_rate" if everyone else "listed_rate"] = rates.ravel()
    return figures.reset_index()


def _numbers(table: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Each row's mean as a count, worked out apart from the accounting's own arithmetic."""
    columns = draw_columns(table)
    val = table[columns].mean(axis=1) if columns else table["val"]
    rows = table.filter([*KEYS, "cause", "metric"]).assign(val=val.to_numpy())
    if "metric" in rows:
        people = rows[KEYS].merge(cells.people, how="left")["val"].to_numpy()
        metric = rows["metric"].to_numpy(str)
        rows["val"] *= np.select(
            [metric == "rate", metric == "proportion"], [people / PER, people], 1
        )
    return rows


def _deaths_conserved(
    ledger: Ledger, deaths: pd.DataFrame, top: pd.DataFrame, given: pd.DataFrame
) -> dict[str, pd.Series]:
    cells, files, parents = ledger.cells, ledger.files, ledger.parents
    in_rates = "metric" in given and (given["metric"] != "number").any()
    rows = _numbers(ledger.tables["deaths"] if in_rates else given, cells)
    have = set(rows["cause"]) - ({ALL_CAUSES} if ledger.top != ALL_CAUSES else set())
    widest = [each for each in have if have.isdisjoint(lineage(each, parents)[1:])]
    expected = rows[rows["cause"].isin(widest)]
    figures = {"deaths": _conserved(top, expected, "deaths", "the deaths given", cells)}
    with_parts = deaths["cause"].map(parents).dropna().unique()
    if narrowest := sorted(set(deaths["cause"]) - set(with_parts)):
        parts = deaths[deaths["cause"].isin(narrowest)]
        _conserved(parts, top, "deaths", f'"{ledger.top}"', cells)
    enveloped = "estimation.mortality" in files.sources and ledger.settings.complete
    if files.records is None or enveloped:
        return figures
    account = files.modelling.results["death_records"]
    moved, corrected = (account.assign(val=account[x]) for x in ("redistributed", "corrected"))
    registered = _conserved(moved, files.records, "deaths", "the records", cells)
    expected = corrected if "estimation.completeness" in files.sources else files.records
    recorded = top.merge(expected[_PLACE_YEAR].drop_duplicates())
    _conserved(recorded, expected, "deaths", "the records", cells)
    return {"registered": registered} | figures


def _conserved(
    found: pd.DataFrame, expected: pd.DataFrame, what: str, source: str, cells: Cells
) -> pd.Series:
    sums = [rows.groupby(_PLACE_YEAR)["val"].sum() for rows in (found, expected)]
    both = pd.concat(sums, axis=1, keys=["found", "expected"]).fillna(0)
    lost = ~np.isclose(both["found"], both["expected"], rtol=1e-6, atol=1e-6)
    for (place, year), here, there in both[lost].itertuples():
        raise InputError(
            f"the results have {here:,.1f} {what} for {cells.names.get(place, place)} in {year}, "
            f"against {there:,.1f} in {source}. Check that the population has the same places, "
            "years, sexes and ages, and that every cause is in the hierarchy once."
        )
    return sums[0]
