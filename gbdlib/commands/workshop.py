"""What the reports of one command share: the cores, the warm kernels and the files already read."""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NoReturn, Self, TypeVar

from gbdlib.document import renderers
from gbdlib.execution.kernels.launch import Nursery
from gbdlib.files.already_read import AlreadyRead

T = TypeVar("T")


class Workshop:
    """Whatever keeps a core busy holds a `slot`. Threads will do: the work is in kernels."""

    def __init__(self, jobs: int) -> None:
        self.jobs, self.slot = jobs, threading.Semaphore(jobs)
        self.reading, self.publishing = threading.Lock(), threading.Lock()
        self.nursery, self.readings = Nursery(), AlreadyRead()
        self.scratch = Path(tempfile.mkdtemp(prefix="gbdlib-"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.nursery.close()
        shutil.rmtree(self.scratch, ignore_errors=True)

    def each(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """After a failure, nothing more is started."""
        failed = threading.Event()

        def attempt(task: Callable[[], T]) -> list[T]:
            with self.slot:
                try:
                    return [] if failed.is_set() else [task()]
                except BaseException:
                    failed.set()
                    raise

        with ThreadPoolExecutor(self.jobs) as pool:
            return [result for results in pool.map(attempt, tasks) for result in results]

    def abandon(self, status: int) -> NoReturn:
        """Stop now, as threads cannot be interrupted; but never while a report is put in place."""
        with self.publishing:
            renderers.stop()
            self.__exit__()
            os._exit(status)
