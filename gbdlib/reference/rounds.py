"""Which GBD round a file comes from, and how IHME asks for it to be cited."""

import re
from collections.abc import Iterable

PERMISSION = (
    "Source: Institute for Health Metrics and Evaluation. Used with permission. "
    "All rights reserved."
)
_RESULTS_TOOL = {
    2015: (2016, "http://ghdx.healthdata.org/gbd-results-tool"),
    2016: (2017, "http://ghdx.healthdata.org/gbd-results-tool"),
    2017: (2018, "http://ghdx.healthdata.org/gbd-results-tool"),
    2019: (2020, "https://vizhub.healthdata.org/gbd-results/"),
    2021: (2022, "https://vizhub.healthdata.org/gbd-results/"),
    2023: (2024, "https://vizhub.healthdata.org/gbd-results/"),
}
_ROUND = re.compile(r"GBD[\W_]*(?:SDI[\W_]*|Study )?(20[12]\d)(?!\d)", re.IGNORECASE)


def round_in(texts: Iterable[str]) -> int | None:
    """The round that the first of these citations or file names to give one gives.

    >>> round_in(["", "IHME-GBD_2021_DATA-02a0fd58-1.zip"])
    2021
    """
    matches = filter(None, map(_ROUND.search, texts))
    return next((int(match[1]) for match in matches), None)


def citation_in(text: str) -> str:
    """The citation alone, from citation.txt or from the foot of a GBD Compare download."""
    if "Institute for Health Metrics" not in text:
        return ""
    text = " ".join(text.split()).split("in this download:")[-1]
    return text.split("For terms and conditions")[0].strip()


def standard_citation(gbd_round: int | None) -> str:
    """For a download that has lost its citation.txt."""
    year, address = _RESULTS_TOOL.get(gbd_round or 0, ("", _RESULTS_TOOL[2023][1]))
    study = f" {gbd_round} (GBD {gbd_round})" if gbd_round else ""
    return (
        f"Global Burden of Disease Collaborative Network. Global Burden of Disease Study{study} "
        "Results. Seattle, United States: Institute for Health Metrics and Evaluation (IHME)"
        f"{f', {year}' if year else ''}. Available from {address}."
    )
