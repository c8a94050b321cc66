"""From mortality surveys and death records to draws of deaths."""

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise, total
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.errors import InputError
from gbdlib.estimation.ensemble import cause_ensemble
from gbdlib.estimation.life_tables import model_life_table
from gbdlib.estimation.spacetime import st_gpr
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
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


def _covariates(tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    """For the locations and years of the population, each of which must have them."""
    wanted = cells.people[_PLACE_YEAR].drop_duplicates()
    if "covariates" not in tables:
        return wanted
    given = tables["covariates"]
    for row in (
        wanted.merge(given[_PLACE_YEAR].drop_duplicates(), how="left", indicator="found")
        .query("found != 'both'")
        .itertuples()
    ):
        raise InputError(
            f"estimation.covariates: there is no row for {row.location} in {row.year}."
        )
    return given[
        pd.MultiIndex.from_frame(given[_PLACE_YEAR]).isin(pd.MultiIndex.from_frame(wanted))
    ]


def _envelope(files: Files, tables: dict[str, pd.DataFrame], cells: Cells) -> pd.DataFrame:
    data, record = tables["mortality"], files.modelling
    unknown = ~data["age"].isin(list(_PROBABILITIES)).to_numpy()
    Draws.of_labels(data).refuse(unknown, 'the age must be "<5" or "15-59".')
    probabilities = []
    for age, name in _PROBABILITIES.items():
        rows = data[data["age"] == age]
        if rows.empty:
            raise InputError(f'estimation.mortality: there are no rows for the age "{age}".')
        with record.step(name):
            fit = st_gpr(rows, _covariates(tables, cells), scale="logit", **files.randomness(name))
        probabilities.append(fit.draws)
        record.add_coverage(name, rows)
        record.add_validation("Space-time regression", name, fit.validation, "logit")
        record.add("mortality_data", fit.fit[[*KEYS, "observed"]], quantity=name)
        record.add("mortality", summarise(fit.draws), quantity=name)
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
    record = files.modelling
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
    if "covariates" not in tables:
        return [deaths]
    envelope = total(deaths, KEYS) if envelope is None else envelope
    parts = []
    for cause, rows in deaths.groupby("cause", sort=False):
        if not rows["val"].any():
            continue
        with record.step(f"The ensemble for {cause}"):
            fit = cause_ensemble(
                rows,
                cells.people,
                _covariates(tables, cells),
                envelope,
                **files.randomness(f"deaths {cause}"),
            )
        parts.append(fit.draws)
        record.add_validation("Cause-of-death ensemble", cause, fit.validation, "log")
        record.add("ensemble_models", fit.models, cause=cause)
        totals = summarise(total(fit.draws, _PLACE_YEAR))
        observed = total(rows, _PLACE_YEAR).rename(columns={"val": "observed"})
        record.add("deaths", totals.merge(observed, how="left"), cause=cause)
    return parts
