"""What a file of outlines may call a place: its names, with or without "Province", and codes."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from gbdlib.reference import locations
from gbdlib.reference.facts import read_facts
from gbdlib.reference.place_names import candidates, spelling

_RANK = re.compile(
    r"\b(state|province|prefecture|county|voivodeship|województwo|municipality|republic|oblast"
    r"|kra[iy]|okrug|autonomous|region|area|city|district|sheng|shi|zizhiqu|sar|ken|fu|to|of|the)\b"
    r"|省$|市$|(壮族|回族|维吾尔)?自治区$|特别行政区$",
    re.IGNORECASE,
)


@cache
def _subdivisions() -> dict[int, tuple[list[str], list[str]]]:
    rows = read_facts("subdivisions").fillna("").itertuples(index=False)
    return {each: (codes.split(), names.split("|") if names else []) for each, codes, names in rows}


def iso_codes(place: int) -> list[str]:
    """ISO 3166-2 for a unit, which may have several; alpha-3 for a country."""
    if locations.level(place) == "country":
        return [locations.countries()["iso3"][place]]
    return _subdivisions().get(place, ([], []))[0]


def matcher(names: Mapping[int, str]) -> Callable[[str], int | None]:
    """A function from a name or code to the one place among these that it can mean.

    >>> find = matcher({492: "Beijing", 570: "Washington", 531: "District of Columbia"})
    >>> [find(x) for x in ("北京市", "US-DC", "State of Washington", "Ohio")]
    [492, 531, 570, None]
    """
    called = {each: [name, *_other_names(each)] for each, name in names.items()}
    exact = _unshared((spelling(x), each) for each in names for x in called[each])
    coded = _unshared((code, each) for each in names for code in iso_codes(each))
    loose = _unshared((_bare(x), each) for each in names for x in called[each])

    @cache
    def find(text: str) -> int | None:
        if found := coded.get(text.strip().upper()) or exact.get(spelling(text)):
            return found
        # The name of another place is not a loose spelling: Niger is not "Niger State".
        known = candidates(text) if spelling(text) else ()
        mine = [each for each in known if each in names]
        return mine[0] if len(mine) == 1 else None if known else loose.get(_bare(text))

    return find


def _other_names(place: int) -> list[str]:
    known = locations.known().get(place)
    return [*(known.aliases if known else ()), *_subdivisions().get(place, ([], []))[1]]


def _bare(name: str) -> str:
    return spelling(_RANK.sub("", name))


def _unshared(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    places: dict[str, set[int]] = {}
    for key, place in pairs:
        places.setdefault(key, set()).add(place)
    return {key: min(found) for key, found in places.items() if key and len(found) == 1}
