"""Load the libraries once, then fork a kernel for each line of input and answer with its pid.

Run as a script. It runs no notebook's code itself, so every kernel starts from the same state.
"""

import builtins
import gc
import json
import os
import signal
import sys
from importlib import import_module
from types import SimpleNamespace
from typing import Any

LIBRARIES = (
    "ipykernel.kernelapp",
    "matplotlib.pyplot",
    "pandas",
    "scipy.integrate",
    "scipy.optimize",
    "scipy.stats",
)


def warm_up() -> None:
    # A kernel sets this as it starts, but Matplotlib reads it on import.
    if not os.environ.get("MPLBACKEND"):
        os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    # Importing makes many objects and no garbage, so the search for garbage can skip them all.
    gc.disable()
    # pandas asks on import whether it is in a kernel, and if not it fits its tables to a terminal.
    vars(builtins)["get_ipython"] = lambda: SimpleNamespace(kernel=None)
    for name in LIBRARIES:
        import_module(name)
    del vars(builtins)["get_ipython"]
    import_module("numba").njit(lambda: 0)()  # Numba loads most of itself on first use
    gc.freeze()
    gc.enable()


def wait_to_be_forked() -> dict[str, Any]:
    """Return a request in the child that is to serve it. The server exits when its input ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that ended kernels leave no zombies
    for line in sys.stdin:
        if pid := os.fork():
            print(pid, flush=True)
        else:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return json.loads(line)
    os._exit(0)


def become_kernel(
    arguments: list[str], folder: str, variables: dict[str, str], quiet: bool
) -> None:
    os.setsid()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2) if quiet else (0, 1):
        os.dup2(nowhere, stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    import_module("numpy.random").seed()  # or all kernels would share one unseeded stream
    sys.argv[1:] = [*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"]
    import_module("ipykernel.kernelapp").launch_new_instance()


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # this script's folder, which is no business of a notebook's
    warm_up()
    become_kernel(**wait_to_be_forked())
