"""What a plan costs, with the energy bought and sold over the whole of the weather.

    bill = import price x E[(load - output)+] - export price x E[(output - load)+]

Netting the means would let a spill at noon pay for the night. Since the two expectations differ by
the mean load less the mean output, only the spill, E[(output - load)+], has to be found.
"""

import math
from functools import cached_property

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.renewables.problem import HOURS_A_YEAR, ExpansionProblem, Schedule

_OWN_WEATHER_POINTS = 4096
_FAR_SD = 6.0


class Spill:
    """With each unit derated by its availability. It is convex in the units, and since outages only
    add to the variation, it is never more than the true spill."""

    def __init__(self, problem: ExpansionProblem) -> None:
        self._problem = problem
        mw, self._chance = problem.outputs_mw
        self._mw = mw * problem.availability[:, None]

    def tangent(self, year: int, zone: int, units: Floats | Ints) -> tuple[float, Floats]:
        """The mean MW, and its slope by site and type."""
        problem, here = self._problem, self._problem.in_zone[zone][:, None]
        if problem.correlation == 1:
            spill, slope = self.in_one_weather(year, zone, units)
            return spill, here * slope
        mw, point, back = self._own_weather
        output_mw = np.take_along_axis((here * units) @ mw, point, axis=1).sum(axis=0)
        excess_mw, chance = excess(problem, year, zone, output_mw)
        return float(excess_mw.mean()), here * (chance[back] @ mw.T) / len(chance)

    def in_one_weather(self, year: int, zone: int, units: Floats | Ints) -> tuple[float, Floats]:
        """Were all buses to share it. The slope is by type."""
        output_mw = np.einsum("k,kp->p", self._problem.in_zone[zone] @ units, self._mw)
        excess_mw, chance = excess(self._problem, year, zone, output_mw)
        slope = np.einsum("kp,p->k", self._mw, self._chance * chance)
        return float((self._chance * excess_mw).sum()), slope

    def of(self, plan: Schedule) -> Floats:
        """By year and substation."""
        zones, years = range(self._problem.zones), enumerate(plan.units)
        return np.array([[self.tangent(y, zone, own)[0] for zone in zones] for y, own in years])

    @cached_property
    def _own_weather(self) -> tuple[Floats, Ints, Ints]:
        """Equally likely outputs; by site and sample, which of them it has; and the inverse."""
        problem, count, rng = self._problem, _OWN_WEATHER_POINTS, np.random.default_rng(0)
        reached = np.cumsum(self._chance)
        mw = self._mw[:, np.searchsorted(reached, reached[-1] * (np.arange(count) + 0.5) / count)]
        mw *= (problem.mean_mw / mw.mean(axis=1).clip(1e-300))[:, None]
        point = np.tile(np.arange(count), (len(problem.zone), 1))
        for own in point:
            is_apart = rng.random(count) >= problem.correlation**0.5
            own[is_apart] = rng.permutation(own[is_apart])
        return mw, point, np.argsort(point, axis=1)


def excess(
    problem: ExpansionProblem, year: int, zone: int, output_mw: Floats
) -> tuple[Floats, Floats]:
    """For each output: by how much it exceeds the normal load on average, and how often."""
    from scipy.special import ndtr

    over_mw = output_mw - problem.growth[year] * problem.load_mw[zone]
    sd_mw = max(problem.growth[year] * problem.limits.load_sd[zone], 1e-12)
    mean_mw, chance = over_mw.clip(0), 1.0 * (over_mw > 0)
    near = np.flatnonzero(np.abs(over_mw) < _FAR_SD * sd_mw)
    z = over_mw[near] / sd_mw
    chance[near] = ndtr(z)
    mean_mw[near] = sd_mw * (z * chance[near] + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))
    return mean_mw, chance


def traded_mwh(
    problem: ExpansionProblem, plan: Schedule, spill_mw: Floats
) -> tuple[Floats, Floats]:
    """Bought and sold, by year."""
    net_mw = problem.growth * problem.load_mw.sum() - plan.units.sum(axis=1) @ problem.mean_mw
    sold_mw = spill_mw.sum(axis=1)
    return HOURS_A_YEAR * (net_mw + sold_mw).clip(0), HOURS_A_YEAR * sold_mw


def costs(problem: ExpansionProblem, plan: Schedule, spill_mw: Floats) -> dict[str, Floats]:
    """By year. Source: Jin et al. (2018), eq. 31, but for the energy."""
    standing, (bought, sold) = plan.units.sum(axis=1), traded_mwh(problem, plan, spill_mw)
    return {
        "capital": standing @ problem.capital_a_year,
        "substation": problem.size_cost_a_year[plan.size].sum(axis=1),
        "operation": HOURS_A_YEAR * standing @ (problem.mean_mw * problem.cost_per_mwh),
        "energy": problem.import_per_mwh * bought - problem.export_per_mwh * sold,
    }
