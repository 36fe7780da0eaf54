"""``expand``: where do wind and solar go, and how large must the substation be?"""

import math
from typing import NamedTuple, NoReturn

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case import open_case
from gridbrace.case.renewables import renewables_of
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.expand.ac_check import voltages_in_ac
from gridbrace.commands.expand.inputs import ExpandInputs, expand_inputs
from gridbrace.commands.expand.result import ExpandResult, NoUnits
from gridbrace.commands.expand.scoring import (
    ScoredSchedule,
    breaches,
    broken_limits,
    scored,
    warn_of_overloads,
)
from gridbrace.commands.expand.tables import expansion_tables, survival, yearly_figures
from gridbrace.errors import GridbraceError, InputError, InputProblem, refuse
from gridbrace.parallel import using_workers
from gridbrace.readers.text import warn
from gridbrace.renewables.expansion import ExpansionPlanner, ExpansionSolution, without_units
from gridbrace.renewables.simulation import SCORING, supply_of
from gridbrace.reporting.result import with_tables
from gridbrace.solver import Deadline
from gridbrace.study.loading import AnyPath, AnyPlan, Study

METHODS = ("joint", "yearly")
_ROUNDING = 1e-6


def expand(
    study: Study | AnyPath,
    method: str = "joint",
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    plan: AnyPlan | None = None,
    solver: str = "highs",
    workers: int | None = None,
) -> ExpandResult:
    """The turbines, panels and substation sizes of least annualised cost, year by year.

    ``joint`` solves all years together; ``yearly`` one at a time, as the paper does. Given a
    ``plan``, here or in the study, nothing is chosen: that plan is scored. Either way the cost is
    that over the weather, and is set beside that of building no unit.
    """
    study, search = as_study(study), SearchOptions(method, gap, time_limit, solver)
    renewables_of(study)  # refused before the network is read
    with using_workers(workers), open_case(study, search.errors(METHODS)) as case:
        inputs = expand_inputs(case, plan)
        problem, proof, broken = inputs.problem, _Proof(), list[tuple[int, str]]()
        nothing = scored(inputs, without_units(problem, inputs.samples, inputs.seed))
        is_safe = nothing.lolp <= problem.lolp and not broken_limits(inputs, nothing)
        if inputs.given is None:
            best, proof = _chosen(inputs, search, nothing if is_safe else None)
        else:
            supply = supply_of(problem, inputs.given, inputs.samples, inputs.seed, SCORING)
            found = ExpansionSolution(inputs.given, -math.inf, problem.normal_z(), supply)
            best, method = scored(inputs, found), "given"
            broken = broken_limits(inputs, best)
        with progress.stage("Checking in AC"):
            in_ac = voltages_in_ac(inputs, best.plan)
        if not broken:
            broken = [(k, own.breach) for k, own in enumerate(in_ac, 1) if own.breach][:1]
        for year, breach in broken:
            warn(f"In year {year}, {breach}.")
        warn_of_overloads(inputs, nothing.plan)
        with progress.stage("Simulating"):
            nodes, survivability = survival(inputs, best.plan)
            years = yearly_figures(inputs, best, survivability, in_ac)
    result = ExpandResult(
        **case.provenance(),
        **proof._asdict(),
        plan=inputs.plan_of(best.plan),
        method=method,
        cost=best.cost,
        tightenings=best.tightenings,
        meets_limits=not broken and best.lolp <= problem.lolp,
        years=years,
        nothing=NoUnits(
            cost=nothing.cost,
            substations=inputs.plan_of(nothing.plan).substations,
            lolp_simulated=nothing.lolp,
            meets_limits=is_safe,
        ),
    )
    tables = expansion_tables(inputs, best, nothing, years, network_tables(case))
    return with_tables(result, {**tables, "nodes": nodes, "assumptions": inputs.assumptions})


class _Proof(NamedTuple):
    bound: float | None = None
    gap: float | None = None
    stopped: str | None = None
    yearly_cost: float | None = None


def _chosen(
    inputs: ExpandInputs, search: SearchOptions, nothing: ScoredSchedule | None
) -> tuple[ScoredSchedule, _Proof]:
    """The cheapest by its true cost. ``nothing`` is a rival if it meets the limits."""
    problem, deadline = inputs.problem, Deadline(search.time_limit)
    asked, is_joint = inputs.gap if search.gap is None else search.gap, search.method == "joint"
    planner = ExpansionPlanner(problem, asked, deadline, search.solver, inputs.samples, inputs.seed)
    with progress.stage("Planning year by year"):
        found = yearly = planner.yearly()
    if is_joint:
        with progress.stage("Planning all years together"), deadline.stoppable():
            found = planner.jointly()
    with progress.stage("Costing over the weather"):
        by_year = scored(inputs, yearly) if yearly.plan else None
        joint = scored(inputs, found) if found.plan and found is not yearly else None
    if not (rivals := [one for one in (nothing, joint, by_year) if one]):
        _refuse(inputs, planner, found.z)
    best = min(rivals, key=lambda one: one.cost)
    bound = min(
        found.bound if found.bound > -math.inf else planner.relaxed_bound(found.z), best.cost
    )
    gap, stopped = (best.cost - bound) / (abs(best.cost) or 1), "each year solved"
    if is_joint:
        stopped = "gap reached" if gap <= asked + _ROUNDING else "the bound is of a smoother output"
    yearly_cost = min(one.cost for one in (by_year, nothing) if one) if by_year else None
    return best, _Proof(bound, gap, deadline.stopped or stopped, yearly_cost)


def _refuse(inputs: ExpandInputs, planner: ExpansionPlanner, z: Floats) -> NoReturn:
    if stopped := planner.deadline.stopped:
        raise GridbraceError(f"no plan that meets the limits was found ({stopped})")
    with progress.stage("Finding what cannot be met"):
        broken = breaches(inputs, planner.nearest(z), z)
    if not broken:
        cause = "one year at a time ends with no way to meet the limits, though a plan exists"
        raise refuse(inputs.place, cause, "Use the joint method.")
    remedy = "That is with the nearest plan: offer more, or ease the limit."
    places = ((f"{inputs.place}, year {year}", cause) for year, cause in broken)
    raise InputError(*(InputProblem(place, cause, remedy) for place, cause in places))
