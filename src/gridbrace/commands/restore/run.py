"""``restore``: these lines are down, so what do I switch?"""

import math
from collections.abc import Iterable

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats, Ints
from gridbrace.case import Case, open_case
from gridbrace.case.feeder import UNIT, ac_checker, feeder_of
from gridbrace.case.plans import plan_of, purchases_of
from gridbrace.case.studies import as_study
from gridbrace.case.tables import assumptions, network_tables
from gridbrace.commands.restore.result import AcCheck, Island, RestoreResult, SwitchingStep
from gridbrace.network.damage import Failures
from gridbrace.opendss.engine import Engine
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Tables, from_rows, with_tables
from gridbrace.restoration.ac import AcState
from gridbrace.restoration.actions import or_nothing, restore_state, steps
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Feeder
from gridbrace.solver import check_solver
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_USED = ("network", "critical_loads", "loads", "restoration")


def restore(
    study: Study | AnyPath, failed: str | Iterable[str | int] = (), plan: AnyPlan | None = None, *,
    solver: str = "highs",
) -> RestoreResult:  # fmt: skip
    """The best restoration with the ``failed`` lines down, as ordered steps, checked in AC."""
    with open_case(as_study(study)) as case:
        with case.errors.gathering():
            check_solver(solver)
        bought = purchases_of(case, plan)
        failures = Failures.of([case.failed_lines(failed)])
        if bought and bought.units:
            warn("Wind and solar units are not counted: only 'assess' credits them.")
        case.require_radial("restoration")
        case.errors.raise_any()
        down = failures.failed(0)
        with Engine() as engine:
            feeder = feeder_of(case, solver, bought)
            restorer, checker = Restorer(feeder), ac_checker(case, feeder, engine)
            with progress.stage("Restoring"):
                linear = or_nothing(restorer, down, restore_state(restorer, down))
            with progress.stage("Checking in AC"):
                answer, state, rounds = checker.secure(down, linear)
                if (kept := or_nothing(restorer, down, answer)) is not answer:
                    if not checker.check(down, kept.flows).passed:
                        warn(
                            f"Holding every limit in AC would raise the loss to {answer.loss:,.0f}."
                        )
                        kept = linear
                    answer, state = kept, checker.check(down, kept.flows)
            check = ac_check_of(state, rounds, checker.limits_pu)
        if not state.passed:
            warn(f"These steps did not pass the AC check. {' '.join(state.violations)}")
    unrestored, was_dark = restorer.tally(restorer.unrestored(failures), np.ones(1))
    switching = [(k, *step) for k, step in enumerate(steps(feeder, down, answer.flows), 1)]
    result = RestoreResult(
        **case.provenance(),
        failed=tuple(case.network.branches[line].name for line in down),
        plan=plan_of(case, bought) if bought else None,
        unit=UNIT,
        total=feeder.total_value,
        unrestored=unrestored[0],
        restored=answer.loss,
        restored_linear=linear.loss,
        bound=linear.least_loss,
        fewest_operations=answer.is_fewest,
        switching=tuple(
            SwitchingStep(step=k, action=action, what=what, name=name, remote=remote)
            for k, action, what, name, remote in switching
        ),
        islands=_islands(case, feeder, state),
        ac_check=check,
    )
    tables = network_tables(case, bought)
    _add_state(tables, case, feeder, state, down, was_dark)
    tables["switching"] = from_rows(tuple(SwitchingStep.model_fields), switching)
    script = "\n".join(
        ["! The restored state. Run it with: compile restored.dss", *state.script.commands, ""]
    )
    return with_tables(
        result, {**tables, "assumptions": assumptions(case, _USED)}, {"restored.dss": script}
    )


def _islands(case: Case, feeder: Feeder, state: AcState) -> tuple[Island, ...]:
    buses, islands = case.network.buses, []
    for k, flow in enumerate(state.flows):
        source = feeder.sources[flow.choice.source]
        loads = [shunt for shunt in flow.choice.on.tolist() if shunt < feeder.demand.loads]
        size_kw = source.usable_kw / (1 - feeder.rules.dg_reserve)
        islands.append(
            Island(
                source=source.name,
                kind=source.kind,
                buses=tuple(buses[bus].name for bus in flow.bus.tolist() if bus < len(buses)),
                loads=tuple(feeder.shunts[load].name for load in loads),
                load_kw=round(float(feeder.demand.kw[loads].sum()), 6),
                size_kw=round(size_kw, 6) if math.isfinite(size_kw) else None,
                ac_kw=state.source_kw[k] if state.converged else None,
            )
        )
    return tuple(islands)


def ac_check_of(state: AcState, rounds: int, limits_pu: tuple[float, float]) -> AcCheck:
    def span(values: Floats) -> tuple[float, float] | None:
        known = values[np.isfinite(values)]
        return (float(known.min()), float(known.max())) if len(known) else None

    def highest(values: Floats) -> float | None:
        return (span(values) or (None, None))[1]

    return AcCheck(
        passed=state.passed,
        rounds=rounds,
        violations=state.violations,
        limits_pu=limits_pu,
        linear_pu=span(state.linear_pu),
        ac_pu=span(state.ac_pu),
        max_error_pu=highest(np.abs(state.linear_pu - state.ac_pu)),
        linear_loading=highest(state.linear_loading),
        ac_loading=highest(state.ac_loading),
    )


def _add_state(
    tables: Tables, case: Case, feeder: Feeder, state: AcState, down: Ints, was_dark: Floats
) -> None:
    """Each bus's, line's and load's island, counted from 1, and the voltages and loadings."""
    network, topology, failed = case.network, feeder.topology, set(down.tolist())
    bus_island: dict[int, int] = {}
    edge_island: dict[int, int] = {}
    load_island: dict[int, int] = {}
    voltages = []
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
                (feeder.network.buses[bus].name, label, island, round(km, 6), linear, ac)
                for label, linear, ac in zip(
                    labels, state.linear_pu[bus].tolist(), state.ac_pu[bus].tolist(), strict=True
                )
                if not math.isnan(linear)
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
    tables["voltages"] = from_rows(columns, voltages)
