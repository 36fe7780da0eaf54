"""One feeder's losses on one set of storms."""

from typing import NamedTuple

from gridbrace import progress
from gridbrace.assessment.losses import GridFollowing, Losses, losses
from gridbrace.assessment.recovery import Timeline
from gridbrace.network.damage import Damage
from gridbrace.restoration.feeder import Feeder


class Scored(NamedTuple):
    feeder: Feeder
    damage: Damage
    timeline: Timeline | None
    restored: bool
    losses: Losses
    following: GridFollowing | None


def score(
    feeder: Feeder, damage: Damage, timeline: Timeline | None, words: str, *, restored: bool = True,
    following: GridFollowing | None = None,
) -> Scored:  # fmt: skip
    with progress.stage(words):
        found = losses(feeder, damage, restored=restored, timeline=timeline, following=following)
    return Scored(feeder, damage, timeline, restored, found, following)
