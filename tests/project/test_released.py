"""What was released still stands at its address, and takes its arguments in the same places.

Each line of released_calls.txt has an address, its arguments, and a * before those passed by name.
"""

import inspect
import pkgutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

from bookbuild import ROOT

CALLS = Path(__file__).with_name("released_calls.txt").read_text().splitlines()


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.split()[0])
def test_a_released_call_is_still_accepted(call):
    by_place, _, by_name = (part.split() for part in call.partition("*"))
    address = by_place.pop(0)
    found = pkgutil.resolve_name(address)
    if not isinstance(found, property | cached_property):
        assert found.__name__ == address.split(".")[-1]
    if by_place or by_name:
        signature = inspect.signature(found)
        assert list(signature.parameters)[: len(by_place)] == by_place
        signature.bind(*by_place, **dict.fromkeys(by_name))


def test_what_moved_keeps_its_address_without_an_import_of_its_own():
    code = (
        "import epimodels as em; assert em.forecast is em.inference.forecast.forecast; "
        "assert em.CountLikelihood is em.inference.count_likelihood.CountLikelihood"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
