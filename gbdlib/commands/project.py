"""A study's folder: its `_quarto.yml`, chapters and parameter files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gbdlib.errors import InputError
from gbdlib.execution.chapters import Chapter, find_chapters


@dataclass(frozen=True)
class Project:
    """`own` is False for the package's template, which outputs must stay out of."""

    root: Path
    own: bool

    @property
    def home(self) -> Path:
        """Where the outputs and the cache go."""
        return self.root if self.own else Path.cwd()

    def chapters(self) -> list[Chapter]:
        return find_chapters(self.root / "chapters")


def template() -> Path:
    """The package's own project: inside it once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "template" if (package / "template").is_dir() else package.parent


def find_project(parameter_file: Path) -> Project:
    for start in (parameter_file.resolve().parent, Path.cwd()):
        for folder in (start, *start.parents):
            if (folder / "_quarto.yml").is_file():
                return Project(
                    folder, own=folder != template() or Path.cwd().is_relative_to(folder)
                )
    return Project(template(), own=False)


def parameter_files_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!._]*.y*ml"))


def parameter_files(given: Sequence[Path]) -> list[Path]:
    paths = []
    for path in given or [template() / "params" / "example.yml"]:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder.")
        found = parameter_files_in(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder has no parameter file (*.yml).")
        paths += found
    paths = list({path.resolve(): path for path in paths}.values())
    stems = [path.stem.casefold() for path in paths]
    if twice := [stem for stem in stems if stems.count(stem) > 1]:
        raise InputError(f'two parameter files are named "{twice[0]}" and would share a folder.')
    if dotted := [path for path in paths if not path.stem.strip(". ")]:
        raise InputError(f"{dotted[0]}: a report's folder cannot be named after this file.")
    return paths
