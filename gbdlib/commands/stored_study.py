"""A study in the cache, so that an unchanged one is neither read again nor needs pandas."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from gbdlib.errors import InputError
from gbdlib.execution import handover
from gbdlib.execution.cache import Cache
from gbdlib.files import fingerprints
from gbdlib.files.already_read import AlreadyRead
from gbdlib.files.paths import citations_beside
from gbdlib.study import parts
from gbdlib.study.parameter_file import ParameterFile

if TYPE_CHECKING:
    from gbdlib.study.study import Study

# Only the chapters and the renderers read these keys.
_LATER_KEYS = {
    "title", "authors", "prose", "bibliography", "csl", "show_code", "figure_formats", "chapters",
    "download", "timeout", "frontier", "joinpoint", "projection", "omit", "extra", "date",
    "abstract", "keywords",
}  # fmt: skip


@dataclass(frozen=True)
class StoredStudy:
    """What a render prints and records of a study, and the digests of its `parts`.

    `unit` is the label of values that are no rates. `unmet` is as in `needs.unmet`, and
    `headlines` are the figures for a batch's index.
    """

    title: str
    measures: list[str]
    unit: str | None
    simulated: bool
    notes: list[str]
    citations: list[str]
    inputs: list[dict[str, Any]]
    resolved: dict[str, Any]
    software: dict[str, str]
    headlines: list[dict[str, str]]
    unmet: dict[str, str]
    parts: dict[str, str]


def stored_study(
    file: ParameterFile, cache: Cache, earlier: AlreadyRead, starting: Callable[[], None]
) -> StoredStudy:
    """From the cache if the inputs, the keys that shape the study and the library are the same.

    Its parts are not checked here, as they are large and only a kernel needs them.
    """
    before = _key(file)
    record = cache.record("summary", before)
    if record:
        return StoredStudy(**record)
    starting()
    from gbdlib.study.building import build_study

    study = build_study(file, earlier)
    if _key(file) != before:
        raise InputError("an input file changed while it was being read. Run the command again.")
    stored = _store(study, cache)
    cache.put_record("summary", before, asdict(stored))
    return stored


def forget_if_damaged(study: StoredStudy, cache: Cache) -> bool:
    if damaged := not handover.is_whole(study.parts, cache):
        cache.put_record("summary", "", {})
    return damaged


def _key(file: ParameterFile) -> str:
    found = {key: file.files(key) for key in file.input_keys()}
    found["citations"] = citations_beside(path for paths in found.values() for path in paths)
    digests = {
        key: [(str(path.absolute()), fingerprints.of_path(path)) for path in paths]
        for key, paths in found.items()
    }
    values = file.values.model_dump(exclude=_LATER_KEYS)
    if not (file.values.accounting or file.values.estimation):
        del values["seed"]
    return fingerprints.of_value([fingerprints.of_library(), values, digests])


def _store(study: "Study", cache: Cache) -> StoredStudy:
    from gbdlib.study.needs import unmet

    provenance = study.provenance
    return StoredStudy(
        parts=handover.store(parts.from_data(study), cache),
        title=", ".join(filter(None, [study.cause, study.period])),
        measures=study.measures,
        unit=None if study.scale.adds_up else study.rate_label,
        simulated=study.simulated,
        notes=provenance.notes,
        citations=provenance.citations,
        inputs=inputs_of(study),
        resolved=provenance.resolved,
        software=provenance.software,
        headlines=_headlines(study),
        unmet=unmet(study),
    )


def inputs_of(study: "Study") -> list[dict[str, Any]]:
    return [
        {"parameter": key, "path": str(each.path.absolute()), "sha256": each.sha256} | each.entry
        for key, sources in study.provenance.sources.items()
        for each in sources
    ]


def _headlines(study: "Study") -> list[dict[str, str]]:
    """For each measure, the last count and rate of the first focus, as they are printed."""
    from gbdlib.present import estimate, words

    found = []
    for place, name in list(study.focus.items())[:1]:
        query = f"location_id == {place} and year == {study.years[1]}"
        totals = {
            "count": study.counts("focus").query(query),
            "rate": study.rates("focus").query(query),
        }
        for measure in study.measures:
            figures = {
                quantity: estimate(row) + "†" * row["derived"]
                for quantity, rows in totals.items()
                for row in rows[rows["measure"] == measure].to_dict("records")
            }
            labels = {"measure": words(measure, capital=True), "rate_name": study.rate_name}
            labels |= {} if study.scale.adds_up else {"rate_label": study.rate_label}
            labels["population"] = f"{name}, {study.people}, {study.years[1]}"
            labels["population"] += f", with {study.interval}s" * ("Poisson" in study.interval)
            found += [labels | figures] * bool(figures)
    return found
