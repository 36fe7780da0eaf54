"""``restore``: these lines are down, so what do I switch?"""

import math
from collections.abc import Iterable

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats, Ints
from gridbrace.case import Case, open_case
from gridbrace.case.feeder import UNIT, ac_checker
from gridbrace.case.plans import ResolvedPlan, named_plan
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.commands.restore.inputs import restore_inputs
from gridbrace.commands.restore.result import AcCheck, Island, RestoreResult, SwitchingStep
from gridbrace.commands.restore.tables import add_state
from gridbrace.opendss.engine import Engine
from gridbrace.readers.text import warn
from gridbrace.reporting.result import from_records, with_tables
from gridbrace.restoration.ac import AcChecker, AcState
from gridbrace.restoration.actions import RestoredState, Step, or_nothing, restore_state, steps
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Feeder
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_STEP_COLUMNS = ("step", "action", "what", "name", "remote")
_HEADING = "! The restored state. Run it with: compile restored.dss"


def restore(
    study: Study | AnyPath,
    failed: str | Iterable[str | int] = (),
    plan: AnyPlan | None = None,
    *,
    solver: str = "highs",
) -> RestoreResult:
    """The best restoration with the ``failed`` lines down, as ordered steps, checked in AC."""
    with open_case(as_study(study)) as case:
        failures, bought, rules, assumptions = restore_inputs(case, failed, plan, solver)
        down = failures.failed(0)
        with Engine() as engine:
            feeder = (bought or ResolvedPlan()).feeder(case.topology, rules)
            restorer, checker = Restorer(feeder), ac_checker(case, feeder, engine)
            with progress.stage("Restoring"):
                linear = or_nothing(restorer, down, restore_state(restorer, down))
            with progress.stage("Checking in AC"):
                answer, state, rounds = _secured(checker, restorer, down, linear)
            check = ac_check_of(state, rounds, checker.limits_pu)
        if not state.passed:
            warn(f"These steps did not pass the AC check. {' '.join(state.violations)}")
    unrestored, was_dark = restorer.tally(restorer.unrestored(failures), np.ones(1))
    result = RestoreResult(
        **case.provenance(),
        failed=tuple(case.network.branches[line].name for line in down),
        plan=named_plan(case.network, bought) if bought else None,
        unit=UNIT,
        total=feeder.total_value,
        unrestored=unrestored[0],
        restored=answer.loss,
        restored_linear=linear.loss,
        bound=linear.least_loss,
        fewest_operations=answer.is_fewest,
        switching=numbered(steps(feeder, down, answer.flows)),
        islands=_islands(case, feeder, state),
        ac_check=check,
    )
    tables = network_tables(case, bought)
    add_state(tables, case.network, feeder, state, down, was_dark)
    tables["switching"] = from_records(result.switching, _STEP_COLUMNS)
    script = "\n".join([_HEADING, *state.script.commands, ""])
    return with_tables(result, {**tables, "assumptions": assumptions}, {"restored.dss": script})


def numbered(actions: Iterable[Step]) -> tuple[SwitchingStep, ...]:
    rows = (
        zip(SwitchingStep.model_fields, (k, *one), strict=True) for k, one in enumerate(actions, 1)
    )
    return tuple(SwitchingStep.model_validate(dict(row)) for row in rows)


def _secured(
    checker: AcChecker, restorer: Restorer, down: Ints, linear: RestoredState
) -> tuple[RestoredState, AcState, int]:
    """Tightened until it passes in AC, unless that loses more than doing nothing."""
    answer, state, rounds = checker.secure(down, linear)
    if (kept := or_nothing(restorer, down, answer)) is answer:
        return answer, state, rounds
    if not checker.check(down, kept.flows).passed:
        warn(f"Holding every limit in AC would raise the loss to {answer.loss:,.0f}.")
        kept = linear
    return kept, checker.check(down, kept.flows), rounds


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
