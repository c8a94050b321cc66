"""An ensemble for each cause of a register, which together keep its deaths."""

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise, total
from gbdlib.burden.frames import Draws, pack, unpack
from gbdlib.estimation.ensemble import cause_ensemble
from gbdlib.estimation.ensemble.components import as_counted
from gbdlib.study.accounting.cells import KEYS
from gbdlib.study.accounting.files import Files
from gbdlib.study.modelling.record import Modelling

_PLACE_YEAR = KEYS[:3]
# Too few records may leave a location-year with none that has a usable code.
_LEAST_COUNTED = 0.01


def model_causes(
    files: Files,
    deaths: pd.DataFrame,
    people: pd.DataFrame,
    covariates: pd.DataFrame,
    envelope: pd.DataFrame | None,
    conserve: bool,
) -> list[pd.DataFrame]:
    """Draws for each cause that has deaths; or none, if the records are too few for any model."""
    record, cells = files.modelling, unpack(people, "population")
    deaths = deaths[deaths.groupby("cause")["val"].transform("sum") > 0]
    files.check_size(len(people) * deaths["cause"].nunique())
    ceiling, counted = _ceiling(cells, deaths, envelope), counted_shares(record)
    fits, said = {}, len(record.notes)
    for cause, rows in deaths.merge(counted).groupby("cause", sort=False):
        with record.step(f"The ensemble for {cause}"):
            fits[cause] = cause_ensemble(
                rows.rename(columns={"coded": "completeness"}).set_axis(
                    ["the records"] * len(rows)
                ),
                people,
                covariates,
                ceiling,
                parents=files.parents,
                **files.randomness(f"deaths {cause}"),
            )
    modelled = [cause for cause, fit in fits.items() if len(fit.models)]
    if not modelled:
        record.notes[said:] = [
            "The death records have too few locations and years for an ensemble, so they are used "
            "as they are."
        ]
        return []
    for cause, fit in fits.items():
        if cause in modelled:
            record.add_validation("Cause-of-death ensemble", cause, fit.validation, "log")
            record.add("ensemble_models", fit.models, cause=cause)
        totals = summarise(total(fit.draws, _PLACE_YEAR))
        observed = total(deaths[deaths["cause"] == cause], _PLACE_YEAR)
        observed = observed.rename(columns={"val": "observed"})
        record.add("deaths", totals.merge(observed, how="left"), cause=cause)
    draws = {cause: unpack(fit.draws, cause).values.copy() for cause, fit in fits.items()}
    if conserve:
        # A cause that is used as recorded takes no part, and so hides no other's error.
        whole = total(deaths[deaths["cause"].isin(modelled)], KEYS).merge(counted)
        rows = Draws.of_labels(whole[KEYS]).matches(cells, KEYS)
        random = np.random.default_rng(files.randomness("registered deaths")["seed"])
        val, share = whole[["val", "registered"]].to_numpy().T
        wanted = as_counted(val, share, files.draws, random)
        sums = np.sum([draws[cause][rows] for cause in modelled], axis=0).clip(1e-300)
        for cause in modelled:
            draws[cause][rows] = draws[cause][rows] / sums * wanted
    return [pack(cells.labels.assign(cause=cause), values) for cause, values in draws.items()]


def counted_shares(record: Modelling) -> pd.DataFrame:
    """The shares of each location-year's deaths that were `registered`, and `coded` to a cause."""
    account = record.results["death_records"]
    account = account.assign(
        registered=account["recorded"], coded=account["recorded"].mask(account["garbage"], 0)
    )
    sums = account.groupby(["location_id", "year"])[["registered", "coded", "corrected"]].sum()
    shares = sums.div(sums.pop("corrected"), axis=0)
    return shares.fillna(1).clip(_LEAST_COUNTED, 1).reset_index()


def _ceiling(cells: Draws, deaths: pd.DataFrame, envelope: pd.DataFrame | None) -> pd.DataFrame:
    """The deaths of which a cause is a share. They are raised where the records have more."""
    registered = total(deaths, KEYS)
    if envelope is None:
        return registered
    whole = unpack(envelope, "envelope")
    both = cells.labels.assign(fitted=whole.values.mean(axis=1)).merge(registered, how="left")
    sums = both.groupby(_PLACE_YEAR)[["val", "fitted"]].transform("sum")
    return pack(
        whole.labels, whole.values * (sums["val"] / sums["fitted"]).clip(1).to_numpy()[:, None]
    )
