"""IHME's `rei` columns hold risks, aetiologies, impairments and injuries by their nature."""

from collections.abc import Mapping
from functools import cache

from gbdlib.reference.facts import read_facts

PLURALS = {
    "risk": "risks",
    "aetiology": "aetiologies",
    "impairment": "impairments",
    "injury": "natures of injury",
}


def kind_of(name: str, ids: Mapping[int, str]) -> str | None:
    """By its id among a download's `ids`, or else by its name. None if the codebooks lack it.

    >>> kind_of("Smoking", {}), kind_of("rotavirus", {}), kind_of("Sight", {200: "Sight"})
    ('risk', 'aetiology', 'impairment')
    """
    keys: list[int | str] = [each for each, own in ids.items() if own.lower() == name.lower()]
    return next(filter(None, map(_kinds().get, [*keys, name.lower()])), None)


def name_of(rei_id: int) -> str:
    """Empty if the codebooks lack it."""
    return str(read_facts("reis").set_index("rei_id")["names"].get(rei_id, "")).partition("|")[0]


@cache
def _kinds() -> dict[int | str, str]:
    return {
        key: row.kind
        for row in read_facts("reis").itertuples()
        for key in (row.rei_id, *row.names.lower().split("|"))
    }
