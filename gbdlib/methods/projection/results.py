"""What the projection models share: the loop over series, totals, limits and tidy results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gbdlib.methods.projection.panel import Panel, future_people, panels, records, whole_number
from gbdlib.methods.series import UnfitError, rescaled
from gbdlib.reference.measures import PER

_Z = 1.959963984540054
_VALUES = dict.fromkeys(["val", "sd", "lower", "upper", "observed"], float)
_ROW = {"year": int, "projected": bool, "metric": str} | _VALUES


@dataclass(frozen=True)
class Projection:
    """Three tidy frames, each with the series' labels and `model`.

    `totals` has a row for each `year` and `metric`: "rate", age-standardised, and
    "number", in the years that have a population. `by_age` has the same for each `age`. Both hold
    `val`, `sd`, `lower`, `upper`, `observed` and whether the year is `projected`. `fits` has one
    row for every series, with what the model chose, or the `reason` that it is in neither.
    """

    totals: pd.DataFrame
    by_age: pd.DataFrame
    fits: pd.DataFrame


@dataclass(frozen=True)
class Forecast:
    """Rates per person by year and age, from the panel's first year; NaN where not estimated.

    `covariance` is that of the log rates between ages in each year, if the model gives one.
    """

    rates: np.ndarray
    covariance: np.ndarray | None
    choices: dict[str, Any]

    def total(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each year's weighted sum of rates, and its SD by the delta method."""
        parts = times(self.rates, weights)
        total = parts.sum(axis=1)
        if self.covariance is None:
            return total, np.full(len(total), np.nan)
        shares = parts / np.where(total > 0, total, 1)[:, None]
        return total, total * np.sqrt(np.einsum("ya,yab,yb->y", shares, self.covariance, shares))


def times(rates: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Ages at which the cause does not occur need no population."""
    return np.where(rates == 0, 0.0, rates * people)


def with_limits(val: np.ndarray, sd: np.ndarray) -> dict[str, np.ndarray]:
    """95% limits taken on the log scale, so that they stay positive."""
    factor = np.exp(_Z * sd / np.where(val > 0, val, 1))
    return {"val": val, "sd": sd, "lower": val / factor, "upper": val * factor}


def project(
    counts: pd.DataFrame,
    by: str | Sequence[str],
    until: int,
    future: pd.DataFrame | None,
    model: str,
    fit: Callable[[Panel, int], Forecast],
    choices: dict[str, Any],
    per: float,
) -> Projection:
    """Run `fit` on each series. `choices` gives the names and types of what it reports."""
    whole_number("until", until, 1)
    keys, series = panels(counts, by)
    totals, by_age, fits = [], [], []
    for index, (labels, panel) in enumerate(zip(records(keys), series, strict=True)):
        years = np.arange(panel.years[0], until + 1)
        people = future_people(future, labels, panel, years[years > panel.years[-1]])
        try:
            if not len(people):
                raise UnfitError(f"the data already reaches {until}")
            forecast = fit(panel, len(people))
        except UnfitError as error:
            fits.append(pd.DataFrame({"series": [index], "reason": str(error)}))
            continue
        fits.append(pd.DataFrame({"series": [index], **forecast.choices}))
        people = np.concatenate([panel.people, people])
        totals += [rows.assign(series=index) for rows in _totals(panel, forecast, years, people)]
        by_age += [rows.assign(series=index) for rows in _by_age(panel, forecast, years, people)]
    keys = keys.assign(model=model)
    return Projection(
        in_unit(tidy(keys, totals, _ROW), per),
        in_unit(tidy(keys, by_age, {"age": str, "age_start": float} | _ROW), per),
        tidy(keys, fits, choices | {"reason": str}),
    )


def in_unit(rows: pd.DataFrame, per: float) -> pd.DataFrame:
    return rescaled(rows, per, _VALUES, rows["metric"] == "rate")


def tidy(keys: pd.DataFrame, parts: list[pd.DataFrame], types: dict[str, Any]) -> pd.DataFrame:
    """Rows under the labels of their `series`, with the same columns even when there are none."""
    rows = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    rows = rows.reindex(columns=["series", *types]).astype({"series": int} | types)
    labels = keys.drop(columns=list(types), errors="ignore").iloc[rows.pop("series")]
    return pd.concat([labels.reset_index(drop=True), rows], axis=1)


def _padded(observed: np.ndarray, years: np.ndarray) -> np.ndarray:
    return np.pad(observed, ((0, len(years) - len(observed)), (0, 0)), constant_values=np.nan)


def _totals(
    panel: Panel, forecast: Forecast, years: np.ndarray, people: np.ndarray
) -> list[pd.DataFrame]:
    weights = {} if panel.weights is None else {"rate": PER * panel.weights}
    return [
        pd.DataFrame(
            {"year": years, "projected": years > panel.years[-1], "metric": metric}
            | with_limits(*forecast.total(scale))
            | {"observed": times(_padded(panel.rates, years), scale).sum(axis=1)}
        )[~np.isnan(scale * forecast.rates)[..., panel.occurs].any(axis=1)]
        for metric, scale in (weights | {"number": people}).items()
    ]


def _by_age(
    panel: Panel, forecast: Forecast, years: np.ndarray, people: np.ndarray
) -> list[pd.DataFrame]:
    covariance = forecast.covariance
    spread = np.nan if covariance is None else np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    year = np.repeat(years, len(panel.starts))
    cells = {"age": panel.names * len(years), "age_start": np.tile(panel.starts, len(years))}
    parts = []
    for metric, scale in (("rate", np.full_like(people, PER)), ("number", people)):
        val = times(forecast.rates, scale)
        values = with_limits(val, val * spread)
        values["observed"] = times(_padded(panel.rates, years), scale)
        rows = pd.DataFrame(cells | {name: each.ravel() for name, each in values.items()})
        rows = rows.assign(year=year, projected=year > panel.years[-1], metric=metric)
        whole = ~np.isnan(val).any(axis=1) & ~np.isnan(scale).all(axis=1)
        parts.append(rows[np.repeat(whole, len(panel.starts))])
    return parts
