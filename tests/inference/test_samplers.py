import numpy as np
import pytest

import epimodels as em

SAMPLERS = [em.sample_demczs, em.sample_emcee]
BOX = [(-8, 8)] * 2


def normal(x):
    return -0.5 * x @ x


@pytest.mark.parametrize("sample", SAMPLERS)
def test_a_correlated_badly_scaled_normal(sample):
    scales, correlation = np.array([1e-4, 1, 1e3]), 0.95 + 0.05 * np.eye(3)
    precision = np.linalg.inv(correlation)

    def density(x):
        z = x / scales - 2
        return -0.5 * z @ precision @ z

    posterior = sample(density, np.outer(scales, [-30, 30]), chains=8, draws=4000, rng=1)
    assert posterior.draws.shape == (8, 4000, 3)
    standard = posterior.table / scales
    np.testing.assert_allclose(standard.mean(), 2, atol=0.15)
    np.testing.assert_allclose(standard.cov(), correlation, atol=0.15)
    assert posterior.summary()["r_hat"].max() < 1.05


def test_two_modes_get_their_weights():
    def density(x):
        return np.logaddexp(np.log(0.75) + normal(2 * (x - 4)), np.log(0.25) + normal(2 * (x + 4)))

    draws = em.sample_demczs(density, BOX, chains=12, draws=6000, rng=2).draws
    assert (draws[:, :, 0] > 0).mean() == pytest.approx(0.75, abs=0.05)


@pytest.mark.parametrize("size", [2, 6])
def test_the_snooker_move_alone_keeps_the_distribution(size):
    draws = em.sample_demczs(normal, [(-8, 8)] * size, draws=5000, rng=3, snooker=1).draws
    assert draws.var() == pytest.approx(1, abs=0.07)


def test_the_prior_cuts_the_density_off():
    draws = em.sample_demczs(lambda x: -x[0], [(0, 30)], rng=4).draws
    assert draws.min() >= 0
    assert np.quantile(draws, [0.1, 0.5]) == pytest.approx(-np.log([0.9, 0.5]), rel=0.12)


@pytest.mark.parametrize("sample", SAMPLERS)
def test_a_short_chain_gives_seeded_results_and_advice(sample):
    with pytest.warns(UserWarning, match="50 draws is too short"):
        one, same, other = (sample(normal, BOX, chains=6, draws=50, rng=seed) for seed in (1, 1, 2))
    assert (one.draws == same.draws).all() and (one.draws != other.draws).any()
    with pytest.warns(UserWarning, match="too short for x0, x1"):
        one.summary()


@pytest.mark.parametrize("sample", SAMPLERS)
@pytest.mark.parametrize(
    ("density", "options", "message"),
    [
        (normal, {"start": [9, 0]}, "x0=9, x1=0 is outside"),
        (lambda x: np.nan, {"start": [1, 2]}, "nan at x0=1, x1=2"),
        (lambda x: np.nan if x[0] > 1 else 0, {}, "nan at x0="),
        (lambda x: -np.inf, {}, "Pass a start"),
        (normal, {"bounds": {"rate": (1, 0)}}, "upper bound of rate"),
        (normal, {"bounds": [(0, np.inf)]}, "finite"),
        (normal, {"draws": 10**10}, "limit is 2 GB"),
        (normal, {"rng": "seed"}, "rng must be"),
    ],
)
def test_faults_are_named(sample, density, options, message):
    with pytest.raises(ValueError, match=message):
        sample(density, **{"bounds": BOX, "rng": 1} | options)
