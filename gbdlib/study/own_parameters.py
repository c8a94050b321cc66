"""The keys for a team's own files: `accounting` and `estimation`."""

from typing import Annotated, Literal

from pydantic import (
    Field,
)

from gbdlib.study.keys import AnyCase, File, Grouped, OneOrMore, Paths, Section, Text, key


class Infertility(Section):
    survey: Paths = key("Women's answers", ...)
    studies: Paths = key("Infertile couples, by the sex of the cause", ...)
    causes: Paths | None = key("The prevalence of infertility from each known cause")
    among: Annotated[Literal["married", "exposed"], AnyCase] = key(
        "The women that impairment is a share of", "married"
    )


class Impairments(Section):
    totals: Paths = key("The prevalence of each impairment, from all its causes", ...)
    sequelae: Paths | None = key("Each impairment's sequelae. Default: Those that bear its name")


class Accounting(Section):
    deaths: Paths | None = key("Deaths by cause")
    prevalence: Paths | None = key("Cases by cause and sequela")
    severity: Paths | None = key("The health states of each sequela")
    weights: Paths | None = key("Disability weights")
    hierarchy: Paths | None = key("Each cause's parent. Default: A flat list")
    exposures: Paths | None = key("Exposure to risks")
    relative_risks: Paths | None = key("Relative risks")
    mediation: Paths | None = key("The share of a risk's effect that passes through another")
    impairments: Impairments | None = key("Totals to which sequelae are rescaled")
    infertility: Infertility | None = key("The inputs of the infertility model")
    life_table: File = key("The reference for YLLs: `gbd2021`, `gbd2019` or a file", "gbd2021")
    age_at_death: Annotated[Literal["middle", "start"], AnyCase] = key(
        "Where in its age group a death is taken to fall, for YLLs", "middle"
    )
    absent_rows: Annotated[Literal["error", "zero"], AnyCase] = key(
        "What a cell with no row of deaths or cases is taken for", "error"
    )
    poisson: bool = key("Whether counted deaths get Poisson intervals", False)
    complete: bool = key("Whether the causes are all that there are", False)
    comorbidity: bool = key("Whether YLDs are corrected for comorbidity", True)
    draws: Annotated[int, Field(ge=40, le=10_000), Grouped] | None = key(
        "The number of draws. Default: That of the files, else 1,000"
    )


class Disease(Section):
    cause: str = key("A cause in the surveys", ...)
    zero: Annotated[
        list[Annotated[Literal["remission", "excess_mortality"], AnyCase]], OneOrMore
    ] = key("Rates that are known to be zero", [])
    onset: float = key("The age before which there are no cases", 0, ge=0)
    covariates: Annotated[list[Text], OneOrMore] = key(
        "The columns of `estimation.covariates` that its model uses", []
    )
    crosswalk_by_age: bool = key("Whether the ratio between definitions varies with age", False)


class Estimation(Section):
    covariates: Paths | None = key("Covariates by location and year")
    mortality: Paths | None = key("Observed probabilities of dying under 5 and at 15–59")
    standard_rates: Paths | None = key("Death rates by age, whose shape the life tables follow")
    death_records: Paths | None = key("Deaths by ICD code")
    cause_map: Paths | None = key("The cause of each code")
    unmapped: Annotated[Literal["error", "redistribute"], AnyCase] = key(
        "What becomes of codes that the map lacks", "error"
    )
    redistribution: Paths | None = key("Where deaths with garbage codes go")
    completeness: Paths | None = key("The share of deaths that is registered")
    surveys: Paths | None = key("Prevalence, incidence, remission and mortality by cause")
    pairs: Paths | None = key("Populations measured by two case definitions")
    age_pattern: Paths | None = key("The pattern by which wide groups are split")
    diseases: Annotated[list[Disease], OneOrMore] = key("What is known of a cause beforehand", [])
    comparisons: Paths | None = key("Choices of the healthier of two states")
    anchors: Paths | None = key("States of known disability weight")


# What each key cannot do without: any one of these.
KEY_NEEDS = {
    "accounting": "population",
    "accounting.prevalence": "accounting.weights estimation.comparisons",
    "accounting.severity": "accounting.prevalence estimation.surveys",
    "accounting.impairments": "accounting.prevalence estimation.surveys",
    "accounting.exposures": "accounting.relative_risks",
    "accounting.relative_risks": "accounting.exposures",
    "accounting.mediation": "accounting.exposures",
    "estimation": "estimation.mortality estimation.death_records estimation.surveys "
    "estimation.comparisons",
    "estimation.covariates": "estimation.mortality estimation.death_records estimation.diseases",
    "estimation.mortality": "population",
    "estimation.standard_rates": "estimation.mortality",
    "estimation.death_records": "estimation.cause_map",
    "estimation.cause_map": "estimation.death_records",
    "estimation.redistribution": "estimation.death_records",
    "estimation.completeness": "estimation.death_records",
    "estimation.surveys": "population",
    "estimation.pairs": "estimation.surveys",
    "estimation.age_pattern": "estimation.surveys",
    "estimation.diseases": "estimation.surveys",
    "estimation.comparisons": "estimation.anchors",
    "estimation.anchors": "estimation.comparisons",
}
