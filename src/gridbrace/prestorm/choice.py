"""Of the plans that several thresholds give, and no switching, the one that supplies most.

A plan is judged by its mean supply over all the storms that the forecast allows. That mean is
exact, so no sampled storm has a part in the choice.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.prestorm.islanding import form_islands, mean_periods, over_scenarios, tidied
from gridbrace.prestorm.model import Islanding, Period
from gridbrace.prestorm.problem import IslandingProblem, StormConditions
from gridbrace.prestorm.simulation import energised, supplied
from gridbrace.prestorm.splitting import worth_closing
from gridbrace.solver import SolverLimits

THRESHOLDS = (0.002, 0.02, 0.05, 0.1, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)
_EQUAL = 1e-6
_MANY_SWITCHES = 400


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
        return self._rival(self._as_it_stands, self._chance)

    def believing(self, chance: Floats) -> IslandPlan:
        """What the paper's method would do at the study's threshold, were these the chances."""
        problem = IslandingProblem(self._conditions, chance >= self._threshold)
        return self._rival(form_islands(problem, self._means, chance, self._limits), chance)

    def at_own_threshold(self) -> IslandPlan:
        """The paper's plan, at mean load."""
        problem = IslandingProblem(self._conditions, self._chance >= self._threshold)
        return self._formed(problem, self._threshold)

    def by_threshold(self) -> list[IslandPlan]:
        """At mean load: the feeder as it stands, and each threshold's islands, with more switches
        opened where that pays. First come those that a threshold alone explains."""
        free = IslandingProblem(self._conditions, np.zeros(len(self._chance), dtype=bool))
        standing = replace(self._as_it_stands, problem=free)
        split = self._split(IslandPlan(standing, 1.0, 0.0))
        plans = [split._replace(threshold=self._held(split))] if split.is_split else []
        whole = None
        for threshold in sorted({*THRESHOLDS, self._threshold}, reverse=True):
            vulnerable = self._chance >= threshold
            if whole is None or vulnerable[energised(whole.islanding)].any():
                # Barring more lines cannot raise the energy planned, and no plan supplies more.
                if whole and self._planned(whole) <= best_of(plans).expected:
                    break
                problem = IslandingProblem(self._conditions, vulnerable)
                is_idle = not vulnerable[energised(standing)].any()
                if problem.choices > _MANY_SWITCHES and (is_idle or threshold > self._threshold):
                    continue  # slow, and little different from the feeder as it stands
                whole = self._formed(problem, threshold)
                split = self._split(whole)
            plans.append(split._replace(threshold=threshold))
        return sorted(plans, key=lambda p: (p.is_split, abs(np.log(p.threshold / self._threshold))))

    def in_every_scenario(self, plan: IslandPlan) -> IslandPlan:
        found = over_scenarios(plan.islanding, self._periods, self._chance, self._limits)
        return best_of([self._scored(one, plan.threshold, self._periods) for one in found])

    def finished(self, plan: IslandPlan) -> IslandPlan:
        return plan._replace(islanding=tidied(plan.islanding, self._periods, self._chance))

    @cached_property
    def _as_it_stands(self) -> Islanding:
        none = np.zeros(len(self._chance), dtype=bool)
        problem = IslandingProblem(self._conditions, none, switching=False)
        return form_islands(problem, self._means, self._chance, self._limits)

    def _formed(self, problem: IslandingProblem, threshold: float) -> IslandPlan:
        with progress.stage(f"Forming islands at a threshold of {threshold:g}"):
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

    def _rival(self, for_mean: Islanding, chance: Floats) -> IslandPlan:
        tried = over_scenarios(for_mean, self._periods, chance, self._limits)
        plan = self._scored(max(tried, key=lambda one: one.objective), 1.0, self._periods)
        return plan._replace(threshold=self._held(plan))

    def _held(self, plan: IslandPlan) -> float:
        """The lowest threshold, from the study's up, that none of its live lines reaches."""
        likeliest = self._chance[energised(plan.islanding)].max(initial=0)
        held = (own for own in (self._threshold, *THRESHOLDS) if own > likeliest)
        return max(next(held, 1.0), self._threshold)

    def _scored(self, islanding: Islanding, threshold: float, periods: list[Period]) -> IslandPlan:
        expected = supplied(islanding, periods, self._cumulative, None)[0, 0]
        return IslandPlan(islanding, threshold, float(expected))

    def _planned(self, plan: IslandPlan) -> float:
        return float(supplied(plan.islanding, self._means, 0 * self._cumulative, None)[0, 0])
