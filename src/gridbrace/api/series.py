"""One feeder's losses on one set of storms."""

from typing import NamedTuple

from gridbrace import progress
from gridbrace.assessment.losses import Following, Losses, losses
from gridbrace.assessment.recovery import Clock
from gridbrace.network.damage import Damage
from gridbrace.restoration.feeder import Feeder


class Scored(NamedTuple):
    feeder: Feeder
    damage: Damage
    clock: Clock | None
    restored: bool
    losses: Losses
    following: Following | None


def score(
    feeder: Feeder, damage: Damage, clock: Clock | None, words: str, *, restored: bool = True,
    following: Following | None = None,
) -> Scored:  # fmt: skip
    with progress.stage(words):
        found = losses(feeder, damage, restored=restored, clock=clock, following=following)
    return Scored(feeder, damage, clock, restored, found, following)
