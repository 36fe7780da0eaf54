"""The true objective of a plan on the planning states, with voltage and ratings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.assessment.losses import NO_MILP, restored_losses, tolerance_for
from gridbrace.network.damage import Damage
from gridbrace.planning.linear_loss import LinearLoss
from gridbrace.planning.sizes import DgCandidates
from gridbrace.restoration.fast import Restorer, distinct_states
from gridbrace.restoration.feeder import Feeder
from gridbrace.risk import RiskPreference, mean

EQUAL = 1e-10
"""Objectives closer than this share are the same."""


class SizingProblem(NamedTuple):
    """Which generators to put on this feeder, against this damage."""

    feeder: Feeder
    damage: Damage
    dg: DgCandidates
    preference: RiskPreference
    linear_loss: LinearLoss | None = None
    """For a loss over time."""


class Evaluation(NamedTuple):
    objective: float
    """Reached by feasible restorations."""
    at_least: float
    """No restorations do better."""


@dataclass(frozen=True)
class SizingSolution:
    """What a planning method found."""

    kw_by_bus: dict[int, float]
    objective: float
    bound: float
    states: int
    step_kw: float | None
    stopped: str


class Evaluator:
    def __init__(self, problem: SizingProblem, *, quick: bool = False) -> None:
        """On a large sample a ``quick`` one calls no MILP, unless an evaluation is to be final."""
        feeder, damage, _, preference, linear_loss = problem
        states = np.flatnonzero(damage.probability)
        self.failures, which = distinct_states(damage.failures(states))
        self.probability: Floats = sum_by(which, damage.probability[states])
        self.linear_loss = LinearLoss.plain(self.failures.states)
        if linear_loss:
            self.linear_loss = linear_loss.take(states).merged(which, damage.probability[states])
        self._feeder, self._preference = feeder, preference
        self.tolerance = tolerance_for(feeder, damage)
        self._usual = NO_MILP if quick and self.tolerance else self.tolerance
        self._evaluations: dict[tuple[object, ...], Evaluation] = {}
        self._settled: dict[tuple[object, ...], Evaluation] = {}
        """The evaluations that would call no further MILP if they were final."""
        self.milps = 0
        """The components that have gone to the MILP."""

    @property
    def evaluations(self) -> int:
        return len(self._evaluations)

    def __call__(self, kw_by_bus: Mapping[int, float], *, final: bool = False) -> Evaluation:
        tolerance = self.tolerance if final else self._usual
        if (sizes := tuple(kw_by_bus.items())) in self._settled:
            return self._settled[sizes]
        if (key := (tolerance, *sizes)) not in self._evaluations:
            restorer = Restorer(self._feeder.with_generators(kw_by_bus))
            loss, shortfall = restored_losses(restorer, self.failures, self.probability, tolerance)
            losses = self.linear_loss.of(loss), self.linear_loss.of(loss - shortfall)
            objectives = (self._preference.objective(loss, self.probability) for loss in losses)
            self._evaluations[key] = Evaluation(*objectives)
            self.milps += restorer.milps
            allowed = self.tolerance * mean(loss, self.probability)
            if mean(shortfall, self.probability) <= allowed or not restorer.feeder.is_thorough:
                self._settled[sizes] = self._evaluations[key]
        return self._evaluations[key]


def shrink(levels: Ints, objective_of: Callable[[Ints], float]) -> Ints:
    """Lower each site in turn as far as it goes with no loss. Loss never falls with size."""
    levels = levels.copy()
    ceiling = objective_of(levels) * (1 + EQUAL) + EQUAL
    for site in range(len(levels)):
        low, trial = 0, levels.copy()
        trial[site] -= 1  # most sites cannot lose even one level
        while low < levels[site]:
            if objective_of(trial) <= ceiling:
                levels[site] = trial[site]
            else:
                low = trial[site] + 1
            trial = levels.copy()
            trial[site] = (low + levels[site]) // 2
    return levels
