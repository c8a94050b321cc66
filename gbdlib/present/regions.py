"""Set countries beside the others of their region."""

import pandas as pd

from gbdlib.reference import locations, territories

_MOST = 0.9  # of GBD's countries; earlier rounds and real downloads lack a few
_TYPES = {"region": str, "region_id": "Int64"}


def in_regions(rows: pd.DataFrame) -> pd.DataFrame:
    """Each country's rows twice, with `region` and `region_id`: for all together, then its region.

    All together are "Global" only if they are nine in ten of GBD's countries. Subnational units
    come once, together: as their country if they are nine in ten of its units.

    >>> in_regions(pd.DataFrame({"location_id": [6]}))
       location_id                  region  region_id
    0            6  All countries analysed       <NA>
    1            6               East Asia          5
    """
    present = rows["location_id"].unique()
    if any(locations.level(x) == "subnational" or x not in locations.known() for x in present):
        whole = territories.holder(present)
        if whole and territories.share_covered(whole, present) >= _MOST:
            return rows.assign(region=locations.known()[whole].name, region_id=whole).astype(_TYPES)
        return rows.assign(region="All units analysed", region_id=pd.NA).astype(_TYPES)
    region = {
        country: each
        for country in present
        for each in locations.ancestors(country)
        if locations.level(each) == "region"
    }
    world = len(present) >= _MOST * len(locations.countries())
    together = rows.assign(
        region="Global" if world else "All countries analysed",
        region_id=locations.GLOBAL if world else pd.NA,
    )
    placed = rows[rows["location_id"].isin(region)]
    ids = placed["location_id"].map(region)
    names = ids.map({each: locations.known()[each].name for each in region.values()})
    parts = together, placed.assign(region=names, region_id=ids)
    return pd.concat([part.astype(_TYPES) for part in parts], ignore_index=True)
