"""The loss in every damage state, with and without restoration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.network.damage import Damage, Failures
from gridbrace.parallel import slices
from gridbrace.restoration.fast import Restorer, distinct_states
from gridbrace.restoration.feeder import Feeder

EXACT_STATES = 5000
TOLERANCE = 1e-4
"""In a sample of over ``EXACT_STATES``, the share of the expected loss that may stay unproven.

It is about a fiftieth of the sampling error, and proving it would take most of the run.
"""
_BATCH_STATES = 100_000
_BATCH_DRAWS = 400_000_000


@dataclass(frozen=True)
class Losses:
    loss: Floats
    """By state. Always that of a feasible restoration, or of doing nothing."""
    shortfall: Floats
    """By state: how much lower the loss might be. 0 where it is proven the least."""
    outage: Floats
    """By load: the probability of being dark."""
    on: Ints
    """By state: a bit for each load that is served."""


def tolerance_for(feeder: Feeder, states: int) -> float:
    return 0.0 if states <= EXACT_STATES or feeder.rules.effort == "thorough" else TOLERANCE


def batches(feeder: Feeder, states: int) -> Iterator[Ints]:
    """State numbers, in runs small enough that their failures fit in memory."""
    size = min(_BATCH_STATES, max(_BATCH_DRAWS // (len(feeder.network.branches) + 1), 1))
    for piece in slices(states, size):
        yield np.arange(piece.start, piece.stop)


def losses(feeder: Feeder, damage: Damage, *, restored: bool) -> Losses:
    restorer, probability = Restorer(feeder), damage.probability
    tolerance = tolerance_for(feeder, len(probability))
    parts = []
    for states in batches(feeder, len(probability)):
        if len(states) < len(probability):
            progress.advance(states[0] / len(probability))
        failures, which = distinct_states(damage.failures(states))
        chance = sum_by(which, probability[states])
        part = _of_failures(restorer, failures, chance, tolerance if restored else None)
        parts.append(Losses(part.loss[which], part.shortfall[which], part.outage, part.on[which]))
    return Losses(
        loss=np.concatenate([part.loss for part in parts]),
        shortfall=np.concatenate([part.shortfall for part in parts]),
        outage=np.minimum(np.sum([part.outage for part in parts], axis=0), 1.0),
        on=np.concatenate([part.on for part in parts]),
    )


def restored_losses(
    feeder: Feeder, failures: Failures, probability: Floats, tolerance: float
) -> Losses:
    """For states that are already drawn and distinct."""
    return _of_failures(Restorer(feeder), failures, probability, tolerance)


def _of_failures(
    restorer: Restorer, failures: Failures, probability: Floats, tolerance: float | None
) -> Losses:
    shortfall: Floats
    if tolerance is None:
        on, shortfall = restorer.unrestored(failures), np.zeros(failures.states)
    else:
        on, shortfall, limited = restorer.restore(failures, probability, tolerance)
        # Holding the limits can cost more than the damage did. Then nothing is done.
        states = np.flatnonzero(limited)
        idle = restorer.unrestored(failures.take(states))
        acting, waiting = (
            restorer.tally(bits, probability[states])[0] for bits in (on[states], idle)
        )
        on[states[waiting < acting]] = idle[waiting < acting]
        shortfall[states] = np.maximum(shortfall[states] - np.maximum(acting - waiting, 0), 0)
    loss, outage = restorer.tally(on, probability)
    return Losses(loss, np.minimum(shortfall, loss), outage, on)
