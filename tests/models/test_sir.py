import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epimodels as em


@given(st.floats(0, 3), st.floats(0.05, 1), st.floats(1, 1e5))
def test_people_and_the_first_integral_are_conserved(beta, gamma, seed):
    model = em.SIR(beta, gamma, initial_infectious=seed)
    run = model.simulate(100)
    people = run.compartments
    np.testing.assert_allclose(people.sum(axis=1), 1e6)
    expected = (1e6 - seed) * np.exp(-model.r0 * people["R"] / 1e6)
    np.testing.assert_allclose(people["S"], expected, rtol=1e-6, atol=1e-3)
    assert run.infections.sum() == pytest.approx(1e6 - seed - people["S"].iloc[-1], abs=1e-3)


@pytest.mark.parametrize("r0", [0, 0.5, 1.3, 2.5, 60])
def test_final_size_is_where_the_simulation_ends(r0):
    model = em.SIR(r0 * 0.2)
    assert model.simulate(3000).compartments["R"].iloc[-1] / 1e6 == pytest.approx(model.final_size)


def test_the_peak_comes_at_the_herd_immunity_threshold():
    model = em.SIR(0.03, 0.01)
    people = model.simulate(1500).compartments
    immune = 1 - people["S"][people["I"].idxmax()] / 1e6
    assert immune == pytest.approx(model.herd_immunity_threshold, abs=0.003)
    assert em.SIR(0.1, 0.2).herd_immunity_threshold == 0


def test_an_endless_run_is_refused():
    with pytest.raises(ValueError, match="36,500"):
        em.SIR().simulate(10**9)
