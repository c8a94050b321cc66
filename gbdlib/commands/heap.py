"""Sort a heap of files by what they hold, and say why each one that is not used is not."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import pandas as pd

from gbdlib.errors import InputError, first_few
from gbdlib.files.entries import Entry, with_entry
from gbdlib.files.paths import CITATION, find, is_litter
from gbdlib.readers.file_kinds import kind_of
from gbdlib.readers.population import read_population_files
from gbdlib.readers.results import Download, read_download
from gbdlib.readers.sdi import read_sdi_files
from gbdlib.readers.sources import Reading, download_of
from gbdlib.study.parameter_file import written

Say = Callable[[str], None]
_COMPANIONS: dict[str, tuple[str, Callable[[list[Path]], Reading]]] = {
    "sdi": ("an SDI file", read_sdi_files),
    "population": ("a population", read_population_files),
    "future_population": ("a forecast", read_population_files),
}


def other_files(downloads: Sequence[Path], say: Say) -> None:
    """Those in the folders that are not tables at all."""
    tables = {path.resolve() for path in find(downloads)}
    others = [
        path.name
        for folder in filter(Path.is_dir, downloads)
        for path in sorted(folder.rglob("*"))
        if not is_litter(path.relative_to(folder).parts)
        and path.is_file()
        and path.name != CITATION
        and path.resolve() not in tables
    ]
    if others:
        say(f"not CSV, xlsx, zip or gzip, and not used: {first_few(others, 30)}")


def sorted_by_kind(downloads: Sequence[Path], base: Path, say: Say) -> dict[str, list[Path]]:
    """A download in parts is used whole or not at all."""
    kinds: dict[str, list[Path]] = defaultdict(list)
    broken = set()
    for path in find(downloads):
        named = with_entry(path, Entry(), written(path.resolve(), base.resolve()))
        try:
            kinds[kind_of(path) or _refuse(named)].append(named)
        except InputError as error:
            say(f"not recognised, and not used: {_about(path, error)}")
            broken.add(download_of(path))
    for path in [each for each in kinds["results"] if download_of(each) in broken]:
        say(f"not used: {path.name}: another part of its download cannot be read.")
        kinds["results"].remove(path)
    return kinds


def _refuse(path: Path) -> str:
    """The reader that its name suggests says what is wrong with it."""
    name = path.name.lower()
    key = "sdi" if "sdi" in name else "population" if re.search("pop|wpp", name) else ""
    (_COMPANIONS[key][1] if key else read_download)([path])
    raise InputError("it holds neither past results, SDI nor a population.")


def _about(path: Path, error: InputError) -> str:
    return str(error) if str(error).startswith(path.name) else f"{path.name}: {error}"


def readable_results(paths: list[Path], say: Say) -> tuple[list[Path], Download]:
    """Sound files that disagree are still an error, as only their owner can choose."""
    try:
        return paths, read_download(paths)
    except InputError:
        downloads: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        downloads[download_of(path)].append(path)
    sound = []
    for first, *rest in downloads.values():
        try:
            read_download([first, *rest])
            sound += [first, *rest]
        except InputError as error:
            names = ", ".join(path.name for path in (first, *rest))
            say(f"not used: {names}: {error}" if rest else f"not used: {_about(first, error)}")
    return sound, read_download(sound) if sound else Download()


class Companions:
    """The SDI and population files. One that suits no round's results is set aside."""

    def __init__(self, kinds: dict[str, list[Path]], say: Say) -> None:
        self._say, self._used = say, set[Path]()
        self._reasons: dict[Path, str] = {}
        self._readings: dict[str, dict[Path, Reading]] = {key: {} for key in _COMPANIONS}
        for key, (_, read) in _COMPANIONS.items():
            for path in kinds[key]:
                try:
                    self._readings[key][path] = read([path])
                except InputError as error:
                    say(f"not used: {_about(path, error)}")

    def choose(self, gbd_round: int | None, rows: pd.DataFrame) -> dict[str, list[Path]]:
        places, years = set(rows["location_id"].unique()), set(rows["year"].unique())
        needed = {"sdi": years, "population": years, "future_population": {max(years) + 1}}
        return {key: self._best(key, gbd_round, places, needed[key]) for key in _COMPANIONS}

    def account(self) -> None:
        for key, readings in self._readings.items():
            for path in readings:
                line = f"{_COMPANIONS[key][0]}: {path.name}"
                if path not in self._used:
                    line = (
                        f"not used: {path.name}: {self._reasons[path]} To use it all the same, "
                        f'name it under "{key}".'
                    )
                self._say(line)

    def _best(
        self, key: str, gbd_round: int | None, places: set[int], years: set[int]
    ) -> list[Path]:
        """The files of the same round; failing those, of the latest. Two that overlap are rivals,
        and the one that covers more of the data wins."""
        cells, readings = {}, self._readings[key]
        for path, reading in readings.items():
            frame = reading.frame[reading.frame["location_id"].isin(places)]
            useful = frame[frame["year"].isin(years)].filter(["location_id", "year", "sex"])
            if len(useful):
                cells[path] = set(useful.drop_duplicates().itertuples(index=False))
            elif len(frame):
                has = _span(frame["year"].unique().tolist())
                self._reasons[path] = f"it is for {has}, and the results need {_span(years)}."
            else:
                self._reasons[path] = "none of its locations is in the results."
        rounds = {path: readings[path].sources[0].round for path in cells}
        chosen: list[Path] = []
        for path in sorted(
            cells, key=lambda x: (rounds[x] != gbd_round, -(rounds[x] or 0), -len(cells[x]))
        ):
            rival = next(
                (x for x in chosen if rounds[path] != rounds[x] or cells[path] & cells[x]), None
            )
            if rival is None:
                chosen.append(path)
            elif rounds[path] == rounds[rival]:
                self._reasons[path] = f"it overlaps {rival.name}, which covers as much or more."
            else:
                self._reasons[path] = f"{rival.name} was chosen, and may be of another round."
        self._used.update(chosen)
        return chosen


def _span(years: Collection[int]) -> str:
    first, last = min(years), max(years)
    if last - first + 1 > len(years):
        return first_few(sorted(years))
    return f"{first}–{last}" if first < last else str(first)
