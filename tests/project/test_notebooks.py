"""The notebooks keep the book's conventions, and work as regression tests."""

import copy
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from bookbuild import ROOT, notebooks
from bookbuild.markup import ALT_TEXT, EXERCISE, has_tag
from bookbuild.refresh import fill_quotes

CHAPTERS = [path for path in notebooks() if path.name[0].isdigit()]


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_the_prose_quotes_the_stored_results_in_plain_markdown(path):
    notebook = nbformat.read(path, 4)
    refilled = copy.deepcopy(notebook)
    fill_quotes(refilled)
    assert refilled == notebook, "Run: python run.py refresh"
    for cell in notebook.cells:
        assert not {"nbval-skip", "nbval-ignore-output"} & set(cell.metadata.get("tags", []))
        if cell.cell_type == "markdown":
            assert not re.search(r"(```|:::)\{|\{[\w:]+\}`", cell.source)


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_no_draw_takes_a_chance_that_rounds_to_zero_on_some_processors(path):
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code" and "rng." in cell.source:
            assert "1 - np.exp(" not in cell.source, "Use -np.expm1"


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_captions_an_explorer_and_solved_exercises(path):
    cells = nbformat.read(path, 4).cells
    exercises = 0
    for cell, following in zip(cells, cells[1:], strict=False):
        texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
        if any(text.startswith("<Figure") for text in texts):
            assert has_tag(following, "caption") and ALT_TEXT.search(following.source)
        if EXERCISE.fullmatch(cell.source):
            exercises += 1
            assert has_tag(following, "solution")
    assert exercises >= 4
    assert any("show.explore(" in cell.source for cell in cells)


def test_nbval_passes_outside_the_repository_until_a_constant_changes(tmp_path):
    package = tmp_path / "epimodels"
    shutil.copytree(ROOT / "epimodels", package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "book" / "02-rt.ipynb", tmp_path)

    def nbval():
        command = [sys.executable, "-m", "pytest", "-x", "--nbval", "02-rt.ipynb"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)

    assert nbval().returncode == 0
    renewal = package / "inference" / "renewal.py"
    renewal.write_text(
        renewal.read_text().replace("prior_sd: float = 5.0", "prior_sd: float = 4.9")
    )
    assert nbval().returncode == pytest.ExitCode.TESTS_FAILED
