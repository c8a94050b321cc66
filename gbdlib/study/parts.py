"""A study as named parts, so that a chapter loads, and depends on, only those that it uses."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from gbdlib.study.parameters import Parameters

Load = Callable[[str], Any]
_PLANNED = ("params", "provenance.chapters", "provenance.omitted")


def from_data(study: Any) -> dict[str, Any]:
    """The parts that take long to make."""
    parts = dict(vars(study))
    parts |= {f"provenance.{name}": each for name, each in vars(parts.pop("provenance")).items()}
    return {name: each for name, each in parts.items() if name not in _PLANNED}


def from_plan(params: Parameters, chapters: list[str], omitted: dict[str, str]) -> dict[str, Any]:
    """The rest, which can change while the data does not."""
    keys = {f"params.{key}": value for key, value in params}
    return keys | dict(zip(_PLANNED, (params, chapters, omitted), strict=True))


def on_demand(load: Load) -> Any:
    """A study that asks `load` for each part when it is first used."""
    from gbdlib.study.provenance import Provenance
    from gbdlib.study.study import Study

    study = _lazy(Study, load)
    study.provenance = _lazy(Provenance, lambda name: load(f"provenance.{name}"))
    study.params = _LazyParameters(load)
    return study


def _lazy(kind: Any, load: Load) -> Any:
    names = {each.name for each in fields(kind)}

    def missing(self: Any, name: str) -> Any:
        if name not in names:
            raise AttributeError(f"a {kind.__name__.lower()} has no {name!r}")
        setattr(self, name, load(name))
        return getattr(self, name)

    return object.__new__(type(kind.__name__, (kind,), {"__getattr__": missing}))


class _LazyParameters:
    """A key is a part of its own. Any other use of the parameters takes them all."""

    def __init__(self, load: Load) -> None:
        self._load = load

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in Parameters.model_fields:
            return self._load(f"params.{name}")
        return getattr(self._load("params"), name)

    def __iter__(self) -> Any:
        return iter(self._load("params"))

    def __repr__(self) -> str:
        return repr(self._load("params"))
