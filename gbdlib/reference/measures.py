"""GBD's measures, metrics and sexes: gbdlib's labels, and IHME's ids for them."""

MEASURE_NAMES = {
    "incidence": "Incidence",
    "prevalence": "Prevalence",
    "deaths": "Deaths",
    "dalys": "DALYs",
    "ylls": "YLLs",
    "ylds": "YLDs",
}
SEXES = ("both", "male", "female")
MEASURE_IDS = {
    1: "deaths",
    2: "dalys",
    3: "ylds",
    4: "ylls",
    5: "prevalence",
    6: "incidence",
    44: "population",
}
SEX_IDS = {1: "male", 2: "female", 3: "both"}
METRIC_IDS = {1: "number", 2: "percent", 3: "rate"}
PER = 100_000  # the people that a rate is of
