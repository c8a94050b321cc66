"""An account's life expectancy and HALE."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gbdlib.burden.draws import bounds, summarise
from gbdlib.burden.frames import Draws, pack
from gbdlib.burden.survival import from_rates, hale, life_table
from gbdlib.errors import first_few
from gbdlib.reference.ages import BIRTH, LIFETIME
from gbdlib.reference.causes import ALL_CAUSES
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.possible import LONGEST_LIFE
from gbdlib.study.accounting.totals import Summer

_HIGHEST_LIMIT = 120


def life_expectancy(ledger: Ledger, summer: Summer, deaths: Draws | None) -> pd.DataFrame:
    """Draws of life expectancy and HALE at birth, where the inputs allow them, with `val`."""
    groups, labels = ledger.cells.groups, {"metric": "years", "age": BIRTH}
    none = pack(summer.labels[:0].assign(measure="", **labels), np.zeros((0, ledger.files.draws)))
    none = none.assign(val=0.0)
    if deaths is None or groups[0].start > 0 or groups[-1].end < np.inf:
        return none
    if ledger.ages != LIFETIME or len(deaths.labels) < len(ledger.cells.people):
        ledger.files.notes.append("Life expectancy needs rows of deaths for every age and sex.")
        return none
    died, people = summer.cube(deaths), summer.by_age(summer.people)
    kept = people["location_id"].isin(_with_enough_deaths(ledger, summer, died))
    if not kept.any():
        return none

    def estimated(method: Callable[..., pd.DataFrame], *cubes: np.ndarray) -> pd.DataFrame:
        """Counts keep their own value: the mean of the draws of 1 / m is above it."""
        found = method(*(summer.by_age(x)[kept] for x in cubes), people)
        if not ledger.settings.poisson:
            return found.assign(val=summarise(found)["val"])
        means = (summer.by_age(x.mean(-1, keepdims=True))[kept] for x in cubes)
        return found.assign(val=method(*means, people)["val"].to_numpy())

    table = estimated(life_table, died)
    ends = table[table["year"].isin(summer.ends)]
    ledger.accounts.life_table = summarise(ends).assign(val=ends["val"])
    parts = {"life_expectancy": table[table["quantity"] == "ex"].drop(columns="quantity")}
    if ledger.top == ALL_CAUSES and (ylds := ledger.found.get("ylds")):
        lived = summer.cube(ylds.where((ylds.labels["cause"] == ALL_CAUSES).to_numpy()))
        parts["hale"] = estimated(hale, died, lived)
    return pd.concat(
        (
            x[x["age"] == groups[0].label].assign(measure=name, **labels)
            for name, x in parts.items()
        ),
        ignore_index=True,
    )


def _with_enough_deaths(ledger: Ledger, summer: Summer, died: np.ndarray) -> pd.Series:
    """The places in which the oldest group's few deaths do not leave people living for ever."""
    groups, places = ledger.cells.groups, summer.labels.drop_duplicates("location_id")
    female = summer.labels["sex"].map({"male": 0, "female": 1, "both": 0.5}).to_numpy(float)
    rates = np.repeat(died.mean(-1, keepdims=True), 2, axis=-1)
    rates[:, :, :, -1, 1] = bounds(died[:, :, :, -1])[0]  # and at their lower limit
    rates = (rates / summer.people).reshape(-1, len(groups), 2)
    rates[:, -1] = np.maximum(rates[:, -1], 1e-9)
    years = from_rates(rates, groups, female).expectancy()[:, 0].reshape(len(places), -1, 2)
    sound = (years <= [LONGEST_LIFE, _HIGHEST_LIMIT]).all(axis=(1, 2))
    sound &= (died[:, :, :, -1] > 0).all(axis=(1, 2, 3))
    if not sound.all():
        ledger.files.notes.append(
            f"Life expectancy needs more deaths at ages {groups[-1].label} than some year or sex "
            f"has in {first_few(places['location'][~sound])}, where it is not given: it would be "
            f"over {LONGEST_LIFE} years, or its upper limit over {_HIGHEST_LIMIT}."
        )
    return places["location_id"][sound]
