"""Jupyter's kernel manager, set to start gbdlib's own kernel."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

from gbdlib.execution.kernels.launch import Kernels

_LAUNCHER = [sys.executable, "-m", "ipykernel_launcher"]
_PAUSE = 0.02


class _Outputs(AsyncZMQSocketChannel):
    async def get_msg(self, timeout: float | None = None) -> dict[str, Any]:  # type: ignore[override]
        """Only the start sets a limit: it waits for silence. A cell's outputs have none."""
        return await super().get_msg(timeout and min(timeout, _PAUSE))


class _OwnKernel(AsyncKernelManager):
    """Jupyter pauses for 0.2 s as a kernel starts, and 0.1 s as it ends."""

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        return super().client(**options, iopub_channel_class=_Outputs)

    async def _async_wait(self, pollinterval: float = 0) -> None:
        await super()._async_wait(_PAUSE)

    @property
    def kernel_spec(self) -> KernelSpec:
        start = "import gbdlib.execution.kernels.inside as _gbdlib; _gbdlib.start()"
        options = [f"--IPKernelApp.exec_lines={start}", "--HistoryManager.enabled=False"]
        argv = [*_LAUNCHER, "-f", "{connection_file}", *options, "--log-level=CRITICAL"]
        return KernelSpec(argv=argv, language="python", display_name="gbdlib")


class _Provisioner(LocalProvisioner):
    kernels: Kernels

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        if self.kernels.closed:
            raise ChildProcessError("the render was stopped.")
        if self.kernels.forks:
            forked: Any = self.kernels.fork(
                cmd[len(_LAUNCHER) :], str(options["cwd"]), options["env"]
            )
            self.process, self.pid, self.pgid = forked, forked.pid, forked.pid
        else:
            # What a cell prints arrives as messages, and must not reach the terminal too.
            await super().launch_kernel(cmd, **options, stdout=subprocess.DEVNULL)
            self.kernels.adopt(self.process)
        return self.connection_info


def manager(folder: Path, kernels: Kernels) -> AsyncKernelManager:
    usable = kernels.socket_files and len(os.fsencode(folder)) < 95  # a socket's path must be short
    sockets = {"transport": "ipc", "ip": str(folder / "k")} if usable else {}
    kernel = _OwnKernel(connection_file=str(folder / "kernel.json"), **sockets)
    provisioner = _Provisioner(kernel_id="gbdlib", kernel_spec=kernel.kernel_spec, parent=kernel)
    provisioner.kernels = kernels
    kernel.provisioner = provisioner
    return kernel


# traitlets looks up a trait's class when its owner is first made, and fails if two threads do so
# at once. An import runs in one thread.
_Provisioner(parent=_OwnKernel())
