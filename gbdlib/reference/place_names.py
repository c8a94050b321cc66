"""Which locations a name may mean. Names vary by round, get damaged in saving, and are shared."""

import contextlib
import re
import unicodedata
import zlib
from functools import cache

from gbdlib.reference import chinese, locations

_UNACCENTED = str.maketrans("øł\ufffd", "ol?")  # Unicode does not take these letters apart


def spelling(name: str) -> str:
    """A name without case, accents, spaces or punctuation. A lost letter stays as "?"."""
    with contextlib.suppress(ValueError):  # undo UTF-8 that was once opened as Windows-1252
        name = bytes(ord(c) if ord(c) < 256 else c.encode("cp1252")[0] for c in name).decode()
    name = name.casefold().replace("&", "and").translate(_UNACCENTED)
    return re.sub(r"[^\w?]|_", "", unicodedata.normalize("NFKD", name))


def own_id(name: str) -> int:
    """The id of a place that GBD does not have: negative, and the same in every run."""
    return -1 - zlib.crc32(spelling(name).encode()) // 2


@cache
def _by_spelling() -> dict[str, list[int]]:
    index: dict[str, list[int]] = {}
    for place in locations.known().values():
        names = [place.name, *place.aliases, f"{place.name} ({place.level})"]
        if place.level == "subnational":
            names.append(f"{place.name} ({locations.ancestor_name(place.id, 'country')})")
        for key in set(map(spelling, names)):
            index.setdefault(key, []).append(place.id)
    return index


@cache
def candidates(name: str) -> tuple[int, ...]:
    """Every location that a name may mean. "Georgia (country)" says which.

    >>> candidates("Turkey"), candidates("C?te d'Ivoire"), candidates("Georgia")
    ((155,), (205,), (35, 533))
    """
    if chinese.is_chinese(name) and (found := chinese.place(name)):
        return (found,) if isinstance(found, int) else candidates(found)
    key = spelling(name)
    if "?" not in key:
        return tuple(_by_spelling().get(key, ()))
    pattern = re.compile(key.replace("?", "."))
    matches = [ids for each, ids in _by_spelling().items() if pattern.fullmatch(each)]
    if len(matches) != 1 or 2 * key.count("?") > len(key):  # "??" is not the UK
        return ()
    accented = not locations.known()[matches[0][0]].name.isascii()
    return tuple(matches[0]) if accented or len(key) > 5 else ()  # nor is "Mal?" Mali
