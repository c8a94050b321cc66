"""What a parameter file may say. The schema and the manual's table are made from this model."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from gbdlib.reference import ages as age_groups
from gbdlib.study.keys import (
    AnyCase,
    File,
    Grouped,
    Names,
    OneOrMore,
    Paths,
    Section,
    Several,
    Text,
    as_list,
    key,
    with_point,
)
from gbdlib.study.own_parameters import (
    KEY_NEEDS,
    Accounting,
    Estimation,
)

Measure = Annotated[
    Literal[
        "incidence", "prevalence", "deaths", "dalys", "ylls", "ylds", "maternal_mortality_ratio",
        "probability_of_death", "sev", "life_expectancy", "hale",
    ],
    AnyCase,
]  # fmt: skip


class Extra(dict[str, Any]):
    """The author's own settings, by key or by attribute."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f'the parameter file has no "{name}" under "extra"')
        return self[name]


class Author(Section):
    name: str = key("The author's name", ...)
    affiliations: Annotated[list[str], OneOrMore] = key("The author's institutions", [])
    orcid: str | None = key("The author's ORCID iD")
    email: str | None = key("The author's e-mail address")
    corresponding: bool = key("Whether correspondence goes to this author", False)


class Frontier(Section):
    bootstraps: Annotated[int, Field(ge=0, le=100_000), Grouped] = key("Resamples", 1000)
    span: Annotated[float, Field(gt=0, le=1), BeforeValidator(with_point)] = key("LOESS span", 0.2)
    hull: Annotated[Literal["fdh", "vrs", "crs", "drs", "irs", "frh"], AnyCase] = key(
        "The frontier's shape", "fdh"
    )
    resample: Annotated[Literal["locations", "rows"], AnyCase] = key("What is drawn", "locations")
    outliers: Annotated[Literal["points", "countries", "none"], AnyCase] = key(
        "What is dropped as super-efficient", "points"
    )


class Joinpoint(Section):
    max_joinpoints: int = key("The most joinpoints in a series", 5, ge=0, le=9)
    selection: Annotated[Literal["wbic", "bic", "bic3", "permutation"], AnyCase] = key(
        "How their number is chosen", "wbic"
    )


class Projection(Section):
    until: int = key("The last year projected", 2046, le=2150)


class Compare(Section):
    causes: Several | None = key("Causes or `cause_groups`. Default: The cause's sub-causes")
    risks: Several | None = key("Risks. Default: All that the data has for the cause")
    locations: Several | None = key("Places or `location_groups`. Default: The focus")


class Parameters(Section):
    data: Paths | None = key("The downloads from the Results Tool")
    sdi: Paths | None = key("A file of SDI or its inputs. Default: The built-in values for 2017")
    population: Paths | None = key("A population file. Default: Number / Rate")
    future_population: Paths | None = key(
        "IHME's forecast or the UN's file, for projected counts. Default: Rates only"
    )
    indicators: Paths | None = key("A table of summary indicators to rank")
    covariates: Paths | None = key("Numbers by location, and perhaps year, to set results against")
    against: Paths | None = key("Another GBD round's download, or a registry's rates in its form")
    download: str | None = key("Advice to print if an input is missing")
    cause: int | str | None = key("A name or id. Default: The only one in the data")
    risk: int | str | None = key(
        "The name or id of a risk, impairment, aetiology or nature of injury. "
        "Default: The total burden, or the only one if there is no total"
    )
    cause_groups: dict[Text, Names] = key("Sums of causes, each usable as a `cause`", {})
    round: int | None = key("The GBD round. Default: From the files", ge=2010, le=2100)
    measures: Annotated[list[Measure], Field(min_length=1), OneOrMore] | None = key(
        "The measures to report. Default: All in the data"
    )
    sex: Annotated[Literal["both", "male", "female"], AnyCase] | None = key(
        "The headline sex. Default: `both`, or the only one"
    )
    ages: str | None = key(
        "A range such as `15-49`, `25+` or `<5`. Rates are standardised again within it. "
        "Default: All that the data covers"
    )
    years: Annotated[list[int], Field(min_length=2, max_length=2)] | None = key(
        "First and last, as `[1990, 2021]`. Default: The longest span that a measure has"
    )
    periods: list[tuple[int, int]] = key("Further spans for trends, as `[[1990, 2019]]`", [])
    standard: File | None = key(
        "`gbd2021`, `gbd2019`, `who`, `segi`, or a CSV of `age` and `weight`. "
        "Default: `gbd2019` for that round, else `gbd2021`"
    )
    per: Annotated[int, Field(ge=1, le=1_000_000_000), Grouped] = key(
        "The people that every rate is of, in the report and its tables", 100_000
    )
    focus: Names | None = key(
        "The locations followed by year and age. Default: The widest, if there are at most three"
    )
    locations: Names | None = key(
        "Limits the places compared to a region, another group, or a list of countries or states. "
        "Aggregates still use every country. Default: All"
    )
    within: int | str | None = key(
        "The country whose states or provinces are compared. Default: Countries are compared"
    )
    outlines: Paths | None = key("A GeoJSON file of the places compared. Default: The world's")
    location_groups: dict[Text, Names] = key("Sums of places, each usable wherever a place is", {})
    compare: Compare = key("What is set side by side", Compare())
    cause_level: int = key("The level of the hierarchy down to which causes are ranked", 3, ge=1)
    chapters: Annotated[list[str], Field(min_length=1), OneOrMore] | None = key(
        "The chapters to run. It is an error if one cannot. Default: All that the data allows"
    )
    omit: Annotated[list[Text], OneOrMore] = key(
        "Each `chapter` or `chapter/Section` to leave out", []
    )
    extra: Annotated[dict[str, Any], AfterValidator(Extra)] = key(
        "Settings of your own, for `study.params.extra`", {}, validate_default=True
    )
    title: str | None = key("The report's title. Default: The cause and years")
    authors: Annotated[list[Author], OneOrMore] = key("Names, or entries with these keys", [])
    date: Annotated[str, BeforeValidator(str)] | None = key(
        "The report's date, or `today`. Default: That of `_quarto.yml`"
    )
    abstract: str | None = key("Plain text. Default: That of `_quarto.yml`")
    keywords: Annotated[list[Text], OneOrMore] = key(
        "Printed under the authors. Default: Those of `_quarto.yml`", []
    )
    prose: dict[str, Text] = key(
        "Markdown, or a `.md` file, to add to the end of each `chapter` or `chapter/Section`", {}
    )
    bibliography: Annotated[list[Text], Field(min_length=1), OneOrMore] | None = key(
        "References for that prose, in BibTeX, RIS or CSL JSON"
    )
    csl: Text | None = key("A citation style file. Default: That of `_quarto.yml`")
    show_code: bool = key("Whether the HTML has the code, folded", False)
    figure_formats: Annotated[
        list[Annotated[Literal["png", "pdf", "tiff"], AnyCase]], OneOrMore
    ] = key("Formats to save each figure in, beside its PNG", ["png"])
    seed: int = key("For draws, rank intervals, resamples and permutations", 1, ge=0)
    timeout: Annotated[int, Field(ge=1, le=86_400), Grouped] = key(
        "The seconds that one cell may take", 3600
    )
    frontier: Frontier = key("Settings of the frontier", Frontier())
    joinpoint: Joinpoint = key("Settings of joinpoint regression", Joinpoint())
    projection: Projection = key("Settings of the projections", Projection())
    accounting: Accounting | None = key("Your own files, in place of `data`")
    estimation: Estimation | None = key("Primary data, whose estimates feed the accounting")

    def value(self, dotted: str) -> Any:
        found: Any = self
        for part in dotted.split("."):
            found = found and getattr(found, part)
        return found

    @property
    def is_accounted(self) -> bool:
        """Whether the results are those of an accounting. Estimates alone will start one."""
        given = ("accounting.deaths", "accounting.prevalence", "accounting.infertility")
        fatal = ("estimation.mortality", "estimation.death_records")
        weights = self.value("accounting.weights") or self.value("estimation.comparisons")
        enough = any(map(self.value, given + fatal)) or (
            self.value("estimation.surveys") and weights
        )
        return bool(enough) and not (self.data or self.indicators)

    @model_validator(mode="after")
    def _has_its_inputs(self) -> Self:
        if not (self.data or self.accounting or self.indicators or self.estimation):
            raise ValueError('the key "data" is required, unless "accounting" takes its place.')
        if self.accounting and (self.data or self.indicators):
            other = "data" if self.data else "indicators"
            raise ValueError(f'"accounting" takes the place of "{other}". Remove one of them.')
        for name, others in [*KEY_NEEDS.items(), ("estimation.death_records", "population")]:
            if self.value(name) and not any(map(self.value, others.split())):
                raise ValueError(f'"{name}" needs "' + '" or "'.join(others.split()) + '".')
        if self.accounting and not self.is_accounted:
            raise ValueError(
                '"accounting" needs "deaths", "infertility", or prevalence and weights.'
            )
        return self

    @field_validator("authors", mode="before")
    @classmethod
    def _name_alone_will_do(cls, authors: Any) -> Any:
        return [
            {"affiliations" if name == "affiliation" else name: x for name, x in each.items()}
            if isinstance(each, dict)
            else {"name": each}
            for each in as_list(authors)
        ]

    @field_validator("omit")
    @classmethod
    def _without_stray_spaces(cls, names: list[str]) -> list[str]:
        return [
            "/".join(" ".join(x.split()) for x in name.strip("/").split("/", 1)) for name in names
        ]

    @field_validator("ages")
    @classmethod
    def _is_an_age_range(cls, text: str | None) -> str | None:
        return None if text is None else age_groups.parse(text).label

    @field_validator("periods", mode="before")
    @classmethod
    def _are_spans(cls, given: Any) -> Any:
        """One pair alone will do, and so will "1990-2019"."""
        spans = as_list(given)
        found = []
        for span in [spans] if spans and all(isinstance(x, int) for x in spans) else spans:
            years = re.fullmatch(r"\W*(\d{4})(?:\W+| to )(\d{4})\W*", str(span))
            if not years or years[1] >= years[2]:
                raise ValueError(f"{span!r} is not a first and a later year, such as [1990, 2019].")
            found.append((int(years[1]), int(years[2])))
        return list(dict.fromkeys(found))

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: list[int] | None) -> list[int] | None:
        if years and years[0] > years[1]:
            raise ValueError(f"{years} ends before it starts. Write [{years[1]}, {years[0]}].")
        return years
