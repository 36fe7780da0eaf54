"""``expand``: where do wind and solar go, and how large must the substation be?"""

import math
from typing import Any

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case import open_case
from gridbrace.case.plans import plan_given
from gridbrace.case.renewables import renewables_of
from gridbrace.case.studies import as_study
from gridbrace.commands.arguments import check_arguments
from gridbrace.commands.expand.inputs import Siting, siting_of
from gridbrace.commands.expand.result import ExpandResult
from gridbrace.commands.expand.tables import scored
from gridbrace.errors import GridbraceError, InputError, InputProblem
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
    study: Study | AnyPath, method: str = "joint", gap: float | None = None,
    time_limit: float | None = None, *, plan: AnyPlan | None = None, solver: str = "highs",
    workers: int | None = None,
) -> ExpandResult:  # fmt: skip
    """The turbines, panels and substation sizes of least annualised cost, year by year.

    ``joint`` solves all years together; ``yearly`` one at a time, as the paper does. Given a
    ``plan``, here or in the study, nothing is chosen: that plan is scored.
    """
    study, errors = as_study(study), check_arguments(method, gap, time_limit, solver, METHODS)
    settings, seed = renewables_of(study), study.sampling.seed
    with using_workers(workers), open_case(study, errors) as case:
        offered, place = plan_given(study, plan, errors)
        if plan is None and offered and not (offered.units or offered.substations):
            offered = None  # the study's plan is for another command
        siting = siting_of(case, offered, place)
        problem = siting.problem
        keys: dict[str, Any] = dict.fromkeys(("bound", "gap", "stopped", "yearly_cost"))
        if offered is None:
            deadline = Deadline(time_limit)
            search = ExpansionPlanner(
                problem,
                settings.gap if gap is None else gap,
                deadline,
                solver,
                settings.samples,
                seed,
            )
            found, keys = _chosen(siting, search, method)
        else:
            schedule, method = siting.schedule_of(offered, place), "given"
            supply = supply_of(problem, schedule, settings.samples, seed, SCORING)
            found = ExpansionSolution(schedule, -math.inf, problem.normal_z(), supply)
        assert found.plan and found.supply
        breaches = _breaches(siting, found.plan, found.z) if offered else []
        for year, breach in breaches:
            warn(f"In year {year}, {breach}.")
        with progress.stage("Simulating"):
            years, tables = scored(siting, found.plan, found.supply)
    result = ExpandResult(
        **case.provenance(),
        **keys,
        plan=siting.plan_of(found.plan),
        method=method,
        cost=problem.cost(found.plan),
        tightenings=found.tightenings,
        meets_limits=not breaches and all(year.lolp_simulated <= settings.lolp for year in years),
        years=years,
    )
    return with_tables(result, tables)


def _chosen(
    siting: Siting, search: ExpansionPlanner, method: str
) -> tuple[ExpansionSolution, dict[str, Any]]:
    problem, deadline = siting.problem, search.deadline
    with progress.stage("Planning year by year"):
        found = yearly = search.yearly()
    if method == "joint":
        with progress.stage("Planning all years together"), deadline.stoppable():
            found = search.jointly(yearly)
    if found.plan is None and deadline.stopped:
        raise GridbraceError(f"no plan that meets the limits was found ({deadline.stopped})")
    if found.plan is None:
        with progress.stage("Finding what cannot be met"):
            breaches = _breaches(siting, search.nearest(found.z), found.z)
        place = siting.case.study.place("renewables")
        if not breaches:
            cause = "one year at a time ends with no way to meet the limits, though a plan exists"
            raise InputError(InputProblem(place, cause, "Use the joint method."))
        remedy = "That is with the nearest plan: offer more, or ease the limit."
        raise InputError(
            *(InputProblem(f"{place}, year {year}", cause, remedy) for year, cause in breaches)
        )
    cost = problem.cost(found.plan)
    bound = min(found.bound if found.bound > -math.inf else search.relaxed_bound(found.z), cost)
    return found, {
        "bound": bound,
        "gap": (cost - bound) / (abs(cost) or 1),
        "stopped": deadline.stopped or ("gap reached" if method == "joint" else "each year solved"),
        "yearly_cost": None if yearly.plan is None else problem.cost(yearly.plan),
    }


def _breaches(siting: Siting, plan: Schedule, z: Floats) -> list[tuple[int, str]]:
    """For each year, the worst of each kind; the earliest years first."""
    problem, network, found = siting.problem, siting.case.topology.network, []
    volts, zones = problem.voltages, problem.zones
    for year in range(problem.years):
        short = shortfalls(problem, plan, z, year)
        for zone in np.flatnonzero(short[:zones] > 1e-5).tolist():
            bus = network.substations[zone].bus
            found.append(
                (
                    year + 1,
                    f"the substation at bus {bus} is {short[zone]:.3g} MW short of a "
                    f"loss-of-load probability of {problem.lolp:g}",
                )
            )
        for side, own in enumerate(short[zones:].reshape(2, -1)):
            if own.max(initial=0) > 1e-6:
                row, limit = int(own.argmax()), problem.voltage_pu[side]
                reached = math.sqrt(max(limit**2 + (own[row] if side else -own[row]), 0))
                found.append(
                    (
                        year + 1,
                        f"the voltage at bus {network.buses[volts.bus[row]].name}, phase "
                        f"{'abc'[volts.slot[row]]}, is "
                        f"{abs(reached - limit):.2g} pu {'above' if side else 'below'} its "
                        f"limit of {limit:g}, at a confidence of {problem.voltage_confidence:g}",
                    )
                )
    return found[:_MOST_BREACHES]
