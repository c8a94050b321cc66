"""Which of a map's causes an account lists, and under what names."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.estimation.records import AssignedDeaths
from gbdlib.reference.causes import ALL_CAUSES, lineage
from gbdlib.study.accounting.cells import KEYS
from gbdlib.study.accounting.hierarchy import in_order

_NO_CODES, _TOO_FINE = "no codes", "codes too fine"


@dataclass(frozen=True)
class CauseList:
    """`listing` has every `cause` of the map with its `parent` and `status`. `leaf` is the cause of
    the account that takes each one's own deaths."""

    listing: pd.DataFrame
    parents: dict[str, str]
    leaf: dict[str, str]

    @classmethod
    def of(cls, assigned: AssignedDeaths, named: list[str], whole: Collection[str]) -> "CauseList":
        """A parent's own deaths become its sub-cause "X (remainder)". The `whole` causes have a
        prevalence, and so cannot be divided. A cause whose deaths the records cannot show is left
        out, since a zero would be false."""
        account, parents = assigned.account, dict(assigned.parents)
        garbage = account.loc[account["garbage"], "cause"].unique()
        own = account[~account["garbage"]].groupby("cause", sort=False)["corrected"].sum()
        lines = {cause: lineage(cause, parents) for cause in own.index}
        died = {up for cause, line in lines.items() if own[cause] > 0 for up in line}
        short = assigned.codes.loc[assigned.codes["deaths"] > 0, "others"]
        hidden = {up for others in short for x in others for up in lines.get(x, [])} - died
        leaf = {
            cause: next((up for up in line[::-1] if up in whole), cause)
            for cause, line in lines.items()
            if hidden.isdisjoint(line)
        }
        divided = {up for cause in leaf.values() for up in lineage(cause, parents)[1:]}
        for cause in [each for each in leaf if leaf[each] in divided | {ALL_CAUSES}]:
            del leaf[cause]
            if own[cause] > 0:
                leaf[cause] = f"{cause} (remainder)"
                parents[leaf[cause]] = cause
        # IHME's map has a row for stillbirths, which is no part of its tree or of most registers.
        for cause in set(leaf) - died - set(parents) if assigned.parents else ():
            del leaf[cause]
        status = dict.fromkeys(named, _NO_CODES)
        for cause in dict.fromkeys(up for line in lines.values() for up in line):
            status[cause] = "no deaths" if hidden.isdisjoint(lineage(cause, parents)) else _TOO_FINE
        status |= dict.fromkeys(sorted(died), "deaths") | dict.fromkeys(garbage, "garbage")
        status |= {x: "remainder" for x in leaf.values() if x not in status}
        listing = pd.DataFrame(
            [(cause, parents.get(cause), each) for cause, each in status.items()],
            columns=["cause", "parent", "status"],
        )
        return cls(listing, parents, leaf)

    def check_subject(self, cause: object) -> None:
        problems = {
            _NO_CODES: "the cause map gives it no codes",
            _TOO_FINE: "the records' codes are too short to tell its deaths from others",
            "garbage": "it is garbage, whose deaths go to other causes",
        }
        for row in self.listing.itertuples():
            if row.cause.casefold() == str(cause).casefold() and row.status in problems:
                wider = f', such as "{row.parent}"' if pd.notna(row.parent) else ""
                raise InputError(
                    f'cause: "{row.cause}" cannot be reported: {problems[row.status]}. Choose '
                    f"another{wider}."
                )

    def leaves(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(cause=rows["cause"].map(self.leaf)).dropna(subset="cause")
        return rows.groupby([*KEYS, "cause"], sort=False, as_index=False).sum()

    def with_parents(self, account: pd.DataFrame) -> pd.DataFrame:
        """Deaths as `registered`, `redistributed` and in the end, where a parent holds its
        sub-causes'. The rows of `level` 1 add up to all deaths."""
        garbage = account.loc[account["garbage"], "cause"].unique()
        links = [
            (own, cause)
            for own in account["cause"].unique()
            for cause in dict.fromkeys([self.leaf.get(own, own), *lineage(own, self.parents)])
            if cause != ALL_CAUSES
        ]
        tree = {x: self.parents.get(x, ALL_CAUSES) for _, x in links if x not in garbage}
        levels = in_order(ALL_CAUSES, tree) | dict.fromkeys(sorted(garbage), 1)
        stages = {"recorded": "registered", "redistributed": "redistributed", "corrected": "val"}
        rows = (
            account.rename(columns={"cause": "own", **stages})
            .merge(pd.DataFrame(links, columns=["own", "cause"]), how="left")
            .groupby([*KEYS[:3], "cause", "garbage"], sort=False, as_index=False)[
                list(stages.values())
            ]
            .sum()
        )
        order = pd.DataFrame(levels.items(), columns=["cause", "level"])
        rows = rows[KEYS[:3]].drop_duplicates().merge(order, how="cross").merge(rows, how="left")
        return rows[[*KEYS[:3], "cause", "level", "garbage", *stages.values()]]
