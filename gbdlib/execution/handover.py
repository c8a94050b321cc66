"""What the command hands to a chapter's kernel: named parts, whose use is noted for the cache."""

import functools
import io
import mmap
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
_LARGE, _ALIGNED = 1 << 14, 64  # bytes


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
            return _unpickled(file)


def store(parts: Mapping[str, Any], cache: Cache) -> dict[str, str]:
    return {name: cache.put(f"study.{name}", *_pickled(part)) for name, part in parts.items()}


def is_whole(stored: Mapping[str, str], cache: Cache) -> bool:
    return all(cache.holds(f"study.{name}", digest) for name, digest in stored.items())


@functools.cache
def received() -> Handover:
    """In a kernel, which has `VARIABLE` set."""
    return pickle.loads(Path(os.environ[VARIABLE]).read_bytes())


def _pickled(part: Any) -> list[bytes | memoryview]:
    """The pickle, and then its large arrays as they lie in memory.

    With no memo, equal values give equal bytes, whichever objects they happen to share.
    """
    content, arrays = io.BytesIO(), list[memoryview]()

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        small = buffer.raw().nbytes < _LARGE
        arrays.extend([] if small else [buffer.raw()])
        return small

    pickler = pickle.Pickler(content, pickle.HIGHEST_PROTOCOL, buffer_callback=is_small)
    pickler.fast = True
    pickler.dump(part)
    pieces = [content.getbuffer(), *arrays]
    sizes = pickle.dumps([each.nbytes for each in pieces])
    padded: list[bytes | memoryview] = []
    for each in (memoryview(sizes), *pieces):
        padded += [each, bytes(-len(each) % _ALIGNED)]
    return padded


def _unpickled(file: io.BufferedReader) -> Any:
    """Arrays are mapped, not read, so that kernels share them and hold only what they touch."""
    sizes, pieces = pickle.load(file), []
    start, whole = file.tell(), memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    for size in sizes:
        start += -start % _ALIGNED
        pieces.append(whole[start : start + size])
        start += size
    return pickle.loads(pieces[0], buffers=pieces[1:])
