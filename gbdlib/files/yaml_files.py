"""Read YAML as people type it, within limits that no real file comes near."""

import re
from pathlib import Path
from typing import Any

import yaml

from gbdlib.errors import InputError
from gbdlib.files.encodings import decode
from gbdlib.files.entries import PARTS

MOST_BYTES = 1_000_000
MOST_NESTING = 30
MOST_VALUES = 100_000  # once its aliases are written out


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path.name}: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path.name} is over {MOST_BYTES:,} bytes, the limit for YAML.")
    values = parse(decode(content, path.name), path.name)
    if not isinstance(values, dict | None):
        raise InputError(f'{path.name} must be lines of "key: value".')
    return values or {}


def parse(text: str, place: str) -> Any:
    try:
        return yaml.load(_with_plain_spaces(text), _Loader)
    except _RefusedError as error:
        raise InputError(f"line {error.line} of {place}: {error}.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        hint = 'Put quotes round text with ":" or "*", and single ones round a Windows path.'
        raise InputError(f"line {line} of {place}: {error.problem}. {hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{place} is not YAML: {error}") from None


def _with_plain_spaces(text: str) -> str:
    """Word processors and web pages leave tabs and hard spaces where YAML wants spaces."""

    def spaces(match: re.Match[str]) -> str:
        return match[0].replace("\t", "    ").replace("\u00a0", " ")

    return re.sub(r"(?m)^[ \t\u00a0]+|(?<=[:,-])[ \t\u00a0]+|\t+(?=\r?$)", spaces, text)


class _RefusedError(Exception):
    def __init__(self, problem: str, mark: Any) -> None:
        super().__init__(problem)
        self.line = mark.line + 1


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth, self._sizes = 0, dict[int, int]()

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.get_mark()
        if self._depth > MOST_NESTING:
            raise _RefusedError(f"it is nested more than {MOST_NESTING} deep", mark)
        if self.check_event(yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if id(node) not in self._sizes:
                raise _RefusedError("a value holds itself", mark)
            return node
        self._depth += 1
        made: Any = super().compose_node(parent, index)
        self._depth -= 1
        inside = made.value if isinstance(made, yaml.SequenceNode) else []
        if isinstance(made, yaml.MappingNode):
            inside = [each for pair in made.value for each in pair]
        self._sizes[id(made)] = 1 + sum(self._sizes[id(each)] for each in inside)
        if self._sizes[id(made)] > MOST_VALUES:
            raise _RefusedError(f"it has more than {MOST_VALUES:,} values", mark)
        return made

    def compose_document(self) -> Any:
        document = super().compose_document()
        _settle(document)
        return document


def _settle(node: Any, as_written: bool = False, may_be_entry: bool = True) -> None:
    """Refuse repeated keys. An entry's codes are text: 010 is not 8, and NO is not false."""
    if isinstance(node, yaml.SequenceNode):
        for each in node.value:
            _settle(each, as_written, may_be_entry)
    elif isinstance(node, yaml.MappingNode):
        names = [str(key.value) if as_written else plain_key(key.value) for key, _ in node.value]
        seen, is_entry = set(), may_be_entry and "file" in names
        for name, (key, value) in zip(names, node.value, strict=True):
            if name in seen:
                raise _RefusedError(f'"{key.value}" is given twice', key.start_mark)
            seen.add(name)
            _settle(key, as_written)
            quotes = as_written or (is_entry and name in PARTS)
            _settle(value, quotes, may_be_entry and name != "extra")
    elif as_written and node.value not in ("", "<<"):
        node.tag = "tag:yaml.org,2002:str"


def plain_key(key: object) -> str:
    """
    >>> plain_key(" Future population")
    'future_population'
    """
    return "_".join(str(key).lower().replace("-", " ").split())
