"""Gather a report's look: the project's theme files, and the report's own references."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from gbdlib.errors import InputError
from gbdlib.files.yaml_files import read_yaml

Config = dict[str, Any]


def gather(root: Path, work: Path, bibliography: Sequence[Path], csl: Sequence[Path]) -> Config:
    """Paths in _quarto.yml start at the project; those in prose start at its chapters."""
    config = read_yaml(root / "_quarto.yml")
    ignore = shutil.ignore_patterns("*.ipynb", "*.qmd", "*.py", ".*", "__pycache__")
    for folder in (work, work / "chapters"):
        shutil.copytree(root / "chapters", folder, ignore=ignore, copy_function=shutil.copyfile)
        for each in (folder, *(path for path in folder.rglob("*") if path.is_dir())):
            each.chmod(0o700)  # an installed template may be read-only
    for path in root.iterdir():
        if path.suffix in (".bib", ".csl", ".css", ".docx", ".typ") and path.is_file():
            shutil.copyfile(path, work / path.name)
    for number, path in enumerate(bibliography):
        listed = config.get("bibliography", [])
        own = _copied(path, work, f"own-{number}", "bibliography")
        config["bibliography"] = [*([listed] if isinstance(listed, str) else listed), own]
    for path in csl:
        config["csl"] = _copied(path, work, "own", "csl")
    text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
    (work / "_quarto.yml").write_text(text, "utf-8")
    return config


def _copied(path: Path, work: Path, stem: str, key: str) -> str:
    name = stem + path.suffix.lower()
    if not path.is_file():
        raise InputError(f'{key}: there is no file "{path.name}" where the parameter file says.')
    shutil.copyfile(path, work / name)
    return name
