"""What a chapter's metadata can ask of the data, and what to say if it is not there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from gbdlib.study.study import Study

_SERIES = ["measure", "location_id", "sex"]


@dataclass(frozen=True)
class Need:
    """`tick` is what to choose in the Results Tool, and `also` what to do in the parameter file."""

    what: str
    met: Callable[[Study], bool]
    tick: str = ""
    also: str = ""
    by_age: bool = False
    at_focus: bool = False

    def advice(self, study: Study | None) -> str:
        if study and self.at_focus and not study.focus:
            lack = "It needs one place to follow by age, and none in the data holds the others."
            return f'{lack} Choose one with "focus:".'
        places = " or ".join(study.focus.values()) if study else "the focus"
        sex = (study.sex if study else "both").title()
        from_tool = self.tick and (study is None or study.params.data)
        sentences = [
            f"It needs {self.what.format(focus=places)}.",
            *(study.provenance.obstacles[:1] if study and self.by_age else []),
            f"In the Results Tool, tick {self.tick.format(sex=sex)}." if from_tool else "",
            self.also,
        ]
        return " ".join(filter(None, sentences))


def _totals(study: Study) -> bool:
    return any(len(study.change(each, sex="all")) for each in ("count", "crude", "standardised"))


def _country_rates(study: Study) -> bool:
    rates = pd.concat([study.rates("country"), study.indicators("country")])
    return bool((rates[rates["year"] == study.years[1]].groupby("measure").size() >= 2).any())


def _years_of_rates(study: Study, least: int) -> bool:
    return bool((study.rates(sex="all").groupby(_SERIES).size() >= least).any())


def _years_by_age(
    study: Study, level: str | None, years: Sequence[int] | None = None
) -> pd.DataFrame:
    """The years in which a series has a count at every age, and the population behind each."""
    rows = study.with_population(study.by_age("number", level, "all", years))
    rows["known"] = rows["population"].notna() | (rows["val"] == 0)
    known = rows.groupby([*_SERIES, "year"], as_index=False)["known"].all()
    return known[known["known"]]


def _age_change(study: Study) -> bool:
    # The focus nearly always answers, and is quicker to ask.
    ends = (_years_by_age(study, level, study.years) for level in ("focus", None))
    return any((each.groupby(_SERIES).size() == 2).any() for each in ends)


def _focus_by_age(study: Study, least: int) -> bool:
    known = _years_by_age(study, "focus").sort_values([*_SERIES, "year"])
    run = known["year"] - known.groupby(_SERIES).cumcount()
    return bool((known.groupby([*_SERIES, run]).size() >= least).any())


def _countries_with_sdi(study: Study, rows: pd.DataFrame, least: int) -> bool:
    return bool((study.with_sdi(rows).groupby(["measure", "year"]).size() >= least).any())


def _country_populations(study: Study) -> bool:
    rows = study.with_population(study.crude_rates("country")).dropna(subset="population")
    return _countries_with_sdi(study, rows, 10)


def _several_causes(study: Study) -> bool:
    rows = study.causes(level=None)
    last = rows[(rows["year"] == study.years[1]) & ~rows["whole"]]
    return bool((last.groupby(["measure", "location_id"]).size() >= 2).any())


def _series(least: int, in_words: str) -> Need:
    tick = "every year, the metric Rate and the age Age-standardized"
    return Need(f"rates for {in_words} or more years", partial(_years_of_rates, least=least), tick)


def _age_series(least: int) -> Need:
    what = f"counts and populations by age for {{focus}}, in {least} or more consecutive years"
    met = partial(_focus_by_age, least=least)
    return Need(what, met, f"every year and {_AGES}", by_age=True, at_focus=True)


_AGES = "the ages <5, 5-9 and so on to 95+, with Number and Rate"
_COUNTRIES = "all countries, with Number, Rate, All ages and Age-standardized"
_SDI = 'Name an SDI file under "sdi:".'
NEEDS = {
    "estimates": Need(
        "estimates of burden", lambda study: bool(study.measures), "any cause and measure"
    ),
    "totals": Need("all-ages counts or rates", _totals, "the age All ages"),
    "country_rates": Need(
        "comparable rates for two or more countries",
        _country_rates,
        "the countries, the sex {sex}, the metric Rate and the age Age-standardized",
    ),
    "rate_series": _series(3, "three"),
    "long_series": _series(7, "seven"),
    "age_change": Need(
        "counts and populations by age in a first and a last year", _age_change, _AGES, by_age=True
    ),
    "age_series": _age_series(10),
    "age_periods": _age_series(15),
    "country_sdi": Need(
        "a rate and an SDI for 20 or more countries in the same year",
        lambda study: _countries_with_sdi(study, study.rates("country"), 20),
        _COUNTRIES,
        _SDI,
    ),
    "country_populations": Need(
        "a crude rate, a population and an SDI for 10 or more countries in the same year",
        _country_populations,
        _COUNTRIES,
        _SDI,
    ),
    "risks": Need(
        "burden attributable to a risk",
        lambda study: len(study.risks(level=None, sex="all")) > 0,
        "the estimate Risk factor, the risks, and the metrics Number, Percent and Rate",
    ),
    "causes": Need(
        "counts of deaths, YLLs, YLDs or DALYs for two or more causes",
        _several_causes,
        "All causes and the causes of level 3, with Number and All ages",
    ),
    "estimation": Need(
        "primary data, such as death records or surveys",
        lambda study: study.estimation is not None,
        also='Name them under "estimation:".',
    ),
    "accounts": Need(
        "your own deaths or prevalence",
        lambda study: study.accounts is not None,
        also='Name them under "accounting:", in place of "data:".',
    ),
}


def unmet(study: Study) -> dict[str, str]:
    """For every need, what to do about it; or "" if the study meets it."""
    return {name: "" if need.met(study) else need.advice(study) for name, need in NEEDS.items()}
