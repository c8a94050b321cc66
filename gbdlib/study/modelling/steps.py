"""Read the estimation's files, and run the steps that they allow."""

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.readers.cause_map import CAUSE_MAP
from gbdlib.readers.death_records import read_records
from gbdlib.readers.own_tables import Layout
from gbdlib.reference import ages
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.age_groups import finest_groups
from gbdlib.study.accounting.cells import KEYS, Cells, find_cells
from gbdlib.study.accounting.files import VALUE, WHERE, Files
from gbdlib.study.accounting.provinces import to_estimate
from gbdlib.study.modelling import deaths, illness, tabulation
from gbdlib.study.own_parameters import Estimation

_MEASURED = "val? se? lower? upper? cases? sample_size?"
_PAIRED = " ".join([_MEASURED, *(f"reference_{name}" for name in _MEASURED.split())])
# In the order in which the report lists the files.
_BEFORE_RECORDS = {
    "covariates": Layout("location year", other_numbers=True),
    "mortality": Layout(WHERE, "se?", VALUE),
    "standard_rates": Layout("age sex?", "val"),
}
_AFTER_RECORDS = {
    "cause_map": CAUSE_MAP,
    "redistribution": Layout("garbage cause sex? age?", "share?"),
    "completeness": Layout("location? year? sex? age?", "", (*VALUE, "completeness")),
    "surveys": Layout(f"{WHERE} cause measure? definition? study?", _MEASURED),
    "pairs": Layout("cause definition measure? study? age?", _PAIRED),
    "age_pattern": Layout("cause sex age measure?", _MEASURED),
    "comparisons": Layout("first second healthier", "count?"),
    "anchors": Layout("health_state", "se?", (*VALUE, "weight")),
}


def estimate(
    files: Files, settings: Estimation, population: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """Draws of `deaths`, `prevalence` and `weights`, as far as the inputs go."""
    files.spellings |= {name.casefold(): name for name in (ALL_CAUSES, illness.REFERENCE)}
    tables = files.read_all("estimation", _BEFORE_RECORDS)
    records = files.read_with("estimation.death_records", read_records)
    tables |= files.read_all("estimation", _AFTER_RECORDS)
    made = {}
    if records is not None:
        tabulation.check_condensed(records, tables["cause_map"])
        tables["death_records"] = records
        totals = records.groupby(KEYS[:3], as_index=False)[["val"]].sum()
        files.records = totals.astype({"location": str})
    if "comparisons" in tables:
        made["weights"] = illness.estimate_weights(files, tables)
    if population is None or not {"mortality", "death_records", "surveys"} & set(tables):
        return made
    if files.file.values.is_accounted:  # which sums provinces to their country
        own = [tables[name] for name in ("mortality", "death_records") if name in tables]
        observed = {place for rows in own for place in rows["location_id"].unique()}
        population = to_estimate(population, files.parents, observed)
    if records is not None and not {"mortality", "covariates", "surveys"} & set(tables):
        population = tabulation.recorded_people(records, population, files.notes)
    cells = _cells(files, population, records)
    files.check_size(len(cells.people))
    if "mortality" in tables or "death_records" in tables:
        made["deaths"] = deaths.estimate_deaths(files, tables, cells)
    if "surveys" in tables:
        made["prevalence"] = illness.estimate_prevalence(files, tables, cells, settings.diseases)
    return made


def _cells(files: Files, population: pd.DataFrame, records: pd.DataFrame | None) -> Cells:
    """Everything in the population is estimated, in the finest groups that the records allow."""
    rows = population[KEYS].astype({"location": str, "sex": str, "age": str})
    rows = rows[(rows["sex"] != "both") & ~rows["age"].isin([ages.ALL_AGES, ages.BIRTH])]
    if rows.empty:
        raise InputError("population: the estimation needs it by age, for males or females.")
    shared = tabulation.shared_groups(records, finest_groups(rows), files.notes)
    rows["age"] = rows["age"].map({group.label: whole.label for group, whole in shared.items()})
    rows = rows.dropna().drop_duplicates()
    return find_cells([rows.set_axis(["population"] * len(rows))], population)
