"""Text as cells: a .qmd, .md or jupytext chapter, and the files that Markdown includes."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from gbdlib.errors import InputError
from gbdlib.execution import inline
from gbdlib.files.encodings import decode

Cell = dict[str, Any]
_ATTRIBUTES = re.compile(r" *\{((?:[#.-]|reads=)(?:\{python\}|[^}])*)\}$")
_INCLUDE = re.compile(r"""(?m)^[ \t]*\{\{<\s*include\s+(["']?)(.+?)\1\s*>\}\}[ \t]*$""")
_RUNS = re.compile(r"\{(python|code-cell)\b[^}]*\}")
_CODING = re.compile(rb"# *(?:-\*- *)?coding[:=] *([-\w.]+).*\n")
_FRONT = re.compile(
    r"\A\s*---[ \t]*\n(?=[a-z][\w-]*:|# [^\n]*\n[a-z])(.*?)\n(---|\.\.\.)[ \t]*(\n|\Z)", re.DOTALL
)


class Heading(NamedTuple):
    line: int
    level: int
    title: str
    attributes: list[str]


def read_text(path: Path) -> str:
    content = path.read_bytes()
    if path.suffix == ".py" and (declared := _CODING.match(content)):
        # The line is dropped, since jupytext refuses any but UTF-8.
        text = content[declared.end() :].decode(declared[1].decode())
    else:
        text = decode(content, path.name)
    return re.sub(r"\r\n?", "\n", text)


def is_jupytext(text: str) -> bool:
    return bool(re.search(r"(?m)^#? *jupytext:|^# ?%%", text))


def cells_of(path: Path) -> list[Cell]:
    text = read_text(path)
    if path.suffix == ".py" or (path.suffix == ".md" and re.search(r"(?m)^ *jupytext:", text)):
        import jupytext

        found = jupytext.reads(text, path.suffix[1:])
        return [cell | {"id": ""} for cell in json.loads(json.dumps(found.cells))]
    return list(split(text))


def front_matter(text: str) -> tuple[str, str]:
    """The YAML at the top, and the rest. A divider above a heading or a sentence is no YAML."""
    found = _FRONT.match(text)
    return (found[1], text[found.end() :]) if found else ("", text)


def split(text: str) -> Iterator[Cell]:
    lines, done = text.split("\n"), 0
    for token in tokens(text) if "{" in text else []:
        if token.type == "fence" and not token.level and _RUNS.match(token.info.strip()):
            yield from _markdown("\n".join(lines[done : token.map[0]]))
            yield {"cell_type": "code", "metadata": {}, "source": token.content.rstrip("\n")}
            done = token.map[1]
    yield from _markdown("\n".join(lines[done:]))


def tokens(text: str) -> list[Any]:
    """The blocks that JupyterLab would see, each with its lines in `map`."""
    from markdown_it import MarkdownIt

    return MarkdownIt("commonmark").enable("table").disable("inline").parse(text)


def headings(text: str) -> list[Heading]:
    return [
        Heading(token.map[0], int(token.tag[1]), parts[0], "".join(parts[1:]).split())
        for token, title in pairwise(tokens(text))
        if token.type == "heading_open" and not token.level
        for parts in [_ATTRIBUTES.split(title.content)]
    ]


def with_includes(cell: Cell, folder: Path, root: Path, place: str) -> list[Cell]:
    """As in Quarto, every path starts at the chapter's `folder`, or with "/" at the `root`."""

    def expanded(text: str, within: tuple[Path, ...]) -> str:
        def included(match: re.Match[str]) -> str:
            path = (
                root / match[2][1:] if match[2].startswith("/") else folder / match[2]
            ).resolve()
            if path in within or not path.is_file():
                problem = "includes itself" if path in within else "is not there to include"
                raise InputError(f'{place}: "{match[2]}" {problem}.')
            return expanded(front_matter(read_text(path))[1].strip("\n"), (*within, path))

        return _INCLUDE.sub(included, text)

    if cell["cell_type"] != "markdown" or not _INCLUDE.search(cell["source"]):
        return [cell]
    test, text = inline.condition(cell["source"])
    parts = list(split(expanded(text, ())))
    if test and any(part["cell_type"] == "code" for part in parts):
        raise InputError(f"{place}: a cell with a condition cannot include code.")
    start = f"<!-- {test} -->\n" if test else ""
    return [
        cell | {"source": start + part["source"]} if part["cell_type"] == "markdown" else part
        for part in parts
    ]


def _markdown(text: str) -> list[Cell]:
    cell = {"cell_type": "markdown", "metadata": {}, "source": text.strip("\n")}
    return [cell] if text.strip() else []
