"""The variables of one damage state, and expressions that the constraint families share."""

import copy
from collections import defaultdict
from math import inf

import numpy as np

from gridbrace.arrays import Complexes, Floats
from gridbrace.network.phases import indices_of
from gridbrace.restoration.islands import IslandChoice
from gridbrace.restoration.milp.layout import Entry, Section, SectionLayout
from gridbrace.solver import Program, Terms
from gridbrace.solver.program import scaled

Power = dict[int, tuple[int, int]]
"""Phase -> the variables for its real and reactive power."""


class Block:
    def __init__(self, program: Program, layout: SectionLayout, *, operated: bool = True) -> None:
        """If not ``operated`` it holds the topology alone, for ``for_period`` to add to."""
        self.program, self.layout, self.feeder = program, layout, layout.feeder
        demand = self.feeder.demand
        self.used = {entry: program.binary() for entry in layout.entries}
        """Whether its section is fed this way."""
        self._arrivals: dict[tuple[Entry, int], int] = {}
        self.bus_of = {
            int(shunt): bus
            for bus in layout.section_of
            for shunt in demand.at_bus[demand.start[bus] : demand.start[bus + 1]]
            if self.live(bus, int(demand.phases[shunt]))
        }
        if operated:
            self._operate(
                {shunt: program.binary() for shunt in self.bus_of}, self.feeder.model.physics.power
            )

    def for_period(self, on: dict[int, int], power: Complexes) -> "Block":
        """The same topology, with its own flows and voltages for shunts that draw this power."""
        period = copy.copy(self)
        period._operate(on, power)
        return period

    def _operate(self, on: dict[int, int], power: Complexes) -> None:
        program, layout = self.program, self.layout
        self.on, self.power = on, power
        self._w: dict[tuple[int, int], int] = {}
        self.most_kva = max(float(np.abs(power[list(self.on)]).sum()), 1e-3)
        """No flow can be larger."""
        self.unit_kva = self.most_kva / 10
        """Flows are in this unit, which keeps the coefficients near 1."""
        self.flow = {arc: self._power(layout.standing[arc // 2]) for arc in self._arcs_with_flow()}
        """The power that an arc delivers at its end."""
        self.output = {
            entry.source: self._power(self.feeder.sources[entry.source].phases)
            for entry in layout.entries
            if entry.source is not None
        }
        self.boost = {
            t: program.variable(-1, 1)
            for t, tap in enumerate(self.feeder.linear.taps)
            if 2 * tap.edge in self.flow
        }

    @property
    def served_value(self) -> Terms:
        return [(on, float(self.feeder.demand.value[shunt])) for shunt, on in self.on.items()]

    def output_kw(self, source: int) -> Terms:
        """Losses are left out, so this is the load of the source's island."""
        return [(p, self.unit_kva) for p, _ in self.output[source].values()]

    def energised(self, section: Section) -> Terms:
        return [(self.used[entry], 1.0) for entry in section.entries]

    def feeds(self, arc: int) -> Terms:
        """1 if the arc points away from its island's source."""
        section = self.layout.section_of[self.layout.ends(arc)[1]]
        return [(self.used[e], 1.0) for e in section.entries if arc == e.arc or arc in e.arcs]

    def joins(self, arc: int) -> Terms | None:
        """1 if the arc's equations apply; ``None`` if they always do."""
        edge = self.feeder.topology.edges[arc // 2]
        if edge.whole:
            return self.live(self.layout.ends(arc)[1], edge.phases, along=arc)
        return self.feeds(arc) + self.feeds(arc ^ 1) if edge.operable else None

    def live(self, bus: int, phases: int, along: int | None = None) -> Terms:
        """1 if all these phases are live at the bus; with ``along``, only if fed along that arc."""
        terms = []
        for entry in self.layout.section_of[bus].entries:
            needed = entry.needs(bus, phases)
            if needed is None or (along is not None and along not in entry.arcs):
                continue
            if entry.source is not None:
                if not needed & ~self.feeder.sources[entry.source].phases:
                    terms.append((self.used[entry], 1.0))
            elif entry.arc is not None and not needed & ~self.layout.standing[entry.arc // 2]:
                if (entry, needed) not in self._arrivals:
                    self._arrivals[entry, needed] = self.program.variable(0, 1)
                terms.append((self._arrivals[entry, needed], 1.0))
        return terms

    def define_arrivals(self) -> None:
        """Phases arrive through a switch when it is used and they are live on its near side.

            arrives = used AND live, as arrives <= used, <= live, >= used + live - 1

        Call this last: the families ask for these variables as they need them.
        """
        defined = 0
        while defined < len(self._arrivals):
            for (entry, phases), arrives in list(self._arrivals.items())[defined:]:
                assert entry.arc is not None
                near = scaled(self.live(self.layout.ends(entry.arc)[0], phases), -1)
                self.program.require([(arrives, 1), (self.used[entry], -1)], upper=0)
                self.program.require([(arrives, 1), *near], upper=0)
                self.program.require([(arrives, 1), (self.used[entry], -1), *near], lower=-1)
                defined += 1

    def w(self, bus: int, slot: int) -> int:
        """A squared voltage. It is meaningless, and free, while its phases are dead."""
        if (bus, slot) not in self._w:
            self._w[bus, slot] = self.program.variable(-1, 3)
        return self._w[bus, slot]

    @property
    def voltages(self) -> dict[tuple[int, int], int]:
        return self._w

    def require_if(self, condition: Terms | None, terms: Terms, value: float, most: float) -> None:
        """``terms = value`` if the condition is 1. ``most`` is the largest difference otherwise."""
        if condition is None:
            self.program.require(terms, value, value)
        else:
            self.program.require(terms + scaled(condition, most), upper=value + most)
            self.program.require(terms + scaled(condition, -most), lower=value - most)

    def islands(self, values: Floats) -> list[tuple[Entry, list[int]]]:
        """Each source in use in a solution, and the switches that its island runs through."""
        layout, onward = self.layout, defaultdict(list)
        used = [entry for entry, variable in self.used.items() if values[variable] > 0.5]
        for entry in used:
            if entry.arc is not None:
                onward[layout.section_of[layout.ends(entry.arc)[0]]].append(entry)
        found = []
        for root in (entry for entry in used if entry.source is not None):
            reached = [root]
            for entry in reached:
                reached += onward[layout.section_of[entry.bus]]
            found.append((root, [entry.arc // 2 for entry in reached if entry.arc is not None]))
        return found

    def choices(self, values: Floats) -> tuple[IslandChoice, ...]:
        layout, chosen = self.layout, []
        boost = np.zeros(len(self.feeder.linear.taps))
        boost[list(self.boost)] = values[list(self.boost.values())]
        for root, closed in self.islands(values):
            buses = [root.bus, *(bus for edge in closed for bus in layout.ends(2 * edge))]
            sections = {layout.section_of[bus] for bus in buses}
            on = [
                shunt
                for shunt, bus in self.bus_of.items()
                if values[self.on[shunt]] > 0.5 and layout.section_of[bus] in sections
            ]
            value = float(self.feeder.demand.value[on].sum())
            assert root.source is not None
            chosen.append(
                IslandChoice(root.source, tuple(closed), np.array(on, dtype=int), value, boost)
            )
        return tuple(chosen)

    def _arcs_with_flow(self) -> list[int]:
        """One arc an edge, with flow of either sign; two for delta windings, which differ each
        way."""
        edges, layout = self.feeder.topology.edges, self.layout
        arcs = [2 * e for e in layout.fixed]
        arcs += [2 * e + 1 for e in layout.fixed if edges[e].whole]
        return arcs + [e.arc for e in layout.entries if e.arc is not None and not e.arc & 1]

    def _power(self, phases: int) -> Power:
        variable = self.program.variable
        return {k: (variable(-inf), variable(-inf)) for k in indices_of(phases)}
