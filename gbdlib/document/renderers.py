"""Turn the assembled document into a report: with Quarto, or with the Pandoc and Typst wheels."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Collection
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from gbdlib.document.markdown import pandoc
from gbdlib.document.theme import DOCUMENT, FORMATS
from gbdlib.errors import InputError, RenderError

OLDEST_QUARTO = (1, 9)  # the Typst in earlier ones cannot compile the theme
# Options of _quarto.yml that Pandoc takes as options; it gets all the others as metadata.
_PANDOC_OPTIONS = (
    "toc", "toc-depth", "number-sections", "embed-resources", "html-math-method", "template",
    "css", "reference-doc", "include-in-header", "include-before-body", "include-after-body",
)  # fmt: skip
# In a process of its own, because Typst keeps every picture that it has decoded.
_TYPST = """import os, typst
try:
    typst.compile("report.typ", "report.pdf", root=".")
except typst.TypstError as error:
    raise SystemExit(str(error))
os._exit(0)  # without freeing it all
"""
# Typst's heap grows to a gigabyte. On Linux, large pages for it save a sixth of the time.
_HEAP = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=33554432"}
_REMEDY = 'Install a current Quarto or "gbdlib[quarto]", or use --renderer builtin.'
_running: set[subprocess.Popen[str]] = set()


@dataclass(frozen=True)
class Renderer:
    """`name` is "quarto" or "builtin". `remark` is what the user should know of the choice."""

    name: str
    program: str
    version: str
    remark: str = ""

    def render(self, folder: Path, to: str, options: dict[str, Any]) -> Path:
        """`folder` holds the document, `_quarto.yml` and the theme. `options` are the format's."""
        if self.name == "quarto":
            _run("Quarto", [self.program, "render", DOCUMENT, "--to", FORMATS[to]], folder)
        else:
            self._pandoc(folder, to, dict(options))
        report = folder / f"report.{to}"
        if not report.is_file():
            raise RenderError(
                f"{self.name} wrote no {report.name}. Does _quarto.yml move its output?"
            )
        return report

    def _pandoc(self, folder: Path, to: str, options: dict[str, Any]) -> None:
        if partials := options.pop("template-partials", None):
            text = "\n".join((folder / name).read_text("utf-8") for name in partials)
            (folder / "pandoc.typ").write_text(f"{text}\n$body$\n", "utf-8")
            options["template"] = "pandoc.typ"
        defaults = {key: options.pop(key) for key in _PANDOC_OPTIONS if key in options}
        defaults |= {"metadata-files": [f"{to}-metadata.yml"], "citeproc": True, "standalone": True}
        for name, content in (("defaults", defaults), ("metadata", options)):
            (folder / f"{to}-{name}.yml").write_text(yaml.safe_dump(content), "utf-8")
        output = "report.typ" if to == "pdf" else f"report.{to}"
        writer = "typst-citations" if to == "pdf" else to
        command = [self.program, DOCUMENT, "-f", options["from"], "-t", writer, "-o", output]
        _run("Pandoc", [*command, "--defaults", f"{to}-defaults.yml", *pandoc.ROOMY], folder)
        if to == "pdf":
            _run("Typst", [sys.executable, "-P", "-X", "utf8", "-c", _TYPST], folder, _HEAP)


def choose(name: str, formats: Collection[str]) -> Renderer:
    """`auto` is Quarto where one is installed that can make every format."""
    if name not in ("auto", "quarto", "builtin"):
        raise InputError(f'renderer: "{name}" is unknown. Choose from auto, quarto and builtin.')
    if name == "builtin":
        return _builtin()
    try:
        quarto = _newest_quarto()
    except InputError as error:
        if name == "quarto":
            raise InputError(f"{error} {_REMEDY}") from None
        return _builtin(str(error))
    if not (problem := too_old(quarto.version)):
        return quarto
    if name == "auto":
        return _builtin(problem)
    if "pdf" in formats:
        raise InputError(f"{problem} {_REMEDY}")
    return replace(quarto, remark=problem)


def too_old(version: str) -> str:
    """
    >>> too_old("Quarto 1.8.27"), too_old("Quarto 1.10.18")
    ('Quarto 1.8.27 is too old: the PDF needs 1.9 or later.', '')
    """
    needed = ".".join(map(str, OLDEST_QUARTO))
    problem = f"{version} is too old: the PDF needs {needed} or later."
    return problem if _numbers(version) < OLDEST_QUARTO else ""


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def _newest_quarto() -> Renderer:
    """gbdlib[quarto] installs it beside this Python, while RStudio's may be first on the PATH."""
    programs = [shutil.which("quarto", path=x) for x in (None, sysconfig.get_path("scripts"))]
    found, problem = [], "Quarto is not installed."
    for program in filter(None, dict.fromkeys(programs)):
        with contextlib.suppress(RenderError, OSError):
            if version := re.search(r"(?m)^\d+\.\d+\S*", _run("Quarto", [program, "--version"])):
                found.append(Renderer("quarto", program, f"Quarto {version[0]}"))
        problem = f"Quarto is at {program}, but does not run."
    if not found:
        raise InputError(problem)
    return max(found, key=lambda each: _numbers(each.version))


def _builtin(remark: str = "") -> Renderer:
    number = _run("Pandoc", [pandoc.program(), "--version"]).split()[1]
    version = f"Pandoc {number} and Typst {metadata.version('typst')}"
    return Renderer("builtin", pandoc.program(), version, remark)


def stop() -> None:
    for process in list(_running):
        process.kill()


def _run(
    name: str, command: list[str], folder: Path | None = None, usual: dict[str, str] | None = None
) -> str:
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    place: Any = {"cwd": folder, "env": {**(usual or {}), **os.environ}}
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **place, **pipes) as done:
        _running.add(done)
        printed, log = done.communicate()
        _running.discard(done)
    log = re.sub(r"\x1b\[[\d;]*m", "", log)
    if done.returncode:
        lines = log.split("stack traceback:")[0].strip().splitlines()
        raise RenderError("\n".join([f"{name} failed:", *lines[-15:]]))
    # Both programs only warn of these, and would print a report with a hole in it.
    if keys := re.findall(r"citation (\S+) not found", log):
        raise RenderError(f"the bibliography has no entry for @{', @'.join(dict.fromkeys(keys))}.")
    if hole := re.search(r"Could not (fetch resource|convert TeX math) .*", log):
        raise RenderError(f"{name}: {hole[0]}")
    return printed
