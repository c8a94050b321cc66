"""Join the author's changes to a file and ours, or say why that is not safe."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import product
from typing import Any, NamedTuple

from gbdlib.commands.upgrade import notebooks
from gbdlib.commands.upgrade.meaning import check_cells
from gbdlib.commands.upgrade.versions import Version, digest, parts
from gbdlib.errors import InputError
from gbdlib.files import yaml_files

_KEY = re.compile(r"@\w+\s*[{(]\s*([^\s,]+)\s*,")
_WORD = re.compile(r"[A-Za-z_][\w-]*")


class UnsafeError(Exception):
    """The message is the reason, as the author is told it."""


class _Change(NamedTuple):
    start: int
    end: int
    new: tuple[str, ...]


def _three_way(
    base: Sequence[str], yours: Sequence[str], ours: Sequence[str], unit: str
) -> list[str]:
    """
    >>> "".join(_three_way("abcd", "aBcd", "abCde", "letters"))
    'aBCde'
    """
    sides = [
        {
            _Change(start, end, tuple(side[first:last]))
            for kind, start, end, first, last in SequenceMatcher(
                None, base, side, False
            ).get_opcodes()
            if kind != "equal"
        }
        for side in (yours, ours)
    ]
    if any(_collide(one, other) for one, other in product(*sides)):
        raise UnsafeError(f"you and gbdlib changed the same {unit}")
    merged = list(base)
    for start, end, new in sorted(sides[0] | sides[1], reverse=True):
        merged[start:end] = new
    return merged


def _collide(one: _Change, other: _Change) -> bool:
    if one == other:
        return not one.new  # what the author deleted we may only have moved
    if one.start < other.end and other.start < one.end:
        return True
    # What is added beside another addition has no sure order, and beside a deletion no context.
    touch = one.start <= other.end and other.start <= one.end
    added, gone = [x.start == x.end for x in (one, other)], not (one.new and other.new)
    return touch and (all(added) or (any(added) and gone))


def _split(path: str, content: bytes) -> list[str]:
    if (found := parts(path, content)) is None:
        raise UnsafeError("yours cannot be merged part by part")
    return found


def merge_notebook(base: Version, yours: bytes, ours: bytes) -> bytes:
    """An unedited one comes this way too, to keep its `params` and its kernel."""
    old, new = notebooks.read(yours), notebooks.read(ours)
    if old is None or new is None:
        raise UnsafeError("yours cannot be read as a notebook")
    hashes = [Version.of(base.path, content).hashes for content in (yours, ours)]
    needs, *merged = _three_way(base.hashes, hashes[0], hashes[1], "cells")
    by_hash = dict(zip(hashes[0][1:] + hashes[1][1:], old["cells"] + new["cells"], strict=True))
    cells = [by_hash[each] for each in merged]
    if any(merged.count(each) > max(side.count(each) for side in hashes) for each in merged):
        raise UnsafeError("a cell would appear twice")
    if hashes[0] != base.hashes and (doubt := check_cells(cells, old["cells"], new["cells"])):
        raise UnsafeError(doubt)
    metadata = new["metadata"] | old["metadata"]
    metadata["gbdlib"] = (old if needs == hashes[0][0] else new)["metadata"].get("gbdlib")
    metadata = {key: value for key, value in metadata.items() if value is not None}
    return notebooks.written(new | {"cells": cells, "metadata": metadata}, notebooks.default(old))


def merge_lines(base: Version, yours: bytes, ours: bytes) -> bytes:
    old, new = _split(base.path, yours), _split(base.path, ours)
    if base.path == ".gitignore":  # a list: ours go first, so that the author's exceptions win
        return _text([x for x in new if x not in old and digest(x) not in base.hashes] + old)
    by_hash = {digest(line): line for line in old + new}
    hashes = _three_way(base.hashes, [*map(digest, old)], [*map(digest, new)], "lines")
    merged = [by_hash[each] for each in hashes]
    if base.path.endswith(".yml"):
        _check_settings(merged, old, new)
    else:
        _check_names(base, old, new)
    return _text(merged)


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _check_settings(*texts: list[str]) -> None:
    """Lines that merge can still give a key twice, or put it under another."""
    try:
        merged, yours, ours = (set(_leaves(yaml_files.parse("\n".join(x), ""))) for x in texts)
    except InputError:
        raise UnsafeError("the merged settings would not be valid YAML") from None
    if not yours & ours <= merged <= yours | ours:
        raise UnsafeError("a setting would change its meaning")


def _leaves(value: Any, place: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(each, f"{place}/{key}")
    elif isinstance(value, list):
        for each in value:
            yield from _leaves(each, place)
    else:
        yield f"{place}: {value!r}"


def _check_names(base: Version, yours: list[str], ours: list[str]) -> None:
    """The author's lines may use a variable, function or class that ours has dropped."""
    edited = {word for x in yours if digest(x) not in base.hashes for word in _WORD.findall(x)}
    others = {word for x in yours if digest(x) in base.hashes for word in _WORD.findall(x)}
    if gone := (edited & others) - set(_WORD.findall("\n".join(ours))):
        raise UnsafeError(f'your lines use "{min(gone)}", which the new file lacks')


def merge_references(
    base: Version, yours: bytes, ours: bytes, citing: str
) -> tuple[bytes, list[str]]:
    """Also gives the keys that both changed, where the author's entry stands.

    No entry is removed, since the author's prose may cite it from anywhere.
    """
    old, new = _split(base.path, yours), _split(base.path, ours)
    entries = {match[1]: entry for entry in new if (match := _KEY.match(entry))}
    merged, both = [], []
    for entry in old:
        key = match[1] if (match := _KEY.match(entry)) else ""
        update = entries.get(key, entry)
        if digest(entry) in base.hashes:
            entry = update
        elif update != entry and digest(update) not in base.hashes:
            both.append(key)
        merged.append(entry)
    present = set(_KEY.findall("\n".join(old)))
    for key, entry in entries.items():
        if key not in present and (digest(entry) not in base.hashes or f"@{key}" in citing):
            merged.append(entry)
    if merged == old:
        return yours, both
    unedited = tuple(map(digest, old)) == base.hashes
    return ours if unedited and set(merged) <= set(new) else _text(["\n\n".join(merged)]), both
