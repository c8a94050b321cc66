"""Spell out for Pandoc what JupyterLab and Quarto let an author write loosely."""

import os
import re
from collections.abc import Mapping
from typing import Any

from gbdlib.execution import inline
from gbdlib.execution.text_cells import tokens
from gbdlib.present.markup.markdown import literal

KINDS = {
    **{"tbl": "Table", "fig": "Figure", "eq": "Equation", "sec": "Section", "lst": "Listing"},
    **{"thm": "Theorem", "lem": "Lemma", "cor": "Corollary", "prp": "Proposition"},
    **{"cnj": "Conjecture", "def": "Definition", "exm": "Example", "exr": "Exercise"},
    **{"sol": "Solution", "rem": "Remark", "alg": "Algorithm", "nte": "Note", "tip": "Tip"},
    **{"wrn": "Warning", "imp": "Important", "cau": "Caution"},
}
# Parts a reference from its neighbours for Pandoc, and is then removed.
GAP = "\U000f0000"
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_LETTER = rf"[^\W{_UNSPACED}]"
_LABEL = rf"(?:{_LETTER}|-)*{_LETTER}"
_REFERENCE = re.compile(rf"(?<!\\)(?<!{_LETTER})@(?:[Tt]bl|[Ff]ig|[Ee]q|[Ss]ec)-{_LABEL}")
_CITATION = re.compile(rf"(?<=[{_UNSPACED}])@{_LABEL}(?!{_LETTER}|[-.]{_LETTER})")
_SHORTCODE = re.compile(r"\{\{\{(<.*?>)\}\}\}|\{\{<\s*(\S+)\s*(.*?)\s*>\}\}")
_STARTS = ("heading_open", "bullet_list_open", "ordered_list_open", "blockquote_open", "table_open")


def with_shortcodes(text: str, values: Mapping[str, Any], place: str, warnings: list[str]) -> str:
    """`values` has what `meta` and `var` look in."""

    def replaced(match: re.Match[str]) -> str:
        escaped, name, argument = match.groups()
        if escaped:
            return literal(f"{{{{{escaped}}}}}")
        if name == "pagebreak":
            return "\n\n\\newpage\n\n"
        found = {**values, "env": os.environ}.get(name)
        for key in argument.strip("\"'").split("."):
            found = found.get(key) if isinstance(found, Mapping) else None
        if found is None or isinstance(found, Mapping | list):
            known = name in (*values, "env")
            problem = "has no value" if known else "is not supported"
            warnings.append(f"{place}: {match[0]} {problem}, and prints as typed.")
            return literal(match[0])
        return str(found) if name == "var" else literal(str(found))

    if "{{<" not in text:
        return text
    return inline.outside_code(text, lambda part: _SHORTCODE.sub(replaced, part))


def for_pandoc(text: str, place: str, warnings: list[str]) -> str:
    """Pandoc wants a blank line before a block, and takes `---` for the top of a table."""
    lines = text.split("\n")
    for token in (each for each in tokens(text) if each.map and not each.level):
        first, end = token.map
        if "\n".join(lines[:first]).count("$$") % 2:
            continue
        if token.type == "hr" and not lines[first].strip("- ") and _is_divider(lines, first):
            lines[first] = "\n***\n"
        elif token.type in _STARTS and first and not lines[first - 1].startswith(("+", "|", "--")):
            is_ruled = token.markup == "-" and token.type == "heading_open"  # or a table's last row
            lines[first] = "\n" * (not is_ruled) + lines[first]
        elif token.type == "html_block" and re.match(
            r"\s*<table.*</table>\s*$", token.content, re.S
        ):
            lines[first] = f"\n~~~~{{=html}}\n{lines[first]}"
            lines[end - 1] += "\n~~~~\n"
        elif token.type == "fence" and (
            engine := re.match(r"\{(\{?)(\w+)\b(?!=)", token.info.strip())
        ):
            lines[first] = token.markup
            if not engine[1]:
                warnings.append(
                    f"{place}: a {{{engine[2]}}} block cannot be run, and prints as code."
                )
    text = _REFERENCE.sub(lambda match: _apart(match, text), text := "\n".join(lines))
    return _CITATION.sub(r"[\g<0>]", text)


def _is_divider(lines: list[str], number: int) -> bool:
    """A longer rule may belong to one of Pandoc's tables, whose columns have rules of their own."""
    has_columns = any(re.fullmatch(r" *-{2,}( +-{2,})+ *", line) for line in lines)
    return lines[number].strip() == "---" or not has_columns


def _apart(match: re.Match[str], text: str) -> str:
    """The "-" of `[-@fig-a]` stays joined, as it asks for the number alone."""
    joined = re.search(r"[\[; ]-$", text[max(0, match.start() - 2) : match.start()])
    return GAP * (not joined) + match[0] + GAP
