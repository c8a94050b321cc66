"""The location of each row of a sheet. A shared name is settled by its position and company."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from gbdlib.files.columns import Coded
from gbdlib.files.identifiers import identifier
from gbdlib.files.sheets import Sheet
from gbdlib.reference import chinese, locations, territories
from gbdlib.reference.place_names import candidates, own_id

# When Sidama left Ethiopia's southern region, the rest kept its name under a new id.
_SIDAMA = 60908
_MEXICO = 130


def read_locations(sheet: Sheet, one_row_each: bool = False) -> tuple[Coded, dict[int, str]]:
    """The location id of each row, and the name for each id.

    Ids are trusted where the sheet has them. A name that gbdlib does not know gets a negative id
    of its own, so that its rows are kept. `one_row_each` marks a listing, whose order may say
    where each name sits in the hierarchy.
    """
    name_column = sheet.first("location_name", "location", "location_name_sdi")
    codes, pairs = sheet.parse(_id_and_name, sheet.first("location_id"), name_column)
    if one_row_each:
        codes, pairs = np.arange(len(codes)), [pairs[code] for code in codes.tolist()]
    options = [(given,) if given is not None else _options(name) for given, name in pairs]
    if one_row_each:
        options = _settle_by_position(options)
    company = {option[0] for option in options if len(option) == 1}
    if _is_mexico_the_country(company, {name for _, name in pairs}):
        options = [(_MEXICO,) if _MEXICO in option else option for option in options]
    ids, names = [], {}
    for code, (option, (_, name)) in enumerate(zip(options, pairs, strict=True)):
        try:
            chosen = option[0] if len(option) == 1 else _settle(name, option, company)
        except ValueError as error:
            raise sheet.error(int(np.argmax(codes == code)), str(error)) from None
        ids.append(chosen)
        place = locations.known().get(chosen)
        names[chosen] = place.name if place else name or f"Location {chosen}"
    return Coded(codes, ids), names


def _id_and_name(id_text: str, name: str) -> tuple[int | None, str]:
    given = identifier(id_text)
    if given is None and not name:
        raise ValueError("the location is blank.")
    return given, name if given is not None or candidates(name) else _mended(name)


def _mended(name: str) -> str:
    """An unknown name may be a team's own place. But if it is garbled or in Chinese, it may as
    well be a country, which would then be missing from every sum."""
    letters = re.sub(r"[^a-z]", "", name.lower())
    for place in locations.known().values():
        # Another code page changes an accented letter, and may swallow the one after it.
        if place.level == "country" and not place.name.isascii() and not name.isascii():
            plain = re.sub(r"[^a-z\x80-\uffff]", "", place.name.lower())
            if re.fullmatch(re.sub(r"[^a-z](.)", r"\1?", plain), letters):
                return place.name
    if chinese.is_chinese(name):
        raise ValueError(
            f'the location "{name}" is unknown. Download with ids, or write its English name. '
            "For a place of your own, add a column location_id."
        )
    odd = any(x in "?\ufffd" or unicodedata.category(x) in ("Cc", "Co") for x in name)
    if odd or (not name.isascii() and candidates(letters)):
        raise ValueError(
            f'the location "{name}" was damaged in saving. Correct it, and save the file as UTF-8.'
        )
    return name


def _options(name: str) -> tuple[int, ...]:
    found = candidates(name)
    if not name.isascii():  # "México" is only ever the state
        found = tuple(each for each in found if _is_named(each, name)) or found
    return found or (own_id(name),)


def _is_mexico_the_country(company: set[int], names: set[str]) -> bool:
    """The state is "México", unless a file has lost its accents or lacks no other state."""
    states = set(territories.children(_MEXICO))
    accented = {locations.known()[each].name for each in states & company}
    lost = any(not name.isascii() and name not in names for name in accented)
    return _MEXICO not in company and not lost and len(states - company) > 1


def _is_named(location_id: int, name: str) -> bool:
    return locations.known()[location_id].name.casefold() == name.casefold()


def _settle_by_position(options: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """In a nested listing, a row's parent is the row above or one of that row's ancestors."""
    settled: list[tuple[int, ...]] = []
    path: tuple[int, ...] = ()
    fits = Counter[bool]()
    for option in options:
        depths = {each: _depth_on(path, each) for each in option if (each,) not in settled}
        deepest = max(depths.values(), default=0)
        best = tuple(each for each, depth in depths.items() if depth == deepest)
        if len(best) > 1 and best[0] in locations.SAME_AS:
            best = best[:1]  # a super-region comes before its one region
        fits[deepest > 0] += 1
        settled.append(best if deepest and len(best) == 1 else option)
        if locations.ancestors(settled[-1][0]) or settled[-1] == (locations.GLOBAL,):
            path = (settled[-1][0], *locations.ancestors(settled[-1][0]))
    nested = fits[True] >= 0.9 * (len(options) - 1)
    return settled if nested else list(options)


def _depth_on(path: tuple[int, ...], location_id: int) -> int:
    """How deep on `path` the location hangs; 0 if it does not."""
    line = locations.ancestors(location_id)
    # Rounds group subnational units differently, so any ancestor up to the country will do.
    reach = len(line) - 3 if locations.level(location_id) == "subnational" else 1
    return next((len(line) - up for up, each in enumerate(line[:reach]) if each in path), 0)


def _settle(name: str, option: tuple[int, ...], company: Collection[int]) -> int:
    """Choose by the other locations in the file: Georgia among US states is the state."""
    places = [locations.known()[each] for each in option]
    if option[0] in locations.SAME_AS:
        # One territory under two ids: its numbers are the same either way.
        levels = {locations.level(each) for each in company}
        return option[0] if "super-region" in levels and "region" not in levels else option[1]
    if places[0].id == places[1].parent and places[0].level == "subnational":
        return max(option) if _SIDAMA in company else min(option)
    if len(unclaimed := [each for each in option if each not in company]) == 1:
        return unclaimed[0]  # the other is in the file under a name of its own
    hosts = {each for place in places for each in locations.ancestors(place.id)}
    peers = {_peer_group(each) for each in company if each not in hosts}
    likely = [place for place in places if _peer_group(place.id) in peers]
    # "Mexico" is the state's name too in old rounds, which matters only among its neighbours.
    likely = likely or [place for place in places if _is_named(place.id, name)]
    if len(likely) == 1:
        return likely[0].id
    meanings = " or ".join(f'"{place.name} ({_peer_group(place.id)})"' for place in places)
    raise ValueError(
        f'"{name}" may be {meanings}, and the other locations in the file do not settle which. '
        "Download with ids, or write one of those names."
    )


def _peer_group(location_id: int) -> str:
    if locations.level(location_id) == "subnational":
        return locations.ancestor_name(location_id, "country")
    return locations.level(location_id)
