"""Write a report's tables, figures, notebooks and manifest."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gbdlib.commands.summary import Summary
from gbdlib.document.assembly import Assembly
from gbdlib.document.publishing import MANIFEST
from gbdlib.document.renderers import Renderer
from gbdlib.document.workbook import workbook
from gbdlib.execution.cache import Cache
from gbdlib.execution.runs import Executed
from gbdlib.files import fingerprints
from gbdlib.present.printed import PrintedTable
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.software import versions

FORMAT_VERSION = 1


def write_results(folder: Path, assembly: Assembly, chapters: Sequence[Executed]) -> None:
    files = {
        f"tables/{name}.csv": _joined(parts).encode() for name, parts in assembly.tables.items()
    }
    files |= {f"figures/{name}": content for name, content in assembly.figures.items()}
    files |= {f"notebooks/{x.chapter.path.name}": json.dumps(x.notebook).encode() for x in chapters}
    for name in ("tables", "figures", "notebooks"):
        (folder / name).mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _joined(parts: Sequence[PrintedTable]) -> str:
    """The tables that share a name, as text, so that every digit survives."""
    heads, bodies = zip(*(part.csv.split("\n", 1) for part in parts), strict=True)
    if len(set(heads)) == 1:
        return f"{heads[0]}\n{''.join(bodies)}"
    readers = [csv.DictReader(io.StringIO(part.csv, newline="")) for part in parts]
    columns = dict.fromkeys(name for reader in readers for name in reader.fieldnames or [])
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    for reader in readers:
        writer.writerows(reader)
    return text.getvalue()


def all_tables(assembly: Assembly, cache: Cache) -> bytes:
    """The workbook, which is kept until a table changes."""
    tables = {
        name: (_joined(parts), sorted({column for part in parts for column in part.text_columns}))
        for name, parts in assembly.tables.items()
    }
    key = fingerprints.of_value([fingerprints.of_library(), tables])
    record = cache.record("workbook", key)
    if not (content := record and cache.get("tables.xlsx", record["digest"])):
        content = workbook(tables)
        cache.put_record("workbook", key, {"digest": cache.put("tables.xlsx", content)})
    return content


def write_manifest(
    folder: Path,
    file: ParameterFile,
    summary: Summary,
    omitted: dict[str, str],
    chapters: Sequence[Executed],
    renderer: Renderer,
) -> None:
    params = file.values
    resolved = summary.resolved | {"chapters": [each.chapter.name for each in chapters]}
    manifest = {
        "format_version": FORMAT_VERSION,
        "title": params.title or summary.title,
        "headlines": summary.headlines,
        "citations": summary.citations,
        "parameters": _without_local_paths(params.model_dump(mode="json")) | resolved,
        "inputs": [each | {"path": _name(Path(each["path"]), file)} for each in summary.inputs],
        "seed": params.seed,
        "simulated": summary.simulated,
        "omitted_chapters": omitted,
        "renderer": renderer.name,
        "renderer_version": renderer.version,
        "packages": versions(),
        "sha256": {path.name: fingerprints.of_path(path) for path in sorted(folder.glob("*.*"))},
        "files": sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file()),
    }
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(f"{text}\n", encoding="utf-8")


def _without_local_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_local_paths(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_local_paths(each) for each in value]
    # A path that climbs out of the study would show the names of the folders above it.
    local = isinstance(value, str) and (
        Path(value).is_absolute() or re.match(r"(\.\.[/\\]){2}", value)
    )
    return Path(value).name if local else value


def _name(path: Path, file: ParameterFile) -> str:
    """Only the name of a file outside the study's folder, so that no local path is shared."""
    base = file.path.parent.resolve()
    if not path.resolve().is_relative_to(base.parent):
        return path.name
    return Path(os.path.relpath(path.resolve(), base)).as_posix()
