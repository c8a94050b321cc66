"""The record, kept in a study, of the versions of our files that its own began from."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gbdlib.commands.upgrade.shipped import edition
from gbdlib.commands.upgrade.versions import Version, identity
from gbdlib.errors import InputError

NAME = ".gbdlib-stamp.json"
FORMAT = 1
# The first release left no stamp. This is the one that it would have left.
UNSTAMPED = Path(__file__).with_name("first_release.json")
_LISTS = ("base", "aside", "pending")


@dataclass
class Stamp:
    """Each list of versions is keyed by `identity`."""

    edition: str = ""  # of the files that the study last caught up with
    gbdlib: str = ""  # the version that wrote it
    base: dict[str, Version] = field(default_factory=dict)  # what each file began from
    aside: dict[str, Version] = field(default_factory=dict)  # newer, and set aside
    pending: dict[str, Version] = field(default_factory=dict)  # newer, and being written

    def is_later(self) -> bool:
        """A co-author's newer gbdlib may have written it, whose chapters ours must not replace."""
        theirs, ours = (
            [int(number) for number in re.findall(r"\d+", each)[:3]]
            for each in (self.gbdlib, _installed())
        )
        return theirs > ours

    def encoded(self) -> bytes:
        head = {"format_version": FORMAT, "gbdlib": _installed(), "edition": self.edition}
        lists = {
            name: dict(sorted((x.path, " ".join(x.hashes)) for x in getattr(self, name).values()))
            for name in _LISTS
        }
        return f"{json.dumps(head | lists, indent=1)}\n".encode()


def read_stamp(root: Path) -> Stamp:
    return _read(root / NAME if (root / NAME).exists() else UNSTAMPED)


def _read(path: Path) -> Stamp:
    try:
        found = json.loads(path.read_bytes())
        if found["format_version"] <= FORMAT:
            lists = {name: _versions(found[name]) for name in _LISTS}
            return Stamp(found["edition"], str(found["gbdlib"]), **lists)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged. Restore it, or delete it: more files will then count as edited."
        ) from None
    raise InputError(f"{path} is from a later gbdlib than this one. Update gbdlib first.")


def _versions(listed: dict[str, str]) -> dict[str, Version]:
    return {identity(path): Version(path, tuple(text.split())) for path, text in listed.items()}


def _installed() -> str:
    from importlib.metadata import version  # too slow for every render

    return version("gbdlib")


def first_stamp(root: Path, files: Mapping[str, bytes]) -> Stamp:
    """For `init`. A file that was there before it, and differs, may be the first release's."""
    stamp, release = Stamp(edition(files)), _read(UNSTAMPED).base
    for name, content in files.items():
        ours, path = Version.of(name, content), root / name
        if path.is_file() and ours.matches(Version.of(name, path.read_bytes())):
            stamp.base[identity(name)] = ours
        else:
            stamp.edition = ""
    return stamp if stamp.edition else Stamp(base=release | stamp.base)
