"""The islanding MILP: one topology and one site for each mobile unit, for all intervals and
scenarios.

Source: Bahrami et al. (2022), eq. 15-20. Voltage and ratings seldom bind on islands this small, so
a period has only its balance of kW and kvar until a power flow shows that it needs more.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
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
from gridbrace.solver import Program, Terms
from gridbrace.solver.program import scaled

ENERGY_WEIGHT, EXPOSURE_WEIGHT = 0.99, 0.01
SCALE = 1e4
"""Keeps the small second term well above the solver's tolerances."""
_TIDINESS = 1e-7
_OFF_GRID = 3e-5
"""The cost of a unit's forming a grid while the substation could: fuses then confine no fault."""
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


class IslandingMilp:
    def __init__(
        self,
        problem: IslandingProblem,
        periods: list[Period],
        chance: Floats,
        detailed: set[int],
        given: Islanding | None,
        *,
        lenient: bool,
    ) -> None:
        """With ``given`` islands, only their dispatch is chosen. If ``lenient``, even a load with
        no switch may be dropped, as it must be where fresh loads leave an island short."""
        self.problem, self.program, feeder = problem, Program(), problem.feeder
        self.block = block = Block(
            self.program, SectionLayout(feeder, problem.failed), operated=False
        )
        self._is_lenient, self._is_given = lenient, given is not None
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
        self._banks = {s: self.program.binary() for s in block.bus_of if s >= feeder.demand.loads}
        """A capacitor is in or out for the whole storm."""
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
        on = {s: program.variable(0, 1) for s in block.bus_of if s in kva and s < demand.loads}
        on |= self._banks
        for shunt, share in on.items():
            live = scaled(block.live(block.bus_of[shunt], int(demand.phases[shunt])), -1)
            program.require(
                [(share, 1), *live],
                0 if demand.fixed[shunt] and not self._is_lenient else -math.inf,
                0,
            )
            if shunt in problem.unit_of:
                number = problem.unit_of[shunt][0]
                here = [(self.placed[number], -1.0)] if number in self.placed else []
                program.require(
                    [(share, 1), (forms[problem.substations + number], 1), *here], upper=not here
                )
        if is_detailed:
            own = block.for_period(on, problem.phase_power(kva))
            for family in _FULL:
                family(own)
            self._limit_phases(own)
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

    def _limit_phases(self, own: Block) -> None:
        """If the study asks for AC, each phase of a unit that forms the grid has a share of its
        kVA. Not in the paper."""
        for source, power in own.output.items():
            for p, q in power.values():
                families.within_kva(own, p, q, self.problem.phase_kva(source))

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
        loads, topology = problem.feeder.network.loads, problem.feeder.topology
        priority, chance = problem.conditions.priority, chance * problem.weighs_exposure
        worth = {shunt: priority[k] for shunt, k in problem.load_of.items() if priority[k]}
        if self._is_given:  # of equal loads the largest is limited, the same one in every period
            by_size = sorted(worth, key=lambda shunt: -loads[problem.load_of[shunt]].kw)
            worth = {s: worth[s] * (1 + 1e-5 * k / len(worth)) for k, s in enumerate(by_size)}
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
        self.program.minimise(scaled([*terms, *self._needless()], SCALE))

    def _needless(self) -> Terms:
        """Small costs, so that no step is taken that gains nothing."""
        problem, terms = self.problem, [(x, _TIDINESS) for x in self.placed.values()]
        if problem.conditions.has_upstream:
            used = self.block.used.items()
            terms += [(x, _OFF_GRID) for e, x in used if (e.source or 0) >= problem.substations]
        if self._is_given:
            is_usual, each = problem.feeder.model.physics.normally_on, _TIDINESS / len(self._on)
            terms += [(x, -_TIDINESS if is_usual[s] else _TIDINESS) for s, x in self._banks.items()]
            terms += [(on[s], each) for on in self._on for s in problem.unit_of if s in on]
        return terms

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
