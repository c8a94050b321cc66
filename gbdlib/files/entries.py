"""A user's word on how to read a file, and a path that carries it to the reader."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbdlib.errors import first_few

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # Python 3.11 cannot subclass Path itself

PARTS = ("columns", "constants", "values", "keep")
PLACEHOLDER = "FILL IN"


@dataclass(frozen=True)
class Entry:
    """`columns` maps gbdlib's names to the file's, and `constants` stand for columns that it lacks.
    `values` has, for a column, what the file's codes mean; and `keep`, the only ones to read."""

    columns: dict[str, str] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)

    def given(self) -> dict[str, Any]:
        return {part: each for part, each in asdict(self).items() if each}

    def __bool__(self) -> bool:
        return bool(self.given())

    def stated(self, files: list[str]) -> str:
        """The sentence that the report prints."""
        clauses = [f'{ours} from the column "{theirs}"' for ours, theirs in self.columns.items()]
        clauses += [f'{name} as "{value}" in every row' for name, value in self.constants.items()]
        clauses += [
            f"in {name}, " + ", ".join(f'"{code}" as "{value}"' for code, value in codes.items())
            for name, codes in self.values.items()
        ]
        clauses += [
            f"only the rows whose {name} is " + " or ".join(f'"{each}"' for each in kept)
            for name, kept in self.keep.items()
        ]
        return f"{first_few(files, 3)}: read as the parameter file says: {'; '.join(clauses)}."


class InputPath(_SystemPath):
    """`written` is how a parameter file would name it. A path made from this one has neither."""

    entry = Entry()
    written = ""


def with_entry(path: Path, entry: Entry, written: str = "") -> Path:
    carrier = InputPath(path)
    carrier.entry, carrier.written = entry, written
    return carrier


def entry_of(path: Path | str) -> Entry:
    """Empty, and so false, for a plain path."""
    return getattr(path, "entry", Entry())
