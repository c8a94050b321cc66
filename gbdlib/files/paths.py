"""Find the files that a user's paths, globs and folders mean."""

import glob
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from gbdlib.errors import InputError

# An old workbook cannot be read, but it must be refused and not passed over.
TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls"}
CITATION = "citation.txt"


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


def citations_beside(paths: Iterable[Path]) -> list[Path]:
    """Where these files' citations would be, whether or not they are."""
    return sorted({path.with_name(CITATION) for path in paths})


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
            kept = [hit for hit in hits if hit.name != CITATION and not is_litter(hit.parts)]
            if kept:
                return [base / folder / hit for hit in kept]
    return []


def _files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for file in sorted(path.rglob("*")):
        wanted = file.suffix.lower() in TABLE_SUFFIXES or is_packed(file)
        if wanted and file.is_file() and not is_litter(file.relative_to(path).parts):
            yield file


def is_packed(path: PurePath) -> bool:
    return path.name.lower().endswith((".zip", ".csv.gz", ".tsv.gz"))


def is_litter(parts: tuple[str, ...]) -> bool:
    """macOS's resource forks and Excel's lock files look like tables."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in parts)
