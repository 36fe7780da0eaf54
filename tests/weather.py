"""Sampled hours of the tests' weather, written apart from gridbrace."""

import numpy as np

HOURS = 200_000


def hourly_kw(correlation=1, sites=1, seed=0):
    """What 1 kW of turbine and of panel give: by site, kind and hour."""
    rng = np.random.default_rng(seed)

    def one_place():
        wind_ms = 9 * rng.weibull(2, HOURS)
        turbine = np.where((wind_ms < 3) | (wind_ms > 25), 0, np.minimum(wind_ms / 12, 1) ** 3)
        return np.array([turbine, rng.beta(2, 3, HOURS)])

    common = one_place()
    is_shared = rng.random((sites, HOURS)) < correlation**0.5
    return np.array([np.where(own, common, one_place()) for own in is_shared])
