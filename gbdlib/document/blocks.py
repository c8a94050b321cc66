"""Callouts, tabs, page breaks and captions as each format takes them. They need no theme."""

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes
from gbdlib.present.markup import typst, word

_COLOURS = {"note": "#1f4e79", "tip": "#2e7d4f", "warning": "#b26a00"}
_COLOURS |= {"important": "#a33333", "caution": "#c2571a"}


def in_typst(call: str, *arguments: Nodes) -> Nodes:
    """Blocks that the PDF passes to a function. Every other format has the blocks alone."""
    found = [tree.raw("typst", f"#{call}[")]
    for blocks in arguments:
        found += [*blocks, tree.raw("typst", "][")]
    return [*found[:-1], tree.raw("typst", "]")]


def caption(text: Nodes, anchor: str, above: bool) -> Node:
    style = "Table Caption" if above else "Image Caption"
    classes = ["caption", *["above"] * above]
    return tree.div([tree.node("Para", text)], anchor, classes, custom_style=style)


def box(kind: str, title: Nodes, content: Nodes, fold: str, to: str) -> Nodes:
    """A callout, or folded code. On paper nothing folds."""
    heading, colour = tree.node("Para", [tree.node("Strong", title)]), _COLOURS.get(kind)
    if to == "html" and fold:
        start = f"<details{' open' * (fold == 'open')}><summary>"
        line = [_html(start), *([heading["c"][0]] if colour else title), _html("</summary>")]
        content = [tree.node("Plain", line), *content, tree.raw("html", "</details>")]
    elif colour:
        content = [
            *(in_typst("block(sticky: true)", [heading]) if to == "pdf" else [heading]),
            *content,
        ]
    if not colour:
        return content
    if to == "html":
        style = f"border-left: 4px solid {colour}; background: {colour}12; padding: 0.3rem 1rem"
        return [tree.div(content, "", ["boxed"], style=f"{style}; margin: 1.2rem 0", role="note")]
    if to == "pdf":
        look = f'stroke: (left: 2.5pt + rgb("{colour}")), fill: rgb("{colour}12"), inset: 9pt'
        return in_typst(f"block(width: 100%, {look})", content)
    return [tree.node("BlockQuote", content)]


def tabs(each: list[tuple[Nodes, Nodes]], to: str) -> Nodes:
    found: Nodes = []
    for title, content in each:
        heading = [tree.node("Para", [tree.node("Strong", title)])]
        if to == "html":
            found.append(tree.div([tree.div(heading, "", ["tab-title"]), *content], "", ["tab"]))
        elif to == "pdf":
            found += [*in_typst("block(sticky: true)", heading), *content]
        else:
            found += [tree.div(heading, custom_style="Table Caption"), *content]
    return [tree.div(found, "", ["tabs"])] if to == "html" else found


def page_break(to: str) -> Nodes:
    return [
        {
            "html": tree.raw("html", '<div style="break-after: page"></div>'),
            "pdf": tree.raw("typst", "#pagebreak(weak: true)"),
            "docx": tree.raw("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'),
            "source": tree.raw("markdown", "{{ < pagebreak >}}"),
        }[to]
    ]


def landscape(content: Nodes, to: str) -> Nodes:
    if to == "source":
        return [tree.div(content, "", ["landscape"])]
    if to == "html":
        return content
    name, (start, end) = ("typst", typst.LANDSCAPE) if to == "pdf" else ("openxml", word.LANDSCAPE)
    return [tree.raw(name, start), *content, tree.raw(name, end)]


def _html(text: str) -> Node:
    return tree.node("RawInline", "html", text)
