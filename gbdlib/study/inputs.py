"""Read every file that a parameter file names, once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gbdlib.errors import InputError, suggestion
from gbdlib.files.already_read import AlreadyRead
from gbdlib.readers.covariates import read_covariates
from gbdlib.readers.duplicates import merge_duplicates
from gbdlib.readers.indicators import as_results, read_indicators
from gbdlib.readers.population import read_population_files
from gbdlib.readers.results import Download, read_download
from gbdlib.readers.sdi import read_sdi_files
from gbdlib.readers.sources import Reading, Source
from gbdlib.readers.standards import read_standard
from gbdlib.reference import locations, sdi_quintiles, standards
from gbdlib.reference.ages import LIFETIME
from gbdlib.study.accounting.record import Outcome
from gbdlib.study.derivation.estimates import no_results
from gbdlib.study.modelling.record import Modelling
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.parameters import Parameters

_PEOPLE = ["location_id", "location", "sex", "age", "year", "val"]
_READERS: dict[str, Callable[[Sequence[Path]], Reading]] = {
    "data": read_download,
    "against": read_download,
    "indicators": read_indicators,
    "sdi": read_sdi_files,
    "covariates": read_covariates,
    "population": read_population_files,
    "future_population": read_population_files,
}


@dataclass(frozen=True)
class Inputs:
    """`sources` are keyed by the parameter that named them. `members` has what each aggregate
    location is the sum of. `own` is the accounting behind the download, if it is a team's own."""

    download: Download
    round: int | None
    standard: standards.Standard
    people: pd.DataFrame
    future_people: pd.DataFrame
    sdi: pd.DataFrame
    covariates: pd.DataFrame | None
    quintiles: sdi_quintiles.Quintiles
    members: dict[int, list[int]]
    indicators: pd.DataFrame | None
    own: Outcome | None
    modelling: Modelling | None
    sources: dict[str, list[Source]]
    notes: list[str]
    against: Download | None = None

    @property
    def round_of_data(self) -> int | None:
        """A team's own results are of no round, whichever lends them its hierarchy."""
        return None if self.own else self.round

    def settled(self, params: Parameters) -> Parameters:
        """An accounting over part of life is a report with `ages:` set to that part."""
        if params.ages or not self.own or self.own.ages == LIFETIME:
            return params
        return params.model_copy(update={"ages": self.own.ages.label})


def read_inputs(file: ParameterFile, earlier: AlreadyRead) -> Inputs:
    # Find everything first: a misspelt path should not wait for a long read.
    paths = {key: file.files(key) for key in _READERS}
    readings: dict[str, Any] = {
        key: earlier.read(key, paths[key], read) for key, read in _READERS.items() if paths[key]
    }
    sources = {key: reading.sources for key, reading in readings.items()}
    notes = [note for reading in readings.values() for note in reading.notes]
    download = readings.get("data")
    gbd_round = file.values.round or _latest_round(
        download or readings.get("indicators") or Reading()
    )
    standard = _standard(file, gbd_round, sources, notes)
    groups = _quintiles(readings.get("sdi"), gbd_round)
    if "inferred" in (groups.basis, groups.rest):
        notes.append(
            f"The SDI cut-offs used for GBD {groups.round} are not IHME's printed values: they lie "
            "between the countries that IHME puts in each group."
        )
    members = groups.members(gbd_round) | locations.members(gbd_round)
    indicators = readings["indicators"].frame if "indicators" in readings else None
    own = modelling = None
    if file.values.is_accounted or file.values.estimation:
        people = readings["population"].frame if "population" in readings else None
        files, own = _own_results(file, people, standard, members)
        modelling = files.modelling if files.modelling.results else None
        sources = files.sources | sources
        notes = [*files.notes, *files.modelling.notes, *notes]
    if own:
        download, indicators = own.download, own.indicators
        members = own.units | members
        if any(x not in locations.known() for units in own.units.values() for x in units):
            # The population's reader could not know that its own places would be summed.
            notes = [x for x in notes if not x.startswith("Locations in the data that gbdlib")]
    elif download is None:
        download = Download(no_results() if indicators is None else as_results(indicators))
    return Inputs(
        download,
        gbd_round,
        standard,
        people_in(download, readings.get("population")),
        readings["future_population"].frame if paths["future_population"] else download.frame[:0],
        readings["sdi"].frame if "sdi" in readings else groups.listing,
        readings["covariates"].frame if "covariates" in readings else None,
        groups,
        members,
        indicators,
        own,
        modelling,
        sources,
        notes,
        readings.get("against"),
    )


def _own_results(
    file: ParameterFile, people: Any, standard: standards.Standard, members: dict[int, list[int]]
) -> tuple[Any, Outcome | None]:
    """The files read, and the accounting if there is one. Few reports need these modules."""
    from gbdlib.study.accounting.accounts import account, read_tables
    from gbdlib.study.accounting.files import Files
    from gbdlib.study.accounting.provinces import parents_of
    from gbdlib.study.modelling.steps import estimate

    params, files = file.values, Files(file)
    if people is not None:  # other files may write a province's name in capitals
        files.spellings |= {name.casefold(): name for name in people["location"].unique()}
    tables = read_tables(files)
    files.parents = {} if people is None else parents_of(params, people)
    files.modelling.parents = files.parents
    with files.naming_unused_columns():
        estimated = estimate(files, params.estimation, people) if params.estimation else {}
        if not params.is_accounted:
            return files, None
        return files, account(files, tables, estimated, people, standard, members)


def _standard(
    file: ParameterFile, gbd_round: int | None, sources: dict[str, list[Source]], notes: list[str]
) -> standards.Standard:
    name = file.values.standard or ("gbd2019" if gbd_round == 2019 else "gbd2021")
    if name.lower() in standards.TITLES:
        return standards.built_in(name.lower())
    if "." not in name:
        raise InputError(f'standard: "{name}" is unknown. {suggestion(name, standards.TITLES)}')
    path, *others = file.files("standard")
    if others:
        raise InputError(f'standard: "{name}" matches {len(others) + 1:,} files. Name one.')
    standard, reading = read_standard(path)
    sources["standard"] = reading.sources
    notes += reading.notes
    return standard


def _latest_round(reading: Reading) -> int | None:
    return max((source.round for source in reading.sources if source.round), default=None)


def _quintiles(sdi: Reading | None, gbd_round: int | None) -> sdi_quintiles.Quintiles:
    """An SDI file that names no round is taken for the data's if it ends in that round's year."""
    if sdi is None:
        return sdi_quintiles.built_in()
    ends_with_round = sdi.frame["year"].max() == gbd_round and not sdi.sources[0].simulated
    sdi_round = _latest_round(sdi) or (gbd_round if ends_with_round else None)
    return sdi_quintiles.classify(sdi.frame, sdi_round)


def people_in(download: Download, population: Reading | None = None) -> pd.DataFrame:
    """The population file, and any population rows that came among the results."""
    frame = download.frame
    among = frame.loc[(frame["measure"] == "population") & (frame["metric"] == "number"), _PEOPLE]
    if population is None or among.empty:
        return among if population is None else population.frame
    parts = [among.assign(source="the data"), population.frame.assign(source="the population file")]
    both = pd.concat(parts, ignore_index=True)
    return merge_duplicates(both, ["location_id", "sex", "age", "year"], ["val"])
