"""What gbdlib raises on purpose, and the wording that its messages share."""

import difflib
from collections.abc import Iterable

# Opens the reason of a chapter that is left out even if `chapters:` names it.
NOT_APPLICABLE = "It does not apply"


class InputError(ValueError):
    """A file, parameter or argument is wrong. The message names the place, value and remedy."""


class RenderError(RuntimeError):
    """A chapter, a renderer or the machine failed, and not the input. The message says where."""


class InputWarning(UserWarning):
    """The input was read, but part of it needs the user's attention."""


def suggestion(value: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest valid choice, or lists the first few."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    if near := difflib.get_close_matches(str(value).lower(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    return f"Choose from: {first_few(names.values(), 12)}." if names else ""


def first_few(items: Iterable[object], most: int = 5) -> str:
    """A list short enough for a message.

    >>> first_few("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
