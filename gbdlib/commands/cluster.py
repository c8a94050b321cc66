"""Render a batch on a Dask cluster that shares this machine's files."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from gbdlib.commands import report
from gbdlib.commands.batch import Tell, by_download
from gbdlib.commands.job import Job, Result
from gbdlib.commands.workshop import Workshop
from gbdlib.document import renderers
from gbdlib.errors import InputError, RenderError

_OPENING = threading.Lock()


def render_all(address: str, jobs: Sequence[Job], shop: Workshop, tell: Tell) -> Iterator[Result]:
    """The downloads are read here, once; the workers find each study in its cache.

    If a worker is lost, Dask gives its report to another, which finds the finished chapters there.
    """
    with _connected(address) as client:
        from distributed import as_completed

        sent = {}
        for job in by_download(jobs):
            if (result := report.read(job, shop, partial(tell, job.path))).status:
                yield result
            else:
                sent[client.submit(_on_a_worker, replace(job, afresh=False), pure=False)] = job.path
                tell(job.path, "sent to the cluster")
        for future in as_completed(sent, loop=client.loop):
            try:
                result, lines = future.result()
            except Exception as error:
                result, lines = Result(sent[future], 1, f"the cluster failed: {error!r}"), []
            for line in lines:
                tell(result.path, line)
            yield result


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install "gbdlib[dask]".') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler: {error}.") from None
    except OSError:
        raise RenderError(f"--scheduler: no Dask scheduler answers at {address}.") from None
    return client


def _on_a_worker(job: Job) -> tuple[Result, list[str]]:
    if not job.path.is_file() or not job.cache.folder.is_dir():
        problem = f"the worker cannot see {job.path}. It needs a shared file system."
        return Result(job.path, 1, problem), []
    try:
        job = replace(job, renderer=renderers.choose(job.renderer.name))
    except InputError as error:
        return Result(job.path, 2, f"on the worker: {error}"), []
    with _OPENING:
        shop = _workshop()
    lines: list[str] = []
    return report.render(job, shop, lines.append), lines


@cache
def _workshop() -> Workshop:
    """One for the worker's life, so that its kernels stay warm from report to report."""
    import atexit

    from distributed import get_worker

    shop = Workshop(get_worker().state.nthreads)
    atexit.register(shop.__exit__)
    return shop
