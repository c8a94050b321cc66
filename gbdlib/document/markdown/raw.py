"""HTML and TeX typed into Markdown, which Pandoc would drop from every other format."""

import re
from html.parser import HTMLParser

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.tree import Node, Nodes

_PAIRED = {"sup": "Superscript", "sub": "Subscript", "b": "Strong", "strong": "Strong"}
_PAIRED |= {"i": "Emph", "em": "Emph", "u": "Underline", "s": "Strikeout", "del": "Strikeout"}
_MATH = re.compile(r"\\begin\{(align|equation|eqnarray|gather|multline|\w?matrix|cases|array)")
_EQUATION = re.compile(r"\{#eq-([\w-]+)\}(.*)")


def tag(each: Node) -> tuple[str, dict[str, str]]:
    """The name and attributes of a node that is one HTML tag. A closing one starts with "/"."""
    is_html = each["t"] in ("RawInline", "RawBlock") and each["c"][0] == "html"
    if not (found := is_html and re.fullmatch(r"<(/?\w[\w-]*)[^>]*>", each["c"][1])):
        return "", {}
    pairs: dict[str, str] = {}
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attrs: pairs.update((k, x or "") for k, x in attrs)  # type: ignore[method-assign]
    parser.feed(found[0])
    return found[1].lower(), pairs


def paired(nodes: Nodes) -> Nodes:
    """Tags that Markdown has its own form of take that form."""
    if not any(each["t"] == "RawInline" for each in nodes):
        return nodes
    found: Nodes = []
    for each in nodes:
        name, pairs = tag(each)
        starts = (
            [n for n, x in enumerate(found) if tag(x)[0] == name[1:]] if name[:1] == "/" else []
        )
        if name == "br":
            found.append({"t": "LineBreak"})
        elif name == "img" and "src" in pairs:
            kept = {key: pairs[key] for key in ("width", "height", "alt") if key in pairs}
            found.append(tree.node("Image", tree.attributes(**kept), [], [pairs["src"], ""]))
        elif starts and name[1:] in _PAIRED:
            found[starts[-1] :] = [tree.node(_PAIRED[name[1:]], found[starts[-1] + 1 :])]
        elif starts and name == "/a" and (to := tag(found[starts[-1]])[1].get("href")):
            link = tree.node("Link", tree.attributes(), found[starts[-1] + 1 :], [to, ""])
            found[starts[-1] :] = [link]
        else:
            found.append(each)
    return found


def from_tex(each: Node) -> Node | None:
    """A page break or a formula. None for any other TeX."""
    text = each["c"][1].strip()
    if text in (r"\newpage", r"\pagebreak", r"\clearpage") and each["t"] == "RawBlock":
        return {"t": "Break"}
    if not _MATH.match(text):
        return None
    math = tree.node("Math", {"t": "DisplayMath"}, text)
    return math if each["t"] == "RawInline" else tree.node("Para", [math])


def with_equations(nodes: Nodes, place: str) -> Nodes:
    """`$$ ... $$ {#eq-x}` is Quarto's own, and to Pandoc is a formula and some text."""
    found: Nodes = []
    for each in nodes:
        label = each["t"] == "Str" and each["c"].startswith("{#") and _EQUATION.fullmatch(each["c"])
        at = len(found) - 1 - (bool(label and found) and found[-1]["t"] in ("Space", "SoftBreak"))
        if label and at >= 0 and found[at]["t"] == "Math":
            target = tree.node("Target", "eq", [label[1]], [], [found[at]], place)
            found[at:] = [target, *tree.words(label[2])]
        else:
            found.append(each)
    return found
