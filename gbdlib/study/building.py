"""Build the study: read the inputs, select from them, derive what they lack, and record how."""

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.files.already_read import AlreadyRead
from gbdlib.readers.outlines import read_outlines
from gbdlib.reference import locations
from gbdlib.reference.ages import BIRTH
from gbdlib.reference.causes import mid_sentence
from gbdlib.reference.measures import EXPECTANCY, FRACTION, RANKED, RATE, SEXES
from gbdlib.study import absences, basis, covariates, places, provenance
from gbdlib.study.comparison import against, choosing
from gbdlib.study.comparison.items import Items
from gbdlib.study.derivation import companions, leading
from gbdlib.study.inputs import Inputs, read_inputs
from gbdlib.study.measure_sets import MeasureSet, measure_sets
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.parameters import Parameters
from gbdlib.study.selection import SHARES_ALONE
from gbdlib.study.study import Study


def build_study(file: ParameterFile, earlier: AlreadyRead | None = None) -> Study:
    earlier = earlier or AlreadyRead()
    inputs = read_inputs(file, earlier)
    params = inputs.settled(file.values)
    main, *others = measure_sets(inputs, params, earlier)
    beside = _companions(main, inputs, params, earlier)
    study = _study(main, inputs, params, beside, _with_lifetimes(inputs.indicators, others))
    _check_periods(study)
    if main.present:
        study.compared, study._items = choosing.choose(main, inputs, params, study._focus)
    if inputs.against:
        study._against = against.paired(main, inputs, study.standardised, study.provenance.notes)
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


def _check_periods(study: Study) -> None:
    for first, last in study.params.periods:
        if first < study.years[0] or last > study.years[1]:
            raise InputError(
                f"periods: {first}–{last} is not within the study's years, {study.period}."
            )


def _companions(
    main: MeasureSet, inputs: Inputs, params: Parameters, earlier: AlreadyRead
) -> dict[str, pd.DataFrame]:
    chosen, rules = main.chosen, main.rules
    # The same for every cause of a batch, so it is worked out once.
    same = (inputs.sources, inputs.round, rules.years, rules.total, rules.scale)
    asked = (rules.members, chosen.subject.rei, params.cause_level, inputs.own and params)
    causes, unranked = earlier.once(
        f"causes by {[each for each in RANKED if each in rules.measures]}",
        repr([same, asked, len(chosen.every_cause)]),
        lambda: leading.cause_counts(chosen, inputs, rules, params.cause_level),
    )
    chosen.notes += unranked
    if chosen.subject.cause == SHARES_ALONE and causes.empty:
        raise InputError('the data holds several causes, which cannot be ranked. Set "cause:".')
    risks = companions.risk_totals(chosen, inputs, rules, list(params.measures or []))
    if chosen.scale != RATE:  # the chapter on risks takes a rate to be in the study's unit
        risks = risks[(risks["metric"] == "percent") & (chosen.scale == FRACTION)]
    chosen.notes += companions.on_members_without_risks(chosen) * bool(len(risks))
    sub_causes = companions.sub_cause_counts(chosen, inputs, rules)
    return {"_causes": causes, "_risks": risks, "_sub_causes": sub_causes}


def _study(
    own: MeasureSet,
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
    ids = {*present, *pd.concat(others)["location_id"].unique()}
    anywhere = locations.in_order(ids, estimates.names)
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
    by_place, on_covariates = covariates.choose(
        inputs.covariates, where.compared, estimates.names, chosen.years[1]
    )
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
        basis=basis.basis(inputs),
        interval_name=basis.interval_name(inputs),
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
        _sdi=places.as_either(inputs.sdi[["location_id", "year", "sdi"]]),
        _covariates=by_place,
        _locations=where.shown,
        _focus=where.focus,
        _compared=where.compared,
        _total=chosen.total,
        compared={},
        _items=Items(),
        _against=none.assign(source="", own=False),
        **beside,
    )
    if where.within and not main:
        provenance.leave_out(study.provenance, chosen.rows, [*where.shown, *where.focus])
    if subject.cause == SHARES_ALONE:
        study.provenance.coverage = provenance.coverage_of_shares(beside["_causes"])
    elif not main and chosen.measures:
        study.provenance.notes += absences.of_main(study, own.rules.names, present)
    study.provenance.notes += [] if main else [*where.notes, *on_covariates]
    return study


def _places(
    own: MeasureSet,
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


def _with_lifetimes(given: pd.DataFrame | None, others: list[MeasureSet]) -> pd.DataFrame | None:
    """Life expectancy and HALE are ranked as a table of indicators is. That table's own win."""
    parts, taken = ([], set()) if given is None else ([given], set(given["measure"]))
    for each in (x for x in others if x.chosen.total == BIRTH):
        measures = [name for name in each.chosen.measures if name not in taken]
        rows = each.estimates.totals(measures, EXPECTANCY.metric, BIRTH, each.present, list(SEXES))
        parts.append(rows.drop(columns="derived"))
    return pd.concat(parts, ignore_index=True) if parts else None
