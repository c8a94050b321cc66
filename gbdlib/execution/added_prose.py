"""Add a parameter file's own prose to a chapter, without touching the chapter's file."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError, suggestion
from gbdlib.execution import inline
from gbdlib.execution.chapters import Chapter, Notebook
from gbdlib.files.encodings import decode

_HEADING = re.compile(r"^(#{1,6}) +(.+?)(?: *\{[#.-][^}]*\})? *$", re.MULTILINE)
_IMAGE = re.compile(r"(?<=\]\()([^():]+\.(?:png|jpe?g))(?=\))", re.IGNORECASE)


@dataclass(frozen=True)
class AddedProse:
    """Each text is Markdown, or a file in `folder`. The key "overview" adds it to the end of that
    chapter; "overview/Measures", of that section."""

    texts: Mapping[str, str]
    folder: Path

    def check_names(self, chapters: Sequence[Chapter]) -> None:
        names = [chapter.name for chapter in chapters]
        for name in {key.partition("/")[0].strip() for key in self.texts} - set(names):
            raise InputError(f'prose: there is no chapter "{name}". {suggestion(name, names)}')

    def files(self) -> list[Path]:
        return [self.folder / text for text in self.texts.values() if _is_file(text)]

    def read_into(self, chapter: Chapter) -> Notebook:
        notebook = chapter.read()
        for number, (key, text) in enumerate(self.texts.items()):
            name, _, section = (part.strip() for part in key.partition("/"))
            if name == chapter.name:
                cells = notebook["cells"]
                place = _end_of(section, cells, key) if section else len(cells)
                cells.insert(place, _cell(text, self.folder, f"own-prose-{number}"))
        return notebook


def _is_file(text: str) -> bool:
    return bool(re.fullmatch(r"[^\n]{1,250}\.q?md", text.strip(), re.IGNORECASE))


def _cell(text: str, folder: Path, name: str) -> dict[str, Any]:
    """Pictures travel with the cell, as pasted ones do."""
    if _is_file(text):
        path = folder / text.strip()
        text, folder = decode(_read(path), path.name).replace("\r\n", "\n"), path.parent
    attachments: dict[str, dict[str, str]] = {}

    def attach(match: re.Match[str]) -> str:
        key = f"{name}-{len(attachments)}.png"
        attachments[key] = {"image/png": base64.b64encode(_read(folder / match[0])).decode()}
        return f"attachment:{key}"

    source = inline.outside_code(text, lambda part: _IMAGE.sub(attach, part))
    cell = {
        "cell_type": "markdown",
        "id": name,
        "metadata": {"tags": [inline.OWN, inline.CONTINUED]},
    }
    return cell | {"source": source, "attachments": attachments}


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"prose: cannot read {path.name}: {error.strerror}.") from None


def _end_of(section: str, cells: list[dict[str, Any]], key: str) -> int:
    """Where the next section starts. If that is within a cell, the cell is split there."""
    headings = [
        (index, match)
        for index, cell in enumerate(cells)
        if cell["cell_type"] == "markdown"
        for match in _HEADING.finditer(cell["source"])
    ]
    titles = [match[2].casefold() for _, match in headings]
    if section.casefold() not in titles:
        advice = suggestion(section, [match[2] for _, match in headings])
        raise InputError(f'prose: "{key}" names no section of that chapter. {advice}')
    start = titles.index(section.casefold())
    for index, match in headings[start + 1 :]:
        if len(match[1]) <= len(headings[start][1][1]):
            cell = cells[index]
            test, before = inline.condition(cell["source"][: match.start()])
            if not before.strip():
                return index
            rest = f"<!-- if: {test} -->\n" * bool(test) + cell["source"][match.start() :]
            later = {"id": f"continued-{len(cells)}", "metadata": {"tags": [inline.CONTINUED]}}
            cells.insert(index + 1, cell | later | {"source": rest})
            cell["source"] = cell["source"][: match.start()]
            return index + 1
    return len(cells)
