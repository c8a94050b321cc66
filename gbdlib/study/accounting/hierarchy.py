"""The tree of an account's causes."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from gbdlib.burden.frames import Draws, labels_of
from gbdlib.reference.causes import ALL_CAUSES, lineage, lineages

ALL_LISTED = "All listed causes"
_NO_CAUSES = pd.DataFrame({"cause": []})
_TOTAL = re.compile(
    r"(grand )?total[es]?( deaths| general)?|all([- ](causes?|deaths))?( combined| mortality)?"
    r"|todas( l?as causas)?|toutes( les)? causes( confondues)?|ensemble|insgesamt|总计|合计",
    re.IGNORECASE,
)


def cause_tree(
    listed: Sequence[pd.DataFrame],
    given: pd.DataFrame | None,
    built_in: Mapping[str, str],
    complete: bool,
    mapped: pd.DataFrame | None = None,
) -> tuple[dict[str, str], str]:
    """Each cause's parent, and the cause at the top. Only a complete list is called All causes.

    `mapped` has each `cause` that a cause map names, and its `parent`. These may have no deaths.
    """
    labels = pd.concat([labels_of(frame)[["cause"]] for frame in listed] or [_NO_CAUSES])
    rows = Draws.of_labels(labels)
    causes = [each for each in labels["cause"].unique() if each != ALL_CAUSES]
    parents = dict(built_in)
    totals = [each for each in causes if _TOTAL.fullmatch(each)]
    problem = f'a total would be counted twice. Call it "{ALL_CAUSES}", or remove it.'
    rows.refuse(labels["cause"].isin(totals).to_numpy(), problem)
    mapped = _NO_CAUSES.assign(parent=None) if mapped is None else mapped
    above = mapped.dropna(subset="parent").set_index("cause")["parent"].to_dict()
    if given is None:
        parents |= _leading_up(causes, above)
        groups = set(parents.values()) - set(built_in.values())
        for cause, line in lineages([*causes, *sorted(groups)], {}).items():
            for holder in set(line) & set(causes) - groups:
                problem = f'GBD puts this under "{holder}". Say so in a "hierarchy" file.'
                rows.refuse((labels["cause"] == cause).to_numpy(), problem)
            # A cause that kills nobody, such as low back pain, is part of its group all the same.
            if cause not in parents and (holders := [each for each in line if each in groups]):
                parents[cause] = holders[0]
    else:
        tree = Draws.of_labels(given)
        tree.once_each(["cause"])
        parents |= (
            given.dropna().set_index("cause")["parent"].to_dict() if "parent" in given else {}
        )
        parents |= above
        known = {*above, *given["cause"], *parents.values(), ALL_CAUSES}
        rows.refuse(~labels["cause"].isin(known).to_numpy(), "the cause is not in the hierarchy.")
        tree.refuse(
            given["cause"].isin({ALL_CAUSES} & set(parents)).to_numpy(), "it has no parent."
        )
        empty = ~given["cause"].isin([*causes, *parents.values(), *mapped["cause"]])
        tree.refuse(empty.to_numpy(), "this cause has no deaths, prevalence or sub-causes.")
        parents = _leading_up([*causes, *built_in], parents)
    parents = {cause: parent for cause, parent in parents.items() if parent != ALL_CAUSES}
    tops = list(dict.fromkeys(lineage(each, parents)[-1] for each in [*causes, *parents]))
    if len(tops) == 1 and not complete:
        return parents, tops[0]
    top = ALL_CAUSES if complete or not tops else ALL_LISTED
    return parents | dict.fromkeys(tops, top), top


def _leading_up(causes: Sequence[str], parents: Mapping[str, str]) -> dict[str, str]:
    return {x: parents[x] for cause in causes for x in lineage(cause, parents)[:-1]}


def in_order(top: str, parents: Mapping[str, str]) -> dict[str, int]:
    """Each cause's level, with every parent before its children."""
    found = {top: len(lineage(top, parents)) - 1}
    for cause in sorted(each for each in parents if parents[each] == top):
        found |= in_order(cause, parents)
    return found
