"""Run the accounting that a parameter file describes."""

from collections.abc import Mapping

import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import draw_columns
from gbdlib.errors import InputError, first_few
from gbdlib.readers.own_tables import Layout
from gbdlib.readers.results import VALUES, Download
from gbdlib.reference import ages
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.reference.standards import Standard
from gbdlib.study.accounting import attribution, fatal, hierarchy, infertility, non_fatal
from gbdlib.study.accounting.cells import Cells, find_cells
from gbdlib.study.accounting.files import VALUE, WHERE, Files
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.record import Accounts, Outcome
from gbdlib.study.accounting.totals import Summer
from gbdlib.study.parameters import Accounting
from gbdlib.study.selection import named, risk_of

_LAYOUTS = {
    "deaths": Layout(f"{WHERE} cause measure? metric?", "", (*VALUE, "deaths")),
    "prevalence": Layout(f"{WHERE} cause sequela? measure? metric?", "", (*VALUE, "cases")),
    "severity": Layout("sequela health_state", "", (*VALUE, "share")),
    "weights": Layout("sequela? health_state?", "", (*VALUE, "weight")),
    "hierarchy": Layout("cause parent?"),
    "exposures": Layout("risk category? location? year? sex? age?", "sd?", VALUE),
    "relative_risks": Layout("risk cause category? sex? age?", "unit? tmrel?", (*VALUE, "rr")),
    "mediation": Layout("risk mediator cause?", "", (*VALUE, "share")),
    **infertility.LAYOUTS,
}
_ROW = ["measure", "location_id", "location", "sex", "age", "metric", "year"]


def read_tables(files: Files) -> dict[str, pd.DataFrame]:
    """Their draws, if they have any, settle how many everything else gets."""
    files.spellings |= {name.casefold(): name for name in (ALL_CAUSES, *infertility.NAMES)}
    tables = files.read_all("accounting", _LAYOUTS)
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
    params, ledger = files.file.values, _open(files, tables, estimated, population)
    cells, accounts = ledger.cells, ledger.accounts
    first, last = params.years or (cells.years[0], cells.years[-1])
    for year in sorted({first, last} - set(cells.years)):
        raise InputError(f"years: the data has no {year}. It has {first_few(cells.years, 12)}.")
    span = ages.Ages(cells.groups[0].start, cells.groups[-1].end)
    whole = ages.parse(params.ages) if params.ages else span
    summer = Summer(cells, members, standard, whole, (first, last))
    chosen = named("cause", params.cause or ledger.top, list(accounts.causes["cause"]), {})

    all_deaths = fatal.add_deaths(ledger)
    non_fatal.add_disability(ledger)
    non_fatal.add_dalys(ledger)
    totals = _sum_up(ledger, summer, chosen)
    expectancy = fatal.life_expectancy(ledger, summer, all_deaths)

    frame = summer.frame()
    counts = frame[
        risk_of(frame).isna()
        & (frame["age"] == whole.label)
        & frame["metric"].isin(["number", "number_change"])
    ]
    results = accounts.causes[["cause", "level"]].merge(counts)
    accounts.results = results[[*_ROW, "cause", "level", *VALUES]]
    accounts.inputs = pd.DataFrame(files.uncertainty.items(), columns=["input", "uncertainty"])
    accounts.interval = "uncertainty interval" * bool(frame["lower"].notna().any())
    drawn = pd.concat([*totals, expectancy[expectancy["year"].isin(summer.ends)]])
    if "val" in drawn:  # chapters expect columns of draws, even if all are the same
        drawn = drawn.rename(columns={"val": "draw_0"}).assign(draw_1=drawn["val"])
    return Outcome(
        accounts,
        Download(
            frame, parents=ledger.parents, default_cause=ledger.top, standardised_as_asked=True
        ),
        drawn,
        summarise(expectancy)[[*_ROW, *VALUES]],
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
    if not (settings.infertility or any(map(_is_uncertain, tables.values()))):
        files.draws = 1
    listed = [tables[name] for name in ("deaths", "prevalence") if name in tables]
    files.check_size(max(map(len, listed), default=len(population)))
    cells = find_cells(listed or [infertility.extent(population)], population)
    _note_zeros(listed, cells, settings.complete, files.notes)
    built_in = infertility.tree(tables)
    parents, top = hierarchy.cause_tree(
        listed, tables.get("hierarchy"), built_in, settings.complete
    )
    levels = hierarchy.in_order(top, parents)
    accounts = Accounts(
        settings, files.draws, causes=pd.DataFrame(levels.items(), columns=["cause", "level"])
    )
    accounts.modelled = bool(settings.infertility or any(map(draw_columns, estimated.values())))
    return Ledger(files, settings, tables, cells, parents, top, accounts)


def _is_uncertain(table: pd.DataFrame) -> bool:
    return bool(draw_columns(table) or ("lower" in table and table["lower"].notna().any()))


def _note_zeros(listed: list[pd.DataFrame], cells: Cells, complete: bool, notes: list[str]) -> None:
    """The population may have a sex, or ages, that no input has."""
    for label in ("sex", "age") if listed else ():
        have = {each for frame in listed for each in frame[label].unique()}
        if absent := [each for each in cells.people[label].unique() if each not in have]:
            problem = f"No deaths or prevalence were given for the {label} {first_few(absent, 20)}"
            if complete:
                raise InputError(f'{problem}, but "complete" is true. Cut the population to match.')
            notes.append(f"{problem}. They count as zero, and those people are in the rates.")


def _sum_up(ledger: Ledger, summer: Summer, chosen: str) -> list[pd.DataFrame]:
    """Record every cause and risk. Returns the draws of the chosen cause's totals."""
    pafs = attribution.fractions(ledger) if "exposures" in ledger.tables else None
    kept = []
    real = ledger.files.all_draws_were_given  # and so carry how the years' errors are related
    for measure, rows in ledger.found.items():
        risks = {}
        if pafs is not None and measure != "prevalence":
            risks = attribution.attributed(rows, pafs, ledger.parents)
        for cause, index in rows.labels.groupby("cause", sort=False).indices.items():
            totals = summer.add(summer.cube(rows.where(index)), (measure, cause, None))
            if cause == chosen:
                kept += [
                    summer.draws(
                        values, real and metric == "rate", measure=measure, metric=metric, age=age
                    )
                    for (metric, age), values in totals.items()
                ]
            for (of, risk), part in risks.items():
                if of == cause:
                    summer.add(summer.cube(part), (measure, cause, risk), totals)
    return kept
