"""What stands before the first chapter, and at the foot of every page."""

import re
from dataclasses import dataclass

import yaml

from gbdlib.present.markup.markdown import literal


@dataclass(frozen=True)
class Front:
    """Each author is a name and its affiliations. `credits` are printed under them."""

    title: str
    authors: list[tuple[str, list[str]]]
    credits: list[str]
    footer: str
    simulated: bool

    @property
    def institutions(self) -> list[str]:
        return list(dict.fromkeys(place for _, places in self.authors for place in places))

    @property
    def byline(self) -> list[tuple[str, str]]:
        """Each name, and its numbers among the institutions, as in "1,3"."""
        numbers = {place: str(number) for number, place in enumerate(self.institutions, 1)}
        return [(name, ",".join(numbers[x] for x in places)) for name, places in self.authors]

    def as_yaml(self) -> str:
        """Authors go under keys of our own: Quarto would rewrite `author`, and Pandoc would not."""
        values = {
            "title": literal(self.title),
            "byline": ", ".join(literal(x) + f"^{mark}^" * bool(mark) for x, mark in self.byline),
            "institutions": [f"^{n}^ {literal(x)}" for n, x in enumerate(self.institutions, 1)],
            "credits": [literal(text) for text in self.credits],
            "page-footer-text": literal(self.footer),
            "simulated": self.simulated,
        }
        given = {key: value for key, value in values.items() if value}
        text = yaml.safe_dump(given, allow_unicode=True, width=10_000)
        # Quarto runs a shortcode in metadata even when it is escaped. An invisible joiner stops it.
        text = re.sub(r"(\\[{}])(?=\1)", "\\1\u2060", text)
        return f"---\n{text}---"
