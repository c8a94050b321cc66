"""Hold an account's results against its inputs, and against what is possible.

The limits lie well beyond the real extremes: Qatar's crude rate of 1 per 1,000, Rwanda's of over
100 in 1994, and a rate near 0.8 at ages 110+. Each also allows for chance in small numbers.
Populations are held against each other in `study.populations`.
"""

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, draw_columns
from gbdlib.burden.survival import from_rates
from gbdlib.errors import InputError, first_few
from gbdlib.reference.ages import LIFETIME, Ages
from gbdlib.reference.causes import ALL_CAUSES, lineage
from gbdlib.reference.measures import PER
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.selection import risk_of

LONGEST_LIFE = 100
_SHORTEST_LIFE = 3
_PLACE_YEAR = ["location_id", "year"]
_UNITS = "Check that the population counts people, and is not in thousands"
# How each source of deaths comes to give too few.
_FEW = {
    "accounting.deaths": "the deaths are counts, or have a column metric",
    "estimation.mortality": "the mortality data are probabilities of dying",
    "estimation.death_records": 'any counts are in a column "deaths", as a row is otherwise one',
}


def check(
    ledger: Ledger, results: pd.DataFrame, given: pd.DataFrame | None, everyone: Draws | None
) -> dict[str, float]:
    """The figures that were compared. `results` are the rows that will be printed, `given` is the
    table of deaths as it was read, and `everyone` has the deaths from all causes."""
    cells, figures = ledger.cells, dict[str, float]()
    counts = results[
        (results["metric"] == "number")
        & risk_of(results).isna()
        & results["location_id"].isin(cells.names)
        & results["sex"].isin(cells.sexes)
        & results["age"].isin([group.label for group in cells.groups])
    ]
    if "prevalence" in ledger.tables and not ledger.accounts.impairments:  # which rescale it
        cases = _numbers(ledger.tables["prevalence"], cells)
        mine = counts[(counts["measure"] == "prevalence") & counts["cause"].isin(cases["cause"])]
        figures["cases"] = _conserved(mine, cases, "cases", "the prevalence given", cells)
    if given is None:
        return figures
    deaths = counts[counts["measure"] == "deaths"]
    top = deaths[deaths["cause"] == ledger.top]
    if len(top):
        figures |= _deaths_conserved(ledger, deaths, top, given)
    died = _cube(everyone or Draws(top[KEYS], top[["val"]].to_numpy(), "deaths"), cells)
    people = cells.people["val"].to_numpy().reshape(cells.shape)
    source = next(key for key in _FEW if key in ledger.files.sources)
    _check_not_too_many(died, people, cells, source)
    if everyone:
        # Only the ages that results are given for.
        people = people * [ledger.ages.holds(group) for group in cells.groups]
        _check_not_too_few(died, people, cells, source)
        if ledger.ages == LIFETIME:
            _check_life_expectancy(died, people, cells, source)
        ledger.files.notes += _on_jumps(died, people, cells)
    return figures


def fewest_deaths(groups: list[Ages], people: np.ndarray) -> np.ndarray:
    """From all causes: under a fifth of what the lowest rates ever recorded would give."""
    start = np.array([min(group.start, 100) for group in groups])
    return people * np.maximum(1e-5, 2e-6 * np.exp(0.09 * start))


def _numbers(table: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Each row's mean as a count, worked out apart from the accounting's own arithmetic."""
    columns = draw_columns(table)
    val = table[columns].mean(axis=1) if columns else table["val"]
    rows = table.filter([*KEYS, "cause", "metric"]).assign(val=val.to_numpy())
    if "metric" in rows:
        people = rows[KEYS].merge(cells.people, how="left")["val"].to_numpy()
        metric = rows["metric"].to_numpy(str)
        rows["val"] *= np.select(
            [metric == "rate", metric == "proportion"], [people / PER, people], 1
        )
    return rows


def _deaths_conserved(
    ledger: Ledger, deaths: pd.DataFrame, top: pd.DataFrame, given: pd.DataFrame
) -> dict[str, float]:
    cells, files, parents = ledger.cells, ledger.files, ledger.parents
    in_rates = "metric" in given and (given["metric"] != "number").any()
    rows = _numbers(ledger.tables["deaths"] if in_rates else given, cells)
    have = set(rows["cause"]) - ({ALL_CAUSES} if ledger.top != ALL_CAUSES else set())
    widest = [each for each in have if have.isdisjoint(lineage(each, parents)[1:])]
    expected = rows[rows["cause"].isin(widest)]
    figures = {"deaths": _conserved(top, expected, "deaths", "the deaths given", cells)}
    with_parts = deaths["cause"].map(parents).dropna().unique()
    if narrowest := sorted(set(deaths["cause"]) - set(with_parts)):
        parts = deaths[deaths["cause"].isin(narrowest)]
        _conserved(parts, top, "deaths", f'"{ledger.top}"', cells)
    if files.records is None or "estimation.mortality" in files.sources:
        return figures
    account = files.modelling.results["death_records"]
    moved, corrected = (account.assign(val=account[x]) for x in ("redistributed", "corrected"))
    registered = _conserved(moved, files.records, "deaths", "the records", cells)
    expected = corrected if "estimation.completeness" in files.sources else files.records
    recorded = top.merge(expected[_PLACE_YEAR].drop_duplicates())
    corrected_sum = _conserved(recorded, expected, "deaths", "the records", cells)
    return figures | {"registered": registered, "corrected": corrected_sum}


def _conserved(
    found: pd.DataFrame, expected: pd.DataFrame, what: str, source: str, cells: Cells
) -> float:
    sums = [rows.groupby(_PLACE_YEAR)["val"].sum() for rows in (found, expected)]
    both = pd.concat(sums, axis=1).fillna(0)
    lost = ~np.isclose(*both.to_numpy().T, rtol=1e-6, atol=1e-6)
    for (place, year), here, there in both[lost].itertuples():
        raise InputError(
            f"the results have {here:,.1f} {what} for {cells.names.get(place, place)} in {year}, "
            f"against {there:,.1f} in {source}. Check that the population has the same places, "
            "years, sexes and ages, and that every cause is in the hierarchy once."
        )
    return float(sums[0].sum())


def _cube(deaths: Draws, cells: Cells) -> np.ndarray:
    values = np.zeros(len(cells.people))
    values[cells.index(deaths)] = deaths.values.mean(axis=1)
    return values.reshape(cells.shape)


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
