"""Render many reports at once on this machine. One failure stops no other."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path

from gbdlib.commands import report
from gbdlib.commands.job import Job, Result
from gbdlib.commands.workshop import Workshop
from gbdlib.errors import InputError

Tell = Callable[[Path, str], None]


def render_all(jobs: Sequence[Job], shop: Workshop, tell: Tell) -> Iterator[Result]:
    # One more report than slots, so that a slot never waits for work.
    threads = ThreadPoolExecutor(shop.pool.size + 1)
    sent = [
        threads.submit(report.render, x, shop, partial(tell, x.path)) for x in by_download(jobs)
    ]
    for done in as_completed(sent):
        yield done.result()


def by_download(jobs: Sequence[Job]) -> list[Job]:
    """Reports of one download come together, so that it is read once and can then be let go."""
    groups: dict[object, list[Job]] = {}
    for job in jobs:
        try:
            files = job.parameters().files("data") if len(jobs) > 1 else []
        except InputError:
            files = []
        groups.setdefault(tuple(file.resolve() for file in files), []).append(job)
    return [job for group in groups.values() for job in group]
