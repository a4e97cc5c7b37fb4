"""Log probabilities of counts, given their expected values."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln


def poisson(count: ArrayLike, mean: ArrayLike) -> np.ndarray:
    return _times_log(count, mean) - mean - gammaln(np.add(count, 1))


def negative_binomial(count: ArrayLike, mean: ArrayLike, size: float) -> np.ndarray:
    """The variance is mean + mean**2 / size."""
    total = np.add(count, size)
    constant = gammaln(total) - gammaln(size) - gammaln(np.add(count, 1)) + size * np.log(size)
    return constant + _times_log(count, mean) - total * np.log(np.add(mean, size))


def binomial(count: float, mean: np.ndarray, trials: float) -> np.ndarray:
    if count > trials:
        return np.full(len(mean), -np.inf)
    ways = gammaln(trials + 1) - gammaln(count + 1) - gammaln(trials - count + 1)
    return ways + _times_log(count, mean / trials) + _times_log(trials - count, 1 - mean / trials)


def _times_log(factor: ArrayLike, value: ArrayLike) -> np.ndarray:
    """factor * log(value), with 0 * log(0) = 0. SciPy's xlogy is several times slower."""
    with np.errstate(divide="ignore"):
        return np.multiply(factor, np.log(np.add(value, np.equal(factor, 0))))
