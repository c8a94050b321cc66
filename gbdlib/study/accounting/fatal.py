"""An account's deaths, YLLs and life expectancy."""

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.envelopes import codcorrect
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.burden.survival import TOO_WIDE, hale, life_table
from gbdlib.burden.years_lost import REFERENCE_TABLES, yll
from gbdlib.errors import InputError, suggestion
from gbdlib.readers.own_tables import Layout
from gbdlib.reference.ages import BIRTH, is_narrow
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS
from gbdlib.study.accounting.ledger import Ledger, leading_up
from gbdlib.study.accounting.totals import Summer

# Deaths rounded to whole numbers may each add this much too much to their total.
_ROUNDING = 0.5


def add_deaths(ledger: Ledger) -> Draws | None:
    """Finds deaths and YLLs. Returns the deaths from all causes, if they are known."""
    if "deaths" not in ledger.tables:
        return None
    people = ledger.cells.people
    given = ledger.files.counted("accounting.deaths", ledger.tables["deaths"], "deaths", people)
    _check(unpack(given, "deaths"), ledger)
    overall = given[given["cause"] == ALL_CAUSES]
    deaths = given if ledger.top == ALL_CAUSES else given[given["cause"] != ALL_CAUSES]
    if tree := leading_up(set(deaths["cause"]), ledger.parents):
        deaths = codcorrect(deaths, tree)
    if len(deaths):
        ledger.found["deaths"] = unpack(deaths, "deaths")
        ledger.found["ylls"] = unpack(yll(deaths, _reference_table(ledger)), "YLLs")
        ledger.record_ratio("codcorrect", ledger.found["deaths"], unpack(given, "deaths"))
    listed = unpack(deaths[deaths["cause"] == ledger.top], "deaths")
    if ledger.top == ALL_CAUSES:
        return listed
    if overall.empty:
        return None
    whole = unpack(overall, "deaths from all causes")
    excess = listed.values.mean(axis=1) - listed.lookup(whole, KEYS).mean(axis=1)
    whole.where(listed.matches(whole, KEYS)).refuse(
        excess > _ROUNDING * len(tree),
        'the listed causes add up to more. If they are all the causes, set "complete: true" to '
        "have them rescaled.",
    )
    return whole


def _check(rows: Draws, ledger: Ledger) -> None:
    cells, cause = ledger.cells, rows.labels["cause"]
    cells.check_whole(rows, ["cause"])
    wide = [group.label for group in cells.groups if not is_narrow(group)]
    rows.refuse(rows.labels["age"].isin(wide).to_numpy(), TOO_WIDE)
    people = rows.lookup(unpack(cells.people, "population"))
    if rows.values.mean(axis=1).sum() > 0.5 * people.sum():
        raise InputError("population: over half of the people die in a year. Is it in thousands?")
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
    return ledger.files.read("accounting.life_table", Layout("", "age ex"))


def life_expectancy(ledger: Ledger, summer: Summer, deaths: Draws | None) -> pd.DataFrame:
    """Draws of life expectancy and HALE at birth, where the inputs allow them."""
    groups, labels = ledger.cells.groups, {"metric": "years", "age": BIRTH}
    none = pack(summer.labels[:0].assign(measure="", **labels), np.zeros((0, ledger.files.draws)))
    if deaths is None or groups[0].start > 0 or groups[-1].end < np.inf:
        return none
    last = deaths.where((deaths.labels["age"] == groups[-1].label).to_numpy())
    if len(deaths.labels) < len(ledger.cells.people) or (last.values == 0).any():
        ledger.files.notes.append(
            "Life expectancy needs rows of deaths for every age and sex, and some deaths in the "
            "oldest group of every place and year."
        )
        return none
    died, people = summer.by_age(summer.cube(deaths)), summer.by_age(summer.people)
    table = life_table(died, people)
    ledger.accounts.life_table = summarise(table[table["year"].isin(summer.ends)])
    parts = {"life_expectancy": table[table["quantity"] == "ex"].drop(columns="quantity")}
    if ledger.top == ALL_CAUSES and (ylds := ledger.found.get("ylds")):
        lived = summer.cube(ylds.where((ylds.labels["cause"] == ALL_CAUSES).to_numpy()))
        parts["hale"] = hale(died, summer.by_age(lived), people)
    at_birth = {name: unpack(x[x["age"] == groups[0].label], name) for name, x in parts.items()}
    return pd.concat(
        pack(rows.labels.assign(measure=name, **labels), rows.values)
        for name, rows in at_birth.items()
    )
