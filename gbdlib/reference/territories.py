"""What lies within what: a country's units, and the countries of groups outside the hierarchy."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

from gbdlib.reference import locations
from gbdlib.reference.facts import read_facts

# These only gather first-level units: Italy's and Brazil's five parts, mainland China, and
# Ethiopia's southern region as it was before it split.
GATHERINGS = frozenset({*range(95064, 95069), *range(95078, 95083), 44533, 44858})

_UNIT_WORDS = {
    ("state", "states"): ("USA", "BRA", "MEX", "IND", "NGA"),
    ("province", "provinces"): ("IRN", "IDN", "ZAF", "PHL"),
    ("prefecture", "prefectures"): ("JPN",),
    ("county", "counties"): ("KEN", "NOR"),
    ("voivodeship", "voivodeships"): ("POL",),
}
_NOT_SO_CALLED = (
    *("District of Columbia", "Distrito Federal", "Mexico City", "FCT (Abuja)", "Delhi"),
    *("Jammu & Kashmir and Ladakh", "Other Union Territories", "National Capital Region"),
)


@dataclass(frozen=True)
class Membership:
    countries: list[int]
    round: int  # of the IHME hierarchy that lists them


def membership(group: int, gbd_round: int | None) -> Membership | None:
    """The countries of a WHO region or the like, by the nearest round that lists them."""
    listed = _groups().get(group)
    if not listed:
        return None
    nearest = min(listed, key=lambda each: abs(each - (gbd_round or max(listed))))
    estimated = locations.countries_of_round(gbd_round)
    return Membership([each for each in listed[nearest] if each in estimated], nearest)


@cache
def _groups() -> dict[int, dict[int, list[int]]]:
    ids = {code: each for each, code in locations.countries()["iso3"].items()}
    groups: dict[int, dict[int, list[int]]] = {}
    for group, rounds, codes in read_facts("location_groups").itertuples(index=False):
        members = [ids[code] for code in codes.split()]
        groups.setdefault(group, {}).update(dict.fromkeys(map(int, rounds.split()), members))
    return groups


@cache
def children(place: int) -> tuple[int, ...]:
    return tuple(each.id for each in locations.known().values() if each.parent == place)


def holds(whole: int, place: int) -> bool:
    """Whether a place is `whole` or lies in it."""
    return whole == place or whole in locations.ancestors(place)


def country_of(place: int) -> int | None:
    line = (place, *locations.ancestors(place))
    return next((each for each in line if locations.level(each) == "country"), None)


def widest(places: Collection[int]) -> list[int]:
    """Those that lie in none of the others."""
    among = set(places)
    return [each for each in places if among.isdisjoint(locations.ancestors(each))]


def first_level(units: Collection[int]) -> list[int]:
    """The widest of these units; but states rather than fewer gatherings of states."""
    return max(widest([each for each in units if each not in GATHERINGS]), widest(units), key=len)


def parts(whole: int, among: Collection[int]) -> list[int]:
    """Units that cover `whole` once. One that is not `among` these gives way to any that are."""
    above = {up for each in among for up in locations.ancestors(each)}
    return [
        part
        for child in children(whole)
        for part in (parts(child, among) if child in above and child not in among else [child])
    ]


def holder(places: Iterable[int]) -> int | None:
    """The narrowest country or unit that is or holds each of the places."""
    first, *rest = places
    for each in (first, *locations.ancestors(first)):
        if each not in GATHERINGS and all(holds(each, other) for other in rest):
            return each if country_of(each) else None
    return None


def share_covered(whole: int, units: Collection[int]) -> float:
    """The fraction of the first-level units of `whole` that these units make up."""

    def covered(place: int) -> bool:
        inner = children(place)
        return any(holds(each, place) for each in units) or (
            bool(inner) and all(map(covered, inner))
        )

    every = _first_level_of(whole)
    return sum(map(covered, every)) / len(every) if every else 0.0


def unit_words(units: Collection[int]) -> tuple[str, str]:
    """What one and several of these units are called: "state" only if each is a state."""
    countries = {country_of(each) for each in units}
    if len(countries) == 1 and (country := countries.pop()):
        usual = set(_first_level_of(country))
        if all(x in usual and locations.known()[x].name not in _NOT_SO_CALLED for x in units):
            for words, codes in _UNIT_WORDS.items():
                if locations.countries()["iso3"][country] in codes:
                    return words
    return "subnational unit", "subnational units"


def _first_level_of(whole: int) -> list[int]:
    return first_level([each for each in locations.known() if whole in locations.ancestors(each)])
