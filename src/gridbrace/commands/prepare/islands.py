"""A set of islands by name, and the energy of each load."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.prepare.result import PreparedIsland
from gridbrace.network.model import Network
from gridbrace.prestorm.model import Islanding, Period
from gridbrace.prestorm.simulation import live_lines


class IslandMembers(NamedTuple):
    named: PreparedIsland
    lines: list[int]
    loads: list[int]


def islands_of(network: Network, plan: Islanding, chance: Floats) -> list[IslandMembers]:
    problem, islands, drawn = plan.problem, [], len(network.branches)
    for k, flow in enumerate(plan.dispatches[0].flows):
        shunts = [one.flows[k].choice.on.tolist() for one in plan.dispatches]
        loads = sorted({problem.load_of[s] for on in shunts for s in on if s in problem.load_of})
        units = sorted({problem.unit_of[s][0] for on in shunts for s in on if s in problem.unit_of})
        live = sorted(line for line in live_lines(plan, flow) if line < drawn)
        edges = (problem.feeder.topology.edges[arc // 2] for arc in flow.arc[1:])
        closed = sorted(line for edge in edges for line in edge.members if line < drawn)
        peak_kw = max(
            sum(one.kva[s].real for s in on if s in problem.load_of)
            for one, on in zip(plan.dispatches, shunts, strict=True)
        )
        forming = problem.feeder.sources[flow.choice.source].name
        named = PreparedIsland(
            sources=(forming, *(problem.units[unit].name for unit in units)),
            buses=tuple(network.buses[b].name for b in flow.bus.tolist() if b < len(network.buses)),
            lines=tuple(network.branches[line].name for line in closed),
            loads=tuple(network.loads[load].name for load in loads),
            peak_kw=round(peak_kw, 6),
            survival=float(np.prod(1 - chance[live])),
        )
        islands.append(IslandMembers(named, closed, loads))
    return islands


def energy_kwh(network: Network, plan: Islanding, periods: list[Period]) -> Floats:
    """What each load demands, and what it is supplied, by interval."""
    kwh = np.zeros((2, 1 + max(period.interval for period in periods), len(network.loads)))
    nominal_kw = np.array([load.kw for load in network.loads])
    for (interval, hours, factors), dispatch in zip(periods, plan.dispatches, strict=True):
        kwh[0, interval] += hours * nominal_kw * factors
        for shunt, load in plan.problem.load_of.items():
            kwh[1, interval, load] += hours * dispatch.kva.get(shunt, 0).real
    return kwh
