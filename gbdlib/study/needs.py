"""What a chapter's metadata can ask of the data, and what to say if it is not there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from gbdlib.errors import NOT_APPLICABLE
from gbdlib.methods.decomposition import decompose
from gbdlib.methods.ratios import ratios
from gbdlib.reference.measures import FRACTION, MATERNAL
from gbdlib.reference.reis import PLURALS
from gbdlib.study.study import Study

_SERIES = ["measure", "location_id", "sex"]


@dataclass(frozen=True)
class Need:
    """`tick` is what to choose in the Results Tool, and `also` what to do in the parameter file.
    `own` is what to add to a team's own files.
    `barred` says why no download of this subject could meet the need."""

    what: str
    met: Callable[[Study], bool]
    tick: str = ""
    also: str = ""
    own: str = ""
    by_age: bool = False
    at_focus: bool = False
    barred: Callable[[Study], str] = lambda _: ""

    def unmet(self, study: Study) -> str:
        return self.barred(study) or ("" if self.met(study) else self.advice(study))

    def advice(self, study: Study | None) -> str:
        if study and self.at_focus and not study.focus:
            lack = f"It needs one place to follow{' by age' * self.by_age}"
            lack += ", and none in the data holds the others."
            return f'{lack} Choose one with "focus:".'
        places = " or ".join(study.focus.values()) if study else "the focus"
        sex = (study.sex if study else "both").title()
        from_tool = self.tick and (study is None or study.params.data)
        words = {"focus": places, "sex": sex}
        words["countries"] = study.places if study and study.within else "countries"
        words["rates"] = study.scale.nouns if study else "rates"
        # An expectancy or a share has one metric, and may have no standardised form.
        tick = self.tick if not study or study.scale.adds_up else self.tick.partition(", ")[0]
        sentences = [
            f"It needs {self.what.format(**words)}.",
            *(study.provenance.obstacles[:1] if study and self.by_age else []),
            f"In the Results Tool, tick {tick.format(**words)}." if from_tool else "",
            self.also,
            self.own if study and study.accounts else "",
        ]
        return " ".join(filter(None, sentences))


def _totals(study: Study) -> bool:
    return any(len(study.change(each, sex="all")) for each in ("count", "crude", "standardised"))


def _ranked(study: Study, level: str) -> bool:
    rates = pd.concat([study.rates(level), study.indicators(level)])
    return bool((rates[rates["year"] == study.years[1]].groupby("measure").size() >= 2).any())


def _years_of_rates(study: Study, least: int, level: str | None = None) -> bool:
    return bool((study.rates(level, "all").groupby(_SERIES).size() >= least).any())


def _age_change(study: Study) -> bool:
    def decomposed(level: str | None) -> bool:
        counts = study.with_population(study.by_age("number", level, "all", study.years))
        return bool(decompose(counts, _SERIES, years=study.years)["total"].notna().any())

    # The focus nearly always answers, and is quicker to ask.
    return study.years[0] < study.years[1] and (decomposed("focus") or decomposed(None))


def _focus_by_age(study: Study, least: int) -> bool:
    rows = study.with_population(study.by_age("number", "focus", "all"))
    rows["known"] = rows["population"].notna() | (rows["val"] == 0)
    known = rows.groupby([*_SERIES, "year"], as_index=False)["known"].all().query("known")
    run = known["year"] - known.groupby(_SERIES).cumcount()
    return bool((known.groupby([*_SERIES, run]).size() >= least).any())


def _with_sdi(study: Study, rows: pd.DataFrame, least: int) -> bool:
    return bool((study.with_sdi(rows).groupby(["measure", "year"]).size() >= least).any())


def _correlated(study: Study) -> bool:
    """Two years give no trend, so they need something else to be set against."""
    rates = study.rates("places")
    last = rates[rates["year"] == study.years[1]]
    if not (last.groupby("measure").size() >= 10).any():
        return False
    years = rates["year"].nunique()
    return years > 2 or len(study.with_covariates(last)) > 0 or _with_sdi(study, rates, 10)


def _with_populations(study: Study, level: str) -> bool:
    rows = study.with_population(study.crude_rates(level)).dropna(subset="population")
    return _with_sdi(study, rows, 10)


def _has_no_counts(study: Study) -> str:
    if study.scale.adds_up:
        return ""
    if study.scale.metric == "percent":
        return "It needs counts, and the data have only Percent. In the Results Tool, tick Number."
    return f"It needs counts, and {study.scale.nouns} have none."


def _cannot_be_projected(study: Study) -> str:
    """Registers often group children's ages otherwise. Only Nordpred copes, with 15 years."""
    if not study.accounts or not _focus_by_age(study, 10) or _focus_by_age(study, 15):
        return _has_no_counts(study)
    rows = study.by_age("number", "focus", "all").query("val > 0")
    rows = rows[rows["age_start"] < rows["age_start"].max()]
    if (rows["age_end"] - rows["age_start"]).nunique() <= 1:
        return ""
    lack = "It needs age groups of one width, or else 15 consecutive years."
    return f'{lack} Regroup the ages, or leave out the youngest with "ages:".'


def _has_no_cause(study: Study) -> str:
    return "" if study.subject.cause else f"It needs causes, and {study.scale.nouns} have none."


def _is_better_higher(study: Study) -> str:
    lowest = f"It finds the lowest values, and higher {study.scale.nouns} are better."
    return "" if study.scale.best == "lowest" else lowest


def _is_no_risk(study: Study) -> str:
    subject = study.subject
    if subject.rei and not subject.risk:
        return f'{NOT_APPLICABLE}, as GBD lists "{subject.rei}" among {PLURALS[subject.kind]}.'
    if study.scale.adds_up or study.scale == FRACTION:
        return ""
    return f"It needs attributable burden, and this report is of {study.scale.nouns}."


def _several_causes(study: Study) -> bool:
    rows = study.causes(level=None)
    last = rows[(rows["year"] == study.years[1]) & ~rows["whole"]]
    return bool((last.groupby(["measure", "location_id"]).size() >= 2).any())


def _last_ratios(study: Study) -> pd.DataFrame:
    """The focus nearly always has some for the headline sex, and is quicker to ask."""
    for level in ("focus", None):
        rates = study.rates(level, sex="all")
        found = ratios(rates[rates["year"] == study.years[1]]).dropna(subset="val")
        if len(study.headline(found)):
            break
    return found


def _has_no_ratios(study: Study) -> str:
    if study.scale.metric == "percent":
        lack = "It needs rates, as the data's percentages are of different totals."
        return f"{lack} In the Results Tool, tick Rate."
    if study.scale == MATERNAL:
        return f"{NOT_APPLICABLE}, as the measure is of females alone."
    found = _last_ratios(study)
    if len(found) and study.headline(found).empty:
        return f'It needs ratios for the headline sex. Set "sex: {found["sex"].iloc[0]}".'
    return ""


def _series(least: int, in_words: str) -> Need:
    tick = "every year, the metric Rate and the age Age-standardized"
    met = partial(_years_of_rates, least=least)
    return Need(f"{{rates}} for {in_words} or more years", met, tick, own=_EACH_YEAR)


def _age_series(least: int) -> Need:
    what = f"counts and populations by age for {{focus}}, in {least} or more consecutive years"
    met = partial(_focus_by_age, least=least)
    tick = f"every year and {_AGES}"
    return Need(what, met, tick, own=_EACH_YEAR, by_age=True, at_focus=True, barred=_has_no_counts)


def _among(name: str, level: str) -> dict[str, Need]:
    """Released chapters compare countries, whatever places the study compares."""
    which = "{countries}" if level == "places" else "countries"
    every = f"all {which}, with Number, Rate, All ages and Age-standardized"
    sdi = 'Name an SDI file under "sdi:".'
    return {
        f"{name}_rates": Need(
            f"comparable {{rates}} for two or more {which}",
            partial(_ranked, level=level),
            f"the {which}, the sex {{sex}}, the metric Rate and the age Age-standardized",
            own=_EACH_PLACE,
        ),
        f"{name}_sdi": Need(
            f"a rate and an SDI for 20 or more {which} in the same year",
            lambda study: _with_sdi(study, study.rates(level), 20),
            every,
            sdi,
            _EACH_PLACE,
            barred=_is_better_higher,
        ),
        f"{name}_populations": Need(
            f"a crude rate, a population and an SDI for 10 or more {which} in the same year",
            partial(_with_populations, level=level),
            every,
            sdi,
            _EACH_PLACE,
            barred=_has_no_counts,
        ),
    }


_EACH_YEAR = "Your files, and the population, must have each of those years."
_EACH_PLACE = "Your files, and the population, must have each of those places."
_AGES = "the ages <5, 5-9 and so on to 95+, with Number and Rate"
NEEDS = {
    "estimates": Need(
        "estimates of burden", lambda study: bool(study.measures), "any cause and measure"
    ),
    "totals": Need("all-ages counts or rates", _totals, "the age All ages"),
    "rate_series": _series(3, "three"),
    "long_series": _series(7, "seven"),
    "focus_series": replace(
        _series(3, "three"),
        what="{rates} for {focus} in three or more years",
        met=partial(_years_of_rates, least=3, level="focus"),
        at_focus=True,
    ),
    "age_change": Need(
        "counts and populations by age in a first and a last year",
        _age_change,
        _AGES,
        own=_EACH_YEAR,
        by_age=True,
        barred=_has_no_counts,
    ),
    "age_series": replace(_age_series(10), barred=_cannot_be_projected),
    "age_periods": _age_series(15),
    **_among("country", "country"),
    **_among("place", "places"),
    "place_correlates": Need(
        "{rates} for 10 or more {countries}, in three or more years or with an SDI or a covariate",
        _correlated,
        "all {countries} and every year, with the metric Rate and the age Age-standardized",
        own=_EACH_PLACE,
    ),
    "risks": Need(
        "burden attributable to a risk",
        lambda study: len(study.risks(level=None, sex="all")) > 0,
        "the estimate Risk factor, the risks, and the metrics Number, Percent and Rate",
        own='Name "exposures" and "relative_risks" under "accounting:".',
        barred=_is_no_risk,
    ),
    "causes": Need(
        "counts of deaths, YLLs, YLDs or DALYs for two or more causes",
        _several_causes,
        "All causes and the causes of level 3, with Number and All ages",
        barred=_has_no_cause,
    ),
    "comparison": Need(
        "two or more causes, risks, age groups or places to compare",
        lambda study: bool(study.compared),
        "the cause's sub-causes, its risks or the five-year ages, with Number and Rate",
        'Name any other causes or places under "compare:".',
    ),
    "ratios": Need(
        "a pair of {rates} above zero to compare in the last year",
        lambda study: len(_last_ratios(study)) > 0,
        "the sexes Male and Female, or the measures Deaths and Incidence, or YLDs and DALYs, with "
        "the metric Rate",
        own="Your files must have both sexes, or both deaths and prevalence.",
        barred=_has_no_ratios,
    ),
    "further": Need("measures with different units or years", lambda study: bool(study.further)),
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
    return {name: need.unmet(study) for name, need in NEEDS.items()}
