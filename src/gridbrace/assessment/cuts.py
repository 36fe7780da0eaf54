"""What each line of a radial feeder cuts off: the quick unrestored loss, and blame for the tail."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.losses import Losses, batches, losses
from gridbrace.hazard.draws import Outages
from gridbrace.hazard.sampling import Storms
from gridbrace.network.damage import Damage
from gridbrace.parallel.compiler import kernel
from gridbrace.restoration.feeder import Feeder


class Cuts(NamedTuple):
    """With the loads in depth-first order, branch ``b`` cuts off ``loads[low[b]:high[b]]``."""

    loads: Ints
    value: Floats
    low: Ints
    high: Ints
    depth: Ints
    """Its place in depth-first order, so that of two nested cuts the upper comes first."""


def find_cuts(feeder: Feeder) -> Cuts:
    tree, graph, demand = feeder.topology.tree, feeder.graph, feeder.demand
    order = np.fromiter(tree, dtype=np.int64)
    arc, above = np.array(list(tree.values())).T
    place = np.argsort(order)
    size, parent = [1] * len(order), np.where(above < 0, -1, place[above]).tolist()
    for at in range(len(order) - 1, 0, -1):
        if parent[at] >= 0:
            size[parent[at]] += size[at]
    # The place of the topmost bus that goes dark; past the end where none does.
    nowhere = len(order)
    below_edge = np.full(len(graph.edge_phases) + 1, nowhere)
    below_edge[arc[arc >= 0] // 2] = np.flatnonzero(arc >= 0)
    zone_top = np.full(len(order), nowhere)
    np.minimum.at(zone_top, graph.bus_zone, place)
    top = np.minimum(
        below_edge[graph.branch_edge],
        np.where(graph.branch_zone >= 0, zone_top[graph.branch_zone], nowhere),
    )
    shunt_place = np.empty(len(demand.kw), dtype=np.int64)
    shunt_place[demand.at_bus] = np.repeat(place, np.diff(demand.start))
    loads = np.argsort(shunt_place[: demand.loads], kind="stable")
    low, high = np.searchsorted(shunt_place[loads], [top, top + np.append(size, 0)[top]])
    return Cuts(loads, demand.value[loads], low, high, top)


def outage_tree(feeder: Feeder, exposed: np.ndarray) -> Outages | None:
    """``None`` unless each exposed branch alone cuts off everything below it."""
    if feeder.topology.loop:
        return None
    cuts, graph = find_cuts(feeder), feeder.graph
    branch = np.flatnonzero(exposed & (cuts.high > cuts.low))
    if (np.append(np.diff(graph.member_start), 1)[graph.branch_edge[branch]] > 1).any():
        return None
    branch = branch[np.lexsort((-cuts.high[branch], cuts.low[branch]))]
    low, high = cuts.low[branch], cuts.high[branch]
    position = np.full(len(exposed), -1)
    position[branch] = np.arange(len(branch))
    running = np.append(0.0, np.cumsum(cuts.value))
    return Outages(branch, running[high] - running[low], np.searchsorted(low, high), position)


def unrestored_loss(feeder: Feeder, storms: Storms) -> Floats:
    """By state, if nobody does anything. Where it can, it draws only the lines that matter."""
    tree = outage_tree(feeder, storms.failure.max(axis=0) > 0)
    return storms.outage_losses(tree) if tree else losses(feeder, storms, restored=False).loss


def blame(feeder: Feeder, damage: Damage, outcome: Losses, weights: Floats) -> Floats:
    """By branch: its part of ``weights . loss``.

    A dark load is charged to the failed line nearest the substation on its normal path.
    """
    cuts, blamed = find_cuts(feeder), np.zeros(len(feeder.network.branches))
    chosen = np.flatnonzero(weights)
    widest = np.empty(len(cuts.loads) + 1, dtype=np.int64)
    for at in batches(feeder, len(chosen)):
        states = chosen[at]
        _charge(cuts, *damage.failures(states), outcome.on[states], weights[states], widest, blamed)
    return blamed


@kernel
def _charge(
    cuts: Cuts, start: Ints, failed: Ints, on: Ints, weights: Floats, widest: Ints, blamed: Floats
) -> None:
    for state in range(len(weights)):
        for at in range(len(widest)):
            widest[at] = -1
        for k in range(start[state], start[state + 1]):
            branch = failed[k]
            other = widest[cuts.low[branch]]
            is_upper = other < 0 or cuts.depth[branch] < cuts.depth[other]
            if is_upper and cuts.high[branch] > cuts.low[branch]:
                widest[cuts.low[branch]] = branch
        branch = end = 0
        for at in range(len(cuts.loads)):
            if at >= end and widest[at] >= 0:
                branch = widest[at]
                end = cuts.high[branch]
            load = cuts.loads[at]
            if at < end and not on[state, load >> 6] >> (load & 63) & 1:
                blamed[branch] += weights[state] * cuts.value[at]
