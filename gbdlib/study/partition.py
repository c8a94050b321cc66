"""Divide a subject's measures into sets that share a scale, years and ages.

A report's chapters are about the first set. One chapter gives the others, each on its own terms.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.readers.results import Download
from gbdlib.reference import ages
from gbdlib.reference.ages import ALL_AGES, BIRTH, LIFETIME, STANDARDISED, Ages
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.reference.measures import (
    BURDEN,
    EXPECTANCY,
    EXPOSURE,
    FRACTION,
    MEASURE_NAMES,
    RATE,
    SCALES,
    SHARE,
    Scale,
)
from gbdlib.study import spans
from gbdlib.study.parameters import Parameters
from gbdlib.study.selection import Selection
from gbdlib.study.subjects import Subject


def partition(chosen: Selection, download: Download, params: Parameters) -> list[Selection]:
    """Each has its own notes; those on them all join `chosen`'s. A set that `ages:` or `years:`
    does not suit is left out, unless all are."""
    if not chosen.measures:
        return [replace(chosen, notes=[])]
    sets, found = list(_sets(chosen, download, params)), list[Selection]()
    problems, notes = list[InputError](), list[str]()
    for scale, years, measures in sets:
        part = replace(chosen, scale=scale, years=years, measures=measures)
        part.set_aside, part.notes = dict(chosen.set_aside), []
        if scale in (EXPECTANCY, EXPOSURE):
            part.subject = Subject(rei=chosen.subject.rei if scale == EXPOSURE else None)
        reason = "Measures with another unit, or other years or ages"
        part.keep(part.has("measure", *measures), reason, "measure")
        try:
            _years(part, params)
            _ages(part, download, params)
            found.append(part)
        except InputError as error:
            problems.append(error)
            notes.append(f"{_names(measures)}: left out, because of {error}")
    if not found:
        raise problems[0]
    if left := [x for x in chosen.measures if not any(x in measures for *_, measures in sets)]:
        notes.append(f"{_names(left)}: left out, having none of the years that were asked for.")
    chosen.notes += notes
    return found


def _names(measures: list[str]) -> str:
    return first_few((MEASURE_NAMES[each] for each in measures), 11)


def _sets(
    chosen: Selection, download: Download, params: Parameters
) -> Iterator[tuple[Scale, spans.Years, list[str]]]:
    """In the order of the scales, of which rates are the first; then the longest series first."""
    years = spans.years_of(chosen.rows, params.years)
    labels = chosen.rows[["measure", "metric", "age"]].drop_duplicates()
    has_totals = bool({ALL_AGES, STANDARDISED} & set(labels["age"]))
    sets: dict[tuple[Scale, spans.Years, bool], list[str]] = {}
    for measure in filter(years.get, chosen.measures):
        mine, scale = labels[labels["measure"] == measure], SCALES[measure]
        if measure in BURDEN and (mine["metric"] == "percent").all():
            scale = FRACTION if chosen.subject.risk else SHARE
        short = False
        if has_totals and not params.ages and STANDARDISED not in set(mine["age"]):
            asked = _ticked(chosen, download, [measure])
            short = scale != EXPECTANCY and bool(
                ages.cover([*spans.groups_in(set(mine["age"])), *asked], LIFETIME)[1]
            )
        span = years[measure][0], years[measure][-1]
        sets.setdefault((scale, span, short), []).append(measure)
    order = [*[RATE] * (not params.measures), *(scale for scale, *_ in sets)]

    def place(key: tuple[Scale, spans.Years, bool]) -> tuple[int, ...]:
        scale, span, short = key
        other_years = bool(params.years) and list(span) != params.years
        longest = max(len(years[each]) for each in sets[key])
        return other_years, order.index(scale), -longest, short, -len(sets[key])

    return ((key[0], key[1], sets[key]) for key in sorted(sets, key=place))


def _years(part: Selection, params: Parameters) -> None:
    rows, (first, last), is_change = part.rows, part.years, spans.is_change(part.rows)
    if not params.years and len(early := rows[rows["year"] < first]):
        part.notes.append(
            f"{_names(list(early['measure'].unique()))}: the years before {first} are not used, as "
            'other measures start then. "years:" can choose them.'
        )
    wanted = rows["year"].between(first, last)
    if is_change.any():
        wanted &= ~is_change | ((rows["year_start"] == first) & (rows["year_end"] == last))
    part.keep(wanted.astype(bool), f"Years other than {first}–{last}")
    if absent := [name for name in part.measures if not part.has("measure", name).any()]:
        raise InputError(f"years: the data has no change in {absent[0]} from {first} to {last}.")


def _ages(part: Selection, download: Download, params: Parameters) -> None:
    if part.scale == EXPECTANCY:
        wanted, start = spans.starting_at(part.rows, params.ages)
        part.keep(wanted, "Expectancies at other ages")
        part.total = f"{start:.3g}" if start else BIRTH
        part.rows = part.rows.assign(age=part.total)
        return
    labels, note = set(part.rows["age"].unique()), ""
    if params.ages:
        part.whole = spans.checked(params.ages, labels)
        if not part.scale.adds_up and part.whole.label not in {*labels, ALL_AGES}:
            raise InputError(
                f"ages: the data has no rows for {params.ages}, and {part.scale.nouns} cannot be "
                "summed over ages. Download that age group."
            )
    elif part.scale.adds_up:
        can_sum = params.population or part.has("metric", "number").any()
        part.whole, note = spans.covered(part.rows, _zero(part, download), bool(can_sum))
    elif not labels & {ALL_AGES, STANDARDISED}:
        part.whole = spans.widest(spans.groups_in(labels))
        note = (
            f"The data has no all-ages rows, and {part.scale.nouns} cannot be summed, so results "
            f"are for ages {part.whole.label}." + ' "ages:" can choose others.' * (len(labels) > 1)
        )
    part.total = part.whole.label
    if note:
        others = [x.label for x in spans.groups_in(labels) if not part.whole.holds(x)]
        part.keep(~part.has("age", *others), f"Ages other than {part.total}")
    part.notes += [note] * bool(note)
    if part.whole != LIFETIME and not download.standardised_as_asked:
        part.keep(~part.has("age", STANDARDISED), "Rates standardised over all ages")


def _ticked(chosen: Selection, download: Download, measures: list[str]) -> list[Ages]:
    ticked = chosen.ticked(download)
    return spans.groups_in(set.intersection(*(ticked[x] for x in measures)) - {ALL_AGES})


def _zero(part: Selection, download: Download) -> list[Ages]:
    """Ages that were asked for and have no rows. Beyond the ages that have, only All causes shows
    that they were asked for this cause too, and who lives at them."""
    own = spans.groups_in(set(part.rows["age"].unique()))
    every: pd.DataFrame = part.every_cause
    shown = spans.groups_in(set(every.loc[every["cause"] == ALL_CAUSES, "age"].unique()))
    inside = Ages(min((x.start for x in own), default=0), max((x.end for x in own), default=0))
    return [
        group
        for group in _ticked(part, download, part.measures)
        if (inside.holds(group) or group in shown) and not any(map(group.overlaps, own))
    ]
