"""Render a batch on a Dask cluster that shares this machine's files."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from gbdlib.commands import report
from gbdlib.commands.batch import Tell, as_done, by_download
from gbdlib.commands.job import Job, Result
from gbdlib.commands.workshop import Workshop
from gbdlib.document import renderers
from gbdlib.errors import InputError, RenderError

_OPENING = threading.Lock()
_NO_WORKERS = "The cluster has no workers. Waiting for one: start `dask worker`, or press Ctrl-C."


def render_all(
    address: str, say: Callable[[str], None], jobs: Sequence[Job], shop: Workshop, tell: Tell
) -> Iterator[Result]:
    """The downloads are read here, once; the workers find each study in its cache.

    If a worker is lost, Dask gives its report to another, which finds the finished chapters there.
    """
    with _connected(address) as client:
        sent = {}
        for job in by_download(jobs):
            if (result := report.read(job, shop, partial(tell, job.path))).status:
                yield result
            else:
                sent[client.submit(_on_a_worker, replace(job, afresh=False), pure=False)] = job.path
                tell(job.path, "sent to the cluster")
        for future in as_done(sent, _Workers(client, say).look):
            try:
                result, lines = future.result()
            except Exception as error:
                result, lines = Result(sent[future], 1, f"the cluster failed: {error!r}"), []
            for line in lines:
                tell(result.path, line)
            yield result


class _Workers:
    """Having none is no error: a cluster may start them only when there is work."""

    def __init__(self, client: Any, say: Callable[[str], None]) -> None:
        self._client, self._say, self._some = client, say, True

    def look(self) -> None:
        try:
            some = bool(self._client.nthreads())
        except (OSError, RuntimeError):
            raise RenderError("--scheduler: the cluster has stopped answering.") from None
        if some != self._some:
            self._say("A worker has joined." if some else _NO_WORKERS)
        self._some = some
        time.sleep(0.5)  # or the scheduler would be asked twenty times a second


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install "gbdlib[dask]".') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its failures are told here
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
        job = replace(job, renderer=renderers.choose(job.renderer.name, job.formats))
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
