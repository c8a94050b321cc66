"""A seeded model of a chronic disease of later life. Arrays are country × sex × age × year."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from gbdlib.reference import locations, sdi_quintiles

SEED = 20_240_516
YEARS = np.arange(1990, 2022)
FUTURE_YEARS = np.arange(2022, 2051)
MID_AGES = np.arange(20) * 5 + 2.5
# Rough sizes in millions, so that the large countries weigh as a reader expects.
_MILLIONS = {
    **{"CHN": 1400, "IND": 1400, "USA": 330, "IDN": 270, "PAK": 230, "BRA": 210, "NGA": 210},
    **{"BGD": 165, "RUS": 145, "MEX": 125, "JPN": 125, "ETH": 110, "PHL": 110, "EGY": 100},
    **{"VNM": 100, "COD": 90, "IRN": 85, "TUR": 85, "DEU": 85, "THA": 70, "GBR": 65, "FRA": 65},
    **{"ITA": 60, "ZAF": 60, "TZA": 60, "MMR": 55, "KEN": 50, "KOR": 50, "COL": 50, "ESP": 45},
    **{"ARG": 45, "UKR": 45, "CAN": 38, "POL": 38, "AUS": 25, "SGP": 6, "GRL": 0.06},
}


@dataclass(frozen=True)
class World:
    """The truth behind the example. `people` runs on into the future years; `rates` are per
    person; `spread` is each country's log-scale uncertainty."""

    countries: list[int]
    sdi: np.ndarray
    people: np.ndarray
    rates: dict[str, np.ndarray]
    spread: np.ndarray


def simulate() -> World:
    rng = np.random.default_rng(SEED)
    countries = locations.in_order(locations.countries().index)
    listed = sdi_quintiles.built_in().listing.set_index("location_id")["sdi"]
    start = [listed.get(each, listed[locations.ancestors(each)[0]]) for each in countries]
    level = logit(start) + rng.normal(0, 0.05, len(countries))
    pace = rng.uniform(0.014, 0.028, len(countries))
    history = np.arange(YEARS[0] - 100, FUTURE_YEARS[-1] + 1)
    sdi = expit(level[:, None] + pace[:, None] * (history - 2017))
    observed = sdi[:, np.isin(history, YEARS)]
    people = _people(rng, countries, history, sdi)
    spread = 0.17 - 0.14 * observed[:, -1] + rng.uniform(0, 0.03, len(countries))
    return World(countries, observed, people, _rates(rng, countries, observed), spread)


def _people(
    rng: np.random.Generator, countries: list[int], history: np.ndarray, sdi: np.ndarray
) -> np.ndarray:
    """Births grow more slowly, and people live longer, as SDI rises."""
    years = np.concatenate([YEARS, FUTURE_YEARS])
    log_births = np.cumsum(0.028 - 0.045 * sdi**2, axis=1)
    born = (years - MID_AGES[:, None]).astype(int) - history[0]
    modal_age = (
        68 + 18 * sdi[:, None, None, years - history[0]] + np.array([-2, 2.5])[:, None, None]
    )
    people = np.exp(log_births[:, None, born] - np.exp((MID_AGES[:, None] - modal_age) / 11))
    facts = locations.countries().loc[countries]
    typical = np.where(facts["longitude"].isna(), 9, 0.15) * rng.lognormal(0, 0.8, len(countries))
    millions = facts["iso3"].map(_MILLIONS).fillna(dict(zip(countries, typical, strict=True)))
    scale = 1e6 * millions.to_numpy() / people[..., years == 2020].sum(axis=(1, 2, 3))
    return people * scale[:, None, None, None]


def _rates(
    rng: np.random.Generator, countries: list[int], sdi: np.ndarray
) -> dict[str, np.ndarray]:
    """Incidence peaks at middling SDI; the risk of dying of it falls as SDI rises."""
    region = np.unique([locations.ancestors(each)[0] for each in countries], return_inverse=True)[1]

    def effect(between_regions: float, within: float) -> np.ndarray:
        values = rng.normal(0, between_regions, region.max() + 1)[region]
        return (values + rng.normal(0, within, len(countries)))[:, None, None, None]

    def wander() -> np.ndarray:
        steps = rng.normal(0, 0.004, (len(countries), 2, 1, len(YEARS)))
        return np.cumsum(steps, axis=-1)

    age, development = MID_AGES[:, None], sdi[:, None, None, :]
    male = np.array([1, 0])[:, None, None]
    incidence = np.exp(
        np.log(320e-5)
        - 6.2 * np.abs(1 - age / 90) ** 1.5
        + 0.3 * male
        - 2.2 * (development - 0.62) ** 2
        + effect(0.2, 0.13)
        + (effect(0.005, 0.004) + 0.004) * (YEARS - 2005)
        - 0.008 * np.maximum(YEARS - 2008, 0)
        + 0.08 * np.cos((YEARS - age - 1945) / 14)
        + wander()
    )
    hazard = 0.05 * np.exp(
        (age - 65) / 32 - 1.7 * (development - 0.6) + effect(0.1, 0.08) + wander()
    )
    prevalence = incidence * np.minimum(age / 2, 1 / (hazard + 0.05))
    deaths = prevalence * hazard
    years_lost = 5 + 85 * np.maximum(1 - age / 98, 0) ** 1.15
    dalys = deaths * years_lost + 0.07 * prevalence
    return {"incidence": incidence, "prevalence": prevalence, "deaths": deaths, "dalys": dalys}
