"""A set of islands as the ordered steps that form it."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.prepare.islands import IslandMembers
from gridbrace.prestorm.model import Islanding
from gridbrace.restoration.actions import Step

_SHORT = 1e-4


def steps_of(
    plan: Islanding, islands: list[IslandMembers], energy_kwh: Floats, edges_h: Floats
) -> Iterator[Step]:
    """Everything is opened, shed and limited before anything is closed or started."""
    problem, base, flows = plan.problem, plan.problem.conditions.base, plan.dispatches[0].flows
    topology, network = base.topology, base.network
    live = {bus for flow in flows for bus in flow.bus.tolist()}
    closed = {arc // 2 for flow in flows for arc in flow.arc[1:].tolist()}
    served = {load for island in islands for load in island.loads}
    for unit in (problem.units[k] for k in sorted(plan.placed)):
        yield Step("park", "mobile generator", f"{unit.name} at {network.buses[unit.bus].name}")
    for k, substation in enumerate(network.substations):
        if all(flow.choice.source != k for flow in flows):
            yield Step("open", "breaker", substation.name, True)
    for e, edge in enumerate(topology.edges):
        is_border = e not in closed and {edge.tail, edge.head} & live
        if is_border and problem.is_switch[e] and not edge.normally_open:
            yield from (Step("open", "switch", m.name, m.is_remote) for m in topology.members(edge))
    for k, load in enumerate(network.loads):
        if k in served:
            yield from _limits(load.name, energy_kwh[:, :, k], edges_h)
        elif network.bus_number(load.bus) in live and load.kw and not problem.is_untouched:
            yield Step("shed", "load", load.name)
    for shunt, bank in enumerate(network.capacitors, problem.feeder.demand.loads):
        is_on = shunt in plan.dispatches[0].kva
        if network.bus_number(bank.bus) in live and is_on != bank.normally_on:
            yield Step("switch on" if is_on else "switch off", "capacitor", bank.name)
    for tie in (topology.edges[e] for e in sorted(closed) if topology.edges[e].normally_open):
        yield from (Step("close", "switch", m.name, m.is_remote) for m in topology.members(tie))
    for flow, (island, _, _) in zip(flows, islands, strict=True):
        if flow.choice.source >= problem.substations:
            yield Step("start", "generator", island.sources[0], True)
        yield from (Step("synchronise", "generator", name, True) for name in island.sources[1:])


def _limits(name: str, energy_kwh: Floats, edges_h: Floats) -> Iterator[Step]:
    """One for each run of intervals in which the load is held to the same kW."""
    wanted_kw, kw = energy_kwh / np.diff(edges_h)
    limit_kw = np.where(kw < wanted_kw * (1 - _SHORT), np.floor(kw * 1000 + 1e-3) / 1000, -1)
    for limit, run in groupby(range(len(kw)), limit_kw.tolist().__getitem__):
        if limit >= 0:
            intervals = list(run)
            start_h, end_h = edges_h[[intervals[0], intervals[-1] + 1]].tolist()
            yield Step("limit", "load", name, False, limit, start_h, end_h)
