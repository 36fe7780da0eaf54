"""A set of islands as the operator needs it: names, ordered steps, and the AC check."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.commands.prepare.result import PreparedIsland
from gridbrace.commands.restore.result import AcCheck
from gridbrace.commands.restore.run import ac_check_of
from gridbrace.network.model import Network
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.prestorm.islanding import Islanding, Period
from gridbrace.prestorm.simulation import live_lines
from gridbrace.readers.text import warn
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.actions import Step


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
    """What each load that counts demands, and what it is supplied."""
    kwh = np.zeros((2, len(network.loads)))
    for period, dispatch in zip(periods, plan.dispatches, strict=True):
        for shunt, load in plan.problem.load_of.items():
            kwh[0, load] += period.hours * network.loads[load].kw * period.factors[load]
            kwh[1, load] += period.hours * dispatch.kva.get(shunt, 0).real
    return kwh * plan.problem.conditions.counted


def steps_of(plan: Islanding, islands: list[IslandMembers]) -> Iterator[Step]:
    """Everything is opened and shed before anything is closed or started."""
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
        if k not in served and network.bus_number(load.bus) in live:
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


def check_in_ac(case: Case, plan: Islanding, engine: Engine) -> AcCheck | None:
    """At the interval of most load."""
    problem, base, own = plan.problem, plan.problem.conditions.base, case.ac_model
    peak = max(
        plan.dispatches,
        key=lambda one: sum(kva.real for s, kva in one.kva.items() if s in problem.load_of),
    )
    if not peak.flows:
        return None
    network, first = problem.feeder.network, len(case.network.loads)
    model = own.with_loads(network, network.loads[first:]) if own else generate(network)
    edits = [
        f"edit {model.elements['loads', problem.feeder.shunts[shunt].name]} kw={kva.real} "
        f"kvar={kva.imag}"
        for shunt, kva in peak.kva.items()
        if shunt < problem.feeder.demand.loads
    ]
    limits_pu = AcChecker(engine, base, own or generate(base.network)).limits_pu
    model = replace(model, commands=(*model.commands, *edits))
    failed = np.array(problem.failed, dtype=np.int32)
    state = AcChecker(engine, peak.feeder, model, limits_pu).check(failed, peak.flows)
    if not state.passed:
        warn(f"These islands did not pass the AC check. {' '.join(state.violations)}")
    return ac_check_of(state, 1, limits_pu)
