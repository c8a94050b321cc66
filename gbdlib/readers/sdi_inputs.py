"""SDI from a file of its three inputs. The indices are clipped, which would hide a wrong unit."""

from collections.abc import Collection

import numpy as np

from gbdlib.errors import InputError
from gbdlib.files import cells
from gbdlib.files.sheets import Sheet
from gbdlib.reference.sdi_scales import INDICES, INPUTS, combined, indices

_UNITS = {
    "fertility": "births per woman before the age of 25, not total fertility or a rate per 1,000",
    "education": "mean years of schooling at 15 and over, not a percentage or an index",
    "income": "international dollars per head, not thousands, a logarithm or a local currency",
}
_POSSIBLE = {"fertility": (0, 4), "education": (0, 20), "income": (30, 500_000)}
# Since 2000, above this schooling and income, fertility before 25 is typically far under this.
_MOST_FERTILITY = ((11, 25_000, 1.15), (9, 8_000, 1.5))


def lacking(names: Collection[str]) -> list[str]:
    return [name for name in INPUTS if name not in names]


def computed(sheet: Sheet, years: np.ndarray) -> dict[str, np.ndarray]:
    """The inputs, their indices and `sdi`, which is blank where an input is."""
    given = dict(zip(INPUTS, cells.numbers(sheet, *INPUTS), strict=True))
    for name, (low, high) in _POSSIBLE.items():
        if (wrong := (given[name] < low) | (given[name] > high)).any():
            problem = f'"{sheet.header(name)}" is {given[name][wrong][0]:,.6g}.'
            raise sheet.error(int(wrong.argmax()), f"{problem} Give {_UNITS[name]}.")
    three = indices(*given.values())
    sdi = combined(three)
    if (whole := ~np.isnan(sdi)).any():
        _check_typical(sheet, years[whole], *(values[whole] for values in given.values()))
    return given | dict(zip(INDICES, three, strict=True)) | {"sdi": sdi}


def _check_typical(
    sheet: Sheet,
    years: np.ndarray,
    fertility: np.ndarray,
    education: np.ndarray,
    income: np.ndarray,
) -> None:
    """One row may be unusual, but not most of them."""

    def refuse(name: str, values: np.ndarray, where: str = "") -> InputError:
        return InputError(
            f'{sheet.name}: the median of "{sheet.header(name)}" is {np.median(values):,.6g}'
            f"{where}. Give {_UNITS[name]}."
        )

    if not 150 <= np.median(income) <= 200_000:
        raise refuse("income", income)
    if education.max() <= 1 and np.median(income) > 2_000:
        raise refuse("education", education)
    for schooling, dollars, most in _MOST_FERTILITY:
        alike = fertility[(years >= 2000) & (education >= schooling) & (income >= dollars)]
        if len(alike) and np.median(alike) > most:
            where = f" where schooling is at least {schooling} years and income {dollars:,}"
            raise refuse("fertility", alike, where)
