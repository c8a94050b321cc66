"""SDI quintiles: which group each location is in, and on what grounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gbdlib.reference import locations
from gbdlib.reference.facts import read_facts
from gbdlib.reference.place_names import spelling

QUINTILES = tuple(locations.SDI_GROUPS)
_DEPTH = {"global": 0, "super-region": 1, "region": 2, "country": 3}
_ENOUGH_COUNTRIES = 190


@dataclass(frozen=True)
class Quintiles:
    """`listing` has `location_id`, `location`, `level`, `year`, `sdi` and `quintile`, nested.

    `basis` is `listing` (the built-in 2017 table), `round` (IHME's cut-offs), `derived` (the
    quintiles of the file's countries) or `none` (too few countries to derive them).
    """

    listing: pd.DataFrame
    year: int
    round: int | None
    basis: str
    cutoffs: tuple[float, ...] = ()

    def around(self, countries: set[int]) -> "Quintiles":
        """The listing of these countries alone, with what lies above and within them."""
        above = {up for each in countries for up in locations.ancestors(each)}
        wanted = [
            each in above or bool(countries & {each, *locations.ancestors(each)})
            for each in self.listing["location_id"]
        ]
        return replace(self, listing=self.listing[wanted])

    def members(self, gbd_round: int | None) -> dict[int, list[int]]:
        """The countries of each SDI group; nothing unless every country has a quintile."""
        quintile = self.listing.set_index("location_id")["quintile"]
        quintile = quintile.reindex(locations.countries_of_round(gbd_round))
        if quintile.isna().any():
            return {}
        return {
            locations.SDI_GROUPS[name]: list(group.index)
            for name, group in quintile.groupby(quintile)
        }


def built_in() -> Quintiles:
    """GBD 2017's published listing, under the names and in the order that it was published."""
    listing = read_facts("sdi_2017")
    current = listing["location_id"].map(lambda each: locations.known()[each].name)
    listing = listing.assign(
        location=listing["name_in_2017"].fillna(current),
        quintile=listing["quintile"].map(dict(enumerate(QUINTILES, 1))),
        year=2017,
    )
    return Quintiles(_with_levels(listing), 2017, 2017, "listing")


def classify(sdi: pd.DataFrame, gbd_round: int | None) -> Quintiles:
    """Group by the last year's SDI, as IHME does, so that no location changes group over time."""
    year = int(sdi["year"].max())
    last = sdi[sdi["year"] == year]
    kind = last["location_id"].map(locations.level)
    national = last.loc[kind == "country", "sdi"]
    published = read_facts("sdi_cutoffs").set_index("round")
    cutoffs: tuple[float, ...] = ()
    basis = "none"
    if gbd_round in published.index:
        cutoffs, basis = tuple(published.loc[gbd_round]), "round"
    elif len(national) >= _ENOUGH_COUNTRIES:
        cutoffs, basis = cutoffs_of(national.to_numpy()), "derived"
    group = pd.Series(quintile_of(last["sdi"].to_numpy(), cutoffs), last.index)
    last = last.assign(quintile=group.where(kind.isin(["country", "subnational"]) & bool(cutoffs)))
    listing = last[kind.isin([*_DEPTH, "subnational"])]
    listing = (
        listing.set_index("location_id").loc[_nested(set(listing["location_id"]))].reset_index()
    )
    return Quintiles(_with_levels(listing), year, gbd_round, basis, cutoffs)


def cutoffs_of(sdi: np.ndarray) -> tuple[float, ...]:
    return tuple(np.quantile(sdi, [0.2, 0.4, 0.6, 0.8]).tolist())


def quintile_of(sdi: np.ndarray, cutoffs: Sequence[float]) -> np.ndarray:
    return np.array(QUINTILES)[np.searchsorted(cutoffs, sdi)]


def _nested(listed: set[int]) -> list[int]:
    """Each location under its parent, with subnational units in alphabetical order."""

    def path(each: int) -> list[tuple[int, str]]:
        line = [locations.known()[up] for up in (*locations.ancestors(each)[::-1], each)]
        return [
            (0, spelling(place.name)) if place.level == "subnational" else (place.order, "")
            for place in line
            if place.id in listed or place.level != "subnational"
        ]

    return sorted(listed, key=path)


def _with_levels(listing: pd.DataFrame) -> pd.DataFrame:
    listed = set(listing["location_id"])

    def depth(each: int) -> int:
        within = [up for up in locations.ancestors(each)[:-4] if up in listed]
        return _DEPTH.get(locations.level(each), 4 + len(within))

    listing = listing.assign(level=listing["location_id"].map(depth)).reset_index(drop=True)
    return listing[["location_id", "location", "level", "year", "sdi", "quintile"]]
