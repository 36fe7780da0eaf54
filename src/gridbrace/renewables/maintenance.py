"""Replacing a unit at a set age, or when it fails. Source: Jin et al. (2018), eq. 20-23."""

import math
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.renewables.problem import HOURS_A_YEAR

_Z_95 = 1.96
_OLDEST_HAZARD = 600.0
"""Beyond this cumulative hazard no unit survives, to the last digit."""


class Life(NamedTuple):
    """Weibull."""

    shape: float
    scale_years: float

    def failed_by(self, age_years: float) -> float:
        return -math.expm1(-self._hazard(age_years))

    def uptime_years(self, age_years: float) -> float:
        """The mean time in service, if it is replaced at this age."""
        from scipy.special import gammainc

        mean_years = self.scale_years * math.gamma(1 + 1 / self.shape)
        return float(mean_years * gammainc(1 / self.shape, self._hazard(age_years)))

    def _hazard(self, age_years: float) -> float:
        return math.exp(min(self.shape * math.log(age_years / self.scale_years), 700))


class ReplacementPolicy(NamedTuple):
    life: Life
    planned_cost: float
    failure_cost: float
    planned_h: float
    failure_h: float

    def cost_rate(self, age_years: float) -> float:
        """A year: (cf F + cp R) / integral of R."""
        failed = self.life.failed_by(age_years)
        cost = self.failure_cost * failed + self.planned_cost * (1 - failed)
        return cost / self.life.uptime_years(age_years)

    def availability(self, age_years: float) -> float:
        """integral of R / (that + tp R + tf F)."""
        failed, up_h = (
            self.life.failed_by(age_years),
            HOURS_A_YEAR * self.life.uptime_years(age_years),
        )
        return up_h / (up_h + self.failure_h * failed + self.planned_h * (1 - failed))

    def best_age_years(self) -> float:
        """Infinite where it is best to run to failure.

        At the best age, failure rate x integral of R - F = cp / (cf - cp).
        """
        from scipy.optimize import brentq

        life = self.life
        if life.shape <= 1 or self.failure_cost <= self.planned_cost:
            return math.inf
        ratio = self.planned_cost / (self.failure_cost - self.planned_cost)

        def excess(log_hazard: float) -> float:
            age = life.scale_years * math.exp(log_hazard / life.shape)
            rate = life.shape * math.exp(log_hazard) / age
            return rate * life.uptime_years(age) - life.failed_by(age) - ratio

        if excess(oldest := math.log(_OLDEST_HAZARD)) <= 0:
            return math.inf
        return life.scale_years * math.exp(brentq(excess, -200, oldest, xtol=1e-13) / life.shape)


class LifeFit(NamedTuple):
    life: Life
    shape_ci: tuple[float, float]
    scale_ci: tuple[float, float]


def fit_life(age_years: Floats, failed: Bools) -> LifeFit:
    """By maximum likelihood; a unit that has not failed is censored at its age.

    The 95% intervals are from the observed information, on the logarithms. Some failure must be
    younger than the oldest unit.
    """
    from scipy.optimize import brentq

    log_age, failures = np.log(age_years / age_years.max()), int(failed.sum())

    def score(log_shape: float) -> float:
        weight = np.exp(math.exp(log_shape) * log_age)
        return float(
            math.exp(-log_shape) + log_age[failed].mean() - weight @ log_age / weight.sum()
        )

    shape = math.exp(brentq(score, -10, 40, xtol=1e-13))
    log_scale = math.log(np.exp(shape * log_age).sum() / failures) / shape
    log_hazard = shape * (log_age - log_scale)
    hazard = np.exp(log_hazard)
    across = -shape * hazard @ log_hazard
    information = [[failures + hazard @ log_hazard**2, across], [across, shape**2 * failures]]
    by_shape, by_scale = np.exp(_Z_95 * np.sqrt(np.linalg.inv(information).diagonal())).tolist()
    scale = float(age_years.max()) * math.exp(log_scale)
    return LifeFit(
        Life(shape, scale),
        (shape / by_shape, shape * by_shape),
        (scale / by_scale, scale * by_scale),
    )
