"""The compiled loop of the superspreading model. Time is counted in steps."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

LATENT, SYMPTOMATIC, ASYMPTOMATIC, ISOLATED, RECOVERED = range(5)
INDEX_OFFSPRING, MOST_OFFSPRING, MOST_IN_A_STEP, INFECTORS, CAPPED = range(5)
PERSON = np.dtype(
    [
        ("time_left", "f8"),  # in the present stage
        ("infectiousness", "f8"),  # relative to the mean
        ("offspring", "i4"),
        ("stage", "i1"),
        ("exit", "i1"),  # ISOLATED or RECOVERED
        ("is_index", "?"),
    ],
    align=True,
)


class Settings(NamedTuple):
    """The model's parameters in a form that Numba takes. Pairs are (symptomatic, asymptomatic)."""

    k: float
    redraw: bool
    whole_steps: bool
    rates: tuple[float, float]  # infections a step, for a reproduction number of 1
    isolated_shares: tuple[float, float]
    symptomatic_share: float
    latent_steps: float
    infectious_steps: float
    isolation_steps: float
    steps_per_day: int
    population: int
    initial_latent: int
    initial_symptomatic: int
    cap: int


@njit(cache=True, nogil=True)
def simulate_batch(
    model: Settings, rt: np.ndarray, runs: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    curves = np.zeros((runs, len(rt) + 1, 5), np.int32)
    tallies = np.zeros((runs, 5), np.int32)
    people = np.empty(min(model.cap, model.population), PERSON)
    for run in range(runs):
        _outbreak(model, rt, people, curves[run], tallies[run], rng)
    return curves, tallies


@njit(cache=True, error_model="numpy")
def _outbreak(
    model: Settings,
    rt: np.ndarray,
    people: np.ndarray,
    curve: np.ndarray,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """One run. people[:active] are those who are latent or infectious."""
    counts = np.zeros(5, np.int32)
    active = total = model.initial_symptomatic + model.initial_latent
    for i in range(active):
        _infect(people[i], model, rng)
        if i < model.initial_symptomatic:
            _turn_infectious(people[i], SYMPTOMATIC, model, rng)
        counts[people[i].stage] += 1
    people[0].is_index = True
    curve[0] = counts

    for step in range(len(rt) * model.steps_per_day):
        day = step // model.steps_per_day
        reproduction = rt[day] * (1 - total / model.population)
        room, new = len(people) - total, 0
        for i in range(active - 1, -1, -1):  # backwards, so that leavers can be swapped out
            person = people[i]
            if person.stage != LATENT:
                infected = min(_infections(person, reproduction, model, rng), room - new)
                if infected:
                    new += infected
                    tally[INFECTORS] += person.offspring == 0
                    person.offspring += infected
                    tally[INDEX_OFFSPRING] += infected * person.is_index
                    tally[MOST_OFFSPRING] = max(tally[MOST_OFFSPRING], person.offspring)
                    tally[MOST_IN_A_STEP] = max(tally[MOST_IN_A_STEP], infected)
            person.time_left -= 1
            if person.time_left > 0:
                continue
            counts[person.stage] -= 1
            if person.stage == LATENT:
                symptomatic = rng.random() < model.symptomatic_share
                _turn_infectious(person, SYMPTOMATIC if symptomatic else ASYMPTOMATIC, model, rng)
                counts[person.stage] += 1
            else:
                counts[person.exit] += 1
                active -= 1
                people[i] = people[active]
        for i in range(active, active + new):
            _infect(people[i], model, rng)
        active, total = active + new, total + new
        counts[LATENT] += new

        tally[CAPPED] = total == model.cap and total < model.population
        finished = active == 0 or tally[CAPPED]
        for later in range(day + 1, len(curve) if finished else day + 2):
            for stage in range(5):
                curve[later, stage] = counts[stage]
        if finished:
            return


@njit(cache=True, inline="always")
def _infect(person: np.recarray, model: Settings, rng: np.random.Generator) -> None:
    person.stage, person.offspring, person.is_index = LATENT, 0, False
    person.time_left = rng.exponential(model.latent_steps)


@njit(cache=True, inline="always")
def _turn_infectious(
    person: np.recarray, stage: int, model: Settings, rng: np.random.Generator
) -> None:
    isolated = rng.random() < model.isolated_shares[stage - SYMPTOMATIC]
    person.stage, person.exit = stage, ISOLATED if isolated else RECOVERED
    person.time_left = rng.exponential(
        model.isolation_steps if isolated else model.infectious_steps
    )
    if not model.redraw:
        person.infectiousness = _infectiousness(model.k, rng)


@njit(cache=True, inline="always")
def _infectiousness(k: float, rng: np.random.Generator) -> float:
    return 1.0 if math.isinf(k) else rng.standard_gamma(k) / k


@njit(cache=True, inline="always")
def _infections(
    person: np.recarray, reproduction: float, model: Settings, rng: np.random.Generator
) -> int:
    """How many people a case infects in this step."""
    share_of_step = 1.0 if model.whole_steps else min(person.time_left, 1.0)
    mean = reproduction * model.rates[person.stage - SYMPTOMATIC] * share_of_step
    if model.redraw:  # a fresh gamma draw, and then a Poisson one, make a negative binomial
        return _negative_binomial(mean, model.k, rng)
    return _negative_binomial(mean * person.infectiousness, math.inf, rng)


@njit(cache=True, inline="always")
def _negative_binomial(mean: float, k: float, rng: np.random.Generator) -> int:
    """Add up the probabilities of 0, 1, ... until they pass a uniform draw. k = inf is Poisson."""
    if mean > 30:
        return rng.poisson(mean * _infectiousness(k, rng))
    left = rng.random()
    if left < 1 - mean:  # the chance of 0 is at least this, which settles most draws at once
        return 0
    spread = mean / k
    count, chance = 0, math.exp(-mean if spread == 0 else -k * math.log1p(spread))
    while left > chance > 0:
        left -= chance
        chance *= (mean + count * spread) / ((count + 1) * (1 + spread))
        count += 1
    return count
