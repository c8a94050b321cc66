"""From death records to deaths by cause, in the recorded locations and years."""

import warnings

import pandas as pd

from gbdlib.errors import InputError, InputWarning
from gbdlib.estimation.records import AssignedDeaths, assign_causes
from gbdlib.readers.cause_map import map_of_deaths
from gbdlib.readers.own_tables import Layout, read_table
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.modelling.register_causes import CauseList
from gbdlib.study.modelling.tabulation import in_cells

_PLACE_YEAR = KEYS[:3]


def registered_deaths(files: Files, tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    """`val` for every sex and age of each recorded location and year, by causes that add up."""
    record, params = files.modelling, files.file.values
    cause_map = map_of_deaths(tables["cause_map"])
    hierarchy = _causes_in(files, "accounting.hierarchy")
    with record.step("Death records"):
        assigned = assign_causes(
            in_cells(tables["death_records"], cells),
            cause_map,
            *(tables.get(name) for name in ("redistribution", "completeness")),
            hierarchy=hierarchy,
            unmapped=params.value("estimation.unmapped"),
        )
        garbage = _garbage(assigned, tables.get("redistribution"))
    for sex in set(cells.sexes) - set(assigned.deaths["sex"]):
        raise InputError(f"the death records have no {sex}s. Leave them out of the population.")
    with_cases = (tables.get("surveys"), _causes_in(files, "accounting.prevalence"))
    whole = {cause for rows in with_cases if rows is not None for cause in rows["cause"]}
    causes = CauseList.of(assigned, list(cause_map["cause"].unique()), whole)
    causes.check_subject(params.cause)
    record.add_coverage("Death records", assigned.deaths)
    record.add("death_records", assigned.account)
    record.add("death_causes", causes.with_parents(assigned.account))
    record.add("death_codes", assigned.codes.assign(others=assigned.codes["others"].map("; ".join)))
    record.add("death_garbage", garbage)
    record.add("death_unknowns", pd.DataFrame([assigned.unknown]))
    record.add("cause_map", causes.listing)
    files.coded = causes.leaves(assigned.by_stratum.drop(columns="garbage"))
    deaths = files.coded[[*KEYS, "cause"]].assign(val=files.coded["corrected"])
    if hierarchy is not None:  # it need not list a cause with no deaths
        has_deaths = deaths.groupby("cause")["val"].transform("sum") > 0
        deaths = deaths[has_deaths | deaths["cause"].isin(hierarchy["cause"])]
    # Within a recorded year, an age with no record had no deaths.
    return (
        deaths[_PLACE_YEAR]
        .drop_duplicates()
        .merge(cells.people[KEYS])
        .merge(deaths[["cause"]].drop_duplicates(), how="cross")
        .merge(deaths, how="left")
        .fillna({"val": 0})
    )


def _causes_in(files: Files, key: str) -> pd.DataFrame | None:
    """The accounting reads these files in full, and reports on them."""
    paths = files.file.files(key)
    return read_table(paths, Layout("cause parent?"), files.spellings).frame if paths else None


def _garbage(assigned: AssignedDeaths, rules: pd.DataFrame | None) -> pd.DataFrame:
    """The deaths that moved, and whether the authors gave their group a `rule`."""
    moved = assigned.moved
    moved = moved.assign(rule=moved["garbage"].isin([] if rules is None else rules["garbage"]))
    if unruled := moved.loc[~moved["rule"], "deaths"].sum():
        warnings.warn(
            f"{unruled:,.0f} deaths ({unruled / assigned.codes['deaths'].sum():.1%}) had garbage "
            "or unmapped codes with no rule, and were shared among all causes in proportion. That "
            'is not GBD\'s redistribution. Give targets in "estimation.redistribution".',
            InputWarning,
            stacklevel=2,
        )
    return moved
