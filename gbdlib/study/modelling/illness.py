"""From surveys and paired comparisons to draws of prevalence and of disability weights."""

from typing import Any

import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, suggestion
from gbdlib.estimation.disability import disability_weights
from gbdlib.estimation.disease import compartmental, single_parameter
from gbdlib.estimation.measurements import VALUES
from gbdlib.estimation.meta import crosswalk
from gbdlib.estimation.splitting import split_age_sex
from gbdlib.study.accounting.cells import Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.parameters import Disease

REFERENCE = "reference"
_WIDEST = 20  # years: GBD splits any group that is wider


def estimate_prevalence(
    files: Files, tables: dict[str, pd.DataFrame], cells: Cells, diseases: list[Disease]
) -> pd.DataFrame:
    """Draws of the proportion of people with each cause."""
    surveys = _with_defaults(tables["surveys"])
    causes = {cause.casefold(): cause for cause in surveys["cause"].unique()}
    for each in diseases:
        if each.cause.casefold() not in causes:
            advice = suggestion(each.cause, causes.values())
            raise InputError(f'estimation.diseases: the surveys have no "{each.cause}". {advice}')
    for name in {"pairs", "age_pattern"} & set(tables):
        unknown = ~tables[name]["cause"].isin(causes.values()).to_numpy()
        Draws.of_labels(tables[name]).refuse(unknown, "the surveys have no such cause.")
    settings = {each.cause.casefold(): each for each in diseases}
    parts = []
    for cause, rows in surveys.groupby("cause", sort=False):
        adjusted = [_adjusted(files, tables, cells, part) for _, part in rows.groupby("measure")]
        parts.append(
            _fitted(
                files,
                cells,
                pd.concat(adjusted),
                settings.get(cause.casefold(), Disease(cause=cause)),
            )
        )
    return pd.concat(parts, ignore_index=True)


def _with_defaults(rows: pd.DataFrame) -> pd.DataFrame:
    defaults = {"measure": "prevalence", "definition": REFERENCE}
    return rows.assign(**{k: rows[k].fillna(x) if k in rows else x for k, x in defaults.items()})


def _adjusted(
    files: Files, tables: dict[str, pd.DataFrame], cells: Cells, rows: pd.DataFrame
) -> pd.DataFrame:
    """One cause's rows of one measure: on the reference definition, and then by age and sex."""
    cause, measure, record = rows["cause"].iloc[0], rows["measure"].iloc[0], files.modelling
    name, kind = (
        f"{cause}, {measure.replace('_', ' ')}",
        "proportion" if measure == "prevalence" else "rate",
    )
    record.add_coverage(name, rows)

    def own(key: str) -> pd.DataFrame:
        found = _with_defaults(tables.get(key, rows[:0]))
        found = found[(found["cause"] == cause) & (found["measure"] == measure)]
        return found.dropna(axis=1, how="all")

    other = (rows["definition"] != REFERENCE).to_numpy()
    if other.any():
        Draws.of_labels(rows).refuse(
            other & own("pairs").empty, 'this definition needs "estimation.pairs".'
        )
        with record.step(f"The crosswalk for {name}"):
            fit = crosswalk(rows, own("pairs"), kind=kind, trim=0.1, **files.randomness(name))
        rows = fit.adjusted
        record.add("crosswalk", fit.coefficients, cause=cause, measure=measure, kind=kind)
        record.add(
            "crosswalk_pairs",
            fit.fitted.filter(["definition", "val", "se", "trimmed"]),
            cause=cause,
            measure=measure,
        )
        record.add_validation("Crosswalk", name, fit.validation, "log ratio")
    start, end = Draws.of_labels(rows).spans()
    wide = (end - start > _WIDEST) & (start < cells.groups[-1].start) | (rows["sex"] == "both")
    if len(pattern := own("age_pattern")) and wide.any():
        with record.step(f"The split of {name}"):
            pattern = pattern.filter(["sex", "age", *VALUES])
            pieces = split_age_sex(
                rows[wide], pattern, cells.people, kind=kind, **files.randomness(f"split {name}")
            ).rows
        counted = pd.DataFrame({"rows": [wide.sum()], "pieces": len(pieces)})
        record.add("split", counted, cause=cause, measure=measure)
        rows = pd.concat([rows[~wide], pieces])
    return rows


def _fitted(files: Files, cells: Cells, rows: pd.DataFrame, settings: Disease) -> pd.DataFrame:
    cause, record = rows["cause"].iloc[0], files.modelling
    groups = [group.label for group in cells.groups]
    wanted = {"locations": list(cells.names), "years": cells.years, "sexes": cells.sexes}
    options: dict[str, Any] = wanted | {"population": cells.people} | files.randomness(cause)
    rows = rows.drop(columns="definition").dropna(axis=1, how="all")
    single = set(rows["measure"]) == {"prevalence"} and not settings.zero
    step = "Single-parameter model" if single else "Compartmental model"
    with record.step(f"The model of {cause}"):
        if single:
            fit = single_parameter(
                rows, [x.label for x in cells.groups if x.end > settings.onset], **options
            )
        else:
            fit = compartmental(rows, groups, zero=settings.zero, onset=settings.onset, **options)
    record.add_validation(step, cause, fit.validation, "untransformed")
    shown = ["measure", "location_id", "location", "year", "sex", "age", "val", "se", "fitted"]
    record.add("disease_data", fit.fitted.filter(shown), cause=cause, model=step)
    draws = fit.draws.assign(cause=cause, location=fit.draws["location_id"].map(cells.names))
    record.add("disease", summarise(draws), cause=cause, model=step)
    return draws[draws["measure"] == "prevalence"].assign(metric="proportion")


def estimate_weights(files: Files, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    record = files.modelling
    with record.step("Disability weights"):
        fit = disability_weights(
            tables["comparisons"], tables["anchors"], **files.randomness("weights")
        )
    anchors = tables["anchors"].set_index("health_state")["val"]
    weights = summarise(fit.draws)
    record.add("weights", weights.assign(anchor=weights["health_state"].map(anchors)))
    record.add("comparisons", fit.fitted)
    record.add_validation("Disability weights", "", fit.validation, "0 to 1")
    return fit.draws
