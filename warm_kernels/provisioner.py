"""Have Jupyter take its kernel from the server, or start one as usual where that cannot be."""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading
import uuid
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.manager import KernelManager
from jupyter_client.provisioning import LocalProvisioner

# Windows has no fork, and on macOS the system's libraries do not survive one.
CAN_FORK = sys.platform == "linux"
SERVER_SCRIPT = Path(__file__).with_name("server.py")
OUR_KERNEL = [sys.executable, "-m", "ipykernel_launcher"]
# Kernels run side by side, one to a core.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def start_warm(manager: KernelManager) -> None:
    """Call this before the manager starts its kernel."""
    manager.kernel_id = str(uuid.uuid4())
    manager.provisioner = _Provisioner(
        kernel_id=manager.kernel_id, kernel_spec=manager.kernel_spec, parent=manager
    )


class _Server:
    """Starts on first use, so libraries take their settings from the environment of that time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()
        atexit.register(self.stop)

    def fork(self, **request: Any) -> psutil.Process | None:
        """The new kernel, or None if the server has failed."""
        with self._turn:
            if self._process is None or self._process.poll() is not None:
                self.stop()
                self._process = subprocess.Popen(
                    [sys.executable, SERVER_SCRIPT],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD,
                    start_new_session=True,
                )
            assert self._process.stdin and self._process.stdout
            try:
                self._process.stdin.write(json.dumps(request).encode() + b"\n")
                self._process.stdin.flush()
                return psutil.Process(int(self._process.stdout.readline()))
            except (OSError, ValueError, psutil.Error):
                self.stop()
                return None

    def stop(self) -> None:
        if self._process:
            # Leaving the block closes the pipes, where an unsent request may still wait.
            with contextlib.suppress(BrokenPipeError), self._process:
                self._process.kill()
            self._process.wait()
            self._process = None


_SERVER = _Server()


class _Forked:
    """What Jupyter needs of a Popen, for a process that is the server's child and not ours."""

    stdin = stdout = stderr = None

    def __init__(self, process: psutil.Process) -> None:
        self._process = process

    def poll(self) -> int | None:
        with contextlib.suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    wait = poll  # Jupyter waits only once a poll has found the process ended

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)


def _is_discarded(stream: Any) -> bool:
    return stream == subprocess.DEVNULL or getattr(stream, "name", None) == os.devnull


class _Provisioner(LocalProvisioner):
    process: Any
    pid: Any
    pgid: Any

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        kernel = None
        if CAN_FORK and cmd[:3] == OUR_KERNEL:
            kernel = _SERVER.fork(
                arguments=cmd[3:],
                folder=os.path.abspath(kwargs.get("cwd") or "."),
                variables=kwargs["env"],
                quiet=_is_discarded(kwargs.get("stderr")),
            )
        if kernel is None:
            return await super().launch_kernel(cmd, **kwargs)
        self.process, self.pid, self.pgid = _Forked(kernel), kernel.pid, kernel.pid
        return self.connection_info
