"""The tangents by which the MILP learns what its units spill."""

from math import inf

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.renewables.bill import Spill
from gridbrace.renewables.problem import HOURS_A_YEAR, ExpansionProblem
from gridbrace.solver import Program, Terms

_LEAST_SLOPE = 1e-9


class SpillCuts:
    """sold >= spill(n0) + slope . (n - n0), for each year and substation, at the plans n0 tried."""

    def __init__(self, problem: ExpansionProblem, spill: Spill, program: Program) -> None:
        self._problem, self._spill, self._program = problem, spill, program
        self._sold, self._totals = dict[tuple[int, int], int](), dict[tuple[int, int], list[int]]()
        self._units: dict[int, Ints] = {}

    def watch(self, year: int, zone: int, sold: int, units: Ints) -> None:
        """The variables of the MW sold, and of the units by site and type."""
        self._sold[year, zone], self._units[year] = sold, units
        self._totals[year, zone] = [self._program.variable(-inf) for _ in units.T]
        by_type = units[self._problem.zone == zone].T
        for total, own in zip(self._totals[year, zone], by_type, strict=True):
            self._program.require([(total, -1), *((n, 1) for n in own)], 0, 0)

    def cut(self, values: Floats, tolerance: float) -> float:
        """Cut off a solution that spills more than it says. Returns the cost that it left out."""
        problem, missed_mw = self._problem, 0.0
        for (year, zone), sold in self._sold.items():
            least_mw = values[sold] + tolerance * (problem.load_mw[zone] or 1)
            if spill_mw := self._tangent(year, zone, values[self._units[year]], least_mw):
                missed_mw += spill_mw - values[sold]
        return HOURS_A_YEAR * (problem.import_per_mwh - problem.export_per_mwh) * missed_mw

    def surround(self, values: Floats, tolerance: float) -> None:
        """Tangents a unit or two away from a relaxed plan, where its roundings will be."""
        for year, zone in self._sold:
            units, here = values[self._units[year]], self._problem.in_zone[zone]
            each = np.eye(units.shape[1])[:, None, :] * (here / (here.sum() or 1))[:, None]
            for near in (units + step * one for one in each for step in (-1, 1, 2)):
                self._tangent(year, zone, near, tolerance * self._problem.load_mw[zone])

    def _tangent(self, year: int, zone: int, units: Floats, least_mw: float) -> float:
        """The spill, after adding its tangent; or 0 if it is no more than ``least_mw``."""
        spill_mw, slope = self._spill.tangent(year, zone, units)
        if spill_mw <= least_mw:
            return 0.0
        slope = slope * (slope > _LEAST_SLOPE)
        variables, slopes = self._units[year].ravel().tolist(), slope.ravel()
        if self._problem.correlation == 1:  # only how many there are of each type matters
            variables, slopes = self._totals[year, zone], slope.max(axis=0, initial=0)
        terms: Terms = [(n, -k) for n, k in zip(variables, slopes.tolist(), strict=True) if k]
        lower = spill_mw - float((slope * units).sum())
        self._program.require([(self._sold[year, zone], 1), *terms], lower=lower)
        return spill_mw
