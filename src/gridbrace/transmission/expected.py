"""Of the plans whose worst cases tie, the one of least expected shed.

Where the caps on simultaneous failures bind, no hardening moves the worst case, though it may cut
the expected shed many times over.
"""

from collections.abc import Callable

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.transmission.indices import listed_outages, samples_for
from gridbrace.transmission.layout import DefenceEvaluation, GridLayout
from gridbrace.transmission.problem import (
    DefencePortfolio,
    DefenceProblem,
    Events,
    at_levels,
    represented,
)
from gridbrace.transmission.search import fill, trimmed
from gridbrace.transmission.states import (
    OutageTable,
    joined,
    sample_at_least,
    tails,
    uniforms_by_line,
)

_Levels = tuple[int, ...]
WORTHWHILE = 1e-4
"""Nothing is bought to cut the expected shed by a smaller share than this."""
_LISTED_SHARE, _MOST_EVENTS = 2.5e-4, 12
_MOST_PLANS, _MOST_SCORED, _SWAPS = 3000, 400, 60


def tie_events(problem: DefenceProblem) -> tuple[Events, Floats]:
    """The planning events, or clusters of them, to take the mean over; and their shares."""
    found = represented(problem.events, problem.grid.in_service, _MOST_EVENTS, problem.seed)
    return found[0], found[1].share


class ExpectedShed:
    """Of any hardening of one layout, with independent failures. Outages of a few lines are summed
    exactly. The rest are drawn once, unhardened, and reweighted for each plan."""

    def __init__(self, layout: GridLayout, events: Events, shares: Floats) -> None:
        from scipy.sparse import csr_array

        failure = events.failure(layout.problem.factors) * layout.sheds.live[:, None]
        self._failure, self._shares = failure.clip(1e-300, 1 - 1e-12), shares
        bare, (depth, listed) = self._failure[..., 0], listed_outages(layout, _LISTED_SHARE)
        tables, weights = [listed], [np.ones((len(bare), len(listed.loss)))]
        for n, own in enumerate(failure[..., 0]):
            if (beyond := tails(own, depth + 1)[0, -1]) > 1e-9:
                uniforms = uniforms_by_line([layout.problem.seed, n], len(own), samples_for(layout))
                states = sample_at_least(own, depth + 1, uniforms)
                tables.append(OutageTable(states, layout.sheds.of(states)))
                weights.append(np.zeros((len(bare), len(states))))
                weights[-1][n] = beyond / len(states)
        self.is_exact = not tables[1:]
        states, loss = joined(tables, max(table.states.shape[1] for table in tables))
        at = np.nonzero(states >= 0)
        self._failed = csr_array(
            (np.ones(len(at[0])), (at[0], states[at])), (len(loss), bare.shape[1])
        )
        self._loss, self._offset = np.hstack(weights) * loss, self._log_chances(bare)
        self._offset[:, : len(listed.loss)] = 0

    def of(self, levels: _Levels) -> float:
        return float(self._shares @ self._parts(levels).sum(axis=1))

    def gains(self, levels: _Levels) -> Floats:
        """By line and level: what it saves over no hardening, the other lines being as given. It is
        exact for one line, since the mean is linear in each line's chance."""
        parts, failure = self._parts(levels), at_levels(self._failure, levels)
        if_failed = (self._failed.T @ parts.T).T
        slope = if_failed / failure - (parts.sum(axis=1)[:, None] - if_failed) / (1 - failure)
        saved = slope[..., None] * (self._failure[..., :1] - self._failure)
        return np.asarray(np.tensordot(self._shares, saved, 1))

    def _parts(self, levels: _Levels) -> Floats:
        """By event and outage."""
        log_ratio = self._log_chances(at_levels(self._failure, levels)) - self._offset
        return np.asarray(self._loss * np.exp(log_ratio.clip(max=50)))

    def _log_chances(self, failure: Floats) -> Floats:
        standing = np.log1p(-failure)
        log_odds = (self._failed @ (np.log(failure) - standing).T).T
        return np.asarray(standing.sum(axis=1)[:, None] + log_odds)


class TieBreaker:
    """Among a layout's plans with a worst case of at most ``limit``. With few plans it tries them
    all; otherwise it searches, and proves nothing."""

    def __init__(
        self, layout: GridLayout, shed: ExpectedShed, limit: float, between: Callable[[], None]
    ) -> None:
        self._layout, self._problem, self._shed = layout, layout.problem, shed
        self._limit, self._between = limit, between
        self._refused: list[Floats] = []
        self._cost = np.where(layout.sheds.live[:, None], layout.problem.level_cost, np.inf)
        self._cost[:, 0] = 0

    def least(self, start: DefenceEvaluation) -> DefenceEvaluation:
        """``start`` is within the limit."""
        best = start
        while better := self._first_within(self._neighbours(best.choice.levels), best):
            best = better
        if plans := self._every_plan():
            best = self._first_within(plans, best) or best
        most = self._shed.of(best.choice.levels) * (1 + WORTHWHILE)
        return trimmed(self._layout, best, lambda levels: self._shed.of(levels) <= most)

    def _first_within(
        self, plans: list[_Levels], rival: DefenceEvaluation
    ) -> DefenceEvaluation | None:
        """The best of these that beats the rival and holds the limit."""
        bar = self._shed.of(rival.choice.levels) * (1 - WORTHWHILE)
        for expected, levels in sorted((self._shed.of(own), own) for own in set(plans)):
            if expected >= bar or len(self._refused) >= _MOST_SCORED:
                break
            factors = self._problem.factors[list(levels)]
            if any((factors >= refused).all() for refused in self._refused):
                continue  # less hardening has no better worst case
            self._between()
            is_likely = self._layout.score(levels, thorough=False).loss <= self._limit
            if is_likely and (score := self._layout.score(levels)).loss <= self._limit:
                return score
            self._refused.append(factors)
        return None

    def _neighbours(self, levels: _Levels) -> list[_Levels]:
        """The budget spent afresh; what is spare, with or without one line's work undone; and the
        most promising exchanges of one line's level for another's."""
        problem, built, gains = self._problem, self._layout.built, self._shed.gains(levels)
        plans = [fill(problem, built, gains), fill(problem, built, gains, start=levels)]
        plans += [
            fill(problem, built, gains, (k, 0), levels) for k, own in enumerate(levels) if own
        ]
        line, level = np.nonzero(np.isfinite(self._cost))
        now = np.array(levels)[line]
        extra, gain = (own[line, level] - own[line, now] for own in (self._cost, gains))
        up, down = np.flatnonzero(gain > 0), np.flatnonzero(extra < 0)
        fits = (extra[up, None] + extra[down] <= self._spare(levels)) & (
            line[up, None] != line[down]
        )
        worth = ((gain[up, None] + gain[down]) * fits).ravel()
        for pair in np.argsort(-worth, kind="stable")[: min(_SWAPS, int((worth > 0).sum()))]:
            changed = [up[pair // len(down)], down[pair % len(down)]]
            plans.append(_with(levels, line[changed], level[changed]))
        return plans

    def _every_plan(self) -> list[_Levels] | None:
        """``None`` if they are too many."""
        bare = self._problem.nothing.levels
        plans = [(bare, self._spare(bare))]
        for line, prices in enumerate(self._cost.tolist()):
            plans += [
                (_with(levels, [line], [level]), spare - price)
                for level, price in enumerate(prices)
                for levels, spare in plans
                if level and price <= spare
            ]
            if len(plans) > _MOST_PLANS:
                return None
        return [levels for levels, _ in plans]

    def _spare(self, levels: _Levels) -> float:
        return self._problem.spare(DefencePortfolio(self._layout.built, levels))


def _with(levels: _Levels, lines: Ints | list[int], new: Ints | list[int]) -> _Levels:
    changed = np.array(levels)
    changed[lines] = new
    return tuple(changed.tolist())
