"""Share the cores among tasks. Threads will do, as the work is in kernels and renderers."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class Pool:
    """Whatever keeps a core busy holds a `slot`."""

    def __init__(self, size: int) -> None:
        self.size, self.slot = size, threading.Semaphore(size)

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

        with ThreadPoolExecutor(self.size) as threads:
            return [result for results in threads.map(attempt, tasks) for result in results]
