"""Record the totals of each of an account's causes and risks."""

import numpy as np
import pandas as pd

from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import Draws
from gbdlib.study.accounting import attribution, poisson
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.accounting.totals import Summer


def sum_up(ledger: Ledger, summer: Summer, chosen: str) -> list[pd.DataFrame]:
    """Record every cause and risk. Returns the draws of the chosen cause's totals."""
    pafs = attribution.fractions(ledger) if "exposures" in ledger.tables else None
    kept = []
    real = ledger.files.all_draws_were_given  # and so carry how the years' errors are related
    for measure, rows in ledger.found.items():
        risks, steps, chances = {}, {}, _by_cause(ledger.chance.get(measure))
        if pafs is not None and measure != "prevalence":
            risks = attribution.attributed(rows, pafs, ledger.parents)
            steps = _attributed_steps(ledger, measure, pafs) if chances else {}
        for cause, mine in _by_cause(rows).items():
            chance = summer.chance(chances[cause]) if cause in chances else None
            totals = summer.add(summer.cube(mine), (measure, cause, None), None, chance)
            if cause == chosen:
                kept += [
                    summer.draws(
                        values, real and metric == "rate", measure=measure, metric=metric, age=age
                    )
                    for (metric, age), values in totals.items()
                ]
            for (of, risk), part in risks.items():
                if of == cause:
                    share = None
                    if chance and (of, risk) in steps:
                        step = np.minimum(summer.chance(steps[of, risk]).step, chance.step)
                        share = poisson.Chance(step, None)
                    summer.add(summer.cube(part), (measure, cause, risk), totals, share)
    return kept


def _by_cause(rows: Draws | None) -> dict[str, Draws]:
    groups = rows.labels.groupby("cause", sort=False).indices if rows else {}
    return {cause: rows.where(index) for cause, index in groups.items() if rows}


def _attributed_steps(
    ledger: Ledger, measure: str, pafs: pd.DataFrame
) -> dict[tuple[str, str], Draws]:
    """What one more death would add to each risk's part."""
    chance, fractions = ledger.chance[measure], summarise(pafs).drop(columns=["lower", "upper"])
    step = Draws(chance.labels, chance.values[:, :1], chance.name)
    return attribution.attributed(step, fractions, ledger.parents)
