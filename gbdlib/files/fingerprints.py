"""Digests of what a result depends on. They come from content, never from sizes or times."""

import hashlib
import json
import os
import sys
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def of_bytes(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


def of_value(value: object) -> str:
    return of_bytes(json.dumps(value, default=str).encode())


def of_path(path: Path) -> str:
    """Of a file's content, or of the names in a folder; or of there being neither."""
    try:
        if path.is_dir():
            return of_value(sorted(name for name in os.listdir(path) if not _is_litter(name)))
        if not path.is_file():
            return "absent"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return "absent"


def of_variable(name: str) -> str:
    """A digest, since the environment may hold secrets."""
    return of_value(os.environ.get(name))


def of_tree(folder: Path) -> dict[str, str]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {
        path.relative_to(folder).as_posix(): of_path(path)
        for path in files
        if not any(map(_is_litter, path.relative_to(folder).parts))
    }


@cache
def of_library() -> str:
    """Of gbdlib's own files, and of the versions of Python and of every installed package."""
    folders = [Path(each) for each in sys.path if Path(each).is_dir()]
    installed = sorted({path.name for folder in folders for path in folder.glob("*.dist-info")})
    return of_value([sys.version, sys.prefix, installed, of_tree(PACKAGE)])


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__pycache__"
