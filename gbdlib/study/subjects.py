"""What a report is about, and its name in a title."""

from dataclasses import dataclass

from gbdlib.reference.causes import ALL_CAUSES, mid_sentence
from gbdlib.reference.measures import MEASURE_NAMES

_PART = {"risk": "attributable to", "aetiology": "due to", "impairment": "in", "injury": "in"}


@dataclass(frozen=True)
class Subject:
    """A `cause`, the part of it that goes with a `rei`, or exposure to a `rei`. A summary measure
    such as life expectancy has neither.

    `kind` is the rei's: "risk", "aetiology", "impairment" or "injury". `members` are the causes
    that a group is the sum of.
    """

    cause: str | None = None
    rei: str | None = None
    kind: str = "risk"
    members: tuple[str, ...] = ()

    @property
    def risk(self) -> str | None:
        return self.rei if self.kind == "risk" else None

    @property
    def part(self) -> str:
        """To follow a burden, such as ", attributable to smoking". Empty for the whole."""
        return f", {_PART[self.kind]} {mid_sentence(self.rei)}" if self.rei else ""

    def title(self, measures: list[str]) -> str:
        """
        >>> Subject("Cataract", "Blindness", "impairment").title(["ylds"])
        'Blindness due to cataract'
        >>> Subject(rei="Smoking").title(["sev"]), Subject().title(["life_expectancy", "hale"])
        ('Exposure to smoking', 'Life expectancy and HALE')
        """
        if not self.rei:
            return self.cause or " and ".join(MEASURE_NAMES[each] for each in measures)
        if not self.cause:
            return f"Exposure to {mid_sentence(self.rei)}"
        if self.kind in ("risk", "aetiology"):
            return f"{self.cause} {_PART[self.kind]} {mid_sentence(self.rei)}"
        return self.rei + f" due to {mid_sentence(self.cause)}" * (self.cause != ALL_CAUSES)
