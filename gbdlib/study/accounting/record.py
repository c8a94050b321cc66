"""What an accounting leaves behind, for its chapter and for the rest of the report."""

from dataclasses import dataclass, field

import pandas as pd

from gbdlib.readers.results import Download
from gbdlib.reference.ages import Ages
from gbdlib.study.own_parameters import Accounting


@dataclass
class Accounts:
    """What the accounting chapter reports. docs/accounting.md describes each frame.

    `draws` is 1 if no input is uncertain. `interval` is "uncertainty interval", "Poisson interval"
    or, if no result has one, empty. `modelled` is whether a model fitted here gave any input.
    """

    settings: Accounting
    draws: int
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    causes: pd.DataFrame = field(default_factory=pd.DataFrame)
    results: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    life_table: pd.DataFrame = field(default_factory=pd.DataFrame)
    infertility: dict[str, pd.DataFrame] = field(default_factory=dict)
    impairments: dict[str, pd.DataFrame] = field(default_factory=dict)
    interval: str = ""
    modelled: bool = False
    checked: pd.DataFrame = field(default_factory=pd.DataFrame)
    age_groups: list[str] = field(default_factory=list)
    reference_by: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Outcome:
    """`totals` are the draws of the chosen cause and of life expectancy, in the years compared;
    and its rates' in every year, if the inputs came as draws. `ages` are those of the totals, and
    `units` has the provinces that make up each country."""

    accounts: Accounts
    download: Download
    totals: pd.DataFrame
    indicators: pd.DataFrame
    ages: Ages
    units: dict[int, list[int]]
