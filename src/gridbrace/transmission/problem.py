"""What a defence plan is chosen from, and against."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.transmission.confidence import NO_RADII, ConfidenceSet, clusters
from gridbrace.transmission.grid import Grid
from gridbrace.transmission.states import tails

SLACK = 1e-9
MOST_LAYOUTS = 2000


class DefencePortfolio(NamedTuple):
    built: tuple[int, ...]
    levels: tuple[int, ...]
    """By line; 0 is unhardened."""


class Events(NamedTuple):
    """Survivability by event and line: in the storm, and in normal weather for as long."""

    storm: Floats
    normal: Floats

    def failure(self, factors: Floats) -> Floats:
        """By event, line and level: q = 1 - S_normal (S / S_normal)^factor."""
        ratio = (self.storm / self.normal).clip(0, 1)[..., None]
        return np.asarray(1 - self.normal[..., None] * ratio**factors)

    def take(self, which: Bools | Ints) -> "Events":
        return Events(self.storm[which], self.normal[which])


@dataclass(frozen=True, eq=False)
class DefenceProblem:
    grid: Grid
    """Candidates are lines that are not in service."""
    exposed: Bools
    events: Events
    point: Ints
    """By event: the representative point that it belongs to."""
    confidence: ConfidenceSet
    factors: Floats
    """By level: what it multiplies the sensitivity to wind by. The first is 1."""
    level_cost: Floats
    """By line and level; infinite where it is not on offer."""
    build_cost: dict[int, float]
    budget: float
    kmax: int
    any_dependence: bool = False
    seed: int = 0

    @cached_property
    def failure(self) -> Floats:
        """By point, line and level."""
        return self._by_point(self.events.failure(self.factors))

    def _by_point(self, by_event: Floats) -> Floats:
        """A point is the mixture of its events. Their mean storm would understate how often several
        lines fail together, and its worst case could be less than their expected loss."""
        points = range(len(self.confidence.share))
        return np.array([by_event[self.point == n].mean(axis=0) for n in points])

    def caps(self, built: tuple[int, ...]) -> Floats:
        """By point: the most that P(at least K fail) may be, for K = 1..Kmax.

        It is that of the lines that exist, if they were independent and unhardened. With any
        dependence it is Markov's inequality, which the lines' own chances imply anyway.
        """
        failure = 1 - self.events.storm[:, self.live(built)]
        if self.any_dependence:
            mean = self._by_point(failure.sum(axis=1))
            return np.asarray(mean[:, None] / np.arange(1, self.kmax + 1)).clip(0, 1)
        return self._by_point(tails(failure.T, self.kmax)[0, 1:].T)

    def beyond_kmax(self, failure: Floats) -> float:
        """The chance that more than Kmax of these lines fail; with any dependence, the most that
        it can be: any Kmax + 1 failures include Kmax + 1 - k outside the k likeliest lines."""
        if not self.any_dependence:
            return float(tails(failure, self.kmax + 1)[0, -1])
        falling = np.sort(failure)[::-1]
        return float(
            min(1, *(falling[k:].sum() / (self.kmax + 1 - k) for k in range(self.kmax + 1)))
        )

    @property
    def nothing(self) -> DefencePortfolio:
        return DefencePortfolio((), (0,) * len(self.exposed))

    def live(self, built: tuple[int, ...]) -> Bools:
        live = self.grid.in_service.copy()
        live[list(built)] = True
        return live

    def cost(self, choice: DefencePortfolio) -> float:
        hardening = self.level_cost[np.arange(len(choice.levels)), choice.levels].sum()
        return float(hardening + sum(self.build_cost[line] for line in choice.built))

    def spare(self, choice: DefencePortfolio) -> float:
        return self.budget * (1 + SLACK) - self.cost(choice)

    def affordable(self, built: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
        """Every set of candidates within the budget."""
        yield built
        for line in sorted(self.build_cost):
            more = (*built, line)
            if line > max(built, default=-1) and self.spare(self.nothing._replace(built=more)) >= 0:
                yield from self.affordable(more)


def at_levels(failure: Floats, levels: tuple[int, ...]) -> Floats:
    """The last two axes, line and level, become one: each line at its own level."""
    return failure[..., np.arange(len(levels)), levels]


def mildest_first(failure: Floats) -> Ints:
    """Events in an order of their own, so that nothing seeded depends on their names or rows."""
    return np.lexsort([(failure**power).sum(axis=1).astype(np.float32) for power in (2, 1)])


def represented(
    events: Events, existing: Bools, count: int, seed: int
) -> tuple[Events, ConfidenceSet, Ints]:
    """The centres of the events' clusters, the mildest first; their shares; each event's own.

    Events are told apart by the ``existing`` lines, so that a candidate changes no cluster.
    """
    standing = events.storm[:, existing]
    order = mildest_first(1 - standing)
    label = clusters(standing[order], count, seed)[np.argsort(order)]
    failing = np.bincount(label, (1 - standing).sum(axis=1)) / np.bincount(label)
    label = np.argsort(np.argsort(failing, kind="stable"))[label]
    points = Events(
        *(np.array([own[label == n].mean(axis=0) for n in range(len(failing))]) for own in events)
    )
    centres = points.storm[:, existing]
    distance = np.linalg.norm(centres[:, None] - centres, axis=2)
    return points, ConfidenceSet(np.bincount(label) / len(label), distance, NO_RADII), label
