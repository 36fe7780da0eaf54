"""``restore``: these lines are down, so what do I switch?"""

import math
from collections.abc import Iterable

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.case import Case, open_case
from gridbrace.case.feeder import UNIT, ac_checker
from gridbrace.case.plans import ResolvedPlan, named_plan
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.case.zone_tables import add_zones
from gridbrace.commands.restore.answers import by_the_paper, in_the_field
from gridbrace.commands.restore.inputs import restore_inputs
from gridbrace.commands.restore.result import (
    AcCheck,
    Island,
    RestoreResult,
    SwitchingStep,
    TrippedDevice,
)
from gridbrace.commands.restore.tables import add_state
from gridbrace.opendss.engine import Engine
from gridbrace.readers.text import warn
from gridbrace.reporting.result import from_records, with_tables
from gridbrace.restoration.ac_state import AcState
from gridbrace.restoration.actions import Step
from gridbrace.restoration.feeder import Feeder
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_STEP_COLUMNS: tuple[str, ...] = ("step", "action", "what", "name", "remote")
_HEADING = "! The restored state. Run it with: compile restored.dss"


def restore(
    study: Study | AnyPath,
    failed: str | Iterable[str | int] = (),
    plan: AnyPlan | None = None,
    *,
    solver: str = "highs",
) -> RestoreResult:
    """The restoration with the ``failed`` lines down, as ordered steps, checked in AC."""
    with open_case(as_study(study)) as case:
        inputs = restore_inputs(case, failed, plan, solver)
        down, bought = inputs.failures.failed(0), inputs.bought
        with Engine() as engine:
            feeder = (bought or ResolvedPlan()).feeder(case.topology, inputs.rules)
            checker = ac_checker(case, feeder, engine)
            found = (in_the_field if feeder.protection else by_the_paper)(inputs, feeder, checker)
            check = ac_check_of(found.state, found.rounds, feeder.rules.voltage_pu)
            limit_pu = checker.limits_for(found.state)
        if not found.state.passed:
            warn(f"These steps did not pass the AC check. {found.state.in_words}")
    customers = inputs.customers[list(feeder.load_numbers)]
    interrupted = round(float(customers[found.was_dark > 0].sum()), 6)
    returned = sum(step.customers or 0 for step in found.steps)
    result = RestoreResult(
        **case.provenance(),
        failed=tuple(case.network.branches[line].name for line in down),
        plan=named_plan(case.network, bought) if bought else None,
        unit=UNIT,
        total=feeder.total_value,
        unrestored=found.unrestored,
        restored=found.answer.loss,
        restored_linear=found.linear.loss,
        bound=found.linear.least_loss,
        fewest_operations=found.answer.is_fewest,
        switching=numbered(found.steps),
        islands=_islands(case, feeder, found.state),
        ac_check=check,
        model="field" if feeder.protection else "paper",
        tripped=tuple(
            TrippedDevice(kind=kind, name=name, assumed=is_assumed, customers=round(behind, 6))
            for kind, name, is_assumed, behind in found.tripped
        ),
        customers_interrupted=interrupted if feeder.protection else None,
        customers_waiting=max(round(interrupted - returned, 4), 0.0) if feeder.protection else None,
    )
    tables, columns = network_tables(case, bought), _STEP_COLUMNS
    add_state(tables, case.network, feeder, found.state, limit_pu, down, found.was_dark)
    if feeder.protection:
        add_zones(tables, feeder.protection, inputs.customers)
        tables["tripped"] = from_records(result.tripped, TrippedDevice.model_fields)
        columns += ("hour", "customers", "assumed", "ratio")
    tables["switching"] = from_records(result.switching, columns)
    files = {"restored.dss": "\n".join([_HEADING, *found.state.script.commands, ""])}
    return with_tables(result, {**tables, "assumptions": inputs.assumptions}, files)


def numbered(actions: Iterable[Step]) -> tuple[SwitchingStep, ...]:
    rows = (
        zip(SwitchingStep.model_fields, (k, *one), strict=True) for k, one in enumerate(actions, 1)
    )
    return tuple(SwitchingStep.model_validate(dict(row)) for row in rows)


def _islands(case: Case, feeder: Feeder, state: AcState) -> tuple[Island, ...]:
    buses, islands = case.network.buses, []
    for k, flow in enumerate(state.flows):
        source = feeder.sources[flow.choice.source]
        loads = [shunt for shunt in flow.choice.on.tolist() if shunt < feeder.demand.loads]
        size_kw = feeder.size_kw(source)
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
        violations=tuple(map(str, state.violations)),
        limits_pu=limits_pu,
        linear_pu=span(state.linear_pu),
        ac_pu=span(state.leg_pu),
        max_error_pu=highest(np.abs(state.linear_pu - state.ac_pu)),
        linear_loading=highest(state.linear_loading),
        ac_loading=highest(state.ac_loading),
    )
