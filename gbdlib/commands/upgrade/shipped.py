"""The files that `init` copies into a study and `upgrade` keeps up to date."""

import hashlib
from collections.abc import Mapping

from gbdlib.commands import project

_IGNORED = [
    "outputs/", "downloads/", ".ipynb_checkpoints/", "__pycache__/", "/index.html", "/index.pdf",
    "/index.docx", ".quarto/",
]  # fmt: skip


def shipped() -> dict[str, bytes]:
    """By path. Parameter files, `_defaults.yml` among them, are the author's from the start."""
    source = project.template()
    files = {".gitignore": "".join(f"{line}\n" for line in _IGNORED).encode()}
    for pattern in ("_quarto.yml", "index.qmd", "params/*.schema.json", "chapters/**/*"):
        for path in sorted(source.glob(pattern)):
            name = path.relative_to(source)
            if path.is_file() and not any(part.startswith((".", "__")) for part in name.parts):
                files[name.as_posix()] = path.read_bytes()
    return files


def edition(files: Mapping[str, bytes]) -> str:
    """One hash of them all, since the chapters can change while the version number does not."""
    total = hashlib.sha256()
    for name in sorted(files):
        total.update(name.encode() + b"\0" + files[name].replace(b"\r\n", b"\n") + b"\0")
    return total.hexdigest()
