"""From smooth curves of age to the quantities that studies measure."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special

RATES = ("incidence", "remission", "excess_mortality")
MEASURES = ("prevalence", *RATES, "mortality")

# For each measure, its events and (unless it is everyone) the share of people who are at risk.
Ratios = dict[str, tuple[np.ndarray, np.ndarray | None]]


@dataclass(frozen=True)
class Single:
    """One curve, which is the logit of a proportion or the log of a rate."""

    curves: tuple[str]
    proportions: tuple[str, ...]
    onset: float = 0

    def ratios(self, curves: np.ndarray, edges: np.ndarray, wanted: Collection[str]) -> Ratios:
        values = special.expit(curves[0]) if self.proportions else np.exp(np.minimum(curves[0], 99))
        values[edges[:-1] < self.onset] = 0
        return dict.fromkeys(wanted, (values, None))


@dataclass(frozen=True)
class Compartments:
    """The logs of the rates named in `curves`. The other rates are zero."""

    curves: tuple[str, ...]
    onset: float
    proportions: tuple[str, ...] = ("prevalence",)

    def ratios(self, curves: np.ndarray, edges: np.ndarray, wanted: Collection[str]) -> Ratios:
        free = dict(zip(self.curves, np.exp(np.clip(curves, -60, 12)), strict=True))
        incidence, remission, excess = (free.get(r, np.zeros(curves.shape[1:])) for r in RATES)
        incidence[edges[:-1] < self.onset] = 0
        ill = prevalence(incidence, remission, excess, np.diff(edges))
        # The floors keep a rate defined at ages where nobody is at risk of it.
        cases, well = np.maximum(ill, 1e-200), np.maximum(1 - ill, 1e-200)
        parts = {
            "incidence": (incidence, well),
            "remission": (remission, cases),
            "excess_mortality": (excess, cases),
        }
        ratios: Ratios = {m: (parts[m][0] * parts[m][1], parts[m][1]) for m in wanted if m in parts}
        if "mortality" in wanted:
            ratios["mortality"] = (excess * ill, None)
        return ratios | {"prevalence": (ill, None)}


def prevalence(
    incidence: np.ndarray, remission: np.ndarray, excess: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """The mean in each step (the first axis) of p, where p' = i(1 − p) − r·p − f·p(1 − p).

    p starts at 0. Rates are constant within a step, where this Riccati equation has an exact
    solution, so a disease that lasts days needs no finer steps than one that lasts for life.
    """
    means, p = np.empty_like(incidence), np.zeros(incidence.shape[1:])
    for step, width in enumerate(widths):
        i, r, f = incidence[step], remission[step], excess[step]
        speed = np.sqrt((i - f) ** 2 + r * (r + 2 * (i + f))) + 1e-30
        steady = 2 * i / (i + r + f + speed)
        span = speed * width
        reached = -np.expm1(-span)
        change = ((i - f * p) * (1 - p) - r * p) * reached
        change /= np.maximum(speed - f * (p - steady) * reached, 1e-300)
        # How much of the change has happened, on average over the step.
        done = np.where(span < 1e-3, 0.5 + span / 12, 1 / reached - 1 / span)
        means[step] = p + change * done
        p = np.clip(p + change, 0, 1)
    return np.clip(means, 0, 1, out=means)
