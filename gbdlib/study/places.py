"""The places of a report: those that are summed, shown, compared and followed in depth."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, combinations, product

import pandas as pd

from gbdlib.errors import InputError, suggestion
from gbdlib.reference import locations, territories
from gbdlib.reference.locations import SAME_AS, level
from gbdlib.reference.sdi_quintiles import Quintiles
from gbdlib.reference.territories import holds
from gbdlib.study.gazetteer import Gazetteer
from gbdlib.study.parameters import Parameters

_MOST_FOCI = 3
_SMALL = ("country", "subnational")


@dataclass(frozen=True)
class Places:
    """`shown` are in tables, and `compared` are ranked, mapped and set against SDI. `area` is what
    `locations:` names. `place` and `places` are the words for those compared."""

    shown: list[int]
    compared: list[int]
    focus: list[int]
    area: list[int]
    within: str | None
    place: str
    places: str
    quintiles: Quintiles
    notes: list[str]


def sums(
    params: Parameters, names: Mapping[int, str], gbd_round: int | None
) -> tuple[dict[int, list[int]], dict[int, str]]:
    """The further aggregates that the parameters ask for, members first; and new places' names."""
    known = Gazetteer(params, names, names, gbd_round)
    usual, found = locations.members(gbd_round), dict[int, list[int]]()

    def add(place: int) -> None:
        # A group that IHME published is left alone, as its members may be other than ours.
        if place not in names and place not in usual:
            for part in known.parts(place):
                add(part)
            found[place] = known.parts(place)

    if known.whole and (parts := known.parts(known.whole)) and set(parts) <= set(names):
        found[known.whole] = parts
    for group, members in known.groups.items():
        key = f"location_groups: {known.names[group]}"
        if group in names:
            raise InputError(f"{key}: that is already the name of a place. Choose another.")
        for member in members:
            if known.lacking(member):
                raise InputError(f"{key}: {_absence(known, member)}")
        add(group)
    compared = known.find("compare.locations", params.compare.locations or [])
    for place in [*known.area, *known.find("focus", params.focus or []), *compared]:
        if known.members(place) and not known.lacking(place):
            add(place)
    return found, {each: known.names[each] for each in found if each not in names}


def choose(
    params: Parameters,
    present: list[int],
    names: Mapping[int, str],
    anywhere: list[int],
    quintiles: Quintiles,
    members: Mapping[int, list[int]],
    gbd_round: int | None = None,
) -> Places:
    """`present` have totals, `anywhere` are in some table, and `members` has every sum."""
    gbd_round = gbd_round or params.round
    known = Gazetteer(params, names, anywhere, gbd_round)
    named = _named(known, quintiles)
    if known.whole:
        compared = _units(known, known.whole, named, anywhere, members.get(known.whole, []))
        above = [known.whole, *locations.ancestors(known.whole)]
        shown = [x for x in anywhere if x in {*compared, *above, *known.groups, *known.area}]
    else:
        inside = [x for x in anywhere if not known.area or any(holds(y, x) for y in named)]
        compared = [each for each in inside if level(each) == "country" or each in named]
        compared = [x for x in compared if level(x) in _SMALL or x not in locations.known()]
        _refuse_overlap(known, compared)
        shown = [each for each in anywhere if level(each) not in _SMALL or each in inside]
    if known.area and not compared:
        kind = "unit" if known.whole else "country"
        asked = ", ".join(map(str, params.locations or []))
        raise InputError(f"locations: the data has no {kind} of {asked}.")
    chosen = _focus(params, known, present, shown, members)
    if known.whole or known.area:
        countries = [x for x in locations.countries().index if any(holds(y, x) for y in named)]
        listed = set(compared) if known.whole else {*compared, *countries}
        if known.whole and listed.isdisjoint(locations.known()):
            listed = {known.whole}
        quintiles = quintiles.around(listed)
    notes = [
        *_on_groups(known, [*known.area, *chosen], present, members),
        *_on_choice(known, compared, [x for x in anywhere if x not in {*shown, *chosen}]),
    ]
    within = known.names[known.whole] if known.whole else None
    one, several = _words(compared, bool(within))
    return Places(shown, compared, chosen, known.area, within, one, several, quintiles, notes)


def side_by_side(
    params: Parameters,
    present: list[int],
    names: Mapping[int, str],
    gbd_round: int | None,
    focus: list[int],
) -> tuple[list[int], str]:
    """The places of `compare`, or else the focus; and why they have no shares, if they overlap."""
    known = Gazetteer(params, names, present, gbd_round)
    asked = known.find("compare.locations", params.compare.locations or [])
    for each in asked:
        if each not in present:
            raise InputError(f"compare.locations: {_absence(known, each)}")
    chosen = list(dict.fromkeys(asked)) or focus
    for one, other in combinations(chosen, 2):
        pair, levels = f"{known.names[one]} and {known.names[other]}", {level(one), level(other)}
        parts = list(product(known.unpacked(one), known.unpacked(other)))
        if any(holds(x, y) or holds(y, x) for x, y in parts) or "global" in levels:
            return chosen, f"{pair} overlap"
        if levels != {"sdi"} and any(level(x) in ("sdi", "other") for x in chain(*parts)):
            return chosen, f"{pair} may overlap"
    return chosen, ""


def within_of(ids: Iterable[int]) -> str | None:
    """The country, or a part such as England, whose units a download is a study of."""
    small = [each for each in locations.in_order(ids) if level(each) in _SMALL]
    units = [each for each in small if level(each) == "subnational"]
    if not units or not territories.holder(small):
        return None
    whole = territories.holder(units)
    return locations.known()[whole].name if whole and len(set(units) - {whole}) > 1 else None


def as_either(frame: pd.DataFrame) -> pd.DataFrame:
    """Give the rows of a super-region with one region to that region too, where it lacks them."""
    ids, copies = frame["location_id"].to_numpy(), []
    for wider, region in SAME_AS.items():
        if (ids == wider).any():
            both = pd.concat([frame[ids == region], frame[ids == wider]])
            keys = both.filter(regex=r"^(?!(location(_id)?|val|lower|upper|sdi|draw_\d+)$)")
            new = (both["location_id"] == wider).to_numpy() & ~keys.duplicated().to_numpy()
            copies += [both[new].assign(location_id=region)] if new.any() else []
    return pd.concat([frame, *copies], ignore_index=True) if copies else frame


def _named(known: Gazetteer, quintiles: Quintiles) -> list[int]:
    """The places of the hierarchy that `locations:` comes to."""
    listing = quintiles.listing.query("level > 3" if known.whole else "level == 3")
    found: list[int] = []
    for place in known.area:
        if level(place) == "sdi":
            inside = list(listing.loc[listing["quintile"] == known.names[place], "location_id"])
        else:
            inside = known.unpacked(place)
        if not inside or (
            inside == [place] and level(place) == "other" and place in locations.known()
        ):
            raise InputError(
                f'locations: gbdlib does not know which places make up "{known.names[place]}". '
                "List them instead."
            )
        found += inside
    return found


def _units(
    known: Gazetteer, whole: int, named: list[int], anywhere: list[int], summed: list[int]
) -> list[int]:
    """`summed` are the units that the whole was found to be made of, if any."""
    units = [each for each in anywhere if whole in locations.ancestors(each)]
    units = [each for each in units if level(each) == "subnational"] or [
        each for each in anywhere if each not in locations.known() and each not in known.groups
    ]
    if not set(summed) <= set(locations.known()):
        units = [each for each in anywhere if each in summed]
    if not units:
        raise InputError(
            f"within: the data has no subnational unit of {known.names[whole]}. Tick them in the "
            "Results Tool, or remove the key."
        )
    if outside := [x for x in named if x not in units and not (holds(whole, x) or holds(x, whole))]:
        raise InputError(f"locations: {known.listed(outside)} is not in {known.names[whole]}.")
    narrower = [each for each in named if not holds(each, whole)]
    _refuse_overlap(known, [each for each in narrower if each not in territories.GATHERINGS])
    if narrower:
        units = [each for each in units if any(holds(place, each) for place in narrower)]
    gatherings = len(narrower) > 1 and set(narrower) <= territories.GATHERINGS & set(units)
    return territories.widest(units) if gatherings else territories.first_level(units)


def _refuse_overlap(known: Gazetteer, compared: list[int]) -> None:
    for each in compared:
        for wider in set(compared) & set(locations.ancestors(each)):
            raise InputError(
                f"locations: {known.names[each]} is part of {known.names[wider]}, and places that "
                'overlap cannot be compared. Put one of them in "focus:" instead.'
            )


def _focus(
    params: Parameters,
    known: Gazetteer,
    present: list[int],
    shown: list[int],
    members: Mapping[int, list[int]],
) -> list[int]:
    """By default the widest locations, unless there are too many to choose among."""
    if params.focus:
        asked = list(dict.fromkeys(known.find("focus", params.focus)))
        for each in asked:
            if each not in present:
                raise InputError(f"focus: {_absence(known, each)}")
        return asked
    if known.whole in present:
        return [known.whole]
    units = {x for each in shown if territories.country_of(each) for x in members.get(each, [])}
    shown = [each for each in shown if each in present and each not in units]
    added = [each for each in shown if level(each) == "other" and each in members]
    usual = [each for each in shown if each not in added]
    # South Asia is no wider than the other regions, unless it is among super-regions.
    regions = [each for each in usual if each not in SAME_AS]
    alone = not any(level(each) == "super-region" for each in regions)
    for among in (regions if alone else usual, usual, added):
        widest = [each for each in among if level(each) == level(among[0])]
        if 0 < len(widest) <= _MOST_FOCI:
            return [SAME_AS[x] if SAME_AS.get(x) in present else x for x in widest]
    return []


def _absence(known: Gazetteer, place: int) -> str:
    name, lacking = known.names[place], known.lacking(place)
    if place in known.in_data or not lacking:
        return f'"{name}" is not in the data with any total for this report.'
    if lacking == [place]:
        others = (known.names[each] for each in locations.in_order(known.in_data))
        return f'"{name}" is not in the data. {suggestion(name, others)}'
    return f'"{name}" is not in the data, and cannot be summed without {known.listed(lacking)}.'


def _words(compared: Collection[int], within: bool) -> tuple[str, str]:
    levels = {level(each) for each in compared}
    if within or levels == {"subnational"}:
        return territories.unit_words(compared)
    if levels <= {"country"}:
        return "country or territory", "countries and territories"
    return "location", "locations"


def _on_groups(
    known: Gazetteer, asked: list[int], present: list[int], members: Mapping[int, list[int]]
) -> Iterable[str]:
    for group in dict.fromkeys([*known.groups, *asked, *members]):
        name, parts = known.names[group], known.members(group)
        if group in known.groups:
            yield f"{name} is the sum of {known.listed(parts, len(parts))}."
            if group not in present:
                yield (
                    f"{name} has no totals, as a sum needs each member's Number, or its Rate and "
                    "population, for the same sex, ages and year."
                )
        elif (listed := territories.membership(group, known.round)) and (
            group in members or group in known.area
        ):
            yield (
                f"{name} is taken to be the {len(parts)} countries and territories that IHME "
                f"lists under it for GBD {listed.round}, in every year."
            )
            if absent := [each for each in parts if each not in known.in_data]:
                yield f"Of {name}, the data lacks {known.listed(absent)}."


def _on_choice(known: Gazetteer, compared: list[int], left_out: list[int]) -> Iterable[str]:
    if absent := [x for x in known.area if level(x) in _SMALL and x not in known.in_data]:
        yield f"The data has no rows for {known.listed(absent)}, which `locations` names."
    reason = "`locations` does not take them in"
    if known.whole:
        name = known.names[known.whole]
        reason = reason if known.area else f"the report compares the units of {name}"
        if any(each not in locations.known() for each in compared):
            own = known.listed(compared)
            yield f"Places outside GBD's hierarchy are taken for units of {name}: {own}."
        elif not known.area:
            parts = territories.parts(known.whole, compared)
            if absent := [each for each in parts if each not in known.in_data]:
                yield f"Of the units of {name}, the data lacks {known.listed(absent)}."
        above = {up for each in compared for up in locations.ancestors(each)}
        nested = [x for x in left_out if x in above or set(compared) & {*locations.ancestors(x)}]
        if nested:
            yield (
                "Left out of the tables, as they hold or lie within the units compared: "
                f"{known.listed(nested)}."
            )
        left_out = [each for each in left_out if each not in nested]
    if left_out:
        left_out = sorted(left_out, key=lambda each: level(each) not in _SMALL)
        yield f"Left out of the tables, as {reason}: {known.listed(left_out)}."
