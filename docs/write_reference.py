"""Make reference.md from the public docstrings: `python docs/write_reference.py`."""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbdlib.study.study import Study

PAGE = Path(__file__).with_name("reference.md")
MODULES = (
    "gbdlib", "gbdlib.present", "gbdlib.present.plots", "gbdlib.present.say", "gbdlib.burden",
    "gbdlib.estimation",
)  # fmt: skip


def signature(function: Any) -> str:
    """Names and defaults; the types are for an editor to show."""
    given = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return str(inspect.Signature(plain))


def described(thing: Any) -> str:
    """Its docstring, with the examples fenced."""
    return re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", inspect.getdoc(thing) or "")


def entries(prefix: str, members: dict[str, Any]) -> Iterator[str]:
    for name, thing in members.items():
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        if callable(thing) or isinstance(thing, property):
            call = signature(thing) if callable(thing) and not is_error else ""
            yield f"### `{prefix}{name}`"
            yield from [f"    {name}{call}"] * bool(call)
            yield described(thing)


def page() -> str:
    anchors = (f"[`{name}`](#{name.replace('.', '')})" for name in MODULES)
    parts = [
        "# Reference",
        "`python docs/write_reference.py` makes this page from the docstrings.",
        " · ".join([*anchors, "[The study](#the-study)"]),
    ]
    for name in MODULES:
        module = importlib.import_module(name)
        members = {each: getattr(module, each) for each in module.__all__}
        prefix = f"{name.rpartition('.')[2]}." if name != "gbdlib.present" else ""
        parts += [f"## `{name}`", described(module), *entries(prefix, members)]
    members = {name: each for name, each in vars(Study).items() if not name.startswith("_")}
    parts += ["## The study", described(Study), *entries("study.", dict(sorted(members.items())))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_bytes(page().encode())
