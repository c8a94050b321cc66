"""Start and end kernels, which are this Python with nothing registered."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from typing import Any

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Windows cannot fork. On macOS ipykernel calls Objective-C, which aborts after a fork.
FORKS = sys.platform == "linux"
# Kernels started together race for TCP ports, but Windows has nothing else.
SOCKET_FILES = sys.platform != "win32"
_USUAL = {
    "PYTHONHASHSEED": "0",  # or a plot's parts would come in another order, and look changed
    # glibc would hand back each large array's memory, and fault it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
# Without the working directory on the path, whose files could pass for libraries.
_START = "import sys; sys.path.remove(''); import gbdlib.execution.kernels.nursery as n; n.main()"


def one_thread() -> dict[str, str]:
    """Jobs are what fills the cores. The user's own settings win."""
    return {name: os.environ.get(name, "1") for name in THREAD_LIMITS}


def environment() -> dict[str, str]:
    quiet = {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}  # or the unused debugger prints advice
    return {**_USUAL, **os.environ, **one_thread(), **quiet}


class Kernels:
    """One command's kernels. Where they fork, this is the caller's end of nursery.py."""

    def __init__(self) -> None:
        self.forks, self.socket_files = FORKS, SOCKET_FILES
        self._cold: list[Any] = []
        self.closed = False
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.RLock()

    def warm(self) -> None:
        """Returns at once, so that the imports happen while the data are read."""
        with self._lock:
            ended = self._process is None or self._process.poll() is not None
            if self.forks and ended and not self.closed:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment() | {"PYTHONSAFEPATH": ""},
                    text=True,
                    start_new_session=True,
                )

    def fork(self, argv: list[str], cwd: str, env: dict[str, str]) -> "Forked":
        with self._lock:
            self.warm()
            pid = self.ask(self._process, {"argv": argv, "cwd": cwd, "env": env})
            return Forked(self, self._process, pid)

    def adopt(self, process: Any) -> None:
        """A kernel that Jupyter started, which must end with the rest."""
        with self._lock:
            self._cold = [each for each in [*self._cold, process] if each.returncode is None]

    def ask(self, process: Any, request: dict[str, Any]) -> Any:
        with self._lock:
            try:
                process.stdin.write(f"{json.dumps(request)}\n")
                process.stdin.flush()
                return json.loads(process.stdout.readline())
            except (OSError, ValueError):
                raise ChildProcessError("the process that starts the kernels has ended.") from None

    def close(self) -> None:
        """Ends every kernel."""
        self.closed = True
        for kernel in self._cold:
            kernel.kill()
            kernel.wait()  # until then, Windows cannot delete its folder
        process: Any = self._process
        if process:
            with contextlib.suppress(OSError):
                process.stdin.close()
            try:
                process.wait(0.5)
            except subprocess.TimeoutExpired:  # still importing, so it has no kernels
                process.kill()


class Forked:
    """As much of a Popen as Jupyter uses, for a kernel that is the nursery's child."""

    stdin = stdout = stderr = None

    def __init__(self, nursery: Kernels, parent: Any, pid: int) -> None:
        self._nursery, self._parent, self.pid = nursery, parent, pid
        self.returncode: int | None = None

    def poll(self) -> int | None:
        if self.returncode is None:
            try:
                self.returncode = self._nursery.ask(self._parent, {"pid": self.pid})
            except ChildProcessError:  # a kernel ends when its parent does
                self.returncode = 1
        return self.returncode

    wait = poll

    def send_signal(self, number: int) -> None:
        if self.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)
