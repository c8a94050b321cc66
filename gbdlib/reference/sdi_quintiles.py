"""SDI quintiles: which group each location is in, and on what grounds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gbdlib.reference import locations
from gbdlib.reference.facts import read_facts
from gbdlib.reference.place_names import spelling
from gbdlib.reference.sdi_scales import INPUTS

QUINTILES = tuple(locations.SDI_GROUPS)
_DEPTH = {"global": 0, "super-region": 1, "region": 2, "country": 3}
_ENOUGH_COUNTRIES = 190
# Not IHME's printed values: each lies between the countries that it labels on either side.
_INFERRED = {2023: (0.5281, 0.6297, 0.6771, 0.7188)}


@dataclass(frozen=True)
class Quintiles:
    """`listing` has `location_id`, `location`, `level`, `year`, `sdi` and `quintile`, nested.

    `basis` is `listing` (the built-in 2017 table), `file` (the file's own column), `round` (IHME's
    cut-offs), `inferred` (cut-offs that give IHME's groups), `derived` (the quintiles of the file's
    countries) or `none` (too few countries to derive them). Where it is `file`, `rest` says the
    same of the locations that the column leaves blank, and is empty if there are none.

    `inputs` has every year's inputs and indices if SDI was computed from them, and else no rows.
    """

    listing: pd.DataFrame
    year: int
    round: int | None
    basis: str
    cutoffs: tuple[float, ...] = ()
    rest: str = ""
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)

    def around(self, countries: set[int]) -> "Quintiles":
        """The listing of these countries alone, with what lies above and within them."""
        above = {up for each in countries for up in locations.ancestors(each)}
        others = [
            each
            for each in set(self.listing["location_id"]) & set(locations.known()) - above
            if countries.isdisjoint([each, *locations.ancestors(each)])
        ]
        listing, inputs = (
            rows[~rows["location_id"].isin(others)] if len(rows) else rows
            for rows in (self.listing, self.inputs)
        )
        return replace(self, listing=listing, inputs=inputs)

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
    inputs = sdi.drop(columns="quintile") if set(INPUTS) <= set(sdi) else pd.DataFrame()
    # Authors who compute SDI do so for their own provinces too.
    provinces = ~last["location_id"].isin(locations.known()) & (len(inputs) > 0)
    grouped = kind.isin(["country", "subnational"]) | provinces
    cutoffs, basis = _cutoffs(last.loc[kind == "country", "sdi"], gbd_round)
    group = pd.Series(quintile_of(last["sdi"].to_numpy(), cutoffs), last.index)
    group, rest = group.where(grouped & bool(cutoffs)), ""
    own = last["quintile"][grouped].dropna() if "quintile" in last else group[:0]
    if len(own):
        # Cut-offs fill the blanks only if they are the ones that the file was made with.
        national = own[kind == "country"]
        fits = basis != "derived" and (group[national.index] == national).all()
        rest = "" if len(own) == grouped.sum() else basis if fits else "none"
        cutoffs, basis = cutoffs if rest not in ("", "none") else (), "file"
        group = own.reindex(last.index).fillna(group.where(grouped & bool(cutoffs)))
    last = last.assign(quintile=group)
    listing = last[kind.isin([*_DEPTH, "subnational"])]
    listing = (
        listing.set_index("location_id").loc[_nested(set(listing["location_id"]))].reset_index()
    )
    if provinces.any():
        listing = pd.concat([listing, last[provinces].sort_values("location")])
    return Quintiles(_with_levels(listing), year, gbd_round, basis, cutoffs, rest, inputs)


def _cutoffs(national: pd.Series, gbd_round: int | None) -> tuple[tuple[float, ...], str]:
    published = read_facts("sdi_cutoffs").set_index("round")
    if gbd_round in published.index:
        return tuple(published.loc[gbd_round]), "round"
    if gbd_round in _INFERRED:
        return _INFERRED[gbd_round], "inferred"
    if len(national) >= _ENOUGH_COUNTRIES:
        return cutoffs_of(national.to_numpy()), "derived"
    return (), "none"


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
