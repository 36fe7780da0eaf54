"""The best basket for a budget, the cheapest for a CVaR target, or the one of most net benefit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from gridbrace import progress
from gridbrace.planning.full import plan_full
from gridbrace.planning.joint.bound import lateral_bound
from gridbrace.planning.joint.menu import SLACK, Basket
from gridbrace.planning.joint.problem import Problem
from gridbrace.planning.joint.sample import Sample
from gridbrace.planning.joint.search import Search
from gridbrace.planning.judge import EQUAL
from gridbrace.solver import Clock

# Work is counted in buses times states, so that results repeat.
_SAMPLE_WORK, _LEAST_STATES, _MOST_STATES = 6e6, 1000, 4000
_SEARCH_SCORINGS = 1100
_ENUMERATION_WORK, _BASKET_WORK, _SIZING_FACTOR = 3e8, 1e5, 12
_LARGE_BUSES, _LARGE_SHARE, _LEAST_SHARE = 1500, 0.3, 0.6
"""Shares of the work: for hardening alone on a large feeder, and the least left for the rest."""
_MORE_IF_ASKED = 100
_BISECTIONS, _NEAR = 12, 0.01
_RUNGS = 7


@dataclass(frozen=True)
class Found:
    basket: Basket
    objective: float
    bound: float
    stopped: str
    step_kw: float | None = None
    is_approximate: bool = False


class Solver:
    def __init__(self, problem: Problem, gap: float | None, time_limit_s: float | None) -> None:
        self._problem, self._menu, self._gap = problem, problem.menu, gap
        self._clock = Clock(time_limit_s)
        self._buses = len(problem.feeder(problem.menu.forced).network.buses)
        self._search: Search | None = None
        self._sample_states = int(min(max(_SAMPLE_WORK / self._buses, _LEAST_STATES), _MOST_STATES))
        self._work = (
            _SEARCH_SCORINGS
            * max(self._buses * self._sample_states, 5e5)
            / (2.6 if self._buses > _LARGE_BUSES else 1)
        )

    def within(self, budget: float, starts: Sequence[Basket] = ()) -> Found:
        """The least objective. ``starts`` are earlier answers, which it will do no worse than."""
        problem, menu = self._problem, self._menu
        starts = [basket for basket in starts if menu.cost(basket) <= budget + SLACK]
        if not menu.is_joint:
            found = self._sized(menu.forced, budget, self._gap)
            if found.is_approximate or not starts:
                return found
            basket = min([found.basket, *starts], key=problem.objective)
            return replace(
                found,
                basket=basket,
                objective=problem.objective(basket),
                bound=min(found.bound, problem.objective(basket)),
            )
        best, step_kw = self._searched(budget, starts)
        best, bound = self._enumerated(best, budget)
        objective = problem.objective(best)
        bound = min(lateral_bound(problem, best, budget) if bound is None else bound, objective)
        is_proven = bound >= objective * (1 - max(self._gap or 0, 10 * EQUAL))
        return Found(
            best,
            objective,
            bound,
            self._clock.stopped or ("gap proven" if is_proven else "no improvement"),
            step_kw,
        )

    def _searched(self, budget: float, starts: list[Basket]) -> tuple[Basket, float | None]:
        """The best basket that the search finds, and the step of its generators' sizes."""
        menu, work, seeds = self._menu, self._work, starts[-1:]
        if np.isfinite(menu.free_cost).any() and (menu.offer.sites or menu.free_devices):
            # Offering more must not give a worse plan than offering hardening alone would.
            lines = replace(self._problem, menu=menu.hardening_alone())
            alone = Solver(lines, self._gap, (1 - _LEAST_SHARE) * self._clock.left_s)
            alone._work *= _LARGE_SHARE if self._buses > _LARGE_BUSES else 1
            seeds.append(alone._searched(budget, [])[0])
            if alone._clock.stopped == "interrupted":
                self._clock.stopped = alone._clock.stopped
            work = max(work - alone._sample.work, _LEAST_SHARE * work)
        finalists = [*starts, *seeds]
        with progress.stage("Searching"), self._clock.stoppable():
            finalists = [*self.search.explore(budget, work, seeds), *finalists]
        with progress.stage("Scoring on every storm"):
            best = min([*self.search.best(budget), *finalists], key=self._rank)
        step_kw = None
        if menu.offer.sites and not self._clock.stopped:
            sized = self._sized(best, budget, None)
            best, step_kw = min(best, sized.basket, key=self._rank), sized.step_kw
        with progress.stage("Proving"), self._clock.stoppable():
            trimmed = self.search.prune(self.search.score(best), 0.0, self._work_limit(0.15)).basket
            best = min(best, trimmed, key=self._rank)
        return best, step_kw

    def cheapest(self, target: float) -> Found:
        """By bisection on the budget. If the target is out of reach, the nearest basket."""
        problem, menu = self._problem, self._menu
        low, best = menu.cost(menu.forced), menu.forced
        if problem.cautious_cvar(best) > target:
            best = self._quickly(min(menu.budget, self.search.cost_of_everything()))
            if problem.cautious_cvar(best) > target:
                return self.within(menu.budget, [best])
        with self._clock.stoppable():
            for _ in range(_BISECTIONS):
                if menu.cost(best) - low <= _NEAR * menu.cost(best):
                    break
                middle = (low + menu.cost(best)) / 2
                basket = self._quickly(middle)
                best, low = (
                    (basket, low) if problem.cautious_cvar(basket) <= target else (best, middle)
                )
            cheaper = sorted(self._all_within(menu.cost(best)) or (), key=menu.cost)
            best = next((b for b in cheaper if problem.cautious_cvar(b) <= target), best)
        return self._as_found(best)

    def most_beneficial(self, worth: float) -> Found:
        """``worth`` is the present value of each unit of objective that is saved."""
        problem, menu = self._problem, self._menu

        def total(basket: Basket) -> float:
            return worth * problem.objective(basket) + menu.cost(basket)

        least, best = menu.cost(menu.forced), menu.forced
        spare = min(menu.budget, self.search.cost_of_everything(), total(best)) - least
        with self._clock.stoppable():
            for rung in range(_RUNGS):
                best = min(best, self._quickly(least + spare / 2 ** (_RUNGS - 1 - rung)), key=total)
            for factor in (0.7, 1.4, 0.85, 1.15):
                budget = least + min(factor * (menu.cost(best) - least), spare)
                best = min(best, self._quickly(budget), key=total)
            pruned = self.search.prune(self.search.score(best), 1 / worth, self._work_limit(0.3))
            pruned = self.search.grow(pruned, menu.budget, 1 / worth, self._work_limit(0.2))
            best = min(best, pruned.basket, *(self._all_within(least + spare) or ()), key=total)
        return self._as_found(best)

    @property
    def search(self) -> Search:
        if self._search is None:
            self._sample = Sample(self._problem, self._sample_states)
            self._search = Search(self._sample, self._clock.check)
        return self._search

    def _quickly(self, budget: float) -> Basket:
        """A lighter search, which starts from what earlier ones found."""
        with progress.stage(f"Searching at {budget:,.0f}"), self._clock.stoppable():
            self.search.explore(budget, self._work / 8, self.search.best(budget))
        return self.search.best(budget)[0]

    def _as_found(self, basket: Basket) -> Found:
        objective = self._problem.objective(basket)
        bound = min(lateral_bound(self._problem, basket, self._menu.cost(basket)), objective)
        return Found(basket, objective, bound, self._clock.stopped or "no improvement")

    def _sized(self, basket: Basket, budget: float, gap: float | None) -> Found:
        """With the generators that are best on every planning state."""
        problem, menu = self._problem, self._menu
        if not menu.offer.sites:
            return Found(basket, problem.objective(basket), problem.objective(basket), "gap proven")
        offer, damage = menu.offer_within(basket, budget), problem.damage(basket)
        feeder, stakes = problem.for_sizing(basket, offer, damage, problem.own_clock)
        found = plan_full(feeder, damage, offer, problem.attitude, gap, self._clock.left_s, stakes)
        if found.stopped in ("interrupted", "time limit"):
            self._clock.stopped = found.stopped
        sized = basket.generating(dict(menu.forced.kw) | found.kw_by_bus)
        return Found(
            sized, found.objective, found.bound, found.stopped, found.step_kw, stakes is not None
        )

    def _all_within(self, budget: float, *, sizing: bool = False) -> list[Basket] | None:
        """Every choice of hardening and devices, if they are few enough to try."""
        if self._menu.offer.sites and not sizing:
            return None
        each = (_BASKET_WORK + self._buses * len(self._problem.states)) * (
            _SIZING_FACTOR if self._menu.offer.sites else 1
        )
        most = int(_ENUMERATION_WORK * (1 if self._gap is None else _MORE_IF_ASKED) / each)
        baskets = list(islice(self._menu.affordable(budget), most + 1))
        return baskets if len(baskets) <= most else None

    def _enumerated(self, best: Basket, budget: float) -> tuple[Basket, float | None]:
        """On a small menu, the optimum and its proof."""
        baskets, bounds = self._all_within(budget, sizing=True), []
        with progress.stage("Trying every choice"), self._clock.stoppable():
            for basket in baskets or ():
                self._clock.check()
                found = self._sized(basket, budget, self._gap or 0.0)
                bounds.append(0.0 if found.is_approximate else found.bound)
                if found.is_approximate or found.objective <= self._problem.objective(best) * (
                    1 + EQUAL
                ):
                    best = min(best, found.basket, key=self._rank)
        return best, min(bounds) if baskets and len(bounds) == len(baskets) else None

    def _rank(self, basket: Basket) -> tuple[float, float]:
        return float(f"{self._problem.objective(basket):.10g}"), self._menu.cost(basket)

    def _work_limit(self, share: float) -> float:
        return self._sample.work + share * self._work
