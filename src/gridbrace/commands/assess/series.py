"""One feeder's losses on one set of storms."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assessment.losses import GridFollowing, Losses, losses
from gridbrace.assessment.recovery import Timeline
from gridbrace.hazard.sampling import Storms
from gridbrace.network.damage import Damage
from gridbrace.restoration.feeder import Feeder


class LossSeries(NamedTuple):
    feeder: Feeder
    damage: Damage
    timeline: Timeline | None
    restored: bool
    losses: Losses
    following: GridFollowing | None = None

    @classmethod
    def of(
        cls,
        feeder: Feeder,
        damage: Damage,
        timeline: Timeline | None,
        following: GridFollowing | None = None,
    ) -> "LossSeries":
        found = losses(feeder, damage, restored=True, timeline=timeline, following=following)
        return cls(feeder, damage, timeline, True, found, following)

    @classmethod
    def unrestored(cls, feeder: Feeder, damage: Damage, timeline: Timeline | None) -> "LossSeries":
        found = losses(feeder, damage, restored=False, timeline=timeline)
        return cls(feeder, damage, timeline, False, found)

    @property
    def total(self) -> float:
        """The loss if everything is dark; over time, in each hour."""
        if self.timeline is None:
            return self.feeder.total_value
        return float(self.timeline.rate[list(self.feeder.load_numbers)].sum())

    def mean_by_speed(self, storms: Storms) -> Floats:
        return np.asarray(self.losses.loss.reshape(-1, storms.trials).mean(axis=1))
