"""Damage states: which branches have failed in each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gridbrace.arrays import Floats, Ints, offsets, take_rows


class Failures(NamedTuple):
    """``branches[start[s]:start[s + 1]]`` have failed in state ``s``."""

    start: Ints
    branches: Ints

    @classmethod
    def of(cls, states: Iterable[Sequence[int]]) -> "Failures":
        listed = [sorted(set(state)) for state in states]
        flat = np.array([branch for state in listed for branch in state], dtype=np.int32)
        return cls(offsets([len(state) for state in listed]), flat)

    @property
    def states(self) -> int:
        return len(self.start) - 1

    def failed(self, state: int) -> Ints:
        return self.branches[self.start[state] : self.start[state + 1]]

    def take(self, states: Ints) -> "Failures":
        start, items = take_rows(self.start, states)
        return Failures(start, self.branches[items])


class Damage(Protocol):
    """A distribution over damage states, whose failures are produced on demand."""

    @property
    def probability(self) -> Floats: ...

    @property
    def stratum(self) -> Ints | None:
        """Each state's sampling stratum; ``None`` if the states are the whole distribution."""

    def failures(self, states: Ints) -> Failures: ...


class ListedDamage(NamedTuple):
    """States that were given, not drawn."""

    listed: Failures
    probability: Floats
    stratum: Ints | None = None

    def failures(self, states: Ints) -> Failures:
        return self.listed.take(states)
