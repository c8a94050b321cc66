"""What the pipeline needs to know of a study, stored so that an unchanged one is not read again."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError
from gbdlib.execution import handover
from gbdlib.execution.cache import Cache
from gbdlib.files import fingerprints
from gbdlib.files.already_read import AlreadyRead
from gbdlib.study.parameter_file import ParameterFile

# Only the chapters and the renderers read these keys.
_LATER_KEYS = {
    "title", "authors", "prose", "bibliography", "csl", "show_code", "figure_formats", "chapters",
    "download", "timeout", "frontier", "joinpoint", "projection",
}  # fmt: skip


@dataclass(frozen=True)
class Summary:
    """`unmet` is as in `needs.unmet`, and `stored` as in a snapshot."""

    cause: str
    period: str
    measures: list[str]
    simulated: bool
    notes: list[str]
    citations: list[str]
    inputs: list[dict[str, Any]]
    resolved: dict[str, Any]
    headlines: list[dict[str, str]]
    unmet: dict[str, str]
    stored: dict[str, str]

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.cause, self.period]))


def summarise(
    file: ParameterFile, cache: Cache, readings: AlreadyRead, starting: Callable[[], None]
) -> Summary:
    """From the cache if the inputs, the keys that shape the study and the library are the same."""
    before = _key(file)
    record = cache.record("summary", before)
    if record and handover.is_whole(record["stored"], cache):
        return Summary(**record)
    starting()
    from gbdlib.study.building import prepare

    study = prepare(file, readings)
    if _key(file) != before:
        raise InputError("an input file changed while it was being read. Run the command again.")
    summary = _of(study, handover.store(study, cache))
    cache.put_record("summary", before, asdict(summary))
    return summary


def _key(file: ParameterFile) -> str:
    found = {key: file.files(key) for key in file.input_keys()}
    citations = sorted(
        {path.with_name("citation.txt") for paths in found.values() for path in paths}
    )
    digests = {
        key: [(str(path.absolute()), fingerprints.of_path(path)) for path in paths]
        for key, paths in (found | {"citations": citations}).items()
    }
    values = file.values.model_dump(exclude=_LATER_KEYS)
    if not (file.values.accounting or file.values.estimation):
        del values["seed"]
    return fingerprints.of_value([fingerprints.of_library(), values, digests])


def _of(study: Any, stored: dict[str, str]) -> Summary:
    from gbdlib.commands.headlines import headlines
    from gbdlib.study.needs import unmet

    inputs = [
        {"parameter": key, "path": str(Path(each.path).absolute()), "sha256": each.sha256}
        for key, sources in study.provenance.sources.items()
        for each in sources
    ]
    return Summary(
        study.cause,
        study.period,
        study.measures,
        study.simulated,
        study.provenance.notes,
        study.provenance.citations,
        inputs,
        study.provenance.resolved,
        headlines(study),
        unmet(study),
        stored,
    )
