"""A radial feeder's devices, and the sections and protection zones between them.

The feeder is a tree of *parts*, in depth-first order: each bus, the edge above it, and any load
that has a switch of its own. A device stands at the top of a part. So a line with a device at each
end is a section by itself, and the papers' feeder is the one in which every line is.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints, sum_by
from gridbrace.network.model import Branch
from gridbrace.network.topology import Edge, Topology

TRIPS, SWITCH, REMOTE, FUSE, ASSUMED = 1, 2, 4, 8, 16
"""A device's flags. It opens by itself on a fault below; it is a switch; it is worked from the
control room; it must be replaced once it has opened; and it is not in the model or the study."""
BREAKER, RECLOSER = TRIPS | REMOTE, TRIPS | SWITCH | REMOTE
SERVICE_KV = 1.0
"""Below this a line is a service, and from it up primary."""
_WHATEVER_THE_DEVICES = ("first_load", "phases", "km", "is_transformer")
_ASSUMED_FUSE = TRIPS | FUSE | ASSUMED


@dataclass(frozen=True)
class ProtectionRules:
    lateral_fuses: bool = False
    every_line: bool = False
    """Whether each line isolates itself, as the papers have it."""
    at_head: frozenset[int] = frozenset()
    """Branches whose device has no stated end, and stands at the one nearer the source."""
    sheddable: frozenset[int] = frozenset()


class Ties(NamedTuple):
    """The normally open edges, those of the highest rating first."""

    edge: Ints
    ends: Ints
    """The two parts that each would join."""
    remote: Bools


@dataclass(frozen=True, eq=False)
class Protection:
    topology: Topology
    parent: Ints
    """By part, as are the next five; -1 at a root."""
    end: Ints
    """The first part after those below it."""
    device: Ints
    edge: Ints
    """That it is, or that is above its bus; else -1."""
    bus: Ints
    load: Ints
    """Which it is, or -1."""
    of_bus: Ints
    of_branch: Ints
    """The part that a fault on it is in; -1 for a transformer out of service."""
    loads: Ints
    """The network's loads that are normally served, in the order of their parts."""
    of_load: Ints
    """By place in ``loads``."""
    ties: Ties

    def sections(self, mask: int = ~0) -> tuple[Ints, Ints]:
        """The part at the head of each section, and each part's section, counting only the
        devices that have one of these flags. Protection zones are those of ``TRIPS``."""
        is_head = (self.device & mask > 0) | (self.parent < 0)
        head = nearest(is_head, self.parent)
        return np.flatnonzero(is_head), (np.cumsum(is_head) - 1)[head]

    @cached_property
    def first_load(self) -> Ints:
        """``loads[first_load[p]:first_load[end[p]]]`` are at or below part ``p``."""
        return np.searchsorted(self.of_load, np.arange(len(self.parent) + 1))

    @cached_property
    def phases(self) -> Ints:
        """By part: those that are normally live, if it is a bus."""
        return np.append(self.topology.normally_live, 0)[self.bus]

    @cached_property
    def km(self) -> Floats:
        """By part: its length of line."""
        lengths = [
            (b.length_km or 0.0) * (b.kind == "line") for b in self.topology.network.branches
        ]
        return sum_by(self.of_branch + 1, np.array(lengths), len(self.parent) + 1)[1:]

    @cached_property
    def is_transformer(self) -> Bools:
        wound = np.array([b.has_windings for b in self.topology.network.branches], dtype=bool)
        return np.isin(np.arange(len(self.parent)), self.of_branch[wound])

    def below(self, by_part: Floats) -> Floats:
        """The sum over each part and all that is below it."""
        running = np.append(0.0, np.cumsum(by_part))
        return np.asarray(running[self.end] - running[:-1])

    @property
    def places(self) -> Ints:
        """By closed branch: the part at whose top it has its switch, or would be given one."""
        return np.asarray(
            self.of_branch + (np.append(self.device, 0)[self.of_branch + 1] & SWITCH > 0)
        )

    def with_devices(self, switches: Iterable[int], reclosers: Iterable[int]) -> "Protection":
        """With remote switches and reclosers on these branches. A recloser replaces a fuse."""
        device, remote, topology = self.device.copy(), self.ties.remote.copy(), self.topology
        places = self.places
        for branches, flags in ((switches, SWITCH | REMOTE), (reclosers, RECLOSER)):
            for branch in branches:
                if topology.network.branches[branch].normally_open:
                    remote[self.ties.edge == topology.edge_of[branch]] = True
                else:
                    part = places[branch]
                    device[part] = flags | (0 if flags & TRIPS else device[part])
        changed = replace(self, device=device, ties=self.ties._replace(remote=remote))
        changed.__dict__.update({key: getattr(self, key) for key in _WHATEVER_THE_DEVICES})
        return changed

    def device_name(self, part: int) -> str:
        network, load, bus = self.topology.network, int(self.load[part]), int(self.bus[part])
        if load >= 0:
            return network.loads[load].name
        if self.edge[part] >= 0:
            members = self.topology.members(self.topology.edges[self.edge[part]])
            return next((m for m in members if _flags(m)), members[0]).name
        sources = zip(network.substations, self.topology.roots, strict=True)
        return next((one.name for one, root in sources if root == bus), network.buses[bus].name)


def nearest(is_marked: Bools, parent: Ints) -> Ints:
    """For each node of a tree: itself if it is marked or a root, else the nearest such above it."""
    found = np.where(is_marked | (parent < 0), np.arange(len(parent)), parent)
    while (found != found[found]).any():
        found = found[found]
    return found


def device_kind(flags: int) -> Literal["fuse", "recloser", "breaker", "switch"]:
    if flags & FUSE:
        return "fuse"
    if flags & TRIPS:
        return "recloser" if flags & SWITCH else "breaker"
    return "switch"


def protection_of(topology: Topology, rules: ProtectionRules) -> Protection:
    network, tree = topology.network, topology.tree
    at_bus: list[list[int]] = [[] for _ in network.buses]
    for number, load in enumerate(network.loads):
        if topology.is_normally_served(load):
            at_bus[network.bus_number(load.bus)].append(number)
    rows: list[tuple[int, int, int, int, int]] = []
    of_bus, loads, of_load = np.zeros(len(at_bus), dtype=np.int64), [], []
    for bus, is_used in _by_load(topology, at_bus):
        arc, above = tree[bus]
        if arc < 0:
            rows.append((-1, BREAKER * (bus in topology.roots), -1, bus, -1))
        else:
            top, bottom = _devices(topology, topology.edges[arc // 2], above, rules, is_used)
            rows.append((of_bus[above], top, arc // 2, -1, -1))
            rows.append((len(rows) - 1, bottom, arc // 2, bus, -1))
        of_bus[bus] = len(rows) - 1
        for number in sorted(at_bus[bus], key=rules.sheddable.__contains__):
            if number in rules.sheddable:
                rows.append((of_bus[bus], SWITCH | REMOTE, -1, -1, number))
            loads.append(number)
            of_load.append(len(rows) - 1)
    parent, device, edge, bus_of, load_of = np.array(rows, dtype=np.int64).T.copy()
    end = list(range(1, len(rows) + 1))
    for part in range(len(rows) - 1, 0, -1):
        if (above := rows[part][0]) >= 0:
            end[above] = max(end[above], end[part])
    places = np.array(loads, dtype=np.int64), np.array(of_load, dtype=np.int64)
    parts = parent, np.array(end), device, edge, bus_of, load_of
    faults = _fault_parts(topology, of_bus)
    return Protection(topology, *parts, of_bus, faults, *places, _ties(topology, of_bus))


def _by_load(topology: Topology, at_bus: list[list[int]]) -> Iterable[tuple[int, bool]]:
    """Each bus, and whether any load or line is at or below it. Depth first, the heavier branch
    first, so that the order owes nothing to that of the lines or to how they are cut."""
    tree, loads = topology.tree, topology.network.loads
    value = [sum(loads[k].kw * loads[k].weight for k in own) for own in at_bus]
    first = [min(own, default=len(loads)) for own in at_bus]
    is_used, below = [bool(own) for own in at_bus], [list[int]() for _ in range(len(at_bus) + 1)]
    for bus, (arc, above) in reversed(tree.items()):
        below[above].append(bus)
        if arc >= 0:
            members = topology.members(topology.edges[arc // 2])
            is_used[bus] |= any(m.kind == "line" and m.length_km != 0 for m in members)
            value[above], first[above] = value[above] + value[bus], min(first[above], first[bus])
            is_used[above] |= is_used[bus]
    stack = [-1]
    while stack:
        if (bus := stack.pop()) >= 0:
            yield bus, is_used[bus]
        stack += sorted(below[bus], key=lambda own: (round(value[own], 6), -first[own]))


def _flags(branch: Branch) -> int:
    trips = {None: 0, "fuse": TRIPS | FUSE, "recloser": TRIPS}[branch.protection]
    return trips | SWITCH * branch.operable | REMOTE * (branch.operable and branch.is_remote)


def _device_bus(topology: Topology, branch: Branch) -> int:
    name = branch.from_bus if branch.device_end == "from" else branch.to_bus
    return topology.network.bus_number(name)


def _devices(
    topology: Topology, edge: Edge, upper: int, rules: ProtectionRules, is_used: bool
) -> tuple[int, int]:
    """At the edge's end that is nearer the source, and at the other."""
    buses, members = topology.network.buses, topology.members(edge)
    if rules.every_line and any(member.kind == "line" for member in members):
        return RECLOSER | ASSUMED, RECLOSER | ASSUMED
    ends = [0, 0]
    for number, member in zip(edge.members, members, strict=True):
        is_point = member.kind != "line" or number in rules.at_head
        ends[not is_point and _device_bus(topology, member) != upper] |= _flags(member)
    if any(member.operable and not member.is_remote for member in members):
        ends = [own & ~REMOTE for own in ends]
    if (ends[0] | ends[1]) & TRIPS or buses[upper].kv < SERVICE_KV:
        return ends[0], ends[1]
    is_service = buses[edge.tail + edge.head - upper].kv < SERVICE_KV
    is_lateral = topology.normally_live[upper].bit_count() == 3 > edge.phases.bit_count()
    is_fused = is_service or (rules.lateral_fuses and is_lateral and is_used)
    return ends[0] | _ASSUMED_FUSE * is_fused, ends[1]


def _fault_parts(topology: Topology, of_bus: Ints) -> Ints:
    """An open line hangs from the end away from its switch."""
    parts = np.full(len(topology.network.branches), -1)
    for edge in topology.edges:
        for number, member in zip(edge.members, topology.members(edge), strict=True):
            if edge.normally_open:
                parts[number] = of_bus[edge.tail + edge.head - _device_bus(topology, member)]
            else:
                parts[number] = max(of_bus[edge.tail], of_bus[edge.head]) - 1
    return parts


def _ties(topology: Topology, of_bus: Ints) -> Ties:
    rows = sorted(
        (
            -min(member.rating_a or np.inf for member in topology.members(edge)),
            *sorted((int(of_bus[edge.tail]), int(of_bus[edge.head]))),
            e,
        )
        for e, edge in enumerate(topology.edges)
        if edge.normally_open
    )
    table = np.array([row[1:] for row in rows], dtype=np.int64).reshape(-1, 3)
    return Ties(table[:, 2].copy(), table[:, :2].copy(), topology.edge_is_remote[table[:, 2]])
