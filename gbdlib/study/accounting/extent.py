"""The ages and sexes that an account's inputs cover, of those that its population has."""

from gbdlib.burden.frames import draw_columns
from gbdlib.errors import InputError, first_few
from gbdlib.reference import ages
from gbdlib.reference.ages import Ages
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.possible import fewest_deaths

_CERTAIN = 3  # of `fewest_deaths`: fifteen or more would be expected, so none is no accident


def settle_ages(ledger: Ledger, estimated: set[str]) -> Ages:
    """The ages of the totals. One cause may be absent at some, but all causes cannot."""
    cells, asked, notes = ledger.cells, ledger.files.file.values.ages, ledger.files.notes
    tables = {x: ledger.tables[x] for x in ("deaths", "prevalence") if x in ledger.tables}
    every = {group.label for group in cells.groups}
    have = {x: every if x in estimated else set(table["age"]) for x, table in tables.items()}
    empty = _without_deaths(ledger) if "deaths" in tables else []
    covered = set().union(*have.values(), every if ledger.settings.infertility else [])
    if ledger.settings.complete and "deaths" in tables:  # all causes kill at every age
        covered -= set(empty)
    groups = [group for group in cells.groups if group.label in covered] or cells.groups
    ledger.ages = Ages(groups[0].start, groups[-1].end)
    span = Ages(cells.groups[0].start, cells.groups[-1].end)
    whole = ages.parse(asked) if asked else ledger.ages if ledger.settings.complete else span
    if not asked and whole != span:
        notes.append(
            f"The population has more ages than the {' and '.join(tables)}, so every total and "
            f"rate is for ages {whole.label} alone."
        )
    inside = [group.label for group in cells.groups if whole.holds(group)]
    _note_zeros(ledger, "age", [each for each in inside if each not in covered])
    sexes = {each for table in tables.values() for each in table["sex"].unique()}
    _note_zeros(ledger, "sex", [each for each in cells.sexes if tables and each not in sexes])
    young = inside[: next((i for i, x in enumerate(inside) if x not in empty), 0)]
    if young and set(young) <= covered and ages.parse(young[-1]).end >= 15:
        notes.append(
            f"There are no deaths under age {ages.parse(young[-1]).end:g}, and those people are in "
            'the rates. If such deaths were not collected, set "ages:".'
        )
    return whole


def _without_deaths(ledger: Ledger) -> list[str]:
    """The first and last groups that have none anywhere, though all causes must have had some."""
    cells, table = ledger.cells, ledger.tables["deaths"]
    with_deaths = set(table["age"][table[draw_columns(table) or ["val"]].to_numpy().any(axis=1)])
    people = cells.people["val"].to_numpy().reshape(cells.shape).sum(axis=(0, 1, 2))
    labels, fewest = [group.label for group in cells.groups], fewest_deaths(cells.groups, people)
    some = [index for index, label in enumerate(labels) if label in with_deaths]
    ends = (slice(some[0]), slice(some[-1] + 1, None)) if some else ()
    return [label for end in ends if fewest[end].sum() >= _CERTAIN for label in labels[end]]


def _note_zeros(ledger: Ledger, label: str, absent: list[str]) -> None:
    if absent:
        problem = f"No deaths or prevalence were given for the {label} {first_few(absent, 20)}"
        if ledger.settings.complete:
            zero = ' If nobody died, set "accounting.absent_rows: zero".' * (label == "age")
            raise InputError(
                f'{problem}, but "complete" is true. Cut the population to match.{zero}'
            )
        remedy = ' If they were not collected, set "ages:".' * (label == "age")
        ledger.files.notes.append(
            f"{problem}. They count as zero, and those people are in the rates.{remedy}"
        )
