"""The page that links the reports in an output folder."""

import os
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from gbdlib.document.manifest import read as read_manifest
from gbdlib.files import renaming
from gbdlib.reference.rounds import PERMISSION

_MARK = '<meta name="generator" content="gbdlib">'
_FORMATS = {
    "report.html": "HTML",
    "report.pdf": "PDF",
    "report.docx": "Word",
    "tables.xlsx": "Tables",
}
_STYLE = """
body { font: 16px/1.5 Georgia, serif; color: #222; max-width: 52rem; margin: auto; padding: 1rem }
h2 { font-size: 1.15rem; margin: 2rem 0 0 } a { color: #1f4e79 } p { margin: .3rem 0 }
table { border-collapse: collapse; width: 100%; font-size: .9rem; border-block: 1.5px solid }
th, td { text-align: right; padding: .15rem .4rem } th:first-child { text-align: left }
thead { border-bottom: 1px solid } tbody th { font-weight: normal }
caption, footer { text-align: left; color: #555; font-size: .9rem } footer { margin-top: 2rem }
td span { white-space: nowrap } .failed { color: #a33333 }
"""


def write_index(folder: Path, outcomes: Mapping[str, bool], wanted: bool) -> Path | None:
    """Lists every report there, not only the last batch's. Someone else's index.html is left.

    `outcomes` says which reports have just failed. The others stay as the last index had them.
    """
    path = folder / "index.html"
    before = path.read_text("utf-8", "replace") if path.is_file() else ""
    if not (_MARK in before if path.is_file() else wanted and folder.is_dir()):
        return None
    earlier = map(unquote, re.findall(r"<!-- failed: (\S+) -->", before))
    failed = {name for name, bad in (dict.fromkeys(earlier, True) | dict(outcomes)).items() if bad}
    manifests = {x.name: found for x in folder.glob("[!.]*") if (found := read_manifest(x))}
    entries = [_entry(x, manifests.get(x), x in failed) for x in sorted({*manifests, *failed})]
    but = " unless they are called Poisson" * ("Poisson interval" in "".join(entries))
    notes = [f"Intervals are 95% uncertainty intervals{but}."]
    notes += ["† Derived by gbdlib, and so without one."]
    notes += [PERMISSION] * any(manifest.get("citations") for manifest in manifests.values())
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'{_MARK}<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>Reports</title><style>{_STYLE}</style></head>',
        "<body><h1>Reports</h1>",
        *entries,
        *(f"<!-- failed: {quote(name).replace('-', '%2D')} -->" for name in sorted(failed)),
        f"<footer>{' '.join(notes)}</footer></body></html>\n",
    ]
    partial = folder / f".index-{os.getpid()}"
    try:
        partial.write_text("\n".join(page), "utf-8")
        renaming.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
    return path


def _entry(name: str, manifest: dict[str, Any] | None, failed: bool) -> str:
    if manifest is None:
        return f'<h2>{escape(name)}</h2><p class="failed">This report failed.</p>'
    links = {
        label: f"{quote(name)}/{file}"
        for file, label in _FORMATS.items()
        if file in manifest["files"]
    }
    title = escape(manifest.get("title", name))
    parts = [
        f'<h2><a href="{next(iter(links.values()), "")}">{title}</a></h2>',
        '<p class="failed">The last render failed. This is the one before it.</p>' * failed,
        '<p class="failed">Simulated data.</p>' * manifest["simulated"],
        "<p>" + " · ".join(f'<a href="{to}">{label}</a>' for label, to in links.items()) + "</p>",
    ]
    if rows := [
        {key: escape(x) for key, x in row.items()} for row in manifest.get("headlines", [])
    ]:
        per = manifest["parameters"].get("per", 100_000)
        titles = {"count": "Count", "rate": f"{rows[0]['rate_name'].capitalize()} per {per:,}"}
        titles["rate"] = rows[0].get("rate_label", titles["rate"])
        titles = {key: title for key, title in titles.items() if any(key in row for row in rows)}
        head = "".join(f"<th>{title}</th>" for title in ["Measure", *titles.values()])
        parts.append(
            f"<table><caption>{rows[0]['population']}</caption><thead><tr>{head}</tr></thead>"
        )
        for row in rows:
            cells = (re.sub(r"\(.*", r"<span>\g<0></span>", row.get(key, "–")) for key in titles)
            parts.append(f"<tr><th>{row['measure']}</th><td>{'</td><td>'.join(cells)}</td></tr>")
        parts.append("</table>")
    return "\n".join(filter(None, parts))
