"""The scales of the Socio-demographic Index, as GBD has had them since its 2017 round."""

import numpy as np

INPUTS = ("fertility", "education", "income")
INDICES = tuple(f"{name}_index" for name in INPUTS)


def indices(fertility: np.ndarray, education: np.ndarray, income: np.ndarray) -> np.ndarray:
    """A row for each of the three."""
    wealth = np.log(np.maximum(income, 250) / 250) / np.log(60_000 / 250)
    return np.clip([1 - fertility / 3, education / 17, wealth], 0.005, 1)


def combined(three: np.ndarray) -> np.ndarray:
    return np.cbrt(three.prod(axis=0))
