"""The tree method as a guide, where ties, generators or repair times keep it from being exact."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.assessment.field.data import MONEY, OWN_CREW, WEIGHTED_KW
from gridbrace.assessment.field.timeline import FieldTimeline
from gridbrace.planning.joint.as_tree import FeederView, option_costs, options_of, with_options
from gridbrace.planning.joint.candidates import SLACK, Portfolio
from gridbrace.planning.joint.subsample import EvaluatedPortfolio, Subsample
from gridbrace.planning.tree.exchange import Exchange, TreeProblem
from gridbrace.planning.tree.method import TreeMethod
from gridbrace.planning.tree.model import FeederTree

_WORK, _WORK_A_NODE = 2e8, 4e5
_AS_SAMPLE_WORK = 0.02
"""What one cell of a table counts as."""
_PLANS, _NEIGHBOURS_TRIED, _REMEMBERED, _NEAR_MOVES = 2, 12, 80, 16
_NOT_ADDED = 0.003
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


class TreeGuide:
    """It only proposes. Every proposal is then scored on the storms."""

    def __init__(self, sample: Subsample, check_deadline: Callable[[], None]) -> None:
        self._sample, self._candidates, self._check = (
            sample,
            sample.problem.candidates,
            check_deadline,
        )
        self._tree_with = lru_cache(maxsize=2)(self._build)

    def plans(self, current: EvaluatedPortfolio, budget: float) -> list[Portfolio]:
        """With its hardening chosen afresh, for the money that its other items leave."""
        problem = self.fitted(current)
        method = TreeMethod(problem, self._money(current, budget), self._check)
        method.solve(min(_WORK, _WORK_A_NODE * len(problem.tree.hazard)))
        self._sample.work += _AS_SAMPLE_WORK * method.work
        found = sorted(method.found.values(), key=lambda one: one[0])[:_PLANS]
        return [self._with(current.portfolio, own) for _, own in found]

    def swaps(
        self,
        current: EvaluatedPortfolio,
        budget: float,
        count: int,
        seen: Mapping[Portfolio, tuple[float, float]],
    ) -> list[Portfolio]:
        """The likeliest new plans that take one more move and make room for it."""
        options = self._options(current.portfolio)
        problem = self._corrected(self.fitted(current), current, seen)
        exchange = Exchange(problem, self._money(current, budget))
        near = {one.tobytes(): one for _, one in exchange.neighbours(options, _NEIGHBOURS_TRIED)}
        self._sample.work += _AS_SAMPLE_WORK * exchange.work
        found = (
            self._with(current.portfolio, own) for own in sorted(near.values(), key=problem.loss)
        )
        return list(islice((one for one in found if one not in seen), count))

    def _corrected(
        self,
        problem: TreeProblem,
        current: EvaluatedPortfolio,
        seen: Mapping[Portfolio, tuple[float, float]],
    ) -> TreeProblem:
        """What the tree gets wrong of the plans nearby is shared among their moves, by a ridge
        regression in which each move may be wrong in proportion to its price."""
        now, rest = (
            self._options(current.portfolio),
            (current.portfolio.devices, current.portfolio.kw),
        )
        alike = [one for one in seen if (one.devices, one.kw) == rest][-_REMEMBERED:]
        near = [(self._options(one), seen[one][0]) for one in alike]
        near = [one for one in near if 0 < (one[0] != now).sum() <= _NEAR_MOVES]
        if not near:
            return problem
        offset, width = current.objective - problem.loss(now), problem.cost.shape[1]
        missed = np.array([objective - offset - problem.loss(own) for own, objective in near])
        made = [np.flatnonzero(own != now) * width + own[own != now] for own, _ in near]
        moves = np.unique(np.concatenate(made))
        has = np.array([np.isin(moves, own) for own in made], dtype=float)
        doubt = problem.gains(now).ravel()[moves] ** 2 + (1e-4 * current.objective) ** 2 + 1e-300
        shared = np.einsum("im,m,jm->ij", has, doubt, has)
        # Moves do not simply add up, so a plan of several says less about each.
        noise = _NOT_ADDED * np.diag(shared) * (has.sum(axis=1) > 1) + 1e-6 * np.diag(shared)
        direct = problem.direct.copy()
        blame = np.linalg.solve(shared + np.diag(noise), missed)
        direct.flat[moves] += doubt * np.einsum("im,i->m", has, blame)
        return replace(problem, direct=direct)

    def cut_prices(self, current: EvaluatedPortfolio) -> Floats:
        """By group and option: the loss added for each unit saved by taking that option instead."""
        problem, options = self.fitted(current), self._options(current.portfolio)
        saved = self._candidates.paid(current.portfolio)[:, None] - problem.cost
        return np.asarray(-problem.gains(options) / np.maximum(saved, SLACK))

    def fitted(self, current: EvaluatedPortfolio) -> TreeProblem:
        """With the speeds weighted, and the loads valued, so that the tree loses what it does."""
        sample, problem, timeline = self._sample, self._sample.problem, self._sample.timeline
        is_field = isinstance(timeline, FieldTimeline)
        view, tree, repairs = self._tree_with(
            current.portfolio.devices if is_field else self._candidates.forced.devices
        )
        storms, options = problem.storms, self._options(current.portfolio)
        state_weights = problem.preference.weights(current.loss, sample.probability)
        state_weights = state_weights + 0.02 * sample.probability  # a dark tail needs a direction
        speed, speeds = storms.stratum[sample.states], len(storms.speeds_ms)
        weights, direct = sum_by(speed, state_weights, speeds), np.zeros(repairs.shape[1:3])[:-1]
        reached, dark = tree.reached(options)
        if timeline is None:
            bits = np.unpackbits(current.on.view(np.uint8), axis=1, bitorder="little")
            seen = np.einsum("s,sl->l", state_weights, 1 - bits[:, view.loads])
            unaided = (weights * (1 - reached)).sum(axis=1)[tree.of_load]
            # What the tree says of a load that is seldom dark is better than the few draws.
            doubt = 5 * state_weights.mean()
            tree = tree.valuing(view.value * (seen + doubt) / (unaided + doubt))
        elif not (isinstance(timeline, FieldTimeline) and timeline.loss == WEIGHTED_KW):
            hours, cost = repairs[:, np.arange(len(options) + 1), [*options, -1]].sum(axis=1)
            outages = (sum_by(speed, state_weights * current.loss, speeds) - weights * cost).clip(0)
            repair_h, least = min(timeline.longest_repair_h, 1e3), timeline.repair_factor.min()
            waits_h = timeline.assessment_h + repair_h * timeline.repair_factor
            counts = np.bincount(speed, minlength=speeds).clip(1)
            soonest_h = np.maximum(sum_by(speed, waits_h, speeds) / counts, repair_h * least)
            soonest_h += timeline.recovery.event_h / 2
            lost, out = (np.convolve(one, _SMOOTHING)[2:-2] for one in (outages, weights * dark))
            lasts_h = np.where(lost > 0, lost / np.maximum(out, 1e-300), soonest_h)
            # Beyond one repair an outage is a wait for crews, which every failure lengthens.
            queued = weights * dark * (lasts_h - soonest_h).clip(0) / np.maximum(hours, 1e-300)
            direct = (repairs[0] * queued + repairs[1] * weights).sum(axis=2)[:-1]
            weights = weights * lasts_h
        return TreeProblem(tree, weights, option_costs(self._candidates), direct)

    def _build(self, devices: frozenset[int]) -> tuple[FeederView, FeederTree, Floats]:
        """The last is the repairs' hours and cost, by group (and then none), option and speed."""
        problem, timeline, forced = (
            self._sample.problem,
            self._sample.timeline,
            self._candidates.forced,
        )
        view = FeederView(problem, Portfolio(forced.options, devices))
        failure, branch = view.failure(), problem.storms.branch
        each = np.outer([1.0, 0.0], np.ones(len(branch)))
        if isinstance(timeline, FieldTimeline):
            hours, cost, kind = timeline.piece_repairs()
            is_unit = np.isin(branch, list(view.feeder.network.terminals.unwired))
            each = (
                np.array([hours * (kind != OWN_CREW), cost * (timeline.loss == MONEY)]) * ~is_unit
            )
        repairs = np.zeros((2, len(forced.options) + 1, *failure.shape[1:]))
        for total, own in zip(repairs, each, strict=True):
            np.add.at(total, problem.group_of, failure * own[:, None, None])
        return view, view.tree(), repairs

    def _money(self, current: EvaluatedPortfolio, budget: float) -> float:
        candidates, bare = self._candidates, self._candidates.unhoused(current.portfolio)
        lines = candidates.paid(bare).sum() - candidates.paid(candidates.forced).sum()
        return max(budget - current.cost + float(lines), 0.0) + SLACK / 2

    def _options(self, portfolio: Portfolio) -> Ints:
        """The tree has no generators, so what keeps them dry is left out of it, and kept."""
        return options_of(self._candidates, self._candidates.unhoused(portfolio))

    def _with(self, portfolio: Portfolio, options: Ints) -> Portfolio:
        kept = {group: portfolio.options[group] for group in self._candidates.housings}
        return with_options(self._candidates, portfolio, options).hardening(kept)
