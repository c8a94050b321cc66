"""Build the study: read the inputs, select from them, derive what they lack, and record how."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.files.already_read import AlreadyRead
from gbdlib.readers.outlines import read_outlines
from gbdlib.readers.results import VALUES
from gbdlib.reference import locations
from gbdlib.reference.ages import BIRTH, STANDARDISED
from gbdlib.reference.causes import mid_sentence
from gbdlib.reference.measures import EXPECTANCY, FRACTION, RATE, SEXES
from gbdlib.study import absences, cause_groups, places, populations, provenance, spans
from gbdlib.study.derivation import companions, leading
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.rules import Rules, derive
from gbdlib.study.inputs import Inputs, read_inputs
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.parameters import Parameters
from gbdlib.study.partition import partition
from gbdlib.study.selection import SHARES_ALONE, Selection, select
from gbdlib.study.study import Study

_CHANGE_LABELS = ["measure", "location", "sex", "age", "metric"]


@dataclass
class _Set:
    """Measures that share a scale, years and ages. `totals` is a mask of quantity × measure ×
    location × sex × year, and `changes` are the percentage changes that were supplied."""

    chosen: Selection
    rules: Rules
    estimates: Estimates
    changes: pd.DataFrame
    totals: np.ndarray

    @property
    def present(self) -> list[int]:
        with_totals = self.estimates.grid.locations[self.totals.any(axis=(0, 1, 3, 4))]
        return locations.in_order([*with_totals, *self.changes["location_id"]])

    @property
    def sexes(self) -> set[str]:
        return {*np.array(SEXES)[self.totals.any(axis=(0, 1, 2, 4))].tolist(), *self.changes["sex"]}

    def standardised(self, shown: list[int]) -> bool:
        """A report compares one kind of rate throughout; crude ones only if they reach far further,
        for every measure, among the places that it shows."""
        _, crude, reach = self.totals[:, :, self.estimates.grid.locations.isin(shown)].sum(
            (2, 3, 4)
        )
        changed = self.changes.loc[self.changes["age"] == STANDARDISED, "measure"]
        reach = reach + [sum(changed == each) for each in self.chosen.measures]
        return bool((2 * reach >= np.maximum(crude, 1)).any())


def build_study(file: ParameterFile, earlier: AlreadyRead | None = None) -> Study:
    earlier = earlier or AlreadyRead()
    params, inputs = file.values, read_inputs(file, earlier)
    chosen = select(inputs.download, params)
    parts = partition(chosen, inputs.download, params)
    key = repr([inputs.sources, inputs.own and params])
    witness = earlier.once("witness", key, lambda: companions.witness(inputs.download.frame))
    sets = [_estimate(part, inputs, params, witness) for part in parts]
    main = next((each for each in sets if each.present), sets[0])
    if chosen.measures and chosen.subject.cause != SHARES_ALONE:
        _check(main, inputs, params)
    main.chosen.notes[:0] = chosen.notes
    main.chosen.notes += populations.check(main.estimates, inputs.people, inputs.future_people)
    others = [each for each in sets if each is not main]
    beside = _companions(main, inputs, params, earlier)
    study = _study(main, inputs, params, beside, _with_lifetimes(inputs.indicators, others))
    for other in others:
        if other.present:
            study.further.append(_study(other, inputs, params, main=study))
        study.provenance.notes += absences.of_further(
            other.chosen, main.chosen, other.estimates, other.present
        )
    provenance.add_further(study.provenance, [each.provenance for each in study.further])
    if params.outlines:
        _add_outlines(study, file)
    return study


def _estimate(chosen: Selection, inputs: Inputs, params: Parameters, witness: pd.DataFrame) -> _Set:
    download, subject = inputs.download, chosen.subject
    if not (inputs.standard.is_gbd or download.standardised_as_asked):
        chosen.keep(chosen.rows["age"] != STANDARDISED, "Rates standardised to GBD's population")
    if subject.members:
        can_sum = ~spans.is_change(chosen.rows) & (not chosen.scale.life_table)
        chosen.keep(
            can_sum & (chosen.scale != FRACTION), "Values that cannot be summed over causes"
        )
    rows = chosen.rows[:0] if subject.cause == SHARES_ALONE else chosen.rows
    rows = cause_groups.summed(rows, subject.members, download) if subject.members else rows
    rows = places.as_either(rows)
    in_data = dict(
        download.frame.drop_duplicates("location_id")[["location_id", "location"]].values
    )
    members, names = places.sums(params, in_data, inputs.round)
    ticked = [download.ticked(each) for each in subject.members or [subject.cause or ""]]
    rules = Rules(
        *(chosen.measures, chosen.years, chosen.whole, chosen.total, chosen.scale, inputs.standard),
        members=inputs.members | members,
        names=in_data | names,
        ticked={x: set.intersection(*(each[x] for each in ticked)) for x in chosen.measures},
        witness=places.as_either(witness),
        exact=bool(inputs.own),
        summed=bool(subject.members),
    )
    is_change = spans.is_change(rows)
    estimates = derive(rows[~is_change], places.as_either(inputs.people), rules)
    changes = rows.loc[is_change, ["location_id", *_CHANGE_LABELS, *VALUES]]
    totals = [
        [estimates.available(each, metric, age) for each in chosen.measures]
        for metric, age in estimates.quantities.values()
    ]
    shape = (3, len(chosen.measures), *estimates.grid.blank().shape)
    changes = changes.astype(dict.fromkeys(_CHANGE_LABELS, str))
    return _Set(chosen, rules, estimates, changes, np.array(totals, bool).reshape(shape))


def _check(main: _Set, inputs: Inputs, params: Parameters) -> None:
    if not main.present:
        raise InputError(" ".join(["the data gives no total anywhere.", *main.estimates.obstacles]))
    if not (inputs.standard.is_gbd or main.totals[2].any() or main.chosen.scale.life_table):
        raise InputError(
            f"standard: {params.standard} needs a rate for each age group that it covers, and the "
            "data cannot give them. Tick the five-year ages, Number and Rate, or remove the key."
        )
    if params.sex and params.sex not in main.sexes:
        raise InputError(
            f'sex: the data has no "{params.sex}". It has {", ".join(sorted(main.sexes))}.'
        )


def _companions(
    main: _Set, inputs: Inputs, params: Parameters, earlier: AlreadyRead
) -> dict[str, pd.DataFrame]:
    chosen, rules = main.chosen, main.rules
    # The same for every cause of a batch, so it is worked out once.
    same = (inputs.sources, inputs.round, rules.measures, rules.years, rules.total, rules.scale)
    asked = (rules.members, chosen.subject.rei, params.cause_level, inputs.own and params)
    causes, unranked = earlier.once(
        "causes",
        repr([same, asked, len(chosen.every_cause)]),
        lambda: leading.cause_counts(chosen, inputs, rules, params.cause_level),
    )
    chosen.notes += unranked
    if chosen.subject.cause == SHARES_ALONE and causes.empty:
        raise InputError('the data holds several causes, which cannot be ranked. Set "cause:".')
    risks = companions.risk_totals(chosen, inputs, rules, list(params.measures or []))
    if chosen.scale != RATE:  # the chapter on risks takes a rate to be in the study's unit
        risks = risks[(risks["metric"] == "percent") & (chosen.scale == FRACTION)]
    sub_causes = companions.sub_cause_counts(chosen, inputs, rules)
    return {"_causes": causes, "_risks": risks, "_sub_causes": sub_causes}


def _study(
    own: _Set,
    inputs: Inputs,
    params: Parameters,
    beside: dict[str, pd.DataFrame] | None = None,
    indicators: pd.DataFrame | None = None,
    main: Study | None = None,
) -> Study:
    chosen, estimates, subject, present = own.chosen, own.estimates, own.chosen.subject, own.present
    none = estimates.totals([], "number", chosen.total, [], [])
    beside = beside or dict.fromkeys(["_causes", "_risks", "_sub_causes"], none)
    others = [x for x in (beside["_causes"], beside["_risks"], indicators) if x is not None]
    anywhere = locations.in_order({*present, *pd.concat(others)["location_id"].unique()})
    if subject.cause == SHARES_ALONE:
        present, sexes = anywhere, set(beside["_causes"]["sex"])
    else:
        sexes = own.sexes
    where = _places(own, inputs, params, present, anywhere, main)
    sex = params.sex if params.sex in sexes else min(sexes, key=SEXES.index, default="both")
    resolved: dict[str, object] = {
        **{"cause": subject.cause, "risk": subject.rei, "round": inputs.round, "sex": sex},
        **{"standard": inputs.standard.name, "measures": chosen.measures},
        **{"ages": chosen.total if chosen.total != BIRTH else None, "years": list(chosen.years)},
        "focus": [estimates.names[each] for each in where.focus],
    }
    title = subject.title(chosen.measures)
    study = Study(
        params=params,
        cause=title,
        cause_in_text=mid_sentence(title),
        risk=mid_sentence(subject.risk) if subject.risk else None,
        subject=subject,
        measures=chosen.measures,
        scale=chosen.scale,
        further=[],
        years=chosen.years,
        sex=str(sex),
        round=inputs.round,
        standard=inputs.standard.title,
        standardised=own.standardised(where.shown),
        simulated=any(each.simulated for files in inputs.sources.values() for each in files),
        quintiles=where.quintiles,
        provenance=provenance.record(inputs, chosen, estimates, own.changes, present, resolved),
        accounts=inputs.own.accounts if inputs.own else None,
        estimation=inputs.modelling,
        place=where.place,
        places=where.places,
        within=where.within,
        outlines=None,
        _estimates=estimates,
        _changes=own.changes,
        _weights=inputs.standard,
        _indicators=indicators,
        _draws=inputs.own.totals if inputs.own and not subject.rei else None,
        _area=where.area,
        _future=companions.future_people(inputs.future_people, estimates, own.rules),
        _sdi=places.as_either(inputs.sdi),
        _locations=where.shown,
        _focus=where.focus,
        _compared=where.compared,
        _total=chosen.total,
        **beside,
    )
    if subject.cause == SHARES_ALONE:
        study.provenance.coverage = provenance.coverage_of_shares(beside["_causes"])
    elif not main and chosen.measures:
        study.provenance.notes += absences.of_main(study, chosen, present)
    study.provenance.notes += [] if main else where.notes
    return study


def _places(
    own: _Set,
    inputs: Inputs,
    params: Parameters,
    present: list[int],
    anywhere: list[int],
    main: Study | None,
) -> places.Places:
    """A further set of measures may lack the places that the parameters name."""
    names, members = own.estimates.names, own.rules.members
    if main:
        params = params.model_copy(
            update={"focus": [x for x in main.focus if x in present] or None}
        )
    try:
        return places.choose(
            params, present, names, anywhere, inputs.quintiles, members, inputs.round
        )
    except InputError:
        if not main:
            raise
        shown = [each for each in present if each in main._locations]
        focus = [each for each in main.focus if each in present]
        words = main.within, main.place, main.places
        return places.Places(shown, [], focus, main._area, *words, main.quintiles, [])


def _add_outlines(study: Study, file: ParameterFile) -> None:
    parts, record = [study, *study.further], study.provenance
    names = {each: part._estimates.names[each] for part in parts for each in part._compared}
    reading = read_outlines(file.files("outlines"), names)
    record.sources = record.sources | {"outlines": reading.sources}
    record.notes += reading.notes
    for part in parts:
        part.outlines = reading.frame


def _with_lifetimes(given: pd.DataFrame | None, others: list[_Set]) -> pd.DataFrame | None:
    """Life expectancy and HALE are ranked as a table of indicators is. That table's own win."""
    parts, taken = ([], set()) if given is None else ([given], set(given["measure"]))
    for each in (x for x in others if x.chosen.total == BIRTH):
        measures = [name for name in each.chosen.measures if name not in taken]
        rows = each.estimates.totals(measures, EXPECTANCY.metric, BIRTH, each.present, list(SEXES))
        parts.append(rows.drop(columns="derived"))
    return pd.concat(parts, ignore_index=True) if parts else None
