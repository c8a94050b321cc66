"""Find the reports that a heap of downloads can give."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gbdlib.commands.heap import Companions, Say, other_files, readable_results, sorted_by_kind
from gbdlib.errors import InputError, first_few
from gbdlib.files.already_read import AlreadyRead
from gbdlib.files.unpacking import tables_in
from gbdlib.reference.rounds import round_in
from gbdlib.study.inputs import read_inputs
from gbdlib.study.measure_sets import measure_sets
from gbdlib.study.offers import reports_in
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.parameters import Parameters

_FILES = ("data", "sdi", "population", "future_population")


def discover(downloads: Sequence[Path], say: Say, base: Path = Path()) -> list[dict[str, Any]]:
    """The values of each parameter file, which will be in `base`. Files of different GBD rounds
    are never read together. Each file that is not used is named, with the reason."""
    other_files(downloads, say)
    kinds = sorted_by_kind(downloads, base, say)
    rounds: dict[int | None, list[Path]] = defaultdict(list)
    for path in kinds["results"]:
        with tables_in(path) as (citation, tables):
            rounds[round_in([citation, *tables, path.parent.name])].append(path)
    companions, found, any_read = Companions(kinds, say), [], False
    for gbd_round, every in rounds.items():
        paths, download = readable_results(every, say)
        if not paths:
            continue
        any_read, earlier = True, AlreadyRead()
        try:
            subjects = list(reports_in(download))
        except InputError as error:
            say(f"not used: {first_few((path.name for path in paths), 30)}: {error}")
            continue
        shared = {"round": gbd_round, "data": paths, **companions.choose(gbd_round, download.frame)}
        del download  # the studies read it again, and two copies may not fit
        offered = [each | {key: x for key, x in shared.items() if x} for each in subjects]
        found += [each for each in offered if _holds(each, earlier, say)]
    if not any_read:
        raise InputError("--from: none of the files is a download of results that can be read.")
    if not found:
        raise InputError("--from: the downloads give no report.")
    companions.account()
    return found


def _holds(values: dict[str, Any], earlier: AlreadyRead, say: Say) -> bool:
    """A parameter file that could not render is not written."""
    given = {
        key: [str(path.resolve()) for path in x] if key in _FILES else x
        for key, x in values.items()
    }
    try:
        file = ParameterFile(
            Path("params.yml"), Parameters.model_validate(given), frozenset(), Path()
        )
        measure_sets(read_inputs(file, earlier), file.values, earlier)
    except InputError as error:
        say(f"no report on {name_of(values)}: {error}")
        return False
    return True


def name_of(values: dict[str, Any]) -> str:
    return (
        " ".join([*filter(None, map(values.get, ("cause", "risk"))), *values.get("measures", [])])
        or "causes"
    )
