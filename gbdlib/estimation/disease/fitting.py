"""Penalised quasi-likelihood for the curves and their variances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gbdlib.errors import InputError
from gbdlib.estimation.disease.cascade import Cascade, Noise
from gbdlib.estimation.disease.surface import Groups
from gbdlib.estimation.measurements import link, unit_variance, unlink

# Prior guesses at standard deviations, on the log or logit scale.
PRIORS = {
    **{"age": 0.5, "sex": 0.3, "time": 0.15},
    **{"location": 0.2, "location_age": 0.1, "location_sex": 0.1, "location_time": 0.05},
    **{"study": 0.1, "row": 0.1, "year": 0.1, "covariate": 0.5},
}
# These blocks have one effect in all locations.
_COMMON = {"location_year": 1e-5, "location_covariate": 1e-5}
_PRIOR_WEIGHT = 4  # each guess counts as this many observations
_MOST_EXCESS = 12  # beyond this, real differences between places would pass for error
_LEVEL_SD = 3.0
_MAX_STEPS = 300


@dataclass(frozen=True)
class State:
    """`sd` and `freedom` are by variance. `linked` is each row without its sampling error."""

    coefficients: np.ndarray
    sd: np.ndarray
    freedom: np.ndarray
    linked: np.ndarray
    design: np.ndarray


class Problem:
    """`data` has measure, val, size, study, series, location_id and place, as has `groups`.

    The bias of a study in a series cannot be told from the truth. If the fit were free to estimate
    it, a real turn or a conflict between measures would be put down to it. So the fit takes it as
    zero, and only the draws allow for it.
    """

    def __init__(self, data: pd.DataFrame, groups: Groups, priors: Mapping[str, float]) -> None:
        self.data, self.groups, self.tree = data, groups, groups.surface.tree
        model, blocks = groups.surface.model, groups.surface.blocks
        self.val, self.size = data["val"].to_numpy(), data["size"].to_numpy()
        self.proportion = data["measure"].isin(model.proportions).to_numpy()
        self.node = data["location_id"].map(self.tree.node).to_numpy()
        self.study = data["study"].factorize()[0]
        cases = self.val * self.size
        self.crude = link((cases + 0.5) / (self.size + self.proportion), self.proportion)
        self.level = np.array([self._level(curve) for curve in model.curves])
        # A variance is named by its curve or measure, its source, and its depth if it has one.
        self.names: dict[tuple[str, str, int], int] = {}

        def number(curve: str, block: str, depth: int = 0) -> int:
            if depth:
                block, depth = ("location", depth) if block == "level" else (f"location_{block}", 0)
            return self.names.setdefault((curve, block, depth), len(self.names))

        self.which = np.array(
            [
                [number(c, b, depth) for c in model.curves for b in blocks]
                for depth in self.tree.depth
            ]
        )
        self.of_row = np.array([number(each, "row") for each in data["measure"]])
        first = np.unique(self.study, return_index=True)[1]
        self.of_study = np.array([number(each, "study") for each in data["measure"].iloc[first]])
        self.series = data["series"].to_numpy()[first]
        self.source = np.array([source for _, source, _ in self.names])
        fixed = _COMMON | {"level": _LEVEL_SD}
        self.guess = np.array([{**priors, **fixed}[source] for source in self.source])
        self.fixed = np.isin(self.source, list(fixed))
        # Only studies of the same location show how much studies differ.
        again = data.iloc[first].duplicated(["measure", "location_id"]).to_numpy()
        self.repeated = self.source == "year"
        self.repeated[self.of_study[again]] = True

    def _level(self, curve: str) -> float:
        """The centre of a curve's vague prior: the data's own level, or a rough guess."""
        measure = self.groups.measure
        if curve in measure:
            return float(np.median(self.crude[measure == curve]))
        if curve == "incidence" and "prevalence" in measure:
            return float(np.log(np.median(unlink(self.crude[measure == "prevalence"], True)) / 10))
        return float(np.log(0.001 if curve == "incidence" else 0.05))

    def predict(self, coefficients: np.ndarray) -> np.ndarray:
        proportion = self.proportion[:, None]
        values = self.groups.values(coefficients, self.level)
        return link(np.clip(values, 1e-100, np.where(proportion, 1 - 1e-14, np.inf)), proportion)

    def working(self, linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal observations, and variances, that stand in for the counts near `linked`."""
        mean = unlink(linked, self.proportion)
        slope = np.maximum(unit_variance(mean, self.proportion), 1e-100)
        return (linked + (self.val - mean) / slope)[:, None], 1 / (self.size * slope)

    def cascade(
        self, design: np.ndarray, variance: np.ndarray, sd: np.ndarray
    ) -> tuple[Cascade, Noise]:
        shared = sd[self.of_study] ** 2 * ~self.series
        noise = Noise(variance + sd[self.of_row] ** 2, shared, self.study)
        return Cascade(self.tree, self.node, design, noise, sd[self.which]), noise

    def linear(self, design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        result = np.empty((len(design), coefficients.shape[2]))
        for node in np.unique(self.node):
            result[self.node == node] = design[self.node == node] @ coefficients[node]
        return result

    def _changes(self, coefficients: np.ndarray) -> np.ndarray:
        return np.vstack([coefficients[:1], coefficients[1:] - coefficients[self.tree.parent[1:]]])[
            ..., 0
        ]

    def fit(self) -> State:
        """Gauss-Newton steps, with a Fellner-Schall update of the variances after each."""
        now, sd, linked = np.zeros((*self.which.shape, 1)), self.guess, self.crude
        fitted, nudges = self.predict(now), 1e-6 * np.eye(self.which.shape[1])
        moved, raised = np.inf, False
        for _ in range(_MAX_STEPS):
            # Derivatives are the dearest part, and barely change over a short distance.
            if moved > 0.01:
                design, moved = (self.predict(now + nudges) - fitted) / 1e-6, 0.0
            working, variance = self.working(linked)
            cascade, noise = self.cascade(design, variance, sd)
            target = working - fitted + self.linear(design, now)
            best = cascade.solve(target)
            step = self.linear(design, best - now)
            pull = noise.solve(working - fitted - step)[:, 0]
            before, reach = self._loss(now, working - fitted, noise, sd), np.abs(best - now).max()
            for share in min(1, 2 / max(reach, 1e-9)) / 2.0 ** np.arange(6):
                trial = now + share * (best - now)
                after = self.predict(trial)
                if self._loss(trial, working - after, noise, sd) < before + 0.01:
                    break
            now, fitted, moved = trial, after, moved + share * reach
            shift = np.clip(working[:, 0] - variance * pull - linked, -1, 1)
            squares, count = self._effects(cascade, noise, self._changes(best), pull, sd)
            excess = self._excess(squares, count)
            new, freedom = self._variances(squares, count, excess if raised else 1)
            linked, change = linked + shift, np.abs(np.log(new / sd)).max()
            # Far from the mode, what is left unexplained is not yet noise.
            sd = new if share * reach < 1 else sd
            if max(reach, np.abs(shift).max(), change / 5) < 2e-3:
                if raised or excess.max() == 1:
                    return State(now, sd, freedom, linked, design)
                raised = True
        worst = self.data["place"].iloc[np.abs(pull / np.sqrt(noise.weight)).argmax()]
        raise InputError(
            f"the fit did not converge in {_MAX_STEPS} steps. It is furthest from {worst}. Check "
            "the units, and that the measures can all be true at once."
        )

    def _loss(
        self, coefficients: np.ndarray, gap: np.ndarray, noise: Noise, sd: np.ndarray
    ) -> float:
        prior = ((self._changes(coefficients) / sd[self.which]) ** 2).sum()
        return float((gap * noise.solve(gap)).sum() + prior)

    def _effects(
        self, cascade: Cascade, noise: Noise, changes: np.ndarray, pull: np.ndarray, sd: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each variance, its effects' sum of squares and their effective number."""
        whole, uncertain = cascade.variances()
        spread = np.empty_like(cascade.weighted)
        for node, rows in cascade.rows.items():
            spread[rows] = cascade.weighted[rows] @ whole[node]
        row = noise.weight - noise.weight**2 * noise.shrink[self.study]
        row -= (spread * cascade.weighted).sum(axis=1)
        study = noise.total - noise.total**2 * noise.shrink
        study -= ((noise.sums @ spread) * (noise.sums @ cascade.weighted)).sum(axis=1)
        of_row, of_study = sd[self.of_row] ** 2, sd[self.of_study] ** 2 * ~self.series
        which = np.concatenate([self.which.ravel(), self.of_row, self.of_study])
        effects = [changes.ravel(), of_row * pull, of_study * (noise.sums @ pull)]
        counts = [(1 - uncertain / cascade.sd**2).ravel(), of_row * row, of_study * study]
        squares = np.bincount(which, np.concatenate(effects) ** 2)
        return squares, np.bincount(which, np.concatenate(counts))

    def _excess(self, squares: np.ndarray, count: np.ndarray) -> np.ndarray:
        """The factors by which guesses at variances are raised, if studies differ by more.

        Such studies hide how much locations differ, so those guesses rise a little too. The powers
        were chosen by simulation: with them, the estimated SD between studies is unbiased.
        """
        excess = np.clip(self.repeated * squares / (count + 0.1) / self.guess**2, 1, _MOST_EXCESS)
        hidden = np.char.startswith(self.source, "location")
        return np.where(hidden, excess.max() ** 0.25, excess**1.25)

    def _variances(
        self, squares: np.ndarray, count: np.ndarray, excess: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each SD, and its degrees of freedom, of which a guess that was raised gives fewer."""
        variance = (_PRIOR_WEIGHT * self.guess**2 * excess + squares) / (_PRIOR_WEIGHT + count)
        freedom = _PRIOR_WEIGHT / np.minimum(excess, 2) + count
        return np.where(self.fixed, self.guess, np.sqrt(variance)), freedom
