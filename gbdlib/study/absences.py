"""Notes on what is in the data, and yet not in the tables where a reader would look for it."""

from collections.abc import Iterable, Sequence

from gbdlib.errors import first_few
from gbdlib.reference.measures import MEASURE_NAMES, SEXES
from gbdlib.study.derivation.estimates import Estimates
from gbdlib.study.selection import Selection
from gbdlib.study.study import Study


def of_main(study: Study, in_data: Iterable[int], present: Sequence[int]) -> list[str]:
    names, notes = study._estimates.names, []
    if absent := sorted(names[each] for each in set(in_data) - set(present)):
        notes.append(
            f"Places in the data with no total for {study.cause_in_text}: {first_few(absent, 12)}."
        )
    for measure in study.measures:
        name, estimates = MEASURE_NAMES[measure], study._estimates
        masks = {x: estimates.available(measure, *y) for x, y in estimates.quantities.items()}
        anything = masks["count"] | masks["crude"] | masks["standardised"]
        compared = masks["standardised" if study.standardised else "crude"]
        if not anything.any():
            given = measure in set(study._changes["measure"])
            notes += [f"{name}: the data give no total."] * (not given)
        elif not compared.any():
            others = study.standardised or bool(
                study.provenance.coverage["quantity"].eq("crude").any()
            )
            notes += [f"{name}: the data give no {study.rate_name} to rank or follow."] * others
        else:
            ranked = compared[:, SEXES.index(study.sex), -1]
            ids = estimates.grid.locations
            lost = ids[anything.any(axis=(1, 2)) & ~ranked & ids.isin(study._compared)]
            if len(lost) and len(study._compared) > 1:
                notes.append(
                    f"{name}: not ranked in {study.years[1]}, for want of the {study.rate_name} "
                    f"for {study.people}: {first_few(sorted(names[each] for each in lost), 12)}."
                )
    return notes


def of_further(
    chosen: Selection, main: Selection, estimates: Estimates, present: Sequence[int]
) -> list[str]:
    """Each note names its measures, as it may not hold for the report's own."""
    names = [MEASURE_NAMES[each] for each in chosen.measures]
    period = "–".join(map(str, dict.fromkeys(chosen.years)))
    why = "another unit" if chosen.scale != main.scale else f"other years ({period})"
    why = "other ages" if (chosen.scale, chosen.years) == (main.scale, main.years) else why
    apart = (
        f"with {why}, the results cannot share the tables of the other measures. "
        f'"measures: [{", ".join(chosen.measures)}]" gives every analysis that applies.'
    )
    notes = [apart if present else "the data give no total.", *chosen.notes]
    return [
        x if x.startswith(tuple(names)) else f"{', '.join(names)}: {x[0].lower()}{x[1:]}"
        for x in [*notes, *estimates.notes, *estimates.obstacles]
    ]
