"""What is left of a feeder in one damage state: its sections, and the ways into them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from gridbrace.network.phases import mask_of
from gridbrace.restoration.feeder import Feeder

_BY_SIZE = (1, 2, 4, 3, 5, 6, 7)


@dataclass(eq=False)
class Entry:
    """A way into a section: through a switch in one direction, or from a source."""

    bus: int
    arc: int | None = None
    source: int | None = None
    reach: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """For each bus of the section: its live phases, by the phases that come in."""
    arcs: set[int] = field(default_factory=set)
    """The section's fixed arcs that point away from this entry."""

    def needs(self, bus: int, phases: int) -> int | None:
        """The phases that must come in for these to be live at the bus; ``None`` if none do."""
        return next((m for m in _BY_SIZE if self.reach[bus][m] & phases == phases), None)


@dataclass(eq=False)
class Section:
    buses: list[int]
    entries: list[Entry] = field(default_factory=list)


class SectionLayout:
    """Only what a source could reach is laid out; the rest is lost whatever is done."""

    def __init__(self, feeder: Feeder, failed: Iterable[int], within: int | None = None) -> None:
        self.feeder = feeder
        topology, down = feeder.topology, set(failed)
        zones = {feeder.graph.branch_zone[branch] for branch in down}
        self.dark = {bus for bus, zone in enumerate(feeder.graph.bus_zone) if zone in zones}
        self.standing = [self._standing(e, down) for e in range(len(topology.edges))]
        self.sections: list[Section] = []
        self.section_of: dict[int, Section] = {}
        self.fixed: list[int] = []
        self.switches: list[int] = []
        sources = feeder.sources if within is None else [feeder.sources[within]]
        waiting = [source.bus for source in sources if source.bus not in self.dark]
        while waiting:
            if (bus := waiting.pop()) not in self.section_of:
                waiting += self._add_section(bus)
        self.entries = [
            Entry(source.bus, source=k)
            for k, source in enumerate(feeder.sources)
            if source.bus in self.section_of
        ]
        for e in self.switches:
            edge = topology.edges[e]
            if self.section_of[edge.tail] is not self.section_of[edge.head]:
                self.entries += [Entry(edge.head, arc=2 * e), Entry(edge.tail, arc=2 * e + 1)]
        for entry in self.entries:
            self.section_of[entry.bus].entries.append(entry)
            self._trace(entry)

    def ends(self, arc: int) -> tuple[int, int]:
        edge = self.feeder.topology.edges[arc // 2]
        return (edge.head, edge.tail) if arc & 1 else (edge.tail, edge.head)

    def _standing(self, e: int, down: set[int]) -> int:
        edge, branches = self.feeder.topology.edges[e], self.feeder.network.branches
        if {edge.tail, edge.head} & self.dark:
            return 0
        phases = {phase for b in edge.members if b not in down for phase in branches[b].phases}
        return edge.passes(edge.phases, mask_of("".join(phases)))

    def _add_section(self, first: int) -> list[int]:
        """Returns the buses across the section's switches."""
        topology, section, beyond = self.feeder.topology, Section([first]), []
        self.sections.append(section)
        self.section_of[first] = section
        for bus in section.buses:
            for arc, far in topology.arcs[bus]:
                if not self.standing[arc // 2]:
                    continue
                if topology.edges[arc // 2].operable:
                    beyond.append(far)
                    self.switches += [] if arc & 1 else [arc // 2]
                elif far not in self.section_of:
                    self.section_of[far] = section
                    section.buses.append(far)
                    self.fixed.append(arc // 2)
        return beyond

    def _trace(self, entry: Entry) -> None:
        topology = self.feeder.topology
        entry.reach[entry.bus], stack = tuple(range(8)), [entry.bus]
        while stack:
            bus = stack.pop()
            for arc, far in topology.arcs[bus]:
                edge, standing = topology.edges[arc // 2], self.standing[arc // 2]
                if standing and not edge.operable and far not in entry.reach:
                    entry.reach[far] = tuple(edge.passes(m, standing) for m in entry.reach[bus])
                    entry.arcs.add(arc)
                    stack.append(far)
