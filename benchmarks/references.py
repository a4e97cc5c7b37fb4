"""Plain second implementations, written from the papers' equations, for tests and benchmarks."""

import math

import numpy as np
from scipy.integrate import solve_ivp

import epimodels as em


def isolation_seir_by_scipy(m: em.IsolationSEIR, days: int, rtol: float) -> np.ndarray:
    """Sharifi's equations 1 to 8, as (day, compartment)."""
    whole_days = np.arange(days + 1.0)
    season = 1 - m.seasonal_fall * (1 - np.cos(math.pi * whole_days / 182)) / 2
    force = np.clip((whole_days - m.measures_day) / m.ramp_days, 0, 1)
    beta_c = m.transmissibility * season * m.contacts * (1 - m.contact_fall * force)
    ih, i_d = m.hospital_proportion / m.days_to_hospital, m.death_proportion / m.days_to_death
    hd = m.hospital_death_proportion / m.hospital_days_to_death
    ht = (1 - m.hospital_death_proportion) / m.hospital_days_to_discharge
    td = m.temporary_death_proportion / m.temporary_days_to_death
    tr = (1 - m.temporary_death_proportion) / m.temporary_days_to_recovery

    def slopes(time: float, y: np.ndarray) -> list[float]:
        s, e, i, home, h, t, _, _ = y
        isolated = m.isolated_proportion * np.interp(time, whole_days, force)
        iis = isolated / m.days_to_isolation
        ir = (1 - isolated - m.hospital_proportion - m.death_proportion) / m.days_to_recovery
        ii = i + m.temporary_infectiousness * t + m.hospital_infectiousness * h
        rate = np.interp(time, whole_days, beta_c) * s / m.population
        return [
            -rate * ii,
            rate * (i if m.as_printed else ii) - e / m.latent_days,
            e / m.latent_days - (iis + ir + ih + i_d) * i,
            iis * i - home / m.isolated_days_to_recovery,
            ih * i - (hd + ht) * h,
            ht * h - (tr + td) * t,
            tr * t + ir * i + home / m.isolated_days_to_recovery,
            hd * h + i_d * i + td * t,
        ]

    start = [m.population - m.initial_infectious, 0, m.initial_infectious, 0, 0, 0, 0, 0]
    return solve_ivp(slopes, (0, days), start, t_eval=whole_days, rtol=rtol, atol=rtol).y.T
