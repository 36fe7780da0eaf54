"""The plan of least worst-case expected loss, between a lower and an upper bound.

Each affordable set of new lines is a layout, with its own master problem for the hardening. The
outages found for one layout seed the others, and most are ruled out by their relaxed master alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from gridbrace import progress
from gridbrace.parallel import spread
from gridbrace.solver import Deadline, SolverLimits
from gridbrace.transmission.checking import Check, Verdict, checked, is_short, most_states
from gridbrace.transmission.expected import WORTHWHILE, ExpectedShed, TieBreaker, tie_events
from gridbrace.transmission.layout import DefenceEvaluation, GridLayout
from gridbrace.transmission.master import Master
from gridbrace.transmission.problem import (
    MOST_LAYOUTS,
    DefencePortfolio,
    DefenceProblem,
)
from gridbrace.transmission.search import EQUAL, HardeningSearch, trimmed
from gridbrace.transmission.sheds import Sheds
from gridbrace.transmission.states import State, depth_within

Built = tuple[int, ...]
_SEED_SHARE, _LIGHT_SHARE = 2e-3, 2e-5
_MARGIN = 0.85
"""The share of the gap that a master aims for while the upper bound may yet rise."""
_AT_ONCE = 2
_TIED_LAYOUTS = 16
_SAMPLING_ERROR = 0.02
"""Of an expected shed that is partly sampled: other new lines must beat it by more than this."""


@dataclass(frozen=True)
class DefenceSolution:
    layout: GridLayout
    score: DefenceEvaluation
    bound: float
    verdict: Verdict
    stopped: str
    history: list[tuple[float, float]]
    """The lower and the upper bound after each step."""
    unprotected: GridLayout


@dataclass
class _Branch:
    master: Master
    search: HardeningSearch
    layout: GridLayout
    is_explored: bool = False
    is_settled: bool = False
    """Its master found nothing new, so its bound is as high as it will go."""
    verdicts: dict[DefencePortfolio, Verdict] = field(default_factory=dict)


class DefencePlanner:
    def __init__(
        self,
        problem: DefenceProblem,
        gap: float,
        deadline: Deadline,
        solver: str,
        check: Check = "auto",
        sparse: tuple[int, list[State]] | None = None,
    ) -> None:
        """``sparse`` is a depth, and the only deeper states to plan against."""
        self._problem, self._deadline, self._solver = problem, deadline, solver
        # Bounds stop at the cutoff itself, so rounding must not put it beyond the gap asked for.
        self._gap = max(gap - 10 * EQUAL, 0.0)
        self._check, self._sparse = check, sparse
        self._pool: dict[State, None] = {}
        self._branches: dict[Built, _Branch] = {}
        self._bounds: dict[Built, float] = {}
        self._is_listed = True
        """Whether every affordable layout has a bound of its own."""
        self._history: list[tuple[float, float]] = []

    def plan(self, starts: tuple[DefencePortfolio, ...] = ()) -> DefenceSolution:
        """``starts`` are earlier answers, which it will do no worse than."""
        problem = self._problem
        layouts = list(islice(problem.affordable(), MOST_LAYOUTS + 1))
        self._is_listed = len(layouts) <= MOST_LAYOUTS
        self._bounds = dict.fromkeys(layouts if self._is_listed else (), 0.0)
        first = self._open(())
        starts = tuple(choice for choice in starts if problem.spare(choice) >= 0)
        for choice in starts:
            self._open(choice.built).search.descend(choice.levels)
        with self._deadline.stoppable():
            with progress.stage("Searching"):
                self._explore(first)
                self._survey(layouts if self._is_listed else None)
            self._close_gap()
        branch = self._best()
        verdict = branch.verdicts.get(branch.search.best.choice, "search")
        if not self._sparse and branch.layout.is_complete:
            verdict = "every outage"
        score = trimmed(branch.layout, branch.layout.score(branch.search.best.choice.levels))
        if self._deadline.stopped:
            self._relax(branch)
        bound = min(self._lower() or self._floor(score), score.loss)
        stopped = "gap reached" if self._is_listed else "too many sets of candidates"
        found = DefenceSolution(branch.layout, score, bound, verdict, stopped, [], first.layout)
        with progress.stage("Breaking ties"), self._deadline.stoppable():
            found = self._least_expected(found, (problem.nothing, *starts))
        bound = min(bound, found.score.loss)
        history = [*self._history, (bound, found.score.loss)]
        return replace(
            found, bound=bound, stopped=self._deadline.stopped or stopped, history=history
        )

    def evaluate(self, choice: DefencePortfolio) -> DefenceSolution:
        """A plan that is given: its worst case, checked as a chosen one's would be."""
        first, layout = self._open(()).layout, self._open(choice.built).layout
        verdict: Verdict = "search"
        score = layout.score(choice.levels)
        with self._deadline.stoppable():
            self._deepen(first, _SEED_SHARE, self._deadline)
            score, verdict = checked(layout, score, self._check, self._deadline, self._solver)
        stopped = self._deadline.stopped or "given"
        return DefenceSolution(layout, score, 0.0, verdict, stopped, [], first)

    def _least_expected(
        self, found: DefenceSolution, rivals: tuple[DefencePortfolio, ...]
    ) -> DefenceSolution:
        """Among the plans within the gap of the bound, whose worst case no rival's beats."""
        self._deadline.check()
        problem, limit = self._problem, found.bound / (1 - self._gap)
        for built, levels in rivals if limit > found.score.loss else ():
            limit = min(limit, self._open(built).layout.score(levels, thorough=False).loss)
        limit = max(limit, found.score.loss * (1 + EQUAL) + 1e-12)
        events, least = tie_events(problem), math.inf
        for layout, start in self._tied(found, limit):
            shed = ExpectedShed(layout, *events)
            score = TieBreaker(layout, shed, limit, self._deadline.check).least(start)
            expected = shed.of(score.choice.levels)
            if expected < least * (1 - (WORTHWHILE if shed.is_exact else _SAMPLING_ERROR)):
                verdict = found.verdict
                if not (self._sparse or score.choice == found.score.choice):
                    score, verdict = checked(
                        layout, score, self._check, self._deadline, self._solver
                    )
                if score.loss <= limit:
                    found, least = (
                        replace(found, layout=layout, score=score, verdict=verdict),
                        expected,
                    )
        return found

    def _tied(
        self, found: DefenceSolution, limit: float
    ) -> Iterator[tuple[GridLayout, DefenceEvaluation]]:
        """The layouts that are known to have a plan within the limit, and that plan."""
        yield found.layout, found.score
        others = (b for b in self._bounds if self._bounds[b] <= limit and b != found.layout.built)
        for built in sorted(others, key=lambda b: (self._bounds[b], len(b)))[:_TIED_LAYOUTS]:
            if (branch := self._open(built)).search.best.loss <= limit:
                self._explore(branch)
                if branch.search.best.loss <= limit:
                    yield branch.layout, trimmed(branch.layout, branch.search.best)

    def _open(self, built: Built) -> _Branch:
        if built not in self._branches:
            layout = GridLayout(self._problem, built)
            self._deepen(layout, _LIGHT_SHARE, Deadline())
            layout.learn(self._pool)
            layout.may_climb = not self._sparse
            master = Master(layout)
            self._branches[built] = _Branch(master, HardeningSearch(layout, master.store), layout)
            self._branches[built].search.descend()
            self._bounds[built] = max(self._bounds.get(built, 0.0), layout.base)
        return self._branches[built]

    def _deepen(self, layout: GridLayout, share: float, deadline: Deadline) -> None:
        deepest = self._sparse[0] if self._sparse else layout.kmax
        depth = depth_within(len(layout.lines), deepest, most_states(layout, share))
        layout.tabulate(max(depth, min(deepest, layout.kmax, 1)), deadline)

    def _survey(self, layouts: list[Built] | None) -> None:
        """Open each layout and bound it; if they are too many, climb from one to the next."""
        problem, seen = self._problem, set[Built]()
        while True:
            best = self._best().layout.built
            if layouts is None:
                lines = [{line} for line in problem.build_cost]
                near = {tuple(sorted(set(best) ^ a ^ b)) for a in lines for b in [set(), *lines]}
                near = {b for b in near if abs(len(b) - len(best)) < 2}
                todo = sorted(
                    b for b in near if problem.spare(problem.nothing._replace(built=b)) >= 0
                )
            else:
                todo = layouts
            if not (todo := [built for built in todo if built not in seen]):
                return
            for done, built in enumerate(todo):
                self._deadline.check()
                progress.advance(done / len(todo), "sets of new lines")
                seen.add(built)
                self._relax(self._open(built))
                self._explore(self._best())
                self._forget()

    def _relax(self, branch: _Branch) -> None:
        _, bound, _ = branch.master.solve(self._scale(), SolverLimits(), self._solver, relaxed=True)
        self._bounds[branch.layout.built] = max(self._bounds[branch.layout.built], bound)

    def _forget(self) -> None:
        """Layouts that are ruled out are opened again if they are ever wanted."""
        best = self._best()
        for built, branch in list(self._branches.items()):
            if built and branch is not best and self._bounds[built] > best.search.best.loss:
                del self._branches[built]

    def _explore(self, branch: _Branch) -> None:
        if branch.is_explored:
            return
        layout, search = branch.layout, branch.search
        self._deepen(layout, 1.0 if self._sparse else _SEED_SHARE, self._deadline)
        layout.learn([*self._pool, *(self._sparse[1] if self._sparse else ())])
        search.rescore()
        search.descend()
        while search.rescore():
            self._deadline.check()
            search.descend()
        branch.is_explored = True
        self._pool |= {state: None for case in search.best.cases for state in case.probability}
        self._relax(branch)
        self._note()

    def _close_gap(self) -> None:
        polished: set[DefencePortfolio] = set()
        while True:
            self._deadline.check()
            best = self._best()
            choice = best.search.best.choice
            is_checked = bool(self._sparse) or choice in best.verdicts
            if not best.is_explored:
                self._explore(best)
            elif choice not in polished:
                with progress.stage("Searching"):
                    polished.add(choice)
                    best.search.kick(self._deadline.check)
                    best.search.rescore()
            elif not is_checked and (best.layout.is_complete or is_short(best.layout)):
                self._verify(best)
            elif not self._raise_bounds(self._gap * (1 if is_checked else _MARGIN)):
                if is_checked:
                    return
                self._verify(best)
            self._note()

    def _verify(self, branch: _Branch) -> None:
        search = branch.search
        score, verdict = checked(
            branch.layout, search.best, self._check, self._deadline, self._solver
        )
        branch.verdicts[score.choice] = verdict
        if search.rescore():
            branch.is_settled = False
            self._pool |= {state: None for case in score.cases for state in case.probability}

    def _raise_bounds(self, gap: float) -> bool:
        """One round of masters on the layouts that might still win. False if there are none."""
        cutoff = self._best().search.best.loss * (1 - gap)
        lowest = sorted(self._bounds, key=self._bounds.__getitem__)
        lowest = lowest if self._is_listed else [self._best().layout.built]
        wanted = (self._open(b) for b in lowest if self._bounds[b] < cutoff * (1 - EQUAL))
        branches = list(islice((branch for branch in wanted if not branch.is_settled), _AT_ONCE))
        if unexplored := [branch for branch in branches if not branch.is_explored]:
            self._explore(unexplored[0])
            return True
        limits = SolverLimits(
            gap=gap / 2,
            absolute_gap=1e-9,
            seconds=self._deadline.left_s,
            cutoff=cutoff,
            interruptible=True,
            small=True,
        )
        with progress.stage(f"Proving: the gap is {1 - self._lower() / self._scale():.2%}"):
            found = spread(lambda b: b.master.solve(self._scale(), limits, self._solver), branches)
        for branch, (levels, bound, stopped) in zip(branches, found, strict=True):
            built = branch.layout.built
            self._bounds[built] = max(self._bounds[built], bound)
            self._deadline.stopped = self._deadline.stopped or stopped or ""
            if levels is not None:
                score = branch.layout.score(levels)
                branch.is_settled = not branch.master.store(score)
                branch.search.offer(score)
                branch.search.descend(levels)
                branch.search.rescore()
        return bool(branches)

    def _best(self) -> _Branch:
        def rank(branch: _Branch) -> tuple[float, float]:
            score = branch.search.best
            return float(f"{score.loss:.9g}"), self._problem.cost(score.choice)

        return min(self._branches.values(), key=rank)

    def _scale(self) -> float:
        return self._best().search.best.loss or 1.0

    def _lower(self) -> float:
        return min(self._bounds.values()) if self._is_listed else 0.0

    def _floor(self, best: DefenceEvaluation) -> float:
        """A bound on every layout: each candidate is free, never fails, and steers its flow."""
        problem = self._problem
        sheds = Sheds(problem.grid, problem.grid.in_service, list(problem.build_cost))
        layout = GridLayout(problem, (), sheds)
        layout.learn(state for case in best.cases for state in case.probability)
        master = Master(layout)
        master.store(layout.score(problem.nothing.levels, thorough=False))
        return master.solve(self._scale(), SolverLimits(), self._solver, relaxed=True)[1]

    def _note(self) -> None:
        upper = self._best().search.best.loss
        if (step := (min(self._lower(), upper), upper)) not in self._history[-1:]:
            self._history.append(step)
