"""What the command hands to a chapter's kernel: named parts, whose use is noted for the cache."""

import functools
import io
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gbdlib.execution.cache import Cache
from gbdlib.execution.drawings import Drawings
from gbdlib.files import fingerprints

VARIABLE = "GBDLIB_HANDOVER"


@dataclass(frozen=True)
class Handover:
    """`stored` has the digest of each large part in the cache. Small `values` come along.

    A kernel adds the parts that it `used`, and a record of any `others` that it loaded itself.
    """

    parameter_file: Path
    cache: Cache
    stored: dict[str, str]
    values: dict[str, Any]
    used: set[str] = field(default_factory=set)
    others: list[dict[str, Any]] = field(default_factory=list)
    drawings: Drawings | None = None

    def digests(self) -> dict[str, str]:
        return self.stored | {name: fingerprints.of_value(x) for name, x in self.values.items()}

    def part(self, name: str) -> Any:
        self.used.add(name)
        if name in self.values:
            return self.values[name]
        with self.cache.opened(f"study.{name}", self.stored[name]) as file:
            return pickle.load(file)


def store(parts: Mapping[str, Any], cache: Cache) -> dict[str, str]:
    return {name: cache.put(f"study.{name}", _pickled(part)) for name, part in parts.items()}


def is_whole(stored: Mapping[str, str], cache: Cache) -> bool:
    return all(cache.holds(f"study.{name}", digest) for name, digest in stored.items())


@functools.cache
def received() -> Handover:
    """In a kernel, which has `VARIABLE` set."""
    return pickle.loads(Path(os.environ[VARIABLE]).read_bytes())


def _pickled(part: Any) -> memoryview:
    """With no memo, equal values give equal bytes, whichever objects they happen to share."""
    content = io.BytesIO()
    pickler = pickle.Pickler(content, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True
    pickler.dump(part)
    return content.getbuffer()
