"""Standard populations for age standardisation."""

from dataclasses import dataclass

from gbdlib.reference import ages
from gbdlib.reference.ages import Ages
from gbdlib.reference.facts import read_facts

TITLES = {
    "gbd2021": "the GBD 2021 world standard population",
    "gbd2019": "the GBD 2019 world standard population",
    "who": "the WHO world standard population for 2000–2025",
    "segi": "Segi's world standard population",
}


@dataclass(frozen=True)
class Standard:
    name: str
    title: str
    weights: dict[Ages, float]

    @property
    def is_gbd(self) -> bool:
        """Only then can IHME's standardised rates stand beside derived ones."""
        return self.name in ("gbd2019", "gbd2021")

    def weight(self, group: Ages) -> float | None:
        """None for a group whose edges fall inside the standard's own groups."""
        parts, holes = ages.cover(self.weights, group)
        return None if holes else sum(self.weights[part] for part in parts)


def built_in(name: str) -> Standard:
    rows = read_facts("standard_populations").query("standard == @name")
    weights = {ages.parse(row.age): row.weight for row in rows.itertuples()}
    return Standard(name, TITLES[name], weights)
