"""From death records to deaths by cause, in the recorded locations and years."""

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.estimation.records import assign_causes
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.modelling.tabulation import in_cells

_PLACE_YEAR = KEYS[:3]


def registered_deaths(files: Files, tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    """`val` for every cause, sex and age of each recorded location and year."""
    record = files.modelling
    with record.step("Death records"):
        rules = (tables.get(name) for name in ("redistribution", "completeness"))
        assigned = assign_causes(
            in_cells(tables["death_records"], cells), tables["cause_map"], *rules
        )
    deaths = assigned.deaths
    record.add_coverage("Death records", deaths)
    record.add("death_records", assigned.account)
    for sex in set(cells.sexes) - set(deaths["sex"]):
        raise InputError(f"the death records have no {sex}s. Leave them out of the population.")
    recorded = deaths[_PLACE_YEAR].drop_duplicates()
    # Within a recorded year, an age with no record had no deaths.
    return (
        recorded.merge(cells.people[KEYS])
        .merge(deaths[["cause"]].drop_duplicates(), how="cross")
        .merge(deaths, how="left")
        .fillna({"val": 0})
    )
