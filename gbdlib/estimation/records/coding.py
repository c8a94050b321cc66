"""Give each record its cause, and question the records that the map serves badly."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.records.cause_map import UNMAPPED, CauseMap, read_map
from gbdlib.estimation.records.icd import dotted, read_codes
from gbdlib.estimation.records.matching import Matcher
from gbdlib.methods.series import split


def code_records(
    rows: Draws,
    cause_map: pd.DataFrame,
    ruled: list[str],
    hierarchy: pd.DataFrame | None,
    unmapped: str,
) -> tuple[pd.DataFrame, CauseMap, pd.DataFrame]:
    """The records with their `cause`; the map, cut to the causes that have codes in the records'
    revisions; and what became of each distinct code."""
    if unmapped not in ("error", "redistribute"):
        raise InputError(f'unmapped: "{unmapped}" must be "error" or "redistribute".')
    read = read_codes(rows)
    revisions = sorted(set(read["revision"]))
    if len(revisions) > 1 and "code" in cause_map:
        rows.refuse(
            read["either"].to_numpy(),
            "this is a code of both ICD-9 and ICD-10, and the records use both. Give the map the "
            'columns "ICD9" and "ICD10" in place of "code".',
        )
    table = read_map(cause_map, revisions, ruled, hierarchy)
    matchers = {each: Matcher(table, each) for each in revisions}
    index, codes = split(read, ["code", "revision"])
    pairs = list(zip(codes["code"], codes["revision"], strict=True))
    matches = pd.DataFrame([matchers[revision].match(code) for code, revision in pairs])
    codes = codes.assign(
        code=[dotted(*pair) for pair in pairs], deaths=np.bincount(index, rows.values[:, 0])
    ).join(matches)
    coded = rows.labels.assign(
        code=codes["code"].to_numpy()[index],
        cause=codes["cause"].to_numpy()[index],
        val=rows.values[:, 0],
    )
    lacking = (coded["cause"] == UNMAPPED).to_numpy()
    used = {entry.cause for each in matchers.values() for entry in each.entries} | table.garbage
    table = replace(table, causes=[each for each in table.causes if each in used])
    if lacking.any() or UNMAPPED in ruled:
        _check_unmapped(rows, lacking, coded["code"], unmapped)
        table = replace(table, causes=[*table.causes, UNMAPPED], garbage={*table.garbage, UNMAPPED})
    _question(coded, codes, table)
    return coded, table, codes


def _check_unmapped(rows: Draws, lacking: np.ndarray, codes: pd.Series, unmapped: str) -> None:
    deaths, absent = rows.values[:, 0], codes[lacking].unique()
    if unmapped == "error" and len(absent):
        rest = f" Nor are {first_few(absent[1:])}." * (len(absent) > 1)
        rows.refuse(
            lacking,
            f'the code "{absent[0]}" is not in the cause map.{rest} Add what is missing, or set '
            f'"unmapped: redistribute" to share out {deaths[lacking].sum():,.0f} such deaths.',
        )
    group = split(rows.labels, rows.keys("sex", "age", "code"))[0]
    most = np.bincount(group, deaths * lacking) > np.bincount(group, deaths) / 2
    rows.refuse(
        lacking & most[group],
        "most deaths of this location and year have codes that the map lacks, like this one, and "
        "would swamp the mapped causes. Check the map's revision, or add a row for other causes.",
    )


def _question(coded: pd.DataFrame, codes: pd.DataFrame, table: CauseMap) -> None:
    doubts = []
    ninth = codes[codes["revision"] == 9]
    injuries = ninth.loc[ninth["code"].str.match("[89]"), "deaths"].sum()
    if injuries and not ninth["code"].str.startswith("E").any():
        doubts.append(
            f"{injuries:,.0f} deaths have ICD-9 codes from 800 to 999, and none has an E code. If "
            "these are external causes and the map writes those with an E, add it to the records."
        )
    if 0 < len(ninth) < len(codes):
        in_9, in_10 = ({entry.cause for entry in table.entries[each]} for each in (9, 10))
        deaths = codes.groupby("cause")["deaths"].sum().sort_values(ascending=False)
        lone = [each for each in deaths.index if each in (in_9 ^ in_10) - table.garbage]
        doubts.append(
            "the records change from ICD-9 to ICD-10, which can put a step in any cause's trend."
            + f" These have codes in only one, and so no deaths in the other: {first_few(lone)}."
            * bool(lone)
        )
    if "sex" in coded:
        only = coded["cause"].map(table.sexes())
        wrong = only.notna() & coded["sex"].isin(["male", "female"]) & (only != coded["sex"])
        if count := coded["val"].to_numpy() @ wrong.to_numpy():
            doubts.append(
                f"{count:,.0f} deaths have a code of the other sex "
                f"({first_few(coded['code'][wrong.to_numpy()].unique())}), and were left as "
                "registered. Check how the sexes are coded."
            )
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=4)
