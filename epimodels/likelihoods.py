"""Log probabilities of counts, given their expected values."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln


def poisson(count: ArrayLike, mean: np.ndarray) -> np.ndarray:
    return _times_log(count, mean) - mean - gammaln(np.add(count, 1))


def negative_binomial(count: float | np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
    """The variance is mean + mean**2 / size."""
    total = count + size
    constant = gammaln(total) - math.lgamma(size) - gammaln(count + 1) + size * math.log(size)
    return constant + _times_log(count, mean) - total * np.log(mean + size)


def binomial(count: float, mean: np.ndarray, trials: float) -> np.ndarray:
    if count > trials:
        return np.full(len(mean), -np.inf)
    ways = gammaln(trials + 1) - gammaln(count + 1) - gammaln(trials - count + 1)
    return ways + _times_log(count, mean / trials) + _times_log(trials - count, 1 - mean / trials)


def _times_log(factor: ArrayLike, value: np.ndarray) -> np.ndarray:
    """factor * log(value), with 0 * log(0) = 0. SciPy's xlogy is several times slower."""
    if isinstance(factor, float) and value.min() > 0:  # the filter's usual case, made quick
        return factor * np.log(value)
    with np.errstate(divide="ignore"):
        return np.multiply(factor, np.log(np.add(value, np.equal(factor, 0))))
