"""Good hardening for one layout, found quickly. It proves nothing."""

from collections.abc import Callable

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.transmission.layout import DefenceEvaluation, GridLayout
from gridbrace.transmission.problem import DefencePortfolio, DefenceProblem

EQUAL = 1e-9
_KICKS = 40
_NEAR = 0.03


class HardeningSearch:
    """The loss is concave in the failure chances, so the duals of one plan overstate no other
    plan's loss: hardening what they price highest never does worse."""

    def __init__(self, layout: GridLayout, keep: Callable[[DefenceEvaluation], object]) -> None:
        """``keep`` is given every plan that comes near the best."""
        self._layout, self._problem, self._keep = layout, layout.problem, keep
        self._tried: set[tuple[int, ...]] = set()
        self.best = layout.score(layout.problem.nothing.levels, thorough=False)
        keep(self.best)

    def descend(self, levels: tuple[int, ...] | None = None) -> None:
        levels, last = levels or self._filled(self._gains(self.best)), np.inf
        while levels not in self._tried:
            self._tried.add(levels)
            score = self._layout.score(levels, thorough=False)
            self.offer(score)
            if score.loss >= last:
                return
            levels, last = self._filled(self._gains(score)), score.loss

    def offer(self, score: DefenceEvaluation) -> None:
        if score.loss < self.best.loss * (1 + _NEAR):
            self._keep(score)
        if score.loss < self.best.loss * (1 - EQUAL):
            self.best = score

    def kick(self, between: Callable[[], None]) -> None:
        """Hold one line at another level and descend from there, until nothing better turns up."""
        start = None
        while start is not self.best:
            start, gains = self.best, self._gains(self.best)
            cost = self._problem.level_cost
            offered = np.argwhere(np.isfinite(cost) & gains.any(axis=1, keepdims=True))
            promise = (gains / cost.clip(1e-9)).max(axis=1)[offered[:, 0]]
            for line, level in offered[np.argsort(-promise, kind="stable")[: 3 * _KICKS]].tolist():
                between()
                if start.choice.levels[line] != level:
                    self.descend(self._filled(gains, (line, level)))

    def rescore(self) -> bool:
        """Look further for the best plan's worst case. Returns whether it got worse."""
        before, self.best = self.best.loss, self._layout.score(self.best.choice.levels)
        self._keep(self.best)
        if is_worse := self.best.loss > before * (1 + 1e-6):
            self._tried.clear()
        return is_worse

    def _gains(self, score: DefenceEvaluation) -> Floats:
        failure = self._problem.failure
        prices = score.shares[:, None] * np.array([case.prices.line for case in score.cases])
        return np.asarray((prices[..., None] * (failure[..., :1] - failure)).sum(axis=0))

    def _filled(self, gains: Floats, held: tuple[int, int] | None = None) -> tuple[int, ...]:
        return fill(self._problem, self._layout.built, gains, held)


def fill(
    problem: DefenceProblem,
    built: tuple[int, ...],
    gains: Floats,
    held: tuple[int, int] | None = None,
    start: tuple[int, ...] | None = None,
) -> tuple[int, ...]:
    """Spend the budget, or what ``start`` leaves, on the steps that gain most for their cost."""
    start, cost, lines = start or problem.nothing.levels, problem.level_cost, np.arange(len(gains))
    levels, spare = np.array(start), problem.spare(DefencePortfolio(built, start))
    if held and (dearer := float(cost[held] - cost[held[0], start[held[0]]])) <= spare:
        levels[held[0]], spare = held[1], spare - dearer
    while True:
        extra = cost - cost[lines, levels][:, None]
        worth = (gains - gains[lines, levels][:, None]) / extra.clip(1e-12)
        worth[(extra > spare) | np.isinf(extra)] = 0
        if held:
            worth[held[0]] = 0
        line, level = np.unravel_index(worth.argmax(), worth.shape)
        if worth[line, level] <= 0:
            return tuple(levels.tolist())
        levels[line], spare = level, spare - float(extra[line, level])


def trimmed(
    layout: GridLayout,
    score: DefenceEvaluation,
    will_do: Callable[[tuple[int, ...]], bool] = lambda _: True,
) -> DefenceEvaluation:
    """Without the hardening that buys nothing: in the worst case, or by the caller's test."""
    cost, most = layout.problem.level_cost, score.loss * (1 + EQUAL) + 1e-12
    for line in np.flatnonzero(score.choice.levels):
        levels = list(score.choice.levels)
        for level in np.argsort(cost[line], kind="stable").tolist():
            if level == score.choice.levels[line]:
                break
            levels[line] = level
            if will_do(tuple(levels)) and layout.score(tuple(levels), thorough=False).loss <= most:
                cheaper = layout.score(tuple(levels))
                if cheaper.loss <= most:
                    score = cheaper
                    break
    return score
