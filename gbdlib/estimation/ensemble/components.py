"""The component models: deaths as Poisson counts, with a log rate or a logit cause fraction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import special

from gbdlib.errors import InputError
from gbdlib.estimation.spacetime.chance import Chance
from gbdlib.estimation.spacetime.covariance import Kernel, fit_kernel
from gbdlib.estimation.spacetime.field import Field, Model, sex_correlation
from gbdlib.estimation.spacetime.grid import Grid

RATE, FRACTION = "rate", "fraction"
# To move a very wide interval down to its median would leave out the truth above it.
_LEAST_SHIFT = 2 / 3
Kernels = dict[tuple[int, str], Kernel]


class Component(NamedTuple):
    response: str
    model: Model

    def name(self, covariates: list[str]) -> str:
        used = " + ".join(str(covariates[each]) for each in self.model.covariates) or "age alone"
        return f"{self.response}, {'space-time' if self.model.smooth else 'linear'}: {used}"


def components(covariates: int) -> list[Component]:
    sizes = range(min(covariates, 1), covariates + 1)
    sets = [each for size in sizes for each in combinations(range(covariates), size)]
    choices = product((RATE, FRACTION), (True, False), sets)
    return [Component(response, Model(used, smooth)) for response, smooth, used in choices]


@dataclass(frozen=True)
class Counts:
    """`deaths` at the grid's `rows`, of which the share `counted` was really counted.

    `people` and the mean `envelope` are for the whole grid.
    """

    grid: Grid
    people: np.ndarray
    envelope: np.ndarray
    rows: np.ndarray
    deaths: np.ndarray
    counted: np.ndarray

    def where(self, kept: np.ndarray) -> "Counts":
        return replace(
            self, rows=self.rows[kept], deaths=self.deaths[kept], counted=self.counted[kept]
        )

    def by_sex(self) -> Iterator[tuple[int, "Counts"]]:
        sex = self.grid.sex[self.rows]
        return ((int(each), self.where(sex == each)) for each in np.unique(sex))

    def first_guess(self) -> np.ndarray:
        """Expected deaths, from ratios of observed to expected in ever smaller groups."""
        grid, rows = self.grid, self.rows
        age = grid.sex[rows] * grid.ages + grid.age[rows]
        place = grid.place[rows] * (grid.sex.max() + 1) + grid.sex[rows]
        expected = self.people[rows] * (self.deaths.sum() + 0.5) / self.people[rows].sum()
        # The second number is a count added to each side, which holds a small group near 1.
        steps = [(age, 0.1), (place, 0.5), (age, 0.1), (place * grid.ages + grid.age[rows], 5.0)]
        steps += [(place * len(grid.years) + grid.year[rows], 5.0), (np.arange(len(rows)), 10.0)]
        for group, added in steps:
            seen, due = (np.bincount(group, each) + added for each in (self.deaths, expected))
            expected = expected * (seen / due)[group]
        return expected

    def working(self, response: str, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and variances whose normal likelihood matches Poisson's near `expected`.

        Unlike log(deaths + ½), these are not biased upwards where most counts are zero.
        """
        linear, expected, slope = self.tangent(response, expected)
        return linear + (self.deaths - expected) / slope, expected / slope**2 / self.counted

    def tangent(self, response: str, expected: np.ndarray) -> tuple[np.ndarray, ...]:
        """The model's scale near `expected`: a point on it, the deaths there, and their slope."""
        if response == RATE:
            return np.log(expected / self.people[self.rows]), expected, expected
        fraction = np.minimum(expected / self.envelope[self.rows], 0.95)
        expected = fraction * self.envelope[self.rows]
        return special.logit(fraction), expected, expected * (1 - fraction)

    def to_deaths(self, response: str, linear: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if response == FRACTION:
            return special.expit(linear) * self.envelope[rows, None]
        deaths = np.exp(np.clip(linear, -300, 30)) * self.people[rows, None]
        return np.minimum(deaths, self.envelope[rows, None])


def fit_kernels(data: Counts) -> Kernels:
    return {
        (sex, response): fit_kernel(data.grid, own.rows, *own.working(response, own.first_guess()))
        for (sex, own), response in product(data.by_sex(), (RATE, FRACTION))
    }


def predict(
    data: Counts, kernels: Kernels, models: Sequence[Component], targets: np.ndarray
) -> np.ndarray:
    """Targets × models of deaths, after one Newton step, which is enough to rank them."""
    result = np.zeros((len(targets), len(models)))
    for (sex, own), response in product(data.by_sex(), (RATE, FRACTION)):
        mine = np.flatnonzero(data.grid.sex[targets] == sex)
        columns = np.flatnonzero([each.response == response for each in models])
        values, variance = own.working(response, own.first_guess())
        field = Field(data.grid, kernels[sex, response], own.rows, variance, targets[mine])
        linear = field.estimate(values[:, None], [models[int(each)].model for each in columns])
        result[np.ix_(mine, columns)] = data.to_deaths(response, linear, targets[mine])
    return result


def draw(
    data: Counts,
    kernels: Kernels,
    mixtures: Sequence[Sequence[Component]],
    targets: np.ndarray,
    entropy: list[int],
) -> list[np.ndarray]:
    """For each mixture, targets × draws of deaths, with one draw for each of its entries.

    A register's departures from the smooth surface, such as an epidemic, are taken as real.
    """
    grid = data.grid
    results = [np.zeros((len(targets), len(mixture))) for mixture in mixtures]
    correlation = sex_correlation(grid, data.rows, *data.working(RATE, data.first_guess()))
    for sex, own in data.by_sex():
        mine = np.flatnonzero(grid.sex[targets] == sex)
        expected, rows = _converge(own, kernels[sex, RATE]), targets[mine]
        _, seen, source = np.intersect1d(rows, own.rows, return_indices=True)
        least = np.where(np.isin(rows, own.rows), 0, _LEAST_SHIFT)
        for stream, response in enumerate((RATE, FRACTION)):
            values, variance = own.working(response, expected)
            field = Field(grid, kernels[sex, response], own.rows, variance, rows)
            chance = Chance([*entropy, stream], sex, correlation)
            _, level, slope = own.tangent(response, expected)
            for (mixture, result), smooth in product(
                zip(mixtures, results, strict=True), (True, False)
            ):
                kind = [
                    (each.response, each.model.smooth) == (response, smooth) for each in mixture
                ]
                if not len(columns := np.flatnonzero(kind)):
                    continue
                models = [mixture[int(each)].model for each in columns]
                linear = field.draw(values, models, chance, rough=True)
                deaths = data.to_deaths(response, linear, rows)
                centre = data.to_deaths(response, field.estimate(values[:, None], models), rows)
                # Recorded deaths answer to their records alone, and so not to the envelope.
                spread = linear[seen] - linear[seen].mean(axis=1, keepdims=True)
                deaths[seen] = np.exp(spread * (slope / level)[source, None])
                centre[seen] = expected[source, None]
                # Where deaths are few, the mean of log-normal draws lies far above the data.
                shift = centre.mean(axis=1) / np.maximum(deaths.mean(axis=1), 1e-300)
                result[np.ix_(mine, columns)] = deaths * np.maximum(shift, least)[:, None]
    return results


def as_counted(
    deaths: np.ndarray, counted: np.ndarray, draws: int, random: np.random.Generator
) -> np.ndarray:
    """Draws with no model: gamma, with the Poisson error of the count and exactly its mean."""
    values = random.standard_gamma((deaths * counted)[:, None], (len(deaths), draws)).clip(1e-300)
    return values / values.mean(axis=1, keepdims=True) * deaths[:, None]


def _converge(data: Counts, kernel: Kernel) -> np.ndarray:
    """Expected deaths at the posterior mode of the fullest rate model, by Newton's method."""
    expected = data.first_guess()
    for _ in range(40):
        values, variance = data.working(RATE, expected)
        field = Field(data.grid, kernel, data.rows, variance, data.rows[:0])
        step = field.without_sampling_error(values[:, None])[:, 0]
        step -= np.log(expected / data.people[data.rows])
        # What the linear approximation missed, in deaths, against their Poisson SD.
        missed = expected * (np.expm1(np.minimum(step, 30)) - step)
        expected = expected * np.exp(np.clip(step, -3, 1.5))
        place = data.grid.place[data.rows]
        if (np.bincount(place, missed) < 0.5 * np.sqrt(np.bincount(place, expected) + 1)).all():
            return expected
    raise InputError(
        f"{data.grid.rows.place(data.rows[missed.argmax()])}: the fit did not converge. Check "
        f"the {data.deaths[missed.argmax()]:,.0f} deaths here against their population."
    )
