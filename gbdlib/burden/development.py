"""The Socio-demographic Index (SDI), and its quintiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gbdlib.burden.frames import Draws, labels_of
from gbdlib.errors import InputError
from gbdlib.methods.series import numeric
from gbdlib.reference.sdi_quintiles import cutoffs_of, quintile_of
from gbdlib.reference.sdi_scales import INPUTS, combined, indices


def sdi(inputs: pd.DataFrame) -> pd.DataFrame:
    """Add `sdi`, the geometric mean of three indices, each clipped to 0.005–1 (GBD 2017).

    `fertility` is births per woman before 25, scaled from 3 down to 0. `education` is the mean
    years of schooling at 15 and over, from 0 to 17. `income` is lag-distributed income per head,
    scaled by its logarithm from 250 to 60,000.

    >>> sdi(pd.DataFrame({"fertility": [1.5], "education": 8.5, "income": 3873}))["sdi"].round(3)
    0    0.5
    Name: sdi, dtype: float64
    """
    values = np.column_stack([numeric(inputs, name) for name in INPUTS])
    rows = Draws(labels_of(inputs), values, "inputs")
    rows.refuse(~(values >= 0), "fertility, education and income must be numbers, 0 or more.")
    return inputs.assign(sdi=combined(indices(*values.T)))


def sdi_quintiles(places: pd.DataFrame, cutoffs: Sequence[float] | None = None) -> pd.DataFrame:
    """Add each row's `quintile`, from "Low SDI" to "High SDI".

    `cutoffs` are the upper limits of the four lower groups, and a value on a limit is in the
    lower one. Without them, they are the quintiles of `sdi`: give one row for each country.

    >>> sdi_quintiles(pd.DataFrame({"sdi": [0.4, 0.7]}), [0.45, 0.61, 0.69, 0.81])["quintile"][1]
    'High-middle SDI'
    """
    values = numeric(places, "sdi")
    rows = Draws(labels_of(places), values[:, None], "places")
    rows.refuse(~((values >= 0) & (values <= 1)), "the SDI must lie between 0 and 1.")
    if cutoffs is None:
        if len(values) < 5:
            raise InputError(f"{len(values)} places are too few for quintiles. Give cutoffs.")
        cutoffs = cutoffs_of(values)
    elif len(cutoffs) != 4 or not (np.diff([0, *cutoffs, 1]) > 0).all():
        raise InputError(f"cutoffs must be four rising values between 0 and 1, not {cutoffs}.")
    return places.assign(quintile=quintile_of(values, cutoffs))
