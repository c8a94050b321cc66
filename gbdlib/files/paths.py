"""Find the files that a user means, and open folders and zips down to their tables."""

import glob
import hashlib
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from gbdlib.errors import InputError
from gbdlib.files import limits
from gbdlib.files.encodings import decode
from gbdlib.files.zips import Archive

# An old workbook cannot be read, but it must be refused and not passed over.
TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls"}
Opener = Callable[[], IO[bytes]]


@dataclass(frozen=True)
class File:
    """An input as it was when read, and the citation that came with it."""

    path: Path
    sha256: str
    citation: str
    parts: tuple[str, ...]


class NoTables(InputError):
    """A sound zip of something else."""


def find(patterns: Iterable[str | Path], base: Path = Path()) -> list[Path]:
    """Every file that the paths, globs and folders name, once each and in a fixed order."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        matches = _matches(Path(pattern).expanduser(), base)
        files = [file for match in matches for file in _files_in(match)]
        if not files:
            problem = "holds no CSV, xlsx or zip file" if matches else "matches no file"
            raise InputError(f'"{pattern}" {problem}.')
        found.update({file.resolve(): file for file in files})
    return list(found.values())


def open_file(path: Path) -> tuple[File, dict[str, bytes]]:
    """A file's record, and the bytes of each table in it by name."""
    with tables_in(path) as (citation, openers):
        tables = {}
        for name, opener in openers.items():
            with opener() as stream:
                tables[name] = stream.read()
        return File(path, sha256_of(path), citation, tuple(tables)), tables


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
            beside = path.with_name("citation.txt")
            citation = _citation(path.name, beside.open("rb")) if beside.is_file() else ""
            yield citation, {path.name: lambda: path.open("rb")}
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read: {error.strerror}.") from None


def _matches(pattern: Path, base: Path) -> list[Path]:
    """A name that exists is itself, and brackets are first taken as part of a name."""
    # An accent may be one character or two, and the two look the same.
    forms = [unicodedata.normalize(form, str(pattern)) for form in ("NFC", "NFD")]
    for path in map(Path, dict.fromkeys([str(pattern), *forms])):
        if (base / path).exists():
            return [base / path]
        folder = next((each for each in path.parents if (base / each).is_dir()), Path(path.anchor))
        rest = str(path.relative_to(folder))
        for each in dict.fromkeys([rest.replace("[", "[[]"), rest]):
            hits = map(Path, sorted(glob.glob(each, root_dir=base / folder, recursive=True)))
            kept = [hit for hit in hits if hit.name != "citation.txt" and not _is_litter(hit.parts)]
            if kept:
                return [base / folder / hit for hit in kept]
    return []


def _files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for file in sorted(path.rglob("*")):
        wanted = file.suffix.lower() in TABLE_SUFFIXES | {".zip"}
        if wanted and file.is_file() and not _is_litter(file.relative_to(path).parts):
            yield file


def _is_litter(parts: tuple[str, ...]) -> bool:
    """macOS's resource forks and Excel's lock files look like tables."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in parts)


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
        if member.is_dir() or _is_litter(inner.parts):
            continue
        if inner.name.lower() == "citation.txt":
            citation = _citation(name, archive.open(member))
        elif inner.suffix.lower() in TABLE_SUFFIXES:
            if f"{name}/{inner}" in tables:
                raise InputError(f"{name}: holds two files named {inner}. Keep one.")
            tables[f"{name}/{inner}"] = partial(archive.open, member)
        elif inner.suffix.lower() == ".zip":
            raise InputError(f"{name}: holds another zip, {inner}. Unpack the outer one.")
    if not tables:
        raise NoTables(f"{name}: the zip holds no CSV or xlsx file.")
    return citation, tables
