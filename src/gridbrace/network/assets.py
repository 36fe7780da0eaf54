"""A feeder as equipment: what stands on the ground, what is on poles, and what burying changes."""

from collections.abc import Iterator
from typing import NamedTuple

from gridbrace.network.model import Network
from gridbrace.network.protection import SERVICE_KV
from gridbrace.network.topology import Topology

SUBSTATION, PAD_MOUNT, SWITCHGEAR, GENERATOR = "substation", "pad_mount", "switchgear", "generator"
CABLE, SERVICE_CABLE, OVERHEAD, POLE_MOUNT = "cable", "service_cable", "overhead", "pole_mount"
LINE_CLASSES = (CABLE, SERVICE_CABLE, OVERHEAD)
NO_LINE = -1
SUBSTATION_KM = 0.02
"""Whatever is reached through no more line than this is part of the substation."""
MOST_FEEDER_KV = 36


class Asset(NamedTuple):
    kind: str
    """substation, transformer, switch, line, generator, site or backup."""
    name: str
    branch: int
    """That fails with it."""
    bus: int | None
    """Where it stands, unless it is a line."""
    grounded_class: str
    """Its class when it is on or in the ground."""
    is_aloft: bool = False
    line: int = NO_LINE
    """If it is aloft: the line whose burial brings it down."""

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def own_class(self) -> str:
        aloft = OVERHEAD if self.bus is None else POLE_MOUNT
        return aloft if self.is_aloft else self.grounded_class


def assets_of(topology: Topology) -> list[Asset]:
    """Of a network with terminals. What may be bought comes last."""
    network, terminals = topology.network, topology.network.terminals
    branches = network.branches

    def at_terminal(kind: str, name: str, branch: int) -> Asset:
        bus = _as_drawn(network, network.bus_number(branches[branch].to_bus))
        return Asset(kind, name, branch, bus, SUBSTATION if kind == SUBSTATION else GENERATOR)

    pairs = zip(network.substations, terminals.substations, strict=True)
    first_load = {branch: load for load, branch in reversed(list(terminals.backups.items()))}
    return [
        *(at_terminal(SUBSTATION, source.name, branch) for source, branch in pairs),
        *_on_branches(topology, terminals.substations[0]),
        *(at_terminal(GENERATOR, *own) for own in terminals.generators.items()),
        *(at_terminal("site", network.buses[bus].name, k) for bus, k in terminals.sites.items()),
        *(at_terminal("backup", network.loads[first_load[k]].name, k) for k in sorted(first_load)),
    ]


def _on_branches(topology: Topology, count: int) -> Iterator[Asset]:
    network, (feeding, km) = topology.network, _feeding_lines(topology)
    for number, branch in enumerate(network.branches[:count]):
        ends = [network.bus_number(bus) for bus in (branch.from_bus, branch.to_bus)]
        low_kv, high_kv = sorted(network.buses[bus].kv for bus in ends)
        if branch.is_outdoors:
            cable = CABLE if low_kv >= SERVICE_KV else SERVICE_CABLE
            is_aloft = not branch.underground
            yield Asset("line", branch.name, number, None, cable, is_aloft, number)
        is_switch = bool(branch.operable or branch.protection) and not branch.has_windings
        bus = ends[branch.device_end == "to"]
        if not (branch.is_outdoors or branch.normally_open):
            bus = min(ends, key=topology.place.__getitem__)
        is_leg = network.buses[ends[0]].internal and branch.kind == "transformer"
        is_spare = branch.has_windings and branch.normally_open
        if not (is_switch or branch.has_windings) or is_leg or is_spare or high_kv < SERVICE_KV:
            continue
        if km[bus] <= SUBSTATION_KM or (is_switch and _is_housed(topology, number, bus)):
            continue
        kind, own = ("switch", SWITCHGEAR) if is_switch else ("transformer", PAD_MOUNT)
        mounting = _mounting(topology, number, feeding[bus])
        if low_kv >= SERVICE_KV and high_kv > max(MOST_FEEDER_KV, 1.5 * low_kv):
            own, mounting = SUBSTATION, (False, NO_LINE)
        yield Asset(kind, branch.name, number, _as_drawn(network, bus), own, *mounting)


def _is_housed(topology: Topology, number: int, bus: int) -> bool:
    """Whether a switch is in the cabinet of another that feeds it, or in its transformer's."""
    branches, edge = topology.network.branches, topology.edges[topology.edge_of[number]]
    beyond = [arc // 2 for arc, _ in topology.arcs[edge.tail + edge.head - bus]]
    onward = [topology.members(topology.edges[e])[0] for e in beyond if topology.edges[e] != edge]
    if not branches[number].is_outdoors and onward and all(one.has_windings for one in onward):
        return True
    while (arc := topology.tree[bus][0]) >= 0:
        above = topology.members(topology.edges[arc // 2])[0]
        if above.is_outdoors or above.has_windings:
            break
        if above.operable or above.protection:
            return True
        bus = topology.tree[bus][1]
    return False


def _as_drawn(network: Network, bus: int) -> int:
    """A bus that was split by phase, such as ``m~a``, stands where the whole does."""
    whole, _, phases = network.buses[bus].name.rstrip("~").rpartition("~")
    is_part = phases and set(phases) <= set("abc") and network.has_bus(whole)
    return _as_drawn(network, network.bus_number(whole)) if is_part else bus


def _mounting(topology: Topology, number: int, feeding: int) -> tuple[bool, int]:
    """Whether it is on a pole, and the line that it would go to the ground with."""
    branches = topology.network.branches
    own = branches[number]
    if own.is_outdoors and not own.underground:
        return True, number
    if branches[feeding].underground:
        return False, NO_LINE
    return True, NO_LINE if own.is_outdoors else feeding


def _feeding_lines(topology: Topology) -> tuple[list[int], list[float]]:
    """By bus: the last line on the way from its source, and the length of all of them."""
    branches, count = topology.network.branches, len(topology.network.buses)
    feeding, km = [NO_LINE] * count, [0.0] * count
    for bus, (arc, above) in topology.tree.items():
        if arc >= 0:
            lines = [k for k in topology.edges[arc // 2].members if branches[k].is_outdoors]
            feeding[bus] = lines[0] if lines else feeding[above]
            km[bus] = km[above] + ((branches[lines[0]].length_km or 1.0) if lines else 0.0)
    return feeding, km
