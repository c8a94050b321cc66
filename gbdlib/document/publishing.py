"""Put a report's folder in place whole, or not at all."""

import contextlib
import ctypes
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from gbdlib.document import manifest
from gbdlib.document.theme import FORMATS
from gbdlib.errors import InputError, RenderError, first_few
from gbdlib.execution.cache import locked
from gbdlib.files import fingerprints, renaming


def written_before(target: Path) -> dict[str, str | None]:
    """The files of the last report in `target`, with their hashes where its manifest has them.

    Any other folder is not ours to replace.
    """
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return {}
    if last := manifest.read(target):
        return dict.fromkeys([manifest.NAME, *last["files"]]) | last.get("sha256", {})
    raise InputError(f"{target} exists and is not a gbdlib report. Move it, or use --output-dir.")


def check_closed(target: Path) -> None:
    """So that nobody waits for a report that could not then be put in place."""

    def look() -> None:
        if renaming.in_use(target):
            raise PermissionError

    try:
        renaming.patiently(look)
    except PermissionError as error:
        raise _in_use(target, error) from None


def _in_use(target: Path, error: PermissionError) -> RenderError:
    """Word and Excel leave a file "~$..." beside a document, which closes with it."""
    held = [path for path in renaming.in_use(target) if not path.name.startswith("~$")]
    if held:
        names = first_few(path.relative_to(target.parent) for path in held)
        problem = f"another program is using {names}. Close {'them' if held[1:] else 'it'}"
    else:
        problem = (
            f"{error.filename or target}: {error.strerror or 'in use'}. Check that you may write "
            "there, close any program that shows the folder or a file in it"
        )
    return RenderError(f"{problem}, and render again. The last report is as it was.")


def intact(target: Path, fingerprint: str) -> set[str]:
    """The last report's files that are as they were written, if it was made from the same."""
    last = manifest.read(target) or {}
    hashes = last.get("sha256", {}) if last.get("fingerprint") == fingerprint else {}
    return {name for name, was in hashes.items() if fingerprints.of_path(target / name) == was}


def other_formats(
    target: Path, asked: Collection[str], current: set[str], say: Callable[[str], None]
) -> dict[str, bytes]:
    """The reports of an earlier run in formats that this one does not make."""
    ours, kept = written_before(target), {}
    for to in (each for each in FORMATS if each not in asked):
        name, outdated = f"report.{to}", f"report.outdated.{to}"
        there = [x for x in (name, outdated) if ours.get(x) == fingerprints.of_path(target / x)]
        if name in current:
            kept[name] = (target / name).read_bytes()
            say(f"kept {name}, which is still current")
        elif there:
            kept[outdated] = (target / there[0]).read_bytes()
            say(f"{name} is out of date, and is kept as {outdated}. Use --to {to} to renew it.")
    return kept


@contextlib.contextmanager
def staged(
    target: Path, uninterrupted: Any, waiting: Callable[[], None], say: Callable[[str], None]
) -> Iterator[Path]:
    """A folder to fill, which then replaces `target`, keeping any files the user put there."""
    locks = platformdirs.user_cache_path("gbdlib", ensure_exists=True)
    lock = locks / f"{fingerprints.of_value(str(target.resolve()))[:2]}.lock"
    with uninterrupted, locked(lock, waiting):
        target = target.resolve()
        new, old = (target.with_name(f".{target.name}.gbdlib-{age}") for age in ("new", "old"))
        if old.exists() and not target.exists():  # the last run was killed between two renames
            renaming.patiently(lambda: old.rename(target))
        try:
            for leftover in (new, old):
                shutil.rmtree(leftover, ignore_errors=True)
            new.mkdir(parents=True)
            yield new
            made = set(new.rglob("*"))
            try:
                # Both steps again, or an edit that was saved meanwhile would be lost.
                renamed = renaming.patiently(lambda: _put_in_place(new, made, target, old))
            except PermissionError as error:
                raise _in_use(target, error) from None
            shutil.rmtree(old, ignore_errors=True)
            for name in renamed:
                say(f"your own version is kept as {name}")
        finally:
            shutil.rmtree(new, ignore_errors=True)


def _put_in_place(new: Path, made: set[Path], target: Path, old: Path) -> list[str]:
    """Gives the new names of the user's files that had to take one."""
    renamed = []
    for path in set(new.rglob("*")) - made:
        if path.is_symlink() or not path.is_dir():
            path.unlink()
    for path, name in _users_files(target, new):
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, new / name, follow_symlinks=False)
        renamed += [name.as_posix()] * (name.name != path.name)
    if target.exists() and _exchange(new, target):
        return renamed
    if target.exists():
        target.rename(old)
    try:
        renaming.patiently(lambda: new.rename(target))
    except BaseException:
        if old.exists():
            renaming.patiently(lambda: old.rename(target))
        raise
    return renamed


def _users_files(target: Path, new: Path) -> Iterator[tuple[Path, Path]]:
    """Each file that the user added or edited, and its name in the new folder."""
    ours = written_before(target)
    for path in target.rglob("*"):
        name = path.relative_to(target)
        if not (path.is_file() or path.is_symlink()):
            continue
        if name.as_posix() in ours:
            if (written := ours[name.as_posix()]) is None or written == fingerprints.of_path(path):
                continue
        elif not (new / name).exists():
            yield path, name
            continue
        copies = (name.with_suffix(f".edited{n or ''}{name.suffix}") for n in count())
        yield path, next(each for each in copies if not (target / each).exists())


def _exchange(one: Path, other: Path) -> bool:
    """Linux can swap two folders in one step, on most file systems."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return bool(rename and rename(here, os.fsencode(one), here, os.fsencode(other), exchange) == 0)
