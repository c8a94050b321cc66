"""One report, from its parameter file to its folder of outputs."""

import pickle
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from gbdlib.commands.project import Chapter, Notebook, Project
from gbdlib.commands.summary import Summary, summarise
from gbdlib.commands.workshop import Workshop
from gbdlib.document import outputs, publishing, theme
from gbdlib.document.assembly import Assembly, assemble
from gbdlib.document.renderers import Renderer, format_options
from gbdlib.execution import added_prose, runs, script
from gbdlib.execution.cache import Cache
from gbdlib.execution.chapters import plan
from gbdlib.execution.handover import Snapshot
from gbdlib.execution.runs import Executed
from gbdlib.files import fingerprints
from gbdlib.present.fonts import fonts_for
from gbdlib.study.parameter_file import ParameterFile

Say = Callable[[str], None]


@dataclass(frozen=True)
class Job:
    """Every path is absolute, so that another machine can do the job."""

    file: ParameterFile
    project: Project
    target: Path
    cache: Cache
    formats: Sequence[str]
    renderer: Renderer
    afresh: bool = False


def read_study(job: Job, shop: Workshop, say: Say, warm: bool = True) -> Summary:
    """The caller holds the cache."""

    def starting() -> None:
        if warm:
            shop.nursery.warm()
        say("reading the data")

    if job.afresh:
        job.cache.clear()
    with shop.reading, shop.slot:
        return summarise(job.file, job.cache, shop.readings, starting)


def render_report(job: Job, shop: Workshop, say: Say) -> bool:
    """False if it was up to date. Whatever fails, the last good report is left as it was."""
    publishing.written_before(job.target)
    waiting = partial(say, "waiting for another render of this report")
    with job.cache.held(waiting), tempfile.TemporaryDirectory(dir=shop.scratch, prefix="") as name:
        scratch, params, every = Path(name), job.file.values, job.project.chapters()
        added_prose.check_names(job.file, every)
        config = theme.gather(job.project, job.file, scratch / "document")
        summary = read_study(job, shop, say)
        chapters, omitted = plan(params.chapters, every, summary.unmet)
        say(": ".join(filter(None, [summary.title, ", ".join(summary.measures)])))
        for note in summary.notes:
            say(f"note: {note}")
        for chapter, reason in omitted.items():
            say(f'left out "{chapter}": {reason}')
        planned = [chapter.name for chapter in chapters], omitted
        snapshot = Snapshot(job.file.path.resolve(), job.cache, summary.stored, params, *planned)
        executed = _execute(job, shop, chapters, snapshot, scratch, say)

        look = [fingerprints.of_tree(scratch / "document"), job.formats, job.renderer.version]
        content = [asdict(summary), snapshot.digests(), [[x.digest, x.source] for x in executed]]
        names = [str(job.target), [each.chapter.path.name for each in executed]]
        key = fingerprints.of_value([fingerprints.of_library(), look, content, names])
        if (last := job.cache.record("report", key)) and publishing.is_intact(job.target, last):
            return False
        assembly = assemble(summary, params, executed, config, scratch / "document")
        for warning in assembly.warnings:
            say(f"warning: {warning}")
        work = [partial(_render, job, summary, assembly, config, to, say) for to in job.formats]
        *reports, book = shop.each([*work, partial(outputs.all_tables, assembly, job.cache)])
        with publishing.staged(job.target, shop.publishing, waiting) as folder:
            for name, made in zip(
                [*(f"report.{to}" for to in job.formats), "tables.xlsx"],
                [*reports, book],
                strict=True,
            ):
                (folder / name).write_bytes(made)
            outputs.write_results(folder, assembly, executed)
            outputs.write_manifest(folder, job.file, summary, omitted, executed, job.renderer)
            job.cache.put_record("report", key, {"files": fingerprints.of_tree(folder)})
    return True


def _execute(
    job: Job, shop: Workshop, chapters: list[Chapter], snapshot: Snapshot, scratch: Path, say: Say
) -> list[Executed]:
    sources = {chapter: added_prose.with_own_prose(chapter, job.file) for chapter in chapters}
    done = {each: runs.cached(each, source, snapshot) for each, source in sources.items()}
    if unchanged := [chapter.name for chapter in chapters if done[chapter]]:
        say(f"unchanged: {', '.join(unchanged)}")
    context = scratch / "snapshot"
    context.write_bytes(pickle.dumps(snapshot))

    def run(chapter: Chapter, source: Notebook) -> None:
        start = time.monotonic()
        shop.nursery.warm()
        done[chapter] = runs.run(chapter, source, snapshot, context, shop.nursery)
        place = f"{chapters.index(chapter) + 1}/{len(chapters)}"
        say(f"chapter {place} {chapter.name} ({time.monotonic() - start:.0f} s)")

    left = [chapter for chapter in chapters if not done[chapter]]
    if shop.jobs > 1:  # the longest first, so that no core is idle at the end
        left.sort(key=lambda chapter: -len(str(script.steps(sources[chapter]))))
    shop.each([partial(run, chapter, sources[chapter]) for chapter in left])
    return list(filter(None, done.values()))


def _render(
    job: Job, summary: Summary, assembly: Assembly, config: theme.Config, to: str, say: Say
) -> bytes:
    # Quarto's renders share intermediate files, so each format has a folder of its own.
    folder = shutil.copytree(assembly.folder, assembly.folder.with_name(to))
    document = assembly.write(folder, to)
    if to == "pdf":  # a browser or Word finds a font on the reader's machine
        fonts_for(document, "The PDF")
    report = job.renderer.render(folder, to, config)
    if to == "html":
        report.write_text(assembly.with_tables(report.read_text("utf-8")), "utf-8")
    if to == "docx":
        from gbdlib.document.word import finish

        options = format_options(config, to)
        finish(report, job.file.values.authors, summary.citations, assembly.footer, options)
    say(f"rendered {report.name}")
    return report.read_bytes()
