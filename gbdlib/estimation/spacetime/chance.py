"""Simulated residuals, each draw with its own covariance parameters."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from gbdlib.estimation.spacetime.covariance import Kernel

_MOST_SDS = 2.5


class Chance:
    """Normal deviates for one sex, of which the true residuals' are correlated with the other's."""

    def __init__(self, entropy: Sequence[int], sex: int, correlation: float) -> None:
        self.own = np.random.default_rng([*entropy, sex + 1])
        self._both, self._correlation = np.random.default_rng([*entropy, 0]), correlation

    def shared(self, *shape: int) -> np.ndarray:
        both = np.sqrt(self._correlation) * self._both.standard_normal(shape)
        return both + np.sqrt(1 - self._correlation) * self.own.standard_normal(shape)


class Worlds:
    """A set of parameters for each of `draws`, as likely as the data makes them."""

    def __init__(self, kernel: Kernel, chance: Chance, draws: int) -> None:
        self.chance = chance
        # Without a limit, one wild variance could decide the mean of the draws.
        normal = chance.shared(draws, len(kernel.parameters)).clip(-_MOST_SDS, _MOST_SDS)
        shift = normal.clip(max=0) @ kernel.doubt[0].T + normal.clip(0) @ kernel.doubt[1].T
        parameters = kernel.parameters * np.exp(shift)
        self.sds, self.errors = parameters.T[:4, :, None, None], parameters.T[4:6]
        time, age_time, age = parameters.T[6:, :, None, None]
        gap = np.sqrt(3) * np.abs(kernel.years[:, None] - kernel.years)
        steps = np.abs(np.arange(kernel.ages)[:, None] - np.arange(kernel.ages))
        self.slow, self.fast = (_root((1 + gap / x) * np.exp(-gap / x)) for x in (time, age_time))
        # Neighbours are found alike by their levels, and their trends may be less so.
        self.alike = special.ndtr(chance.shared(draws, 1, 1)) if kernel.doubt.any() else 1.0
        self.near = _root(np.exp(-steps / age)).swapaxes(1, 2)

    def surface(self, share: float, is_location: bool) -> np.ndarray:
        """What a location, or a group, adds to the true residuals: its years × ages, by draw."""
        draws, years, ages = len(self.slow), self.slow.shape[1], self.near.shape[1]
        lasting, moving = (
            np.sqrt(share),
            np.sqrt(self.alike * share + (1 - self.alike) * is_location),
        )
        level, age, time, both = (
            sd * self.chance.shared(draws, *shape)
            for sd, shape in zip(
                self.sds, [(1, 1), (1, ages), (years, 1), (years, ages)], strict=True
            )
        )
        trends = self.slow @ time + self.fast @ both @ self.near
        return (lasting * (level + age @ self.near) + moving * trends).reshape(draws, -1).T

    def departures(self, site_years: np.ndarray) -> np.ndarray:
        """What each row has beyond the smooth surface and its sampling error."""
        years, year = np.unique(site_years, return_inverse=True)
        shared, own = (
            sd * self.chance.own.standard_normal((count, len(sd)))
            for sd, count in zip(self.errors, (len(years), len(year)), strict=True)
        )
        return shared[year] + own


def _root(correlations: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(correlations + 1e-10 * np.eye(correlations.shape[-1]))
