"""Causes: their hierarchy, GBD's or a team's own, and their names in a sentence."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from gbdlib.errors import InputError
from gbdlib.reference.facts import read_facts

ALL_CAUSES = "All causes"
# Its id now stands for one of its two parts.
_DIVIDED = "Mental and substance use disorders"
_PROPER_NOUNS = (
    "African", "Alzheimer", "Asperger", "Burkitt", "Chagas", "Crohn", "Down", "Ebola", "Guinea",
    "Hodgkin", "Klinefelter", "Parkinson", "Turner", "Zika", "Guillain",
    # Genera
    "Acinetobacter", "Aeromonas", "Aspergillus", "Campylobacter", "Candida", "Chlamydia ",
    "Citrobacter", "Clostridium", "Cryptosporidium", "Entamoeba", "Enterobacter", "Escherichia",
    "Haemophilus", "Klebsiella", "Legionella", "Listeria", "Morganella", "Mycoplasma", "Neisseria",
    "Proteus", "Pseudomonas", "Serratia", "Shigella", "Staphylococcus", "Streptococcus",
)  # fmt: skip
C = TypeVar("C", str, int)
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
    if own is not None:
        return {name: tuple(lineage(name, own)[1:]) for name in present}
    facts = read_facts("causes").set_index("cause_id")
    former = read_facts("former_causes").set_index("cause_id")["cause"]
    every = (former, facts["cause"], ids)
    by_name = {x.lower(): each for names in every for each, x in names.items() if x != _DIVIDED}
    mine = {by_name[name.lower()]: name for name in present if name.lower() in by_name}
    # By ids, as one round may give a cause the name that another gives its parent.
    parents = facts["parent_id"].dropna().astype(int).to_dict()
    names = {
        each: f"{x} (group)" if x in mine.values() else x for each, x in facts["cause"].items()
    }
    names |= mine
    return {
        name: tuple(names[up] for up in lineage(each, parents)[1:])
        for each, name in mine.items()
        if each in facts.index
    }


def lineage(cause: C, parents: Mapping[C, C]) -> list[C]:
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


def holder_of_all(lines: Lineages) -> str | None:
    """The cause that holds every other, if there is one."""
    tops = [name for name in lines if _nearest(name, lines) is None]
    return tops[0] if len(tops) == 1 else None


def comparable(lines: Lineages, level: int) -> list[str]:
    """The causes to rank together: the narrowest down to `level`, and any deeper one that no such
    cause holds.

    >>> causes = ["Neoplasms", "Breast cancer", "Stroke", "Ischemic stroke"]
    >>> comparable(lineages(causes, {}), level=3)
    ['Breast cancer', 'Stroke']
    """
    wide = {x for x, line in lines.items() if len(line) <= level or _nearest(x, lines) is None}
    holders = {up for name in wide for up in lines[name]}
    return [name for name in lines if name in wide - holders]


def mid_sentence(name: str) -> str:
    """A cause or risk as it stands in a sentence.

    >>> mid_sentence("Stroke"), mid_sentence("HIV/AIDS"), mid_sentence("Chagas disease")
    ('stroke', 'HIV/AIDS', 'Chagas disease')
    """
    keeps_capital = not name[1:2].islower() or name.startswith(_PROPER_NOUNS)
    return name if keeps_capital else name[0].lower() + name[1:]


def _nearest(name: str, lines: Lineages) -> str | None:
    return next((up for up in lines[name] if up in lines), None)
