"""The order in which a plan's projects are built, and their years."""

import math
from collections.abc import Sequence

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.commands.plan.inputs import PlanInputs
from gridbrace.commands.plan.projects import Project
from gridbrace.planning.joint.as_tree import options_of
from gridbrace.planning.joint.candidates import SLACK, Portfolio
from gridbrace.planning.joint.guide import TreeGuide
from gridbrace.planning.joint.scorers import Scorer
from gridbrace.planning.joint.subsample import Subsample

_MOST_SCORED_LINES = 60
"""More hardening projects than this, or those of the paper's model, are priced by the tree."""


def building_order(
    inputs: PlanInputs, projects: list[Project], plan: Portfolio, sample: Subsample, scorer: Scorer
) -> list[Project]:
    """What is forced comes first. The rest is ordered from the end: the last is the one that the
    plan can best do without for its cost, and so on. So none comes before another that it needs.

    ``sample`` is of the planning storms, so that the fresh ones can measure the order fairly.
    """
    candidates, preference = inputs.named.candidates, sample.problem.preference
    left = [one for one in projects if not one.is_forced]
    if len(left) < 2:
        return sorted(projects, key=lambda one: not one.is_forced)
    cost = np.array([candidates.cost(plan) - candidates.cost(one.left_out(plan)) for one in left])
    if inputs.counts_money:
        cost = cost * [inputs.valuation.yearly(one.ownership) for one in left]
    is_in_tree = [one.group is not None and one.group not in candidates.housings for one in left]
    group = np.where(is_in_tree, [one.group or 0 for one in left], -1)
    by_tree = (group >= 0) & (not inputs.is_field or (group >= 0).sum() > _MOST_SCORED_LINES)
    tree = TreeGuide(sample, lambda: None).fitted(sample.score(plan)) if by_tree.any() else None
    added, is_left, last = (
        np.full(len(left), -np.inf),
        np.ones(len(left), dtype=bool),
        list[Project](),
    )

    def objective(portfolio: Portfolio) -> float:
        return preference.objective(scorer.loss(portfolio), scorer.probability)

    while is_left.any():
        progress.advance(0.4 * len(last) / len(left))
        is_current, now = by_tree.copy(), None
        if tree:
            added[by_tree] = -tree.gains(options_of(candidates, plan))[group[by_tree], -1]
        # A project's worth is taken again only when it seems the least.
        while not is_current[at := _least(added / np.maximum(cost, SLACK), is_left)]:
            now = objective(plan) if now is None else now
            added[at], is_current[at] = objective(left[at].left_out(plan)) - now, True
        plan, is_left[at] = left[at].left_out(plan), False
        last.append(left[at])
    return [*(one for one in projects if one.is_forced), *reversed(last)]


def _least(rate: np.ndarray, is_left: np.ndarray) -> int:
    """Of equals the last, which is the furthest from the source."""
    among = np.flatnonzero(is_left)[::-1]
    return int(among[rate[among].astype(np.float32).argmin()])


def spending_by_year(costs: Sequence[float], budget: float, years: int) -> list[Floats]:
    """By project. Each year's equal part is spent down the list, so a project may span years."""
    part = (budget if math.isfinite(budget) else sum(costs)) / years
    limits = np.append(part * np.arange(years), np.inf)
    so_far = np.clip(np.cumsum([0.0, *costs])[:, None], limits[:-1], limits[1:])
    return list(np.diff(so_far, axis=0).round(6))
