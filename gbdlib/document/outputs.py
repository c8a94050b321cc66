"""The files that go with a report: its tables, workbook, figures and notebooks."""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path

from gbdlib.document.assembly import Assembly
from gbdlib.document.workbook import workbook
from gbdlib.execution.cache import Cache
from gbdlib.execution.runs import Executed
from gbdlib.files import fingerprints
from gbdlib.present.printed import PrintedTable


def results(assembly: Assembly, chapters: Sequence[Executed]) -> dict[str, bytes]:
    files = {
        f"tables/{name}.csv": _joined(parts).encode() for name, parts in assembly.tables.items()
    }
    files |= {f"figures/{name}": content for name, content in assembly.figures.items()}
    files |= {f"notebooks/{x.chapter.path.name}": json.dumps(x.notebook).encode() for x in chapters}
    return files


def write(folder: Path, files: dict[str, bytes]) -> None:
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


def cached_workbook(assembly: Assembly, cache: Cache) -> bytes:
    """It is kept until a table changes."""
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
