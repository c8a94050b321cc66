"""Share out the deaths of garbage codes among their target causes."""

import warnings

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, add_up
from gbdlib.errors import InputError, InputWarning, suggestion
from gbdlib.estimation.records.cause_map import CauseMap
from gbdlib.methods.series import numeric, require, split
from gbdlib.reference.causes import ALL_CAUSES, lineage

# Whose deaths set the proportions, in the order tried, and the labels that each pools.
_POOLS = {
    "same stratum": (),
    "all years": ("year",),
    "all years and locations": ("year", "location_id", "location"),
}
_NEAREST = "nearest age"


def redistribute(
    strata: Draws, table: CauseMap, redistribution: pd.DataFrame
) -> tuple[np.ndarray, list[tuple[str, str, float]]]:
    """Deaths by stratum and cause, with none left in garbage; and how many moved on each basis."""
    causes = table.causes
    given = "share" in redistribution
    shares = numeric(redistribution, "share") if given else np.full(len(redistribution), np.nan)
    rules = Draws(redistribution, shares[:, None], "redistribution")
    rules.refuse((shares < 0) | (shares > 1), "the share must lie between 0 and 1.")
    targets, applies = _targets(rules, table), _applies(rules, strata)
    possible = _possible(strata, table)
    deaths, moved = strata.values.copy(), []
    for name in redistribution["garbage"].unique():
        mine = (redistribution["garbage"] == name).to_numpy()
        garbage = strata.values[:, causes.index(name)]
        fixed, free = applies & mine & ~np.isnan(shares), applies & mine & np.isnan(shares)
        weights = (fixed * np.nan_to_num(shares)) @ targets
        is_fixed, is_free = ((garbage > 0) & each.any(axis=1) for each in (fixed, free))
        for wrong, problem in (
            ((garbage > 0) & ~is_fixed & ~is_free, "has no rule for this sex and age. Add one"),
            (is_fixed & is_free, "has rules with and without a share. Give all a share, or none"),
            (is_fixed & (abs(weights.sum(axis=1) - 1) > 1e-6), "needs shares that add up to 1"),
        ):
            strata.refuse(wrong, f'"{name}" {problem}.')
        barred = is_fixed & (weights * ~possible).any(axis=1)
        weights *= possible
        problem = f'no target of "{name}" can occur in this sex. Add a rule for it.'
        strata.refuse(barred & (weights.sum(axis=1) == 0), problem)
        if barred.any():
            warnings.warn(
                f'a target of "{name}" occurs in one sex only. In the other, its share went to '
                "the other targets.",
                InputWarning,
                stacklevel=3,
            )
        basis = np.full(len(garbage), "fixed shares", dtype=object)
        if is_free.any():
            found, used = _proportions(strata, (free @ targets) & possible, is_free, name)
            weights[is_free], basis[is_free] = found[is_free], used[is_free]
        some = garbage > 0
        deaths[some] += weights[some] * (garbage[some] / weights[some].sum(axis=1))[:, None]
        deaths[:, causes.index(name)] = 0
        moved += [(name, each, garbage[basis == each].sum()) for each in pd.unique(basis[some])]
    return deaths, moved


def _possible(strata: Draws, table: CauseMap) -> np.ndarray:
    """Stratum × cause: false where the cause occurs only in the other sex."""
    sexes = table.sexes()
    barred = [{"male": "female", "female": "male"}.get(sexes.get(x, ""), "-") for x in table.causes]
    sex = strata.labels.reindex(columns=["sex"]).to_numpy(str)
    return np.char.lower(sex) != np.array(barred)


def _targets(rules: Draws, table: CauseMap) -> np.ndarray:
    """Rule × cause: whether the rule sends deaths there. A proportional rule for a parent takes
    in its sub-causes."""
    causes, garbage = table.causes, table.garbage
    lines = [lineage(each, table.parents) for each in causes]
    known = sorted({each for line in lines for each in line}, key=str)
    real = np.array([cause not in garbage for cause in causes])
    targets = np.zeros((len(rules.labels), len(causes)), dtype=bool)
    for row, (name, cause) in enumerate(rules.labels[["garbage", "cause"]].to_numpy()):
        everything = str(cause).lower() == ALL_CAUSES.lower()
        for each in (name,) if everything else (name, cause):
            if each not in known:
                problem = f'"{each}" is not in the cause map. {suggestion(each, known)}'
                raise InputError(f"{rules.place(row)}: {problem}")
        if cause in garbage:
            raise InputError(f'{rules.place(row)}: "{cause}" is garbage too. Name its targets.')
        is_fixed = not np.isnan(rules.values[row, 0])
        if is_fixed and (everything or cause not in causes):
            raise InputError(f'{rules.place(row)}: "{cause}" is proportional, and takes no share.')
        targets[row] = (
            real if everything else [cause in x[: 1 if is_fixed else None] for x in lines]
        )
    return targets


def _applies(rules: Draws, strata: Draws) -> np.ndarray:
    """Stratum × rule: whether the rule's sex and ages, if it has any, hold the stratum."""
    applies = np.ones((len(strata.labels), len(rules.labels)), dtype=bool)
    for column in ("sex", "age"):
        if column not in rules.labels:
            continue
        limited = (rules.labels[column].fillna("") != "").to_numpy()
        if not limited.any():
            continue
        require(strata.labels, [column])
        some = rules.where(limited)
        if column == "sex":
            sex = some.labels["sex"].astype(str).str.lower().to_numpy(str)
            some.refuse(~np.isin(sex, ["both", "male", "female"]), "use both, male or female.")
            theirs = strata.labels["sex"].astype(str).str.lower().to_numpy(str)
            applies[:, limited] &= (theirs[:, None] == sex) | (sex == "both")
        else:
            (start, end), (first, last) = strata.spans(), some.spans()
            applies[:, limited] &= (start[:, None] >= first) & (end[:, None] <= last)
    return applies


def _proportions(
    strata: Draws, targets: np.ndarray, needed: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """The targets' recorded deaths in the narrowest pool that has any, and that pool's name."""
    weights, basis = np.zeros_like(strata.values), np.full(len(needed), "", dtype=object)
    for pool, over in _POOLS.items():
        codes, keys = split(strata.labels, strata.keys(*over))
        pooled = add_up(strata.values, codes, len(keys))
        empty = weights.sum(axis=1) == 0
        weights[empty], basis[empty] = (pooled[codes] * targets)[empty], pool
    left = np.flatnonzero(needed & (weights.sum(axis=1) == 0))
    if len(left) and "age" in keys:
        start = Draws(keys, pooled, strata.name).spans()[0]
        sex = split(keys, [key for key in keys if key != "age"])[0]
        for row in left:
            usable = np.flatnonzero((sex == sex[codes[row]]) & (pooled @ targets[row] > 0))
            if len(usable):
                nearest = usable[
                    np.lexsort((start[usable], abs(start - start[codes[row]])[usable]))
                ]
                weights[row], basis[row] = pooled[nearest[0]] * targets[row], _NEAREST
    problem = f'no target of "{name}" has a death in this sex. Give the rule fixed shares.'
    strata.refuse(needed & (weights.sum(axis=1) == 0), problem)
    if len(left):
        warnings.warn(
            f'{strata.place(left[0])}: no target of "{name}" has a death at this age, so the '
            "nearest age's proportions were used. If its causes cannot occur here, add a rule.",
            InputWarning,
            stacklevel=4,
        )
    return weights, basis
