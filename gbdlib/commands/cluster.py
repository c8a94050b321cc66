"""Render a batch on a Dask cluster that shares this machine's files."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from gbdlib.commands.batch import Options, Result, Tell, attempt, by_download
from gbdlib.commands.report import Job, read_study, render_report
from gbdlib.commands.workshop import Workshop
from gbdlib.document import renderers
from gbdlib.errors import InputError, RenderError

_OPENING = threading.Lock()


def render_on(
    address: str, paths: Sequence[Path], options: Options, shop: Workshop, tell: Tell
) -> Iterator[Result]:
    """The downloads are read here, once; the workers find each study in its cache.

    If a worker is lost, Dask gives its report to another, which finds the finished chapters there.
    """
    with _connected(address) as client:
        from distributed import as_completed

        sent = {}

        def send(path: Path) -> bool:
            job, say = options.job(path), partial(tell, path)
            with job.cache.held(partial(say, "waiting for another render of this report")):
                read_study(job, shop, say, warm=False)
            sent[client.submit(_on_a_worker, path, replace(job, afresh=False), pure=False)] = path
            say("sent to the cluster")
            return True

        for path in by_download(paths, options):
            if (result := attempt(path, partial(send, path))).status:
                yield result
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


def _on_a_worker(path: Path, job: Job) -> tuple[Result, list[str]]:
    lines: list[str] = []

    def render() -> bool:
        if not job.file.path.is_file() or not job.cache.folder.is_dir():
            raise RenderError(
                f"the worker cannot see {job.file.path}. It needs a shared file system."
            )
        with _OPENING:
            shop = _workshop()
        here = replace(job, renderer=renderers.choose(job.renderer.name))
        return render_report(here, shop, lines.append)

    return attempt(path, render), lines


@cache
def _workshop() -> Workshop:
    """One for the worker's life, so that its kernels stay warm from report to report."""
    import atexit

    from distributed import get_worker

    shop = Workshop(get_worker().state.nthreads)
    atexit.register(shop.__exit__)
    return shop
