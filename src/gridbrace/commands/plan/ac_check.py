"""A sample of a plan's restorations, solved again in AC."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.case.feeder import ac_checker
from gridbrace.commands.assess.series import LossSeries
from gridbrace.commands.plan.result import AcSample
from gridbrace.opendss.engine import Engine, EngineError
from gridbrace.planning.joint.problem import PlanningProblem
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Cells, from_rows
from gridbrace.restoration.actions import or_nothing, restore_state
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.switching_order import FieldRestoration
from gridbrace.risk import tail_weights

_STATES, _STATES_IF_LARGE = 15, 6
"""From the tail, and as many again from the other storms that lose load."""
AcTables = tuple[AcSample | None, dict[str, Cells]]


class _Check(NamedTuple):
    state: int
    in_tail: bool
    passed: bool
    violations: str | None


@contextmanager
def check_sample(
    case: Case, series: LossSeries, fresh: PlanningProblem, engine: Engine
) -> Iterator[Callable[[], AcTables]]:
    """The check runs beside the block, since it mostly waits. Yields the way to its answer."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(_check, case, series, fresh, engine)

    def answer() -> AcTables:
        try:
            with progress.stage("Checking in AC"):
                rows = future.result()
        except EngineError as error:
            warn(f"The AC check could not be made: {error}.")
            rows = []
        passed, tail = [row.passed for row in rows], [row.passed for row in rows if row.in_tail]
        summary = rows and AcSample(
            states=len(rows),
            passed_states=sum(passed),
            tail_states=len(tail),
            tail_passed_states=sum(tail),
            passed_share=sum(passed) / len(rows),
        )
        return summary or None, from_rows(_Check._fields, rows)

    try:
        yield answer
    finally:
        pool.shutdown(wait=False)


def _check(case: Case, series: LossSeries, fresh: PlanningProblem, engine: Engine) -> list[_Check]:
    feeder, damage, outcome = series.feeder, series.damage, series.losses
    count = _STATES if feeder.is_small(len(feeder.network.buses)) else _STATES_IF_LARGE
    random = np.random.default_rng(fresh.storms.seed)

    def draw(weights: Floats) -> list[int]:
        size = min(count, int(np.count_nonzero(weights)))
        if not size:
            return []
        return sorted(random.choice(len(weights), size, False, weights / weights.sum()).tolist())

    # With nothing lost or nothing left there is little to check, and a pass would flatter.
    telling = (outcome.loss > 0) & outcome.on.any(axis=1)
    tail = tail_weights(outcome.loss, damage.probability, fresh.preference.alpha) * telling
    rest = damage.probability * (tail == 0) * (telling if telling.any() else 1)
    checker, restorer, rows = ac_checker(case, feeder, engine), Restorer(feeder), []
    for state in [*draw(tail), *draw(rest)]:
        failed = damage.failures(np.array([state])).failed(0)
        if field := series.field:
            failed = np.unique(field.pieces.branch[failed]).astype(np.int32)
            times = field.recovery.switch_times(field.assessment_h[state])
            answer = FieldRestoration(feeder, failed, times, field.customers.by_load).state()
        else:
            answer = or_nothing(restorer, failed, restore_state(restorer, failed, fewest=False))
        solved = checker.check_state(failed, answer)
        violations = " ".join(solved.violations) or None
        rows.append(_Check(state + 1, bool(tail[state]), solved.passed, violations))
    return rows
