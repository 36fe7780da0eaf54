"""Loops that no phase goes round.

Utility models often take each phase through a regulator or switch by buses of its own. The
buses then form a loop, though every phase is radial. Restoration needs the buses to form a tree,
so such loops are redrawn in a way that changes no flow, voltage or outage.
"""

from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

from gridbrace.network.model import Branch, Network
from gridbrace.network.phases import letters_of, mask_of
from gridbrace.network.topology import Topology

_MOST_LOOPS = 200


def untangle(network: Network) -> Topology:
    """The network with its false loops redrawn; unchanged if it has a true one."""
    topology = original = Topology(network)
    if len(topology.closing_edges) > _MOST_LOOPS:
        return original
    for _ in original.closing_edges:
        edges = min(map(topology.loop_through, topology.closing_edges), key=len)
        redrawn = _split_bus(topology, edges) or _put_in_series(topology, edges)
        if redrawn is None:
            return original
        topology = Topology(redrawn)
    return original if topology.closing_edges else topology


def _buses_along(topology: Topology, loop: list[int]) -> list[int]:
    """Bus ``k`` lies between the loop's edges ``k - 1`` and ``k``."""
    ends = [{topology.edges[e].tail, topology.edges[e].head} for e in loop]
    return [min(ends[k - 1] & ends[k]) for k in range(len(loop))]


def _twin(network: Network, bus: int, phases: int) -> tuple[Network, str]:
    name, taken = f"{network.buses[bus].name}~{letters_of(phases)}", {b.name for b in network.buses}
    while name in taken:
        name += "~"
    twin = network.buses[bus].model_copy(update={"name": name})
    return replace(network, buses=(*network.buses, twin)), name


def _moved(network: Network, record: Any, bus: int, name: str) -> Any:
    keys = [key for key in ("bus", "from_bus", "to_bus") if hasattr(record, key)]
    ends = {key: name for key in keys if network.bus_number(getattr(record, key)) == bus}
    return record.model_copy(update=ends) if ends else record


def _split_bus(topology: Topology, loop: list[int]) -> Network | None:
    """Where the loop's two edges at a bus share no phase, and nothing there joins their phases,
    the bus is really two."""
    network = topology.network
    for k, bus in enumerate(_buses_along(topology, loop)):
        group = topology.edges[loop[k]].phases
        masks = [topology.edges[arc // 2].phases for arc, _ in topology.arcs[bus]]
        shunts: list[Any] = [
            *network.loads,
            *network.capacitors,
            *network.generators,
            *network.substations,
        ]
        masks += [mask_of(s.phases) for s in shunts if network.bus_number(s.bus) == bus]
        for _ in range(2):
            group = reduce(or_, (mask for mask in masks if mask & group))
        if not group & topology.edges[loop[k - 1]].phases:
            grown, name = _twin(network, bus, group)
            tables: dict[str, Any] = {
                table: tuple(
                    _moved(network, record, bus, name) if mask_of(record.phases) & group else record
                    for record in getattr(network, table)
                )
                for table in ("branches", "loads", "capacitors", "generators", "substations")
            }
            return replace(grown, **tables)
    return None


def _put_in_series(topology: Topology, loop: list[int]) -> Network | None:
    """Where two paths on different phases part and meet again, run one after the other, each with
    an ideal jumper beside it for the other's phases."""
    network, buses = topology.network, _buses_along(topology, loop)
    edges = [topology.edges[e] for e in loop]
    if any(edge.whole or topology.members(edge)[0].kind == "transformer" for edge in edges):
        return None
    for meet in range(1, len(loop)):
        left, right = (
            reduce(or_, (e.phases for e in side)) for side in (edges[:meet], edges[meet:])
        )
        if not left & right:
            break
    else:
        return None
    grown, middle = _twin(network, buses[meet], left)
    branches = list(network.branches)
    for edge, bus in ((edges[meet - 1], buses[meet]), (edges[-1], buses[0])):
        for member in edge.members:
            branches[member] = _moved(network, branches[member], bus, middle)
    for k, edge in enumerate(edges):
        beside, phases = branches[edge.members[0]], letters_of(right if k < meet else left)
        branches.append(
            Branch(
                name=f"{beside.name}~{phases}",
                kind="jumper",
                phases=phases,
                from_bus=beside.from_bus,
                to_bus=beside.to_bus,
            )
        )
    return replace(grown, branches=tuple(branches))
