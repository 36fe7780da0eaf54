"""What a sample of storms may have missed, which its intervals must allow for."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assessment.recovery import Timeline
from gridbrace.hazard.sampling import Storms
from gridbrace.network.damage import Damage
from gridbrace.restoration.feeder import Feeder
from gridbrace.risk import Strata


def total_loss(feeder: Feeder, timeline: Timeline | None) -> float:
    """With everything dark; over time, in each hour."""
    if timeline is None:
        return feeder.total_value
    return float(timeline.rate[list(feeder.load_numbers)].sum())


def strata_of(
    feeder: Feeder, damage: Damage, timeline: Timeline | None, loss: Floats
) -> Strata | None:
    """``None`` if the states were listed, and so are the whole distribution.

    A loss over time has no useful upper limit. The storm that was missed is taken to be the worst
    of those drawn at its speed, with the whole feeder dark through one more repair.
    """
    if not isinstance(damage, Storms):
        return None
    failure, speeds = damage.failure, len(damage.speeds_ms)
    varying = -np.expm1(np.log1p(-np.minimum(failure, 1 - failure)).sum(axis=1))
    most = np.where(failure.any(axis=1), total_loss(feeder, timeline), 0.0)
    if timeline is None:
        return Strata(damage.stratum, most, varying)
    recovery, worst = timeline.recovery, loss.reshape(speeds, -1).max(axis=1)
    assessment_h = [
        recovery.assessment_times_h(damage.speeds_ms, np.full(speeds, luck)) for luck in (0.0, 1.0)
    ]
    varying[(assessment_h[0] != assessment_h[1]) & (failure > 0.5).any(axis=1)] = 1.0
    repair_h = max([recovery.repair_h, *timeline.repair_h.values()]) if recovery.crews else np.inf
    outage_h = recovery.event_h + np.maximum(*assessment_h) + repair_h
    if (horizon_h := recovery.horizon_h) is None:
        return Strata(damage.stratum, worst + most * outage_h, varying)
    further = worst + most * np.minimum(outage_h, horizon_h)
    return Strata(damage.stratum, np.minimum(further, most * horizon_h), varying)
