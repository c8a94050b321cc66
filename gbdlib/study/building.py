"""Build the study: read the inputs, select from them, derive what they lack, and record how."""

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.files.already_read import AlreadyRead
from gbdlib.readers.results import VALUES
from gbdlib.reference import locations
from gbdlib.reference.ages import STANDARDISED
from gbdlib.reference.causes import mid_sentence
from gbdlib.reference.measures import SEXES
from gbdlib.study import places, provenance
from gbdlib.study.derivation import companions
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.rules import Rules, derive
from gbdlib.study.inputs import Inputs, read_inputs
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.selection import Selection, select
from gbdlib.study.study import Study

_CHANGE_LABELS = ["measure", "location", "sex", "age", "metric"]


def build_study(file: ParameterFile, earlier: AlreadyRead | None = None) -> Study:
    earlier = earlier or AlreadyRead()
    params, inputs = file.values, read_inputs(file, earlier)
    chosen = select(inputs.download, params)
    ticked = inputs.download.ticked(chosen.cause)
    rules = Rules(
        chosen.measures,
        chosen.years,
        chosen.whole,
        inputs.standard,
        inputs.members,
        ticked,
        bool(inputs.own),
    )
    estimates, changes = _estimate(chosen, inputs, rules)
    counts, crude, standardised = (
        np.array(
            [estimates.available(each, metric, age) for each in chosen.measures], bool
        ).reshape(-1, *estimates.grid.blank().shape)
        for metric, age in estimates.quantities.values()
    )
    anything = counts | crude | standardised
    with_totals = estimates.grid.locations[anything.any(axis=(0, 2, 3))]
    present = locations.in_order([*with_totals, *changes["location_id"]])
    if chosen.measures and not present:
        raise InputError(" ".join(["the data gives no total anywhere.", *estimates.obstacles]))
    if present and not inputs.standard.is_gbd and not standardised.any():
        raise InputError(
            f"standard: {params.standard} needs a rate for each age group that it covers, and the "
            "data cannot give them. Tick the five-year ages, Number and Rate, or remove the key."
        )
    sexes = {*np.array(SEXES)[anything.any(axis=(0, 1, 3))], *changes["sex"]}
    if params.sex and params.sex not in sexes:
        raise InputError(f'sex: the data has no "{params.sex}". It has {", ".join(sorted(sexes))}.')
    sex = str(params.sex or min(sexes, key=SEXES.index, default="both"))
    # The same for every cause of a batch, so it is worked out once.
    same = [inputs.sources, inputs.round, rules.measures, rules.years, rules.whole, chosen.risk]
    causes, unranked = earlier.once(
        "causes",
        repr([*same, params.cause_level, inputs.own and params]),
        lambda: companions.cause_counts(chosen, inputs, rules, params.cause_level),
    )
    chosen.notes += unranked
    risks = companions.risk_totals(chosen, inputs, rules, list(params.measures or []))
    others = [
        rows["location_id"] for rows in (causes, risks, inputs.indicators) if rows is not None
    ]
    anywhere = locations.in_order({*present, *pd.concat(others).unique()})
    shown, quintiles = places.limit(anywhere, params.locations, inputs.quintiles)
    names = {each: estimates.names[each] for each in present}
    focus = places.focus(params.focus, names, [each for each in shown if each in names])
    # A report compares one kind of rate throughout; crude ones only if they reach far further.
    reach = 2 * (standardised.sum() + (changes["age"] == STANDARDISED).sum())
    resolved: dict[str, object] = {
        **{"cause": chosen.cause, "risk": chosen.risk, "round": inputs.round, "sex": sex},
        **{"standard": inputs.standard.name, "measures": chosen.measures},
        **{"ages": chosen.whole.label, "years": list(chosen.years)},
        "focus": [estimates.names[each] for each in focus],
    }
    attributable = f" attributable to {mid_sentence(chosen.risk)}" if chosen.risk else ""
    return Study(
        params=params,
        cause=chosen.cause + attributable,
        cause_in_text=mid_sentence(chosen.cause) + attributable,
        risk=mid_sentence(chosen.risk) if chosen.risk else None,
        measures=chosen.measures,
        years=chosen.years,
        sex=sex,
        round=inputs.round,
        standard=inputs.standard.title,
        standardised=bool(reach >= max(crude.sum(), 1)),
        simulated=any(each.simulated for files in inputs.sources.values() for each in files),
        quintiles=quintiles,
        provenance=provenance.record(inputs, chosen, estimates, changes, present, resolved),
        accounts=inputs.own.accounts if inputs.own else None,
        estimation=inputs.modelling,
        _estimates=estimates,
        _changes=changes,
        _weights=inputs.standard,
        _sub_causes=companions.sub_cause_counts(chosen, inputs, rules),
        _causes=causes,
        _risks=risks,
        _indicators=inputs.indicators,
        _draws=inputs.own.totals if inputs.own and not chosen.risk else None,
        _area=places.areas(params.locations),
        _future=companions.future_people(inputs.future_people, estimates, rules),
        _sdi=inputs.sdi,
        _locations=shown,
        _focus=focus,
    )


def _estimate(chosen: Selection, inputs: Inputs, rules: Rules) -> tuple[Estimates, pd.DataFrame]:
    """The levels, completed; and any percentage changes that were supplied."""
    if not (inputs.standard.is_gbd or inputs.download.standardised_as_asked):
        chosen.keep(chosen.rows["age"] != STANDARDISED, "Rates standardised to GBD's population")
    is_level = chosen.rows["metric"].isin(["number", "rate"])
    estimates = derive(chosen.rows[is_level], inputs.people, rules)
    changes = chosen.rows.loc[~is_level, ["location_id", *_CHANGE_LABELS, *VALUES]]
    changes = changes.astype(dict.fromkeys(_CHANGE_LABELS, str))
    estimates.names |= dict(zip(changes["location_id"], changes["location"], strict=True))
    return estimates, changes
