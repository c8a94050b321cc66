"""Deaths by cause, from deaths by ICD code."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, counts, labels_of
from gbdlib.errors import InputError
from gbdlib.estimation.records.coding import code_records
from gbdlib.estimation.records.garbage import redistribute
from gbdlib.estimation.records.unknowns import is_unknown, share_unknowns
from gbdlib.methods.series import numeric, require, split
from gbdlib.reference.causes import ALL_CAUSES

_STRATA = ("location_id", "location", "year", "sex", "age")


@dataclass(frozen=True)
class AssignedDeaths:
    """`deaths` has `val` for each stratum and cause, zeros included.

    `account` has, for each location, year and cause, whether it is `garbage`, and its deaths as
    `recorded`, once `redistributed`, and once `corrected` for completeness. `moved` has the
    `deaths` of each `garbage` group by the `basis` on which they were shared out.

    A parent's rows hold only the deaths that none of its sub-causes takes, so rows add up.
    `parents` is the tree. `codes` has each `code` with its `revision`, `cause` and `deaths`, and
    the `others` that a short code's subdivisions belong to. `unknown` counts the deaths of unknown
    `sex`, `age` or `either`. `by_stratum` is the account by sex and age too.
    """

    deaths: pd.DataFrame
    account: pd.DataFrame
    moved: pd.DataFrame
    parents: dict[str, str] = field(default_factory=dict)
    codes: pd.DataFrame = field(default_factory=pd.DataFrame)
    unknown: dict[str, float] = field(default_factory=dict)
    by_stratum: pd.DataFrame = field(default_factory=pd.DataFrame)


def assign_causes(
    records: pd.DataFrame,
    cause_map: pd.DataFrame,
    redistribution: pd.DataFrame | None = None,
    completeness: pd.DataFrame | None = None,
    *,
    zeros: bool = True,
    hierarchy: pd.DataFrame | None = None,
    unmapped: str = "error",
) -> AssignedDeaths:
    """Map ICD codes to causes, redistribute garbage codes, and correct for completeness.

    `records` has `code`, the number of deaths `val`, and any of `location_id`, `location`, `year`,
    `sex` and `age`, which make a stratum. Deaths whose sex or age is "unknown" are shared out like
    the known ones of their code.

    `cause_map` has `cause`, and `code` (I21.9, I2, I20-I25, or a list of these) or else `icd10`
    and `icd9`. The most specific entry wins, and a cause beats its parent in `hierarchy` (`cause`
    and `parent`; by default GBD's, by name). A short code whose subdivisions differ in cause goes
    to the entry that begins or ends with it; else where over half of them go; else where .9 goes.
    A code in no entry is an error, or with `unmapped="redistribute"` is garbage.

    `redistribution` sends the deaths of a `garbage` cause of the map to a target `cause`, or to
    "All causes", at any `sex` and `age` or at those given. In each stratum a target gets its fixed
    `share` or, with none, d / Σd of the targets' recorded deaths d. Where Σd is 0, d is pooled over
    years, then over locations too, and then taken from the nearest age, with a warning. `garbage`
    may also be codes, such as E12-E14. A cause with "garbage" in its name and no rule goes to all
    causes, which is not GBD's redistribution. No deaths go to a cause of the other sex.

    Deaths are then divided by `completeness`: `val` in (0, 1], by any of the stratum's labels.
    With `zeros`, a location-year's records are taken to cover every sex and age that any has.

    Source: Naghavi and others, Popul Health Metr 2010; 8: 9. The tables are the user's, not IHME's.

    >>> records = pd.DataFrame({"code": ["I21.9", "i64", "R99"], "val": [60, 20, 8]})
    >>> table = pd.DataFrame({"code": ["I20-I25", "I6", "R"], "cause": ["IHD", "Stroke", "Vague"]})
    >>> rules = pd.DataFrame({"garbage": ["Vague"], "cause": ["All causes"]})
    >>> assign_causes(records, table, rules, pd.DataFrame({"val": [0.8]})).deaths
        cause   val
    0     IHD  82.5
    1  Stroke  27.5
    """
    rows = _distinct(records)
    keys = rows.keys("code")
    rules = pd.DataFrame(columns=["garbage", "cause"]) if redistribution is None else redistribution
    require(rules, ["garbage", "cause"])
    coded, table, codes = code_records(rows, cause_map, list(rules["garbage"]), hierarchy, unmapped)
    causes = table.causes
    unknown = is_unknown(coded).assign(either=lambda x: x.any(axis=1))
    known = share_unknowns(coded, table.sexes())
    cause = pd.Index(causes).get_indexer(known["cause"])
    strata = _tabulate(counts(known.drop(columns="cause"), "records"), keys, cause, causes, zeros)
    if unruled := [x for x in causes if x in table.garbage - set(rules["garbage"])]:
        added = pd.DataFrame({"garbage": unruled, "cause": ALL_CAUSES})
        rules = pd.concat([rules, added]) if len(rules) else added
    shared, moved = redistribute(strata, table, rules)
    garbage = np.array([each in table.garbage for each in causes])
    corrected = shared if completeness is None else shared / _completeness(strata, completeness)
    names = pd.DataFrame({"cause": causes, "garbage": garbage})
    deaths = strata.labels.merge(names.loc[~garbage, ["cause"]], how="cross")
    stages = {"recorded": strata.values, "redistributed": shared, "corrected": corrected}
    account = strata.labels.merge(names, how="cross").assign(
        **{stage: values.ravel() for stage, values in stages.items()}
    )
    by = [*strata.keys("sex", "age"), *names]
    return AssignedDeaths(
        deaths.assign(val=corrected[:, ~garbage].ravel()),
        account.groupby(by, sort=False, dropna=False)[list(stages)].sum().reset_index(),
        pd.DataFrame(moved, columns=["garbage", "basis", "deaths"]),
        table.parents,
        codes,
        {label: float(coded["val"].to_numpy() @ unknown[label]) for label in unknown},
        account,
    )


def _distinct(records: pd.DataFrame) -> Draws:
    """The deaths of each stratum and code, under the index of its first record."""
    require(records, ["code", "val"])
    keys = [*(key for key in _STRATA if key in records), "code"]
    rows = counts(records.filter([*keys, "metric", "val"]), "records")
    if not len(records):
        raise InputError("there are no rows in the records.")
    group = split(rows.labels, keys)[0]
    labels = rows.labels[keys].iloc[np.unique(group, return_index=True)[1]]
    labels = labels.astype(dict.fromkeys(labels.select_dtypes("category"), object))
    rows = Draws(labels, np.bincount(group, rows.values[:, 0])[:, None], rows.name)
    for column in rows.keys("location_id" if "location" in keys else ""):
        blank = labels[column].isna() | (labels[column] == "")
        rows.refuse(blank.to_numpy(), f"the {column} is blank. Fill it in.")
    return rows


def _tabulate(
    rows: Draws, keys: list[str], cause: np.ndarray, causes: list[str], zeros: bool
) -> Draws:
    """Stratum × cause. A stratum keeps the index of its first record, for errors to name."""
    labels = rows.labels[keys]
    if zeros:
        _check_one_grouping(rows)
        full = split(labels, [key for key in keys if key not in ("sex", "age")])[1]
        for key in ("sex", "age"):
            if key in keys:
                full = full.merge(split(labels, key)[1], how="cross")
        labels = pd.concat([labels, full.set_axis(["a stratum with no records"] * len(full))])
    codes = split(labels, keys)[0]
    deaths = np.zeros((codes.max() + 1, len(causes)))
    np.add.at(deaths, (codes[: len(cause)], cause), rows.values[:, 0])
    strata = Draws(labels.iloc[np.unique(codes, return_index=True)[1]], deaths, "records")
    order = [split(strata.labels, key)[0] for key in keys if key != "age"]
    order += [strata.spans()[0]] if "age" in keys else []
    return strata.where(np.lexsort(order[::-1])) if keys else strata


def _check_one_grouping(rows: Draws) -> None:
    """Zeros would be false in a group whose deaths were counted under another label."""
    remedy = "Use one set of groups, or pass zeros=False."
    if "sex" in rows.labels and rows.labels["sex"].nunique() > 1:
        other = ~rows.labels["sex"].isin(["male", "female"]).to_numpy()
        rows.refuse(other, f"the sex is not male or female, but other rows are by sex. {remedy}")
    if "age" in rows.labels:
        groups = rows.where(~rows.labels["age"].duplicated().to_numpy())
        start, end = groups.spans()
        overlaps = np.tril((start[:, None] < end) & (start < end[:, None]), -1)
        groups.refuse(overlaps, f"the age group overlaps that of an earlier row. {remedy}")


def _completeness(strata: Draws, completeness: pd.DataFrame) -> np.ndarray:
    given = Draws(labels_of(completeness), numeric(completeness, "val")[:, None], "completeness")
    given.refuse(~((given.values > 0) & (given.values <= 1)), "give a fraction above 0, up to 1.")
    keys = [key for key in strata.labels if key in completeness]
    if "location_id" in keys and completeness["location_id"].notna().all():
        keys = [key for key in keys if key != "location"]
    return Draws(strata.labels, strata.values[:, :1], strata.name).lookup(given, keys)
