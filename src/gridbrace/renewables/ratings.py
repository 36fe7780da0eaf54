"""What lines and substations carry: back from the units, and out to the loads.

Nothing is curtailed, so each must carry the units' peak output at light load. Light and heavy
loads are those of the voltages' confidence.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.renewables.problem import ExpansionProblem, Schedule


class BackfeedLimits(NamedTuple):
    """``by_site . peak output <= room``, plus its size for a substation. The substations' rows come
    first, and then those of the flows."""

    by_site: Floats
    room_mw: Floats
    """By year and row. It is never less than the network's own generators take."""

    def excess_mw(self, problem: ExpansionProblem, plan: Schedule) -> Floats:
        """By year and row."""
        over_mw: Floats = (plan.units @ problem.peak_mw) @ self.by_site.T - self.room_mw
        over_mw[:, : problem.zones] -= problem.sizes_mw[plan.size]
        return over_mw

    def binding(self, zones: int) -> tuple[Ints, Floats]:
        """One of each set of flows' rows that see the same sites, and their least room by year."""
        rows = zones + np.flatnonzero(self.by_site[zones:].any(axis=1))
        _, first, kind = np.unique(
            self.by_site[rows].round(9), axis=0, return_index=True, return_inverse=True
        )
        least_mw = np.full((len(first), len(self.room_mw)), np.inf)
        np.minimum.at(least_mw, kind.ravel(), self.room_mw[:, rows].T)
        return rows[first], least_mw.T


def backfeed_limits(problem: ExpansionProblem) -> BackfeedLimits:
    flows, growth = problem.flows, problem.growth[:, None]
    light = _flow_mva(problem, -1)
    lines_mw = np.sqrt((flows.rating_mva**2 - light.imag**2).clip(0)) + light.real
    light_mw = problem.load_mw - _z(problem) * problem.limits.load_sd[: problem.zones]
    by_site = np.vstack([problem.in_zone, flows.by_site.clip(0) * problem.holds_ratings])
    taken_mw = by_site @ (problem.existing @ problem.peak_mw)
    taken_mw[: problem.zones] -= problem.sizes_mw[0]
    room_mw = np.hstack([growth * light_mw.clip(0), lines_mw])
    return BackfeedLimits(by_site, np.maximum(room_mw, taken_mw))


def loadings(problem: ExpansionProblem, plan: Schedule) -> tuple[Floats, Floats]:
    """By year and row of the flows, as shares of the rating: at heavy load with no wind or sun; and
    at light load with the units at their peak, where that flows backward."""
    flows, least_mw = problem.flows, problem.outputs_mw[0].min(axis=1)
    out = _flow_mva(problem, 1) - flows.by_site @ (problem.existing @ least_mw)
    back = _flow_mva(problem, -1) - (plan.units @ problem.peak_mw) @ flows.by_site.clip(0).T
    return np.abs(out) / flows.rating_mva, np.abs(back) * (back.real < 0) / flows.rating_mva


def _flow_mva(problem: ExpansionProblem, side: int) -> Complexes:
    """By year and row, with no units: at heavy load for 1, and at light load for -1."""
    flows, size = problem.flows, np.abs(problem.flows.by_load)
    share = 1 + side * _z(problem) * problem.load_sd(size, flows.load_norm) / size.clip(1e-12)
    return np.asarray(flows.unloaded + problem.growth[:, None] * share.clip(0) * flows.by_load)


def _z(problem: ExpansionProblem) -> float:
    return NormalDist().inv_cdf((1 + problem.voltage_confidence) / 2)
