"""Age-sex splitting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from gbdlib.burden.frames import pack, same_count
from gbdlib.errors import InputError
from gbdlib.estimation.measurements import (
    Measured,
    check_choice,
    check_draws,
    measured,
    sexes_of,
    standard_error,
    unit_variance,
)
from gbdlib.estimation.people import ByAge, People
from gbdlib.reference.ages import Ages


@dataclass(frozen=True)
class Split:
    """`rows` has `val`, `se` and `derived`, for a model to read. `draws` has the same rows."""

    rows: pd.DataFrame
    draws: pd.DataFrame


def split_age_sex(
    data: pd.DataFrame,
    pattern: pd.DataFrame,
    population: pd.DataFrame,
    *,
    kind: str,
    draws: int = 1000,
    seed: int = 1,
) -> Split:
    """Split each row into the age groups and sexes of `pattern`, keeping its total in every draw.

    With N the population and R the pattern's rate, a `kind` of "number" gives piece j the share
    N_j R_j / Σ N R of the count. A "rate" is R_j times one factor, and a "proportion" is R_j with
    its odds times one factor, such that the mean weighted by N is the row's value. Numbers and
    rates may be in any unit, but per person beside a `sample_size`. Proportions, and their
    pattern, run from 0 to 1.

    `data` and `pattern` have `sex`, `age` and `val`, with `se`, `lower` and `upper`, or
    `sample_size` if uncertain; or `cases` and `sample_size`; or draws, whose count then overrides
    `draws`. `pattern` and `population` are matched on the location (and cause and measure) where
    they have one, in their nearest year. Each piece keeps its row's index and other labels.

    A piece's `se` is that of its share of the sample, plus the pattern's error. It is wider than
    the spread of its draws, so that a model which takes the pieces as independent does not count
    one survey many times. Neither allows for the pattern being the wrong one for the place.

    Source: the rate-multiplicative and log-odds models of IHME's pyDisagg.

    >>> cells = pd.DataFrame({"sex": ["male", "female"], "age": "15-49"})
    >>> deaths = pd.DataFrame({"sex": ["both"], "age": "15-49", "val": 70})
    >>> rates, people = cells.assign(val=[3, 2]), cells.assign(val=[1000, 2000])
    >>> split_age_sex(deaths, rates, people, kind="number").rows["val"].round(9).tolist()
    [30.0, 40.0]
    """
    check_choice("kind", kind, ("number", "rate", "proportion"))
    check_draws(draws, seed)
    proportion = kind == "proportion"
    if kind == "number" and "sample_size" in data:
        raise InputError('data with a sample_size are of kind "rate" or "proportion".')
    whole, rates = measured(data, "data", proportion), measured(pattern, "pattern", proportion)
    if "metric" in data:
        wrong = (data["metric"] == "number").to_numpy() != (kind == "number")
        whole.rows.refuse(wrong, f'the metric does not agree with kind "{kind}".')
    if "metric" in pattern:
        rates.rows.refuse((pattern["metric"] == "number").to_numpy(), "this needs rates.")
    count = max(same_count(whole.rows, rates.rows), rates.rows.values.shape[1])
    count = count if count > 1 else draws
    random = np.random.default_rng(seed)
    # The stated values go first, and are split like any draw.
    totals, shapes = (
        np.column_stack([each.val, _draws(each, proportion, count, random)])
        for each in (whole, rates)
    )
    keys = ["location_id" if "location_id" in pattern else "location"]
    keys += [key for key in ("cause", "measure") if key in pattern and pattern[key].nunique() > 1]
    table, people = ByAge(rates.rows, keys), People(population)
    spans = zip(*whole.rows.spans(), sexes_of(whole.rows), strict=True)
    records = whole.rows.labels.to_dict("records")
    # A count with no stated error is exact. A rate with none has an unknown one.
    se = np.nan_to_num(whole.se) if kind == "number" else whole.se
    pieces, values, errors = [], [], []
    for row, (start, end, sex) in enumerate(spans):
        place = whole.rows.place(row)
        cells = _cells(table, records[row], sex, Ages(start, end), place)
        pieces += [(row, each, ages.label, len(cells) > 1) for each, ages, _ in cells]
        if len(cells) == 1:
            values.append(totals[[row]])
            errors.append(se[[row]])
            continue
        size = np.concatenate(
            [
                people.between(records[row], s, np.array(a[:1]), np.array(a[1:]), place)
                for s, a, _ in cells
            ]
        )
        if not (size > 0).all():
            raise InputError(f"{place}: the population is 0 in part of this group. Narrow the row.")
        weight, shape = size / size.sum(), shapes[[index for *_, index in cells]]
        values.append(_share_out(totals[row], shape, weight, kind, place))
        fixed = _share_out(np.full(count + 1, whole.val[row]), shape, weight, kind, place)
        if kind == "number":
            share = fixed[:, 0] / whole.val[row] if whole.val[row] else weight
            sampling = se[row] * np.sqrt(share)
        else:
            sampling = standard_error(fixed[:, 0], whole.size[row] * weight, proportion)
        errors.append(np.hypot(sampling, fixed[:, 1:].std(axis=1)))
    source, sexes, groups, derived = map(list, zip(*pieces, strict=True))
    labels, stacked = (
        whole.rows.labels.iloc[source].assign(sex=sexes, age=groups),
        np.vstack(values),
    )
    earlier = data["derived"].eq(True).to_numpy()[source] if "derived" in data else False
    rows = labels.assign(val=stacked[:, 0], se=np.concatenate(errors))
    return Split(rows.assign(derived=np.array(derived) | earlier), pack(labels, stacked[:, 1:]))


def _cells(
    table: ByAge, labels: dict, sex: str, span: Ages, place: str
) -> list[tuple[str, Ages, int]]:
    """The sex, ages and pattern row of each piece."""
    cells = []
    by_sex = table.has("male") or table.has("female")
    for each in ("male", "female") if sex == "both" and by_sex else (sex,):
        groups = table.find(labels, each if by_sex else "both", place)
        reached = span.start
        for group, index in groups.items():
            if group.start <= reached < min(group.end, span.end):
                cells.append((each, Ages(reached, min(group.end, span.end)), index))
                reached = group.end
        if reached < span.end:
            raise InputError(
                f"{place}: the pattern ({each}) has no rate from age {reached:g}. Add one, with 0 "
                "if the cause cannot occur there."
            )
    return cells


def _draws(read: Measured, proportion: bool, count: int, random: np.random.Generator) -> np.ndarray:
    """Gamma or beta draws whose mean is exactly the value."""
    if read.rows.values.shape[1] > 1:
        return read.rows.values
    values = np.repeat(read.val[:, None], count, axis=1)
    varies = (read.se > 0) & (unit_variance(read.val, proportion) > 0)
    val, size = read.val[varies, None], read.size[varies, None]
    shape = (len(val), count)
    if proportion:
        read.rows.refuse(varies & (read.size <= 1), "the error is too wide for a proportion.")
        drawn = random.beta(val * (size - 1), (1 - val) * (size - 1), shape)
    else:
        drawn = random.standard_gamma(val * size, shape) / size
    drawn = np.maximum(drawn, 1e-12 * val)
    mean = drawn.mean(axis=1, keepdims=True)
    values[varies] = drawn * val / mean
    if proportion:
        raised = 1 - (1 - drawn) * (1 - val) / np.maximum(1 - mean, 1e-300)
        values[varies] = np.where(mean > val, values[varies], raised)
    return values


def _share_out(
    total: np.ndarray, shape: np.ndarray, weight: np.ndarray, kind: str, place: str
) -> np.ndarray:
    """Pieces by draws. `weight` holds shares of the population."""
    mean = weight @ shape
    if ((mean == 0) & (total > 0)).any():
        raise InputError(f"{place}: the pattern is 0 at all these ages, but the value is not.")
    if kind != "proportion":
        rates = shape * total / np.where(mean > 0, mean, 1)
        return rates * weight[:, None] if kind == "number" else rates
    if (total > weight @ (shape > 0) + 1e-12).any():
        raise InputError(
            f"{place}: the value or a draw of it is too high to fit in the ages where the pattern "
            "is above 0. Narrow the row's ages or change the pattern."
        )
    odds = special.logit(np.minimum(shape, 1 - 1e-12))
    shift, step = np.zeros(len(total)), 64.0
    while step > 1e-15:
        shift += np.where(weight @ special.expit(odds + shift) < total, step, -step)
        step /= 2
    return np.where(total > 0, special.expit(odds + shift), 0)
