"""From mortality surveys and death records to draws of deaths."""

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.errors import InputError, first_few
from gbdlib.estimation.life_tables import model_life_table
from gbdlib.estimation.spacetime import st_gpr
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.modelling import death_agreement
from gbdlib.study.modelling.ensembles import model_causes
from gbdlib.study.modelling.registers import registered_deaths

_PROBABILITIES = {"<5": "Under-5 mortality", "15-59": "Adult mortality"}
_PLACE_YEAR = KEYS[:3]


def estimate_deaths(files: Files, tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    """Deaths by cause, with those from all causes if the mortality data give them."""
    envelope = _envelope(files, tables, cells) if "mortality" in tables else None
    parts = [] if envelope is None else [envelope.assign(cause=ALL_CAUSES)]
    if "death_records" in tables:
        parts += _by_cause(files, tables, cells, envelope)
    width = max(unpack(part, "deaths").values.shape[1] for part in parts)
    rows = [unpack(part, "deaths") for part in parts]
    return pd.concat(
        (
            pack(x.labels[[*KEYS, "cause"]], np.broadcast_to(x.values, (len(x.values), width)))
            for x in rows
        ),
        ignore_index=True,
    )


def _covariates(tables: dict[str, pd.DataFrame], *located: pd.DataFrame) -> pd.DataFrame:
    """For the locations and years of these frames, each of which must have them."""
    wanted = pd.concat([rows[_PLACE_YEAR].astype({"location": str}) for rows in located])
    wanted = wanted.drop_duplicates(["location_id", "year"])
    if "covariates" not in tables:
        return wanted
    given, keys = tables["covariates"], ["location_id", "year"]
    have, need = (pd.MultiIndex.from_frame(rows[keys]) for rows in (given, wanted))
    for row in wanted[~need.isin(have)].itertuples():
        raise InputError(
            f"estimation.covariates: there is no row for {row.location} in {row.year}. Every "
            "location and year of the population, and of the mortality data, needs one."
        )
    return given[have.isin(need)]


def _envelope(files: Files, tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    data, record = tables["mortality"], files.modelling
    unknown = ~data["age"].isin(list(_PROBABILITIES)).to_numpy()
    Draws.of_labels(data).refuse(unknown, 'the age must be "<5" or "15-59".')
    foreign = ~data["location_id"].isin(list(cells.names))
    if foreign.any():
        record.notes.append(
            f"The mortality data for {first_few(data.loc[foreign, 'location'].unique())} informed "
            "the fits. Only the locations of the population were estimated from them."
        )
    probabilities = []
    for age, name in _PROBABILITIES.items():
        rows = data[data["age"] == age]
        if rows.empty:
            raise InputError(f'estimation.mortality: there are no rows for the age "{age}".')
        for sex in sorted(set(cells.sexes) - set(rows["sex"])):
            raise InputError(f'estimation.mortality: there are no rows for {sex}s aged "{age}".')
        covariates = _covariates(tables, cells.people, rows)
        with record.step(name):
            fit = st_gpr(
                rows, covariates, scale="logit", parents=files.parents, **files.randomness(name)
            )
        draws = fit.draws[fit.draws["location_id"].isin(list(cells.names))]
        probabilities.append(draws[draws["year"].isin(cells.years)])
        record.add_coverage(name, rows)
        record.add_validation("Space-time regression", name, fit.validation, "logit")
        record.add("mortality_data", fit.fit[[*KEYS, "observed"]], quantity=name)
        record.add("mortality", summarise(draws), quantity=name)
        death_agreement.of_probabilities(record, name, rows, fit.fit["val"].to_numpy())
    with record.step("Model life table"):
        rates = model_life_table(
            pd.concat(probabilities, ignore_index=True),
            tables.get("standard_rates"),
            ages=[group.label for group in cells.groups],
            **files.randomness("life table"),
        )
        people = unpack(cells.people, "population")
        deaths = people.lookup(unpack(rates, "death rates"), KEYS) * people.values
    return pack(people.labels, deaths)


def _by_cause(
    files: Files, tables: dict[str, pd.DataFrame], cells: Cells, envelope: pd.DataFrame | None
) -> list[pd.DataFrame]:
    deaths = registered_deaths(files, tables, cells)
    recorded = deaths[_PLACE_YEAR].drop_duplicates()
    has_gaps = len(recorded) < len(cells.names) * len(cells.years)
    for key, lacking in (
        ("mortality", envelope is None),
        ("covariates", "covariates" not in tables),
    ):
        if has_gaps and lacking:
            raise InputError(
                f"the death records lack some locations or years of the population. To estimate "
                f'those, give "estimation.{key}"; or leave them out of the population.'
            )
    # The accounting then rescales the causes to the envelope, and not to the records.
    rescaled = envelope is not None and bool(files.file.values.value("accounting.complete"))
    parts = []
    if "covariates" in tables:
        covariates = _covariates(tables, cells.people)
        parts = model_causes(files, deaths, cells.people, covariates, envelope, not rescaled)
    if parts or envelope is not None:
        death_agreement.of_deaths(files.modelling, deaths, parts or [deaths], envelope, rescaled)
    return parts or [deaths]
