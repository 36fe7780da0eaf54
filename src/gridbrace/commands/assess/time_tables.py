"""The tables of a loss over time: the resilience curve and the year."""

from collections.abc import Mapping

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.annual import annual_curve
from gridbrace.assessment.losses import NO_MILP, losses
from gridbrace.commands.assess.series import Scored
from gridbrace.network.damage import ListedDamage
from gridbrace.reporting.result import Cells, from_rows
from gridbrace.risk import tail_weights

_STATES, _STEPS = 500, 96
_COLUMNS = ("series", "storms", "hour", "mean", "low", "high")


def resilience_curves(series: Mapping[str, Scored], alpha: float) -> dict[str, Cells]:
    """The share of the feeder that is served, hour by hour: its mean, and its 5th and 95th
    percentiles. Among the storms that lose anything, and among the worst, by the first series."""
    first, rows = next(iter(series.values())), []
    probability, loss = first.damage.probability, first.losses.loss
    groups = {
        "damaging": probability * (loss > 0),
        "worst": tail_weights(loss, probability, alpha) * (loss > 0),
    }
    for group, weights in groups.items():
        if not weights.any():
            continue
        states = _evenly(weights, loss)
        for name, scored in series.items():
            assert scored.timeline
            horizon_h = scored.timeline.recovery.horizon_h
            end_h = min(
                max(
                    np.quantile(one.losses.ends_h[states, 1].clip(max=1e9), 0.97)
                    for one in series.values()
                )
                * 1.05,
                horizon_h or np.inf,
            )
            hours = np.linspace(0, end_h, _STEPS + 1)
            listed = ListedDamage(
                scored.damage.failures(states), np.full(len(states), 1 / len(states))
            )
            # The last horizon is the study's own, which decides whether switching is worth its
            # time.
            so_far = losses(
                scored.feeder,
                listed,
                restored=scored.restored,
                timeline=scored.timeline.take(states),
                tolerance=NO_MILP,
                following=scored.following and scored.following.take(states),
                horizons_h=np.append(hours, horizon_h or np.inf),
            ).loss[:, :-1]
            total = scored.timeline.rate[list(scored.feeder.load_numbers)].sum()
            served = (1 - np.diff(so_far) / (hours[1] * total)).clip(0, 1)
            points = np.vstack(
                [
                    hours[1:] - hours[1] / 2,
                    served.mean(axis=0),
                    np.quantile(served, (0.05, 0.95), axis=0),
                ]
            )
            rows += [
                (name, group, 0.0, 1.0, 1.0, 1.0),
                *((name, group, *point) for point in points.T.round(6).tolist()),
            ]
    return from_rows(_COLUMNS, rows)


def annual_curves(series: Mapping[str, Scored], storms_per_year: float) -> dict[str, Cells]:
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
