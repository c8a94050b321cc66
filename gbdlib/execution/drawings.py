"""The figures that one chapter has drawn, in the report's cache."""

from dataclasses import dataclass, field

from gbdlib.execution.cache import Cache
from gbdlib.files import fingerprints


@dataclass(frozen=True)
class Drawings:
    """`library` is the fingerprint of gbdlib and of the packages that draw."""

    cache: Cache
    chapter: str
    library: str
    _used: set[str] = field(default_factory=set)

    def get(self, key: str) -> bytes | None:
        return self.cache.get(self._name(key))

    def put(self, key: str, content: bytes) -> None:
        self.cache.put(self._name(key), content)

    def forget_unused(self) -> None:
        """At the chapter's end, so that the store holds one version of each figure."""
        for path in self.cache.folder.glob(f"{self._start}*"):
            if path.name not in self._used and path.is_file():
                path.unlink()

    @property
    def _start(self) -> str:
        return f"figure.{fingerprints.of_value(self.chapter)[:12]}."

    def _name(self, key: str) -> str:
        name = self._start + fingerprints.of_value([self.library, key])[:32]
        self._used.add(name)
        return name
