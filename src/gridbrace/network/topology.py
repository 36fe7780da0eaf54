"""The network as a graph. Branches in parallel between two buses form one edge."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridbrace.arrays import Bools, Ints
from gridbrace.network.model import Branch, Network, Shunt
from gridbrace.network.phases import mask_of


@dataclass(frozen=True)
class Edge:
    """Arc ``2 e`` runs along edge ``e`` from tail to head, and arc ``2 e + 1`` back."""

    tail: int
    head: int
    members: tuple[int, ...]
    """Branch numbers. A phase conducts while any member that carries it stands."""
    phases: int
    operable: bool
    normally_open: bool
    whole: bool
    """Delta windings pass nothing unless all their phases are live."""

    def passes(self, live: int, standing: int) -> int:
        """The phases live at one end, given those live at the other and those not failed."""
        through = live & standing
        return 0 if self.whole and through != self.phases else through


class Topology:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.edges = _merge(network)
        self.ties = sum(edge.normally_open for edge in self.edges)
        self.edge_of = {b: e for e, edge in enumerate(self.edges) for b in edge.members}
        self.arcs: list[list[tuple[int, int]]] = [[] for _ in network.buses]
        """For each bus, (arc, bus at its far end)."""
        self.bus_phases = [0] * len(network.buses)
        for e, edge in enumerate(self.edges):
            self.arcs[edge.tail].append((2 * e, edge.head))
            self.arcs[edge.head].append((2 * e + 1, edge.tail))
            self.bus_phases[edge.tail] |= edge.phases
            self.bus_phases[edge.head] |= edge.phases
        self.roots = [network.bus_number(source.bus) for source in network.substations]
        for root, source in zip(self.roots, network.substations, strict=True):
            self.bus_phases[root] |= mask_of(source.phases)

    def members(self, edge: Edge) -> list[Branch]:
        return [self.network.branches[b] for b in edge.members]

    @cached_property
    def normally_live(self) -> list[int]:
        """Each bus's live phases with nothing failed and every switch in its normal state."""
        live = [0] * len(self.arcs)
        for root, source in zip(self.roots, self.network.substations, strict=True):
            live[root] |= mask_of(source.phases)
        queue = deque(self.roots)
        while queue:
            bus = queue.popleft()
            for arc, far in self.arcs[bus]:
                edge = self.edges[arc // 2]
                gained = edge.passes(live[bus], edge.phases) & ~live[far]
                if gained and not edge.normally_open:
                    live[far] |= gained
                    queue.append(far)
        return live

    def is_normally_served(self, shunt: Shunt) -> bool:
        return not mask_of(shunt.phases) & ~self.normally_live[self.network.bus_number(shunt.bus)]

    @cached_property
    def tree(self) -> dict[int, tuple[int, int]]:
        """Bus -> (arc into it, bus above it) in the normal state; (-1, -1) at a root.

        Depth first, so each bus is followed at once by everything below it.
        """
        found: dict[int, tuple[int, int]] = {}
        seen: set[int] = set()
        for root in dict.fromkeys([*self.roots, *range(len(self.arcs))]):
            if root in seen:
                continue
            stack = [(root, -1, -1)]
            seen.add(root)
            while stack:
                bus, arc, above = stack.pop()
                found[bus] = (arc, above)
                for onward, far in self.arcs[bus]:
                    if far not in seen and not self.edges[onward // 2].normally_open:
                        seen.add(far)
                        stack.append((far, onward, bus))
        return found

    @cached_property
    def place(self) -> Ints:
        """Each bus's position in ``tree``."""
        return np.argsort(np.fromiter(self.tree, dtype=np.int64))

    @cached_property
    def subtrees(self) -> tuple[Ints, Ints]:
        """By position in ``tree``: the arc into the bus, and the buses that it and those below
        are."""
        arc, above = np.array(list(self.tree.values())).T
        size, parent = [1] * len(arc), np.where(above < 0, -1, self.place[above]).tolist()
        for at in range(len(arc) - 1, 0, -1):
            if parent[at] >= 0:
                size[parent[at]] += size[at]
        return arc, np.array(size)

    @cached_property
    def edge_is_remote(self) -> Bools:
        return np.array([all(m.is_remote for m in self.members(e)) for e in self.edges], dtype=bool)

    def path_up(self, bus: int) -> list[tuple[int, int]]:
        """(bus, edge above it) from ``bus`` up to, but not including, its root."""
        path = []
        while self.tree[bus][0] >= 0:
            path.append((bus, self.tree[bus][0] // 2))
            bus = self.tree[bus][1]
        return path

    @cached_property
    def closing_edges(self) -> list[int]:
        """One normally closed edge for each independent loop."""
        in_tree = {arc // 2 for arc, _ in self.tree.values()}
        return [e for e, x in enumerate(self.edges) if e not in in_tree and not x.normally_open]

    def loop_through(self, closing: int) -> list[int]:
        """The edges, in order, of the loop that a closing edge makes."""
        edge = self.edges[closing]
        left, right = ([e for _, e in self.path_up(end)] for end in (edge.tail, edge.head))
        shared = set(left) & set(right)
        return [e for e in [*reversed(left), closing, *right] if e not in shared]

    @cached_property
    def loop(self) -> list[str]:
        """The branches of one normally closed loop, or of a path between two substations."""
        edges = min(map(self.loop_through, self.closing_edges[:200]), key=len, default=[])
        for root in self.roots:
            edges = edges or [e for _, e in self.path_up(root)]
        return [self.members(self.edges[e])[0].name for e in edges]

    def zones(self, joins: Callable[[Edge], bool]) -> list[int]:
        """A number for each bus, shared by the buses that edges of the chosen kind connect."""
        zone = [-1] * len(self.arcs)
        joining = [joins(edge) for edge in self.edges]
        count = 0
        for first in range(len(zone)):
            if zone[first] < 0:
                zone[first], stack = count, [first]
                while stack:
                    for arc, far in self.arcs[stack.pop()]:
                        if zone[far] < 0 and joining[arc // 2]:
                            zone[far] = count
                            stack.append(far)
                count += 1
        return zone


def _merge(network: Network) -> list[Edge]:
    groups: dict[tuple[int, int, bool], list[int]] = defaultdict(list)
    for number, branch in enumerate(network.branches):
        if branch.normally_open and branch.has_windings:
            continue  # a transformer out of service is not a tie
        if number in network.terminals.unwired:
            continue
        ends = sorted(map(network.bus_number, (branch.from_bus, branch.to_bus)))
        groups[ends[0], ends[1], branch.normally_open].append(number)
    edges = []
    for numbers in groups.values():
        # Windings first: they decide which way the edge points.
        numbers.sort(key=lambda b: not network.branches[b].has_windings)
        members = [network.branches[b] for b in numbers]
        edges.append(
            Edge(
                tail=network.bus_number(members[0].from_bus),
                head=network.bus_number(members[0].to_bus),
                members=tuple(numbers),
                phases=mask_of("".join({p for member in members for p in member.phases})),
                operable=all(member.operable for member in members),
                normally_open=members[0].normally_open,
                whole=any("delta" in (m.from_winding, m.to_winding) for m in members),
            )
        )
    return edges
