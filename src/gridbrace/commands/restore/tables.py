"""A restored state, by bus, line and load."""

import math

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.model import Network
from gridbrace.reporting.result import Tables, from_rows
from gridbrace.restoration.ac_state import AcState
from gridbrace.restoration.feeder import Feeder


def add_state(
    tables: Tables,
    network: Network,
    feeder: Feeder,
    state: AcState,
    limit_pu: Floats,
    down: Ints,
    was_dark: Floats,
) -> None:
    """Each bus's, line's and load's island, counted from 1, and the voltages and loadings."""
    topology, failed = feeder.topology, set(down.tolist())
    bus_island: dict[int, int] = {}
    edge_island: dict[int, int] = {}
    load_island: dict[int, int] = {}
    voltages = []
    by_slot = np.dstack([state.linear_pu, state.ac_pu, state.leg_pu, limit_pu]).tolist()
    for island, flow in enumerate(state.flows, 1):
        edges, on = (flow.arc[1:] // 2).tolist(), flow.choice.on.tolist()
        edge_island |= dict.fromkeys(edges, island)
        load_island |= {feeder.load_numbers[k]: island for k in on if k < feeder.demand.loads}
        distance_km = [0.0]
        for edge, above in zip(edges, flow.above[1:].tolist(), strict=True):
            length_km = topology.members(topology.edges[edge])[0].length_km
            distance_km.append(distance_km[above] + (length_km or 0.0))
        for bus, km in zip(flow.bus.tolist(), distance_km, strict=True):
            bus_island[bus] = island
            labels = ("ab", "bc", "ca") if feeder.linear.three_wire[bus] else "abc"
            voltages += [
                (feeder.network.buses[bus].name, label, island, round(km, 6), *own)
                for label, own in zip(labels, by_slot[bus], strict=True)
                if not math.isnan(own[0])
            ]
    edge_of = [
        None if b in failed else topology.edge_of.get(b) for b in range(len(network.branches))
    ]
    dark = dict(zip(feeder.load_numbers, was_dark.tolist(), strict=True))
    tables["buses"]["island"] = [bus_island.get(bus) for bus in range(len(network.buses))]
    tables["loads"]["island"] = [load_island.get(load) for load in range(len(network.loads))]
    tables["loads"]["was_dark"] = [bool(dark.get(load, 1)) for load in range(len(network.loads))]
    tables["lines"] |= {
        "failed": [line in failed for line in range(len(network.branches))],
        "island": [None if e is None else edge_island.get(e) for e in edge_of],
        "linear_loading": [None if e is None else float(state.linear_loading[e]) for e in edge_of],
        "ac_loading": [None if e is None else float(state.ac_loading[e]) for e in edge_of],
    }
    columns = ("bus", "phase", "island", "distance_km", "linear_pu", "ac_pu")
    more = ("lower_leg_pu", "higher_leg_pu", "min_pu", "max_pu")
    tables["voltages"] = from_rows((*columns, *more), voltages)
