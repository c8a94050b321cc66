"""An account in the making: its inputs, its tree of causes, and the draws found so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from gbdlib.burden.envelopes import with_parents
from gbdlib.burden.frames import Draws
from gbdlib.reference.ages import LIFETIME, Ages
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import Files
from gbdlib.study.accounting.record import Accounts
from gbdlib.study.own_parameters import Accounting

BY_CAUSE = [*KEYS, "cause"]


@dataclass
class Ledger:
    """`tables` are keyed as in the parameter file, and `found` by measure. `ages` are those that
    the inputs cover. `chance` has the step and variance of the measures that are Poisson counts."""

    files: Files
    settings: Accounting
    tables: dict[str, pd.DataFrame]
    cells: Cells
    parents: dict[str, str]
    top: str
    accounts: Accounts
    ages: Ages = LIFETIME
    found: dict[str, Draws] = field(default_factory=dict)
    chance: dict[str, Draws] = field(default_factory=dict)

    def drawn(self, name: str, family: str, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        rows = self.tables[name] if rows is None else rows
        return self.files.drawn(f"accounting.{name}", rows, family)

    def record_ratio(self, column: str, after: Draws, before: Draws) -> None:
        """What a step did to each cause's total."""
        new, old = (
            pd.Series(rows.values.mean(axis=1)).groupby(rows.labels["cause"].to_numpy()).sum()
            for rows in (after, before)
        )
        self.accounts.causes[column] = self.accounts.causes["cause"].map(new / old)


def rolled_up(rows: Draws, parents: Mapping[str, str]) -> Draws:
    """With every cause above these."""
    return with_parents(rows, leading_up(set(rows.labels["cause"]), parents))


def leading_up(causes: set[str], parents: Mapping[str, str]) -> dict[str, str]:
    """The part of the tree that leads up from these causes."""
    found = {cause: parents[cause] for cause in sorted(causes) if cause in parents}
    return found | (leading_up(set(found.values()), parents) if found else {})
