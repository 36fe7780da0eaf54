"""Of the plans that several thresholds give, and no switching, the one that supplies most.

A plan is judged by its mean supply over all the storms that the forecast allows. That mean is
exact, so no sampled storm has a part in the choice.
"""

from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats
from gridbrace.prestorm.islanding import form_islands, mean_periods, over_scenarios, tidied
from gridbrace.prestorm.model import Islanding, Period
from gridbrace.prestorm.problem import IslandingProblem, StormConditions
from gridbrace.prestorm.simulation import energised, supplied
from gridbrace.prestorm.splitting import worth_closing
from gridbrace.solver import SolverLimits

THRESHOLDS = (0.002, 0.02, 0.05, 0.1, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)
_EQUAL = 1e-6


class IslandPlan(NamedTuple):
    islanding: Islanding
    threshold: float
    """It keeps dead every line that is this likely to fail."""
    expected: float
    """Weighted kWh."""
    is_split: bool = False
    """Whether it opens more switches than its threshold calls for."""


def best_of(plans: list[IslandPlan]) -> IslandPlan:
    """The first that no other beats."""
    most = max(plan.expected for plan in plans)
    return next(plan for plan in plans if plan.expected >= most * (1 - _EQUAL))


class IslandPlanner:
    def __init__(
        self,
        conditions: StormConditions,
        periods: list[Period],
        cumulative: Floats,
        threshold: float,
        limits: SolverLimits,
    ) -> None:
        """``cumulative`` is by interval and line: the chance of having failed."""
        self._conditions, self._periods, self._means = conditions, periods, mean_periods(periods)
        self._cumulative, self._chance = cumulative, cumulative[-1]
        self._threshold, self._limits = threshold, limits

    def without_switching(self) -> IslandPlan:
        none = np.zeros(len(self._chance), dtype=bool)
        return self._rival(IslandingProblem(self._conditions, none, switching=False), self._chance)

    def believing(self, chance: Floats) -> IslandPlan:
        """What the paper's method would do at the study's threshold, were these the chances."""
        return self._rival(IslandingProblem(self._conditions, chance >= self._threshold), chance)

    def by_threshold(self, *, choose: bool) -> list[IslandPlan]:
        """At mean load; first those that a threshold alone explains, and nearest the study's.
        Unless it may ``choose``, only the MILP's own plan at that threshold."""
        own = self._formed(self._chance >= self._threshold, self._threshold)
        if not choose:
            return [own]
        own_split = self._split(own)
        plans, whole, split = list[IslandPlan](), own, own_split
        for threshold in sorted({*THRESHOLDS, self._threshold}, reverse=True):
            vulnerable = self._chance >= threshold
            if np.array_equal(vulnerable, own.islanding.problem.vulnerable):
                whole, split = own, own_split
            elif not plans or vulnerable[energised(whole.islanding)].any():
                # Barring more lines cannot raise the energy planned, and no plan supplies more.
                best = best_of([own_split, *plans]).expected
                if threshold < self._threshold and self._planned(whole) <= best:
                    break
                whole = self._formed(vulnerable, threshold)
                split = self._split(whole)
            plans.append(split._replace(threshold=threshold))
        return sorted(plans, key=lambda p: (p.is_split, abs(np.log(p.threshold / self._threshold))))

    def in_every_scenario(self, plan: IslandPlan) -> IslandPlan:
        found = over_scenarios(plan.islanding, self._periods, self._chance, self._limits)
        return best_of([self._scored(one, plan.threshold, self._periods) for one in found])

    def finished(self, plan: IslandPlan) -> IslandPlan:
        return plan._replace(islanding=tidied(plan.islanding, self._periods, self._chance))

    def _formed(self, vulnerable: Bools, threshold: float) -> IslandPlan:
        with progress.stage(f"Forming islands at a threshold of {threshold:g}"):
            problem = IslandingProblem(self._conditions, vulnerable)
            found = form_islands(problem, self._means, self._chance, self._limits)
        return self._scored(found, threshold, self._means)

    def _split(self, plan: IslandPlan) -> IslandPlan:
        """With more switches opened, if that raises the supply."""
        whole = plan.islanding
        closable = worth_closing(whole, self._means, self._cumulative)
        if len(closable) == sum(len(flow.bus) - 1 for flow in whole.dispatches[0].flows):
            return plan
        problem = IslandingProblem(self._conditions, whole.problem.vulnerable, closable=closable)
        found = form_islands(problem, self._means, self._chance, self._limits)
        return best_of(
            [plan, self._scored(found, plan.threshold, self._means)._replace(is_split=True)]
        )

    def _rival(self, problem: IslandingProblem, chance: Floats) -> IslandPlan:
        found = form_islands(problem, self._means, chance, self._limits)
        tried = over_scenarios(found, self._periods, chance, self._limits)
        plan = self._scored(max(tried, key=lambda one: one.objective), 1.0, self._periods)
        likeliest = self._chance[energised(plan.islanding)].max(initial=0)
        held = (own for own in (self._threshold, *THRESHOLDS) if own > likeliest)
        return plan._replace(threshold=max(next(held, 1.0), self._threshold))

    def _scored(self, islanding: Islanding, threshold: float, periods: list[Period]) -> IslandPlan:
        expected = supplied(islanding, periods, self._cumulative, None)[0, 0]
        return IslandPlan(islanding, threshold, float(expected))

    def _planned(self, plan: IslandPlan) -> float:
        return float(supplied(plan.islanding, self._means, 0 * self._cumulative, None)[0, 0])
