"""Run one submission through nbgrader, in a course of its own, so that it can harm no other."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
import psutil
from nbgrader.utils import determine_grade, is_grade, is_solution

from assignments.release import grade_id

MAX_BYTES = 20_000_000
# A whole notebook may take as long as so many cells.
CELLS_OF_TIME = 5
STARTUP_SECONDS = 30
CONFIG = """
c.Execute.timeout = {seconds}
c.Execute.interrupt_on_timeout = True
c.OverwriteCells.add_missing_cells = True
"""


@dataclass(frozen=True)
class Result:
    """What became of a submission: marks and remarks by question, and its written answer."""

    status: str
    marks: dict[str, float] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    written: str = ""


def coded_questions(notebook: nbformat.NotebookNode) -> dict[str, nbformat.NotebookNode]:
    return {str(grade_id(c)): c for c in notebook.cells if is_grade(c) and not is_solution(c)}


def autograde(course: Path, assignment: str, submission: Path, cell_seconds: int) -> Result:
    if not submission.is_file():
        return Result("not submitted")
    if submission.stat().st_size > MAX_BYTES:
        return Result(f"larger than the limit of {MAX_BYTES / 1e6:g} MB")
    try:
        notebook = nbformat.reads(submission.read_text(encoding="utf-8-sig"), 4)
        if not any(map(grade_id, notebook.cells)):
            return Result("not made from the assignment's notebook")
    except Exception:  # nbformat raises many kinds, depending on what is wrong
        return Result("not a notebook")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        own, inside = Path(scratch), Path("student", assignment, f"{assignment}.ipynb")
        shutil.copy(course / "gradebook.db", own)
        shutil.copytree(course / "source" / assignment, own / "source" / assignment)
        (own / "nbgrader_config.py").write_text(CONFIG.format(seconds=cell_seconds))
        (own / "submitted" / inside).parent.mkdir(parents=True)
        nbformat.write(notebook, own / "submitted" / inside)
        limit = STARTUP_SECONDS + CELLS_OF_TIME * cell_seconds
        if not _run([sys.executable, "-m", "nbgrader", "autograde", assignment], own, limit):
            return Result(f"stopped after {limit} seconds")
        try:
            return _read_marks(nbformat.read(own / "autograded" / inside, 4))
        except (OSError, ValueError):
            return Result("crashed, or its cells are damaged")


def _run(command: list[str], folder: Path, seconds: int) -> bool:
    """Whether the command ended in time. If not, it is killed along with its kernel."""
    quiet = subprocess.DEVNULL
    process = psutil.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        process.wait(seconds)
    except psutil.TimeoutExpired:
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
        return False
    return True


def _read_marks(notebook: nbformat.NotebookNode) -> Result:
    def errors(cell: nbformat.NotebookNode) -> list[str]:
        found = [output for output in cell.get("outputs", []) if output.output_type == "error"]
        return [re.sub(r"\x1b\[[\d;]*m", "", f"{e.ename}: {e.evalue}")[:300] for e in found]

    questions = coded_questions(notebook)
    if any(cell.execution_count is None for cell in questions.values()):
        return Result("crashed, or its cells are damaged")  # an unrun check has no error to show
    raised = [error for cell in notebook.cells for error in errors(cell)]
    interrupted = any(e.startswith(("KeyboardInterrupt", "CellTimeoutError")) for e in raised)
    return Result(
        status="marked; a cell ran out of time" if interrupted else "marked",
        marks={name: determine_grade(cell)[0] for name, cell in questions.items()},
        remarks={name: " ".join(errors(cell)) for name, cell in questions.items()},
        written="\n".join(cell.source for cell in notebook.cells if grade_id(cell) == "written"),
    )
