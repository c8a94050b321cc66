"""Where `example:` points: simulated files, written once for each version of their model."""

import hashlib
import tempfile
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import platformdirs

from gbdlib.files import renaming

# The module that writes each folder. Files outside these folders are the full-size download.
_FOLDERS = ("national", "infertility", "primary")


def path_of(name: str) -> Path:
    folder, _, rest = name.partition("/")
    if folder not in _FOLDERS:
        folder, rest = "download", name
    home = platformdirs.user_cache_path("gbdlib") / f"example-{folder}-{_version()}"
    if not home.is_dir():
        from gbdlib.example.download import CITATION

        home.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home.parent, prefix=".") as scratch:
            made = Path(scratch, "files")
            made.mkdir()
            (made / "citation.txt").write_text(CITATION, "utf-8")
            import_module(f"gbdlib.example.{folder}").write(made)
            try:
                renaming.patiently(lambda: home.is_dir() or made.rename(home))
            except OSError:
                if not home.is_dir():  # else another run got there first
                    raise
    return home / rest


@cache
def _version() -> str:
    here = Path(__file__).parent
    inputs = sorted([*here.glob("*.py"), *here.parent.glob("reference/tables/*.csv")])
    # The last digits differ between these versions, and environments share the folder.
    software = repr([version(name) for name in ("numpy", "scipy", "pandas", "pyarrow")]).encode()
    content = b"".join([software, *(path.read_bytes() for path in inputs)])
    return hashlib.sha256(content).hexdigest()[:12]
