"""The population behind each rate: from a file where one gives it, else Number / Rate."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from gbdlib.errors import InputError
from gbdlib.reference import ages
from gbdlib.reference.ages import LIFETIME, Ages
from gbdlib.reference.measures import PER
from gbdlib.study.derivation.layers import Grid, Layers, fill, patterns, rounding_error, sum_ages

# 0.02 deaths at a rate of 0.01 says nothing about a population.
_WORST_ROUNDING = 0.005


def population(
    given: Layers,
    counts_and_rates: Iterable[tuple[Layers, Layers]],
    targets: Collection[Ages],
    grid: Grid,
) -> tuple[Layers, float]:
    """Each place's own people, and the median relative gap between the two sources."""
    people, implied = dict(given), _implied(counts_and_rates)
    sum_ages(people, targets)
    grid.sum_members(people, {})
    ratios = [(people[group] / implied[group]).ravel() for group in people.keys() & implied.keys()]
    ratio = np.concatenate([[np.nan], *ratios])
    ratio = ratio[np.isfinite(ratio)]
    if len(ratio) and not 0.5 < np.median(ratio) < 2:
        raise InputError(
            f"the population file gives {np.median(ratio):.3g} times the people that Number / Rate "
            "implies. It must count people, not thousands, in the same places as the data."
        )
    for group, layer in implied.items():
        fill(people, group, layer)
    sum_ages(people, targets)
    grid.sum_members(people, {})
    return people, float(np.median(np.abs(ratio - 1))) if len(ratio) else 0.0


def matched(
    counts: Layers,
    rates: Layers,
    stated: Any,
    people: tuple[Layers, Layers],
    grid: Grid,
    members: Mapping[int, list[int]],
) -> Layers:
    """The denominators that must change, for an aggregate's count and people to be the same people.

    IHME's aggregates are not the sums of their countries: it scales regions up for territories with
    no estimate, and splits large countries among SDI groups. So a count that is summed goes over
    its members' people. A `stated` count with no people of its own has its members' rate, or none.

    `stated` marks the places with published counts, and `counts` are not yet summed over places.
    `people` are each place's own, and those with sums.
    """
    groups, blank = sorted(counts.keys() & people[1].keys()), grid.blank()
    if not groups:
        return {}
    count, rate, own, size = (
        np.stack([layers.get(group, blank) for group in groups], axis=1)
        for layers in (counts, rates, *people)
    )
    for whole, parts in grid.sums(members):
        cases, summed = count[parts].sum(axis=0), size[parts].sum(axis=0)
        to_sum, no_rate = np.isnan(count[whole]) & ~np.isnan(cases), np.isnan(rate[whole])
        borrowed = stated[whole] & ~np.isnan(count[whole]) & np.isnan(own[whole])
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = summed * np.where(count[whole] == cases, 1, count[whole] / cases)
        scaled[np.isinf(scaled) | (scaled == 0)] = np.nan
        size[whole] = np.select(
            [to_sum & no_rate, borrowed & no_rate], [summed, scaled], size[whole]
        )
        count[whole] = np.where(to_sum, cases, count[whole])
    wholes = grid.locations.get_indexer(list(members))
    return {
        group: layer.copy()
        for group, layer in zip(groups, size.swapaxes(0, 1), strict=True)
        if not np.allclose(layer[wholes], people[1][group][wholes], rtol=1e-9, equal_nan=True)
    }


def _implied(counts_and_rates: Iterable[tuple[Layers, Layers]]) -> Layers:
    people: Layers = {}
    exact = True
    for counts, rates in counts_and_rates:
        count_error, rate_error = rounding_error(counts), rounding_error(rates)
        for group in counts.keys() & rates.keys():
            count, rate = counts[group], rates[group]
            with np.errstate(divide="ignore", invalid="ignore"):
                error = count_error / np.abs(count) + rate_error / np.abs(rate)
                fill(people, group, np.where(error <= _WORST_ROUNDING, count / rate * PER, np.nan))
            exact &= count_error == rate_error == 0
    if exact:  # subtraction would magnify any rounding
        _lump_the_rest(people)
    return people


def _lump_the_rest(people: Layers) -> None:
    for groups, cells in list(patterns(people)):
        parts, holes = ages.cover(set(groups) - {LIFETIME}, LIFETIME)
        if LIFETIME in groups and parts and len(holes) == 1:
            rest = people[LIFETIME] - sum(people[part] for part in parts)
            fill(people, holes[0], np.where(cells & (rest > 0), rest, np.nan))
