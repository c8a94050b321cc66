"""Join the executed chapters into one document, which is the same for either renderer."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gbdlib.document.back import Back
from gbdlib.document.edition import Edition
from gbdlib.document.front import Front
from gbdlib.document.markdown import gathering, habits, pandoc, sections
from gbdlib.document.markdown.cells import Shown
from gbdlib.document.markdown.marking import MARK, Marker
from gbdlib.document.markdown.tree import Nodes
from gbdlib.document.numbering import Numbering
from gbdlib.document.results import Results
from gbdlib.document.theme import LISTS, Theme
from gbdlib.errors import InputError, suggestion
from gbdlib.execution.cache import Cache
from gbdlib.execution.notebooks import Notebook
from gbdlib.execution.runs import Executed
from gbdlib.execution.text_cells import headings
from gbdlib.files import fingerprints


@dataclass(frozen=True)
class Choices:
    """`omit` is as in the parameter file. `absent` is the text of the chapters not run."""

    show_code: bool
    omit: Sequence[str]
    absent: str


@dataclass(frozen=True)
class Document:
    """One format's document as Pandoc's tree, and the edition that made it."""

    tree: dict[str, Any]
    edition: Edition

    def markdown(self) -> str:
        return pandoc.written(self.tree)


class Assembly:
    """The pictures are written to the theme's folder. The `results` and `notebooks` are for
    saving, and hold nothing that the report leaves out."""

    def __init__(
        self,
        front: Front,
        chapters: Sequence[Executed],
        theme: Theme,
        choices: Choices,
        cache: Cache,
    ) -> None:
        self.front, self.theme, self._choices = front, theme, choices
        self.notebooks: dict[str, Notebook] = {}
        parser = pandoc.Parser(cache, theme.folder.parent)
        self._shown = Shown(theme.folder, parser, choices.show_code)
        self.warnings = self._shown.warnings
        self._parsed: list[Nodes] = []
        marked = [self._chapter(each) for each in chapters]
        self._marked = sections.in_order(marked, str(theme.setting("annex-title") or "Annex"))
        self.warnings += gathering.ungathered(self._marked, self._parsed)
        self._front = {
            to: parser.read(front.as_yaml(to, theme.prints("abstract", to)), "markdown")
            for to in sections.EVERYWHERE
        }
        parser.keep()
        self.results = Results(self._shown.outputs)
        self.results.collect(self._marked, "", "")

    def document(self, to: str) -> Document:
        options = self.theme.options(to)
        numbering = Numbering(self.theme.setting("numbering") or {})
        lists = {key: self.theme.option(key, to) for key in LISTS}
        back = Back(to, options | lists, self.theme.config.get("gbdlib") or {})
        tallest = self.theme.tallest(to)
        edition = Edition(
            to, self._shown.outputs, numbering, options, tallest, self._is_left_out, back
        )
        document = Document(self._front[to] | {"blocks": edition.of(self._marked)}, edition)
        self.warnings += [each for each in edition.warnings if each not in self.warnings]
        return document

    def made_from(self) -> list[Any]:
        """All that shapes the documents, beside the chapters' results."""
        return [
            self._marked,
            self._front,
            self.theme.config,
            fingerprints.of_tree(self.theme.folder),
        ]

    def _chapter(self, executed: Executed) -> Nodes:
        notebook, about = executed.notebook, executed.notebook["metadata"]["gbdlib"]
        self.warnings += about["warnings"]
        cells = [cell for cell in notebook["cells"] if "gbdlib" in cell["metadata"]]
        pieces = []
        for cell in cells:
            place, text = (
                cell["metadata"]["gbdlib"]["place"],
                self._shown.markdown(cell, executed.pictures),
            )
            pieces.append(
                (place, habits.with_shortcodes(text, self._values(), place, self.warnings))
            )
        blocks, warnings = self._shown.parser.chapter(pieces)
        self.warnings += warnings
        self._parsed.append(blocks)
        if about["title"] and not any(x["t"] == "Header" and x["c"][0] == 1 for x in blocks):
            name = re.sub(r"[^-\w]", "-", executed.chapter.name)
            title = f"# {about['title']} {{#sec-{name}}}"
            blocks = self._shown.parser.read(title, "markdown")["blocks"] + blocks
        blocks, emptied = self._without_omitted(blocks, executed)
        blocks = sections.as_read(blocks)
        gone = {id(cells[number]) for number in emptied}
        self.notebooks[f"{executed.chapter.path.stem}.ipynb"] = _to_share(notebook, gone)
        places = [place for place, _ in pieces]
        return Marker(self._shown, self.theme.config, places, executed.chapter.path.parent).marked(
            blocks
        )

    def _values(self) -> Mapping[str, Any]:
        meta = self.theme.config | {"title": self.front.title, "date": self.front.date or None}
        return {"meta": meta, "var": self.theme.variables}

    def _without_omitted(self, blocks: Nodes, executed: Executed) -> tuple[Nodes, set[int]]:
        """And the numbers of the cells that this leaves with nothing."""
        named = (each.partition("/") for each in self._choices.omit)
        omitted = [x.strip() for name, _, x in named if name.strip() == executed.chapter.name and x]
        if not omitted:
            return blocks, set()
        # A heading may be in a cell whose condition failed.
        texts = [x["source"] for x in executed.source["cells"] if x["cell_type"] == "markdown"]
        titles = [
            *sections.titles([*blocks, *sections.as_read(blocks)]).values(),
            *(x.title for text in texts for x in headings(text)),
        ]
        for title in (x for x in omitted if not any(sections.same_title(x, y) for y in titles)):
            problem = f'"{executed.chapter.name}/{title}" names no section of that chapter.'
            raise InputError(f"omit: {problem} {suggestion(title, titles)}")
        gone, cell, kept, lost, stays = sections.within(blocks, omitted), -1, [], set(), set()
        for number, each in enumerate(blocks):
            mark = MARK.fullmatch(each["c"][1]) if each["t"] == "RawBlock" else None
            if mark and mark[1] == "place":
                cell = -1 if mark[2] == "end" else int(mark[2])
                kept.append(each)
            elif number in gone:
                lost |= {cell, *map(int, re.findall(r"gbdlib place (\d+)", json.dumps(each)))}
            else:
                kept.append(each)
                stays.add(cell)
        return kept, lost - stays - {-1}

    def _is_left_out(self, kind: str, name: str) -> bool:
        label, name = re.escape(f"{kind}-{name}"), re.escape(name)
        in_code = rf"""|["']{name}[-"']""" * (kind in ("tbl", "fig"))
        return bool(
            re.search(rf'(\["|#){label}[-"}}]', json.dumps(self._parsed, ensure_ascii=False))
            or re.search(rf"(#|label: *){label}\b{in_code}", self._choices.absent)
        )


def _to_share(notebook: Notebook, gone: set[int]) -> Notebook:
    """As the report has it, with the values in its prose, and no output that the report hides."""
    cells = []
    for cell in notebook["cells"]:
        given = cell["metadata"].get("gbdlib", {}).get("options", {})
        hidden = id(cell) in gone or not (given.get("include", True) and given.get("output", True))
        metadata = {key: value for key, value in cell["metadata"].items() if key != "gbdlib"}
        if cell["cell_type"] == "code":
            cells.append(
                cell | {"metadata": metadata, "outputs": [] if hidden else cell["outputs"]}
            )
        elif cell["source"].strip() and not hidden:
            cells.append(cell | {"metadata": metadata})
    about = {"needs": notebook["metadata"]["gbdlib"].get("needs", [])}
    return notebook | {"cells": cells, "metadata": notebook["metadata"] | {"gbdlib": about}}
