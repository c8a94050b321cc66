"""Mark Quarto's constructs in a chapter's tree, so that no renderer has to know them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from gbdlib.document.markdown import gathering, raw, sections, tree
from gbdlib.document.markdown.cells import PICTURE, Picture, Shown
from gbdlib.document.markdown.habits import KINDS
from gbdlib.document.markdown.tree import Node, Nodes
from gbdlib.errors import RenderError
from gbdlib.execution.pictures import as_png

MARK = re.compile(r"<!-- gbdlib (place|output|caption) ?(\w*) -->")
_LABEL = re.compile(rf"({'|'.join(KINDS)})-(.+)", re.IGNORECASE)
_CALLOUTS = ("note", "tip", "warning", "important", "caution")
_LAYOUT = re.compile(r"columns?(-.*)?|aside|layout(-.*)?|panel-.*|grid|g-col.*|lightbox|fig-align")
_RAW_FORMATS = ("html", "typst", "openxml")


@dataclass
class Marker:
    """`places` are those of the chapter's pieces, and `folder` is where its file is."""

    shown: Shown
    config: Mapping[str, Any]
    places: Sequence[str]
    folder: Path
    place: str = ""

    def marked(self, value: Any) -> Any:
        return tree.walk(
            value, self._visit, lambda x: raw.with_equations(raw.paired(x), self.place)
        )

    def _warn(self, problem: str) -> None:
        self.shown.warnings.append(f"{self.place}: {problem}")

    def _visit(self, each: Node) -> Nodes | None:
        may_be_hidden = each["t"] in ("Div", "Span", "CodeBlock")
        if may_be_hidden and (only := sections.conditional(each, self.config)):
            return self.marked([only])
        if each["t"] in ("Div", "Span") and (role := gathering.role(each))[0]:
            return self._for_summary(each, *role)
        method = getattr(self, f"_{each['t'].lower()}", None)
        return method(each) if method else None

    def _target(self, each: Node) -> Nodes:
        return [each]

    def _for_summary(self, each: Node, kind: str, part: str) -> Nodes:
        place, is_block = self.place, each["t"] == "Div"
        content = self.marked(each["c"][1] if is_block else [tree.node("Plain", each["c"][1])])
        made = [tree.node(kind.title(), part, content, place)]
        return [tree.node("Para", made)] if is_block else made

    def _numbered(self, kind: str, name: str, caption: Nodes, content: Nodes) -> Nodes:
        """A label round a `table` or `figure` is its second name, and may give its caption."""
        place, content, names = self.place, self.marked(content), [name] * bool(name)
        caption = self.marked(caption)
        if len(content) == 1 and content[0]["t"] == "Target" and content[0]["c"][0] == kind:
            _, inner, own_caption, content, _ = content[0]["c"]
            names, caption = list(dict.fromkeys(inner + names)), caption or own_caption
        return [tree.node("Target", kind, names, caption, content, place)]

    def _rawblock(self, each: Node) -> Nodes:
        to, text = each["c"]
        if mark := to == "html" and MARK.fullmatch(text):
            if mark[1] == "place" and mark[2] != "end":
                self.place = self.places[int(mark[2])]
            if mark[1] != "output":
                return []
            output = self.shown.outputs[int(mark[2])]
            return (
                self.marked(output)
                if isinstance(output, list)
                else [tree.node("Output", int(mark[2]))]
            )
        if to == "html" and re.fullmatch(r"(?s)\s*<table.*</table>\s*", text):
            return self.marked(self.shown.parser.read(text, "html")["blocks"])
        return self._rawinline(each)

    def _rawinline(self, each: Node) -> Nodes:
        to, text = each["c"]
        if to in ("tex", "latex") and (known := raw.from_tex(each)):
            return [known]
        if to == "tex" and not re.match(r"\\((re)?newcommand|def|DeclareMathOperator)", text):
            self._warn(f'the TeX "{text[:40]}" is not supported, and prints as typed.')
            typed = tree.words(" ".join(text.split()) + " " * text.endswith(" "))
            return typed if each["t"] == "RawInline" else [tree.node("Para", typed)]
        if to == "tex" or text.startswith("<!--"):
            return []
        if to not in _RAW_FORMATS:
            self._warn(f"raw {to} is in none of the formats. The PDF is made with Typst.")
            return []
        if (name := raw.tag(each)[0]) and name[0] != "/":
            self._warn(f"the tag <{name}> has an effect in the HTML only.")
        return [each]

    def _para(self, each: Node) -> Nodes | None:
        if len(each["c"]) == 1 and each["c"][0]["t"] == "Image":  # with a label and no caption
            (anchor, *rest), *more = each["c"][0]["c"]
            if name := _name(anchor, "fig"):
                image = tree.node("Image", ["", *rest], *more)
                return self._numbered("fig", name, [], [tree.node("Para", [image])])
        for word in (x["c"] for x in raw.with_equations(each["c"], "") if x["t"] == "Str"):
            if re.search(r"^:::|\{#(fig|tbl|eq|sec)-", word):
                self._warn(f'"{word[:40]}" belongs to nothing, and prints as typed.')
        return None

    def _code(self, each: Node) -> None:
        if other := re.match(r"\{(r|julia|ojs)\} ", each["c"][1]):
            self._warn(f"`{other[0]}...` cannot be run, and prints as typed.")

    def _header(self, each: Node) -> Nodes:
        level, (anchor, classes, pairs), title = each["c"]
        if labelled := re.fullmatch(r"(?!sec-)" + _LABEL.pattern, anchor):
            anchor = f"on-{labelled[0]}"  # or Quarto would take "Fig 1" for a figure's label
        return [tree.node("Header", level, [anchor, classes, pairs], self.marked(title))]

    def _cite(self, each: Node) -> Nodes | None:
        citations = each["c"][0]
        labels = [_LABEL.fullmatch(x["citationId"]) for x in citations]
        if not any(labels):
            return None
        found: Nodes = []
        for citation, label in zip(citations, labels, strict=True):
            if found:
                found += tree.words(", " if label else " ")
            alone = tree.node("Cite", [citation], [])
            if not label:
                found.append(alone)
                continue
            prefix, suffix = (
                tree.trimmed(citation[x]) for x in ("citationPrefix", "citationSuffix")
            )
            bare = citation["citationMode"]["t"] == "SuppressAuthor"
            before = self.marked(prefix) if prefix or bare else None
            found.append(tree.node("Reference", label[1].lower(), label[2], before, self.place))
            if suffix:
                found += [tree.SPACE] * (tree.text_of(suffix)[:1] not in ",.;:") + self.marked(
                    suffix
                )
        return found

    def _image(self, each: Node) -> Nodes:
        (anchor, classes, pairs), description, (source, title) = each["c"]
        given = dict(self._without_layout(classes, pairs)[1])
        given["alt"] = given["fig-alt"] = (
            given.get("fig-alt") or given.get("alt") or tree.text_of(description)
        )
        kept = [[key, value] for key, value in given.items() if value]
        if _LABEL.fullmatch(anchor):
            self._warn(f"the picture #{anchor} needs a paragraph of its own to be numbered.")
        return [tree.node("Image", ["", [], kept], [], [self._copied(source), title])]

    def _copied(self, source: str) -> str:
        name = unquote(source)
        if re.match(r"\w\w+:", source) or name.startswith(PICTURE):
            return source
        starts = [self.folder, self.folder.parent]
        paths = [start / name for start in starts] + [starts[1] / name.lstrip("/")]
        if not (path := next((each for each in paths if each.is_file()), None)):
            raise RenderError(f'{self.place}: there is no picture "{name}".')
        if path.suffix.lower() in (".jpg", ".jpeg"):
            return self.shown.write(path.read_bytes(), ".jpg")
        try:
            return self.shown.write(as_png(path.read_bytes()))
        except OSError:
            raise RenderError(
                f'{self.place}: "{name}" is not a picture that can be read.'
            ) from None

    def _figure(self, each: Node) -> Nodes:
        (anchor, _, _), (_, caption), content = each["c"]
        images = [tree.node("Para", x["c"]) if x["t"] == "Plain" else x for x in content]
        return self._numbered("fig", _name(anchor, "fig"), tree.inlines_of(caption), images)

    def _table(self, each: Node) -> Nodes | None:
        (anchor, _, pairs), (_, caption), columns, *rest = each["c"]
        if not (anchor or caption or pairs):
            return None
        shares = [int(x) for x in re.findall(r"\d+", dict(pairs).get("tbl-colwidths", ""))]
        if len(shares) == len(columns):
            widths = (tree.node("ColWidth", share / sum(shares)) for share in shares)
            columns = [[align, width] for (align, _), width in zip(columns, widths, strict=True)]
        plain = [tree.node("Table", tree.attributes(), [None, []], columns, *rest)]
        name = _name(anchor, "tbl")
        if not (name or caption):
            return self.marked(plain)
        return self._numbered("tbl", name, tree.inlines_of(caption), plain)

    def _codeblock(self, each: Node) -> Nodes:
        (anchor, _, pairs), text = each["c"]
        plain, given = [tree.code(text)], dict(pairs)
        caption = tree.words(given.get("lst-cap") or given.get("filename", ""))
        name = _name(anchor, "lst")
        return (
            [tree.node("Target", "lst", [name] * bool(name), caption, plain, self.place)]
            if name or caption
            else plain
        )

    def _span(self, each: Node) -> Nodes:
        (anchor, classes, pairs), content = each["c"]
        return [
            tree.node("Span", [anchor, *self._without_layout(classes, pairs)], self.marked(content))
        ]

    def _div(self, each: Node) -> Nodes:
        (anchor, classes, pairs), content = each["c"]
        if "gbdlib-alt" in classes:
            return self._with_alt(content)
        if "panel-tabset" in classes:
            return self._tabs(content)
        label, given = _LABEL.fullmatch(anchor), dict(pairs)
        if callout := next(
            (x for x in _CALLOUTS if f"callout-{x}" in classes), "note" * ("callout" in classes)
        ):
            title, content = self._titled(content, given.get("title", ""))
            fold = {"true": "closed", "false": "open"}.get(given.get("collapse", ""), "")
            if label:
                return self._numbered(label[1], label[2], title, content)
            title = self.marked(title) or tree.words(callout.capitalize())
            return [tree.node("Box", callout, title, self.marked(content), fold)]
        classes, pairs = self._without_layout(classes, pairs)
        kind = (
            label[1].lower()
            if label
            else next((x[7:] for x in classes if x[7:] in KINDS and x.startswith("gbdlib-")), "")
        )
        name = label[2] if label else ""
        if kind in ("fig", "tbl", "lst"):
            return self._numbered(kind, name, *_captioned(content))
        if kind and kind not in ("sec", "eq"):
            return self._numbered(kind, name, *self._titled(content, given.get("name", "")))
        if not (anchor or classes or pairs):
            return self.marked(content)
        return [tree.node("Div", [anchor, classes, pairs], self.marked(content))]

    def _titled(self, content: Nodes, title: str) -> tuple[Nodes, Nodes]:
        first = next((n for n, x in enumerate(content) if not _is_mark(x)), None)
        if title or first is None or content[first]["t"] != "Header":
            return tree.words(title), content
        return content[first]["c"][2], content[:first] + content[first + 1 :]

    def _tabs(self, content: Nodes) -> Nodes:
        levels = [each["c"][0] for each in content if each["t"] == "Header"]
        starts = [n for n, x in enumerate(content) if x["t"] == "Header" and x["c"][0] == levels[0]]
        before = self.marked(content[: starts[0]] if starts else content)
        tabs = [
            [self.marked(content[start]["c"][2]), self.marked(content[start + 1 : end])]
            for start, end in zip(starts, [*starts[1:], None], strict=False)
        ]
        return before + [tree.node("Tabs", tabs)] * bool(tabs)

    def _with_alt(self, content: Nodes) -> Nodes:
        alt, content = _captioned(content)
        content = self.marked(content)
        for number in (each["c"] for each in tree.find(content, "Output")):
            if isinstance(picture := self.shown.outputs[number], Picture):
                self.shown.outputs[number] = replace(picture, alt=tree.text_of(alt))
        return content

    def _without_layout(
        self, classes: list[str], pairs: list[list[str]]
    ) -> tuple[list[str], list[list[str]]]:
        names = [x for x in (*classes, *(key for key, _ in pairs)) if _LAYOUT.fullmatch(x)]
        for name in (x for x in names if x != "column"):
            self._warn(f'the layout "{name}" is not supported. Its content follows in turn.')
        kept = [] if "column" in names else [pair for pair in pairs if pair[0] not in names]
        return [x for x in classes if x not in names], kept


def _is_mark(each: Node) -> bool:
    return each["t"] == "RawBlock" and each["c"][1].startswith("<!-- gbdlib place")


def _captioned(content: Nodes) -> tuple[Nodes, Nodes]:
    """The caption and the rest. An author's is the last paragraph."""
    for number, each in enumerate(content):
        if each == tree.raw("html", "<!-- gbdlib caption -->"):
            return tree.inlines_of(content[number + 1 :]), content[:number]
    *rest, last = [n for n, each in enumerate(content) if not _is_mark(each)] or [0]
    if not rest or content[last]["t"] != "Para" or tree.find([content[last]], "Image"):
        return [], content
    return content[last]["c"], content[:last] + content[last + 1 :]


def _name(anchor: str, kind: str) -> str:
    return anchor[len(kind) + 1 :] if anchor.startswith(f"{kind}-") else ""
