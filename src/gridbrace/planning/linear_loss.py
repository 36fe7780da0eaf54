"""A loss over time, approximated in each state by a straight line in the load left unserved.

Look-up tables and the extensive form know only that load. The line passes through the true loss
with no generators and with equal ones, so it reflects repair times, switching and fuel.
"""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.assessment.losses import NO_MILP, losses
from gridbrace.assessment.recovery import Timeline
from gridbrace.network.damage import Damage
from gridbrace.restoration.feeder import Feeder


class LinearLoss(NamedTuple):
    """By state: loss = offset + scale x the value left unserved."""

    offset: Floats
    scale: Floats

    @classmethod
    def plain(cls, states: int) -> "LinearLoss":
        return cls(np.zeros(states), np.ones(states))

    def of(self, unserved: Floats) -> Floats:
        return self.offset + self.scale * unserved

    def take(self, states: Ints) -> "LinearLoss":
        return LinearLoss(self.offset[states], self.scale[states])

    def merged(self, which: Ints, probability: Floats) -> "LinearLoss":
        """The mean over the states that have the same failures."""
        chance = sum_by(which, probability)
        return LinearLoss(*(sum_by(which, own * probability) / chance for own in self))


def linearise(
    operated: Feeder,
    counted: Feeder,
    damage: Damage,
    timeline: Timeline,
    kw_by_bus: dict[int, float],
) -> LinearLoss:
    """``operated`` has the operators' priorities, and ``counted`` values load as the loss does."""
    (true_before, true_after), (before, after) = (
        [
            losses(
                feeder.with_generators(plan), damage, restored=True, timeline=own, tolerance=NO_MILP
            ).loss
            for plan in ({}, kw_by_bus)
        ]
        for feeder, own in ((operated, timeline), (counted, None))
    )
    with np.errstate(all="ignore"):
        # Where those generators change nothing, a load saved is given half the mean outage.
        scale = np.where(
            before - after > 1e-9,
            (true_before - true_after) / (before - after),
            true_before / before / 2,
        )
    scale = np.clip(np.nan_to_num(scale, posinf=0.0), 0, None) * timeline.recovery.switching
    return LinearLoss(true_before - scale * before, scale)
