"""An executed chapter as pieces of Markdown, with a placeholder for each output."""

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.pandoc import Parser
from gbdlib.document.markdown.tree import Nodes
from gbdlib.execution import options, pictures
from gbdlib.present.printed import FIGURE, TABLE, PrintedFigure, PrintedTable

OUTPUT = "<!-- gbdlib output {} -->"
PICTURE = "gbdlib-picture-"  # starts the name of each copy
Options = Mapping[str, Any]
_INTERACTIVE = re.compile(r"<(script|iframe|video|audio|canvas|embed|object)\b", re.IGNORECASE)
_MATH = re.compile(r"\s*(\$|\\\[|\\\(|\\begin\{(align|equation|eqnarray|gather|multline))")
_WIDEST = 17  # cm


@dataclass
class Picture:
    """`file` is the report's copy, and `files` what is saved, in base64 by suffix. A map has
    `areas` and a `box`, as in `PrintedFigure`."""

    place: str
    file: str
    width: float
    height: float
    alt: str = ""
    files: dict[str, str] = field(default_factory=dict)
    areas: Sequence[tuple[int, str, str, str]] = ()
    box: Sequence[float] = ()


@dataclass
class Shown:
    """All that the chapters' cells showed, by number. The pictures are written to `folder`."""

    folder: Path
    parser: Parser
    show_code: bool
    outputs: list[PrintedTable | Picture | Nodes] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _files: int = 0

    def markdown(self, cell: dict[str, Any], small: Mapping[str, str]) -> str:
        """`small` has the report's copy of each picture."""
        if cell["cell_type"] == "code":
            return "\n\n".join(self._code(cell, small))
        text, metadata = cell["source"], cell["metadata"]
        if "remove-cell" in metadata.get("tags", []):
            return ""
        if kind := cell["cell_type"] == "raw" and (
            metadata.get("raw_mimetype") or metadata.get("format")
        ):
            name = str(kind).rpartition("/")[2].removeprefix("x-")
            return text if name == "markdown" else self._held([tree.raw(name, text)])
        for name, bundle in cell.get("attachments", {}).items():
            file = self.write(base64.b64decode(pictures.small_copy(pictures.picture_in(bundle))))
            for spelling in (name, name.replace(" ", "%20")):
                text = text.replace(f"attachment:{spelling}", file)
        return text

    def write(self, content: bytes, suffix: str = ".png") -> str:
        self._files += 1
        (self.folder / (name := f"{PICTURE}{self._files}{suffix}")).write_bytes(content)
        return name

    def _held(self, output: PrintedTable | Picture | Nodes) -> str:
        self.outputs.append(output)
        return OUTPUT.format(len(self.outputs) - 1)

    def _code(self, cell: dict[str, Any], small: Mapping[str, str]) -> Iterator[str]:
        place, given = (cell["metadata"]["gbdlib"][key] for key in ("place", "options"))
        included = given.get("include", True)
        if included:
            yield from self._source(cell, given)
        parts = []
        for output in _joined(cell["outputs"]):
            table = output.get("data", {}).get(TABLE)
            if output.get("name") == "stderr":
                if given.get("warning") is not False:
                    self.warnings.append(f"{place}: {output['text'].strip()}")
                if not given.get("warning"):
                    continue
            if (included and given.get("output", True)) or (table and not table["headings"]):
                parts.append(self._output(output, small, given, place))
        shown = included and given.get("output", True) and given.get("eval", True)
        yield from self._labelled(parts, given, place) if shown else (text for _, text in parts)

    def _source(self, cell: dict[str, Any], given: Options) -> Iterator[str]:
        echo, fold = given.get("echo"), given.get("code-fold")
        code = cell["source"] if echo in ("fenced", None) else options.split(cell["source"])[1]
        is_parameters = "parameters" in cell["metadata"]["tags"]
        if code.strip() and echo and not fold:
            yield self._held([tree.code(code)])
        elif code.strip() and (
            echo or (echo is None and (fold or (self.show_code and not is_parameters)))
        ):
            title = tree.words(str(given.get("code-summary", "Code")))
            state = "open" if fold == "show" else "closed"
            box = tree.node("Box", "code", title, [tree.code(code)], state)
            yield self._held([box if echo else tree.node("Only", ["html"], [box])])

    def _output(
        self, output: dict[str, Any], small: Mapping[str, str], given: Options, place: str
    ) -> tuple[str, str]:
        """Whether it is a "tbl" or a "fig", and its Markdown."""
        data = output.get("data", {})
        if TABLE in data:
            table = PrintedTable.from_json(data[TABLE] | {"place": place})
            if not table.headings:
                return "saved", self._held(table)
            return "tbl", _target("tbl", table.name, table.caption, self._held(table), True)
        if original := pictures.picture_in(data):
            png = base64.b64decode(small[pictures.name_of(original)])
            width, height = pictures.size_of(png)
            about = (
                PrintedFigure(**data[FIGURE])
                if FIGURE in data
                else PrintedFigure("", "", "", width, {})
            )
            shown, files = min(about.width, _WIDEST), {"png": original, **about.files}
            size = shown, height * shown / width
            picture = Picture(
                place, self.write(png), *size, about.alt, files, about.areas, about.box
            )
            return "fig", _target("fig", about.name, about.caption, self._held(picture), True)
        if "text/markdown" in data or _MATH.match(data.get("text/latex", "")):
            text = data.get("text/markdown") or data["text/latex"]
            return "", text if "text/markdown" in data else _with_dollars(text)
        for kind in ("html", "latex"):
            if (text := data.get(f"text/{kind}")) and not _INTERACTIVE.search(text):
                blocks = self.parser.read(text, f"{kind}+raw_tex" if kind == "latex" else kind)[
                    "blocks"
                ]
                return "tbl" * bool(tree.find(blocks, "Table")), self._held(blocks)
        if others := sorted(set(data) - {"text/plain"}):
            self.warnings.append(
                f"{place}: an output of {others[-1]} cannot be printed, and is left out."
            )
            return "", ""
        text = (
            output.get("text") or data.get("text/plain") or "\n".join(output.get("traceback", []))
        )
        text = re.sub(r"\x1b\[[\d;]*[A-Za-z]|.*\r(?!\n)", "", text).rstrip()
        is_markdown = given.get("output") == "asis" and output.get("name") != "stderr"
        return "", text if is_markdown or not text else self._held([tree.code(text)])

    def _labelled(self, parts: list[tuple[str, str]], given: Options, place: str) -> Iterator[str]:
        """The options become the ":::" block that an author could have put round the cell."""
        label = str(given.get("label", ""))
        for kind in ("fig", "tbl"):
            name = label[4:] * label.startswith(f"{kind}-")
            captions, below = given.get(f"{kind}-cap", []), given.get(f"{kind}-subcap", [])
            mine = [n for n, (each, _) in enumerate(parts) if each == kind]
            for n, alt in zip(
                mine, given.get("fig-alt", []) * (kind == "fig") * len(mine), strict=False
            ):
                parts[n] = kind, f"::: {{.gbdlib-alt}}\n\n{parts[n][1]}\n\n{alt}\n\n:::"
            if not (name or captions):
                continue
            if not (
                mine := mine or [n for n, (each, text) in enumerate(parts) if text and not each]
            ):
                noun = "figure" if kind == "fig" else "table"
                self.warnings.append(f"{place}: it has a label or caption, but shows no {noun}.")
                continue
            if (wanted := max(len(below), len(captions))) not in (0, 1, len(mine)):
                self.warnings.append(f"{place}: it has {wanted} captions for {len(mine)} outputs.")
            if below or captions[1:]:
                texts = [*(below or captions), *[""] * len(mine)]
                for number, n in enumerate(mine):
                    own = f"{name}-{number + 1}" * bool(name)
                    parts[n] = kind, _target(kind, own, texts[number], parts[n][1])
            if not captions[1:]:
                inside = "\n\n".join(text for _, text in parts[mine[0] : mine[-1] + 1])
                parts[mine[0] : mine[-1] + 1] = [
                    (kind, _target(kind, name, "".join(captions), inside))
                ]
        yield from (text for _, text in parts)


def _target(kind: str, name: str, caption: str, content: str, own: bool = False) -> str:
    """The `own` name of a table or figure is that which `table` or `figure` gave it."""
    if own and not name:
        return content
    anchor = "#" + re.sub(r"[^-\w]", "-", f"{kind}-{name}") + " " if name else ""
    start = f"::: {{{anchor}.gbdlib-{kind}}}"
    return "\n\n".join([start, content, "<!-- gbdlib caption -->", caption, ":::"])


def _joined(outputs: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A stream arrives in parts, cut anywhere."""
    for name, run in groupby(outputs, lambda output: output.get("name")):
        parts = list(run)
        yield from [{"name": name, "text": "".join(x["text"] for x in parts)}] if name else parts


def _with_dollars(formula: str) -> str:
    formula = re.sub(r"(?s)^\\\((.*)\\\)$", r"$\1$", formula.strip())
    return re.sub(r"(?s)^(?:\$\\displaystyle (.*)\$|\\\[(.*)\\\])$", r"$$\1\2$$", formula)
