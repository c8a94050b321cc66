"""Jupyter's kernel manager, set to take its kernel from the nursery."""

import os
import sys
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

from gbdlib.execution.kernels.launch import Nursery

_LAUNCHER = [sys.executable, "-m", "ipykernel_launcher"]


class _OwnKernel(AsyncKernelManager):
    @property
    def kernel_spec(self) -> KernelSpec:
        start = "import gbdlib.execution.kernels.inside as _gbdlib; _gbdlib.start()"
        options = [f"--IPKernelApp.exec_lines={start}", "--HistoryManager.enabled=False"]
        argv = [*_LAUNCHER, "-f", "{connection_file}", *options, "--log-level=CRITICAL"]
        return KernelSpec(argv=argv, language="python", display_name="gbdlib")


class _FromNursery(LocalProvisioner):
    nursery: Nursery

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        forked = self.nursery.fork(cmd[len(_LAUNCHER) :], str(options["cwd"]), options["env"])
        self.process, self.pid, self.pgid = forked, forked.pid, forked.pid  # type: ignore[assignment]
        return self.connection_info


def manager(folder: Path, nursery: Nursery) -> AsyncKernelManager:
    """Kernels started together race for TCP ports, so use sockets in `folder` where they exist."""
    usable = os.name != "nt" and len(os.fsencode(folder)) < 95  # a socket's path must be short
    sockets = {"transport": "ipc", "ip": str(folder / "k")} if usable else {}
    kernel = _OwnKernel(connection_file=str(folder / "kernel.json"), **sockets)
    if nursery.usable:
        provisioner = _FromNursery(
            kernel_id="gbdlib", kernel_spec=kernel.kernel_spec, parent=kernel
        )
        provisioner.nursery = nursery
        kernel.provisioner = provisioner
    return kernel
