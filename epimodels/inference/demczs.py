"""DE-MCzs, the differential-evolution sampler of ter Braak and Vrugt (2008)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from epimodels._checks import check_number, check_whole
from epimodels._parallel import Seed, as_generator, progress
from epimodels.inference.posterior import Bounds, LogDensity, Posterior, Target

ARCHIVE_EVERY = 10
FULL_JUMP_SHARE = 0.1  # jumps by a whole difference, which can cross between modes
JITTER = 1e-4  # relative to the archive's spread; it lets the chains reach every point


def sample_demczs(
    log_density: LogDensity,
    bounds: Bounds,
    chains: int = 6,
    draws: int = 5000,
    rng: Seed = None,
    *,
    warmup: int | None = None,
    start: ArrayLike | None = None,
    snooker: float = 0.1,
) -> Posterior:
    """Sample a density under a uniform prior, with jumps taken from an archive of past states.

    One step is ours: during warm-up the older half of the archive is left out, so that jumps
    shrink quickly from the prior's size to the posterior's. Afterwards the archive only grows.

    Args:
        log_density: Takes one parameter vector.
        bounds: A (low, high) for each parameter, as a list or by name.
        chains: Number of chains.
        draws: Steps kept from each chain. The chains may take at most 2 GB.
        rng: A seed or a Generator.
        warmup: Steps discarded first; by default half of `draws`.
        start: One point, or one for each chain. By default they are drawn from the prior.
        snooker: The share of proposals that are snooker moves.
    """
    target, generator = Target(log_density, bounds), as_generator(rng)
    check_whole("chains", chains, 2)
    check_whole("draws", draws)
    check_number("snooker", snooker, 0, 1)
    warmup = draws // 2 if warmup is None else warmup
    target.check_run(chains, draws, warmup)

    size = len(target.names)
    stored = first_stored = max(10 * size, 2 * chains)
    archive = np.empty((stored + chains * ((warmup + draws) // ARCHIVE_EVERY + 1), size))
    archive[:stored] = generator.uniform(target.low, target.high, (stored, size))
    states = target.starts(start, chains, generator)
    densities = [target(x) for x in states]
    kept, accepted, oldest = np.empty((chains, draws, size)), 0, 0
    spread = archive[:stored].std(axis=0)

    for step in progress(range(-warmup, draws), "Sampling"):
        proposals, corrections = _propose(
            states, archive[oldest:stored], spread, snooker, generator
        )
        thresholds = -generator.standard_exponential(chains) - corrections  # log of a uniform
        for chain in range(chains):
            density = target(proposals[chain])
            if density - densities[chain] > thresholds[chain]:
                states[chain], densities[chain] = proposals[chain], density
                accepted += step >= 0
        if step >= 0:
            kept[:, step] = states
        if step % ARCHIVE_EVERY == 0:
            archive[stored : stored + chains] = states
            stored += chains
            if step <= 0:
                oldest = min(stored // 2, stored - first_stored)
                spread = np.maximum(archive[oldest:stored].std(axis=0), spread / 2)
    return Posterior(kept, target.names, accepted / (chains * draws), target.evaluations)


def _propose(
    states: np.ndarray,
    archive: np.ndarray,
    spread: np.ndarray,
    snooker: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """A proposal for each chain, and the log of the factor that its acceptance ratio needs."""
    chains, size = states.shape
    first, second, third = archive[rng.integers(len(archive), size=(3, chains))]
    differences = first - second
    kinds, lengths = rng.random((2, chains))
    factors = np.where(lengths < FULL_JUMP_SHARE, 1, 2.38 / math.sqrt(2 * size))
    jitter = JITTER * spread * rng.standard_normal((chains, size))
    proposals, corrections = states + factors[:, None] * differences + jitter, np.zeros(chains)

    for chain in np.flatnonzero(kinds < snooker):
        # Move along the line through a third archived point. Angles are measured in units of
        # the spread, so that the parameters' own units do not matter.
        line = states[chain] - third[chain]
        scaled = line / spread
        if (squared_length := (scaled * scaled).sum()) == 0:
            proposals[chain] = states[chain]
            continue
        move = (
            (1.2 + lengths[chain]) * (differences[chain] / spread * scaled).sum() / squared_length
        )
        proposals[chain] = states[chain] + move * line
        corrections[chain] = (size - 1) * math.log(max(abs(1 + move), 1e-300))
    return proposals, corrections
