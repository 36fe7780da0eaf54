"""Giving sources a branch of their own, since every method knows failures only of branches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gridbrace.network.model import Branch, Network, Terminals
from gridbrace.network.phases import letters_of
from gridbrace.network.topology import Topology


def with_terminals(
    topology: Topology, sites: Sequence[int], services: Sequence[Sequence[int]], *, is_field: bool
) -> Topology:
    """Each substation is moved behind an ideal branch, and in the paper's model each generator is
    too. In the field model a flooded generator is no fault for protection or crews, so its branch
    is left unwired, as is that of each service that could have a backup unit.

    What may be bought comes last, so that offering it changes no other random draw.
    """
    network = topology.network
    buses, branches = list(network.buses), list(network.branches)
    taken, unwired = {one.name.casefold() for one in buses}, set[int]()
    taken |= {one.name.casefold() for one in branches}

    def add(bus: str, phases: str, *, is_wired: bool, **keys: Any) -> int:
        """From the source's new bus to ``bus``."""
        own = buses[network.bus_number(bus)]
        name = f"{own.name}~{phases}"  # as a bus that is split by phase, for the AC check
        while name.casefold() in taken:
            name += "~"
        taken.add(name.casefold())
        if is_wired:
            buses.append(own.model_copy(update={"name": name, "internal": True}))
        else:
            unwired.add(len(branches))
        ends = {"from_bus": name if is_wired else buses[len(network.buses)].name, "to_bus": bus}
        # In the paper's model the fuse keeps the failure from darkening the bus's zone.
        keys = keys or {"kind": "jumper", "protection": "fuse", "normally_open": not is_wired}
        branches.append(Branch(name=name, phases=phases, device_end="to", **ends, **keys))
        return len(branches) - 1

    def moved(source: Any, branch: int) -> Any:
        is_wired = branch not in unwired
        return source.model_copy(update={"bus": branches[branch].from_bus}) if is_wired else source

    # Opening the feeder's breaker parts it from a flooded substation.
    breaker = {"length_km": 0.0, "switch": "remote"} if is_field else {}
    substations = [add(s.bus, s.phases, is_wired=True, **breaker) for s in network.substations]
    generators = {
        unit.name: add(unit.bus, unit.phases, is_wired=not is_field)
        for unit in network.generators
        if unit.grid_forming and unit.kw > 0
    }
    by_bus = {
        bus: add(buses[bus].name, letters_of(topology.bus_phases[bus]), is_wired=not is_field)
        for bus in sites
    }
    backups: dict[int, int] = {}
    for service in services:
        load = network.loads[service[0]]
        backups |= dict.fromkeys(service, add(load.bus, load.phases, is_wired=False))
    return Topology(
        replace(
            network,
            buses=tuple(buses),
            branches=tuple(branches),
            substations=tuple(map(moved, network.substations, substations)),
            generators=tuple(
                moved(unit, generators[unit.name]) if unit.name in generators else unit
                for unit in network.generators
            ),
            terminals=Terminals(
                tuple(substations), generators, by_bus, backups, frozenset(unwired)
            ),
        )
    )


def site_bus(network: Network, bus: int) -> int:
    """Where a generator that is planned for this bus stands."""
    branch = network.terminals.sites.get(bus)
    if branch is None or branch in network.terminals.unwired:
        return bus
    return network.bus_number(network.branches[branch].from_bus)
