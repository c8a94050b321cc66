"""Rename on Windows, which refuses while another program has the file, or one inside it, open."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
# Seconds. Antivirus programs and OneDrive let go of a new file within these.
PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
_SHARING_VIOLATION = 32


def patiently(action: Callable[[], T]) -> T:
    for pause in PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def replace(source: Path, target: Path) -> None:
    patiently(lambda: os.replace(source, target))


def in_use(folder: Path) -> list[Path]:
    """The files in a folder that a program has open; and any folder that one is working in."""
    return [path for path in [*sorted(folder.rglob("*")), folder] if _is_held(path)]


def _is_held(path: Path) -> bool:
    """A rename to its own name changes nothing, and is refused just as a real one would be."""
    try:
        os.rename(path, path)
    except OSError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False
