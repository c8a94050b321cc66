"""Quarto's cell options: the `#| key: value` lines at the top of a code cell."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from gbdlib.errors import InputError, suggestion
from gbdlib.files.yaml_files import parse

Options = dict[str, Any]
# Markdown, with one text for each figure or table. These may hold inline expressions.
CAPTIONS = ("fig-cap", "fig-subcap", "fig-alt", "tbl-cap", "tbl-subcap")
_CHOICES: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(["eval", "include", "warning", "error"], (True, False)),
    "echo": (True, False, "fenced"),
    "output": (True, False, "asis"),
    "code-fold": (True, False, "show"),
}
_KNOWN = (*CAPTIONS, *_CHOICES, "label", "tags", "code-summary")
# Jupyter's own ways of saying the same.
_TAGS: dict[str, Options] = {
    "remove-cell": {"include": False},
    "remove-input": {"echo": False},
    "remove-output": {"output": False},
    "raises-exception": {"error": True},
}
_LINE = r"[ \t]*# ?\|.*(?:\n|$)"


def split(source: str) -> tuple[str, str]:
    """The options, as YAML, and the code."""
    top = re.match(rf"(?:\s*\n)?(?:{_LINE})+", source)
    if not top:
        return "", source
    return re.sub(r"(?m)^[ \t]*# ?\| ?", "", top[0]), source[top.end() :]


def of_cell(cell: dict[str, Any], place: str, warnings: list[str]) -> Options:
    text, code = split(cell["source"])
    given = parse(text, f"the options of {place}") or {}
    if not isinstance(given, dict):
        raise InputError(f'{place}: each option must be a line of "#| key: value".')
    if late := re.search(r"(?m)^# ?\| *([\w-]+):", code):
        warnings.append(f'{place}: "{late[1]}" is not at the top of the cell, so it is no option.')
    found = {key: value for key, value in cell["metadata"].items() if key in _KNOWN}
    found |= checked(given, place, warnings)
    found["tags"] = sorted({*cell["metadata"].get("tags", []), *_texts(given.get("tags", []))})
    for tag in found["tags"]:
        found = _TAGS.get(tag.replace("_", "-"), {}) | found
    return checked(found, place, warnings)


def of_project(config: Mapping[str, Any], warnings: list[str]) -> Options:
    """The defaults under `execute` in _quarto.yml."""
    given = config.get("execute") or {}
    if not isinstance(given, dict):
        raise InputError('_quarto.yml: "execute" must hold lines of "key: value".')
    return checked(given, "_quarto.yml", warnings)


def checked(given: Mapping[str, Any], place: str, warnings: list[str]) -> Options:
    for key, value in given.items():
        if key not in _KNOWN:
            near = difflib.get_close_matches(str(key), _KNOWN, 1, 0.75)
            advice = suggestion(key, near)
            warnings.append(f'{place}: the option "{key}" is not supported. {advice}'.strip())
        elif key in _CHOICES and value not in _CHOICES[key]:
            choices = " or ".join(str(each).lower() for each in _CHOICES[key])
            raise InputError(f'{place}: "{key}" must be {choices}, not "{value}".')
    return {key: _texts(x) if key in CAPTIONS else x for key, x in given.items() if key in _KNOWN}


def _texts(value: Any) -> list[str]:
    """`fig-subcap: true` asks for letters alone."""
    values = value if isinstance(value, list) else [value]
    return ["" if isinstance(each, bool | None) else str(each) for each in values]
