"""Render many reports at once on this machine. One failure stops no other."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from gbdlib.commands import report
from gbdlib.commands.job import Job, Result
from gbdlib.commands.workshop import Workshop
from gbdlib.errors import InputError

Tell = Callable[[Path, str], None]
_PAUSE = 0.05


def render_all(jobs: Sequence[Job], shop: Workshop, tell: Tell) -> Iterator[Result]:
    shop.unread = {job.path for job in jobs}
    # One more report than slots, so that a slot never waits for work.
    threads = ThreadPoolExecutor(shop.pool.size + 1)
    sent = [
        threads.submit(report.render, x, shop, partial(tell, x.path)) for x in by_download(jobs)
    ]
    try:
        for done in as_done(sent):
            yield done.result()
    finally:  # after an interruption in a notebook, no further report starts
        threads.shutdown(wait=False, cancel_futures=True)


def as_done(futures: Iterable[Any], waiting: Callable[[], None] = lambda: None) -> Iterator[Any]:
    """Threads' futures or Dask's. It polls, because Windows ignores Ctrl-C in an untimed wait."""
    left = list(futures)
    while left:
        done = [future for future in left if future.done()]
        left = [future for future in left if future not in done]
        yield from done
        if not done:
            waiting()
            time.sleep(_PAUSE)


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
