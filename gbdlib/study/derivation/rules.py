"""Complete a download by the rules in docs/methods.md. Published rows always win."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from gbdlib.errors import first_few
from gbdlib.readers.results import VALUES
from gbdlib.reference import ages, locations
from gbdlib.reference.ages import BIRTH, FIVE_YEAR_GROUPS, LIFETIME, STANDARDISED, Ages, is_narrow
from gbdlib.reference.measures import MEASURE_NAMES, PER, Scale
from gbdlib.reference.standards import Standard
from gbdlib.study.derivation.denominators import matched, population
from gbdlib.study.derivation.estimates import Estimates, Layer
from gbdlib.study.derivation.gaps import close_gaps
from gbdlib.study.derivation.layers import (
    Grid,
    Layers,
    fill,
    patterns,
    rounding_error,
    spread_zeros,
    sum_ages,
)
from gbdlib.study.derivation.people import People, names_in
from gbdlib.study.derivation.standardise import standardise

Published = dict[str, list[np.ndarray]]  # val, lower and upper by age label
_METRICS = ("number", "rate")


@dataclass(frozen=True)
class Rules:
    """`names` are those of the data's places and the user's groups."""

    measures: list[str]
    years: tuple[int, int]
    whole: Ages
    total: str
    scale: Scale
    standard: Standard
    members: Mapping[int, list[int]]
    names: Mapping[int, str]
    ticked: Mapping[str, set[str]]
    people: People
    exact: bool = False  # calculated rates, however round they look
    summed: bool = False  # over causes, so that no row is published


def derive(rows: pd.DataFrame, rules: Rules) -> Estimates:
    """`rows` are one cause's values."""
    ids = {*rules.members, *(each for parts in rules.members.values() for each in parts)}
    names = {x: locations.known()[x].name for x in ids & locations.known().keys()}
    names |= {**rules.names, **rules.people.names, **names_in(rows)}
    names |= {each: f"Location {each}" for each in ids - names.keys()}
    first, last = rules.years
    grid = Grid(pd.Index(locations.in_order(names)), pd.Index(np.arange(first, last + 1)))
    estimates = Estimates(grid, names, rules.whole, {}, rules.total, rules.scale)
    published = _spread(rows, rules.measures, ("number", rules.scale.metric), grid)
    if rules.scale.adds_up:
        _complete(published, rules, estimates)
    else:
        factor = rules.scale.factor
        estimates.layers = {
            key: {
                label: _marked(values[0] * factor, [each * factor for each in values])
                for label, values in by_age.items()
                if label in (STANDARDISED, rules.total) or rules.whole.holds(ages.parse(label))
            }
            for key, by_age in published.items()
        }
    for by_age in estimates.layers.values() if rules.summed else []:
        by_age |= {label: _marked(layer.val, None) for label, layer in by_age.items()}
    return estimates


def _spread(
    rows: pd.DataFrame, measures: Iterable[str], metrics: Iterable[str], grid: Grid
) -> dict[tuple[str, str], Published]:
    published: dict[tuple[str, str], Published] = {key: {} for key in product(measures, metrics)}
    for (measure, metric, age), layers in grid.spread(rows, ["measure", "metric", "age"], *VALUES):
        published[measure, metric][age] = layers
    return published


def _pairs(published: Mapping[tuple[str, str], Published]) -> dict[str, tuple[Layers, Layers]]:
    measures = dict.fromkeys(measure for measure, _ in published)
    return {m: (_values(published[m, "number"]), _values(published[m, "rate"])) for m in measures}


def _complete(
    published: dict[tuple[str, str], Published], rules: Rules, estimates: Estimates
) -> None:
    grid, pairs = estimates.grid, _pairs(published)
    groups = {group for pair in pairs.values() for layers in pair for group in layers}
    more = {*FIVE_YEAR_GROUPS, *rules.standard.weights}
    if rules.exact:  # an account's zeros must keep the groups that its other values have
        more = {group for group in more if not ages.cover(groups, group)[1]}
    groups |= more
    targets = sorted({rules.whole, LIFETIME} | set(filter(rules.whole.holds, groups)))
    given, witnessed = rules.people.on(grid)
    own, mismatch = population(given, [*pairs.values(), witnessed], targets, grid)
    denominators = estimates.people = {group: layer.copy() for group, layer in own.items()}
    grid.sum_members(denominators, rules.members)
    if mismatch > 0.01:
        estimates.notes.append(
            f"The population file differs from Number / Rate by {mismatch:.1%} at the median, so "
            "derived rates are not exactly comparable with published ones."
        )
    errors = (rounding_error(_values(published[m, "rate"])) for m in rules.measures)
    error = 0 if rules.exact else max(errors, default=0)
    if error:
        estimates.notes.append(
            f"The supplied rates are rounded to the nearest {2 * error:g}, so the smallest ones, "
            "and their ranks and trends, are imprecise."
        )
    for measure, (counts, rates) in pairs.items():
        had = {label for metric in _METRICS for label in published[measure, metric]}
        impossible = _groups(sorted(rules.ticked.get(measure, set()) - had))
        stated = np.any(
            [~np.isnan(x).all(axis=(1, 2)) for x in (grid.blank(), *counts.values())], 0
        )
        _complete_counts(measure, counts, rates, denominators, impossible, estimates)
        spread_zeros(counts, targets)
        sum_ages(counts, targets)
        grid.sum_members(counts, {})
        mine = matched(counts, rates, stated, (own, denominators), grid, rules.members)
        estimates.own_people |= {measure: mine} if mine else {}
        grid.sum_members(counts, rules.members)
        _complete_rates(counts, rates, denominators | mine, impossible, targets)
        _explain_mismatch(measure, rates, counts, estimates)
        for metric, layers in zip(_METRICS, (counts, rates), strict=True):
            estimates.layers[measure, metric] = {
                group.label: _marked(layer, published[measure, metric].get(group.label))
                for group, layer in layers.items()
                if rules.whole.holds(group)
            }
        _standardise(measure, rates, published[measure, "rate"], rules, estimates)


def _groups(labels: Iterable[str]) -> list[Ages]:
    return [ages.parse(label) for label in labels if label not in (STANDARDISED, BIRTH)]


def _values(published: Published) -> Layers:
    return {group: published[group.label][0].copy() for group in _groups(published)}


def _marked(val: np.ndarray, published: Sequence[np.ndarray] | None) -> Layer:
    if published is None:
        return Layer(val, ~np.isnan(val))
    return Layer(val, np.isnan(published[0]) & ~np.isnan(val), published[1:])


def _complete_counts(
    measure: str,
    counts: Layers,
    rates: Layers,
    people: Layers,
    impossible: list[Ages],
    estimates: Estimates,
) -> None:
    for group in rates.keys() & people.keys():
        fill(counts, group, rates[group] * people[group] / PER)
    found = close_gaps(counts, impossible)
    name = MEASURE_NAMES[measure]
    for groups, record, wording in (
        (
            found.zero,
            estimates.notes,
            "have no rows, as the cause is not estimated there, and count as zero",
        ),
        (
            found.recovered,
            estimates.notes,
            "have no rows, so their count is All ages minus the other ages",
        ),
        (found.gaps, estimates.obstacles, "are missing from the data"),
    ):
        if inside := list(filter(estimates.whole.overlaps, groups)):
            record.append(f"{name}: ages {_listed(inside)} {wording}.")
    if found.inconsistent:
        estimates.notes.append(f"{name}: the age groups do not add up to All ages. Check the data.")


def _complete_rates(
    counts: Layers, rates: Layers, people: Layers, impossible: list[Ages], targets: list[Ages]
) -> None:
    if rates and not counts:  # with counts, close_gaps has tested these ages against the total
        occurs = np.any([~np.isnan(layer) for layer in rates.values()], axis=0)
        for group in impossible:
            fill(rates, group, np.where(occurs, 0.0, np.nan))
    for group, count in counts.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = count / people.get(group, np.nan) * PER
        fill(rates, group, np.where(count == 0, 0.0, np.where(np.isinf(rate), np.nan, rate)))
    spread_zeros(rates, targets)


def _explain_mismatch(measure: str, rates: Layers, counts: Layers, estimates: Estimates) -> None:
    whole, blank = estimates.whole, estimates.grid.blank()
    if whole in estimates.own_people.get(measure, {}):
        lost = np.isnan(rates.get(whole, blank)) & ~np.isnan(
            counts[whole] + estimates.people[whole]
        )
        if places := [estimates.names[x] for x in estimates.grid.locations[lost.any(axis=(1, 2))]]:
            estimates.obstacles.append(
                f"{MEASURE_NAMES[measure]}: no rate was derived for {first_few(places)}. Of the "
                "count and the population, one is supplied and the other summed from members, so "
                "they may cover different people."
            )


def _standardise(
    measure: str, rates: Layers, published: Published, rules: Rules, estimates: Estimates
) -> None:
    given = published.get(STANDARDISED)
    val = given[0].copy() if given else estimates.grid.blank()
    used = standardise(rates, rules.standard, rules.whole, val)
    estimates.layers[measure, "rate"][STANDARDISED] = _marked(val, given)
    name = MEASURE_NAMES[measure]
    if wide := {g for parts in used for g in parts if g.end - g.start > 5 and g.start < 85}:
        estimates.notes.append(
            f"{name}: derived standardised rates use groups wider than five years at ages "
            f"{_listed(wide)}, so they differ somewhat from GBD's own."
        )
    _explain_absence(measure, rates, np.isnan(val), estimates)


def _explain_absence(measure: str, rates: Layers, absent: np.ndarray, estimates: Estimates) -> None:
    """Say why series with a count at every age still have no standardised rate."""
    counts = {
        ages.parse(label): np.where(absent, layer.val, np.nan)
        for label, layer in estimates.layers[measure, "number"].items()
        if label != estimates.whole.label
    }
    too_wide, no_people = set(), Counter[Ages]()
    for groups, cells in patterns(counts):
        parts, holes = ages.cover(groups, estimates.whole)
        for part in [] if holes else parts:
            if is_narrow(part):
                no_people[part] += (
                    np.isnan(rates[part][cells]).sum() if part in rates else cells.sum()
                )
            else:
                too_wide.add(part)
    # A few stray series should not bury the group that stops nearly all of them.
    most = max(no_people.values(), default=0)
    main = {part for part, count in no_people.items() if 2 * count > most}
    for lacking, wording in (
        (too_wide, "are not split finely enough to standardise"),
        (main, "have no known population, so rates that need it cannot be derived"),
    ):
        if lacking:
            note = f"{MEASURE_NAMES[measure]}: ages {_listed(lacking)} {wording}."
            estimates.obstacles.append(note)


def _listed(groups: Iterable[Ages]) -> str:
    """Labels, with neighbouring groups joined into one range."""
    runs: list[Ages] = []
    for group in sorted(groups):
        if runs and group.start <= runs[-1].end:
            runs[-1] = Ages(runs[-1].start, max(runs[-1].end, group.end))
        else:
            runs.append(group)
    return ", ".join(run.label for run in runs)
