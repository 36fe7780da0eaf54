"""What a set of islands supplies once the storm strikes it."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.prestorm.model import Islanding, Period
from gridbrace.restoration.islands import IslandFlow


def live_lines(islanding: Islanding, flow: IslandFlow) -> dict[int, int]:
    """Each line that the island energises, and its node."""
    problem, node_of = islanding.problem, {bus: node for node, bus in enumerate(flow.bus.tolist())}
    edges = problem.feeder.topology.edges
    lines = {line: node_of[bus] for line, bus in enumerate(problem.live_with) if bus in node_of}
    return lines | {
        line: node
        for node, arc in enumerate(flow.arc.tolist())
        if node
        for line in edges[arc // 2].members
    }


def energised(islanding: Islanding) -> list[int]:
    """The lines of all its islands."""
    return [line for flow in islanding.dispatches[0].flows for line in live_lines(islanding, flow)]


def is_guarded(islanding: Islanding, flow: IslandFlow) -> list[bool]:
    """By node: whether a fuse or recloser on the way in confines the faults beyond it. Only a
    substation drives enough current for that."""
    problem = islanding.problem
    branches, edges = problem.conditions.base.network.branches, problem.feeder.topology.edges
    is_fed = flow.choice.source < problem.substations
    members = (edges[arc // 2].members for arc in flow.arc[1:].tolist())
    return [False, *(is_fed and any(branches[b].protection for b in own) for own in members)]


def supplied(
    islanding: Islanding, periods: list[Period], cumulative: Floats, luck: Floats | None
) -> Floats:
    """The weighted kWh and the kWh of the loads that count, in each storm.

    ``cumulative`` is by interval and line, and ``luck`` by storm and line; without it, the one row
    returned is the exact mean. A live line that fails trips its island, from the start of that
    interval to the end of the storm, unless a fuse or recloser confines the fault.
    """
    problem, intervals = islanding.problem, len(cumulative)
    network = problem.feeder.network
    total = np.zeros((1 if luck is None else len(luck), 2))
    for k, flow in enumerate(islanding.dispatches[0].flows):
        zone, parent = [0], [-1]
        for has_device, above in zip(
            is_guarded(islanding, flow)[1:], flow.above[1:].tolist(), strict=True
        ):
            zone.append(len(parent) if has_device else zone[above])
            parent += [zone[above]] * has_device
        zone_of = dict(zip(flow.bus.tolist(), zone, strict=True))
        energy = np.zeros((len(parent), intervals, 2))
        for period, dispatch in zip(periods, islanding.dispatches, strict=True):
            for shunt in dispatch.flows[k].choice.on.tolist():
                if shunt in problem.load_of and problem.conditions.counted[problem.load_of[shunt]]:
                    load, kwh = (
                        network.loads[problem.load_of[shunt]],
                        period.hours * dispatch.kva[shunt].real,
                    )
                    energy[zone_of[network.bus_number(load.bus)], period.interval] += (
                        load.weight * kwh,
                        kwh,
                    )
        stands = np.ones((len(parent), len(total), intervals))
        for line, node in live_lines(islanding, flow).items():
            if cumulative[-1, line]:
                stands[zone[node]] *= (
                    1 - cumulative[:, line]
                    if luck is None
                    else luck[:, line, None] >= cumulative[:, line]
                )
        for own in range(1, len(parent)):
            stands[own] *= stands[parent[own]]
        total += np.einsum("zst,zte->se", stands, energy)
    return total
