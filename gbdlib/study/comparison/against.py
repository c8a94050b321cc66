"""Another round, or a registry: derived from its own files alone, and paired with the study."""

from dataclasses import replace

import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.readers.results import Download
from gbdlib.reference.ages import BIRTH
from gbdlib.reference.causes import lineages
from gbdlib.reference.measures import EXPECTANCY, SEXES
from gbdlib.study import places, spans
from gbdlib.study.comparison import others
from gbdlib.study.comparison.items import CELL, quantities
from gbdlib.study.derivation.companions import witness
from gbdlib.study.derivation.people import People
from gbdlib.study.inputs import Inputs, people_in
from gbdlib.study.measure_sets import MeasureSet
from gbdlib.study.selection import risk_of


def paired(own: MeasureSet, inputs: Inputs, standardised: bool, notes: list[str]) -> pd.DataFrame:
    """The rows of `Study.against`."""
    other, subject, rules = inputs.against or Download(), own.chosen.subject, own.rules
    if twice := {x.sha256 for x in other.sources} & {x.sha256 for x in inputs.download.sources}:
        names = first_few(x.path.name for x in other.sources if x.sha256 in twice)
        raise InputError(f'against: {names} is also under "data". Keep the two sources apart.')
    rows, asked = other.frame, list(subject.members or filter(None, [subject.cause]))
    causes = [_same("cause", each, inputs.download, other, len(asked) == 1) for each in asked]
    notes += [
        f'The other source\'s "{theirs}" is taken to be {mine}.'
        for mine, theirs in zip(asked, causes, strict=True)
        if theirs and theirs.lower() != mine.lower()
    ]
    rows = rows[rows["cause"].isin(causes)] if any(causes) else rows
    rei = subject.rei and _same("risk", subject.rei, inputs.download, other, False)
    rows = rows[risk_of(rows) == rei] if rei else rows[risk_of(rows).isna()]
    if rules.scale == EXPECTANCY and len(rows := rows[rows["measure"].isin(rules.measures)]):
        start = "0" if rules.total == BIRTH else rules.total
        rows = rows[spans.starting_at(rows, f"{start}+")[0]].assign(age=rules.total)
    people = People(places.as_either(people_in(other)), places.as_either(witness(other.frame)))
    apart = replace(rules, people=people, exact=False)
    rows = others.usable(rows, other, rules)
    (theirs,) = others.estimated(rows, causes, other, apart)
    mine = quantities(own.estimates, rules.measures, own.present, list(SEXES))
    for quantity in ["standardised"] * standardised + ["crude"]:
        pair = [each[each["quantity"] == quantity] for each in (mine, theirs)]
        if len(shared := pair[0][CELL].merge(pair[1][CELL])):
            break
    else:
        raise InputError(
            f"against: it has no {rules.scale.noun} for a measure, place, sex and year of this "
            f"report, at its ages ({rules.total}). It needs its own {rules.scale.nouns} or "
            "populations: the report's are never lent to it."
        )
    title = f"GBD {inputs.round}" if inputs.round_of_data else "This study"
    labelled = [
        pair[0].merge(shared).assign(source=title, own=True),
        pair[1].merge(shared).assign(source=_title(other, inputs.round_of_data), own=False),
    ]
    found = pd.concat(labelled, ignore_index=True).drop(columns=["quantity", "summed"])
    return found.assign(location=found["location_id"].map(own.estimates.names))


def _same(key: str, name: str, mine: Download, other: Download, any_will_do: bool) -> str:
    """Its name there: by name or id, or else the only one, unless GBD knows that for another."""
    names = list(other.frame[key].dropna().unique()) if key in other.frame else []
    ids = [each for each, known in mine.ids[key].items() if known == name]
    for wanted in (name, *(other.ids[key].get(each, "") for each in ids)):
        if found := [each for each in names if each.lower() == wanted.lower()]:
            return found[0]
    if any_will_do and len(names) < 2 and not lineages(names, other.ids[key]):
        return next(iter(names), "")
    raise InputError(
        f'against: it has no {key} "{name}"' + f", only {first_few(names)}" * bool(names) + ". If "
        'that has another name there, give the file an entry with "values".'
    )


def _title(other: Download, own_round: int | None) -> str:
    """A file in the folder of the study's own citation has that round, whatever it is."""
    rounds = {source.round for source in other.sources}
    if len(rounds - {None}) > 1:
        raise InputError("against: its files are from several GBD rounds. Name those of one.")
    if known := rounds - {None, own_round}:
        return f"GBD {known.pop()}"
    return "the other source" if other.sources[1:] else other.sources[0].path.stem.replace("_", " ")
