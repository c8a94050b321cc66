"""The parameter file's JSON Schema and its reference table, both from the model.

`python -m gbdlib.study.schema` rewrites them in a checkout.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbdlib.study.keys import Section, section_of
from gbdlib.study.parameters import Parameters

SCHEMA = "parameters.schema.json"
_TABLE = re.compile(r"^\| Key \|.*?\n(?=\n)", re.DOTALL | re.MULTILINE)


def schema() -> str:
    """`data` is not required, since `_defaults.yml` or `accounting` may stand in for it."""
    found = _as_typed(Parameters.model_json_schema())
    author = found["$defs"]["Author"]
    author["properties"]["affiliation"] = author["properties"]["affiliations"]
    found["$defs"]["Author"] = {"anyOf": [{"type": "string"}, author]}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "gbdlib parameter file"}
    return json.dumps(head | found, indent=2, ensure_ascii=False) + "\n"


def _as_typed(node: Any) -> Any:
    """As people write it: one item will do for a list, and a number for text."""
    if isinstance(node, list):
        return list(map(_as_typed, node))
    if not isinstance(node, dict):
        return node
    node = {k: _as_typed(x) for k, x in node.items() if k != "title" or not isinstance(x, str)}
    if node.get("type") == "array" and node.get("minItems", 0) < 2:
        about = {key: node.pop(key) for key in ("description", "default") if key in node}
        return about | {"anyOf": [node, node["items"]]}
    if node.get("type") == "string" and "enum" not in node:
        node["type"] = ["string", "number"]
    return node


def reference() -> str:
    return "\n".join(["| Key | Meaning | Default |", "|---|---|---|", *_rows(Parameters), ""])


def with_reference(page: str) -> str:
    return _TABLE.sub(lambda _: reference(), page, count=1)


def _rows(model: type[Section], prefix: str = "") -> Iterator[str]:
    properties = model.model_json_schema()["properties"]
    for key, field in model.model_fields.items():
        meaning, _, default = (field.description or "").partition(". Default: ")
        if isinstance(field.default, bool | int | float | str):
            default = f"`{json.dumps(field.default).strip(chr(34))}`"
        options = [properties[key], *properties[key].get("anyOf", [])]
        options += [each["items"] for each in options if "items" in each]
        for each in options:
            if "enum" in each:
                meaning += ": " + ", ".join(f"`{choice}`" for choice in each["enum"])
            elif "maximum" in each:
                meaning += f", at most {each['maximum']:,}" if key != "round" else ""
        yield f"| `{prefix}{key}` | {meaning.rstrip('.')} | {default.rstrip('.')} |"
        if section := section_of(model, key):
            yield from _rows(section, f"{prefix}{key}.")


if __name__ == "__main__":
    checkout = Path(__file__).parents[2]
    (checkout / "params" / SCHEMA).write_text(schema(), "utf-8")
    manual = checkout / "docs" / "parameters.md"
    manual.write_text(with_reference(manual.read_text("utf-8")), "utf-8")
