"""The places that a parameter file names: which each name means, and what each is made of."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from gbdlib.errors import InputError, first_few, suggestion
from gbdlib.reference import locations, territories
from gbdlib.reference.place_names import candidates, own_id, spelling
from gbdlib.study.parameters import Parameters


class Gazetteer:
    """`groups` has the members of the user's groups, `area` what `locations:` names, and `whole`
    the country or unit whose units are compared."""

    def __init__(
        self,
        params: Parameters,
        names: Mapping[int, str],
        in_data: Collection[int],
        gbd_round: int | None,
    ) -> None:
        self.round, self.in_data = gbd_round, set(in_data)
        self.names = {**names, **{each: x.name for each, x in locations.known().items()}}
        self.groups: dict[int, list[int]] = {}
        self.whole: int | None = None
        if params.within is not None:
            self.whole = self._within(params.within)
        for name, asked in params.location_groups.items():
            self._add_group(name, asked)
        self.area = self.find("locations", params.locations or [])
        if self.whole is None:
            named = [each for place in self.area for each in self.unpacked(place)]
            if any(locations.level(each) == "subnational" for each in named):
                holder = territories.holder(named)
                self.whole = holder and territories.country_of(holder)

    def find(self, key: str, asked: Sequence[int | str]) -> list[int]:
        """The id for each name. A shared name is settled by the others, and then by the data."""
        options = [self._options(key, name) for name in asked]
        company = [each[0] for each in options if len(each) == 1]
        return [self._settle(key, str(x), y, company) for x, y in zip(asked, options, strict=True)]

    def members(self, group: int) -> list[int]:
        """Those of a user's group, a WHO region or the like; else none."""
        listed = territories.membership(group, self.round)
        return listed.countries if listed else self.groups.get(group, [])

    def unpacked(self, place: int) -> list[int]:
        """The place itself, or for a group the places of the hierarchy that make it up."""
        return [each for member in self.members(place) for each in self.unpacked(member)] or [place]

    def parts(self, place: int) -> list[int]:
        """What a place is the sum of."""
        if territories.country_of(place):
            return territories.parts(place, self.in_data)
        return self.members(place) or locations.members(self.round).get(place, [])

    def lacking(self, place: int) -> list[int]:
        """What the data would need, to give this place or to sum it."""
        if place in self.in_data:
            return []
        parts = self.parts(place)
        if not self._has_any(parts):
            return [place]
        if territories.country_of(place) or locations.level(place) == "region":
            return [each for each in parts if each not in self.in_data]
        return [each for part in parts for each in self.lacking(part)]

    def listed(self, places: Iterable[int], most: int = 8) -> str:
        names = [self.names.get(each, str(each)) for each in places]
        return first_few((f'"{each}"' if "," in each else each for each in names), most)

    def _has_any(self, places: list[int]) -> bool:
        return any(each in self.in_data or self._has_any(self.parts(each)) for each in places)

    def _within(self, asked: int | str) -> int:
        options = self._options("within", asked)
        possible = [each for each in options if territories.country_of(each)]
        if not possible:
            raise InputError(
                f'within: "{asked}" is not a country or a part of one. To compare the countries '
                'of a region, use "locations:".'
            )
        countries = [each for each in possible if locations.level(each) == "country"]
        return self._settle("within", str(asked), countries or possible, [])

    def _add_group(self, name: str, asked: Sequence[int | str]) -> None:
        key, group = f"location_groups: {name}", own_id(name)
        taken = [each for each, x in self.names.items() if spelling(x) == spelling(name)]
        if candidates(name) or group in self.groups or set(taken) - {group} or name.isdigit():
            raise InputError(f"{key}: that is already the name of a place. Choose another.")
        members = self.find(key, asked)
        seen: list[tuple[int, int]] = []
        for member in members:
            outside = member in locations.known() and locations.level(member) in ("sdi", "other")
            if outside and not self.members(member):
                raise InputError(
                    f"{key}: gbdlib cannot tell what {self.names[member]} holds. "
                    "List its countries instead."
                )
            mine = self.unpacked(member)
            for other, place in seen:
                if any(territories.holds(x, place) or territories.holds(place, x) for x in mine):
                    pair = f"{self.names[other]} and {self.names[member]} overlap"
                    fault = f"{self.names[member]} is listed twice" if other == member else pair
                    raise InputError(f"{key}: {fault}, so some people would be counted twice.")
            seen += [(member, each) for each in mine]
        self.groups[group], self.names[group] = members, name

    def _options(self, key: str, asked: int | str) -> list[int]:
        text = str(asked)
        spelled = [each for each, name in self.names.items() if name.lower() == text.lower()]
        options = (
            [int(text)] if text.removeprefix("-").isdecimal() else [*candidates(text), *spelled]
        )
        found = [each for each in dict.fromkeys(options) if each in self.names]
        if not found:
            where = "the data" if key == "focus" else "GBD's hierarchy"
            offered = [
                x for each, x in self.names.items() if key != "focus" or each in self.in_data
            ]
            raise InputError(f'{key}: "{asked}" is not in {where}. {suggestion(asked, offered)}')
        return list(dict.fromkeys(locations.SAME_AS.get(each, each) for each in found))

    def _settle(self, key: str, name: str, options: list[int], company: list[int]) -> int:
        units = [each for each in company if locations.level(each) == "subnational"]
        hosts = {territories.country_of(x) for x in ([self.whole] if self.whole else units)}
        among_countries = any(locations.level(each) == "country" for each in company)

        def fit(each: int) -> tuple[int, ...]:
            is_unit = locations.level(each) == "subnational"
            country = territories.country_of(each)
            neighbours = (country in hosts) or (not is_unit and among_countries)
            return neighbours, self.names[each].lower() == name.lower(), each in self.in_data

        best = [each for each in options if fit(each) == max(map(fit, options))]
        wider = [each for each in best if locations.level(each) != "subnational"]
        if len(best) == 1 or len(territories.widest(best)) == 1 or (wider and not hosts):
            return (wider or territories.widest(best))[0]
        meanings = " or ".join(f'"{self.names[each]} ({_kind(each)})"' for each in best)
        raise InputError(f'{key}: "{name}" may be {meanings}. Write one of those.')


def _kind(place: int) -> str:
    is_unit = locations.level(place) == "subnational"
    return locations.ancestor_name(place, "country") if is_unit else locations.level(place)
