"""The islanding MILP: one topology and one site for each mobile unit, for all intervals and
scenarios.

Source: Bahrami et al. (2022), eq. 15-20. Voltage and ratings seldom bind on islands this small, so
a period has only its balance of kW and kvar until a power flow shows that it needs more.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.prestorm.problem import IslandingProblem
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice, IslandFlow
from gridbrace.restoration.milp import families
from gridbrace.restoration.milp.block import Block
from gridbrace.restoration.milp.layout import Entry, SectionLayout
from gridbrace.solver import Program, SolverLimits, Terms, solve
from gridbrace.solver.program import scaled

ENERGY_WEIGHT, EXPOSURE_WEIGHT = 0.99, 0.01
_SCALE = 1e4
"""Keeps the small second term well above the solver's tolerances."""
_TIDINESS = 1e-7
_GAP = 1e-5
"""The second term is a hundredth of the whole, so a looser gap would leave it to chance."""
_SCENARIO_GAP, _NODES, _NODES_IF_STOCHASTIC = 1e-3, 200, 1
_FULL = (
    families.power_balance,
    families.voltage_drop,
    families.regulators,
    families.ratings,
    families.voltage_limits,
)


class Period(NamedTuple):
    interval: int
    hours: float
    """Its length times its scenario's probability."""
    factors: Floats
    """By load."""


class IslandDispatch(NamedTuple):
    kva: dict[int, complex]
    """By shunt."""
    flows: tuple[IslandFlow, ...]
    feeder: Feeder


@dataclass(frozen=True, eq=False)
class Islanding:
    problem: IslandingProblem
    used: frozenset[tuple[int | None, int | None]]
    """The (arc, source) of each way by which a section is fed."""
    placed: frozenset[int]
    dispatches: tuple[IslandDispatch, ...]
    """By period."""
    objective: float
    bound: float


def form_islands(
    problem: IslandingProblem,
    periods: list[Period],
    chance: Floats,
    gap: float | None,
    seconds: float | None,
) -> Islanding:
    """``chance`` is each branch's of failing. With no ``gap``, the effort is fixed.

    Supply is concave in load, so the islands that are best for the mean load bound all others.
    They are tried first, and the program over every scenario then has only to beat them.
    """
    limits = SolverLimits(
        _GAP if gap is None else gap,
        nodes=_NODES if gap is None else None,
        seconds=seconds,
        interruptible=True,
        lean=gap is None,
    )
    intervals = [
        [p for p in periods if p.interval == k] for k in sorted({p.interval for p in periods})
    ]
    means = [
        Period(
            own[0].interval,
            sum(p.hours for p in own),
            np.average([p.factors for p in own], axis=0, weights=[p.hours for p in own]),
        )
        for own in intervals
    ]
    for_mean = _solved(problem, means if len(means) < len(periods) else periods, chance, limits)
    if len(means) == len(periods):
        return for_mean
    tried, is_sound = (
        [dispatch_on(for_mean, periods, chance)],
        all(x.sheddable for x in problem.feeder.network.loads),
    )
    if gap is None:
        limits = replace(limits, gap=_SCENARIO_GAP, nodes=_NODES_IF_STOCHASTIC)
    if not is_sound or tried[0].objective < for_mean.bound * (1 - limits.gap):
        tried = [*tried * is_sound, _solved(problem, periods, chance, limits)]
    best = max(tried, key=lambda one: one.objective)
    bound = min(for_mean.bound, tried[-1].bound if tried[1:] or not is_sound else math.inf)
    return replace(best, bound=max(bound, best.objective))


def dispatch_on(islanding: Islanding, periods: list[Period], chance: Floats) -> Islanding:
    """The same islands, run as well as they can be at other loads."""
    return _solved(islanding.problem, periods, chance, SolverLimits(_SCENARIO_GAP), islanding)


def _solved(
    problem: IslandingProblem,
    wanted: list[Period],
    chance: Floats,
    limits: SolverLimits,
    given: Islanding | None = None,
) -> Islanding:
    alike: dict[bytes, Period] = {}
    for period in wanted:
        known = alike.setdefault(period.factors.tobytes(), period._replace(hours=0.0))
        alike[period.factors.tobytes()] = known._replace(hours=known.hours + period.hours)
    periods, number = list(alike.values()), {key: k for k, key in enumerate(alike)}
    detailed: set[int] = set()
    while True:
        model = _IslandingMilp(problem, periods, chance, detailed, given)
        solution = solve(model.program, limits, problem.feeder.rules.solver)
        values = np.zeros(len(model.program.cost)) if solution.values is None else solution.values
        dispatches = [model.dispatch(k, values) for k in range(len(periods))]
        broken = [
            k
            for k, one in enumerate(dispatches)
            if k not in detailed and not all(f.within_limits for f in one.flows)
        ]
        if not broken:
            used = frozenset(
                (e.arc, e.source) for e, x in model.block.used.items() if values[x] > 0.5
            )
            placed = frozenset(u for u, x in model.placed.items() if values[x] > 0.5)
            value = -float(np.dot(model.program.cost, values)) / _SCALE
            return Islanding(
                problem,
                used,
                placed,
                tuple(dispatches[number[period.factors.tobytes()]] for period in wanted),
                value,
                min(max(-solution.bound / _SCALE, value), ENERGY_WEIGHT),
            )
        # The heaviest first: holding it often holds the rest.
        heaviest = max(broken, key=lambda k: periods[k].factors.sum())
        detailed |= set(broken) if given or detailed else {heaviest}


class _IslandingMilp:
    def __init__(
        self,
        problem: IslandingProblem,
        periods: list[Period],
        chance: Floats,
        detailed: set[int],
        given: Islanding | None,
    ) -> None:
        self.problem, self.program, feeder = problem, Program(), problem.feeder
        self.block = block = Block(
            self.program, SectionLayout(feeder, problem.failed), operated=False
        )
        self.is_lenient = given is not None
        families.radiality(block)
        self.placed = {
            u: self.program.binary() for u, unit in enumerate(problem.units) if unit.is_mobile
        }
        self._place_units()
        for entry, used in block.used.items():
            if given or (entry.source is not None and not problem.may_form[entry.source]):
                is_used = float(given is not None and (entry.arc, entry.source) in given.used)
                self.program.lower[used] = self.program.upper[used] = is_used
        for unit, placed in self.placed.items() if given else ():
            self.program.lower[placed] = self.program.upper[placed] = float(
                given is not None and unit in given.placed
            )
        self._kva = [problem.kva(period.factors) for period in periods]
        self._on, self._boost = list[dict[int, int]](), list[dict[int, int]]()
        for k, kva in enumerate(self._kva):
            self._add_period(kva, k in detailed)
        block.define_arrivals()
        self._maximise(periods, chance)

    def _place_units(self) -> None:
        """A mobile unit stands at one bus at most. Source: eq. 19."""
        sites: dict[str, Terms] = defaultdict(list)
        for unit, placed in self.placed.items():
            sites[self.problem.units[unit].name].append((placed, 1))
        for terms in sites.values():
            self.program.require(terms, upper=1)

    def _add_period(self, kva: dict[int, complex], is_detailed: bool) -> None:
        """Loads are served in any part, and a unit either forms its island's grid or follows.

            0 <= on <= live,    follows + forms <= placed,    output <= size x forms

        Source: eq. 16c-e, 16l, 16m and 20n-p.
        """
        problem, program, block = self.problem, self.program, self.block
        demand, forms = (
            problem.feeder.demand,
            {e.source: x for e, x in block.used.items() if e.source is not None},
        )
        on = {shunt: program.variable(0, 1) for shunt in block.bus_of if shunt in kva}
        for shunt, share in on.items():
            live = scaled(block.live(block.bus_of[shunt], int(demand.phases[shunt])), -1)
            # On fresh loads an island may be short, and must then drop even what has no switch.
            program.require(
                [(share, 1), *live],
                0 if demand.fixed[shunt] and not self.is_lenient else -math.inf,
                0,
            )
            if shunt in problem.unit_of:
                number = problem.unit_of[shunt][0]
                here = [(self.placed[number], -1.0)] if number in self.placed else []
                program.require(
                    [(share, 1), (forms[problem.substations + number], 1), *here], upper=not here
                )
            program.integer[share] = shunt >= demand.loads  # a capacitor is in or out
        if is_detailed:
            own = block.for_period(on, problem.phase_power(kva))
            for family in _FULL:
                family(own)
            outputs = {
                s: [[(pq[k], own.unit_kva) for pq in power.values()] for k in (0, 1)]
                for s, power in own.output.items()
            }
        else:
            outputs = self._balance(kva, on)
        self._on.append(on)
        self._boost.append(own.boost if is_detailed else {})
        most = sum(abs(kva[shunt]) for shunt in on)
        for source, (real, reactive) in outputs.items():
            unit = (
                problem.units[source - problem.substations]
                if source >= problem.substations
                else None
            )
            kw, kvar = (
                min(problem.feeder.sources[source].usable_kw, most),
                min(unit.kvar if unit else most, most),
            )
            program.require([*real, (forms[source], -kw)], upper=0)
            program.require(real, lower=0)
            for sign in (1, -1):
                program.require([*scaled(reactive, sign), (forms[source], -kvar)], upper=0)

    def _balance(self, kva: dict[int, complex], on: dict[int, int]) -> dict[int, list[Terms]]:
        """Lossless balance of kW and of kvar in each section; nothing flows through an open switch.

        Source: eq. 16f, 16g, 16j and 16k. Returns each source's real and reactive output.
        """
        program, block, layout = self.program, self.block, self.block.layout
        outputs: dict[int, list[Terms]] = defaultdict(list)
        is_fed = any(self.problem.may_form[: self.problem.substations])
        for part in ("real", "imag"):
            drawn = {shunt: getattr(kva[shunt], part) for shunt in on}
            most = sum(max(own, 0) for own in drawn.values())
            if part == "real" and not is_fed:
                most = min(
                    most,
                    sum(
                        source.usable_kw
                        for source in self.problem.feeder.sources[self.problem.substations :]
                    ),
                )
            elif part == "imag":
                most = sum(map(abs, drawn.values()))
            balance: dict[object, Terms] = {section: [] for section in layout.sections}
            for shunt, own in drawn.items():
                balance[layout.section_of[block.bus_of[shunt]]].append((on[shunt], -own))
            for entry in layout.entries:
                if entry.arc is not None and entry.arc & 1:
                    continue
                flow = program.variable(-math.inf)
                balance[layout.section_of[entry.bus]].append((flow, 1))
                if entry.source is not None:
                    outputs[entry.source].append([(flow, 1)])
                elif entry.arc is not None:
                    balance[layout.section_of[layout.ends(entry.arc)[0]]].append((flow, -1))
                    for sign in (1, -1):
                        program.require(
                            [(flow, sign), *scaled(self._closed(entry.arc // 2), -most)], upper=0
                        )
            for terms in balance.values():
                program.require([term for term in terms if term[1]], 0, 0)
        return outputs

    def _closed(self, edge: int) -> Terms:
        return self.block.feeds(2 * edge) + self.block.feeds(2 * edge + 1)

    def _maximise(self, periods: list[Period], chance: Floats) -> None:
        """0.99 x weighted energy / its most  -  0.01 x summed chance of live lines / its most.

        Source: eq. 15 and 18.
        """
        problem, block, layout = self.problem, self.block, self.block.layout
        loads, counted, topology = (
            problem.feeder.network.loads,
            problem.conditions.counted,
            problem.feeder.topology,
        )
        worth = {shunt: loads[k].weight for shunt, k in problem.load_of.items() if counted[k]}
        energy = [
            {shunt: period.hours * weight * kva[shunt].real for shunt, weight in worth.items()}
            for period, kva in zip(periods, self._kva, strict=True)
        ]
        most = sum(sum(own.values()) for own in energy) or 1.0
        terms = [
            (on[s], -ENERGY_WEIGHT * value / most)
            for on, own in zip(self._on, energy, strict=True)
            for s, value in own.items()
            if s in on
        ]
        switches, shares = set(layout.switches), chance * EXPOSURE_WEIGHT / (chance.sum() or 1.0)
        by_section: dict[object, float] = dict.fromkeys(layout.sections, _TIDINESS)
        for line in np.flatnonzero(shares).tolist():
            bus, edge = problem.live_with[line], topology.edge_of.get(line, -1)
            if bus < 0 and edge in switches:
                terms += scaled(self._closed(edge), shares[line])
            elif bus >= 0 or layout.standing[edge]:
                section = layout.section_of.get(bus if bus >= 0 else topology.edges[edge].head)
                by_section[section] = by_section.get(section, 0.0) + shares[line]
        terms += [
            term
            for section in layout.sections
            for term in scaled(block.energised(section), by_section[section])
        ]
        self.program.minimise(
            scaled([*terms, *((x, _TIDINESS) for x in self.placed.values())], _SCALE)
        )

    def dispatch(self, k: int, values: Floats) -> IslandDispatch:
        problem, block = self.problem, self.block
        kva = {
            shunt: self._kva[k][shunt] * float(values[x])
            for shunt, x in self._on[k].items()
            if values[x] > 1e-7
        }
        feeder = problem.feeder.with_power(problem.phase_power(kva))
        analysis = IslandAnalysis(
            feeder.model, new_scratch(feeder.model), np.array(problem.failed, dtype=np.int32)
        )
        boost = np.zeros(len(feeder.linear.taps))
        boost[list(self._boost[k])] = values[list(self._boost[k].values())]
        flows = []
        for root, closed in block.islands(values):
            on = np.array(
                [s for s in analysis.lay_out(_source(root), closed).tolist() if s in kva], dtype=int
            )
            flows.append(
                analysis.flow(
                    IslandChoice(
                        _source(root), tuple(closed), on, 0.0, boost if self._boost[k] else None
                    )
                )
            )
        return IslandDispatch(kva, tuple(flows), feeder)


def _source(entry: Entry) -> int:
    assert entry.source is not None
    return entry.source
