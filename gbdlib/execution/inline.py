"""Markdown cells: their inline expressions and conditions."""

import re
from collections.abc import Callable

_CONDITION = re.compile(r"\A\s*<!--\s*((?:if|for):\s*.+?)\s*-->\s*", re.DOTALL)
_CODE = re.compile(r"(?<![`\\])(`+)(?!`)(.+?)(?<!`)\1(?!`)", re.DOTALL)
_INLINE = "{python}"


def condition(source: str) -> tuple[str | None, str]:
    """A leading `<!-- if: ... -->` or `<!-- for: ... -->` without its marks, and the rest."""
    match = _CONDITION.match(source)
    return (match[1], source[match.end() :]) if match else (None, source)


def as_loop(test: str, value: str) -> str:
    r"""Python for a list with `value` for each time that the cell appears.

    >>> [eval(as_loop(each, "1")) for each in ("if: 0", "if: 'a'", "for: x in 'ab'")]
    [[], [1], [1, 1]]
    """
    kind, _, code = test.partition(":")
    return f"([{value}] if ({code}\n) else [])" if kind == "if" else f"[{value} for {code}\n]"


def fill_in(source: str, evaluate: Callable[[str], str]) -> str:
    """Replace each inline expression. One inside longer backticks is being quoted, and stays.

    >>> fill_in("`{python} 1 + 1` and `` `{python} x` ``", lambda code: str(eval(code)))
    '2 and `` `{python} x` ``'
    """

    def replace(match: re.Match[str]) -> str:
        if match[1] == "`" and match[2].startswith(_INLINE):
            return evaluate(match[2].removeprefix(_INLINE).strip())
        return match[0]

    return _CODE.sub(replace, source)


def expressions(source: str) -> list[str]:
    found: list[str] = []

    def note(code: str) -> str:
        found.append(code)
        return ""

    fill_in(source, note)
    return found


def outside_code(source: str, change: Callable[[str], str]) -> str:
    """Apply `change` to all but the code spans and fenced blocks."""
    held: list[str] = []

    def hold(match: re.Match[str]) -> str:
        held.append(match[0])
        return f"\0{len(held) - 1}\0"

    return re.sub(r"\0(\d+)\0", lambda match: held[int(match[1])], change(_CODE.sub(hold, source)))
