"""One report's store of finished work. Anything damaged counts as absent, and is made again."""

import contextlib
import hashlib
import io
import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gbdlib.files import fingerprints, renaming

FOLDER = ".gbdlib-cache"
_DIGEST = 64


@dataclass(frozen=True)
class Cache:
    """An entry is replaced when it goes out of date, so the store does not grow."""

    folder: Path

    @classmethod
    def of(cls, parameter_file: Path, home: Path, name: str) -> "Cache":
        place = fingerprints.of_value(str(parameter_file.resolve()))[:12]
        return cls(home / FOLDER / f"{name[:40]}-{place}")

    @contextlib.contextmanager
    def held(self, waiting: Callable[[], None]) -> Iterator[None]:
        """For one render at a time. The system frees the lock if its holder is killed."""
        root = self.folder.parent
        _make_folder(root)
        (root / ".gitignore").write_text("*\n")
        with locked(root / f"{self.folder.name}.lock", waiting):
            _make_folder(self.folder)
            yield

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(exist_ok=True)

    def put(self, name: str, *content: bytes | memoryview) -> str:
        hashed, path = hashlib.sha256(), self.folder / name
        for piece in content:
            hashed.update(piece)
        digest = hashed.hexdigest()
        partial = self.folder / f"{name}.part"
        try:
            with partial.open("wb") as file:
                file.writelines([digest.encode(), *content])
            shutil.rmtree(path, ignore_errors=True)
            renaming.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
        return digest

    def get(self, name: str, digest: str | None = None) -> bytes | None:
        """With a `digest`, only the entry that had it when it was put."""
        try:
            with (self.folder / name).open("rb") as file:
                stated, content = file.read(_DIGEST), file.read()
        except OSError:
            return None
        found = fingerprints.of_bytes(content)
        return content if stated == found.encode() and digest in (None, found) else None

    def holds(self, name: str, digest: str) -> bool:
        """As `get`, for an entry that is too large to read only to check it."""
        try:
            with self.opened(name, digest) as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == digest
        except OSError:
            return False

    @contextlib.contextmanager
    def opened(self, name: str, digest: str) -> Iterator[io.BufferedReader]:
        """An entry that `holds` has checked, while the cache is `held`."""
        with (self.folder / name).open("rb") as file:
            if file.read(_DIGEST) != digest.encode():
                raise OSError(f"{name} has changed in the cache. Render once more.")
            yield file

    def put_record(self, name: str, key: str, record: dict[str, Any]) -> None:
        self.put(name, json.dumps({"key": key, **record}).encode())

    def record(self, name: str, key: str) -> dict[str, Any] | None:
        record = json.loads(self.get(name) or "{}")
        return record if record.pop("key", None) == key else None


@contextlib.contextmanager
def locked(path: Path, waiting: Callable[[], None]) -> Iterator[None]:
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        waiting()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _make_folder(path: Path) -> None:
    if path.is_file():
        path.unlink()
    path.mkdir(parents=True, exist_ok=True)
