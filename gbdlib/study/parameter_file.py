"""Read a parameter file, over its folder's defaults and under the command line's settings."""

import contextlib
import glob
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gbdlib.errors import InputError, suggestion
from gbdlib.example.store import path_of
from gbdlib.files.entries import PARTS, entry_of, with_entry
from gbdlib.files.paths import find
from gbdlib.files.yaml_files import parse, plain_key, read_yaml
from gbdlib.study.keys import FileEntry, Section, section_of
from gbdlib.study.parameters import Compare, Parameters

EXAMPLE = "example:"
_INPUTS = (
    "data", "sdi", "population", "future_population", "indicators", "outlines", "covariates",
    "against",
)  # fmt: skip
_OWN_WORDS = ("prose", "extra", "cause_groups", "location_groups", *PARTS)


@dataclass(frozen=True)
class ParameterFile:
    """`overridden` are the keys set on the command line, which was typed in the folder `shell`."""

    path: Path
    values: Parameters
    overridden: frozenset[str]
    shell: Path

    def input_keys(self) -> list[str]:
        """The dotted keys that name files of data."""
        return list(_input_keys(self.values))

    def places(self, key: str) -> list[Path]:
        """The files, folders or globs that a key names, whether or not they exist."""
        return [self.path.parent / self._locate(key, each) for each in self._given(key)]

    def files(self, key: str) -> list[Path]:
        """Each carries its entry, which `entry_of` gives. A file may be read under several
        entries, and one that has any is not also read plainly."""
        try:
            found = [
                with_entry(path, entry_of(each), written(path, self.path.parent))
                for each in self._given(key)
                for path in find([self._locate(key, each)], self.path.parent)
            ]
        except InputError as error:
            advice = self.values.download or "Paths are relative to the parameter file."
            raise InputError(f"{key}: {error}\n{advice.strip()}") from None
        once = {(path.resolve(), repr(entry_of(path))): path for path in found}
        described = {real for (real, _), path in once.items() if entry_of(path)}
        return [path for (real, _), path in once.items() if entry_of(path) or real not in described]

    def _given(self, key: str) -> list[str]:
        given = self.values.value(key) or []
        return [given] if isinstance(given, str) else given

    def _locate(self, key: str, pattern: str) -> str | Path:
        if pattern.startswith(EXAMPLE):
            return path_of(pattern.removeprefix(EXAMPLE))
        pattern = os.path.expanduser(pattern.replace("\\", "/"))
        # A path typed in the shell is usually meant from where the shell is.
        typed = any(f"{key}.file.".startswith(f"{each}.") for each in self.overridden)
        if typed and ((self.shell / pattern).exists() or glob.glob(pattern, root_dir=self.shell)):
            return self.shell / pattern
        return pattern


def written(path: Path, base: Path) -> str:
    """As a parameter file in the folder `base` names it."""
    with contextlib.suppress(ValueError):  # on another Windows drive
        return Path(os.path.relpath(path, base)).as_posix()
    return str(path)


def _input_keys(section: Section, prefix: str = "") -> Iterator[str]:
    for name, value in section:
        if isinstance(value, Compare):
            continue  # its lists are names
        if isinstance(value, Section):
            yield from _input_keys(value, f"{prefix}{name}.")
        elif name in ("standard", "life_table") and isinstance(value, str):
            yield from [prefix + name] * ("." in value)
        elif (
            value
            and isinstance(value, list)
            and isinstance(value[0], str)
            and (prefix or name in _INPUTS)
        ):
            yield prefix + name


def read_parameters(
    path: Path, settings: Sequence[str] = (), shell: Path | None = None, alone: bool = False
) -> ParameterFile:
    """`settings` are `key=value` pairs in YAML, where a key may be dotted, typed in `shell`.

    `alone`, they take the file's place, and keep only its folder and defaults.
    """
    defaults = path.with_name("_defaults.yml")
    layers = [read_yaml(defaults) if defaults.is_file() else {}, {} if alone else read_yaml(path)]
    values = _merge(*map(_with_plain_keys, layers))
    overridden = set()
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f'--set needs key=value, not "{setting}".')
        value = parse(text, f"--set {key}")
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        values = _merge(values, _with_plain_keys(value), plain_key(key).endswith(".file"))
        overridden.add(plain_key(key))
    try:
        valid = Parameters.model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError as error:
        raise InputError("\n".join(dict.fromkeys(map(_explain, error.errors())))) from None
    return ParameterFile(path, valid, frozenset(overridden), shell or Path.cwd())


def as_settings(values: Mapping[str, Any]) -> list[str]:
    """Python's values as `--set` takes them."""
    return [
        f"{key}={json.dumps(value, ensure_ascii=False, default=_plain)}"
        for key, value in values.items()
    ]


def _plain(value: Any) -> Any:
    """A path, a date, or one of NumPy's numbers or arrays."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _with_plain_keys(values: Any) -> Any:
    """Keys in any letter case. Some hold the user's own words, which stay as they are."""
    if isinstance(values, list):
        return list(map(_with_plain_keys, values))
    if not isinstance(values, dict):
        return values
    values = {plain_key(key): value for key, value in values.items()}
    return {key: x if key in _OWN_WORDS else _with_plain_keys(x) for key, x in values.items()}


def _merge(under: dict[str, Any], over: dict[str, Any], blend: bool = False) -> dict[str, Any]:
    """An entry is about its own file, and so takes nothing from one under it, unless `blend`."""
    merged = dict(under)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(under.get(key), dict)
        blends = blend or key == "extra"
        nested = nested and (blends or "file" not in value)
        merged[key] = _merge(under[key], value, blends) if nested else value
    return merged


def _explain(error: ErrorDetails) -> str:
    place = [part for part in error["loc"] if isinstance(part, str) and part not in ("int", "str")]
    if not error["loc"]:
        return str(error["ctx"]["error"])
    key = ".".join(place) or str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        section: type[Section] = Parameters
        for part in place[:-1]:
            section = section_of(section, part) or FileEntry
        return f'unknown key "{key}". {suggestion(place[-1], section.model_fields)}'
    if error["type"] == "missing":
        return f'the key "{key}" is required.'
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}"
    if key == "years":
        return f"years: {error['input']!r} is not a first and a last year, such as [1990, 2021]."
    return f"{key}: {error['input']!r} will not do. {error['msg']}."
