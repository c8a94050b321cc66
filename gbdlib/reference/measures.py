"""GBD's measures, metrics and sexes: gbdlib's labels, IHME's ids, and what each measure is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """What the values of a measure are. Only measures on one scale can share a sentence.

    `metric` is the one that a download gives them in, and `factor` takes them to the `unit`. `best`
    is the end of a ranking that is rank 1. Only what `adds_up` has counts, and so can be summed
    over ages, sexes and places. What comes from a `life_table` owes nothing to a population's age
    structure.
    """

    noun: str
    nouns: str
    unit: str
    metric: str = "rate"
    factor: int = 1
    best: str = "lowest"
    adds_up: bool = False
    life_table: bool = False

    @property
    def worst(self) -> str:
        return "highest" if self.best == "lowest" else "lowest"


RATE = Scale("rate", "rates", "per 100,000", adds_up=True)
SHARE = Scale("share", "shares", "%", "percent", factor=100)
FRACTION = Scale("attributable fraction", "attributable fractions", "%", "percent", factor=100)
EXPOSURE = Scale("exposure value", "exposure values", "out of 100")
EXPECTANCY = Scale("expectancy", "expectancies", "years", "years", best="highest", life_table=True)
MATERNAL = Scale("mortality ratio", "mortality ratios", "per 100,000 live births")
PROBABILITY = Scale("probability", "probabilities", "", "probability_of_death", life_table=True)

BURDEN = ("incidence", "prevalence", "deaths", "dalys", "ylls", "ylds")
# A person can have several diseases, so cases of different causes are no parts of one whole.
RANKED = ("deaths", "ylls", "ylds", "dalys")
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
EXPECTANCIES = tuple(name for name, scale in SCALES.items() if scale == EXPECTANCY)
WITHOUT_CAUSE = ("sev", *EXPECTANCIES)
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
