"""The expansion as a MILP, whose chance constraints and energy bill are cut to fit as needed."""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.renewables.bill import Spill
from gridbrace.renewables.problem import HOURS_A_YEAR, UNLIMITED_MW, ExpansionProblem, Schedule
from gridbrace.renewables.ratings import BackfeedLimits
from gridbrace.renewables.spill_cuts import SpillCuts
from gridbrace.solver import Program, Solution, SolverLimits, Terms, WarmProgram, solve
from gridbrace.solver.program import scaled

TOLERANCE, RELAXED_TOLERANCE = 1e-7, 1e-4
_RELAXED_ROUNDS = 40
_SAFETY = 3e-6
"""Added to each row, so that the cuts come to satisfy it in a finite number of rounds."""
_VOLTAGE_SCALE = 10.0
_ROWS_A_ROUND = 3
_FIRST_SLOPES = np.sin(np.linspace(0, np.pi / 2, 17))[1:]


class Start(NamedTuple):
    """What stands before the first year."""

    units: Ints
    size: Ints


@dataclass
class _Cone:
    """sd >= |parts|, as sd >= sum of shares, with share_k >= part_k^2 / sd."""

    sd: int
    parts: list[int]
    shares: list[int]


class ExpansionMilp:
    def __init__(
        self,
        problem: ExpansionProblem,
        spill: Spill,
        backfeed: BackfeedLimits,
        z: Floats,
        years: range,
        start: Start,
        *,
        elastic: bool = False,
    ) -> None:
        """An ``elastic`` model may break its limits, and minimises by how much."""
        self.problem, self.z, self.years, self._is_elastic = problem, z, years, elastic
        self.program, self._cones = Program(), dict[tuple[int, int], _Cone]()
        self._cost: Terms = []
        self.spill_cuts, self._backfeed = SpillCuts(problem, spill, self.program), backfeed
        self._voltage_rows: list[int] = []
        self.units, self.sizes, self.boost, self._output = {}, {}, {}, {}
        for year in years:
            self.units[year] = self._siting(year, start)
            self.sizes[year] = self._substations(year, start)
            self.boost[year] = np.array([self.program.variable(*r) for r in problem.tap_range], int)
            self._output[year] = self._outputs(year)
            self._yearly_cost(year)
        self._ratings()
        self._scale = max((abs(cost) for _, cost in self._cost), default=0) / 1000 or 1.0
        self._scale = 1.0 if elastic else self._scale
        self.program.minimise([] if elastic else scaled(self._cost, 1 / self._scale))
        for year in years:
            for zone in range(problem.zones):
                self._chance(year, zone)

    def _siting(self, year: int, start: Start) -> Ints:
        """Units stay once built, and a bus takes at most one new one a year.

        Source: Jin et al. (2018), eq. 36, on the running totals.
        """
        problem, program = self.problem, self.program
        most = np.minimum(problem.most_units, start.units + year + 1 - self.years.start)
        units = np.array(
            [
                program.variable(*pair, integer=True)
                for pair in zip(start.units.ravel().tolist(), most.flat, strict=True)
            ],
            dtype=np.int64,
        ).reshape(most.shape)
        for site, own in enumerate(units):
            before = self.units[year - 1][site] if year - 1 in self.units else ()
            new = [*((n, 1.0) for n in own), *((n, -1.0) for n in before)]
            program.require(new, upper=1 + (0 if len(before) else start.units[site].sum()))
            for now, then in zip(own, before, strict=False):
                program.require([(now, 1), (then, -1)], lower=0)
            if problem.most_kw[site] < inf:
                program.require(zip(own, problem.kw, strict=True), upper=problem.most_kw[site])
        for own in units.T:  # buses are much alike, so branching on the totals settles more
            program.require([(program.variable(integer=True), -1), *((n, 1) for n in own)], 0, 0)
        return units

    def _substations(self, year: int, start: Start) -> Ints:
        """Each has one size a year, and never shrinks."""
        program, ranks = self.program, range(len(self.problem.sizes_mw))
        sizes = np.array(
            [[program.variable(0, k >= least, integer=True) for k in ranks] for least in start.size]
        )
        for zone, own in enumerate(sizes):
            program.require([(size, 1) for size in own], 1, 1)
            for k in ranks[1:] if year - 1 in self.sizes else ():
                before = ((size, -1.0) for size in self.sizes[year - 1][zone, k:])
                program.require([*((size, 1.0) for size in own[k:]), *before], lower=0)
        return sizes

    def _outputs(self, year: int) -> Ints:
        """By site: the mean output, and then each factor of its variation."""
        weights = np.column_stack([self.problem.mean_mw, self.problem.factors_mw]).T
        return np.array(
            [
                [self._defined(list(zip(own, row, strict=True))) for row in weights]
                for own in self.units[year]
            ],
            dtype=np.int64,
        ).reshape(-1, len(weights))

    def _yearly_cost(self, year: int) -> None:
        """Annualised capital, operation, and the energy bought and sold. Source: eq. 31.

        bought - sold = mean load - mean output,    sold >= each tangent to the spill
        """
        problem, program = self.problem, self.program
        each = problem.capital_a_year + HOURS_A_YEAR * problem.mean_mw * problem.cost_per_mwh
        self._cost += zip(
            self.units[year].ravel().tolist(), np.tile(each, len(problem.zone)), strict=True
        )
        for zone, load_mw in enumerate(problem.growth[year] * problem.load_mw):
            self._cost += zip(self.sizes[year][zone], problem.size_cost_a_year, strict=True)
            bought, sold = program.variable(), program.variable()
            own = [(mw, 1.0) for mw in self._output[year][problem.zone == zone, 0]]
            program.require([*own, (bought, 1), (sold, -1)], load_mw, load_mw)
            self._cost.append((bought, HOURS_A_YEAR * problem.import_per_mwh))
            self._cost.append((sold, -HOURS_A_YEAR * problem.export_per_mwh))
            if problem.import_per_mwh > problem.export_per_mwh and not self._is_elastic:
                self.spill_cuts.watch(year, zone, sold, self.units[year])

    def _ratings(self) -> None:
        """The units' peak output, less the light load, is within each rating and each substation's
        size:  sum over sites of a x peak <= room."""
        problem, (by_site, room_mw) = self.problem, self._backfeed
        rows, least_mw = self._backfeed.binding(problem.zones)
        zones = range(problem.zones if problem.sizes_mw[0] < UNLIMITED_MW else 0)
        for year in self.years if len(rows) or zones else ():
            peaks = np.array(
                [
                    self._defined(list(zip(own, problem.peak_mw, strict=True)))
                    for own in self.units[year]
                ]
            )
            for row, mw in zip(
                [*zones, *rows], [*room_mw[year, zones], *least_mw[year]], strict=True
            ):
                used = np.flatnonzero(by_site[row] > 1e-9)
                terms = list(zip(peaks[used], by_site[row, used], strict=True))
                if row in zones:
                    terms += zip(self.sizes[year][row], -problem.sizes_mw, strict=True)
                self.program.require(terms, upper=mw + 1e-9)

    def _chance(self, year: int, row: int) -> None:
        """mean margin >= z x its standard deviation, for supply or for one side of a voltage.

            sd^2 = loads' variance + rho |sum over sites of a F|^2 + (1 - rho) sum of |a F|^2

        a is the row's weight on a site, and F the site's factors. Source: eq. 19 and 35, with the
        weather shared to the degree rho.
        """
        problem, program, limits = self.problem, self.program, self.problem.limits
        scale = 1.0 if row < problem.zones else _VOLTAGE_SCALE
        used = np.flatnonzero(np.abs(limits.by_site[row]) > 1e-12)
        weight, output, shared = (
            scale * limits.by_site[row, used],
            self._output[year][used],
            problem.correlation,
        )
        sign = np.sign(weight.sum()) or 1.0
        load_sd = scale * problem.growth[year] * limits.load_sd[row]
        parts = [program.variable(load_sd, load_sd)]
        parts += [
            self._defined(list(zip(factor, sign * shared**0.5 * weight, strict=True)))
            for factor in output.T[1:]
            if shared
        ]
        coarse = len(parts)
        parts += [
            self._defined([(factor, (1 - shared) ** 0.5 * abs(own))])
            for factors, own in zip(output[:, 1:], weight, strict=True)
            for factor in factors
            if shared < 1
        ]
        cone = self._cones[year, row] = _Cone(
            program.variable(), parts, [program.variable() for _ in parts]
        )
        program.require([(cone.sd, 1), *((share, -1) for share in cone.shares)], lower=0)
        for k in range(coarse):
            for slope in _FIRST_SLOPES if row < problem.zones else _FIRST_SLOPES[3::4]:
                self._tangent(cone, k, slope)
        margin = [*zip(output[:, 0], weight, strict=True), (cone.sd, -self.z[year, row])]
        margin += zip(self.boost[year], scale * limits.by_tap[row], strict=True)
        if row < problem.zones:
            widest_mw = len(used) * (year + 1) * np.linalg.norm(problem.factors_mw, axis=1).max()
            excused_mw = problem.is_firm(year)[row] * self.z[year, row] * (widest_mw + load_sd)
            margin += zip(self.sizes[year][row], problem.sizes_mw + excused_mw, strict=True)
        if self._is_elastic:
            margin.append((missed := program.variable(), 1))
            program.cost[missed] = 1 / (problem.load_mw[row] or 1) if row < problem.zones else 1
        fixed = limits.fixed[row] + problem.growth[year] * limits.by_load[row]
        self._voltage_rows += [len(program.row_lower)] * (row >= problem.zones)
        program.require(margin, lower=_SAFETY - scale * fixed)

    def _tangent(self, cone: _Cone, k: int, slope: float) -> None:
        """share >= 2 slope x part - slope^2 sd, which is exact where part = slope x sd."""
        terms = [(cone.shares[k], 1.0), (cone.parts[k], -2 * slope), (cone.sd, slope**2)]
        self.program.require(terms, lower=0)

    def _defined(self, terms: Terms) -> int:
        variable = self.program.variable(-inf)
        self.program.require([(variable, -1), *(t for t in terms if abs(t[1]) > 1e-9)], 0, 0)
        return variable

    def cut(self, values: Floats, tolerance: float = TOLERANCE) -> bool:
        """Cut off a solution that breaks a chance constraint. False if it breaks none."""
        problem, rows = self.problem, len(self.program.row_lower)
        for year in self.years:
            size_mw = values[self.sizes[year]] @ problem.sizes_mw
            mean, sd = problem.margins(
                year, values[self.units[year]], size_mw, values[self.boost[year]]
            )
            broken = np.flatnonzero((short := self.z[year] * sd - mean) > tolerance)
            for row in broken.tolist():
                if cone := self._cones.get((year, row)):
                    self._refine(cone, values)
            for row in self._worst(year, broken[np.argsort(-short[broken], kind="stable")]):
                self._chance(year, row)
        return len(self.program.row_lower) > rows

    def _worst(self, year: int, broken: Ints) -> list[int]:
        """The worst new voltage row of each phase and side: neighbours mostly follow it."""
        slots, firsts = self.problem.voltages.slot, dict[tuple[int, int], int]()
        for row in broken[broken >= self.problem.zones].tolist():
            side, at = divmod(row - self.problem.zones, len(slots))
            if (year, row) not in self._cones:
                firsts.setdefault((side, slots[at]), row)
        distinct = {self.problem.limits.by_load[row].round(12): row for row in firsts.values()}
        return list(distinct.values())[:_ROWS_A_ROUND]

    def _refine(self, cone: _Cone, values: Floats) -> None:
        parts = values[cone.parts]
        if (sd := float(np.linalg.norm(parts))) > values[cone.sd] + TOLERANCE:
            slopes = parts / sd
            lacking = 2 * slopes * parts - slopes**2 * values[cone.sd] - values[cone.shares]
            for k in np.flatnonzero(lacking > TOLERANCE / len(parts)).tolist():
                self._tangent(cone, k, slopes[k])

    def relax(self) -> tuple[Floats | None, float]:
        """The solution and its cost with no whole numbers asked for, where most cuts come cheap."""
        warm = WarmProgram(self.program)
        for _ in range(_RELAXED_ROUNDS):
            if (vertex := warm.solve()) is None:
                return None, inf
            missed = self.spill_cuts.cut(vertex.values, RELAXED_TOLERANCE)
            if not (self.cut(vertex.values, RELAXED_TOLERANCE) or missed):
                break
            warm.catch_up(self.program)
        assert vertex
        self.spill_cuts.surround(vertex.values, RELAXED_TOLERANCE)
        return vertex.values, vertex.objective * self._scale

    def solve(
        self,
        limits: SolverLimits,
        solver: str,
        near: Floats | None = None,
        reach: int = 0,
        room: float = 0.0,
    ) -> Solution:
        """With ``near``, only its roundings are tried, or ``reach`` units more or fewer of the
        types that it has at each site; and voltages are given ``room``."""
        program, scale = self.program, self._scale
        if near is not None:
            lower, upper, sides = (
                np.array(own) for own in (program.lower, program.upper, program.row_lower)
            )
            units = np.concatenate([own.ravel() for own in self.units.values()])
            ever = np.tile(near[self.units[self.years[-1]]].ravel() > 1e-6, len(self.years))
            lower[units] = np.maximum(np.floor(near[units] + 1e-6) - reach, lower[units])
            upper[units] = np.minimum(np.ceil(near[units] - 1e-6) + reach * ever, upper[units])
            sides[self._voltage_rows] += room * _VOLTAGE_SCALE
            program = replace(
                program, lower=lower.tolist(), upper=upper.tolist(), row_lower=sides.tolist()
            )
        found = solve(
            program, replace(limits, cutoff=limits.cutoff and limits.cutoff / scale), solver
        )
        return replace(found, objective=found.objective * scale, bound=found.bound * scale)

    def schedule(self, values: Floats) -> Schedule:
        """Of the model's own years."""
        return Schedule(
            np.array([values[units].round() for units in self.units.values()], dtype=np.int64),
            np.array([values[sizes].argmax(axis=1) for sizes in self.sizes.values()]),
            np.array([values[boost] for boost in self.boost.values()]),
        )
