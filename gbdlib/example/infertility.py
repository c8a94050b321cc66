"""Made-up survey answers, clinic series and causes of infertility, for three countries."""

from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.example.model import SEED
from gbdlib.example.national import COUNTRIES, interval, population

YEARS = (2000, 2017)
SURVEYS = {"Bolivia": (1998, 2008, 2016), "Ecuador": (2004, 2012), "Peru": (2000, 2009, 2017)}
WOMEN = 8000
SHARES = {"male": 0.25, "female": 0.42, "both": 0.18, "unknown": 0.15}
CAUSES = {
    "Chlamydial infection": 3e-4,
    "Gonococcal infection": 1e-4,
    "Other sexually transmitted infections": 6e-4,
    "Maternal sepsis": 3e-4,
    "Polycystic ovarian syndrome": 1.2e-3,
    "Endometriosis": 5e-4,
    "Turner syndrome": 1e-4,
    "Klinefelter syndrome": 2e-4,
}


def write(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    sites = [(place, year) for place, years in SURVEYS.items() for year in years]
    studies = [
        (place, year, kind, *random.multinomial(size, list(SHARES.values())))
        for place, year in sites
        for kind, size in (("primary", 220), ("secondary", 160))
    ]
    by_age = pd.Series({"15-19": 0.01, "20-24": 0.25, "25-29": 0.7, "30-49": 1.0})
    causes = pd.MultiIndex.from_product([CAUSES, by_age.index]).to_frame(False, ["cause", "age"])
    share = causes["cause"].map(CAUSES) * causes["age"].map(by_age)
    tables = {
        "population": population(COUNTRIES, YEARS).iloc[:, :5].astype({"population": int}),
        "survey": pd.concat(answers(place, year, random) for place, year in sites),
        "studies": pd.DataFrame(studies, columns=["location", "year", "type", *SHARES]),
        "causes": causes.assign(**interval(share, 0.4)),
    }
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")


def answers(place: str, year: int, random: np.random.Generator) -> pd.DataFrame:
    age = random.integers(15, 50, WOMEN)
    wedding = 12 + random.gamma(3, 3.2, WOMEN)
    married = np.floor(np.maximum(age - wedding, 0)) * (random.random(WOMEN) < 0.88)
    never_used = random.random(WOMEN) < 0.55 * 0.98 ** (year - 2000)
    childless = random.random(WOMEN) < 0.05 * COUNTRIES[place][1]
    births = np.where(childless | (married < 1), 0, 1 + random.poisson(married / 10))
    since_birth = np.floor(married * random.beta(1, 2, WOMEN))
    wants = random.random(WOMEN) < np.where(births == 0, 0.85, 0.9 / np.maximum(births, 1) ** 0.7)
    return pd.DataFrame(
        {
            "location": place,
            "year": year,
            "age": age,
            "years_married": married,
            "years_without_contraception": np.where(never_used, married, 0),
            "births": births,
            "years_since_birth": np.where(births > 0, since_birth, np.nan),
            "wants_child": wants.astype(int),
        }
    )
