"""One report, from its parameter file to its folder: the study, its chapters, the document.

`read` and `render` are all that a batch, a cluster or a preview calls.
"""

from collections.abc import Callable
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

from gbdlib.commands.job import Job, Result, attempt
from gbdlib.commands.stored_study import StoredStudy, stored_study
from gbdlib.commands.workshop import Workshop
from gbdlib.document import formats, manifest, outputs, publishing, theme
from gbdlib.document.assembly import assemble
from gbdlib.document.front import Front
from gbdlib.execution.added_prose import AddedProse
from gbdlib.execution.chapters import plan
from gbdlib.execution.handover import Handover
from gbdlib.execution.runs import Executed, Runner
from gbdlib.files import fingerprints
from gbdlib.reference.rounds import PERMISSION
from gbdlib.study import parts

Say = Callable[[str], None]
_SIMULATED = "Simulated data: not estimates of any real disease."


def read(job: Job, shop: Workshop, say: Say) -> Result:
    """Only put the study in the cache, for another machine to render."""
    return attempt(job.path, lambda: _Report(job, shop, say).read())


def render(job: Job, shop: Workshop, say: Say) -> Result:
    """Whatever fails, the last good report is left as it was."""
    return attempt(job.path, lambda: _Report(job, shop, say).render())


class _Report:
    def __init__(self, job: Job, shop: Workshop, say: Say) -> None:
        self.job, self.shop, self.say = job, shop, say
        self.file = job.parameters()
        self.params = self.file.values
        # At the first slow step, and not before: a report that is up to date may stay open.
        self.check_closed = cache(partial(publishing.check_closed, job.target))
        self.waiting = partial(say, "waiting for another render of this report")

    def read(self) -> bool:
        with self.job.cache.held(self.waiting):
            self._study(warm=False)
        return False

    def render(self) -> bool:
        """False if it was up to date."""
        publishing.written_before(self.job.target)
        with self.job.cache.held(self.waiting), self.shop.folder() as scratch:
            return self._render_in(Path(scratch))

    def _render_in(self, scratch: Path) -> bool:
        job, shop, file, params = self.job, self.shop, self.file, self.params
        # What is quick to check comes before the data is read.
        every, prose = job.project.chapters(), AddedProse(params.prose, file.path.parent)
        prose.check_names(every)
        work = scratch / "document"
        config = theme.gather(job.project.root, work, *map(file.places, ("bibliography", "csl")))

        study = self._study(warm=True)
        chapters, omitted = plan(params.chapters, every, study.unmet)
        self._introduce(study, omitted)

        planned = parts.from_plan(params, [chapter.name for chapter in chapters], omitted)
        handover = Handover(file.path.resolve(), job.cache, study.parts, planned)
        runner = Runner(handover, shop.kernels, shop.pool, scratch, params.timeout)
        sources = {each: prose.read_into(each) for each in chapters}
        executed = runner.run(sources, self.say, self.check_closed)

        look = [fingerprints.of_tree(work), job.formats, job.renderer.version, str(job.target)]
        content = [[each.chapter.path.name, each.digest, each.source] for each in executed]
        made_from = [fingerprints.of_library(), asdict(study), handover.digests(), content, look]
        key = fingerprints.of_value(made_from)
        if (last := job.cache.record("report", key)) and publishing.is_intact(job.target, last):
            return False

        self.check_closed()
        files = self._document(study, executed, config, work)
        with publishing.staged(job.target, shop.publishing, self.waiting) as folder:
            outputs.write(folder, files)
            manifest.write(folder, self._about(study, executed, omitted))
            job.cache.put_record("report", key, {"files": fingerprints.of_tree(folder)})
        return True

    def _study(self, warm: bool) -> StoredStudy:
        def starting() -> None:
            self.check_closed()
            if warm:
                self.shop.kernels.warm()
            self.say("reading the data")

        if self.job.afresh:
            self.job.cache.clear()
        with self.shop.reading, self.shop.pool.slot:
            return stored_study(self.file, self.job.cache, self.shop.already_read, starting)

    def _introduce(self, study: StoredStudy, omitted: dict[str, str]) -> None:
        self.say(": ".join(filter(None, [study.title, ", ".join(study.measures)])))
        for note in study.notes:
            self.say(f"note: {note}")
        for chapter, reason in omitted.items():
            self.say(f'left out "{chapter}": {reason}')

    def _document(
        self, study: StoredStudy, executed: list[Executed], config: theme.Config, work: Path
    ) -> dict[str, bytes]:
        """Every file of the report's folder but the manifest."""
        job, params = self.job, self.params
        footer = " ".join([_SIMULATED] * study.simulated + [PERMISSION] * bool(study.citations))
        authors = [(author.name, author.affiliations) for author in params.authors]
        front = Front(
            params.title or study.title, authors, study.citations, footer, study.simulated
        )
        assembly = assemble(front, executed, config, work, params.show_code)
        for warning in assembly.warnings:
            self.say(f"warning: {warning}")

        def report(to: str) -> bytes:
            content = formats.finished(assembly, to, job.renderer, config)
            self.say(f"rendered report.{to}")
            return content

        tasks = {f"report.{to}": partial(report, to) for to in job.formats}
        tasks["tables.xlsx"] = partial(outputs.cached_workbook, assembly, job.cache)
        made = dict(zip(tasks, self.shop.pool.each(list(tasks.values())), strict=True))
        return made | outputs.results(assembly, executed)

    def _about(
        self, study: StoredStudy, executed: list[Executed], omitted: dict[str, str]
    ) -> dict[str, Any]:
        given = manifest.without_local_paths(self.params.model_dump(mode="json"))
        return {
            "title": self.params.title or study.title,
            "headlines": study.headlines,
            "citations": study.citations,
            "parameters": given | study.resolved | {"chapters": [x.chapter.name for x in executed]},
            "inputs": [
                each | {"path": manifest.input_name(Path(each["path"]), self.file.path)}
                for each in study.inputs
            ],
            "seed": self.params.seed,
            "simulated": study.simulated,
            "omitted_chapters": omitted,
            "renderer": self.job.renderer.name,
            "renderer_version": self.job.renderer.version,
            "packages": study.software,
        }
