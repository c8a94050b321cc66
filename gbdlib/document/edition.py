"""The report for one format: numbered, with its references resolved, in Pandoc's own nodes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from gbdlib.document import blocks
from gbdlib.document.back import Back
from gbdlib.document.markdown import gathering, sections, tree
from gbdlib.document.markdown.cells import Picture
from gbdlib.document.markdown.habits import KINDS
from gbdlib.document.markdown.tree import Node, Nodes
from gbdlib.document.numbering import Numbering
from gbdlib.document.pages import Piece, laid_out
from gbdlib.errors import RenderError, suggestion
from gbdlib.present.markup import html, markdown, typst, word
from gbdlib.present.markup.fit import fit
from gbdlib.present.printed import PrintedTable

HELD = '<div data-gbdlib-table="{}"></div>'
NAMED = "data:image/png,"
_OURS = ("unnumbered", "appendix", "annex", "optional", "new-page")  # classes of a heading


@dataclass
class Edition:
    """`options` are the format's, from _quarto.yml, and `tallest` the most centimetres for a
    picture. `left_out` says whether a label is that of something which this report does not show.

    The HTML's tables are `held` back, and its pictures are only named: Pandoc would spend seconds
    on them, and change nothing.
    """

    to: str
    outputs: Sequence[Any]
    numbering: Numbering
    options: Mapping[str, Any]
    tallest: float
    left_out: Callable[[str, str], bool]
    back: Back
    held: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_tabs: bool = False
    _piece: Piece = field(init=False)  # the one being made
    _within: list[Any] = field(default_factory=list)  # the kind, number and parts of a target

    def of(self, marked: Nodes) -> Nodes:
        shown = self._in_turn(gathering.gathered(sections.shown_in(marked, self.to)))
        at = shown.index({"t": "Back"})
        body, annex = self._pieces(shown[:at]), self._pieces(shown[at + 1 :])
        behind = self.back.blocks([x for piece in body + annex for x in piece.made], bool(annex))
        return self._resolved(laid_out(body + self._pieces(behind) + annex, self.to))

    def _pieces(self, shown: Nodes) -> list[Piece]:
        found = []
        for each in shown:
            self._piece = piece = Piece(each)
            piece.made = self._made([each])
            found += [piece] * bool(piece.made)
        return found

    def _in_turn(self, marked: Nodes) -> Nodes:
        """On paper the tabs' blocks are the page's, so that only a wide table among them turns."""
        found: Nodes = []
        for each in marked:
            is_tabs = each["t"] == "Tabs" and self.to != "html"
            found += self._in_turn(blocks.tabs(each["c"], self.to)) if is_tabs else [each]
        return found

    def _made(self, value: Any) -> Any:
        return tree.walk(value, self._visit)

    def _visit(self, each: Node) -> Nodes | None:
        match each["t"], each.get("c"):
            case "Header", [level, attributes, title]:
                return [self._heading(level, attributes, self._made(title))]
            case "Target", [kind, names, caption, content, _]:
                return self._target(kind, names, self._made(caption), content)
            case "Output", int(number):
                return self._output(self.outputs[number])
            case "Box", [kind, title, content, fold]:
                return blocks.box(kind, self._made(title), self._made(content), fold, self.to)
            case "Tabs", tabs:
                self.has_tabs = True
                return blocks.tabs(self._made(tabs), self.to)
            case "Break", _:
                return blocks.page_break(self.to)
            case "Div", [[_, ["landscape"], _], content]:
                self._piece.wide = True
                return self._made(content)
        return None

    def _heading(self, level: int, attributes: list[Any], title: Nodes) -> Node:
        """The number is part of its text, so that no renderer can print another."""
        anchor, classes, pairs = attributes
        depth = self.options.get("number-depth", 6) if self.options.get("number-sections") else 0
        number = (
            self.numbering.section(level) if level <= depth and "unnumbered" not in classes else ""
        )
        if anchor.startswith("sec-"):
            _, anchor = self.numbering.add(
                "sec", [anchor[4:]], number or f"“{tree.text_of(title)}”"
            )
        else:
            anchor = self.numbering.unique(anchor or "section")
        classes = [*(x for x in classes if x not in _OURS), "unnumbered"]
        text = tree.words(f"{number} " * bool(number)) + title
        return tree.node("Header", level, [anchor, classes, pairs], text)

    def _target(self, kind: str, names: list[str], caption: Nodes, content: Nodes) -> Nodes:
        label = number = anchor = ""
        if self._within and self._within[0] == kind and self._within[1]:
            letter = ascii_lowercase[self._within[2] % 26] * (1 + self._within[2] // 26)
            self._within[2] += 1
            label, (_, anchor) = (
                f"({letter})",
                self.numbering.add(kind, names, self._within[1] + letter),
            )
        elif names:
            number, anchor = self.numbering.add(kind, names)
            label = f"{self.numbering.titles[kind]} {number}" + "." * bool(caption or kind == "tbl")
            self.back.numbered.setdefault(kind, []).append((label.rstrip("."), anchor, caption))
        if kind == "eq":
            style, formula = content[0]["c"]
            tagged = tree.node("Math", style, f"{formula} \\text{{\u2003\u2003({number})}}")
            return [tree.node("Span", tree.attributes(anchor), [tagged])]
        first = self.outputs[content[0]["c"]] if content and content[0]["t"] == "Output" else None
        outer, self._within = self._within, [kind, number, 0]
        if kind == "tbl" and isinstance(first, PrintedTable) and first.headings:
            made = self._table(first, label, anchor, caption, "".join(names[:1]))
            made += self._made(content[1:])
        else:
            made = self._captioned(kind, _titled(label, caption), anchor, content)
        self._within = outer
        return made

    def _captioned(self, kind: str, text: Nodes, anchor: str, content: Nodes) -> Nodes:
        made, pictures = self._made(content), tree.find(content, "Output", "Image")
        if not text:
            return made
        if kind == "fig":
            above = tree.div(made, anchor, ["picture"], custom_style="Figure")
            both = [above, blocks.caption(text, "", above=False)]
            # Several pictures may not fit on one page.
            is_one = self.to == "pdf" and len(pictures) <= 1
            return blocks.in_typst("result-figure", both) if is_one else both
        heading = blocks.caption(text, anchor, above=True)
        if self.to != "pdf":
            return [heading, *made]
        if kind == "tbl" and [each["t"] for each in content] == ["Table"]:
            return blocks.in_typst("typed-table", [heading], made)
        return [*blocks.in_typst("block(sticky: true, above: 1.4em)", [heading]), *made]

    def _output(self, output: PrintedTable | Picture) -> Nodes:
        if isinstance(output, PrintedTable):
            return self._table(output, "", "", [], "") if output.headings else []
        source = NAMED + output.file.removesuffix(".png") if self.to == "html" else output.file
        width = output.width * min(1, self.tallest / output.height)
        alt = " ".join(output.alt.translate(str.maketrans('"\\{}`', "'/()'")).split())
        pairs = {"width": f"{round(width, 2):g}cm"} | dict.fromkeys(
            ["alt", "fig_alt"] * bool(alt), alt
        )
        return [
            tree.node(
                "Para",
                [tree.node("Image", tree.attributes("", (), **pairs), [], [source, ""])],
            )
        ]

    def _table(
        self, table: PrintedTable, label: str, anchor: str, caption: Nodes, name: str
    ) -> Nodes:
        self.back.tables.append(table)
        layout = fit(table, may_halve=self.to == "pdf")
        if self.to != "html":
            self._piece.wide |= layout.landscape
            self._piece.shapes.append(
                typst.shape(table, layout, tree.text_of(caption)) if self.to == "pdf" else {}
            )
            problem = "a table is too wide for the page, and its columns overlap. Show fewer."
            self.warnings += [f"{table.place}: {problem}"] * layout.too_wide
        text = _titled(label, caption)
        above = [blocks.caption(text, anchor, above=True)] * bool(text)
        if self.to == "html":
            classes, markup = html.table(
                table, layout, f"{name}-{anchor or 'more'}.csv" * bool(name)
            )
            self.held.append(markup)
            above = [tree.div([tree.node("Para", text)], "", ["caption"])] * bool(text)
            held = tree.raw("html", HELD.format(len(self.held) - 1))
            made = [tree.div([*above, held], anchor, classes)]
        elif self.to == "pdf" and label.endswith("."):  # the theme repeats this on later pages
            start, rest = typst.table(table, layout, label[:-1], anchor)
            line = [
                tree.node("RawInline", "typst", start),
                *caption,
                tree.node("RawInline", "typst", "],"),
            ]
            made = [tree.node("Para", line), tree.raw("typst", rest)]
        elif self.to == "pdf":
            made = blocks.in_typst("block(sticky: true)", above) if above else []
            made.append(tree.raw("typst", "],".join(typst.table(table, layout, "", ""))))
        elif self.to == "docx":
            made = [*above, tree.raw("openxml", word.table(table, layout))]
        else:
            made = [*above, tree.raw("markdown", markdown.table(table, layout))]
        return made + [
            block for more in table.more for block in self._table(more, "", "", [], name)
        ]

    def _resolved(self, body: Nodes) -> Nodes:
        """Once everything has its number, references can point forwards as well as back."""

        def visit(each: Node) -> Nodes | None:
            if each["t"] == "Reference":
                return self._reference(*each["c"])
            label = each["t"] == "Link" and re.fullmatch(r"#([a-z]+)-(.+)", each["c"][2][0])
            if label and (found := self.numbering.found(label[1], label[2])):
                return [tree.node("Link", *each["c"][:2], [f"#{found[0][1]}", ""])]
            return None

        return tree.walk(body, visit, self._with_absences)

    def _reference(self, kind: str, name: str, before: Nodes | None, place: str) -> Nodes:
        if self.numbering.found(kind, name):
            return self.numbering.reference(kind, name, before)
        if kind not in ("tbl", "fig", "eq", "sec"):  # such as @def-2020, in the bibliography
            return [tree.node("RawInline", "markdown", f"[@{kind}-{name}]")]
        known = [f"@{each}-{full}" for each, full in self.numbering.targets if each == kind]
        problem = f"@{kind}-{name} refers to nothing in this report."
        raise RenderError(f"{place}: {problem} {suggestion(f'@{kind}-{name}', known)}".strip())

    def _with_absences(self, nodes: Nodes) -> Nodes:
        """A reference to what was left out says so."""
        found: Nodes = []
        for each in nodes:
            kind, name, _, place = each["c"] if each["t"] == "Reference" else [""] * 4
            if not kind or self.numbering.found(kind, name) or not self.left_out(kind, name):
                found.append(each)
                continue
            noun = KINDS[kind].lower()
            text = f"{'an' if noun[0] in 'aeiou' else 'a'} {noun} (not shown)"
            opens = re.search(r"(^|[.!?])\s*$", tree.text_of(found))
            found += tree.words(text.capitalize() if opens else text)
            self.warnings.append(f'{place}: @{kind}-{name} is left out, and reads "{text}".')
        return found


def _titled(label: str, caption: Nodes) -> Nodes:
    strong = [tree.node("Strong", tree.words(label)), tree.SPACE] * bool(label)
    return strong + caption if caption else strong[:1]
