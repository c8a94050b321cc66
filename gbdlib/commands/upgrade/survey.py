"""Pair each of our files with the study's, and with the version that the study's began from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gbdlib.commands.upgrade.stamp import Stamp
from gbdlib.commands.upgrade.versions import Version, chapter_paths, identity


@dataclass(frozen=True)
class Pair:
    """Any of the versions may be absent: a file is new, deleted, retired or the author's own."""

    key: str
    base: Version | None
    aside: Version | None
    yours: Version | None
    ours: Version | None
    content: bytes  # of yours

    @property
    def edited(self) -> bool:
        return self.yours is not None and not self.yours.matches(self.base)

    @property
    def changed(self) -> bool:
        """Whether ours has anything that the study has not had, declined or been offered."""
        if not self.ours or (self.base and not self.yours):
            return False
        return not any(map(self.ours.matches, (self.base, self.aside, self.yours)))

    @property
    def renumbered(self) -> bool:
        """By us. The author's own choice of name or number stands."""
        if not (self.base and self.yours and self.ours):
            return False
        return self.yours.path == self.base.path != self.ours.path

    @property
    def retired(self) -> bool:
        return bool(self.base and self.yours and not self.ours)


def survey(root: Path, stamp: Stamp, files: Mapping[str, bytes]) -> list[Pair]:
    ours = {identity(name): Version.of(name, content) for name, content in files.items()}
    known = ours | stamp.pending | stamp.base
    names = [*chapter_paths(root), *(version.path for version in known.values())]
    contents = {name: (root / name).read_bytes() for name in names if (root / name).is_file()}
    yours = _located([Version.of(*each) for each in contents.items()], known)
    pairs = []
    for key in sorted({*known, *yours}):
        found, base, aside = yours.get(key), stamp.base.get(key), stamp.aside.get(key)
        # The author may have taken up what was set aside, or an upgrade have stopped midway.
        for newer in (aside, stamp.pending.get(key)):
            if found and newer and _descends(found, newer, base):
                base, aside = newer, None
        content = contents[found.path] if found else b""
        pairs.append(Pair(key, base, aside, found, ours.get(key), content))
    return pairs


def _located(found: list[Version], known: Mapping[str, Version]) -> dict[str, Version]:
    """A chapter is known by its name, or else by having most of the cells of one that is gone."""
    yours: dict[str, Version] = {}
    for version in found:
        key = identity(version.path)
        yours[version.path if key in yours else key] = version
    for key, gone in known.items():
        if key not in yours and key.endswith(".ipynb"):
            shared = {name: gone.shared(x) for name, x in yours.items() if name not in known}
            best = max(shared, key=shared.__getitem__, default=None)
            if best and _is_copy(yours[best], gone):
                yours[key] = yours.pop(best)
    return yours


def _is_copy(version: Version, original: Version) -> bool:
    """Any two chapters may share two parts: their needs and their parameters cell."""
    return version.shared(original) > max(2, len(original.hashes) / 2)


def _descends(yours: Version, newer: Version, base: Version | None) -> bool:
    if yours.matches(base) or yours.matches(newer):
        return not yours.matches(base)
    if base is None:
        return _is_copy(yours, newer)
    have, new, old = set(yours.hashes), set(newer.hashes), set(base.hashes)
    return len(have ^ new) < len(have ^ old) and (new <= old or bool(have & (new - old)))
