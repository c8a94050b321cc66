"""GBD's location hierarchy."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import pandas as pd

from gbdlib.reference.facts import read_facts

GLOBAL = 1
LEVELS = ("global", "sdi", "super-region", "region", "other", "country", "subnational")
SDI_GROUPS = {
    "Low SDI": 44637,
    "Low-middle SDI": 44636,
    "Middle SDI": 44639,
    "High-middle SDI": 44634,
    "High SDI": 44635,
}
# South Asia, and North Africa and Middle East: the super-region's id, and its one region's.
SAME_AS = {158: 159, 137: 138}


@dataclass(frozen=True)
class Location:
    id: int
    name: str
    level: str
    parent: int | None
    aliases: tuple[str, ...]
    order: int


@cache
def known() -> dict[int, Location]:
    """Every location by id, each parent before its children."""
    return {
        row.location_id: Location(
            row.location_id,
            row.location,
            row.kind,
            None if pd.isna(row.parent_id) else int(row.parent_id),
            () if pd.isna(row.aliases) else tuple(row.aliases.split("|")),
            order,
        )
        for order, row in enumerate(read_facts("locations").itertuples())
    }


@cache
def countries() -> pd.DataFrame:
    """ISO codes, the first round that has the country, and a point for each small state."""
    return read_facts("countries").set_index("location_id")


def countries_of_round(gbd_round: int | None) -> list[int]:
    """195 countries until GBD 2017 and 204 since. An unknown round asks for all of them."""
    first = countries()["first_round"]
    return list(first.index[first <= max(gbd_round or first.max(), first.min())])


def level(location_id: int) -> str:
    """A location that gbdlib does not know counts as `other`: it is in no sum and no ranking."""
    return known()[location_id].level if location_id in known() else "other"


@cache
def ancestors(location_id: int) -> tuple[int, ...]:
    """Parent, grandparent and so on up to Global."""
    parent = known()[location_id].parent if location_id in known() else None
    return () if parent is None else (parent, *ancestors(parent))


def ancestors_with(location_id: int, parents: Mapping[int, int]) -> tuple[int, ...]:
    """As `ancestors`, where `parents` has the country of places that GBD does not list."""
    parent = parents.get(location_id)
    return ancestors(location_id) if parent is None else (parent, *ancestors(parent))


def ancestor_name(location_id: int, wanted: str) -> str:
    """The name of the region or super-region that a location is or lies in; else empty."""
    line = (location_id, *ancestors(location_id))
    return next((known()[each].name for each in line if level(each) == wanted), "")


def in_order(ids: Iterable[int], names: Mapping[int, str] | None = None) -> list[int]:
    """Widest level first. Countries are in alphabetical order, as are unknown places whose `names`
    are given, and the rest in the hierarchy's."""

    def position(each: int) -> tuple[int, str, int, int]:
        own = "" if each in known() else (names or {}).get(each, "")
        name = unicodedata.normalize("NFD", known()[each].name if level(each) == "country" else own)
        order = known()[each].order if each in known() else len(known())
        return (
            LEVELS.index(level(each)),
            name.encode("ascii", "ignore").decode().lower(),
            order,
            each,
        )

    return sorted({int(each) for each in ids}, key=position)


def members(gbd_round: int | None) -> dict[int, list[int]]:
    """What each region, super-region and Global is the sum of, narrowest first."""
    units = countries_of_round(gbd_round)
    sums: dict[int, list[int]] = {}
    for _ in ("region", "super-region", "global"):
        parents: dict[int, list[int]] = {}
        for unit in units:
            parents.setdefault(ancestors(unit)[0], []).append(unit)
        sums |= parents
        units = list(parents)
    return sums
