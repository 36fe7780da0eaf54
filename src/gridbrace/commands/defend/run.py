"""``defend``: which transmission lines to harden, and which to build."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridbrace import progress
from gridbrace.case import open_case
from gridbrace.case.studies import as_study
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.defend.inputs import DefendInputs, defend_inputs, with_candidates
from gridbrace.commands.defend.page import beyond_kmax_in_words, in_words
from gridbrace.commands.defend.result import (
    AnyDefencePlan,
    Baseline,
    DefencePlan,
    DefendResult,
    GridRisk,
)
from gridbrace.commands.defend.scoring import HeldOutScorer
from gridbrace.commands.defend.tables import defence_tables
from gridbrace.parallel import using_workers
from gridbrace.readers.text import warn
from gridbrace.reporting.result import with_tables
from gridbrace.solver import Deadline
from gridbrace.study.loading import AnyPath, Study
from gridbrace.transmission.checking import PROVEN, checked, is_short
from gridbrace.transmission.defence import DefencePlanner, DefenceSolution
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.problem import DefencePortfolio
from gridbrace.transmission.sparsity import sparse_states

_NEGLECT_WARNING = 0.01


def defend(
    study: Study | AnyPath,
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    plan: AnyDefencePlan | None = None,
    solver: str = "highs",
    workers: int | None = None,
) -> DefendResult:
    """The hardening and new lines, within the budget, of least worst-case expected load shed.

    Of the plans within ``gap``, by default the study's, it takes the one of least expected shed.
    It stops after ``time_limit`` seconds of planning. Given a ``plan``, it only scores that.
    """
    with using_workers(workers):
        search = SearchOptions("full", gap, time_limit, solver)
        return defend_study(as_study(study), search, plan=plan)


def defend_study(
    study: Study,
    search: SearchOptions,
    earlier: Sequence[DefencePlan] = (),
    *,
    plan: AnyDefencePlan | None = None,
) -> DefendResult:
    """It does no worse than any ``earlier`` plan that this study can afford."""
    with open_case(study, search._replace(method="full").errors(), is_feeder=False) as opened:
        case = replace(opened, network=with_candidates(opened))
        inputs = defend_inputs(case, len(opened.network.branches), plan)
        problem, deadline = inputs.problem, Deadline(search.time_limit)
        if inputs.given:
            found, sparse_loss = _evaluated(inputs, inputs.given, search, deadline), None
            scorer = HeldOutScorer(inputs, found, deadline)
        else:
            scorer, sparse_loss = _no_worse_than_today(inputs, search, deadline, earlier)
        found, before, after = scorer.found, scorer.before, scorer.after
        choice, is_given = found.score.choice, inputs.given is not None
        with progress.stage("Planning the baselines"):
            rivals = {}
            for name, own in scorer.baselines(search.solver).items():
                risk = after if own == choice else scorer.risk(own)
                rivals[name] = Baseline(plan=inputs.plan(own), cost=problem.cost(own), risk=risk)
        _warn_of_limits(inputs, found, after)
    gap = 1 - found.bound / found.score.loss if found.score.loss else 0.0
    per_year, radii = inputs.per_year or 1.0, vars(problem.confidence.radii)
    result = DefendResult(
        **case.provenance(),
        plan=inputs.plan(choice),
        cost=problem.cost(choice),
        objective=per_year * found.score.loss,
        bound=None if is_given else per_year * found.bound,
        gap=None if is_given else gap,
        proven=found.verdict in PROVEN,
        check=found.verdict,
        stopped=found.stopped,
        sparse_objective=None if sparse_loss is None else per_year * sparse_loss,
        unit="MW" if (problem.grid.weight == 1).all() else "weighted MW",
        load_mw=round(float(problem.grid.load_mw.sum()), 6),
        kmax=problem.kmax,
        events=len(inputs.planning),
        planning_events=int(inputs.planning.sum()),
        held_out_events=int(inputs.held_out.sum()),
        events_per_year=inputs.per_year,
        radii={key: radius if radius < np.inf else None for key, radius in radii.items()},
        before=before,
        after=after,
        baselines=rivals,
    )
    return with_tables(result, defence_tables(case, inputs, found))


def _no_worse_than_today(
    inputs: DefendInputs, search: SearchOptions, deadline: Deadline, earlier: Sequence[DefencePlan]
) -> tuple[HeldOutScorer, float | None]:
    """A new line can lower the worst case and yet raise the shed, as in Braess's paradox. If the
    best plan loses to today's grid, hardening alone is tried, and then nothing."""
    best, sparse_loss = _planned(inputs, search, deadline, earlier)
    scorer = HeldOutScorer(inputs, best, deadline)
    while scorer.is_worse_than_today:
        choice, after, before = scorer.found.score.choice, scorer.after, scorer.before
        warn(
            f"A plan that would {in_words(inputs.plan(choice))} has a worst case of "
            f"{after.wcel_mw:,.4g}, against {before.wcel_mw:,.4g} today, but is not recommended: "
            f"on the storms that score it, it expects to shed {after.epns_mw:,.4g} against "
            f"{before.epns_mw:,.4g}, and at worst {after.held_out_wcel_mw:,.4g} against "
            f"{before.held_out_wcel_mw:,.4g}."
        )
        if choice.built:
            bare = replace(inputs, problem=replace(inputs.problem, build_cost={}))
            found, sparse_loss = _planned(bare, search, deadline, earlier)
        else:
            found, sparse_loss = _evaluated(inputs, inputs.problem.nothing, search, deadline), None
        stopped = deadline.stopped or "the best plan scored worse than today"
        found = replace(found, bound=min(best.bound, found.score.loss), stopped=stopped)
        scorer = HeldOutScorer(inputs, found, deadline)
    return scorer, sparse_loss


def _evaluated(
    inputs: DefendInputs, choice: DefencePortfolio, search: SearchOptions, deadline: Deadline
) -> DefenceSolution:
    planner = DefencePlanner(inputs.problem, 0.0, deadline, search.solver, inputs.check)
    return planner.evaluate(choice)


def _planned(
    inputs: DefendInputs, search: SearchOptions, deadline: Deadline, earlier: Sequence[DefencePlan]
) -> tuple[DefenceSolution, float | None]:
    """A plan made on sparsified states is then measured on them all, to give a true bound."""
    problem, gap = inputs.problem, inputs.gap if search.gap is None else search.gap
    starts, solver = tuple(filter(None, map(inputs.portfolio, earlier))), search.solver
    if not (thin := inputs.sparsify) or thin.from_level > problem.kmax:
        return DefencePlanner(problem, gap, deadline, solver, inputs.check).plan(starts), None
    with progress.stage("Thinning the outages"):
        sizes = range(thin.from_level, problem.kmax + 1)
        states = sparse_states(GridLayout(problem, ()), sizes, thin.states, inputs.seed)
    sparse = thin.from_level - 1, states
    found = DefencePlanner(problem, gap, deadline, solver, sparse=sparse).plan(starts)
    found.layout.may_climb = found.unprotected.may_climb = True
    score, verdict = found.layout.score(found.score.choice.levels), found.verdict
    if is_short(found.layout) or inputs.is_check_given:
        with deadline.stoppable():
            score, verdict = checked(found.layout, score, inputs.check, deadline, solver)
    stopped = deadline.stopped or "sparsified"
    return replace(found, score=score, verdict=verdict, stopped=stopped), found.score.loss


def _warn_of_limits(inputs: DefendInputs, found: DefenceSolution, after: GridRisk) -> None:
    layout, kmax = found.layout, found.layout.problem.kmax
    if after.neglected > _NEGLECT_WARNING:
        beyond = beyond_kmax_in_words(kmax, after, any_dependence=layout.problem.any_dependence)
        warn(
            f"{beyond}. The worst case leaves those out, so it may be too low: raise "
            "transmission.kmax."
        )
    if layout.base > 1e-6:
        warn(f"With no line failed the grid already sheds {layout.base:,.4g} MW, which is counted.")
    if layout.sheds.impossible:
        warn(
            "Some outages leave no dispatch within the limits, and count as a total blackout. "
            "Check transmission.voltage_pu, and the ratings beside phase shifters."
        )
    if not (inputs.level_names[1:] or inputs.problem.build_cost or inputs.given):
        warn("Nothing is on offer: give transmission.hardening or transmission.candidates.")
