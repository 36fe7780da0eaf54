"""The cheapest plan: all years together or one at a time, tightened until it passes simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import inf

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.errors import GridbraceError
from gridbrace.renewables.bill import Spill
from gridbrace.renewables.model import RELAXED_TOLERANCE, TOLERANCE, ExpansionMilp, Start
from gridbrace.renewables.problem import ExpansionProblem, Schedule
from gridbrace.renewables.ratings import BackfeedLimits, backfeed_limits
from gridbrace.renewables.simulation import SCORING, TUNING, Adequacy, supply_of
from gridbrace.solver import Deadline, Program, SolverLimits, solve

_ROUNDINGS, _ROUNDING_NODES, _VOLTAGE_ROOM = 8, 100, 1.5e-4
_MOST_TIGHTENINGS = 30
_ROOM = 2.5
"""Standard errors by which a tightened plan aims inside the limit, to pass on fresh samples."""
_DIAGNOSIS = SolverLimits(gap=0.01, nodes=300)


@dataclass(frozen=True)
class ExpansionSolution:
    plan: Schedule | None
    """``None`` if there is none, or none was found in time."""
    bound: float
    z: Floats
    supply: Adequacy | None = None
    """On samples that had no part in choosing the plan."""
    tightenings: int = 0


@dataclass(frozen=True)
class ExpansionPlanner:
    problem: ExpansionProblem
    gap: float
    deadline: Deadline
    solver: str
    samples: int
    seed: int

    def jointly(self) -> ExpansionSolution:
        everything = range(self.problem.years)
        return self._tightened(lambda z: self._optimum(self._model(z, everything, self._bare)))

    def yearly(self) -> ExpansionSolution:
        """The paper's way: each year at its own least cost, given what stands."""

        def one_by_one(z: Floats) -> tuple[Schedule | None, float]:
            start, years = self._bare, []
            for year in range(self.problem.years):
                plan, _ = self._optimum(self._model(z, range(year, year + 1), start))
                if plan is None:
                    return None, -inf
                years.append(plan)
                start = Start(plan.units[0], plan.size[0])
            return Schedule(*map(np.concatenate, zip(*years, strict=True))), -inf

        return self._tightened(one_by_one)

    def relaxed_bound(self, z: Floats) -> float:
        return self._model(z, range(self.problem.years), self._bare).relax()[1]

    def nearest(self, z: Floats) -> Schedule:
        """The plan that breaks its limits least."""
        model = self._model(z, range(self.problem.years), self._bare, elastic=True)
        near, is_large = model.relax()[0], self.problem.most_units.size * self.problem.years > 1000
        for _ in range(_ROUNDINGS):
            if (
                values := model.solve(_DIAGNOSIS, self.solver, near if is_large else None).values
            ) is None:
                raise GridbraceError("no plan meets the limits, and the nearest was not found")
            if not model.cut(values, RELAXED_TOLERANCE):
                break
        assert values is not None
        return with_best_taps(self.problem, model.schedule(values), z, model.years)

    @property
    def _bare(self) -> Start:
        return Start(self.problem.existing, np.zeros(self.problem.zones, dtype=np.int64))

    @cached_property
    def _curves(self) -> tuple[Spill, BackfeedLimits]:
        return Spill(self.problem), backfeed_limits(self.problem)

    def _model(
        self, z: Floats, years: range, start: Start, *, elastic: bool = False
    ) -> ExpansionMilp:
        return ExpansionMilp(self.problem, *self._curves, z, years, start, elastic=elastic)

    def _optimum(self, model: ExpansionMilp) -> tuple[Schedule | None, float]:
        """Rounding the relaxed plan is often within the gap already; if not, the MILP goes on."""
        near, bound = model.relax()
        best, cost = None, inf
        reach = 0
        for attempt in range(_ROUNDINGS if near is not None else 0):
            limits = SolverLimits(self.gap / 10, nodes=_ROUNDING_NODES, small=not reach)
            found = model.solve(limits, self.solver, near, reach, _VOLTAGE_ROOM * (1 + attempt))
            if found.values is None:
                if (reach := reach + 1) > 1:
                    break
            elif plan := self._accepted(model, found.values):
                missed = model.spill_cuts.cut(found.values, TOLERANCE)
                if found.objective + missed < cost:
                    best, cost = plan, found.objective + missed
                if missed <= self.gap / 10 * abs(cost):
                    break
        while (
            bound < (cutoff := cost - self.gap * abs(cost) if best else inf)
            and not self.deadline.stopped
        ):
            limits = SolverLimits(
                self.gap,
                seconds=self.deadline.left_s,
                cutoff=cutoff if best else None,
                interruptible=True,
            )
            found = model.solve(limits, self.solver)
            bound, self.deadline.stopped = max(bound, min(found.bound, cutoff)), found.stopped or ""
            if found.values is None or found.objective >= cost:
                break
            missed = model.spill_cuts.cut(found.values, TOLERANCE)
            if plan := self._accepted(model, found.values):
                if found.objective + missed < cost:
                    best, cost = plan, found.objective + missed
                if not missed:
                    break
        return best, bound

    def _accepted(self, model: ExpansionMilp, values: Floats) -> Schedule | None:
        """``None`` after cutting it off, if it breaks a limit."""
        plan = with_best_taps(self.problem, model.schedule(values), model.z, model.years)
        years = enumerate(model.years)
        worst = max(shortfalls(self.problem, plan, model.z, year, at).max() for at, year in years)
        return plan if worst <= TOLERANCE or not model.cut(values) else None

    def _tightened(
        self, choose: Callable[[Floats], tuple[Schedule | None, float]]
    ) -> ExpansionSolution:
        """Where the simulation loses load too often, the normal margin is raised to what that
        plan would have needed."""
        problem, z = self.problem, self.problem.normal_z()
        for tightenings in range(_MOST_TIGHTENINGS):
            progress.advance(None, f"tightened {tightenings} times" * bool(tightenings))
            plan, bound = choose(z)
            if plan is None:
                return ExpansionSolution(None, bound, z)
            for stream in (TUNING, SCORING + tightenings):
                supply = supply_of(problem, plan, self.samples, self.seed, stream)
                lolp, error = supply.lolp()
                if len(failing := np.argwhere(lolp > problem.lolp)):
                    break
            else:
                return ExpansionSolution(plan, bound, z, supply, tightenings)
            z = z.copy()
            for year, zone in failing.tolist():
                mean, sd = (own[zone] for own in problem.margins_of(plan, year))
                aim = problem.lolp * max(1 - _ROOM * error[year, zone] / lolp[year, zone], 0.5)
                z[year, zone] = (mean + supply.shortage_mw(year, zone, aim)) / max(sd, 1e-9)
        raise GridbraceError("the simulated loss of load could not be brought within its limit")


def shortfalls(
    problem: ExpansionProblem, plan: Schedule, z: Floats, year: int, at: int | None = None
) -> Floats:
    """By row: how far the mean margin is short of z deviations. ``at`` is the year's place in a
    plan of only some years."""
    units, size, boost = (part[year if at is None else at] for part in plan)
    mean, sd = problem.margins(year, units, problem.sizes_mw[size], boost)
    short: Floats = z[year] * sd - mean
    short[np.flatnonzero(problem.is_firm(year)[np.arange(problem.zones), size])] = 0
    return short


def with_best_taps(problem: ExpansionProblem, plan: Schedule, z: Floats, years: range) -> Schedule:
    """Each year's taps where they leave the most room to the nearest voltage limit."""
    by_tap = problem.limits.by_tap
    moved = np.flatnonzero(by_tap.any(axis=1))
    if not len(moved):
        return plan
    kinds, kind = np.unique(by_tap[moved].round(12), axis=0, return_inverse=True)
    neutral, boosts = plan._replace(boost=0 * plan.boost), []
    for at, year in enumerate(years):
        needed = np.full(len(kinds), -inf)
        np.maximum.at(needed, kind.ravel(), shortfalls(problem, neutral, z, year, at)[moved])
        program = Program()
        taps, room = (
            [program.variable(*reach) for reach in problem.tap_range],
            program.variable(-inf),
        )
        for row, least in zip(kinds, needed, strict=True):
            program.require([*zip(taps, row, strict=True), (room, -1)], lower=least)
        program.minimise([(room, -1)])
        values = solve(program, SolverLimits()).values
        assert values is not None  # the room may be negative
        boosts.append(values[taps])
    return plan._replace(boost=np.array(boosts))


def given(problem: ExpansionProblem, units: Ints, size: Ints) -> Schedule:
    """``units`` are those that are added to the network's own."""
    neutral = np.zeros((problem.years, len(problem.tap_range)))
    plan = Schedule(units + problem.existing, size, neutral)
    return with_best_taps(problem, plan, problem.normal_z(), range(problem.years))


def without_units(problem: ExpansionProblem, samples: int, seed: int) -> ExpansionSolution:
    """Doing nothing: no new unit, and each substation only as large as its load makes it."""
    size, sizes_mw = np.zeros((problem.years, problem.zones), dtype=np.int64), problem.sizes_mw
    plan = given(problem, np.zeros((problem.years, *problem.existing.shape), np.int64), size)
    supply = supply_of(problem, plan, samples if problem.existing.any() else 2, seed, SCORING)
    chances = np.array([supply.chances(mw - sizes_mw[0]).mean(axis=-1) for mw in sizes_mw])
    is_enough = chances <= np.maximum(problem.lolp, chances[-1])
    for zone in range(problem.zones):
        size[:, zone] = _cheapest_growth(problem.size_cost_a_year, is_enough[:, :, zone].T)
    grown = supply._replace(firm_mw=supply.firm_mw + sizes_mw[size] - sizes_mw[0])
    return ExpansionSolution(plan._replace(size=size), -inf, problem.normal_z(), grown)


def _cheapest_growth(cost: Floats, is_enough: Bools) -> list[int]:
    """A size for each year, never a smaller one than before. The largest is always enough."""
    paths = [(0.0, [0])] * len(cost)
    for allowed in is_enough:
        before = accumulate(paths, min)
        paths = [
            (paid + cost[k] if allowed[k] else inf, [*sizes, k])
            for k, (paid, sizes) in enumerate(before)
        ]
    return min(paths)[1][1:]
