"""A forked kernel must behave as a fresh one does, and leave nothing behind."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from bookbuild import ROOT
from marking.kernel import Kernel
from warm_kernels import provisioner

forking = pytest.mark.skipif(not provisioner.CAN_FORK, reason="kernels are forked only on Linux")
IS_WARM = "import sys; print('scipy.stats' in sys.modules)"
LOOK_AROUND = """
import multiprocessing, os, subprocess, sys
import matplotlib.pyplot as plt, neighbour
print(os.getcwd(), os.environ["OWN"], neighbour.VALUE, plt.get_backend())
print(subprocess.call([sys.executable, "-c", "exit(3)"]))
def double(x): return 2 * x
with multiprocessing.get_context("fork").Pool(1) as pool: print(pool.map(double, [21]))
plt.plot([1, 2]);
"""
SETTINGS = """
import sys, matplotlib.pyplot as plt, numba, numpy as np, pandas as pd
plt.close(plt.figure())
print(pd.options.d, dict(plt.rcParams), np.get_printoptions(), np.geterr(), sep="\\n")
print([item for item in vars(numba.config).items() if item[0].isupper()], sys.getrecursionlimit())
pd.DataFrame(1, [0], ["a long name for a column " * 2 + letter for letter in "abc"])
"""


def outputs(*cells, warm=True, **options):
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    client = NotebookClient(notebook, kernel_name="python3", coalesce_streams=True)
    if warm:
        provisioner.start_warm(client.create_kernel_manager())
    client.execute(**options)
    return [output.get("text") or output.data for cell in notebook.cells for output in cell.outputs]


@forking
def test_a_forked_kernel_gives_what_a_fresh_one_does(tmp_path):
    (tmp_path / "neighbour.py").write_text("VALUE = 7")
    options = {"cwd": tmp_path, "env": os.environ | {"OWN": "ไทย"}}
    warm, fresh = (outputs(IS_WARM, LOOK_AROUND, warm=warm, **options) for warm in (True, False))
    assert (warm[0], fresh[0]) == ("True\n", "False\n")
    assert warm[1:] == fresh[1:]
    assert "ไทย 7" in warm[1] and warm[1].endswith("3\n[42]\n") and "image/png" in warm[2]


@forking
def test_the_libraries_have_the_settings_that_they_take_in_a_fresh_kernel():
    warm, fresh = (outputs(SETTINGS, warm=warm) for warm in (True, False))
    assert str(warm).lower() == str(fresh).lower()  # one says utf-8, and the other UTF-8
    assert "'max_columns': 20" in warm[0] and "..." not in warm[1]["text/plain"]


@forking
def test_kernels_share_no_change_and_no_unseeded_number():
    code = """
import json, random, numpy as np
print(json.dumps([np.pi, np.random.random(), random.random()]))
np.pi = 3
"""
    first, second = (json.loads(outputs(code)[0]) for _ in range(2))
    assert first[0] == second[0] == pytest.approx(3.14159265)
    assert first[1] != second[1] and first[2] != second[2]


@pytest.mark.parametrize("cause", ["no fork", "a broken server"])
def test_without_the_server_a_kernel_starts_as_usual_and_can_be_interrupted(
    cause, monkeypatch, tmp_path
):
    monkeypatch.setattr(provisioner, "_SERVER", provisioner._Server())
    if cause == "no fork":
        monkeypatch.setattr(provisioner, "CAN_FORK", False)
    else:
        monkeypatch.setattr(provisioner, "SERVER_SCRIPT", tmp_path / "missing.py")
    with Kernel.started(120) as kernel:
        assert kernel.run("import sys; assert 'scipy.stats' not in sys.modules", 60) is None
        assert kernel.run("while True: pass", 1).kind == "TimeoutError"


@forking
def test_the_server_and_its_kernels_end_when_their_owner_is_killed():
    code = """
from marking.kernel import Kernel
with Kernel.started(600) as kernel:
    print(kernel.run("1", 60), flush=True)
    kernel.run("import time; time.sleep(600)", 600)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        family = psutil.Process(owner.pid).children(recursive=True)
        owner.kill()
    assert len(family) == 2
    give_up = time.monotonic() + 60
    while any(provisioner._Forked(member).poll() is None for member in family):
        assert time.monotonic() < give_up, family
        time.sleep(0.1)
