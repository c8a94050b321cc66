"""A study stored part by part, so that a kernel loads, and depends on, only what it uses."""

import functools
import io
import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from gbdlib.execution.cache import Cache
from gbdlib.files import fingerprints
from gbdlib.study.parameters import Parameters

VARIABLE = "GBDLIB_SNAPSHOT"
used: set[str] = set()  # in a kernel: the parts that its chapter has asked for


@dataclass(frozen=True)
class Snapshot:
    """`stored` has the digest of each part in the cache. The rest can change without the data."""

    parameter_file: Path
    cache: Cache
    stored: dict[str, str]
    params: Parameters
    chapters: list[str]
    omitted: dict[str, str]

    @property
    def _planned(self) -> dict[str, Any]:
        return {"provenance.chapters": self.chapters, "provenance.omitted": self.omitted}

    def digests(self) -> dict[str, str]:
        values = {f"params.{key}": value for key, value in self.params.model_dump().items()}
        values |= self._planned
        return self.stored | {name: fingerprints.of_value(each) for name, each in values.items()}

    def part(self, name: str) -> Any:
        used.add(name)
        if name in self._planned:
            return self._planned[name]
        return pickle.loads(self.cache.get(f"study.{name}", self.stored[name]) or b"")


def store(study: Any, cache: Cache) -> dict[str, str]:
    parts = {each.name: getattr(study, each.name) for each in fields(study)}
    provenance = parts.pop("provenance")
    parts |= {
        f"provenance.{each.name}": getattr(provenance, each.name) for each in fields(provenance)
    }
    del parts["params"], parts["provenance.chapters"], parts["provenance.omitted"]
    return {name: cache.put(f"study.{name}", _pickled(part)) for name, part in parts.items()}


def is_whole(stored: dict[str, str], cache: Cache) -> bool:
    return all(cache.get(f"study.{name}", digest) is not None for name, digest in stored.items())


@functools.cache
def current() -> Snapshot:
    return pickle.loads(Path(os.environ[VARIABLE]).read_bytes())


def open_study(parameter_file: Path) -> Any:
    """The study that the pipeline made from this file; None outside the pipeline."""
    from gbdlib.study.provenance import Provenance
    from gbdlib.study.study import Study

    if VARIABLE not in os.environ:
        return None
    snapshot = current()
    if snapshot.parameter_file != parameter_file.resolve():
        return None
    study = _on_demand(Study, snapshot.part)
    study.provenance = _on_demand(Provenance, lambda name: snapshot.part(f"provenance.{name}"))
    study.params = _Watched(snapshot.params)
    return study


def _pickled(part: Any) -> bytes:
    """With no memo, equal values give equal bytes, whichever objects they happen to share."""
    content = io.BytesIO()
    pickler = pickle.Pickler(content, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True
    pickler.dump(part)
    return content.getvalue()


def _on_demand(kind: Any, load: Callable[[str], Any]) -> Any:
    names = {each.name for each in fields(kind)}

    def missing(self: Any, name: str) -> Any:
        if name not in names:
            raise AttributeError(f"a {kind.__name__.lower()} has no {name!r}")
        setattr(self, name, load(name))
        return getattr(self, name)

    return object.__new__(type(kind.__name__, (kind,), {"__getattr__": missing}))


class _Watched:
    """Parameters that note which keys are read. Any other use of them reads every key."""

    def __init__(self, params: Parameters) -> None:
        self._params = params

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        keys = Parameters.model_fields
        used.update(f"params.{key}" for key in ([name] if name in keys else keys))
        return getattr(self._params, name)

    def __iter__(self) -> Any:
        return iter(self.model_copy())

    def __repr__(self) -> str:
        return repr(self.model_copy())
