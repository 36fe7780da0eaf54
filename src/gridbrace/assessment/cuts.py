"""What each line of a radial feeder cuts off."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.restoration.feeder import Feeder


class Cuts(NamedTuple):
    """With the loads in depth-first order, branch ``b`` cuts off ``loads[low[b]:high[b]]``."""

    loads: Ints
    value: Floats
    low: Ints
    high: Ints
    depth: Ints
    """Its place in depth-first order, so that of two nested cuts the upper comes first."""


def find_cuts(feeder: Feeder, *, by_line: bool = False) -> Cuts:
    """``by_line`` leaves out what a fault darkens above itself, up to the nearest device."""
    topology, graph, demand = feeder.topology, feeder.graph, feeder.demand
    place, (arc, size) = topology.place, topology.subtrees
    # The place of the topmost bus that goes dark; past the end where none does.
    nowhere = len(place)
    below_edge = np.full(len(graph.edge_phases) + 1, nowhere)
    below_edge[arc[arc >= 0] // 2] = np.flatnonzero(arc >= 0)
    zone_top = np.full(len(place), nowhere)
    np.minimum.at(zone_top, graph.bus_zone, place)
    top = np.minimum(
        below_edge[graph.branch_edge],
        np.where((graph.branch_zone >= 0) & (not by_line), zone_top[graph.branch_zone], nowhere),
    )
    shunt_place = np.empty(len(demand.kw), dtype=np.int64)
    shunt_place[demand.at_bus] = np.repeat(place, np.diff(demand.start))
    loads = np.argsort(shunt_place[: demand.loads], kind="stable")
    low, high = np.searchsorted(shunt_place[loads], [top, top + np.append(size, 0)[top]])
    return Cuts(loads, demand.value[loads], low, high, top)
