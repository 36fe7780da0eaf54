"""Planning on every sampled state: local search by look-up, then a proven bound."""

import math

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Ints
from gridbrace.network.damage import Damage
from gridbrace.planning.judge import EQUAL, Judge, Outcome, Verdict, shrink
from gridbrace.planning.lookup import Lookup, Score
from gridbrace.planning.proof import Proof
from gridbrace.planning.search import descend, polish
from gridbrace.planning.sizes import Offer, sizes_for
from gridbrace.planning.stakes import Stakes
from gridbrace.restoration.feeder import Feeder
from gridbrace.risk import Attitude
from gridbrace.solver import Clock

# Default effort counts work, not time, so that results repeat. One unit is about one look-up.
_PROOF_WORK = 3e8
_PROOF_WORK_IF_SMALL = 5e9
_POLISH_WORK = 1.5e10
_STEP_WORK = 1e6
_VERDICT_WORK = 5e6
_MILP_WORK = 1e7
_WORK_A_BUS = 100
_SMALL_VERDICT_WORK = 3e7
_LIMITS_MATTER = 0.002
"""The share of the objective that look-up must miss before the search uses the true one."""


def plan_full(
    feeder: Feeder, damage: Damage, offer: Offer, attitude: Attitude,
    gap: float | None = None, time_limit_s: float | None = None, stakes: Stakes | None = None,
) -> Outcome:  # fmt: skip
    """Without ``gap``, stops when the search stops improving; with it, when that gap is proven."""
    clock, stopped = Clock(time_limit_s), ""
    with progress.stage("Tabulating"):
        judge = Judge(feeder, damage, attitude, stakes, quick=gap is None)
        run = _Run(feeder, judge, offer, attitude, clock)
    with clock.stoppable():
        with progress.stage("Searching"):
            run.search()
        with progress.stage("Proving"):
            stopped = run.prove(gap)
    with progress.stage("Trimming sizes"):
        levels = run.finish()
    objective = judge(run.sizes.by_bus(levels), final=True).objective
    bound = min(run.proof.bound, objective) if run.proof else 0.0
    sizes = run.sizes
    return Outcome(
        sizes.by_bus(levels),
        objective,
        bound,
        len(damage.probability),
        sizes.step_kw,
        clock.stopped or stopped,
    )


class _Run:
    """Keeps the best plan by look-up, and the best by the true objective."""

    def __init__(
        self, feeder: Feeder, judge: Judge, offer: Offer, attitude: Attitude, clock: Clock
    ) -> None:
        self.sizes, self._judge, self._clock = sizes_for(offer, feeder), judge, clock
        self._lookup = Lookup(feeder, judge, self.sizes, attitude)
        buses = judge.failures.states * len(feeder.network.buses)
        self._verdict_work = _VERDICT_WORK + _WORK_A_BUS * buses
        self._is_small = self._verdict_work <= _SMALL_VERDICT_WORK
        self._favourite = self._lookup.score(self.sizes.equal())
        self._best: tuple[float, Ints] = (math.inf, self._favourite.levels)
        self.proof: Proof | None = None

    def offer(self, score: Score) -> None:
        if score.objective < self._favourite.objective * (1 - EQUAL):
            self._favourite = score

    def verdict(self, levels: Ints) -> Verdict:
        verdict = self._judge(self.sizes.by_bus(levels))
        if verdict.objective < self._best[0] * (1 - EQUAL) and self.sizes.allows(levels):
            self._best = (verdict.objective, levels)
        return verdict

    def search(self) -> None:
        equal = self._favourite.levels
        # Starting from nothing finds other optima where a site has a price, or storms are few.
        is_rugged = self._is_small or self.sizes.offer.cost_per_site > 0
        for start in (equal, np.zeros_like(equal))[: 1 + is_rugged]:
            for score in descend(self._lookup, self.sizes, start):
                self.offer(score)
                progress.advance(None, f"objective {self._favourite.objective:,.1f}")
                self._clock.check()
        self.proof = Proof(self._lookup, self.sizes, self._favourite.levels)
        self.verdict(self._trimmed_favourite())
        if self._limits_matter:
            most = self._judged_work + _POLISH_WORK
            for _ in polish(self._lookup, self.sizes, self._best[1], self._objective):
                self._clock.check()
                if self._judged_work >= most:
                    break

    def prove(self, gap: float | None) -> str:
        assert self.proof
        allowed = (
            _PROOF_WORK_IF_SMALL if self._is_small and not self._judge.tolerance else _PROOF_WORK
        )
        steps, before, judged = 0, self._judged_work, self._favourite
        while self.proof.can_reach(wanted := self._wanted(gap)):
            work = self.proof.look_ups + steps * _STEP_WORK
            work += self._judged_work - before
            if gap is None and work > allowed:
                return "no improvement"
            self._clock.check()
            self.proof.step(wanted, self.offer, self.verdict)
            steps += 1
            if self._favourite is not judged:
                *_, self._favourite = descend(self._lookup, self.sizes, self._favourite.levels)
                self.verdict(self._trimmed_favourite())
                judged = self._favourite
            progress.advance(None, f"gap {1 - self.proof.bound / (self._best[0] or 1):.2%}")
        return "gap proven" if self.proof.bound >= wanted else "bound exhausted"

    def finish(self) -> Ints:
        """The best plan, at the smallest sizes that reach its objective."""
        trimmed = self._trimmed_favourite()
        if self.verdict(trimmed).objective <= self._best[0] * (1 + EQUAL) and not self._is_small:
            return trimmed
        best = self._best[1]
        if self._is_small:
            return shrink(best, self._objective)
        trimmed = shrink(best, lambda levels: self._lookup.score(levels).objective)
        return trimmed if self._objective(trimmed) <= self._best[0] * (1 + EQUAL) else best

    def _wanted(self, gap: float | None) -> float:
        """The bound that would prove the gap."""
        return self._best[0] * (1 - max(gap or 0.0, 10 * EQUAL))

    @property
    def _judged_work(self) -> float:
        return self._judge.verdicts * self._verdict_work + self._judge.milps * _MILP_WORK

    @property
    def _limits_matter(self) -> bool:
        return self._favourite.objective < self._best[0] * (1 - _LIMITS_MATTER)

    def _objective(self, levels: Ints) -> float:
        return self.verdict(levels).objective

    def _trimmed_favourite(self) -> Ints:
        return shrink(self._favourite.levels, lambda levels: self._lookup.score(levels).objective)
