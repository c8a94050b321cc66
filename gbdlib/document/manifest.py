"""A report folder's record of how it was made, and of which files are gbdlib's."""

import json
import os
import re
from pathlib import Path
from typing import Any

from gbdlib.files import fingerprints

NAME = "manifest.json"
FORMAT_VERSION = 1


def write(folder: Path, about: dict[str, Any], files: dict[str, bytes]) -> None:
    """`files` are all else in the folder."""
    hashes = {name: fingerprints.of_bytes(files[name]) for name in sorted(files)}
    manifest = {
        "format_version": FORMAT_VERSION,
        **about,
        "sha256": hashes,
        "files": sorted(hashes),
    }
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (folder / NAME).write_bytes(f"{text}\n".encode())


def read(folder: Path) -> dict[str, Any] | None:
    """None if the folder is not a report of gbdlib's."""
    try:
        manifest = json.loads((folder / NAME).read_bytes())
        ours = manifest["format_version"] and manifest["renderer"] and manifest["files"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return manifest if ours else None


def without_local_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: without_local_paths(each) for key, each in value.items()}
    if isinstance(value, list):
        return [without_local_paths(each) for each in value]
    # A path that climbs out of the study would show the names of the folders above it.
    local = isinstance(value, str) and (
        Path(value).is_absolute() or re.match(r"(\.\.[/\\]){2}", value)
    )
    return Path(value).name if local else value


def input_name(path: Path, parameter_file: Path) -> str:
    """Only the name of a file outside the study's folder, so that no local path is shared."""
    base = parameter_file.parent.resolve()
    if not path.resolve().is_relative_to(base.parent):
        return path.name
    return Path(os.path.relpath(path.resolve(), base)).as_posix()
