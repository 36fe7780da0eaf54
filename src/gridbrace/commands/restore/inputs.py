"""What ``restore`` starts from: the lines that are down, and any plan that is built."""

from collections.abc import Iterable
from typing import NamedTuple

from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.case.customers import customer_counts
from gridbrace.case.feeder import rules_of
from gridbrace.case.plans import ResolvedPlan, resolved_plan_of
from gridbrace.case.tables import assumptions
from gridbrace.network.damage import Failures
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Columns
from gridbrace.restoration.compiled.backbone import SwitchTimes
from gridbrace.restoration.feeder import Rules
from gridbrace.solver import check_solver
from gridbrace.study.loading import AnyPlan

_USED = ("network", "critical_loads", "loads", "restoration")
_TIMES = ("event_h", "assessment_h", "assessment_factor", "manual_switch_min", "remote_switch_s")
_IN_THE_FIELD = ("model", *(f"recovery.{key}" for key in _TIMES))


class RestoreInputs(NamedTuple):
    failures: Failures
    bought: ResolvedPlan | None
    rules: Rules
    assumptions: Columns
    times: SwitchTimes
    customers: Floats


def restore_inputs(
    case: Case, failed: str | Iterable[str | int], plan: AnyPlan | None, solver: str
) -> RestoreInputs:
    with case.errors.gathering():
        check_solver(solver)
    bought, failures = resolved_plan_of(case, plan), Failures.of([case.failed_lines(failed)])
    if bought and bought.units:
        warn("Wind and solar units are not counted: only 'assess' credits them.")
    case.require_radial("restoration")
    case.errors.raise_any()
    recovery, rules = case.study.recovery, rules_of(case, solver)
    table = assumptions(case, _USED + _IN_THE_FIELD * bool(rules.protection))
    times = recovery.switch_times(recovery.assessment_h * recovery.assessment_factor)
    return RestoreInputs(failures, bought, rules, table, times, customer_counts(case))
