"""Whose a team's provinces are, and whether they make up their country."""

import numpy as np
import pandas as pd

from gbdlib.reference import ages, locations, territories
from gbdlib.study.gazetteer import Gazetteer
from gbdlib.study.parameters import Parameters

_ROUNDING = 0.001  # of a country's people. Its smallest province may have only 0.3% of them


def parents_of(params: Parameters, population: pd.DataFrame) -> dict[int, int]:
    """The country of each of the population's places that GBD does not list, where it is known:
    the one that `within` names, or else the one whose population they add up to."""
    ids = [int(each) for each in population["location_id"].unique()]
    own = [each for each in ids if each not in locations.known()]
    if own and params.within is not None:
        names = dict(population.drop_duplicates("location_id")[["location_id", "location"]].values)
        only = params.model_copy(update={"locations": None, "location_groups": {}})
        wholes = [Gazetteer(only, names, ids, params.round).whole or 0]
    else:
        wholes = [x for x in ids if territories.country_of(x) and _add_up(own, x, population)]
    return dict.fromkeys(own, wholes[0]) if len(wholes) == 1 else {}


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
