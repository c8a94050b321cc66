"""Find the reports that a heap of downloads can give."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError
from gbdlib.files.paths import find
from gbdlib.files.unpacking import tables_in
from gbdlib.readers.file_kinds import kind_of
from gbdlib.readers.population import read_population_files
from gbdlib.readers.results import read_download
from gbdlib.readers.sdi import read_sdi_files
from gbdlib.reference.measures import BURDEN
from gbdlib.reference.rounds import round_in
from gbdlib.study.selection import risk_of

_WORDS = {"sdi": "an SDI file", "population": "a population", "future_population": "a forecast"}


def discover(downloads: Sequence[Path], say: Callable[[str], None]) -> list[dict[str, Any]]:
    """The values of each parameter file. Files of different GBD rounds are never read together."""
    kinds: dict[str | None, list[Path]] = defaultdict(list)
    for path in find(downloads):
        kinds[kind_of(path)].append(path)
    for path in kinds[None]:
        say(f"not recognised, and not used: {path.name}")
    if not kinds["results"]:
        raise InputError("--from: none of the files is a download of results.")
    for kind, name in _WORDS.items():
        for path in kinds[kind]:
            say(f"{name}: {path.name}")
    rounds: dict[int | None, list[Path]] = defaultdict(list)
    for path in kinds["results"]:
        with tables_in(path) as (citation, tables):
            rounds[round_in([citation, *tables, path.parent.name])].append(path)
    found = []
    for gbd_round, paths in rounds.items():
        rows = read_download(paths).frame
        rows = rows[rows["measure"].isin(list(BURDEN))]
        places, years = set(rows["location_id"].unique()), set(rows["year"].unique())
        shared = {
            "round": gbd_round,
            "data": paths,
            "sdi": _best(kinds["sdi"], read_sdi_files, gbd_round, places, years),
            "population": _best(
                kinds["population"], read_population_files, gbd_round, places, years
            ),
            "future_population": _best(
                kinds["future_population"],
                read_population_files,
                gbd_round,
                places,
                {max(years, default=0) + 1},
            ),
        }
        found += [each | {key: x for key, x in shared.items() if x} for each in _subjects(rows)]
    if not found:
        raise InputError(f"--from: the downloads have no cause with {', '.join(BURDEN)}.")
    return found


def _subjects(rows: Any) -> Iterator[dict[str, str]]:
    """A cause with no total burden has a report for each of its risks."""
    pairs = rows[["cause"]].assign(risk=risk_of(rows)).drop_duplicates()
    for cause, risks in pairs.astype(object).groupby("cause")["risk"]:
        if risks.isna().any():
            yield {"cause": cause}
        else:
            yield from ({"cause": cause, "risk": risk} for risk in sorted(risks))


def _best(
    paths: list[Path], read: Any, gbd_round: int | None, places: set[int], years: set[int]
) -> list[Path]:
    """The files of the same round; failing those, of the latest. Two that overlap are rivals, and
    the one that covers more of the data wins."""
    readings = {path: read([path]) for path in paths}
    cells = {}
    for path, reading in readings.items():
        frame = reading.frame
        frame = frame[frame["location_id"].isin(places) & frame["year"].isin(years)]
        keys = [name for name in ("location_id", "year", "sex") if name in frame]
        if len(frame):
            cells[path] = set(frame[keys].drop_duplicates().itertuples(index=False))
    rounds = {path: readings[path].sources[0].round for path in cells}
    order = sorted(cells, key=lambda x: (rounds[x] != gbd_round, -(rounds[x] or 0), -len(cells[x])))
    chosen: list[Path] = []
    for path in order:
        if all(rounds[path] == rounds[x] and not cells[path] & cells[x] for x in chosen):
            chosen.append(path)
    return chosen
