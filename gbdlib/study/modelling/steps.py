"""Read the estimation's files, and run the steps that they allow."""

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.readers.cause_map import CAUSE_MAP
from gbdlib.readers.own_tables import Layout
from gbdlib.reference import ages
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS, Cells, find_cells
from gbdlib.study.accounting.files import VALUE, WHERE, Files
from gbdlib.study.modelling import deaths, illness
from gbdlib.study.parameters import Estimation

_MEASURED = "val? se? lower? upper? cases? sample_size?"
_PAIRED = " ".join([_MEASURED, *(f"reference_{name}" for name in _MEASURED.split())])
_LAYOUTS = {
    "covariates": Layout("location year", other_numbers=True),
    "mortality": Layout(WHERE, "se?", VALUE),
    "standard_rates": Layout("age sex?", "val"),
    "death_records": Layout(f"{WHERE} code", "val? deaths?", unknowns=True),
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
    tables = files.read_all("estimation", _LAYOUTS)
    made = {}
    if (records := tables.get("death_records")) is not None:
        counted = records.assign(val=records.get("val", records.get("deaths", 1.0)))
        files.records = counted.groupby(KEYS[:3], as_index=False)[["val"]].sum()
    if "comparisons" in tables:
        made["weights"] = illness.estimate_weights(files, tables)
    if population is None or not {"mortality", "death_records", "surveys"} & set(tables):
        return made
    cells = _cells(population)
    files.check_size(len(cells.people))
    if "mortality" in tables or "death_records" in tables:
        made["deaths"] = deaths.estimate_deaths(files, tables, cells)
    if "surveys" in tables:
        made["prevalence"] = illness.estimate_prevalence(files, tables, cells, settings.diseases)
    return made


def _cells(population: pd.DataFrame) -> Cells:
    """Everything in the population is estimated, in its finest groups."""
    rows = population[KEYS].astype({"location": str, "sex": str, "age": str})
    rows = rows[(rows["sex"] != "both") & ~rows["age"].isin([ages.ALL_AGES, ages.BIRTH])]
    if rows.empty:
        raise InputError("population: the estimation needs it by age, for males or females.")
    groups = list(map(ages.parse, rows["age"].unique()))
    finest, _ = ages.cover(groups, ages.Ages(min(groups).start, max(x.end for x in groups)))
    rows = rows[rows["age"].isin([group.label for group in finest])]
    return find_cells([rows.set_axis(["population"] * len(rows))], population)
