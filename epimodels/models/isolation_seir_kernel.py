"""The compiled solver of the eight-compartment model: classical Runge-Kutta, in fixed steps."""

import math

import numpy as np
from numba import njit

COMPARTMENTS = ["S", "E", "I", "Is", "H", "T", "R", "D"]
COUNTERS = ["infections", "admissions", "deaths"]
_EXITS = ["e_to_i", "i_to_h", "i_to_d", "is_to_r", "h_to_d", "h_to_t", "t_to_d", "t_to_r"]
RATES = np.dtype(
    [
        (name, "f8")
        for name in [*_EXITS, "h_infectiousness", "t_infectiousness", "population", "seed"]
    ]
)
SIZE = len(COMPARTMENTS + COUNTERS)
# The product of the step and the fastest rate. It keeps the error near one part in a million.
STEP_TIMES_RATE = 0.2


@njit(cache=True, nogil=True, error_model="numpy")
def solve(rates: np.ndarray, varying: np.ndarray, as_printed: bool) -> np.ndarray:
    """States as (draw, day, variable).

    `varying` holds the rates of transmission, isolation and recovery, as (rate, draw, day).
    """
    _, draws, dates = varying.shape
    states = np.zeros((draws, dates, SIZE))
    y, trial, slopes = np.empty(SIZE), np.empty(SIZE), np.zeros((4, SIZE))
    for draw in range(draws):
        r, course = rates[draw], varying[:, draw]
        leaving_i = (course[1] + course[2]).max() + r.i_to_h + r.i_to_d
        others = max(r.is_to_r, r.h_to_d + r.h_to_t, r.t_to_d + r.t_to_r)
        steps = math.ceil(max(course[0].max(), r.e_to_i + leaving_i, others) / STEP_TIMES_RATE)
        y[:] = 0
        y[0], y[2] = r.population - r.seed, r.seed
        states[draw, 0] = y
        for day in range(dates - 1):
            for step in range(steps):
                for stage in range(4):
                    ahead = (0.0, 0.5, 0.5, 1.0)[stage]
                    for i in range(SIZE):
                        trial[i] = y[i] + ahead / steps * slopes[stage - 1, i]
                    _slopes(
                        trial, r, course, day, (step + ahead) / steps, as_printed, slopes, stage
                    )
                for i in range(SIZE):
                    mean = (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i]) / 6
                    y[i] += mean / steps
            for i in range(SIZE):
                states[draw, day + 1, i] = y[i]
    return states


@njit(cache=True, inline="always")
def _slopes(
    y: np.ndarray,
    r: np.recarray,
    course: np.ndarray,
    day: int,
    time_of_day: float,
    as_printed: bool,
    out: np.ndarray,
    row: int,
) -> None:
    def now(rate: int) -> float:
        return course[rate, day] + time_of_day * (course[rate, day + 1] - course[rate, day])

    s, e, i, isolated, h, t = y[0], y[1], y[2], y[3], y[4], y[5]
    per_case, i_to_is, i_to_r = now(0) * s / r.population, now(1), now(2)
    leaving_s = per_case * (i + r.t_infectiousness * t + r.h_infectiousness * h)
    entering_e = per_case * i if as_printed else leaving_s
    deaths = r.h_to_d * h + r.i_to_d * i + r.t_to_d * t
    out[row, 0] = -leaving_s
    out[row, 1] = entering_e - r.e_to_i * e
    out[row, 2] = r.e_to_i * e - (i_to_is + i_to_r + r.i_to_h + r.i_to_d) * i
    out[row, 3] = i_to_is * i - r.is_to_r * isolated
    out[row, 4] = r.i_to_h * i - (r.h_to_d + r.h_to_t) * h
    out[row, 5] = r.h_to_t * h - (r.t_to_r + r.t_to_d) * t
    out[row, 6] = r.t_to_r * t + i_to_r * i + r.is_to_r * isolated
    out[row, 7] = deaths
    out[row, 8], out[row, 9], out[row, 10] = entering_e, r.i_to_h * i, deaths
