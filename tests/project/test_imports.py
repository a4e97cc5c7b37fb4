"""Imports run one way."""

import ast
from importlib.util import resolve_name

import pytest

import epimodels as em
from bookbuild import ROOT

PACKAGE = ROOT / "epimodels"
# They only forward released addresses.
FORWARDERS = ("count_likelihood", "forecast")


def imports(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_inference_knows_no_particular_model():
    # The package's front door leads to every model, so it is barred too.
    front_door = {"epimodels", *(f"epimodels.{name}" for name in em.__all__)}
    barred = ("epimodels.models.", *(f"epimodels.inference.{name}." for name in FORWARDERS))
    for path in (p for p in (PACKAGE / "inference").rglob("*.py") if p.stem not in FORWARDERS):
        found = [n for n in imports(path) if n in front_door or f"{n}.".startswith(barred)]
        assert not found, path


@pytest.mark.parametrize("folder", ["inference", "models"])
def test_models_and_methods_know_nothing_of_plots(folder):
    barred = ("epimodels.teaching", "matplotlib", "ipywidgets")
    for path in (PACKAGE / folder).rglob("*.py"):
        assert not [name for name in imports(path) if name.startswith(barred)], path
