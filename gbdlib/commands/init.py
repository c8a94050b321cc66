"""Make a study folder: its own chapters and theme, and a parameter file for each cause found."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from gbdlib.commands import project
from gbdlib.commands.upgrade import notebooks, stamp
from gbdlib.commands.upgrade.shipped import shipped
from gbdlib.commands.upgrade.versions import chapter_paths, identity
from gbdlib.errors import InputError
from gbdlib.study.schema import SCHEMA

_EDITOR_HINT = f"# yaml-language-server: $schema={SCHEMA}\n"


def init(folder: Path, downloads: Sequence[Path], say: Callable[[str], None]) -> None:
    """Everything is read before anything is written, and no file is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the study.")
    source = project.template()
    reports = {"example": _EDITOR_HINT + (source / "params" / "example.yml").read_text("utf-8")}
    if downloads:
        reports = {
            name: _EDITOR_HINT
            + yaml.safe_dump(values, allow_unicode=True, sort_keys=False, width=999)
            for name, values in _reports(downloads, folder / "params", say).items()
        }
    files = {Path("params", f"{name}.yml"): text.encode() for name, text in reports.items()}
    files[Path("params", "_defaults.yml")] = (source / "params" / "_defaults.yml").read_bytes()
    ours = shipped()
    present = {identity(path): path for path in chapter_paths(folder)}
    for path, content in ours.items():
        # So that each chapter runs as it is in JupyterLab.
        if path.endswith(".ipynb") and (notebook := notebooks.read(content)):
            content = notebooks.written(notebook, f'"../params/{next(iter(reports))}.yml"')
        # A chapter that is there under another number must not be there twice.
        files[Path(present.get(identity(path), path))] = content
    kept = [name for name, content in files.items() if not _create(folder / name, content)]
    _create(folder / stamp.NAME, stamp.first_stamp(folder, ours).encoded())
    for name in files:
        if name.stem in reports and name.parent.name == "params":
            say(f"{'kept' if name in kept else 'wrote'} {folder / name}")
    if kept:
        say(f"{len(kept)} of {len(files)} files were there already, and are unchanged.")


def _create(path: Path, content: bytes) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def _reports(
    downloads: Sequence[Path], base: Path, say: Callable[[str], None]
) -> dict[str, dict[str, Any]]:
    from gbdlib.commands.discovery import discover, name_of

    reports: dict[str, dict[str, Any]] = {}
    for values in discover(downloads, say, base):
        stem = _slug(name_of(values))
        names = [stem, f"{stem}-{values.get('round', 2)}", *(f"{stem}-{n}" for n in range(3, 9999))]
        reports[next(name for name in names if name not in reports)] = {
            key: list(_named(value, base))
            if isinstance(value, list) and key != "measures"
            else value
            for key, value in values.items()
        }
    return reports


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.casefold()).replace("'", "")
    plain = "".join(each for each in plain if not unicodedata.combining(each))
    return re.sub(r"[\W_]+", "-", plain)[:60].strip("-") or "report"


def _named(paths: list[Path], base: Path) -> Iterator[str]:
    """A folder stands for its files if it holds several and nothing else."""
    from gbdlib.files.paths import find

    for folder in dict.fromkeys(path.parent for path in paths):
        mine = [path for path in paths if path.parent == folder]
        around = base.resolve().is_relative_to(folder.resolve())
        whole = len(mine) > 1 and not around and set(find([folder])) == set(mine)
        for path in [folder] if whole else mine:
            try:
                yield Path(os.path.relpath(path.resolve(), base.resolve())).as_posix()
            except ValueError:  # on another Windows drive
                yield str(path.resolve())
