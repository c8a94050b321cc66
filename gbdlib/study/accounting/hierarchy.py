"""The tree of an account's causes."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from gbdlib.burden.frames import Draws, labels_of
from gbdlib.reference.causes import ALL_CAUSES, lineage, lineages

ALL_LISTED = "All listed causes"
_TOTAL = re.compile(
    r"(grand )?totals?( deaths)?|all([- ](causes?|deaths))?( combined)?", re.IGNORECASE
)


def cause_tree(
    listed: Sequence[pd.DataFrame],
    given: pd.DataFrame | None,
    built_in: Mapping[str, str],
    complete: bool,
) -> tuple[dict[str, str], str]:
    """Each cause's parent, and the cause at the top. Only a complete list is called All causes."""
    labels = pd.concat([labels_of(frame)[["cause"]] for frame in listed] or [_NO_CAUSES])
    rows = Draws.of_labels(labels)
    causes = [each for each in labels["cause"].unique() if each != ALL_CAUSES]
    parents = dict(built_in)
    totals = [each for each in causes if _TOTAL.fullmatch(each)]
    problem = f'a total would be counted twice. Call it "{ALL_CAUSES}", or remove it.'
    rows.refuse(labels["cause"].isin(totals).to_numpy(), problem)
    if given is None:
        for cause, line in lineages(causes, {}).items():
            for holder in set(line) & set(causes):
                problem = f'GBD puts this under "{holder}". Say so in a "hierarchy" file.'
                rows.refuse((labels["cause"] == cause).to_numpy(), problem)
    else:
        tree = Draws.of_labels(given)
        tree.once_each(["cause"])
        parents |= (
            given.dropna().set_index("cause")["parent"].to_dict() if "parent" in given else {}
        )
        known = {*given["cause"], *parents.values(), ALL_CAUSES}
        rows.refuse(~labels["cause"].isin(known).to_numpy(), "the cause is not in the hierarchy.")
        tree.refuse(
            given["cause"].isin({ALL_CAUSES} & set(parents)).to_numpy(), "it has no parent."
        )
        empty = ~given["cause"].isin([*causes, *parents.values()])
        tree.refuse(empty.to_numpy(), "this cause has no deaths, prevalence or sub-causes.")
    parents = {cause: parent for cause, parent in parents.items() if parent != ALL_CAUSES}
    tops = list(dict.fromkeys(lineage(each, parents)[-1] for each in [*causes, *parents]))
    if len(tops) == 1 and not complete:
        return parents, tops[0]
    top = ALL_CAUSES if complete or not tops else ALL_LISTED
    return parents | dict.fromkeys(tops, top), top


_NO_CAUSES = pd.DataFrame({"cause": []})


def in_order(top: str, parents: Mapping[str, str]) -> dict[str, int]:
    """Each cause's level, with every parent before its children."""
    found = {top: len(lineage(top, parents)) - 1}
    for cause in sorted(each for each in parents if parents[each] == top):
        found |= in_order(cause, parents)
    return found
