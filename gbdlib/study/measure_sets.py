"""Each set of a subject's measures, with what it lacks derived."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.files.already_read import AlreadyRead
from gbdlib.readers.results import VALUES
from gbdlib.reference import locations
from gbdlib.reference.ages import STANDARDISED
from gbdlib.reference.measures import FRACTION, SEXES
from gbdlib.study import cause_groups, places, populations, spans
from gbdlib.study.derivation import companions
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.derivation.layers import reachable
from gbdlib.study.derivation.people import People
from gbdlib.study.derivation.rules import Rules, derive
from gbdlib.study.inputs import Inputs
from gbdlib.study.parameters import Parameters
from gbdlib.study.partition import partition
from gbdlib.study.selection import SHARES_ALONE, Selection, select

_CHANGE_LABELS = ["measure", "location", "sex", "age", "metric"]


@dataclass
class MeasureSet:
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
        ids = [*with_totals, *self.changes["location_id"]]
        return locations.in_order(ids, self.estimates.names)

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


def measure_sets(inputs: Inputs, params: Parameters, earlier: AlreadyRead) -> list[MeasureSet]:
    """The report's own comes first."""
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
    return [main, *(each for each in sets if each is not main)]


def _estimate(
    chosen: Selection, inputs: Inputs, params: Parameters, witness: pd.DataFrame
) -> MeasureSet:
    download, subject = inputs.download, chosen.subject
    if not (inputs.standard.is_gbd or download.standardised_as_asked):
        chosen.keep(chosen.rows["age"] != STANDARDISED, "Rates standardised to GBD's population")
    if subject.members:
        can_sum = ~spans.is_change(chosen.rows) & (not chosen.scale.life_table)
        chosen.keep(
            can_sum & (chosen.scale != FRACTION), "Values that cannot be summed over causes"
        )
    _drop_empty_bounds(chosen)
    rows = chosen.rows[:0] if subject.cause == SHARES_ALONE else chosen.rows
    rows = cause_groups.summed(rows, subject.members, download) if subject.members else rows
    rows = places.as_either(rows)
    in_data = dict(
        download.frame.drop_duplicates("location_id")[["location_id", "location"]].values
    )
    members, names = places.sums(params, in_data, inputs.round)
    peopled = pd.concat(
        [inputs.people["location_id"], inputs.future_people["location_id"]]
    ).unique()
    peopled = [*peopled, *(locations.SAME_AS.get(each, each) for each in (*in_data, *peopled))]
    rules = Rules(
        *(chosen.measures, chosen.years, chosen.whole, chosen.total, chosen.scale, inputs.standard),
        members=reachable(inputs.members | members, [*in_data, *peopled]),
        names=in_data | names,
        ticked=chosen.ticked(download),
        people=People(places.as_either(inputs.people), places.as_either(witness)),
        exact=bool(inputs.own),
        summed=bool(subject.members),
    )
    is_change = spans.is_change(rows)
    estimates = derive(rows[~is_change], rules)
    changes = rows.loc[is_change, ["location_id", *_CHANGE_LABELS, *VALUES]]
    totals = [
        [estimates.available(each, metric, age) for each in chosen.measures]
        for metric, age in estimates.quantities.values()
    ]
    shape = (3, len(chosen.measures), *estimates.grid.blank().shape)
    changes = changes.astype(dict.fromkeys(_CHANGE_LABELS, str))
    return MeasureSet(chosen, rules, estimates, changes, np.array(totals, bool).reshape(shape))


def _drop_empty_bounds(chosen: Selection) -> None:
    """Only a rare cause's mean can lie above all but a few of its draws."""
    if chosen.scale.adds_up or chosen.scale.metric == "percent":
        return
    rows = chosen.rows
    if (empty := (rows["upper"] == 0) & (rows["val"] > 0)).any():
        chosen.rows = rows.assign(lower=rows["lower"].mask(empty), upper=rows["upper"].mask(empty))
        chosen.notes.append(
            f"Intervals of 0 to 0 round a value above 0 are not used: {empty.sum():,}."
        )


def _check(main: MeasureSet, inputs: Inputs, params: Parameters) -> None:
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
