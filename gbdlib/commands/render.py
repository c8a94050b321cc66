"""`gbdlib render`, for the command line and for Python."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from gbdlib.commands import batch, cluster
from gbdlib.commands.index import write_index
from gbdlib.commands.job import Job, Result
from gbdlib.commands.project import parameter_files
from gbdlib.commands.report import Say
from gbdlib.commands.upgrade import notice
from gbdlib.commands.workshop import Workshop
from gbdlib.document import renderers
from gbdlib.document.theme import FORMATS
from gbdlib.errors import InputError, RenderError, suggestion
from gbdlib.execution import handover
from gbdlib.study.parameter_file import as_settings

Paths = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Rendered:
    """The `folders` of the reports. A notebook shows the HTML of a single one."""

    folders: list[Path]

    def _repr_html_(self) -> str | None:
        pages = [folder / "report.html" for folder in self.folders]
        if len(pages) != 1 or not pages[0].is_file():
            return None
        # In a frame of its own, a link to "#x" would load the notebook's page.
        page = pages[0].read_text("utf-8").replace("<head>", '<head><base href="about:srcdoc">', 1)
        style = "width: 100%; height: 80vh; border: 1px solid #ccc"
        return f'<iframe title="The report" style="{style}" srcdoc="{escape(page)}"></iframe>'


def render(
    params: Paths = (),
    *,
    to: str | Sequence[str] | None = None,
    output_dir: str | Path | None = None,
    renderer: str = "auto",
    jobs: int | None = None,
    no_cache: bool = False,
    set: Mapping[str, Any] | Sequence[str] = (),
    scheduler: str | None = None,
    name: str | None = None,
    chapter: str | None = None,
) -> Rendered | None:
    """Render a report for each parameter file, with the options of `gbdlib render`.

    `set` is a mapping, or texts of "key=value". With `chapter`, that one alone is rendered to HTML
    in the cache, for a notebook to show. Bad input raises `InputError`, and any other failure a
    `RuntimeError`. In a chapter that is itself being rendered, this does nothing.
    """
    if handover.VARIABLE in os.environ:
        return None
    paths = [Path(x) for x in ([params] if isinstance(params, str | Path) else params)]
    settings = (
        as_settings(set) if isinstance(set, Mapping) else [set] if isinstance(set, str) else [*set]
    )
    if chapter:
        settings += as_settings({"chapters": [chapter]})
    to = to or ("html" if chapter else "html,pdf")
    folder = Path(output_dir) if output_dir else None
    todo = jobs_for(paths, to, renderer, folder, settings, no_cache, name, print)
    if chapter and not (output_dir or name):
        todo = [
            replace(job, target=job.cache.folder.parent / "views" / job.cache.folder.name)
            for job in todo
        ]
    with Workshop(jobs) as shop:
        results = list(rendered(todo, shop, scheduler, print))
    if failed := [result for result in results if result.status]:
        kind = InputError if all(result.status == 2 for result in failed) else RenderError
        raise kind("\n".join(f"{short(result.path)}: {result.problem}" for result in failed))
    return Rendered([job.target for job in todo])


def jobs_for(
    params: Sequence[Path],
    to: str | Sequence[str],
    renderer: str,
    output_dir: Path | None,
    settings: Sequence[str],
    afresh: bool,
    name: str | None,
    say: Say,
) -> list[Job]:
    names = to.split(",") if isinstance(to, str) else to
    formats, paths = list(dict.fromkeys(x.strip().lower() for x in names)), parameter_files(params)
    for each in (x for x in formats if x not in FORMATS):
        raise InputError(f'--to: "{each}" is not a format. {suggestion(each, FORMATS)}')
    if name is not None and paths[1:]:
        raise InputError("--name is for one parameter file, as it names one folder.")
    chosen = renderers.choose(renderer, formats)
    todo = [Job.of(path, formats, chosen, output_dir, settings, afresh, name) for path in paths]
    say(f"{chosen.remark} Rendering with {chosen.version}.".lstrip())
    for line in filter(None, map(notice, dict.fromkeys(job.project.root for job in todo))):
        say(line)
    return todo


def rendered(todo: list[Job], shop: Workshop, scheduler: str | None, say: Say) -> Iterator[Result]:
    """Each result as it comes. The caller tells of a failure."""
    targets, results = {job.path: job.target for job in todo}, []

    def tell(path: Path, line: str) -> None:
        say(f"{path.stem}: {line}" if todo[1:] else f"  {line}")

    if not todo[1:]:
        say(short(todo[0].path))
    render_all = partial(cluster.render_all, scheduler, say) if scheduler else batch.render_all
    for result in render_all(todo, shop, tell):
        results.append(result)
        if not result.status:
            folder = short(targets[result.path])
            tell(result.path, f"wrote {folder}" if result.written else f"{folder} is up to date")
        yield result
    for parent in {target.parent for target in targets.values()}:
        here = {
            targets[x.path].name: x.status > 0 for x in results if targets[x.path].parent == parent
        }
        if index := write_index(parent, here, wanted=len(results) > 1):
            say(f"The reports are listed in {short(index)}.")
    if todo[1:]:
        written, failed = sum(x.written for x in results), sum(x.status > 0 for x in results)
        say(f"{written} rendered, {len(todo) - written - failed} up to date, {failed} failed.")


def short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
