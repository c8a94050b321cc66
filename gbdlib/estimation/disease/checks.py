"""What a fit must pass before its numbers are used."""

import warnings

import numpy as np
import pandas as pd

from gbdlib.burden.draws import bounds
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.agreement import compare, gap, surest
from gbdlib.estimation.disease.fitting import Problem, State
from gbdlib.estimation.disease.flows import RATES, Compartments, Single
from gbdlib.estimation.disease.posterior import level_sd
from gbdlib.estimation.disease.tables import known_name
from gbdlib.estimation.measurements import standard_error

_LEAST_CASES = 5
_BANDS = {0: "<20", 20: "20-39", 40: "40-59", 60: "60-79", 80: "80+"}
_PARTS = {"year": "in", "age": "at ages", "location": "in"}
_COMPARED = ["rows", "observed", "se", "fitted", "ratio", "conflict"]


def check_cases(data: pd.DataFrame, model: Single | Compartments) -> None:
    for measure, rows in data.groupby("measure"):
        sides = {"cases": rows["val"] @ rows["size"]}
        if measure in model.proportions:
            sides["non-cases"] = (1 - rows["val"]) @ rows["size"]
        for name, count in sides.items():
            if count < _LEAST_CASES:
                raise InputError(
                    f"the {measure} data amount to {count:.1f} {name} in all, too few to fit. "
                    f"Add data, to reach {_LEAST_CASES} at the least."
                )


def check_fit(problem: Problem, state: State) -> None:
    for curve, sd in zip(
        problem.groups.surface.model.curves, level_sd(problem, state), strict=True
    ):
        if sd > 0.75:
            raise InputError(
                f"the data do not identify {curve}: even where it is best known, it could be "
                f"{np.exp(1.96 * sd):.0f} times higher or lower. Add data on it or, if it is a "
                "rate that is negligible, name it in `zero`."
            )
    for (measure, source, _), sd in zip(problem.names, state.sd, strict=True):
        if source in ("row", "study") and sd > 0.5:
            warnings.warn(
                f"the {measure} data differ from the fit by a factor of about {np.exp(sd):.1f} "
                f"from {source} to {source}, beyond sampling error. Check their units.",
                InputWarning,
                stacklevel=4,
            )


def estimable(wanted: pd.DataFrame, values: np.ndarray, onset: float) -> np.ndarray:
    """A few wild draws would make a mean. They do no harm where the value is negligible anyway.

    A rate among cases is unknown where there are hardly any, so it is left out and not refused.
    """
    middle, upper = np.median(values, axis=1), bounds(values)[1]
    highest = pd.Series(middle).groupby(wanted["measure"].to_numpy()).transform("max").to_numpy()
    wild = ~np.isfinite(values).all(axis=1) | (upper > np.maximum(100 * middle, highest))
    among_cases = wanted["measure"].isin(RATES[1:]).to_numpy()
    for row in wanted[wild & ~among_cases].itertuples():
        raise InputError(
            f"{row.place}: {row.measure} could be over 100 times its central value, because "
            "no data are near. Add data, or ask for ages, years and places closer to those given."
        )
    for measure, rows in wanted[wild & (wanted["end"] > onset)].groupby("measure"):
        warnings.warn(
            f"{measure.replace('_', ' ')} could be over 100 times its central value at ages "
            f"{first_few(rows['age'].unique())}, so it is not given there.",
            InputWarning,
            stacklevel=4,
        )
    pairs = pd.MultiIndex.from_frame(wanted[["measure", "age"]])
    young = wanted["end"].le(onset) & wanted["measure"].isin(wanted["measure"][wild])
    return ~(pairs.isin(pairs[wild]) | young.to_numpy())


def agreement(problem: Problem, fitted: np.ndarray) -> pd.DataFrame:
    """Each measure's mean beside the fit's: in all, and in parts where it has several."""
    data = problem.data
    band = data["start"].clip(upper=80) // 20 * 20
    rows = data.assign(
        year=data["year"].round().astype("Int64"),
        age=band.map(_BANDS).where((data["end"] <= band + 20) | (band == 80)),
        location=data["location"].fillna(data["location_id"].map(known_name)),
        observed=problem.val,
        # The error if the fit were right, which unlike the data's own holds for a few cases.
        se=standard_error(fitted, problem.size, problem.proportion),
        fitted=fitted,
        weight=problem.size,
    )
    parts = [compare(rows, ["measure"])]
    for key in _PARTS:
        some = rows.dropna(subset=key).sort_values("start" if key == "age" else key, kind="stable")
        several = some.groupby("measure")[key].transform("nunique") > 1
        parts += [compare(some[several], ["measure", key])] if several.any() else []
    found = pd.concat(parts, ignore_index=True).reindex(columns=["measure", *_PARTS, *_COMPARED])
    found = found.astype({"year": "Int64", "age": object, "location": object})
    for measure, conflicts in found[found["conflict"]].groupby("measure", sort=False):
        warnings.warn(_worded(measure, conflicts), InputWarning, stacklevel=4)
    return found.assign(series=found["measure"].isin(data["measure"][data["series"]]))


def _worded(measure: str, conflicts: pd.DataFrame) -> str:
    """The conflict of the whole measure if it has one, and otherwise the surest of a part."""
    whole = conflicts[list(_PARTS)].isna().all(axis=1)
    row = conflicts.loc[whole.idxmax()] if whole.any() else surest(conflicts)
    where = "".join(f" {word} {row[key]}" for key, word in _PARTS.items() if pd.notna(row[key]))
    return (
        f"the fitted {measure.replace('_', ' ')}{where} is {gap(row['observed'], row['fitted'])}, "
        "which is beyond sampling error."
    )
