"""``plan``: what should I buy with this budget?"""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from gridbrace import progress
from gridbrace.case import Case, open_case
from gridbrace.case.cache import remembered
from gridbrace.case.candidates import NamedCandidates, candidates_of
from gridbrace.case.hazard import exposure_of
from gridbrace.case.loss import measure_of
from gridbrace.case.plans import plan_of, purchases
from gridbrace.case.studies import as_study
from gridbrace.case.tables import assumptions
from gridbrace.commands.arguments import check_arguments
from gridbrace.commands.assess.risk import Scores
from gridbrace.commands.assess.series import score
from gridbrace.commands.plan.ac_check import check_sample
from gridbrace.commands.plan.projects import present_value, project_list
from gridbrace.commands.plan.result import PlanResult
from gridbrace.errors import InputErrors, some
from gridbrace.hazard.sampling import PLANNING, SCORING
from gridbrace.opendss.engine import Engine
from gridbrace.parallel import using_workers
from gridbrace.parallel.cluster import using_scheduler
from gridbrace.planning.joint.extensive import solve_extensive
from gridbrace.planning.joint.optimiser import PlanningSolution, PortfolioOptimiser
from gridbrace.planning.joint.problem import PlanningProblem
from gridbrace.planning.paper import representative_states
from gridbrace.readers.text import warn
from gridbrace.reporting.result import with_tables
from gridbrace.risk import RiskPreference
from gridbrace.study.investments import Plan
from gridbrace.study.loading import AnyPath, Study

TOO_LITTLE = "The budget is too small to buy anything"
_USED = (
    "network",
    "critical_loads",
    "loads",
    "hazard",
    "fragility",
    "trees",
    "restoration",
    "sampling",
    "risk.alpha",
    "risk.aversion",
    "risk.loss",
)
_AVERSIONS = {"cvar_target": 1.0, "net_benefit": 0.0}


def plan(
    study: Study | AnyPath, method: str = "full", gap: float | None = None,
    time_limit: float | None = None, *, solver: str = "highs", workers: int | None = None,
    scheduler: str | None = None,
) -> PlanResult:  # fmt: skip
    """Choose the investments that minimise (1 - aversion) x expected loss + aversion x CVaR; or,
    as the study asks, the cheapest that meet a CVaR target, or those of most net benefit.

    ``full`` plans on every sampled state; ``paper`` on one for each wind speed. With ``gap`` the
    search goes on until that gap is proven. ``time_limit``, in seconds, and Ctrl-C end it with the
    best plan so far. The plan is then scored on a fresh sample.
    """
    with using_workers(workers), using_scheduler(scheduler):
        return plan_study(as_study(study), method, gap, time_limit, solver)


def plan_study(
    study: Study, method: str, gap: float | None, time_limit: float | None, solver: str,
    earlier: Sequence[Plan] = (), *, brief: bool = False,
) -> PlanResult:  # fmt: skip
    """``earlier`` plans are started from. A ``brief`` result has no AC check or project list."""
    with (
        open_case(study, check_arguments(method, gap, time_limit, solver)) as case,
        ExitStack() as stack,
    ):
        exposure, measure = exposure_of(case), measure_of(case, solver)
        named = candidates_of(case, exposure)
        case.require_radial("planning")
        worth = present_value(study, exposure.weather.storms_per_year if exposure else None)
        _check_goal(case, named, method, exposure is None or worth is not None)
        case.errors.raise_any()
        assert exposure
        engine = None if brief else stack.enter_context(Engine())  # it starts up meanwhile
        goal = study.investments.goal
        preference = RiskPreference(study.risk.alpha, _AVERSIONS.get(goal, study.risk.aversion))
        problem = named.problem(exposure, measure, preference, PLANNING)
        if count := study.sampling.scenarios or (
            method == "paper" and len(exposure.wind.speeds_ms)
        ):
            today = problem.feeder_for(frozenset(), False)
            problem = replace(
                problem,
                scenarios=representative_states(
                    today, problem.storms_with(named.candidates.forced), count
                ),
            )
        found = _solve(problem, named, method, gap, time_limit, worth, earlier)

        fresh = replace(
            named.problem(exposure, measure, preference, SCORING), feeder_for=problem.feeder_for
        )
        bought, today = named.purchases(found.portfolio), problem.feeder_for(frozenset(), True)
        after = score(
            fresh.feeder(found.portfolio),
            fresh.storms_with(found.portfolio),
            fresh.timeline,
            "Scoring the plan",
        )
        checked = engine and stack.enter_context(check_sample(case, after, engine))
        series = remembered(
            study.model_dump_json(
                exclude={
                    "investments": True,
                    "risk": {"alpha", "aversion"},
                    "sampling": {"scenarios"},
                }
            ),
            case.record,
            lambda: {
                "unrestored": score(
                    today, fresh.storms, fresh.timeline, "Finding outages", restored=False
                ),
                "before": score(today, fresh.storms, fresh.timeline, "Scoring today's feeder"),
            },
        )
        scores = Scores(case, measure.unit, exposure, series | {"after": after})
        keys, tables = scores.keys(), scores.tables(bought)
        keys |= {"ac_check": None, "project_states": 0}
        if checked:
            with progress.stage("Weighing each item"):
                tables["projects"], keys["project_states"] = project_list(
                    named, fresh, found.portfolio, keys["storms_per_year"]
                )
            keys["ac_check"], tables["ac_states"] = checked()
        keys |= _outcome_keys(named, found, keys, gap, worth)
    result = PlanResult(
        **case.provenance(),
        **keys,
        plan=plan_of(case, bought),
        method=method,
        aversion=preference.aversion,
        planning_states=len(problem.states),
        fresh_objective=preference.objective(after.losses.loss, fresh.probability),
    )
    return with_tables(
        result, {**tables, "assumptions": assumptions(case, _USED + _investments_used(study))}
    )


def _check_goal(case: Case, named: NamedCandidates, method: str, is_money: bool) -> None:
    study, errors, candidates = case.study, case.errors, named.candidates
    if study.investments.goal == "net_benefit" and not is_money:
        remedy = "Set risk.loss: money, and hazard.storms_per_year."
        errors.add(
            study.place("investments", "goal"), "net benefit needs losses in money a year", remedy
        )
    if study.plan:
        warn("The study's own plan is not taken as built here; investments.force does that.")
    if method != "paper":
        return
    topology = case.topology
    lines = {line for group in candidates.groups for line in group} | set(
        candidates.device_branch
    ) - {None}
    parallel = [
        topology.members(e)[0].name
        for e in topology.edges
        if len(e.members) > 1 and lines & set(e.members)
    ]
    limits = {
        "a target or net benefit": study.investments.goal != "least_risk",
        "hardening, switches or ties with a loss over time": candidates.is_joint
        and study.risk.loss != "weighted_kw",
        "hardening, switches or ties with isolation by devices": candidates.is_joint
        and study.restoration.isolation == "devices",
        f"lines in parallel ({some(parallel)})": candidates.is_joint and bool(parallel),
    }
    for what in (what for what, is_so in limits.items() if is_so):
        errors.add("method", f"the extensive form does not cover {what}", "Use the method full.")


def _solve(
    problem: PlanningProblem, named: NamedCandidates, method: str, gap: float | None, time_limit: float | None,
    worth: float | None, earlier: Sequence[Plan],
) -> PlanningSolution:  # fmt: skip
    wanted, candidates = named.case.study.investments, named.candidates
    if method == "paper":
        with progress.stage("Solving the extensive form"):
            return solve_extensive(problem, gap, time_limit)
    solver = PortfolioOptimiser(problem, gap, time_limit)
    if wanted.cvar_target is not None:
        return solver.cheapest(wanted.cvar_target)
    if wanted.goal == "net_benefit" and worth:
        return solver.most_beneficial(worth)
    # An earlier plan may name what this study does not offer.
    lenient = replace(named.case, errors=InputErrors())
    starts = [named.portfolio(purchases(lenient, one, "")) for one in earlier]
    return solver.within(
        candidates.budget,
        [portfolio for portfolio in dict.fromkeys(starts) if candidates.allows(portfolio)][-3:],
    )


def _outcome_keys(
    named: NamedCandidates,
    found: PlanningSolution,
    risks: dict[str, Any],
    gap: float | None,
    worth: float | None,
) -> dict[str, Any]:
    candidates, wanted = named.candidates, named.case.study.investments
    reached = 1 - found.bound / found.objective if found.objective > 0 else 0.0
    if gap is not None and reached > gap + 1e-8:
        warn(f"The gap of {gap:.2%} was not proven ({found.stopped}); it is {reached:.2%}.")
    cost, before, after = candidates.cost(found.portfolio), risks["before"], risks["after"]
    if (target := wanted.cvar_target) is not None and after.cvar > target:
        warn(
            f"The CVaR target of {target:,.6g} is not met. The nearest that was found is "
            f"{after.cvar:,.6g}, for {cost:,.0f}."
        )
    if (
        found.portfolio == candidates.forced
        and (least := candidates.least_price()) > candidates.budget - cost
        and math.isfinite(least)
    ):
        warn(f"{TOO_LITTLE}: the cheapest item costs {least:,.0f}.")
    return {
        "cost": cost,
        "objective": found.objective,
        "bound": found.bound,
        "gap": reached,
        "approximate": found.is_approximate,
        "step_kw": found.step_kw,
        "stopped": found.stopped,
        "goal": wanted.goal,
        "target_met": None if target is None else after.cvar <= target,
        "net_benefit": None if worth is None else worth * (before.expected - after.expected) - cost,
    }


def _investments_used(study: Study) -> tuple[str, ...]:
    wanted = study.investments
    keys = ["budget", "goal", "cvar_target", "dg", "ties", "force", "rule_out"]
    keys += ["hardening"] * bool(
        wanted.hardening.lines or wanted.hardening.projects or wanted.force.hardened
    )
    keys += ["switches"] * bool(wanted.switches.lines or wanted.force.switches)
    keys += ["life_years", "discount_rate"] * (study.risk.loss == "money")
    return tuple(f"investments.{key}" for key in keys)
