"""A chapter's results: from the cache if nothing that it used has changed, else from a kernel."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gbdlib.commands.project import Chapter, Notebook
from gbdlib.execution import script
from gbdlib.execution.cache import Cache
from gbdlib.execution.handover import Snapshot
from gbdlib.execution.kernels.launch import Nursery, one_thread
from gbdlib.files import fingerprints


@dataclass(frozen=True)
class Executed:
    """`source` is the chapter as it is now written, and `content` its results as JSON."""

    chapter: Chapter
    source: Notebook
    content: bytes
    digest: str

    @cached_property
    def _results(self) -> dict[str, Any]:
        return json.loads(self.content)

    @cached_property
    def notebook(self) -> Notebook:
        return script.with_results(self.source, self._results["results"], self._results["injected"])

    @property
    def pictures(self) -> dict[str, str]:
        """The report's small copy of each PNG, by the digest of the original; both in base64."""
        return self._results["pictures"]


def cached(chapter: Chapter, source: Notebook, snapshot: Snapshot) -> Executed | None:
    record = snapshot.cache.record(f"chapter.{chapter.name}", _key(chapter, source, snapshot))
    if record is None or record["unseen"]:
        return None
    checks: dict[str, Callable[[str], str | None]] = {
        "parts": snapshot.digests().get,
        "variables": fingerprints.of_variable,
        "files": lambda path: fingerprints.of_path(Path(path)),
    }
    if any(now(name) != was for kind, now in checks.items() for name, was in record[kind].items()):
        return None
    content = snapshot.cache.get(f"results.{chapter.name}", record["digest"])
    return Executed(chapter, source, content, record["digest"]) if content else None


def run(
    chapter: Chapter, source: Notebook, snapshot: Snapshot, context: Path, nursery: Nursery
) -> Executed:
    from gbdlib.execution.engine import execute
    from gbdlib.execution.pictures import small_copies

    key, params = _key(chapter, source, snapshot), _params(chapter, snapshot)
    done = execute(chapter, source, params, context, nursery, snapshot.params.timeout)
    if params.startswith("../../") or Path(params).is_absolute():  # the notebook will be shared
        done.injected["source"] = f"# Parameters\nparams = {json.dumps(Path(params).name)}\n"
    pictures = small_copies(script.with_results(source, done.results, done.injected))
    results = {"results": done.results, "injected": done.injected, "pictures": pictures}
    content, digests = json.dumps(results).encode(), snapshot.digests()
    digest = snapshot.cache.put(f"results.{chapter.name}", content)
    parts = {name: digests[name] for name in done.used["parts"]}
    record = done.used | {"parts": parts, "digest": digest}
    snapshot.cache.put_record(f"chapter.{chapter.name}", key, record)
    return Executed(chapter, source, content, digest)


def files_used(cache: Cache) -> list[Path]:
    """What the chapters read when they last ran."""
    records = (cache.get(path.name) for path in cache.folder.glob("chapter.*"))
    return [Path(name) for record in records if record for name in json.loads(record)["files"]]


def _key(chapter: Chapter, source: Notebook, snapshot: Snapshot) -> str:
    """A new module, or a new place to look for one, can change what an import finds."""
    folder = chapter.path.parent.resolve()
    modules = sorted(path.name for path in folder.glob("*.py")), os.environ.get("PYTHONPATH")
    setting = [fingerprints.of_library(), one_thread(), str(folder), _params(chapter, snapshot)]
    return fingerprints.of_value([setting, modules, script.steps(source)])


def _params(chapter: Chapter, snapshot: Snapshot) -> str:
    try:
        relative = os.path.relpath(snapshot.parameter_file, chapter.path.parent.resolve())
    except ValueError:  # on another Windows drive
        return str(snapshot.parameter_file)
    return Path(relative).as_posix()
