"""From surveys and paired comparisons to draws of prevalence and of disability weights."""

from typing import Any

import pandas as pd

from gbdlib.burden.draws import summarise, total
from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.estimation.disability import disability_weights
from gbdlib.estimation.disease import compartmental, single_parameter
from gbdlib.files.headers import column_name
from gbdlib.reference.locations import ancestors_with, known
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.modelling.adjustment import REFERENCE, adjusted, with_defaults
from gbdlib.study.own_parameters import Disease


def estimate_prevalence(
    files: Files, tables: dict[str, pd.DataFrame], cells: Cells, diseases: list[Disease]
) -> pd.DataFrame:
    """Draws of the proportion of people with each cause."""
    surveys = with_defaults(tables["surveys"])
    _check_settings(tables, surveys, diseases)
    people = _with_countries(cells, surveys, files.parents)
    settings = {each.cause.casefold(): each for each in diseases}
    parts = []
    for cause, given in surveys.groupby("cause", sort=False):
        own = settings.get(cause.casefold(), Disease(cause=cause))
        rows = pd.concat(
            adjusted(files, tables, people, x, own) for _, x in given.groupby("measure")
        )
        covariates = _covariates(tables, own)
        parts.append(_fitted(files, cells, rows, own, population=people, covariates=covariates))
    abroad = surveys[~surveys["location_id"].isin(people["location_id"])]
    if len(abroad):
        rows = abroad.groupby(["cause", *KEYS[:2]], as_index=False).agg(rows=("year", "size"))
        files.modelling.add("disease_abroad", rows)
    if len(unlisted := abroad[~abroad["location_id"].isin(known())]):
        files.notes.append(
            "estimation.surveys: neither the population nor GBD has "
            f"{first_few(unlisted['location'].unique())}. Those rows were taken for studies from "
            "elsewhere, so check the spelling."
        )
    return pd.concat(parts, ignore_index=True)


def _check_settings(
    tables: dict[str, pd.DataFrame], surveys: pd.DataFrame, diseases: list[Disease]
) -> None:
    causes = {cause.casefold(): cause for cause in surveys["cause"].unique()}
    for each in diseases:
        if each.cause.casefold() not in causes:
            advice = suggestion(each.cause, causes.values())
            raise InputError(f'estimation.diseases: the surveys have no "{each.cause}". {advice}')
        definitions = surveys["definition"][surveys["cause"] == causes[each.cause.casefold()]]
        if each.crosswalk_by_age and (definitions == REFERENCE).all():
            raise InputError(
                f'estimation.diseases: "crosswalk_by_age" is set for {each.cause}, but its '
                'surveys have no "definition" other than the reference. Remove the key.'
            )
    for name in {"pairs", "age_pattern"} & set(tables):
        unknown = ~tables[name]["cause"].isin(causes.values()).to_numpy()
        Draws.of_labels(tables[name]).refuse(unknown, "the surveys have no such cause.")
    used = {"mortality", "death_records"} & set(tables) or any(x.covariates for x in diseases)
    if "covariates" in tables and not used:
        raise InputError(
            'estimation.covariates: no model uses them. Name their columns as the "covariates" '
            'of a cause in "estimation.diseases".'
        )


def _with_countries(cells: Cells, surveys: pd.DataFrame, parents: dict[int, int]) -> pd.DataFrame:
    """A national survey is of the people of its provinces, where only those are estimated."""
    above = {x: ancestors_with(x, parents)[:1] for x in cells.names}
    parts = [cells.people]
    for place, name in surveys[KEYS[:2]].drop_duplicates("location_id").to_numpy():
        members = [x for x in cells.names if above[x] == (place,)]
        if members and place not in cells.names:
            rows = cells.people[cells.people["location_id"].isin(members)]
            parts.append(total(rows.assign(location_id=place, location=name), KEYS))
    return pd.concat(parts, ignore_index=True)


def _covariates(tables: dict[str, pd.DataFrame], settings: Disease) -> pd.DataFrame | None:
    """Only those that the disease names: the file may be meant for the deaths."""
    if not settings.covariates:
        return None
    if "covariates" not in tables:
        raise InputError(
            f'estimation.diseases: the covariates of {settings.cause} need "estimation.covariates".'
        )
    given = [name for name in tables["covariates"] if name not in KEYS]
    for name in settings.covariates:
        if column_name(name) not in given:
            advice = suggestion(name, given)
            raise InputError(f'estimation.covariates: there is no column "{name}". {advice}')
    return tables["covariates"][[*KEYS[:3], *dict.fromkeys(map(column_name, settings.covariates))]]


def _fitted(
    files: Files, cells: Cells, rows: pd.DataFrame, settings: Disease, **options: Any
) -> pd.DataFrame:
    cause, record = rows["cause"].iloc[0], files.modelling
    options |= {"locations": list(cells.names), "years": cells.years, "sexes": cells.sexes}
    options |= {"onset": settings.onset, "parents": files.parents} | files.randomness(cause)
    groups = [group.label for group in cells.groups]
    rows = rows.drop(columns="definition").dropna(axis=1, how="all")
    single = set(rows["measure"]) == {"prevalence"} and not settings.zero
    step = "Single-parameter model" if single else "Compartmental model"
    with record.step(f"The model of {cause}"):
        if single:
            fit = single_parameter(rows, groups, **options)
        else:
            fit = compartmental(rows, groups, zero=settings.zero, **options)
    record.add_validation(step, cause, fit.validation, "untransformed")
    shown = ["measure", "location_id", "location", "year", "sex", "age", "val", "se", "fitted"]
    record.add("disease_data", fit.fitted.filter(shown), cause=cause, model=step)
    record.add("disease_agreement", fit.agreement, cause=cause)
    if len(fit.effects):
        record.add("disease_covariates", fit.effects, cause=cause)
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
