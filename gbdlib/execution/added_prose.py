"""Add a parameter file's own prose to a chapter, without touching the chapter's file."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gbdlib.commands.project import Chapter, Notebook
from gbdlib.errors import InputError, suggestion
from gbdlib.execution import inline
from gbdlib.files.encodings import decode
from gbdlib.study.parameter_file import ParameterFile

_HEADING = re.compile(r"^(#{1,6}) +(.+?)(?: *\{[#.-][^}]*\})? *$", re.MULTILINE)
_IMAGE = re.compile(r"(?<=\]\()([^():]+\.(?:png|jpe?g))(?=\))", re.IGNORECASE)


def check_names(file: ParameterFile, chapters: Sequence[Chapter]) -> None:
    names = [chapter.name for chapter in chapters]
    for name in {key.partition("/")[0].strip() for key in file.values.prose} - set(names):
        raise InputError(f'prose: there is no chapter "{name}". {suggestion(name, names)}')


def files_of(file: ParameterFile) -> list[Path]:
    return [file.path.parent / text for text in file.values.prose.values() if _is_file(text)]


def with_own_prose(chapter: Chapter, file: ParameterFile) -> Notebook:
    """The key "overview" adds to the end of that chapter; "overview/Measures", of that section."""
    notebook = chapter.read()
    for number, (key, text) in enumerate(file.values.prose.items()):
        name, _, section = (part.strip() for part in key.partition("/"))
        if name == chapter.name:
            cells = notebook["cells"]
            place = _end_of(section, cells, key) if section else len(cells)
            cells.insert(place, _cell(text, file.path.parent, f"own-prose-{number}"))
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
