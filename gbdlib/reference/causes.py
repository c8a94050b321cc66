"""Causes: their hierarchy, GBD's or a team's own, and their names in a sentence."""

from collections.abc import Iterable, Mapping

from gbdlib.errors import InputError
from gbdlib.reference.facts import read_facts

ALL_CAUSES = "All causes"
_PROPER_NOUNS = (
    "African", "Alzheimer", "Asperger", "Burkitt", "Chagas", "Crohn", "Down", "Ebola", "Guinea",
    "Hodgkin", "Klinefelter", "Parkinson", "Turner", "Zika",
)  # fmt: skip
Lineages = dict[str, tuple[str, ...]]


def lineages(
    present: Iterable[str], ids: Mapping[int, str], own: Mapping[str, str] | None = None
) -> Lineages:
    """What lies above each cause, nearest first. A cause that the hierarchy lacks is left out.

    `ids` gives the download's own names, which differ between rounds. `own` maps causes to their
    parents, in place of GBD's hierarchy.

    >>> lineages(["Stroke", "Total cancers"], {})
    {'Stroke': ('Cardiovascular diseases', 'Non-communicable diseases', 'All causes')}
    """
    present = list(present)
    known = present if own is not None else []
    if own is None:
        facts = read_facts("causes").set_index("cause_id")
        by_name = {
            name.lower(): each for names in (facts["cause"], ids) for each, name in names.items()
        }
        names = {by_name[name.lower()]: name for name in present if name.lower() in by_name}
        known = [name for each, name in names.items() if each in facts.index]
        names = facts["cause"].to_dict() | names
        own = {names[each]: names[int(up)] for each, up in facts["parent_id"].dropna().items()}

    return {name: tuple(lineage(name, own)[1:]) for name in known}


def lineage(cause: str, parents: Mapping[str, str]) -> list[str]:
    """A cause, its parent, and so on to the top."""
    line = [cause]
    while line[-1] in parents:
        if parents[line[-1]] in line:
            raise InputError(f'the hierarchy puts "{line[-1]}" under itself.')
        line.append(parents[line[-1]])
    return line


def sub_causes(cause: str, lines: Lineages) -> list[str]:
    """The widest causes that lie under `cause`, so that none holds another.

    >>> sub_causes("All causes", lineages(["All causes", "Stroke", "Ischemic stroke"], {}))
    ['Stroke']
    """
    return [name for name in lines if _nearest(name, lines) == cause]


def comparable(lines: Lineages, level: int) -> tuple[list[str], str | None]:
    """The causes to rank together, and the one that holds them all, if there is one.

    They are the narrowest causes down to `level`, and any deeper one that no such cause holds.

    >>> causes = ["All causes", "Neoplasms", "Breast cancer", "Stroke", "Ischemic stroke"]
    >>> comparable(lineages(causes, {}), level=3)
    (['Breast cancer', 'Stroke'], 'All causes')
    """
    tops = [name for name in lines if _nearest(name, lines) is None]
    whole = tops[0] if len(tops) == 1 else None
    inside = {name: line for name, line in lines.items() if name != whole}
    wide = {
        name
        for name, line in inside.items()
        if len(line) <= level or _nearest(name, inside) is None
    }
    holders = {up for name in wide for up in lines[name]}
    return [name for name in inside if name in wide - holders], whole


def mid_sentence(name: str) -> str:
    """A cause or risk as it stands in a sentence.

    >>> mid_sentence("Stroke"), mid_sentence("HIV/AIDS"), mid_sentence("Chagas disease")
    ('stroke', 'HIV/AIDS', 'Chagas disease')
    """
    keeps_capital = not name[1:2].islower() or name.startswith(_PROPER_NOUNS)
    return name if keeps_capital else name[0].lower() + name[1:]


def _nearest(name: str, lines: Lineages) -> str | None:
    return next((up for up in lines[name] if up in lines), None)
