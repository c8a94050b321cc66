"""Join the executed chapters into one static Markdown document, which either renderer can read."""

import base64
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from gbdlib.document.front import Front
from gbdlib.document.numbering import Numbering, figure_block
from gbdlib.errors import RenderError
from gbdlib.execution import inline, pictures
from gbdlib.execution.runs import Executed
from gbdlib.present.markup import html, typst, word
from gbdlib.present.markup.fit import fit
from gbdlib.present.markup.markdown import fenced, literal
from gbdlib.present.printed import FIGURE, TABLE, PrintedFigure, PrintedTable

DOCUMENT = "report.qmd"
_WRITERS = {
    "html": ("html", html.table),
    "pdf": ("typst", typst.table),
    "docx": ("openxml", word.table),
}


class Piece(NamedTuple):
    """Some Markdown. `prose_of` names the chapter if an author wrote it. A table has `write`,
    which gives its text for a format."""

    text: str
    prose_of: str = ""
    landscape: bool = False
    write: Callable[[str], str] | None = None


@dataclass
class Assembly:
    """The pictures are written to `folder`; the tables and figures are kept for saving."""

    folder: Path
    numbering: Numbering
    show_code: bool
    front: Front
    tables: dict[str, list[PrintedTable]] = field(default_factory=dict)
    figures: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    body: list[Piece] = field(default_factory=list)
    _held: list[str] = field(default_factory=list)
    _images: int = 0

    def pieces(self, cell: dict[str, Any], place: str, small: dict[str, str]) -> Iterator[Piece]:
        tags = set(cell["metadata"].get("tags", []))
        if cell["cell_type"] == "markdown":
            yield self._prose(self._attachments(cell, cell["metadata"]["gbdlib"]["text"]), place)
        elif cell["cell_type"] == "raw":
            yield Piece(cell["source"])
        elif self.show_code and cell["source"] and not tags & {"parameters", "injected-parameters"}:
            yield Piece(fenced(html.folded_code(cell["source"]), "{=html}"))
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            png = data.get("image/png", "")
            if TABLE in data:
                yield self._table(PrintedTable.from_json(data[TABLE]))
            elif FIGURE in data:
                image = self._image(small[pictures.name_of(png)])
                yield Piece(self._figure(PrintedFigure(**data[FIGURE]), png, image, place))
            elif png:
                yield Piece(f"![]({self._image(small[pictures.name_of(png)])}){{width=90%}}")
            elif "text/markdown" in data:
                yield self._prose(data["text/markdown"], place)
            elif output.get("name") == "stderr":
                self.warnings.append(f"{place}: {output['text'].strip()}")
            elif text := output.get("text") or data.get("text/plain"):
                yield Piece(fenced(text.rstrip()))

    def write(self, folder: Path, to: str) -> str:
        """The document, with its tables as the one format takes them."""
        start, end = (
            [fenced(for_typst, "{=typst}"), fenced(for_word, "{=openxml}")]
            for for_typst, for_word in zip(typst.LANDSCAPE, word.LANDSCAPE, strict=True)
        )
        body = []
        for landscape, run in groupby(self.body, lambda piece: piece.landscape):
            texts = [piece.write(to) if piece.write else piece.text for piece in run]
            body += [*start * landscape, *texts, *end * landscape]
        document = "\n\n".join([self.front.as_yaml(), *body, ""])
        (folder / DOCUMENT).write_text(document, encoding="utf-8")
        return document

    def with_tables(self, page: str) -> str:
        """The rendered HTML, with the tables that were held back from the renderer."""
        marker = r'<div data-gbdlib-table="(\d+)">\s*</div>'
        page, found = re.subn(marker, lambda match: self._held[int(match[1])], page)
        if found != len(self._held):
            raise RenderError(
                "a table was lost from the HTML. Is a comment or code block left open?"
            )
        return page

    def resolved(self, piece: Piece) -> Piece:
        """Once everything has its number, references can point forwards as well as back."""
        resolve = partial(self.numbering.resolve, place=piece.prose_of)
        return Piece(inline.outside_code(piece.text, resolve)) if piece.prose_of else piece

    def _prose(self, markdown: str, place: str) -> Piece:
        return Piece(inline.outside_code(markdown, self.numbering.mark_up), prose_of=place)

    def _attachments(self, cell: dict[str, Any], text: str) -> str:
        """Pictures pasted into a Markdown cell."""
        for name, bundle in cell.get("attachments", {}).items():
            picture = self._image(pictures.small_copy(next(iter(bundle.values()))))
            text = text.replace(f"attachment:{name}", picture)
        return text

    def _table(self, printed: PrintedTable) -> Piece:
        label = anchor = ""
        if printed.name:
            self.tables.setdefault(printed.name, []).append(printed)
        if not printed.headings:
            return Piece("")
        if printed.name:
            label, anchor = self.numbering.add("tbl", printed.name)

        def write(to: str) -> str:
            name, writer = _WRITERS[to]
            text = writer(printed, label, anchor)
            if to == "html":  # Pandoc would spend seconds on them, and change nothing
                self._held.append(text)
                text = f'<div data-gbdlib-table="{len(self._held) - 1}"></div>'
            return fenced(text, f"{{={name}}}")

        return Piece("", landscape=fit(printed).landscape, write=write)

    def _figure(self, printed: PrintedFigure, png: str, image: str, place: str) -> str:
        if f"{printed.name}.png" in self.figures:
            raise RenderError(f'{place}: two figures are named "{printed.name}". Rename one.')
        for kind, content in {"png": png, **printed.files}.items():
            self.figures[f"{printed.name}.{kind}"] = base64.b64decode(content)
        label, anchor = self.numbering.add("fig", printed.name)
        alt = " ".join(printed.alt.translate(str.maketrans('"\\{}`', "'/()'")).split())
        attributes = f'width={min(printed.width, 17)}cm alt="{alt}" fig-alt="{alt}"'
        return figure_block(image, attributes, label, anchor, literal(printed.caption))

    def _image(self, png: str) -> str:
        self._images += 1
        name = f"image-{self._images}.png"
        (self.folder / name).write_bytes(base64.b64decode(png))
        return name


def assemble(
    front: Front,
    chapters: Sequence[Executed],
    config: dict[str, Any],
    folder: Path,
    show_code: bool,
) -> Assembly:
    style = config.get("gbdlib", {}).get("numbering", {})
    titles = {"tbl": "Table", "fig": "Figure", "eq": "Equation", "sec": "Section"}
    titles = {kind: style.get(title.lower(), title) for kind, title in titles.items()}
    numbering = Numbering(style.get("prefix", "S"), titles)
    assembly = Assembly(folder, numbering, show_code, front)
    pieces = [
        piece
        for each in chapters
        for cell in each.notebook["cells"]
        for piece in assembly.pieces(cell, f'chapter "{each.chapter.name}"', each.pictures)
        if piece.text or piece.write
    ]
    assembly.body = list(map(assembly.resolved, _without_lone_portraits(pieces)))
    return assembly


def _without_lone_portraits(pieces: list[Piece]) -> list[Piece]:
    """Tables between two wide ones turn with them, rather than take a page of their own."""
    runs = [list(run) for _, run in groupby(pieces, lambda piece: piece.landscape)]
    return [
        piece._replace(landscape=True)
        if 0 < n < len(runs) - 1 and all(x.write for x in run)
        else piece
        for n, run in enumerate(runs)
        for piece in run
    ]
