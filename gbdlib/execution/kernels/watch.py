"""Inside a kernel: note what a chapter reads outside gbdlib and the installed packages."""

import ast
import contextlib
import os
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterable
from importlib import machinery
from itertools import islice, product
from pathlib import Path
from typing import Any

from gbdlib.files import fingerprints

# What such a chapter saw cannot be known, so it runs every time.
_UNSEEN = {
    "subprocess.Popen",
    "os.system",
    "os.exec",
    "os.posix_spawn",
    "os.fork",
    "socket.connect",
}
_WATCHED = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", *_UNSEEN})
_MOST_IN_FOLDER = 2000
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/System")


class Watch:
    def __init__(self, own: Iterable[str]) -> None:
        """`own` are the folders of this run, which are no input."""
        paths = sysconfig.get_paths()
        installed = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
        installed += [
            *site.getsitepackages(),
            site.getusersitepackages(),
            str(fingerprints.PACKAGE),
        ]
        self._installed = _prefixes(installed)
        self._ignored = self._installed + _prefixes([*own, *_SYSTEM])
        self._folder = os.getcwd()
        self._read: dict[str, str] = {}
        self._written: set[str] = set()
        self._variables: dict[str, str] = {}
        self._unseen = self._busy = False

    def start(self) -> None:
        # Even `id` is audited, and Python calls a function three times as fast as a method.
        def audit(event: str, arguments: tuple[Any, ...]) -> None:
            if event in _WATCHED and not self._busy:
                self._audit(event, arguments)

        sys.addaudithook(audit)
        sys.path_hooks.insert(0, self._finder)
        for path in [each for each in sys.path_importer_cache if not self._is_installed(each)]:
            del sys.path_importer_cache[path]
        look_up = type(os.environ).__getitem__

        def noted(environ: Any, name: str) -> Any:
            if not self._busy and self._asked_by_the_chapter():
                self._busy = True
                self._variables.setdefault(name, fingerprints.of_variable(name))
                self._busy = False
            return look_up(environ, name)

        type(os.environ).__getitem__ = noted  # type: ignore[method-assign]

    def note_names(self, sources: Iterable[str], params: Path) -> None:
        """Compiled code opens files unseen, so any text in the code may name one, or a folder."""
        for text, start in product(_texts(sources), (self._folder, str(params.parent))):
            path = Path(os.path.abspath(os.path.join(start, text)))
            if not os.path.isdir(path):
                self._note(str(path))
            elif "/" in text and not Path(self._folder).is_relative_to(path):
                inside = list(islice(path.rglob("[!.]*"), _MOST_IN_FOLDER))
                self._unseen |= len(inside) == _MOST_IN_FOLDER
                for each in [path, *inside]:
                    self._note(str(each))

    def report(self) -> dict[str, Any]:
        """A file that the chapter wrote is its output, not its input."""
        files = {path: mark for path, mark in self._read.items() if path not in self._written}
        return {"files": files, "variables": self._variables, "unseen": self._unseen}

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _UNSEEN:
            self._unseen = True
        elif not isinstance(arguments[0], int):
            path = os.path.abspath(os.fsdecode(arguments[0] or "."))
            if event == "open" and arguments[2] & (os.O_TRUNC | os.O_APPEND | os.O_EXCL):
                self._written.add(path)
            elif event == "open" or not self._is_importing():
                self._note(path)

    def _note(self, path: str) -> None:
        """Before the chapter reads it, so that an edit during the run is noticed next time."""
        path = os.path.abspath(path)
        if path not in self._read and not (path + os.sep).startswith(self._ignored):
            self._busy = True
            self._read[path] = fingerprints.of_path(Path(path))
            self._busy = False

    def _is_installed(self, path: str) -> bool:
        return (os.path.abspath(path) + os.sep).startswith(self._installed)

    def _is_importing(self) -> bool:
        return "importlib" in sys._getframe(3).f_globals.get("__name__", "")

    def _asked_by_the_chapter(self) -> bool:
        frame: Any = sys._getframe(2)
        while frame.f_code.co_filename.startswith("<frozen") and frame.f_back:
            frame = frame.f_back
        return not frame.f_code.co_filename.startswith(self._installed)

    def _finder(self, path: str) -> machinery.FileFinder:
        if self._is_installed(path) or not os.path.isdir(path or "."):
            raise ImportError
        extensions = (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES)
        return machinery.FileFinder(path, extensions, (_FromSource, machinery.SOURCE_SUFFIXES))


class _FromSource(machinery.SourceFileLoader):
    """Python trusts bytecode whose source has the same size and time. A helper's must be read."""

    def path_stats(self, path: str) -> Any:
        raise OSError


def _prefixes(folders: Iterable[str]) -> tuple[str, ...]:
    return tuple({form(each) + os.sep for each in folders for form in (str, os.path.realpath)})


def _texts(sources: Iterable[str]) -> list[str]:
    found = set()
    for source in sources:
        with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            nodes = ast.walk(ast.parse(source))
            found |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    return sorted(x for x in found if isinstance(x, str) and 0 < len(x) < 250 and x.isprintable())
