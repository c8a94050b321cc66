"""A file as the hashes of its parts: cells, references or lines. That is enough to merge from."""

import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path

from gbdlib.commands.upgrade import notebooks

_CHAPTER = re.compile(r"chapters/(?:\d+[-_])?([^/]+)\.(?:ipynb|qmd|md|py)")


@dataclass(frozen=True)
class Version:
    path: str  # from the study's folder, with forward slashes
    hashes: tuple[str, ...]

    @classmethod
    def of(cls, path: str, content: bytes) -> "Version":
        found = parts(path, content)
        whole = [content.replace(b"\r\n", b"\n").decode("latin-1")]
        return cls(path, tuple(map(digest, whole if found is None else found)))

    def matches(self, other: "Version | None") -> bool:
        return other is not None and self.hashes == other.hashes

    def shared(self, other: "Version") -> int:
        return len(set(self.hashes) & set(other.hashes))


def identity(path: str) -> str:
    """A chapter is the same chapter under any number, and as text.

    >>> identity("chapters/50-trends.qmd"), identity("_quarto.yml")
    ('trends.ipynb', '_quarto.yml')
    """
    return f"{match[1]}.ipynb" if (match := _CHAPTER.fullmatch(path)) else path


def chapter_paths(root: Path) -> list[str]:
    """Markdown and Python files are chapters only if they are numbered."""
    patterns = ("[!._]*.ipynb", "[!._]*.qmd", "[0-9]*.md", "[0-9]*.py")
    return [
        f"chapters/{x.name}" for each in patterns for x in sorted(root.glob(f"chapters/{each}"))
    ]


def digest(part: str) -> str:
    return hashlib.sha256(part.encode(errors="replace")).hexdigest()[:12]


def parts(path: str, content: bytes) -> list[str] | None:
    """None for a file that cannot be merged. A notebook's first part is its `needs`."""
    if path.endswith(".ipynb"):
        if (notebook := notebooks.read(content)) is None:
            return None
        needs = json.dumps(notebook["metadata"].get("gbdlib"), sort_keys=True)
        return [needs, *map(notebooks.substance, notebook["cells"])]
    try:
        text = content.decode("utf-8-sig").replace("\r\n", "\n").rstrip("\n")
    except UnicodeDecodeError:
        return None
    if path.endswith(".bib"):
        return [entry.strip() for entry in re.split(r"(?m)^(?=[ \t]*@)", text) if entry.strip()]
    return None if path.endswith(".json") else text.split("\n")
