"""The tables of a loss over time: the resilience curve and the year."""

from collections.abc import Mapping

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.annual import annual_curve
from gridbrace.assessment.losses import NO_MILP, Losses, losses
from gridbrace.assessment.recovery import Timeline
from gridbrace.commands.assess.series import LossSeries
from gridbrace.network.damage import ListedDamage
from gridbrace.reporting.result import Cell, Cells, from_rows
from gridbrace.risk import tail_weights

_STATES, _STEPS = 500, 96
_COLUMNS = ("series", "storms", "hour", "mean", "low", "high")


def stage_ends(found: Losses, timeline: Timeline) -> dict[str, Cells]:
    """By state: the hours at which assessment, switching and repair end."""
    ends_h = np.where(np.isfinite(found.ends_h), found.ends_h, np.nan)
    assessed_h = np.where(ends_h[:, 0] > 0, timeline.recovery.event_h + timeline.assessment_h, 0)
    times = np.column_stack([assessed_h, ends_h]).round(3).T
    return dict(zip(("assessed_h", "switched_h", "repaired_h"), times, strict=True))


def resilience_curves(series: Mapping[str, LossSeries], alpha: float) -> dict[str, Cells]:
    """The share of the feeder that is served, hour by hour, or in the field model that of its
    customers: its mean, and its 5th and 95th percentiles. Among the storms that lose anything, and
    among the worst, by the first series."""
    first, rows = next(iter(series.values())), list[tuple[Cell, ...]]()
    probability, loss = first.damage.probability, first.losses.loss
    groups = {"damaging": probability, "worst": tail_weights(loss, probability, alpha)}
    for group, weights in groups.items():
        if not weights[loss > 0].any():
            continue
        states = _evenly(weights * (loss > 0), loss)
        ends_h = (one.losses.ends_h[states, 1].clip(max=1e9) for one in series.values())
        end_h = 1.05 * max(float(np.quantile(own, 0.97)) for own in ends_h)
        for name, one in series.items():
            rows.append((name, group, 0.0, 1.0, 1.0, 1.0))
            rows += [(name, group, *point) for point in _served(one, states, end_h).tolist()]
    return from_rows(_COLUMNS, rows)


def _served(series: LossSeries, states: Ints, end_h: float) -> Floats:
    """By step: its hour, and the mean, low and high share that is served in these states."""
    assert series.timeline
    horizon_h = series.timeline.recovery.horizon_h or np.inf
    hours = np.linspace(0, min(end_h, horizon_h), _STEPS + 1)
    so_far = losses(
        series.feeder,
        ListedDamage(series.damage.failures(states), np.full(len(states), 1 / len(states))),
        restored=series.restored,
        timeline=series.timeline.take(states),
        tolerance=NO_MILP,
        following=series.following and series.following.take(states),
        # The last is the study's own, which decides whether switching is worth its time.
        horizons_h=np.append(hours, horizon_h),
    ).loss[:, :-1]
    total = series.field.served(series.feeder) or 1.0 if series.field else series.total
    served = (1 - np.diff(so_far) / (hours[1] * total)).clip(0, 1)
    spread = np.quantile(served, (0.05, 0.95), axis=0)
    return np.vstack([hours[1:] - hours[1] / 2, served.mean(axis=0), spread]).T.round(6)


def annual_curves(series: Mapping[str, LossSeries], storms_per_year: float) -> dict[str, Cells]:
    rows = [
        (name, *point)
        for name, one in series.items()
        for point in np.transpose(
            annual_curve(one.losses.loss, one.damage.probability, storms_per_year)
        ).tolist()
    ]
    return from_rows(("series", "loss", "any_storm", "year_total"), rows)


def _evenly(weights: Floats, loss: Floats) -> Ints:
    """States at even steps of probability, from the mildest to the worst."""
    order = np.argsort(loss, kind="stable")
    reached = np.cumsum(weights[order])
    return np.asarray(
        order[np.searchsorted(reached, reached[-1] * (np.arange(_STATES) + 0.5) / _STATES)]
    )
