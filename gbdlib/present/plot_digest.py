"""A digest of everything in a plot that can change its picture; or none, if that is in doubt.

The plot is pickled, with two changes. A function stands for its code and the values that it can
reach, and so does an expression in `aes`. Anything from an unlisted module is in doubt, as it may
read a file or a clock.
"""

import builtins
import dis
import hashlib
import math
import pickle
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from plotnine import ggplot
from plotnine._utils.registry import Registry
from plotnine.mapping._env import Environment

_LIBRARIES = re.compile(
    r"(plotnine|mizani|gbdlib\.present|matplotlib\.(colors|patheffects)|numpy|pandas|pyarrow"
    r"|builtins|collections|copyreg|datetime|functools|_?operator|re|types|zoneinfo)(\.|$)"
)
# What an author's function or expression may call, beside other such functions and NumPy's ufuncs.
_PURE_MODULES = ("math", "gbdlib.present.numbers", "gbdlib.present.wording")
_PURE = (
    abs, all, any, bool, dict, enumerate, float, format, int, isinstance, len, list, map, max, min,
    range, reversed, round, sorted, str, sum, tuple, zip, np.where, np.round, pd.isna, pd.notna,
)  # fmt: skip


class _DoubtError(Exception):
    pass


def digest_of(plot: ggplot, setting: object) -> str | None:
    """`setting` is whatever else the picture depends on."""
    # plotnine finds default scales by name, among every class that has been defined.
    if plot.watermarks or hasattr(plot, "figure") or not all(map(_is_library, Registry.values())):
        return None
    digest = hashlib.sha256()
    try:
        names = re.findall(r"[^\W\d]\w*", " ".join(_expressions(plot)))
        reached = _reached(names, plot.environment.namespace)
        parts = vars(plot) | {"_build_objs": None}  # drawing any copy of the plot fills this
        _Pickler(SimpleNamespace(write=digest.update), 5).dump([parts, reached, setting])
    except Exception:  # ours, or whatever an object that cannot be pickled raises
        return None
    return digest.hexdigest()


class _Pickler(pickle.Pickler):
    """What it writes is never loaded. Parts go in as state, so that they may refer to the whole."""

    def reducer_override(self, value: Any) -> Any:
        if value is str:
            return NotImplemented
        if isinstance(value, Environment):  # all the caller's variables, of which few matter
            return str, ()
        if isinstance(value, CodeType):  # not its file and lines, which move as cells are edited
            parts = ("code", "consts", "names", "varnames", "argcount", "flags", "exceptiontable")
            return str, (), [getattr(value, f"co_{part}") for part in parts]
        if isinstance(value, FunctionType) and not (_is_library(value) and _has_name(value)):
            return str, (), _function(value)
        if not _is_library(value):
            raise _DoubtError
        if isinstance(value, type) and value.__module__.startswith(("plotnine", "gbdlib")):
            return str, (), _class(value)
        return NotImplemented


def _is_library(value: Any) -> bool:
    if isinstance(value, FunctionType):  # a decorator may have lent it another's `__module__`
        module = value.__globals__.get("__name__")
    else:
        module = getattr(value, "__module__", None) or type(value).__module__
    return bool(_LIBRARIES.match(module or ""))


def _has_name(value: Any) -> bool:
    found = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _class(kind: type) -> list[Any]:
    """With what an author may have changed in it, such as a geom's `DEFAULT_AES`."""
    if not _has_name(kind):
        raise _DoubtError
    for each in filter(_is_library, kind.__mro__):
        members = (getattr(x, "__func__", x) for x in vars(each).values())
        if any(isinstance(x, FunctionType) and _is_authors(x) for x in members):
            raise _DoubtError
    defaults = [getattr(kind, name, None) for name in ("DEFAULT_AES", "DEFAULT_PARAMS")]
    return [kind.__module__, kind.__qualname__, defaults]


def _is_authors(function: FunctionType) -> bool:
    package = function.__globals__.get("__name__", "").partition(".")[0]
    return not _is_library(function) and package not in {*sys.stdlib_module_names, "IPython"}


def _function(function: FunctionType) -> list[Any]:
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    given = [function.__defaults__ or (), function.__kwdefaults__ or {}]
    parts = [function.__name__, function.__code__, vars(function), held, given]
    if _is_library(function):
        return [function.__module__, *parts]
    if not all(map(_is_pure, [*held, *given[0], *(function.__kwdefaults__ or {}).values()])):
        raise _DoubtError
    return [*parts, _reached(list(_names(function.__code__)), function.__globals__)]


def _names(code: CodeType) -> Iterator[str]:
    """Of variables and attributes alike."""
    if any(step.opname == "IMPORT_NAME" for step in dis.get_instructions(code)):
        raise _DoubtError
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _reached(names: list[str], variables: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The values that an author's code with these names could read."""
    found = []
    for name in names:
        value = variables.get(name, vars(builtins).get(name))
        if isinstance(value, ModuleType) and value in (math, np, pd):
            found += [(f"{value.__name__}.{x}", vars(value)[x]) for x in names if x in vars(value)]
        elif name.startswith("__"):
            raise _DoubtError
        else:
            found.append((name, value))
    if not all(_is_pure(value) for _, value in found):
        raise _DoubtError
    return found


def _is_pure(value: Any) -> bool:
    if not callable(value):
        return not isinstance(value, ModuleType)
    return (
        isinstance(value, np.ufunc)
        or any(value is each for each in _PURE)
        or getattr(value, "__module__", "") in _PURE_MODULES
        or (isinstance(value, FunctionType) and not _is_library(value))  # followed in its turn
    )


def _expressions(plot: ggplot) -> Iterator[str]:
    """Every text that plotnine may evaluate among the caller's variables."""
    for layer in plot.layers:
        data = plot.data if layer._data is None else layer._data
        columns = data.columns if isinstance(data, pd.DataFrame) else ()
        for mapped in [*plot.mapping.values(), *layer.mapping.values()]:
            if not (isinstance(mapped, str) and mapped in columns):
                yield from _texts([mapped, *getattr(mapped, "__dict__", {}).values()])
        yield from _texts([layer.stat.params.get("formula")])
    for name in ("vars", "rows", "cols"):
        yield from _texts(getattr(plot.facet, name, ()))


def _texts(values: Iterable[Any]) -> list[str]:
    return [each for each in values if isinstance(each, str)]
