"""``plan``: what should I buy with this budget?"""

import math

import numpy as np

from gridbrace.api.ac_sample import check_sample
from gridbrace.api.case import Purchases, open_case
from gridbrace.api.measures import measure_of
from gridbrace.api.offers import offer_of
from gridbrace.api.scoring import Scores
from gridbrace.api.series import score
from gridbrace.api.storms import exposure_of
from gridbrace.api.studies import AnyPath, as_study
from gridbrace.api.tables import assumptions
from gridbrace.errors import Problems, suggest
from gridbrace.hazard.sampling import PLANNING, SCORING
from gridbrace.opendss.engine import Engine
from gridbrace.parallel import using_workers
from gridbrace.planning.full import plan_full
from gridbrace.planning.paper import plan_paper, representative_states
from gridbrace.planning.sizes import sizes_for
from gridbrace.planning.stakes import linearise
from gridbrace.readers.text import warn
from gridbrace.results.base import with_tables
from gridbrace.results.feeder import PlanResult
from gridbrace.risk import Attitude
from gridbrace.solver import check_solver
from gridbrace.study.loading import Study

METHODS = ("full", "paper")
_USED = (
    "network",
    "critical_loads",
    "loads",
    "hazard",
    "fragility",
    "restoration",
    "sampling",
    "risk.alpha",
    "risk.aversion",
    "risk.loss",
    "investments.budget",
    "investments.dg",
)


def plan(
    study: Study | AnyPath, method: str = "full", gap: float | None = None,
    time_limit: float | None = None, *, solver: str = "highs", workers: int | None = None,
) -> PlanResult:  # fmt: skip
    """Choose the investments that minimise (1 - aversion) x expected loss + aversion x CVaR.

    ``full`` plans on every sampled state; ``paper`` on one for each wind speed. With ``gap`` the
    search goes on until that gap is proven. ``time_limit``, in seconds, and Ctrl-C end it with the
    best plan so far. The plan is then scored on a fresh sample.
    """
    study, problems = as_study(study), _check_arguments(method, gap, time_limit, solver)
    with using_workers(workers), open_case(study, problems) as case:
        exposure, offer, measure = exposure_of(case), offer_of(case), measure_of(case, solver)
        case.require_radial("planning")
        case.problems.raise_any()
        assert exposure and offer
        feeder, attitude = measure.feeder(), Attitude(study.risk.alpha, study.risk.aversion)
        trials, seed = study.sampling.trials, study.sampling.seed
        with Engine() as engine:  # it starts up while the plan is made
            storms = exposure.storms(trials, seed, PLANNING)
            counted, stakes = feeder, None
            if clock := measure.storm_clock(storms):
                counted = measure.feeder(by_priority=False)
                sizes = sizes_for(offer, counted)
                stakes = linearise(feeder, counted, storms, clock, sizes.by_bus(sizes.equal()))
            if method == "paper":
                chosen, states = representative_states(counted, storms)
                outcome = plan_paper(
                    counted,
                    states,
                    offer,
                    attitude,
                    gap,
                    time_limit,
                    stakes and stakes.take(chosen),
                )
            else:
                outcome = plan_full(counted, storms, offer, attitude, gap, time_limit, stakes)
            bought, fresh = Purchases(outcome.kw_by_bus), exposure.storms(trials, seed, SCORING)
            clock = measure.storm_clock(fresh)
            after = score(
                feeder.with_generators(bought.kw_by_bus), fresh, clock, "Scoring the plan"
            )
            with check_sample(case, after, engine) as checked:
                series = {
                    "unrestored": score(feeder, fresh, clock, "Finding outages", restored=False),
                    "before": score(feeder, fresh, clock, "Scoring today's feeder"),
                    "after": after,
                }
                scores = Scores(case, measure.unit, exposure, series)
                keys, tables = scores.keys(), scores.tables(bought)
                ac_check, tables["ac_states"] = checked()
        reached = 1 - outcome.bound / outcome.objective if outcome.objective > 0 else 0.0
        if gap is not None and reached > gap + 1e-8:
            warn(f"The gap of {gap:.2%} was not proven ({outcome.stopped}); it is {reached:.2%}.")
    result = PlanResult(
        **case.provenance(),
        **keys,
        plan=case.plan_of(bought),
        cost=offer.cost(np.array(list(outcome.kw_by_bus.values()))),
        method=method,
        aversion=attitude.aversion,
        objective=outcome.objective,
        bound=outcome.bound,
        gap=reached,
        approximate=stakes is not None,
        planning_states=outcome.states,
        step_kw=outcome.step_kw,
        stopped=outcome.stopped,
        fresh_objective=attitude.objective(after.losses.loss, fresh.probability),
        ac_check=ac_check,
    )
    return with_tables(result, {**tables, "assumptions": assumptions(case, _USED)})


def _check_arguments(
    method: str, gap: float | None, time_limit: float | None, solver: str
) -> Problems:
    problems = Problems()
    if method not in METHODS:
        problems.add("method", f"unknown method '{method}'", suggest(method, METHODS))
    if gap is not None and not 0 <= gap < 1:
        problems.add("gap", f"should be from 0 to below 1, not {gap:g}", "For 1% give 0.01.")
    if time_limit is not None and not 0 <= time_limit < math.inf:
        problems.add("time limit", f"should be a number of seconds, not {time_limit:g}")
    with problems.gathering():
        check_solver(solver)
    return problems
