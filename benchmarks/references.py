"""Plain second implementations, written from the papers' equations, for tests and benchmarks."""

import math
from itertools import groupby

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


def age_model_by_scipy(m: em.AgeStructuredSEIR, days: int, rtol: float) -> np.ndarray:
    """Mahikul's equations 1 to 21, as (day, row, age): 10 compartments, cases and recoveries."""
    people = m.population
    fertility, mortality = np.array([people.births, people.deaths]) / people.sizes / 365.25
    ageing = np.array([1 / 5, *[1 / 10] * 6, 0]) / 365.25
    vital = (np.diag(ageing[:-1], 1) - np.diag(ageing + mortality)) * m.demography
    sigma, eta, release = 1 / m.latent_days, 1 / m.presymptomatic_days, 1 / m.quarantine_days
    share, seen_a, seen_s = m.asymptomatic_share, m.asymptomatic_reported, m.symptomatic_reported
    isolate = m.isolation_effectiveness if m.isolation_as_printed else 1 - m.isolation_effectiveness

    def slopes(_: float, flat: np.ndarray, decree: float) -> np.ndarray:
        y = flat.reshape(12, 8)[:10]
        s, e, a, p, sym, _r, qs, qe, qa, qp = y
        n = y.sum(axis=0)
        infectious = (m.exposed_infectiousness * e + a + p + isolate * sym + m.importation) / n
        beta = (1 - m.hand_washing) * m.infectivity * decree
        force = beta * (people.contacts @ infectious)
        force_q = beta * (1 - m.quarantine_effectiveness) * (people.home_contacts @ infectious)
        q = (seen_a * (a + p) + seen_s * sym) * m.household_size / n * m.quarantine_coverage
        a_out, s_out = m.asymptomatic_recovery * a, m.symptomatic_recovery * sym
        qa_out = m.quarantined_recovery * qa
        dy = np.array(
            [
                -force * s - q * s + release * qs,
                force * s - sigma * e - q * e + release * qe,
                share * sigma * e - a_out - q * a + release * qa,
                (1 - share) * sigma * e - eta * p - q * p + release * qp,
                eta * p + eta * qp - s_out,
                a_out + s_out + qa_out,
                q * s - release * qs - force_q * qs,
                q * e - release * qe + force_q * qs - sigma * qe,
                q * a - release * qa + share * sigma * qe - qa_out,
                q * p - release * qp + (1 - share) * sigma * qe - eta * qp,
                (seen_a * share + seen_s * (1 - share)) * sigma * (e + qe),
                seen_a * (a_out + qa_out) + seen_s * s_out,
            ]
        )
        dy[:10] += y @ vital
        dy[0, 0] += fertility @ n * m.demography
        return dy.ravel()

    start = np.zeros((12, 8))
    start[1] = m.initial_exposed * people.sizes / people.sizes.sum()
    start[0] = people.sizes - start[1]
    # One solve for each stretch of constant contacts, so that no step straddles a jump.
    states, day = [start.ravel()], 0
    for decree, stretch in groupby(m.contacts_left(days)):
        span = (day, day := day + len(list(stretch)))
        times = range(span[0] + 1, day + 1)
        options = {"t_eval": times, "args": (decree,), "rtol": rtol, "atol": rtol}
        states.extend(solve_ivp(slopes, span, states[-1], **options).y.T)
    return np.reshape(states, (-1, 12, 8))
