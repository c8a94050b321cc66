"""A map from ICD codes to causes: its entries, its garbage and its tree."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from gbdlib.burden.frames import Draws
from gbdlib.errors import InputError, InputWarning, first_few
from gbdlib.estimation.records.icd import AS_TEXT, END, Range, only_sex, read_range
from gbdlib.methods.series import require
from gbdlib.reference.causes import ALL_CAUSES, lineage, lineages

UNMAPPED = "Codes not in the map"
_GARBAGE = re.compile(r"\bgarbage\b", re.IGNORECASE)
_COLUMNS = {"code": (9, 10), "icd10": (10,), "icd9": (9,)}


class Entry(NamedTuple):
    codes: Range
    cause: str
    place: str


@dataclass(frozen=True)
class CauseMap:
    """`causes` are all that it names. `entries` are by revision. `singled_out` are the codes that
    a rule of redistribution names, which are garbage whatever the map says. `is_ihmes` is for a
    map in IHME's form, which may give D68 one cause and D68.0 another."""

    causes: list[str]
    entries: dict[int, list[Entry]]
    singled_out: dict[int, list[Entry]]
    garbage: set[str]
    parents: dict[str, str]
    is_ihmes: bool

    def ranges(self) -> dict[str, list[Range]]:
        """Each cause's codes, in the latest revision that gives it any."""
        found: dict[str, list[Range]] = {}
        for revision in sorted(self.entries):
            found |= _by_cause(self.entries[revision])
        return found

    def sexes(self) -> dict[str, str]:
        """The causes whose codes occur in one sex only."""
        found = {cause: only_sex(ranges) for cause, ranges in self.ranges().items()}
        return {cause: sex for cause, sex in found.items() if sex}


def read_map(
    frame: pd.DataFrame,
    revisions: Collection[int],
    ruled: Collection[str],
    hierarchy: pd.DataFrame | None,
) -> CauseMap:
    """`revisions` are those of the records, and `ruled` the garbage that has a rule."""
    columns = ["code"] if "code" in frame else [x for x in _COLUMNS if x in frame] or ["code"]
    require(frame, [*columns, "cause"])
    table = Draws.of_labels(frame[["cause"]], "cause map")
    if not len(frame):
        raise InputError("there are no rows in the cause map.")
    table.refuse((frame["cause"].fillna("") == "").to_numpy(), "the cause is blank. Fill it in.")
    entries: dict[int, list[Entry]] = {}
    for column in columns:
        used = not set(revisions).isdisjoint(_COLUMNS[column])
        entries |= dict.fromkeys(_COLUMNS[column], _entries(table, frame[column], used))
    for each in set(revisions) - set(entries):
        raise InputError(f'some records are in ICD-{each}, but the map has no column "ICD{each}".')
    causes = list(frame["cause"].unique())
    singled_out: dict[int, list[Entry]] = {9: [], 10: []}
    for name in ruled:
        listed = [read_range(each) for each in re.split("[,;]", str(name))]
        if name not in causes and all(listed):
            causes.append(name)
            for codes in filter(None, listed):
                revision = 9 if re.match(r"\d|E[89]\d\d", str(name).upper()) else 10
                singled_out[revision].append(Entry(codes, name, f'the rule for "{name}"'))
    called_garbage = {each for each in causes if _GARBAGE.search(str(each))}
    garbage = called_garbage | {each for each in causes if each in ruled}
    is_ihmes = "code" not in frame and bool(called_garbage)
    real = [each for each in causes if each not in garbage]
    if hierarchy is None:
        parents = _gbd_parents(real, entries[max(entries)], is_ihmes)
    else:
        parents = hierarchy.reindex(columns=["cause", "parent"]).dropna().set_index("cause")
        parents = parents["parent"].drop(list(garbage), errors="ignore").to_dict()
    if ALL_CAUSES in real:
        tops = {lineage(each, parents)[-1] for each in real} - {ALL_CAUSES}
        parents |= dict.fromkeys(sorted(tops), ALL_CAUSES)
    return CauseMap(causes, entries, singled_out, garbage, parents, is_ihmes)


def _entries(table: Draws, cells: pd.Series, used: bool) -> list[Entry]:
    """A team can mend its own `code`. IHME's columns are taken as published, slips and all."""
    entries, slips = [], []
    for row, (cell, cause) in enumerate(zip(cells, table.labels["cause"], strict=True)):
        if pd.isna(cell):
            continue
        place = table.place(row)
        if not isinstance(cell, str):
            raise InputError(f"{place}: {AS_TEXT}")
        for text in filter(None, map(str.strip, re.split("[,;]", cell))):
            codes = read_range(text)
            if codes is None and cells.name == "code":
                raise InputError(
                    f'{place}: "{text}" is not a code, a prefix or a rising range. Write one as '
                    "I21.9, I2 or I20-I25."
                )
            if codes is None:
                start = re.split(r"[^\w.]", text)[0]
                codes = read_range(start) if len(start) > 2 else None
                done = f"read as {start} alone" if codes else "not used"
                slips.append(f'"{text}" in {place}, {done}')
            if codes:
                entries.append(Entry(codes, cause, place))
    if slips and used:
        said = "; ".join(slips) if len(slips) <= 20 else first_few(slips, 20)
        warnings.warn(f"the cause map has mistyped ranges: {said}.", InputWarning, stacklevel=4)
    return entries


def _by_cause(entries: list[Entry]) -> dict[str, list[Range]]:
    found: dict[str, list[Range]] = {}
    for entry in entries:
        found.setdefault(entry.cause, []).append(entry.codes)
    return found


def _gbd_parents(causes: list[str], entries: list[Entry], is_ihmes: bool) -> dict[str, str]:
    """The nearest cause of the map that GBD puts above each.

    In a map that is nested so, a cause that GBD's hierarchy lacks, such as Influenza, goes under
    the narrowest that repeats all its codes. In IHME's it may also be a parent, as the groups of
    earlier rounds are; in a team's, a wide range stands for the other causes.
    """
    lines = lineages(map(str, causes), {})
    above = {cause: [each for each in line if each in lines] for cause, line in lines.items()}
    parents = {cause: line[0] for cause, line in above.items() if line}
    ranges = _by_cause(entries)
    coded = [each for each in causes if each in ranges]
    unknown = [each for each in coded if each not in lines]

    def repeats(holder: str, cause: str) -> bool:
        # Ends are taken as written, since a parent's E63-E64.0 continues its child's E63-E64.
        return all(
            any(x.first <= first and last <= x.last + END for x in ranges.get(holder, []))
            for first, last in ranges[cause]
        )

    for cause in coded if parents else ():
        known = above.get(cause, [x for x in coded if x in lines and repeats(x, cause)])
        holders = sorted(known, key=lambda each: len(lines[each]))[-1:]
        for each in unknown if is_ihmes else ():
            is_nearer = not holders or repeats(holders[0], each)
            if is_nearer and repeats(each, cause) and not repeats(cause, each):
                holders = [each]
        if holders:
            parents[cause] = holders[0]
    return parents
