"""Choose the locations of a report, by `focus:` and `locations:`."""

from collections.abc import Mapping, Sequence

from gbdlib.errors import InputError, suggestion
from gbdlib.reference import locations
from gbdlib.reference.place_names import candidates
from gbdlib.reference.sdi_quintiles import Quintiles

Asked = Sequence[int | str] | None
_MOST_FOCI = 3


def limit(present: list[int], asked: Asked, groups: Quintiles) -> tuple[list[int], Quintiles]:
    """The countries asked for, with their subnational units and every aggregate; and their SDI."""
    if not asked:
        return present, groups
    countries = {each for name in asked for each in _countries_in(name, groups)}
    if not countries & set(present):
        raise InputError(f"locations: the data has no country of {', '.join(map(str, asked))}.")
    shown = [
        each
        for each in present
        if locations.level(each) not in ("country", "subnational")
        or countries & {each, *locations.ancestors(each)}
    ]
    return shown, groups.around(countries)


def focus(asked: Asked, names: Mapping[int, str], shown: list[int]) -> list[int]:
    """By default the widest locations, unless there are too many to choose among."""
    if asked:
        return list(dict.fromkeys(_place("focus", name, names, "the data") for name in asked))
    widest = [each for each in shown if locations.level(each) == locations.level(shown[0])]
    return widest if len(widest) <= _MOST_FOCI else []


def areas(asked: Asked) -> list[int]:
    """The locations that `locations:` itself names."""
    names = {each: location.name for each, location in locations.known().items()}
    return [_place("locations", name, names, "GBD's hierarchy") for name in asked or []]


def _countries_in(name: int | str, groups: Quintiles) -> set[int]:
    whole = areas([name])[0]
    inside = {c for c in locations.countries().index if whole in (c, *locations.ancestors(c))}
    listing = groups.listing.query("level == 3")
    inside |= set(listing.loc[listing["quintile"] == locations.known()[whole].name, "location_id"])
    if not inside:
        raise InputError(f'locations: "{name}" is not a country, GBD region or SDI group.')
    return inside


def _place(key: str, asked: int | str, names: Mapping[int, str], where: str) -> int:
    text = str(asked)
    spelled = [each for each, name in names.items() if name.lower() == text.lower()]
    options = [int(text)] if text.isdigit() else [*candidates(text), *spelled]
    found = [each for each in options if each in names]
    if not found:
        raise InputError(f'{key}: "{asked}" is not in {where}. {suggestion(asked, names.values())}')
    # A region goes before its namesake super-region, and a country before its namesake state.
    return min(found, key=lambda each: locations.level(each) not in ("region", "country"))
