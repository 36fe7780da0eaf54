"""``defend``: which transmission lines to harden, and which to build."""

from dataclasses import replace

import numpy as np

from gridbrace import progress
from gridbrace.case import Case, open_case
from gridbrace.case.grid import settings_of
from gridbrace.case.studies import as_study
from gridbrace.commands.arguments import check_arguments
from gridbrace.commands.defend.inputs import Targets, represented, targets_of, with_candidates
from gridbrace.commands.defend.result import Baseline, DefencePlan, DefendResult, GridRisk
from gridbrace.commands.defend.tables import defence_tables
from gridbrace.parallel import using_workers
from gridbrace.readers.text import warn
from gridbrace.reporting.result import with_tables
from gridbrace.risk import mean_with_interval
from gridbrace.solver import Deadline
from gridbrace.study.loading import AnyPath, Study
from gridbrace.transmission import baselines
from gridbrace.transmission.checking import PROVEN, checked, is_short
from gridbrace.transmission.defence import DefencePlanner, DefenceSolution
from gridbrace.transmission.indices import event_indices
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.problem import DefencePortfolio, DefenceProblem, at_levels
from gridbrace.transmission.sparsity import sparse_states
from gridbrace.transmission.states import tails

_NEGLECT_WARNING = 0.01
_BASELINE_LAYOUTS = 16


def defend(
    study: Study | AnyPath, gap: float | None = None, time_limit: float | None = None, *,
    solver: str = "highs", workers: int | None = None,
) -> DefendResult:  # fmt: skip
    """The hardening and new lines, within the budget, of least worst-case expected load shed.

    It stops at ``gap``, by default the study's, or after ``time_limit`` seconds of planning.
    """
    with using_workers(workers):
        return defend_study(as_study(study), gap, time_limit, solver, [])


def defend_study(
    study: Study, gap: float | None, time_limit: float | None, solver: str,
    starts: list[DefencePlan],
) -> DefendResult:  # fmt: skip
    """It does no worse than any of ``starts`` that this study can afford."""
    settings, errors = settings_of(study), check_arguments("full", gap, time_limit, solver)
    with open_case(study, errors, is_feeder=False) as opened:
        case = replace(opened, network=with_candidates(opened))
        targets = targets_of(case, len(opened.network.branches))
        problem, deadline = targets.problem, Deadline(time_limit)
        choices = tuple(filter(None, (_choice_of(case, problem, plan) for plan in starts)))
        found, sparse_loss = _planned(
            case, problem, settings.gap if gap is None else gap, deadline, solver, choices
        )
        scorer, choice = _Scorer(targets, found, study.sampling.seed, deadline), found.score.choice
        with progress.stage("Scoring on held-out events"):
            after = scorer.risk(choice, found.score.loss)
            before = after if choice == problem.nothing else scorer.risk(problem.nothing)
        with progress.stage("Planning the baselines"):
            rivals = {
                name: Baseline(
                    plan=_plan_of(case, own),
                    cost=problem.cost(own),
                    risk=after if own == choice else scorer.risk(own),
                )
                for name, own in _rivals(case, problem, scorer, solver).items()
            }
        _warn_of_limits(case, found, after)
    per_year, radii = targets.per_year or 1.0, vars(problem.confidence.radii)
    result = DefendResult(
        **case.provenance(),
        plan=_plan_of(case, choice),
        cost=problem.cost(choice),
        objective=per_year * found.score.loss,
        bound=per_year * found.bound,
        gap=1 - found.bound / found.score.loss if found.score.loss else 0.0,
        proven=found.verdict in PROVEN,
        check=found.verdict,
        stopped=found.stopped,
        sparse_objective=None if sparse_loss is None else per_year * sparse_loss,
        unit="MW" if (problem.grid.weight == 1).all() else "weighted MW",
        load_mw=round(float(problem.grid.load_mw.sum()), 6),
        kmax=problem.kmax,
        events=len(targets.planning),
        planning_events=int(targets.planning.sum()),
        held_out_events=int(targets.held_out.sum()),
        events_per_year=targets.per_year,
        radii={key: radius if radius < np.inf else None for key, radius in radii.items()},
        before=before,
        after=after,
        baselines=rivals,
    )
    return with_tables(result, defence_tables(case, targets, found))


def _planned(
    case: Case,
    problem: DefenceProblem,
    gap: float,
    deadline: Deadline,
    solver: str,
    starts: tuple[DefencePortfolio, ...],
) -> tuple[DefenceSolution, float | None]:
    """A plan made on sparsified states is then measured on them all, to give a true bound."""
    settings = settings_of(case.study)
    if not (thin := settings.sparsify) or thin.from_level > problem.kmax:
        return DefencePlanner(problem, gap, deadline, solver, settings.check).plan(starts), None
    with progress.stage("Thinning the outages"):
        sizes = range(thin.from_level, problem.kmax + 1)
        states = sparse_states(
            GridLayout(problem, ()), sizes, thin.states, case.study.sampling.seed
        )
    found = DefencePlanner(
        problem, gap, deadline, solver, sparse=(thin.from_level - 1, states)
    ).plan(starts)
    found.layout.may_climb = found.unprotected.may_climb = True
    score, verdict = found.layout.score(found.score.choice.levels), found.verdict
    if is_short(found.layout) or "check" in settings.model_fields_set:
        with deadline.stoppable():
            score, verdict = checked(found.layout, score, settings.check, deadline, solver)
    stopped = deadline.stopped or "sparsified"
    return replace(found, score=score, verdict=verdict, stopped=stopped), found.score.loss


class _Scorer:
    """Every plan meets the same held-out events, and the same random failures."""

    def __init__(
        self, targets: Targets, found: DefenceSolution, seed: int, deadline: Deadline
    ) -> None:
        self._problem, self._found, self._seed, self.deadline = (
            targets.problem,
            found,
            seed,
            deadline,
        )
        self._layouts = {(): found.unprotected, found.layout.built: found.layout}
        tested = targets.held_out if targets.held_out.any() else targets.planning
        self._events = targets.history.events.take(tested)
        points, observed, _ = represented(self._events, len(self._problem.tail), seed)
        self._held_out = replace(self._problem, points=points, confidence=observed)

    def layout(self, built: tuple[int, ...]) -> GridLayout:
        if built not in self._layouts:
            self._layouts[built] = GridLayout(self._problem, built)
        return self._layouts[built]

    def deep(self, built: tuple[int, ...]) -> GridLayout:
        layout = self.layout(built)
        layout.learn(state for case in self._found.score.cases for state in case.probability)
        with self.deadline.stoppable():
            layout.tabulate(layout.kmax if is_short(layout) else min(layout.kmax, 1), self.deadline)
        return layout

    def risk(self, choice: DefencePortfolio, wcel_mw: float | None = None) -> GridRisk:
        layout, held_out = self.deep(choice.built), self._held_out
        failure = at_levels(self._events.failure(self._problem.factors), choice.levels)
        failure = failure * layout.sheds.live
        lolp, epns_mw = event_indices(layout, failure, self._seed)
        worst = [
            layout.worst_case(own, tail).loss
            for own, tail in zip(
                at_levels(held_out.failure, choice.levels), held_out.tail, strict=True
            )
        ]
        mean, interval = mean_with_interval(epns_mw.tolist())
        return GridRisk(
            wcel_mw=layout.score(choice.levels).loss if wcel_mw is None else wcel_mw,
            held_out_wcel_mw=float(held_out.confidence.share @ worst),
            epns_mw=mean,
            epns_ci=interval,
            lolp=float(lolp.mean()),
            neglected=float(np.mean([tails(q, held_out.kmax + 1)[0, -1] for q in failure])),
        )


def _rivals(
    case: Case, problem: DefenceProblem, scorer: _Scorer, solver: str
) -> dict[str, DefencePortfolio]:
    wanted, share = settings_of(case.study).baselines, problem.confidence.share
    if not wanted.run or scorer.deadline.stopped:
        return {}
    mean_event = np.tensordot(share, problem.failure, 1)
    rng = np.random.default_rng([case.study.sampling.seed, 1])
    uniforms = rng.random((len(share), wanted.scenarios, len(problem.exposed)))
    layouts = baselines.promising(problem, uniforms, _BASELINE_LAYOUTS)
    return {
        "M-DAD": baselines.defender_attacker(
            scorer.deep(()), mean_event, wanted.uncertainty_bits, solver
        ),
        "SO": baselines.stochastic(list(map(scorer.layout, layouts)), uniforms, solver)[0],
    }


def _plan_of(case: Case, choice: DefencePortfolio) -> DefencePlan:
    names, levels = (
        [b.name for b in case.network.branches],
        ["", *settings_of(case.study).hardening],
    )
    return DefencePlan(
        hardened={names[line]: levels[level] for line, level in enumerate(choice.levels) if level},
        built=tuple(names[line] for line in choice.built),
    )


def _choice_of(case: Case, problem: DefenceProblem, plan: DefencePlan) -> DefencePortfolio | None:
    names, levels = (
        [b.name for b in case.network.branches],
        ["", *settings_of(case.study).hardening],
    )
    built = tuple(line for line in problem.build_cost if names[line] in plan.built)
    if len(built) < len(plan.built) or not set(plan.hardened.values()) <= set(levels):
        return None
    return DefencePortfolio(
        built, tuple(levels.index(plan.hardened.get(name, "")) for name in names)
    )


def _warn_of_limits(case: Case, found: DefenceSolution, after: GridRisk) -> None:
    layout, kmax = found.layout, found.layout.problem.kmax
    if after.neglected > _NEGLECT_WARNING:
        warn(
            f"More than {kmax} lines fail in {after.neglected:.1%} of events, and the worst case "
            f"leaves those out. It may be below the true expected loss: raise transmission.kmax."
        )
    if layout.base > 1e-6:
        warn(f"With no line failed the grid already sheds {layout.base:,.4g} MW, which is counted.")
    if layout.sheds.impossible:
        warn(
            "Some outages leave no dispatch within the limits, and count as a total blackout. "
            "Check transmission.voltage_pu, and the ratings beside phase shifters."
        )
    offers = settings_of(case.study)
    if not (offers.hardening or offers.candidates):
        warn("Nothing is on offer: give transmission.hardening or transmission.candidates.")
