"""A national team's own files, for three countries and five made-up causes."""

from pathlib import Path

import numpy as np
import pandas as pd

from gbdlib.example.model import SEED
from gbdlib.reference import ages

COUNTRIES = {"Bolivia": (8e6, 1.35), "Ecuador": (12e6, 1.0), "Peru": (26e6, 0.9)}  # people, risk
YEARS = (2000, 2010, 2020)
AGES = ["<1", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
FEVER, HEART, TUMOUR, JOINTS, INJURY = (
    f"Simulated {name}" for name in ("fever", "heart disease", "tumour", "joint pain", "injury")
)
CHRONIC = "Simulated chronic diseases"
WEIGHTS = {
    "Fever": 0.13,
    "Mild angina": 0.03,
    "Severe angina": 0.17,
    "Heart failure": 0.18,
    "Tumour": 0.29,
    "Mild pain": 0.04,
    "Severe pain": 0.27,
    "Lasting injury": 0.11,
}


def population(countries: dict[str, tuple[float, float]], years: tuple[int, ...]) -> pd.DataFrame:
    """With each row's `middle` age, `time` in decades, and general level of `risk`."""
    index = pd.MultiIndex.from_product([countries, years, ["male", "female"], AGES])
    rows = index.to_frame(False, ["location", "year", "sex", "age"])
    start, end = np.minimum([ages.parse(age) for age in rows["age"]], 95).T
    size, risk = np.array([countries[name] for name in rows["location"]]).T
    middle, time = (start + end) / 2, (rows["year"] - 2000) / 10
    shape = (end - start) * np.exp(-middle * (0.02 - 0.006 * time) - (middle / 80) ** 6)
    share = shape / shape.groupby([rows["location"], rows["year"]]).transform("sum")
    people = (size * 1.15**time * share).round()
    return rows.assign(population=people, middle=middle, time=time, risk=risk)


def death_rates(rows: pd.DataFrame) -> dict[str, pd.Series]:
    age, time, risk, male = rows["middle"], rows["time"], rows["risk"], rows["sex"] == "male"
    childhood = 0.09 * np.exp(-2 * age) + 0.002 * np.exp(-age / 4)
    return {
        FEVER: (childhood + 1e-4 + 1e-5 * np.exp(age / 11.5)) * risk**2 * 0.6**time,
        HEART: 1.2e-5 * np.exp(age / 10) * (age > 15) * (1 + 0.4 * male) * risk * 0.9**time,
        TUMOUR: 4e-5 * np.exp(age / 14) * (1 + 0.1 * male) * 1.02**time,
        INJURY: (2e-4 + 1e-3 * male * np.exp(-(((age - 27) / 16) ** 2))) * 0.92**time,
    }


def prevalence(rows: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    age, time, risk, male = rows["middle"], rows["time"], rows["risk"], rows["sex"] == "male"
    old = (age > 15) / (1 + np.exp(-(age - 68) / 9))
    return {
        (FEVER, "Fever"): (0.02 + 0.1 * np.exp(-age / 5)) * risk * 0.8**time,
        (HEART, "Angina"): 0.25 * old * risk,
        (HEART, "Heart failure"): 0.1 * old**2 * 1.05**time,
        (TUMOUR, "Tumour"): 0.001 + 0.06 * old * 1.1**time,
        (JOINTS, "Joint pain"): (age > 10) * (0.55 - 0.1 * male) / (1 + np.exp(-(age - 40) / 12)),
        (INJURY, "Lasting injury"): 0.002 * age * (1 + 0.5 * male) * 0.95**time,
    }


def write(folder: Path) -> None:
    for name, frame in _tables().items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")


def interval(val: pd.Series, spread: float) -> dict[str, pd.Series]:
    return {"val": val, "lower": val * (1 - spread), "upper": val * (1 + 1.1 * spread)}


def _tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(SEED)
    rows = population(COUNTRIES, YEARS)
    where, people = rows.iloc[:, :4], rows["population"]
    counts = {cause: rate * people for cause, rate in death_rates(rows).items()}
    # Each cause is estimated with an error of its own, so they do not quite add up to the total.
    noisy = {
        cause: count * random.lognormal(0.04, 0.05, len(rows)) for cause, count in counts.items()
    }
    deaths = [where.assign(cause=cause, **interval(count, 0.2)) for cause, count in noisy.items()]
    deaths.append(where.assign(cause="All causes", **interval(sum(counts.values()), 0.1)))
    cases = [
        where.assign(cause=cause, sequela=sequela, **interval(share * people, 0.15))
        for (cause, sequela), share in prevalence(rows).items()
    ]
    severity = pd.DataFrame(
        {
            "sequela": np.repeat(["Angina", "Joint pain"], 2),
            "health_state": ["Mild angina", "Severe angina", "Mild pain", "Severe pain"],
        }
    )
    weights = pd.DataFrame({"health_state": list(WEIGHTS)})
    return {
        "population": rows.iloc[:, :5].astype({"population": int}),
        "deaths": pd.concat(deaths).query("val > 0"),
        "prevalence": pd.concat(cases).query("val > 0"),
        "severity": severity.assign(**interval(pd.Series([0.7, 0.3, 0.75, 0.25]), 0.15)),
        "weights": weights.assign(**interval(pd.Series(list(WEIGHTS.values())), 0.33)),
        "hierarchy": pd.DataFrame(
            {"cause": [FEVER, INJURY, HEART, TUMOUR, JOINTS], "parent": [None] * 2 + [CHRONIC] * 3}
        ),
        **_risks(rows),
    }


def _risks(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    adults = rows.query("age == '50-54'").assign(age="25+")
    where, male = adults.iloc[:, :4], adults["sex"] == "male"
    smoke, pressure = "Simulated smoke", "Simulated high pressure"
    exposed = (0.12 + 0.2 * male) * adults["risk"] * 0.8 ** adults["time"]
    bounds = interval(exposed, 0.12)
    spared = {"val": 1 - exposed, "lower": 1 - bounds["upper"], "upper": 1 - bounds["lower"]}
    level = 118 + 5 * male + 6 * adults["risk"] + adults["time"]
    exposures = [
        where.assign(risk=smoke, category="Exposed", **bounds),
        where.assign(risk=smoke, category="Unexposed", **spared),
        where.assign(risk=pressure, sd=14, **interval(level, 0.02)),
    ]
    ratios = [
        (smoke, HEART, "Unexposed", None, None, 1, None, None),
        (smoke, HEART, "Exposed", None, None, 1.9, 1.6, 2.25),
        (smoke, TUMOUR, "Unexposed", None, None, 1, None, None),
        (smoke, TUMOUR, "Exposed", None, None, 2.6, 2.1, 3.2),
        (pressure, HEART, None, 10, 115, 1.3, 1.22, 1.39),
    ]
    columns = ["risk", "cause", "category", "unit", "tmrel", "val", "lower", "upper"]
    through = {"risk": [smoke], "mediator": pressure, "cause": HEART}
    return {
        "exposures": pd.concat(exposures),
        "relative_risks": pd.DataFrame(ratios, columns=columns),
        "mediation": pd.DataFrame(through | interval(pd.Series([0.2]), 0.4)),
    }
