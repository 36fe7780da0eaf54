"""A set of islands in AC: every scenario of every interval, and the heaviest in OpenDSS too."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.commands.restore.result import AcCheck
from gridbrace.commands.restore.run import ac_check_of
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.opendss.syntax import quoted
from gridbrace.prestorm.model import IslandDispatch, Islanding, Period
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Columns, from_rows
from gridbrace.restoration.ac import OVERLOAD_TOLERANCE, AcChecker
from gridbrace.restoration.ac_flow import AcAnalysis
from gridbrace.restoration.ac_grid import ac_feeder_of, with_shunts_of
from gridbrace.restoration.compiled.ac_limits import TAPS
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.islands import IslandAnalysis
from gridbrace.restoration.taps import at_ratios
from gridbrace.restoration.violations import Violation

_COLUMNS = ("start_h", "end_h", "load_kw", "passed", "lowest_pu", "highest_pu", "violations")
_COUNTS = ("scenarios", "passed_scenarios")
_MOST_WARNED = 4
_UNSCALED = "set loadmult=1 year=0"
"""The kW that loads are given already has the model's own scaling in it."""


def check_in_ac(
    case: Case, plan: Islanding, periods: list[Period], edges_h: Floats, engine: Engine
) -> tuple[AcCheck | None, Columns]:
    """The whole storm's check, and each interval's."""
    problem, base, own = plan.problem, plan.problem.conditions.base, case.ac_model
    if not plan.dispatches[0].flows:
        return None, from_rows((*_COLUMNS, *_COUNTS), [])
    network, first = problem.feeder.network, len(case.network.loads)
    model = own.with_loads(network, network.loads[first:]) if own else generate(network)
    limit_pu = AcChecker(engine, base, own or generate(base.network)).limit_pu
    failed, grid = np.array(problem.failed, dtype=np.int32), ac_feeder_of(base).grid
    analysis = AcAnalysis(problem.feeder, with_shunts_of(grid, problem.feeder))

    uneven: list[Violation] = []

    def swept(dispatch: IslandDispatch) -> tuple[list[Floats], Violation | None]:
        """The taps that AC calls for in each island, and the first limit that any breaks."""
        kva, ratios, found = np.zeros(len(problem.feeder.shunts), dtype=complex), [], None
        kva[list(dispatch.kva)] = list(dispatch.kva.values())
        for flow in dispatch.flows:
            analysis.reach(flow.choice.source, flow.choice.closed, failed)
            own = analysis.again(flow.choice, TAPS, kva)
            ratios.append(own.ratio)
            broken = analysis.violation(own, OVERLOAD_TOLERANCE)
            if broken and broken.cause == "generator kVA" and base.rules.power_flow != "ac":
                uneven.append(broken)  # the paper gives a unit no rating by phase
            else:
                found = found or broken
        return ratios, found

    def load_kw(dispatch: IslandDispatch) -> float:
        return sum(kva.real for shunt, kva in dispatch.kva.items() if shunt in problem.load_of)

    def solved(dispatch: IslandDispatch, ratios: list[Floats]) -> AcCheck:
        edits = [
            f"edit {quoted(model.elements['loads', problem.feeder.shunts[shunt].name])} "
            f"kw={kva.real} kvar={kva.imag}"
            for shunt, kva in dispatch.kva.items()
            if shunt < problem.feeder.demand.loads
        ]
        edited = replace(model, commands=(*model.commands, _UNSCALED, *edits))
        checker = AcChecker(engine, dispatch.feeder, edited, limit_pu)
        feeder, islands = dispatch.feeder, zip(dispatch.flows, ratios, strict=True)
        lossless = IslandAnalysis(feeder.model, new_scratch(feeder.model), failed)
        flows = tuple(at_ratios(lossless, feeder, *island) for island in islands)
        return ac_check_of(checker.judged(failed, flows), 1, base.rules.voltage_pu)

    # Intervals of equal load share their dispatch, which is solved once.
    distinct = {id(one): one for one in plan.dispatches}
    in_ac = {key: swept(one) for key, one in distinct.items()}
    checks, rows, violations = dict[int, AcCheck](), [], list[str]()
    for k, (start_h, end_h) in enumerate(pairwise(edges_h.tolist())):
        progress.advance(k / (len(edges_h) - 1))
        pairs = zip(periods, plan.dispatches, strict=True)
        scenarios = [one for period, one in pairs if period.interval == k]
        heaviest = max(scenarios, key=load_kw)
        key = id(heaviest)
        check = checks[key] = checks.get(key) or solved(heaviest, in_ac[key][0])
        broken = [found for one in scenarios if (found := in_ac[id(one)][1])]
        text = " ".join(check.violations or map(str, broken[:1]))
        verdict = not text, *(check.ac_pu or (None, None)), text or None
        counts = len(scenarios), len(scenarios) - len(broken)
        rows.append((start_h, end_h, load_kw(heaviest), *verdict, *counts))
        violations += [f"From hour {start_h:g} to {end_h:g}: {text}"] * bool(text)
    if worst := max(uneven, key=lambda one: one.value / one.limit, default=None):
        warn(
            f"The islands load their units' phases unevenly. {worst} With 'restoration.power_flow: "
            "ac' they are planned within each phase's rating."
        )
    if violations:
        more = " The rest are in ac_intervals.csv." * (len(violations) > _MOST_WARNED)
        warn(f"This plan did not pass the AC check. {' '.join(violations[:_MOST_WARNED])}{more}")
    return _together(list(checks.values()), violations), from_rows((*_COLUMNS, *_COUNTS), rows)


def _together(checks: list[AcCheck], violations: list[str]) -> AcCheck:
    whole: dict[str, object] = {"passed": not violations, "violations": tuple(violations)}
    for key in ("linear_pu", "ac_pu", "max_error_pu", "linear_loading", "ac_loading"):
        if known := [own for check in checks if (own := getattr(check, key)) is not None]:
            lowest, highest = float(np.min(known)), float(np.max(known))
            whole[key] = (lowest, highest) if isinstance(known[0], tuple) else highest
    return checks[0].model_copy(update=whole)
