"""Refuse death rates and life expectancies that cannot be true.

The limits lie well beyond the real extremes: Qatar's crude rate of 1 per 1,000, Rwanda's of over
100 in 1994, and a rate near 0.8 at ages 110+. Each also allows for chance in small numbers.
Populations are held against each other in `study.populations`.
"""

import numpy as np

from gbdlib.burden.frames import Draws
from gbdlib.burden.survival import from_rates
from gbdlib.errors import InputError, first_few
from gbdlib.reference.ages import LIFETIME, Ages
from gbdlib.study.accounting.cells import Cells
from gbdlib.study.accounting.ledger import Ledger

LONGEST_LIFE = 100
_SHORTEST_LIFE = 3
_NO_ACCIDENT = 20  # expected deaths, where there were none
_UNITS = "Check that the population counts people, and is not in thousands"
# How each source of deaths comes to give too few.
_FEW = {
    "accounting.deaths": "the deaths are counts, or have a column metric",
    "estimation.mortality": "the mortality data are probabilities of dying",
    "estimation.death_records": 'any counts are in a column "deaths", as a row is otherwise one',
}


def possible_rates(ledger: Ledger, deaths: Draws, all_causes: bool) -> np.ndarray:
    """The crude rates per 1,000, at the ages that the inputs cover."""
    cells = ledger.cells
    died, people = np.zeros(cells.shape), cells.people["val"].to_numpy().reshape(cells.shape)
    died.flat[cells.index(deaths)] = deaths.values.mean(axis=1)
    source = next(key for key in _FEW if key in ledger.files.sources)
    _check_not_too_many(died, people, cells, source)
    people = people * [ledger.ages.holds(group) for group in cells.groups]
    if all_causes:
        _check_not_too_few(died, people, cells, source)
        if ledger.ages == LIFETIME:
            _check_life_expectancy(died, people, cells, source)
        ledger.files.notes += _on_jumps(died, people, cells)
    else:
        ledger.files.notes += _on_holes(died, cells)
    return 1000 * died.sum(axis=(2, 3)) / people.sum(axis=(2, 3))


def fewest_deaths(groups: list[Ages], people: np.ndarray) -> np.ndarray:
    """From all causes: under a fifth of what the lowest rates ever recorded would give."""
    start = np.array([min(group.start, 100) for group in groups])
    return people * np.maximum(1e-5, 2e-6 * np.exp(0.09 * start))


def _by_chance(count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and most that could have been expected, where a count of this was seen."""
    root = np.sqrt(count)
    return np.maximum(root - 2.5, 0) ** 2, (root + 3) ** 2


def _first(wrong: np.ndarray, cells: Cells) -> tuple[tuple[int, ...], str]:
    """The index of the first, and its name."""
    at = tuple(np.argwhere(wrong)[0])
    who = f"{cells.sexes[at[2]]}s".replace("boths", "people") if len(at) > 2 else "people"
    aged = f" aged {cells.groups[at[3]].label}" if len(at) > 3 else ""
    return at, f"{who}{aged} in {list(cells.names.values())[at[0]]} in {cells.years[at[1]]}"


def _check_not_too_many(died: np.ndarray, people: np.ndarray, cells: Cells, source: str) -> None:
    # In a group of a few days, a rate per year can be far above 1.
    brief = np.array([1 / min(group.end - group.start, 1) for group in cells.groups])
    usual = np.array([0.3 if 1 <= x.start < 75 else 1 for x in cells.groups])
    for axes, most in (((2, 3), usual), ((), 1.5 + usual)):
        deaths, size, limit = (x.sum(axes) for x in (died, people, people * most * brief))
        if (wrong := _by_chance(deaths)[0] > limit).any():
            at, who = _first(wrong, cells)
            raise InputError(
                f"population: {deaths[at]:,.0f} deaths among {size[at]:,.0f} {who} is a rate of "
                f"{1000 * deaths[at] / size[at]:,.0f} per 1,000, which cannot be true. {_UNITS}; "
                f"and that {source} has one year's deaths, with no totals among them."
            )


def _too_few(source: str) -> str:
    return (
        f"Check that {_FEW[source]}; that the population is not too large; and that "
        '"complete" is set only if the causes are all that there are.'
    )


def _check_not_too_few(died: np.ndarray, people: np.ndarray, cells: Cells, source: str) -> None:
    fewest = fewest_deaths(cells.groups, people)
    for axes in ((2, 3), (3,), ()):
        deaths, size, limit = (x.sum(axes) for x in (died, people, fewest))
        if (wrong := _by_chance(deaths)[1] < limit).any():
            at, who = _first(wrong, cells)
            raise InputError(
                f"{source}: {deaths[at]:,.0f} deaths from all causes among {size[at]:,.0f} {who} "
                f"is a rate of {1000 * deaths[at] / size[at]:.2g} per 1,000, which is too low "
                f"to be true. {_too_few(source)}"
            )


def _check_life_expectancy(died: np.ndarray, people: np.ndarray, cells: Cells, source: str) -> None:
    def at_birth(oldest: np.ndarray) -> np.ndarray:
        rates = np.concatenate([died[..., :-1], oldest[..., None]], axis=3) / people
        rates = rates.reshape(-1, len(cells.groups), 1)
        table = from_rates(rates, cells.groups, np.full(len(rates), 0.5))
        return table.expectancy()[:, 0].reshape(died.shape[:3])

    # A last group that opens early has few old people in it, and so flatters a young population.
    most = LONGEST_LIFE + max(80 - cells.groups[-1].start, 0)
    least, found = at_birth(_by_chance(died[..., -1])[1]), at_birth(np.maximum(died[..., -1], 1))
    enough = died.sum(axis=3) >= 100
    for wrong, remedy in ((least > most, _too_few(source)), (found < _SHORTEST_LIFE, f"{_UNITS}.")):
        if (wrong & enough).any():
            at, who = _first(wrong & enough, cells)
            raise InputError(
                f"{source} and the population give {who} a life expectancy of {found[at]:,.0f} "
                f"years, which cannot be true. {remedy}"
            )


def _on_holes(died: np.ndarray, cells: Cells) -> list[str]:
    """A file that was cut short has no deaths where the other places and years would give many."""
    pattern = died.sum((0, 1)) / (died.sum() or 1)
    holes = (died == 0) & (died.sum((2, 3), keepdims=True) * pattern > _NO_ACCIDENT)
    if not holes.any():
        return []
    more = f", and in {holes.sum() - 1:,} more such groups" * int(holes.sum() > 1)
    return [
        f"There are no deaths among {_first(holes, cells)[1]}{more}, though the other places or "
        "years would suggest many. Check that no rows are missing."
    ]


def _on_jumps(died: np.ndarray, people: np.ndarray, cells: Cells) -> list[str]:
    """War and famine do this too, so it is no error."""
    low, high = (x / people.sum((2, 3)) for x in _by_chance(died.sum((2, 3))))
    jumps = (low[:, 1:] > 1.5 * high[:, :-1]) | (low[:, :-1] > 1.5 * high[:, 1:])
    names, found = list(cells.names.values()), np.argwhere(jumps & (np.diff(cells.years) == 1))
    where = first_few(f"{names[place]} ({cells.years[year + 1]})" for place, year in found)
    note = (
        f"The death rate from all causes changes more than 1.5-fold in a year in {where}. Check "
        "that each year's deaths are whole, and counted once."
    )
    return [note] * bool(len(found))
