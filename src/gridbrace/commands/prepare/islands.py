"""A set of islands as the operator needs it: names, ordered steps, and the AC check."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.commands.prepare.result import PreparedIsland
from gridbrace.commands.restore.result import AcCheck, SwitchingStep
from gridbrace.commands.restore.run import ac_check_of
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.prestorm.islanding import Islanding, Period
from gridbrace.prestorm.simulation import live_lines, supplied
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Tables, from_rows
from gridbrace.restoration.ac import AcChecker


def describe(
    case: Case,
    plan: Islanding,
    periods: list[Period],
    chance: Floats,
    threshold: float,
    tables: Tables,
) -> dict[str, Any]:
    """The result's keys. Adds each line's and load's island, counted from 1, to the tables."""
    problem, network = plan.problem, case.network
    islands, line_island, load_island = [], dict[int, int](), dict[int, int]()
    for k, flow in enumerate(plan.dispatches[0].flows):
        shunts = [one.flows[k].choice.on.tolist() for one in plan.dispatches]
        loads = sorted({problem.load_of[s] for on in shunts for s in on if s in problem.load_of})
        units = sorted({problem.unit_of[s][0] for on in shunts for s in on if s in problem.unit_of})
        live = sorted(line for line in live_lines(plan, flow) if line < len(network.branches))
        closed = sorted(
            b
            for arc in flow.arc[1:]
            for b in problem.feeder.topology.edges[arc // 2].members
            if b < len(network.branches)
        )
        peak_kw = max(
            sum(one.kva[s].real for s in on if s in problem.load_of)
            for one, on in zip(plan.dispatches, shunts, strict=True)
        )
        islands.append(
            PreparedIsland(
                sources=(
                    problem.feeder.sources[flow.choice.source].name,
                    *(problem.units[u].name for u in units),
                ),
                buses=tuple(
                    network.buses[bus].name for bus in flow.bus.tolist() if bus < len(network.buses)
                ),
                lines=tuple(network.branches[line].name for line in closed),
                loads=tuple(network.loads[load].name for load in loads),
                peak_kw=round(peak_kw, 6),
                survival=float(np.prod(1 - chance[live])),
            )
        )
        line_island |= dict.fromkeys(closed, k + 1)
        load_island |= dict.fromkeys(loads, k + 1)
    kwh = np.zeros((2, len(network.loads)))
    for period, dispatch in zip(periods, plan.dispatches, strict=True):
        for shunt, load in problem.load_of.items():
            kwh[:, load] += (
                period.hours * network.loads[load].kw * period.factors[load],
                period.hours * dispatch.kva.get(shunt, 0).real,
            )
    kwh *= problem.conditions.counted
    placed = [problem.units[u] for u in sorted(plan.placed)]
    steps = [(k, *step) for k, step in enumerate(_steps(plan, islands, set(load_island)), 1)]
    lines = range(len(network.branches))
    tables["lines"] |= {
        "vulnerable": [bool(chance[k] >= threshold) for k in lines],
        "island": [line_island.get(k) for k in lines],
    }
    tables["loads"] |= {
        "island": [load_island.get(k) for k in range(len(network.loads))],
        "demand_kwh": kwh[0],
        "supplied_kwh": kwh[1],
    }
    tables["switching"] = from_rows(tuple(SwitchingStep.model_fields), steps)
    own = {unit.name for unit in network.generators}
    for unit in (
        u for u in problem.units if u.name not in own and (u in placed or not u.is_mobile)
    ):
        cells = (
            unit.name,
            network.buses[unit.bus].name,
            "planned" if unit.is_mobile else "generator",
            unit.kw,
            unit.grid_forming,
        )
        tables["sources"] = {
            key: [*column, cell]
            for (key, column), cell in zip(tables["sources"].items(), cells, strict=True)
        }
    return {
        "vulnerable": tuple(
            network.branches[k].name
            for k in np.argsort(-chance[: len(lines)], kind="stable")
            if chance[k] >= threshold
        ),
        "islands": tuple(islands),
        "mobile": {unit.name: network.buses[unit.bus].name for unit in placed},
        "switching": tuple(
            SwitchingStep(step=k, action=action, what=what, name=name, remote=remote)
            for k, action, what, name, remote in steps
        ),
        "hours": float(problem.conditions.hours.sum()),
        "demand_kwh": float(kwh[0].sum()),
        "supplied_kwh": float(
            supplied(plan, periods, np.zeros((len(problem.conditions.hours), len(chance))), None)[
                0, 1
            ]
        ),
        "objective": plan.objective,
        "bound": plan.bound,
    }


def _steps(
    plan: Islanding, islands: list[PreparedIsland], served: set[int]
) -> list[tuple[str, str, str, bool]]:
    """Everything is opened and shed before anything is closed or started."""
    problem, base, flows = plan.problem, plan.problem.conditions.base, plan.dispatches[0].flows
    topology, network = base.topology, base.network
    live = {bus for flow in flows for bus in flow.bus.tolist()}
    closed, forming = (
        {arc // 2 for flow in flows for arc in flow.arc[1:].tolist()},
        {f.choice.source for f in flows},
    )

    def operate(action: str, edges: list[int]) -> list[tuple[str, str, str, bool]]:
        return [
            (action, "switch", m.name, m.is_remote)
            for e in edges
            for m in topology.members(topology.edges[e])
        ]

    steps = [
        ("park", "mobile generator", f"{u.name} at {network.buses[u.bus].name}", False)
        for u in (problem.units[k] for k in sorted(plan.placed))
    ]
    steps += [
        ("open", "breaker", one.name, True)
        for k, one in enumerate(network.substations)
        if k not in forming
    ]
    borders = [
        e
        for e, edge in enumerate(topology.edges)
        if problem.is_switch[e]
        and not edge.normally_open
        and e not in closed
        and {edge.tail, edge.head} & live
    ]
    steps += operate("open", borders)
    steps += [
        ("shed", "load", x.name, False)
        for k, x in enumerate(network.loads)
        if k not in served and network.bus_number(x.bus) in live
    ]
    for shunt, bank in enumerate(network.capacitors, problem.feeder.demand.loads):
        if (
            network.bus_number(bank.bus) in live
            and (shunt in plan.dispatches[0].kva) != bank.normally_on
        ):
            steps.append(
                ("switch off" if bank.normally_on else "switch on", "capacitor", bank.name, False)
            )
    steps += operate("close", sorted(e for e in closed if topology.edges[e].normally_open))
    for flow, island in zip(flows, islands, strict=True):
        steps += [("start", "generator", island.sources[0], True)] * (
            flow.choice.source >= problem.substations
        )
        steps += [("synchronise", "generator", name, True) for name in island.sources[1:]]
    return steps


def check_in_ac(case: Case, plan: Islanding, engine: Engine) -> AcCheck | None:
    problem = plan.problem
    peak = max(
        plan.dispatches,
        key=lambda one: sum(kva.real for s, kva in one.kva.items() if s in problem.load_of),
    )
    if not peak.flows:
        return None
    network, first = problem.feeder.network, len(case.network.loads)
    model = (
        case.ac_model.with_loads(network, network.loads[first:])
        if case.ac_model
        else generate(network)
    )
    edits = [
        f"edit {model.elements['loads', problem.feeder.shunts[shunt].name]} kw={kva.real} "
        f"kvar={kva.imag}"
        for shunt, kva in peak.kva.items()
        if shunt < problem.feeder.demand.loads
    ]
    limits_pu = AcChecker(
        engine, problem.conditions.base, case.ac_model or generate(problem.conditions.base.network)
    ).limits_pu
    checker = AcChecker(
        engine, peak.feeder, replace(model, commands=(*model.commands, *edits)), limits_pu
    )
    state = checker.check(np.array(problem.failed, dtype=np.int32), peak.flows)
    if not state.passed:
        warn(f"These islands did not pass the AC check. {' '.join(state.violations)}")
    return ac_check_of(state, 1, limits_pu)
