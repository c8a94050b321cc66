"""Whose a team's provinces are, and whether they make up their country."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.reference import ages, locations, territories
from gbdlib.study.accounting.files import Files
from gbdlib.study.gazetteer import Gazetteer
from gbdlib.study.parameters import Parameters

_ROUNDING = 0.0005  # of a country's people. Few provinces are so small


def parents_of(params: Parameters, population: pd.DataFrame) -> dict[int, int]:
    """The country of each of the population's places that GBD does not list, where it is known:
    the one that `within` names, or else the one whose population they add up to."""
    ids = [int(each) for each in population["location_id"].unique()]
    own = [each for each in ids if each not in locations.known()]
    if not own:
        return {}
    countries = [each for each in ids if territories.country_of(each)]
    if params.within is not None:
        only = params.model_copy(update={"locations": None, "location_groups": {}})
        countries = [Gazetteer(only, _names(population), ids, params.round).whole or 0]
    found = []
    for whole in countries:
        # Some of them may have the names of GBD's units.
        units = [x for x in ids if locations.level(x) == "subnational" and x != whole]
        for parts in (own, [*own, *territories.widest(units)]):
            if _add_up(parts, whole, population):
                found.append(dict.fromkeys(parts, whole))
                break
    if len(found) == 1:
        _refuse_namesakes(found[0])
        return found[0]
    return {} if params.within is None else dict.fromkeys(own, countries[0])


def _refuse_namesakes(parents: Mapping[int, int]) -> None:
    """Peru's Amazonas would be reported as Brazil's."""
    for place, whole in parents.items():
        if territories.country_of(place) not in (None, territories.country_of(whole)):
            name, ours = (locations.known()[each].name for each in (place, whole))
            raise InputError(
                f'population: "{name}" is read as a part of '
                f"{locations.ancestor_name(place, 'country')}, but its people are counted in "
                f'{ours}. Call it "{name} ({ours})" in every file.'
            )


def wholes(parents: Mapping[int, int], population: pd.DataFrame) -> dict[int, list[int]]:
    """Each country, or part such as England, that the population's provinces make up; and those."""
    ids = [int(each) for each in population["location_id"].unique()]
    units = [x for x in ids if locations.level(x) == "subnational" and x not in parents]
    above = {up for each in units for up in locations.ancestors(each) if territories.country_of(up)}
    found = {}
    for whole in locations.in_order({*above, *parents.values()} - territories.GATHERINGS)[::-1]:
        own = [each for each, parent in parents.items() if parent == whole]
        # A unit that is itself made up of others gives way to them.
        inside = [x for x in units if whole in locations.ancestors(x) and x not in found]
        parts = own or territories.widest(inside)
        listed = not own and set(territories.parts(whole, parts)) == set(parts)
        if listed or _add_up(parts, whole, population):
            found[whole] = parts
    return found


def to_estimate(
    population: pd.DataFrame, parents: Mapping[int, int], observed: Collection[int]
) -> pd.DataFrame:
    """Without a country that will be the sum of its provinces, unless its own deaths are known."""
    summed = set(wholes(parents, population)) - set(observed)
    return population[~population["location_id"].isin(summed)]


def sums(
    files: Files, population: pd.DataFrame, present: Mapping[int, str]
) -> dict[int, list[int]]:
    """The wholes whose every province is `present` in the account. Notes say what was done."""
    names = _names(population) | {each: x.name for each, x in locations.known().items()}
    above = {up for each in present for up in locations.ancestors(each)}
    wanted = population["location_id"].isin(
        {*present, *above, *files.parents, *files.parents.values()}
    )
    found = wholes(files.parents, population[wanted])
    found = {whole: parts for whole, parts in found.items() if set(parts) <= set(present)}
    for whole, parts in found.items():
        what = f"{names[whole]} is the sum of its {len(parts)} subnational units."
        if whole in present:
            what = f"{names[whole]} has rows of its own, so its units were not added up."
        elif whole in files.parents.values():
            share = 100 * share_of(parts, whole, population).min()
            what = f"{what[:-1]}, which have {share:.4g}% of its population."
        files.notes.append(what)
    lost = [x for x in present if x in files.parents or locations.level(x) == "subnational"]
    countries = {files.parents.get(each) or territories.country_of(each) or 0 for each in lost}
    for whole in sorted(countries - {*found, *present}) if len(lost) > 1 else ():
        files.notes.append(
            f"{names[whole]} has no total. That needs all its subnational units, and for any that "
            "GBD does not list, its own rows in the population, which theirs must add up to."
        )
    own = [x for x in present if x not in locations.known() and x not in files.parents]
    if len(own) > 1:
        files.notes.append(
            f"{first_few(present[each] for each in own)} are not summed. If they are all of a "
            "country, add its rows to the population, which theirs must add up to."
        )
    return found


def _names(population: pd.DataFrame) -> dict[int, str]:
    return dict(population.drop_duplicates("location_id")[["location_id", "location"]].values)


def share_of(parts: list[int], whole: int, population: pd.DataFrame) -> pd.Series:
    """The people of `parts` as a share of those of `whole`, in each year that both have."""
    rows = population[population["location_id"].isin([*parts, whole])]
    rows = rows[~rows["age"].isin([ages.BIRTH, ages.STANDARDISED])].astype({"sex": str, "age": str})
    totals = {}
    for place, mine in rows.groupby("location_id"):
        finest = ages.cover(map(ages.parse, mine["age"].unique()), ages.LIFETIME)[0]
        mine = mine[mine["age"].isin([group.label for group in finest])]
        by_sex = mine[mine["sex"] != "both"]
        totals[place] = (by_sex if len(by_sex) else mine).groupby("year")["val"].sum()
    people = pd.DataFrame(totals).reindex(columns=[*parts, whole])
    return (people[parts].sum(axis=1, min_count=1) / people[whole]).dropna()


def _add_up(parts: list[int], whole: int, population: pd.DataFrame) -> bool:
    if len(parts) < 2:
        return False
    share = share_of(parts, whole, population)
    return bool(len(share) and np.allclose(share, 1, rtol=0, atol=_ROUNDING))
