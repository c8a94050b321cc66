"""What stands before the first chapter, and at the foot of every page."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from gbdlib.errors import InputError
from gbdlib.present.markup.markdown import literal

# Quarto's keys for these, which each renderer would print in its own way or not at all.
KEYS = ("author", "authors", "affiliations", "date", "date-format", "abstract", "keywords")
_NOT_PRINTED = ("copyright", "license", "funding", "citation", "doi", "date-modified")
_OF_AN_AUTHOR = {"name", "id", "affiliation", "affiliations", "orcid", "email", "corresponding"}


@dataclass(frozen=True)
class Person:
    name: str
    affiliations: list[str] = field(default_factory=list)
    orcid: str | None = None
    email: str | None = None
    corresponding: bool = False


@dataclass(frozen=True)
class Front:
    """All is plain text but the `abstract`. `credits` are printed under the authors."""

    title: str
    authors: list[Person]
    credits: list[str]
    footer: str
    simulated: bool
    date: str = ""
    abstract: str = ""
    keywords: list[str] = field(default_factory=list)

    def under(self, config: Mapping[str, Any], warnings: list[str]) -> "Front":
        """With what _quarto.yml gives, for all that the parameter file does not."""
        ignored = [key for key in _NOT_PRINTED if key in config]
        listed = _listed(config.get("author") or config.get("authors"))
        authors = self.authors or [_person(each, config, ignored) for each in listed]
        date = _date(self.date or config.get("date", ""), config.get("date-format", "iso"), ignored)
        warnings += [f'_quarto.yml: "{key}" is not printed.' for key in dict.fromkeys(ignored)]
        return replace(
            self,
            authors=authors,
            date=date,
            abstract=self.abstract or str(config.get("abstract") or ""),
            keywords=self.keywords or list(map(str, _listed(config.get("keywords")))),
        )

    @property
    def institutions(self) -> list[str]:
        return list(dict.fromkeys(place for each in self.authors for place in each.affiliations))

    @property
    def byline(self) -> list[tuple[str, str]]:
        """Each name, and its marks, as in "1,3,*"."""
        numbers = {place: str(number) for number, place in enumerate(self.institutions, 1)}
        return [
            (x.name, ",".join([*map(numbers.__getitem__, x.affiliations), *"*" * x.corresponding]))
            for x in self.authors
        ]

    @property
    def notes(self) -> list[str]:
        """The lines under the institutions."""

        def contact(person: Person) -> str:
            return person.name + f" ({person.email})" * bool(person.email)

        lists = {
            "* Correspondence to": [contact(x) for x in self.authors if x.corresponding],
            "E-mail:": [contact(x) for x in self.authors if x.email and not x.corresponding],
            "ORCID:": [f"{x.name}, {x.orcid}" for x in self.authors if x.orcid],
            "Date:": [self.date] * bool(self.date),
            "Keywords:": self.keywords,
        }
        return [f"{start} {'; '.join(x)}" for start, x in lists.items() if x] + self.credits

    def as_yaml(self, to: str, prints_abstract: bool) -> str:
        """Our own keys, as Quarto would rewrite `author` and Pandoc would not. The "source" has
        Quarto's too, for other templates."""
        names = (literal(name) + f"^{literal(marks)}^" * bool(marks) for name, marks in self.byline)
        # A theme from before there were abstracts prints it among the notes.
        stray = [f"**Abstract.** {self.abstract}"] * bool(self.abstract and not prints_abstract)
        values: dict[str, Any] = {
            "title": literal(self.title),
            "byline": ", ".join(names),
            "institutions": [f"^{n}^ {literal(x)}" for n, x in enumerate(self.institutions, 1)],
            "credits": [*map(literal, self.notes), *stray],
            "abstract": self.abstract * (not stray),
            "page-footer-text": literal(self.footer),
            "simulated": self.simulated,
        }
        if to == "source":
            values["author"] = [_literally(vars(each)) for each in self.authors]
            values |= {"keywords": _literally(self.keywords), "date": literal(self.date)}
        given = {key: value for key, value in values.items() if value}
        return f"---\n{yaml.safe_dump(given, allow_unicode=True, width=10_000)}---\n"


def _literally(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literally(each) for key, each in value.items() if each}
    if isinstance(value, list):
        return list(map(_literally, value))
    return literal(value) if isinstance(value, str) else value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] * bool(value)


def _person(given: Any, config: Mapping[str, Any], ignored: list[str]) -> Person:
    if not isinstance(given, dict):
        return Person(str(given))
    given = (
        given | given.get("attributes", {}) if isinstance(given.get("attributes"), dict) else given
    )
    ignored += [f"author.{key}" for key in given if key not in (*_OF_AN_AUTHOR, "attributes")]
    if isinstance(name := given.get("name"), dict):
        parts = ("literal", "given", "dropping-particle", "non-dropping-particle", "family")
        name = " ".join(str(name[part]) for part in parts if part in name)
    if not name:
        raise InputError('_quarto.yml: an author has no "name".')
    places = _listed(given.get("affiliations") or given.get("affiliation"))
    orcid, email = (given.get(key) and str(given[key]) for key in ("orcid", "email"))
    named = [_place(each, config) for each in places]
    return Person(str(name), named, orcid, email, bool(given.get("corresponding")))


def _place(given: Any, config: Mapping[str, Any]) -> str:
    if not isinstance(given, dict):
        return str(given)
    if "ref" in given:
        every = [*_listed(config.get("affiliations"))]
        for author in _listed(config.get("author") or config.get("authors")):
            every += _listed(isinstance(author, dict) and author.get("affiliations"))
        found = [x for x in every if isinstance(x, dict) and x.get("id") == given["ref"]]
        if not found:
            raise InputError(f'_quarto.yml: no affiliation has the id "{given["ref"]}".')
        given = found[0]
    parts = ("department", "name", "address", "city", "region", "state", "postal-code", "country")
    return ", ".join(str(given[part]) for part in parts if part in given)


def _date(given: Any, style: str, ignored: list[str]) -> str:
    text = str(datetime.date.today() if given in ("today", "now", "last-modified") else given)
    if style in ("long", "full") and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        day = datetime.date.fromisoformat(text)
        return f"{day.day} {day:%B %Y}"
    ignored += ["date-format"] * (style != "iso")
    return text
