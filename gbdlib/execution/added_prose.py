"""Add a parameter file's own prose to a chapter, without touching the chapter's file."""

import base64
import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbdlib.errors import InputError, suggestion
from gbdlib.execution import inline
from gbdlib.execution.chapters import Chapter
from gbdlib.execution.notebooks import Notebook, finished, with_ids
from gbdlib.execution.options import Options
from gbdlib.execution.text_cells import Cell, Heading, headings
from gbdlib.files.encodings import decode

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

    def read_into(self, chapter: Chapter, execute: Options) -> Notebook:
        notebook = chapter.read(execute)
        warnings = notebook["metadata"]["gbdlib"]["warnings"]
        for number, (key, text) in enumerate(self.texts.items()):
            name, _, section = (part.strip() for part in key.partition("/"))
            if name == chapter.name:
                cells = notebook["cells"]
                place = _end_of(section, cells, key) if section else _before_annex(cells)
                cell, folder = _cell(text, self.folder, f"own-prose-{number}")
                where = f'chapter "{name}", its added prose'
                root = chapter.path.parents[1]
                added = finished(cell, folder, root, where, execute, warnings)
                for each in added:
                    each["metadata"]["gbdlib"]["added"] = True
                cells[place:place] = added
        return with_ids(notebook)


def _is_file(text: str) -> bool:
    return bool(re.fullmatch(r"[^\n]{1,250}\.q?md", text.strip(), re.IGNORECASE))


def _cell(text: str, folder: Path, name: str) -> tuple[dict[str, Any], Path]:
    """And the folder that its paths start at. Pictures travel with it, as pasted ones do."""
    if _is_file(text):
        path = folder / text.strip()
        text, folder = decode(_read(path), path.name).replace("\r\n", "\n"), path.parent
    attachments: dict[str, dict[str, str]] = {}

    def attach(match: re.Match[str]) -> str:
        key = f"{name}-{len(attachments)}.png"
        attachments[key] = {"image/png": base64.b64encode(_read(folder / match[0])).decode()}
        return f"attachment:{key}"

    source = inline.outside_code(text, lambda part: _IMAGE.sub(attach, part))
    cell = {"cell_type": "markdown", "id": name, "metadata": {}}
    return cell | {"source": source, "attachments": attachments}, folder


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"prose: cannot read {path.name}: {error.strerror}.") from None


def _headings(cells: list[Cell]) -> list[tuple[int, Heading]]:
    return [
        (index, heading)
        for index, cell in enumerate(cells)
        if cell["cell_type"] == "markdown"
        for heading in headings(cell["source"])
    ]


def _before_annex(cells: list[Cell]) -> int:
    """The end of what the chapter keeps for itself."""
    annexed = [each for each in _headings(cells) if ".annex" in each[1].attributes]
    return _start_of(cells, *annexed[0]) if annexed else len(cells)


def _end_of(section: str, cells: list[Cell], key: str) -> int:
    found = _headings(cells)
    titles = [heading.title.casefold() for _, heading in found]
    if section.casefold() not in titles:
        advice = suggestion(section, [heading.title for _, heading in found])
        raise InputError(f'prose: "{key}" names no section of that chapter. {advice}')
    start = titles.index(section.casefold())
    for index, heading in found[start + 1 :]:
        if heading.level <= found[start][1].level:
            return _start_of(cells, index, heading)
    return len(cells)


def _start_of(cells: list[Cell], index: int, heading: Heading) -> int:
    """If the heading is within its cell, the cell is split there."""
    cell, lines = cells[index], cells[index]["source"].split("\n")
    test, before = inline.condition("\n".join(lines[: heading.line]))
    if not before.strip():
        return index
    rest = f"<!-- {test} -->\n" * bool(test) + "\n".join(lines[heading.line :])
    cells.insert(index + 1, copy.deepcopy(cell) | {"source": rest})
    cell["source"] = "\n".join(lines[: heading.line])
    return index + 1
