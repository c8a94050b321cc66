"""An account's deaths and YLLs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.burden.envelopes import codcorrect
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.burden.survival import TOO_WIDE
from gbdlib.burden.years_lost import REFERENCE_TABLES, told_apart_by, yll
from gbdlib.errors import InputError, suggestion
from gbdlib.readers.life_tables import read_life_tables
from gbdlib.reference.ages import is_narrow
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting import poisson
from gbdlib.study.accounting.cells import KEYS
from gbdlib.study.accounting.ledger import Ledger, leading_up

# Deaths rounded to whole numbers may each add this much too much to their total.
_ROUNDING = 0.5


def add_deaths(ledger: Ledger) -> Draws | None:
    """Finds deaths and YLLs. Returns the deaths from all causes, if they are known."""
    if "deaths" not in ledger.tables:
        return None
    people = ledger.cells.people
    given = ledger.files.counted("accounting.deaths", ledger.tables["deaths"], "deaths", people)
    _check(unpack(given, "deaths"), ledger)
    if ledger.settings.poisson:
        given = _as_counts(unpack(given, "deaths"), ledger)
    overall = given[given["cause"] == ALL_CAUSES]
    deaths = given if ledger.top == ALL_CAUSES else given[given["cause"] != ALL_CAUSES]
    if tree := leading_up(set(deaths["cause"]), ledger.parents):
        deaths = codcorrect(deaths, tree)
    listed = unpack(deaths[deaths["cause"] == ledger.top], "deaths")
    if len(deaths):
        _add_causes(ledger, unpack(deaths, "deaths"), unpack(given, "deaths"))
    if ledger.top == ALL_CAUSES:
        found = ledger.found["deaths"]
        return found.where((found.labels["cause"] == ALL_CAUSES).to_numpy())
    if overall.empty:
        return None
    whole = unpack(overall, "deaths from all causes")
    excess = listed.values.mean(axis=1) - listed.lookup(whole, KEYS).mean(axis=1)
    whole.where(listed.matches(whole, KEYS)).refuse(
        excess > _ROUNDING * len(tree),
        'the listed causes add up to more. If they are all the causes, set "complete: true" to '
        "have them rescaled.",
    )
    return poisson.draw_counts(ledger, whole) if ledger.settings.poisson else whole


def _add_causes(ledger: Ledger, deaths: Draws, given: Draws) -> None:
    ledger.record_ratio("codcorrect", deaths, given)
    if ledger.settings.poisson:
        deaths, chance = poisson.draw(ledger, deaths, given)
    each = pack(deaths.labels, np.ones((len(deaths.labels), 1)))
    at = ledger.settings.age_at_death
    years = unpack(yll(each, _reference_table(ledger), age_at_death=at), "YLLs").values
    ledger.found["deaths"] = deaths
    ledger.found["ylls"] = Draws(deaths.labels, deaths.values * years, "YLLs")
    if ledger.settings.poisson:
        lost = replace(chance, values=chance.values * years ** [1, 2])
        steps = replace(lost, values=lost.values[:, :1])
        ledger.chance = {"deaths": chance, "ylls": lost, "dalys": steps}


def _as_counts(rows: Draws, ledger: Ledger) -> pd.DataFrame:
    files, val = ledger.files, rows.values[:, :1]
    if (rows.values != val).any():
        raise InputError(
            "accounting.poisson: the deaths have intervals already, as given or from the models. "
            "Remove the key."
        )
    if files.records is None and (np.abs(val - val.round()) > 0.01).mean() > 0.5:
        files.notes.append(
            "accounting.poisson: the deaths are not whole numbers. The intervals hold only if "
            "they are one year's counts, and not averages or estimates."
        )
    files.uncertainty["accounting.deaths"] = poisson.NAME
    return pack(rows.labels, val)


def _check(rows: Draws, ledger: Ledger) -> None:
    cells, cause = ledger.cells, rows.labels["cause"]
    cells.check_whole(rows, ["cause"])
    wide = [group.label for group in cells.groups if not is_narrow(group)]
    rows.refuse(rows.labels["age"].isin(wide).to_numpy(), TOO_WIDE)
    with_parts = set(leading_up(set(cause), ledger.parents).values())
    alone = set(ledger.parents.values()) - with_parts - {ALL_CAUSES}
    rows.refuse(
        cause.isin(alone).to_numpy(),
        "none of its sub-causes has deaths. Give them by sub-cause, or make those its sequelae.",
    )


def _reference_table(ledger: Ledger) -> str | pd.DataFrame:
    name = ledger.settings.life_table
    if name.lower() in REFERENCE_TABLES:
        return name.lower()
    if "." not in name:
        advice = suggestion(name, REFERENCE_TABLES)
        raise InputError(f'accounting.life_table: "{name}" is unknown. {advice}')
    files, reading = (
        ledger.files,
        read_life_tables(ledger.files.file.files("accounting.life_table")),
    )
    files.sources["accounting.life_table"], table = reading.sources, reading.frame
    files.notes += reading.notes
    ledger.accounts.reference_by = [x.removesuffix("_id") for x in told_apart_by(table)]
    sexes = list(table["sex"].unique()) if "sex" in table else []
    if len(sexes) == 1 and sexes not in (["both"], ledger.cells.sexes):
        files.notes.append(f"The life table is for {sexes[0]}s only, and gave everyone's YLLs.")
    return table
