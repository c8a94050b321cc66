"""The settings of the study last loaded in this kernel, which figures and sentences follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass
class Settings:
    simulated: bool = False
    # Asked for only by a figure, so that a chapter without one does not depend on them.
    figure_formats: Callable[[], Sequence[str]] = tuple
    measures: Callable[[], list[str]] = list


current = Settings()


def use(simulated: bool, figure_formats: Callable[[], Sequence[str]]) -> None:
    current.simulated, current.figure_formats = simulated, figure_formats
