"""GBD's measures, metrics and sexes: gbdlib's labels, IHME's ids, and what each measure is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """What the values of a measure are. Only measures on one scale can share a sentence.

    `metric` is the one that a download gives them in, and `factor` takes them to the `unit`. `best`
    is the end of a ranking that is rank 1. Only what `adds_up` has counts, and so can be summed
    over ages, sexes, places and causes. A value `from_age` is that of people as they enter an age
    group, and not of those within it.
    """

    noun: str
    unit: str
    metric: str = "rate"
    factor: int = 1
    best: str = "lowest"
    adds_up: bool = False
    from_age: bool = False


RATE = Scale("rate", "per 100,000", adds_up=True)
SHARE = Scale("share", "%", "percent", factor=100)
FRACTION = Scale("attributable fraction", "%", "percent", factor=100)
EXPOSURE = Scale("exposure value", "out of 100")
EXPECTANCY = Scale("expectancy", "years", "years", best="highest", from_age=True)
MATERNAL = Scale("mortality ratio", "per 100,000 live births")
PROBABILITY = Scale("probability", "", "probability_of_death")

BURDEN = ("incidence", "prevalence", "deaths", "dalys", "ylls", "ylds")
MEASURE_NAMES = {
    "incidence": "Incidence",
    "prevalence": "Prevalence",
    "deaths": "Deaths",
    "dalys": "DALYs",
    "ylls": "YLLs",
    "ylds": "YLDs",
    "maternal_mortality_ratio": "Maternal mortality ratio",
    "probability_of_death": "Probability of death",
    "sev": "Summary exposure value",
    "life_expectancy": "Life expectancy",
    "hale": "HALE",
}
# A measure of burden that is given as Percent alone is a SHARE, or with a risk a FRACTION.
SCALES = dict.fromkeys(BURDEN, RATE) | {
    "maternal_mortality_ratio": MATERNAL,
    "probability_of_death": PROBABILITY,
    "sev": EXPOSURE,
    "life_expectancy": EXPECTANCY,
    "hale": EXPECTANCY,
}
SEXES = ("both", "male", "female")
MEASURE_IDS = {
    1: "deaths",
    2: "dalys",
    3: "ylds",
    4: "ylls",
    5: "prevalence",
    6: "incidence",
    25: "maternal_mortality_ratio",
    26: "life_expectancy",
    27: "probability_of_death",
    28: "hale",
    29: "sev",
    44: "population",
}
SEX_IDS = {1: "male", 2: "female", 3: "both"}
METRIC_IDS = {1: "number", 2: "percent", 3: "rate", 5: "years", 8: "probability_of_death"}
PER = 100_000  # the people that a rate is of
