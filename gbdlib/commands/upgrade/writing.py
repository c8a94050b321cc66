"""Carry out a plan so that it can stop at any point, and the next run finish it."""

import os
import shutil
from collections.abc import Callable
from itertools import count
from pathlib import Path

from gbdlib.commands.upgrade.plan import Step
from gbdlib.commands.upgrade.stamp import NAME, Stamp
from gbdlib.commands.upgrade.versions import Version
from gbdlib.errors import InputError
from gbdlib.files import renaming

# Outside chapters/, so that render takes nothing in it for a chapter; beside it, so that a
# notebook there still finds ../params.
ASIDE = "_upgrade"


def carry_out(root: Path, steps: list[Step], edition: str, done: Callable[[Step], None]) -> None:
    """The stamp first lists what is about to be written, which would otherwise look like edits."""
    before, after = _stamps(steps, edition)
    if before.pending:
        _write(root / NAME, before.encoded())
    for step in steps:
        _take(root, step)
        done(step)
    _write(root / NAME, after.encoded())


def _stamps(steps: list[Step], edition: str) -> tuple[Stamp, Stamp]:
    before, after = Stamp(), Stamp(edition)
    for step in steps:
        key, base, aside, ours = step.pair.key, step.pair.base, step.pair.aside, step.pair.ours
        if base:
            before.base[key] = base
        if aside:
            before.aside[key] = aside
        if not ours:
            continue
        if step.content is not None:
            before.pending[key] = after.base[key] = ours
        elif step.aside or (ours.matches(aside) and not ours.matches(base)):
            # The author's file still descends from the old one, and later merges must know that.
            after.aside[key] = ours
            if base:
                after.base[key] = Version(ours.path, base.hashes)
        else:
            after.base[key] = ours
    return before, after


def aside_path(root: Path, step: Step) -> Path:
    """The first name that is free, or holds a copy of ours that the author has not edited."""
    name = step.pair.ours.path if step.pair.ours else step.path
    first = root / ASIDE / name.removeprefix("chapters/")
    paths = (first.with_stem(f"{first.stem}-{n}") if n > 1 else first for n in count(1))
    known = (step.pair.ours, step.pair.aside, step.pair.base)
    return next(
        path
        for path in paths
        if not path.exists() or any(map(Version.of(name, path.read_bytes()).matches, known))
    )


def _take(root: Path, step: Step) -> None:
    yours, path = step.pair.yours, root / step.path
    if step.aside:
        _write(aside_path(root, step), step.ours)
    old = root / yours.path if yours else path
    if step.content is None and not step.remove and old == path:
        return
    if (old.read_bytes() if old.exists() else b"") != step.pair.content:
        raise InputError(f"{old} was saved during the upgrade. Run gbdlib upgrade again.")
    if old != path:
        renaming.replace(old, path)
    if step.remove:
        renaming.patiently(path.unlink)
    elif step.content is not None:
        _write(path, _with_line_ends(step.content, step.pair.content))


def _with_line_ends(content: bytes, model: bytes) -> bytes:
    windows = b"\0" not in model + content and model.count(b"\r\n") == model.count(b"\n") > 0
    return content.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n") if windows else content


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    if path.exists() and path.read_bytes().replace(b"\r\n", b"\n") == content.replace(
        b"\r\n", b"\n"
    ):
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.unlink(missing_ok=True)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        renaming.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
