"""What a sample of storms may have missed, which its intervals must allow for."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assessment.field.data import MONEY, WEIGHTED_KW
from gridbrace.assessment.field.timeline import FieldTimeline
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
    """``None`` if the states are the whole distribution.

    A loss over time has no useful upper limit. The storm that was missed is taken to be the worst
    of those drawn at its speed, with the whole feeder dark through one more repair.
    """
    if (stratum := damage.stratum) is None:
        return None
    most, varying = (
        np.array([total_loss(feeder, timeline)]),
        np.ones(1),
    )  # of a sample of unknown law
    if isinstance(damage, Storms):
        failure = damage.failure
        most = most * failure.any(axis=1)
        varying = -np.expm1(np.log1p(-np.minimum(failure, 1 - failure)).sum(axis=1))
    if timeline is None or (isinstance(timeline, FieldTimeline) and timeline.loss == WEIGHTED_KW):
        return Strata(stratum, most, varying)
    recovery, worst = timeline.recovery, loss.reshape(len(most), -1).max(axis=1)
    assessment_h = timeline.assessment_h.reshape(len(most), -1).max(axis=1)
    if isinstance(damage, Storms):
        quickest_h = recovery.assessment_times_h(damage.speeds_ms, np.zeros(len(most)))
        has_luck = (assessment_h != quickest_h) | (timeline.slowdown is not None)
        varying[has_luck & (failure > 0.5).any(axis=1)] = 1.0
    slowest = timeline.repair_factor.reshape(len(most), -1).max(axis=1)
    repair_h, repair_cost = slowest * timeline.longest_repair_h, np.zeros(1)
    if isinstance(timeline, FieldTimeline):
        repair_cost = repair_cost + timeline.work.cost.max(initial=0)
        if (own := timeline.pieces.equipment) and isinstance(damage, Storms):
            may_fail = failure[:, failure.shape[1] - len(own.hours) :] > 0
            repair_h = np.maximum(repair_h, (may_fail * own.hours).max(axis=1, initial=0))
            repair_cost = np.maximum(repair_cost, (may_fail * own.cost).max(axis=1, initial=0))
    outage_h = recovery.event_h + assessment_h + repair_h
    horizon_h = recovery.horizon_h or np.inf
    further = worst + most * np.minimum(outage_h, horizon_h)
    if isinstance(timeline, FieldTimeline) and timeline.loss == MONEY:
        return Strata(stratum, further + repair_cost * (varying > 0), varying)
    if recovery.horizon_h is None:
        return Strata(stratum, further, varying)
    return Strata(stratum, np.minimum(further, most * horizon_h), varying)
