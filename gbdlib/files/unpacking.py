"""Open a file, or a zip of them, down to its tables and the citation that came with them."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from gbdlib.errors import InputError
from gbdlib.files import limits
from gbdlib.files.encodings import decode
from gbdlib.files.paths import CITATION, TABLE_SUFFIXES, is_litter, is_packed
from gbdlib.files.zips import GZIP, Archive, open_gzip

Opener = Callable[[], IO[bytes]]
_WHO = re.compile(r"morticd\w+|pop", re.IGNORECASE)  # WHO's tables have no suffix


class NoTables(InputError):
    """A sound zip of something else."""


@contextmanager
def tables_in(path: Path) -> Iterator[tuple[str, dict[str, Opener]]]:
    """A file's citation, and a way to open each table in it. Nothing is unpacked yet."""
    try:
        size = path.stat().st_size
        limits.check(path.name, "bytes", size, limits.FILE_BYTES, "Split it into smaller files.")
        if not size:
            raise InputError(f"{path.name}: the file is empty.")
        if path.suffix.lower() == ".zip":
            with path.open("rb") as file:
                yield _unzip(Archive(path.name, file, limits.UNPACKED_BYTES))
        else:
            beside = path.with_name(CITATION)
            citation = _citation(path.name, beside.open("rb")) if beside.is_file() else ""
            with path.open("rb") as file:
                packed = file.read(len(GZIP)) == GZIP
            yield citation, {path.name: lambda: open_gzip(path) if packed else path.open("rb")}
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read: {error.strerror}.") from None


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _citation(name: str, stream: IO[bytes]) -> str:
    name = f"The citation.txt of {name}"
    with stream:
        content = stream.read(limits.CITATION_BYTES + 1)
    if len(content) > limits.CITATION_BYTES:
        raise InputError(f"{name} is over the limit of {limits.CITATION_BYTES:,} bytes.")
    return decode(content, name)


def _unzip(archive: Archive) -> tuple[str, dict[str, Opener]]:
    name, citation = archive.name, ""
    tables: dict[str, Opener] = {}
    for member in archive.members:
        inner = PurePosixPath(member.filename.replace("\\", "/"))
        if member.is_dir() or is_litter(inner.parts):
            continue
        if inner.name.lower() == CITATION:
            citation = _citation(name, archive.open(member))
        elif inner.suffix.lower() in TABLE_SUFFIXES or _WHO.fullmatch(inner.name):
            if f"{name}/{inner}" in tables:
                raise InputError(f"{name}: holds two files named {inner}. Keep one.")
            tables[f"{name}/{inner}"] = partial(archive.open, member)
        elif is_packed(inner):
            kind = "another zip" if inner.suffix.lower() == ".zip" else "a gzip"
            raise InputError(f"{name}: holds {kind}, {inner}. Unpack the outer one.")
    if not tables:
        raise NoTables(f"{name}: the zip holds no CSV or xlsx file.")
    return citation, tables
