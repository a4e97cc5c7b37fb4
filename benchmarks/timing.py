"""Timing two jobs fairly, and the peers' process."""

import json
import os
import subprocess
import time
import tomllib
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
Timed = Callable[[], tuple[Any, float]]


def timed(job: Callable[[], Any], repeats: int = 1) -> Timed:
    """Repeat a job that is too short to time alone."""

    def run() -> tuple[Any, float]:
        began = time.perf_counter()
        for _ in range(repeats):
            result = job()
        return result, (time.perf_counter() - began) / repeats

    return run


def race(
    ours: Timed, theirs: Timed, agree: Callable[[Any, Any], Any], rounds: int = 5
) -> tuple[float, float]:
    """The best times of both, taken in turns. The first run compiles, and is only compared."""
    if not agree(ours()[0], theirs()[0]):
        raise AssertionError("The two sides give different answers.")
    times = [(ours()[1], theirs()[1]) for _ in range(rounds)]
    return min(pair[0] for pair in times), min(pair[1] for pair in times)


def peer(name: str, *arguments: Any) -> Timed:
    """A job of peer_process.py. Its process ends with this one."""
    command = [_peers_python(), Path(__file__).with_name("peer_process.py")]
    process: Any = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )

    def run() -> tuple[Any, float]:
        print(json.dumps([name, arguments]), file=process.stdin, flush=True)
        result, seconds = json.loads(process.stdout.readline())
        return result, seconds

    return run


def _peers_python() -> Path:
    home = ROOT / ".venv-peers"
    python, stamp = home / ("Scripts" if os.name == "nt" else "bin") / "python", home / "installed"
    pins = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]["peers"]
    if not stamp.exists() or stamp.read_text() != str(pins):
        print("Installing the peers into .venv-peers", flush=True)
        venv.create(home, with_pip=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", *pins], check=True)
        stamp.write_text(str(pins))
    return python
