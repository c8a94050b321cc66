"""Put a report's folder in place whole, or not at all."""

import contextlib
import ctypes
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from gbdlib.document import manifest
from gbdlib.errors import InputError
from gbdlib.execution.cache import locked
from gbdlib.files import fingerprints


def written_before(target: Path) -> dict[str, str | None]:
    """The files of the last report in `target`, with the hashes of those that people edit.

    Any other folder is not ours to replace.
    """
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return {}
    if last := manifest.read(target):
        return dict.fromkeys([manifest.NAME, *last["files"]]) | last.get("sha256", {})
    raise InputError(f"{target} exists and is not a gbdlib report. Move it, or use --output-dir.")


def is_intact(target: Path, record: dict[str, Any]) -> bool:
    return all(fingerprints.of_path(target / name) == was for name, was in record["files"].items())


@contextlib.contextmanager
def staged(target: Path, uninterrupted: Any, waiting: Callable[[], None]) -> Iterator[Path]:
    """A folder to fill, which then replaces `target`, keeping any files the user put there."""
    locks = platformdirs.user_cache_path("gbdlib", ensure_exists=True)
    lock = locks / f"{fingerprints.of_value(str(target.resolve()))[:2]}.lock"
    with uninterrupted, locked(lock, waiting):
        target = target.resolve()
        new, old = (target.with_name(f".{target.name}.gbdlib-{age}") for age in ("new", "old"))
        if old.exists() and not target.exists():  # the last run was killed between two renames
            old.rename(target)
        try:
            for leftover in (new, old):
                shutil.rmtree(leftover, ignore_errors=True)
            new.mkdir(parents=True)
            yield new
            _carry_over(target, new)
            _swap(new, target, old)
            shutil.rmtree(old, ignore_errors=True)
        finally:
            shutil.rmtree(new, ignore_errors=True)


def _carry_over(target: Path, new: Path) -> None:
    ours = written_before(target)
    for path in target.rglob("*"):
        name = path.relative_to(target)
        written = ours.get(name.as_posix())
        if written and written != fingerprints.of_path(path):
            copies = (name.with_suffix(f".edited{n or ''}{name.suffix}") for n in count())
            name = next(each for each in copies if not (target / each).exists())
        elif name.as_posix() in ours or (new / name).exists():
            continue
        if path.is_file() or path.is_symlink():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, new / name, follow_symlinks=False)


def _swap(new: Path, target: Path, old: Path) -> None:
    if target.exists() and _exchange(new, target):
        return
    if target.exists():
        target.rename(old)
    try:
        new.rename(target)
    except BaseException:
        if old.exists():
            old.rename(target)
        raise


def _exchange(one: Path, other: Path) -> bool:
    """Linux can swap two folders in one step, on most file systems."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return bool(rename and rename(here, os.fsencode(one), here, os.fsencode(other), exchange) == 0)
