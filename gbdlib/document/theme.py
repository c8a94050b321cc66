"""Gather a report's look: the project's theme files, and the report's own references."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gbdlib.document import front
from gbdlib.document.markdown.pandoc import WRITTEN
from gbdlib.errors import InputError, suggestion
from gbdlib.files.yaml_files import read_yaml

DOCUMENT = "report.qmd"
FORMATS = {"html": "html", "pdf": "typst", "docx": "docx"}  # and Quarto's names for them
LISTS = ("lot", "lof")  # of tables and figures: no renderer knows those that gbdlib numbers
# In millimetres, by Typst's names.
_PAPER = {"a3": (297, 420), "a4": (210, 297), "a5": (148, 210), "iso-b5": (176, 250)}
_PAPER_US = {"us-letter": (215.9, 279.4), "us-legal": (215.9, 355.6)}
_ROUND_A_PICTURE = 6.2  # centimetres of a page, for its margins and the caption
_QUARTOS_PAGE = "index.docx"  # what `quarto render --to docx` makes of index.qmd
_SUFFIXES = (".bib", ".csl", ".css", ".docx", ".typ")


@dataclass(frozen=True)
class Theme:
    """`folder` has the files, and `config` is _quarto.yml as the author wrote it."""

    folder: Path
    config: dict[str, Any]
    variables: dict[str, Any]

    def for_renderers(self) -> dict[str, Any]:
        """Without the project's scripts, or what gbdlib has already put in the document."""
        taken = (*front.KEYS, *LISTS, "project", "execute")
        config = {key: value for key, value in self.config.items() if key not in taken}
        formats = {name: self._own(name) for name in config.get("format") or {}}
        for to in ("pdf", "docx"):
            if size := self._size(to):
                formats[FORMATS[to]] = self._own(FORMATS[to]) | {"papersize": size}
        formats = {
            name: {key: x for key, x in own.items() if key not in LISTS}
            for name, own in formats.items()
        }
        project = {"type": "default", "render": [DOCUMENT]}
        return {"project": project, **config, "from": WRITTEN, "format": formats}

    def options(self, to: str) -> dict[str, Any]:
        """The top-level options, under those of one format."""
        config = self.for_renderers()
        shared = {key: x for key, x in config.items() if key not in ("format", "project", "gbdlib")}
        return shared | config["format"].get(FORMATS.get(to), {})

    def option(self, key: str, to: str) -> Any:
        """As the author gave it, even if the renderers do not get it."""
        return self._own(FORMATS.get(to, "typst")).get(key, self.config.get(key))

    def setting(self, key: str) -> Any:
        """One of those under `gbdlib:`."""
        return (self.config.get("gbdlib") or {}).get(key)

    def paper(self, to: str) -> tuple[float, float]:
        sizes, size = {**_PAPER, **_PAPER_US}, self._size(to) or "a4"
        if size not in sizes and to == "docx":
            raise InputError(
                f'_quarto.yml: papersize "{size}" is unknown. {suggestion(size, sizes)}'
            )
        return sizes.get(size, _PAPER["a4"])

    def tallest(self, to: str) -> float:
        """The centimetres that a picture may take of a page."""
        return self.paper(to)[1] / 10 - _ROUND_A_PICTURE + 0.05 if to in ("pdf", "docx") else 1000

    def prints(self, variable: str, to: str) -> bool:
        """Whether the format's template does. Without one, it is the renderer's, which does."""
        options = self.options(to)
        names = [options.get("template"), *options.get("template-partials", [])]
        texts = [x.read_bytes() for name in names if name and (x := self.folder / name).is_file()]
        return not texts or any(f"${variable}$".encode() in text for text in texts)

    def _own(self, name: str) -> dict[str, Any]:
        formats = self.config.get("format")
        own = formats.get(name) if isinstance(formats, dict) else None
        return own if isinstance(own, dict) else {}

    def _size(self, to: str) -> str:
        given = self._own(FORMATS[to]).get("papersize") or self.config.get("papersize") or ""
        size = str(given).lower().removesuffix("paper")
        return f"us-{size}" if f"us-{size}" in _PAPER_US else size


def gather(root: Path, work: Path, bibliography: Sequence[Path], csl: Sequence[Path]) -> Theme:
    """Paths in _quarto.yml start at the project; those in raw blocks start at its chapters."""
    config = read_yaml(root / "_quarto.yml")
    ignore = shutil.ignore_patterns("*.ipynb", "*.qmd", "*.py", ".*", "__pycache__")
    for folder in (work, work / "chapters"):
        shutil.copytree(root / "chapters", folder, ignore=ignore, copy_function=shutil.copyfile)
        for each in (folder, *(path for path in folder.rglob("*") if path.is_dir())):
            each.chmod(0o700)  # an installed template may be read-only
    for path in root.iterdir():
        if path.suffix in _SUFFIXES and path.name != _QUARTOS_PAGE and path.is_file():
            shutil.copyfile(path, work / path.name)
    for number, path in enumerate(bibliography):
        listed = config.get("bibliography", [])
        own = _copied(path, work, f"own-{number}", "bibliography")
        config["bibliography"] = [*([listed] if isinstance(listed, str) else listed), own]
    for path in csl:
        config["csl"] = _copied(path, work, "own", "csl")
    variables = root / "_variables.yml"
    theme = Theme(work, config, read_yaml(variables) if variables.is_file() else {})
    text = yaml.safe_dump(theme.for_renderers(), allow_unicode=True, sort_keys=False)
    (work / "_quarto.yml").write_bytes(text.encode())
    return theme


def _copied(path: Path, work: Path, stem: str, key: str) -> str:
    name = stem + path.suffix.lower()
    if not path.is_file():
        raise InputError(f'{key}: there is no file "{path.name}" where the parameter file says.')
    shutil.copyfile(path, work / name)
    return name
