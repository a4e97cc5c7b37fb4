import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epimodels import likelihoods

MEANS = np.array([0, 0.3, 12, 400])


@given(st.integers(0, 600), st.floats(0.1, 50))
def test_each_matches_scipy(count, size):
    pairs = [
        (likelihoods.poisson(count, MEANS), stats.poisson(MEANS)),
        (
            likelihoods.negative_binomial(count, MEANS, size),
            stats.nbinom(size, size / (size + MEANS)),
        ),
        (likelihoods.binomial(count, MEANS, 400), stats.binom(400, MEANS / 400)),
    ]
    for ours, law in pairs:
        np.testing.assert_allclose(ours, law.logpmf(count), atol=1e-9)
