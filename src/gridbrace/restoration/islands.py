"""One island at a time: its power flow, and the exact choice of its loads."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats, Ints
from gridbrace.restoration.compiled.configurations import SLACK_KW
from gridbrace.restoration.compiled.data import FeederArrays, Wiring
from gridbrace.restoration.compiled.fitting import INFEASIBLE, TOP
from gridbrace.restoration.compiled.power_flow import GIVEN
from gridbrace.restoration.compiled.scratch import NODES, SHUNTS, Scratch
from gridbrace.restoration.compiled.single_island import open_island, violated_rows
from gridbrace.solver import Program, SolverLimits, solve

_AIM = 0.7
"""Reported taps sit above mid-range, since real voltages are lower than lossless ones."""
_ROUNDS = 60
_NODES = 2000
_MOST_EXACT_SHUNTS = 300
_IF_LARGE = 1e-3, 5, 4
"""Gap, nodes and rounds: closing the last 0.1% over thousands of loads takes minutes."""


@dataclass(frozen=True, eq=False)
class IslandChoice:
    """A source, the switches that its island runs through, and what is on in it."""

    source: int
    closed: tuple[int, ...]
    on: Ints
    """Shunt numbers."""
    value: float
    """``INFEASIBLE`` if the island cannot be run."""
    boost: Floats | None = None
    """By tap, where the usual rule for taps would not do."""


@dataclass(frozen=True, eq=False)
class IslandFlow:
    """The linear power flow of a choice. Arrays are by node; node 0 is the source's bus."""

    choice: IslandChoice
    bus: Ints
    arc: Ints
    above: Ints
    live: Ints
    has_voltage: Bools
    w: Floats
    kva: Complexes
    boost: Floats
    within_limits: bool
    ratio: Floats | None = None
    """By tap, once the AC power flow has set them."""


class IslandAnalysis:
    """Works on one island at a time, in one thread's scratch space."""

    def __init__(self, model: FeederArrays, scratch: Scratch, failed: Ints) -> None:
        self._model, self._scratch, self._failed = model, scratch, failed
        taps = len(model.physics.tap_range)
        self._rows = np.empty((12 * taps + 9, len(model.demand.kw) + taps + 1))

    def lay_out(self, source: int, closed: Iterable[int]) -> Ints:
        """Take up an island. Returns the shunts that it could feed."""
        wiring, tap_start = Wiring(*self._model[:3]), self._model.physics.tap_start
        faults, island, edges = self._scratch.faults, self._scratch.island, list(closed)
        island.closed[edges] = True
        open_island(wiring, tap_start, faults, island, self._failed, source)
        island.closed[edges] = False
        return island.shunts[: island.counts[SHUNTS]].copy()

    def flow(self, choice: IslandChoice, boost: Floats | None = None) -> IslandFlow:
        """With the given boosts, or else with the first way of setting taps that holds."""
        self.lay_out(choice.source, choice.closed)
        ways = [_AIM, TOP if choice.boost is None else choice.boost] if boost is None else [boost]
        holds = any(not len(self._violations(choice.on, taps)) for taps in ways)
        island, flow = self._scratch.island, self._scratch.flow
        count = island.counts[NODES]
        slots = self._model.physics.slots[island.bus[:count], island.live[:count]]
        return IslandFlow(
            choice,
            bus=island.bus[:count].copy(),
            arc=island.arc[:count].copy(),
            above=island.above[:count].copy(),
            live=island.live[:count].copy(),
            has_voltage=(slots[:, None] >> np.arange(3) & 1).astype(bool),
            w=flow.w[:count].copy(),
            kva=flow.kva[:count].copy(),
            boost=island.boost.copy(),
            within_limits=holds,
        )

    def optimise(
        self, known: IslandChoice, at_least: float, solver: str
    ) -> tuple[IslandChoice, float]:
        """The island's best choice, if it serves ``at_least``, else ``known``; and a bound.

        This is the restoration MILP with its switches fixed and its flows and voltages
        substituted out. Limits join it only once a solution breaks them: few ever do.
        """
        demand, physics = self._model.demand, self._model.physics
        shunts = self.lay_out(known.source, known.closed)
        value, program = demand.value[shunts], Program()
        for fixed in demand.fixed[shunts]:
            program.variable(float(fixed), 1, integer=True)
        for lowest, highest in physics.tap_range * physics.w_high.max():
            program.variable(lowest, highest)
        program.minimise(enumerate(-value))
        step = demand.value_step
        reachable = step * np.ceil(at_least / step - 1e-6) - 1e-6 if step else at_least
        program.require(enumerate(value), lower=reachable)
        supply, island = self._model.supply, self._scratch.island
        buses, live = island.bus[: island.counts[NODES]], island.live[: island.counts[NODES]]
        credit_kw = supply.credit_kw[buses[live == supply.credit_phases[buses]]].sum()
        capacity = supply.kw[known.source] + credit_kw + SLACK_KW
        if demand.kw[shunts].sum() > capacity:
            program.require(enumerate(demand.kw[shunts]), upper=capacity)
        is_large = len(shunts) > _MOST_EXACT_SHUNTS
        gap, nodes, rounds = _IF_LARGE if is_large else (0.0, _NODES, _ROUNDS)
        limits = SolverLimits(gap, max(0.99 * demand.value_step, 1e-6), nodes, small=True)
        rows, bound = self._violations(shunts[physics.normally_on[shunts]], TOP), np.inf
        for _ in range(rounds):
            # Scaled up, so that the solver's tolerance is well inside the sweep's.
            for row in 100 * rows:
                used = np.flatnonzero(np.abs(row[:-1]) > 1e-9)
                program.require(zip(used.tolist(), row[used].tolist(), strict=True), upper=-row[-1])
            solution = solve(program, limits, solver)
            bound = min(bound, -solution.bound)
            if solution.values is None:
                break
            on = shunts[solution.values[: len(shunts)] > 0.5]
            boost = solution.values[len(shunts) :]
            served = float(demand.value[on].sum())
            rows = self._violations(on, TOP)
            holds = not len(rows)
            if not holds:
                rows = np.vstack([rows, at_own_taps := self._violations(on, boost)])
            if holds or not len(at_own_taps):
                found = IslandChoice(
                    known.source, known.closed, on, served, None if holds else boost
                )
                best = found if served > known.value else known
                return best, max(bound, served) if solution.stopped or gap else served
        return known, max(bound, at_least - max(demand.value_step / 2, 1e-7), known.value, 0.0)

    def _violations(self, on: Ints, taps: float | Floats) -> Floats:
        """``taps`` is an aim, or the boosts themselves."""
        island = self._scratch.island
        island.on[:], island.boost[:] = False, 0 if isinstance(taps, float) else taps
        island.on[on] = True
        aim = taps if isinstance(taps, float) else GIVEN
        count = violated_rows(self._model.physics, island, self._scratch.flow, aim, self._rows)
        return self._rows[:count, : island.counts[SHUNTS] + len(island.boost) + 1].copy()


def total_value(choices: Iterable[IslandChoice]) -> float:
    return sum(choice.value for choice in choices if choice.value != INFEASIBLE)
