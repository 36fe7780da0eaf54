"""``expand``: where do wind and solar go, and how large must the substation be?"""

import math
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case import open_case
from gridbrace.case.renewables import renewables_of
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.expand.inputs import ExpandInputs, expand_inputs
from gridbrace.commands.expand.result import ExpandResult
from gridbrace.commands.expand.tables import expansion_tables, survival, yearly_figures
from gridbrace.errors import GridbraceError, InputError, InputProblem, refuse
from gridbrace.parallel import using_workers
from gridbrace.readers.text import warn
from gridbrace.renewables.expansion import ExpansionPlanner, ExpansionSolution, shortfalls
from gridbrace.renewables.problem import Schedule
from gridbrace.renewables.simulation import SCORING, supply_of
from gridbrace.reporting.result import with_tables
from gridbrace.solver import Deadline
from gridbrace.study.loading import AnyPath, AnyPlan, Study

METHODS = ("joint", "yearly")
_MOST_BREACHES = 6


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
    ``plan``, here or in the study, nothing is chosen: that plan is scored.
    """
    study, search = as_study(study), SearchOptions(method, gap, time_limit, solver)
    renewables_of(study)  # refused before the network is read
    with using_workers(workers), open_case(study, search.errors(METHODS)) as case:
        inputs = expand_inputs(case, plan)
        problem, proof, breaches = inputs.problem, _Proof(), []
        if inputs.given is None:
            found, proof = _chosen(inputs, search)
        else:
            supply = supply_of(problem, inputs.given, inputs.samples, inputs.seed, SCORING)
            found = ExpansionSolution(inputs.given, -math.inf, problem.normal_z(), supply)
            method, breaches = "given", _breaches(inputs, inputs.given, found.z)
        assert found.plan and found.supply
        for year, breach in breaches:
            warn(f"In year {year}, {breach}.")
        with progress.stage("Simulating"):
            nodes, survivability = survival(inputs, found.plan)
            years = yearly_figures(inputs, found.plan, found.supply, survivability)
    result = ExpandResult(
        **case.provenance(),
        **proof._asdict(),
        plan=inputs.plan_of(found.plan),
        method=method,
        cost=problem.cost(found.plan),
        tightenings=found.tightenings,
        meets_limits=not breaches and all(year.lolp_simulated <= problem.lolp for year in years),
        years=years,
    )
    tables = expansion_tables(inputs, found.plan, years, network_tables(case))
    return with_tables(result, {**tables, "nodes": nodes, "assumptions": inputs.assumptions})


class _Proof(NamedTuple):
    bound: float | None = None
    gap: float | None = None
    stopped: str | None = None
    yearly_cost: float | None = None


def _chosen(inputs: ExpandInputs, search: SearchOptions) -> tuple[ExpansionSolution, _Proof]:
    problem, deadline = inputs.problem, Deadline(search.time_limit)
    gap, is_joint = inputs.gap if search.gap is None else search.gap, search.method == "joint"
    planner = ExpansionPlanner(problem, gap, deadline, search.solver, inputs.samples, inputs.seed)
    with progress.stage("Planning year by year"):
        found = yearly = planner.yearly()
    if is_joint:
        with progress.stage("Planning all years together"), deadline.stoppable():
            found = planner.jointly(yearly)
    if found.plan is None and deadline.stopped:
        raise GridbraceError(f"no plan that meets the limits was found ({deadline.stopped})")
    if found.plan is None:
        with progress.stage("Finding what cannot be met"):
            breaches = _breaches(inputs, planner.nearest(found.z), found.z)
        if not breaches:
            cause = "one year at a time ends with no way to meet the limits, though a plan exists"
            raise refuse(inputs.place, cause, "Use the joint method.")
        remedy = "That is with the nearest plan: offer more, or ease the limit."
        places = ((f"{inputs.place}, year {year}", cause) for year, cause in breaches)
        raise InputError(*(InputProblem(place, cause, remedy) for place, cause in places))
    cost, yearly_cost = problem.cost(found.plan), problem.cost(yearly.plan) if yearly.plan else None
    bound = min(found.bound if found.bound > -math.inf else planner.relaxed_bound(found.z), cost)
    stopped = deadline.stopped or ("gap reached" if is_joint else "each year solved")
    return found, _Proof(bound, (cost - bound) / (abs(cost) or 1), stopped, yearly_cost)


def _breaches(inputs: ExpandInputs, plan: Schedule, z: Floats) -> list[tuple[int, str]]:
    """For each year, the worst of each kind; the earliest years first."""
    problem, network, found = inputs.problem, inputs.topology.network, []
    volts, zones, sure = problem.voltages, problem.zones, problem.voltage_confidence
    for year in range(problem.years):
        short = shortfalls(problem, plan, z, year)
        for zone in np.flatnonzero(short[:zones] > 1e-5).tolist():
            what = f"the substation at bus {network.substations[zone].bus} is {short[zone]:.3g} MW"
            found.append(
                (year + 1, f"{what} short of a loss-of-load probability of {problem.lolp:g}")
            )
        for side, own in enumerate(short[zones:].reshape(2, -1)):
            if own.max(initial=0) > 1e-6:
                row, limit = int(own.argmax()), problem.voltage_pu[side]
                reached = math.sqrt(max(limit**2 + (own[row] if side else -own[row]), 0))
                cause = (
                    f"the voltage at bus {network.buses[volts.bus[row]].name}, phase "
                    f"{'abc'[volts.slot[row]]}, is {abs(reached - limit):.2g} pu "
                    f"{'above' if side else 'below'} its limit of {limit:g}"
                )
                found.append((year + 1, f"{cause}, at a confidence of {sure:g}"))
    return found[:_MOST_BREACHES]
