"""Run the accounting that a parameter file describes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import draw_columns
from gbdlib.errors import InputError, first_few
from gbdlib.readers.own_tables import Layout
from gbdlib.readers.results import VALUES, Download
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.reference.standards import Standard
from gbdlib.study.accounting import (
    checks,
    extent,
    fatal,
    hierarchy,
    impairments,
    infertility,
    non_fatal,
    poisson,
    provinces,
)
from gbdlib.study.accounting.cells import find_cells
from gbdlib.study.accounting.counts import add_zeros, regroup, without_unknowns
from gbdlib.study.accounting.expectancy import life_expectancy
from gbdlib.study.accounting.files import VALUE, WHERE, Files
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.record import Accounts, Outcome
from gbdlib.study.accounting.series import sum_up
from gbdlib.study.accounting.totals import Summer, as_text
from gbdlib.study.own_parameters import Accounting
from gbdlib.study.selection import named, risk_of

_LAYOUTS = {
    "deaths": Layout(f"{WHERE} cause measure? metric?", "", (*VALUE, "deaths"), counts_deaths=True),
    "prevalence": Layout(f"{WHERE} cause sequela? measure? metric?", "", (*VALUE, "cases")),
    "severity": Layout("sequela health_state", "", (*VALUE, "share")),
    "weights": Layout("sequela? health_state? description?", "", (*VALUE, "weight")),
    "hierarchy": Layout("cause parent?"),
    "exposures": Layout("risk category? location? year? sex? age?", "sd?", VALUE),
    "relative_risks": Layout("risk cause category? sex? age?", "unit? tmrel?", (*VALUE, "rr")),
    "mediation": Layout("risk mediator cause?", "", (*VALUE, "share")),
    **impairments.LAYOUTS,
    **infertility.LAYOUTS,
}
_ROW = ["measure", "location_id", "location", "sex", "age", "metric", "year"]


def read_tables(files: Files) -> dict[str, pd.DataFrame]:
    """Their draws, if they have any, settle how many everything else gets."""
    files.spellings |= {name.casefold(): name for name in (ALL_CAUSES, *infertility.NAMES)}
    tables = files.read_all("accounting", _LAYOUTS)
    if "deaths" in tables:
        tables["deaths"] = without_unknowns(files, tables["deaths"])
    files.settle_draws(list(tables.values()), files.file.values.value("accounting.draws"))
    return tables


def account(
    files: Files,
    tables: dict[str, pd.DataFrame],
    estimated: dict[str, pd.DataFrame],
    population: pd.DataFrame,
    standard: Standard,
    members: Mapping[int, list[int]],
) -> Outcome:
    """`estimated` has what the estimation made, under the keys of the tables that it joins."""
    given = tables.get("deaths", estimated.get("deaths"))
    params, ledger = files.file.values, _open(files, tables, estimated, population)
    cells, accounts = ledger.cells, ledger.accounts
    first, last = params.years or (cells.years[0], cells.years[-1])
    for year in sorted({first, last} - set(cells.years)):
        raise InputError(f"years: the data has no {year}. It has {first_few(cells.years, 12)}.")
    whole = extent.settle_ages(ledger, set(estimated))
    one_more = np.random.default_rng(params.seed).standard_exponential((2, files.draws))
    units = provinces.sums(files, population, cells.names)
    summer = Summer(cells, units | dict(members), standard, whole, (first, last), one_more)
    chosen = named("cause", params.cause or ledger.top, list(accounts.causes["cause"]), {})

    all_deaths = fatal.add_deaths(ledger)
    non_fatal.add_disability(ledger, summer)
    non_fatal.add_dalys(ledger)
    totals = sum_up(ledger, summer, chosen)
    frame = summer.take_frame()
    accounts.checked = checks.check(ledger, frame, given, all_deaths)
    expectancy = life_expectancy(ledger, summer, all_deaths)

    counts = frame[
        risk_of(frame).isna()
        & (frame["age"] == whole.label)
        & frame["metric"].isin(["number", "number_change"])
    ]
    results = accounts.causes[["cause", "level"]].merge(as_text(counts))
    accounts.results = results[[*_ROW, "cause", "level", *VALUES]]
    accounts.inputs = pd.DataFrame(files.uncertainty.items(), columns=["input", "uncertainty"])
    indicators = summarise(expectancy).assign(val=expectancy["val"])[[*_ROW, *VALUES]]
    if frame["lower"].notna().any() or indicators["lower"].notna().any():
        counted = files.all_draws_are(poisson.NAME)
        accounts.interval = "Poisson interval" if counted else "uncertainty interval"
    drawn = pd.concat([*totals, expectancy[expectancy["year"].isin(summer.ends)]])
    if files.draws == 1:  # chapters expect columns of draws, even if all are the same
        drawn = drawn.assign(draw_0=drawn["val"], draw_1=drawn["val"])
    return Outcome(
        accounts,
        Download(
            frame, parents=ledger.parents, default_cause=ledger.top, standardised_as_asked=True
        ),
        drawn.drop(columns="val"),
        indicators,
        whole,
        units,
    )


def _open(
    files: Files,
    tables: dict[str, pd.DataFrame],
    estimated: dict[str, pd.DataFrame],
    population: pd.DataFrame,
) -> Ledger:
    settings = files.file.values.accounting or Accounting()
    if "weights" not in tables | estimated and estimated.pop("prevalence", None) is not None:
        files.notes.append("The estimated prevalence gives no YLDs, as there are no weights.")
    for name, frame in estimated.items():
        if name in tables:
            raise InputError(f"accounting.{name}: the estimation gives these too. Use one of them.")
        tables[name] = frame.set_axis([f"the estimated {name}"] * len(frame))
        if draw_columns(frame):
            files.uncertainty[f"accounting.{name}"] = "Draws from the models"
    if settings.poisson and "deaths" not in tables:
        raise InputError("accounting.poisson: there are no deaths to give intervals to.")
    regroup(files, tables, population)
    if not (settings.infertility or settings.poisson or any(map(_is_uncertain, tables.values()))):
        files.draws = 1
    listed = [tables[name] for name in ("deaths", "prevalence") if name in tables]
    files.check_size(max(map(len, listed), default=len(population)))
    cells = find_cells(listed or [infertility.extent(population)], population)
    built_in = infertility.tree(tables)
    mapped = files.modelling.results.get("cause_map")
    parents, top = hierarchy.cause_tree(
        listed, tables.get("hierarchy"), built_in, settings.complete, mapped
    )
    if settings.absent_rows == "zero":
        add_zeros(files, tables, cells, parents)
    levels = hierarchy.in_order(top, parents)
    accounts = Accounts(
        settings, files.draws, causes=pd.DataFrame(levels.items(), columns=["cause", "level"])
    )
    accounts.age_groups = [group.label for group in cells.groups]
    accounts.modelled = bool(settings.infertility or any(map(draw_columns, estimated.values())))
    return Ledger(files, settings, tables, cells, parents, top, accounts)


def _is_uncertain(table: pd.DataFrame) -> bool:
    return bool(draw_columns(table) or ("lower" in table and table["lower"].notna().any()))
