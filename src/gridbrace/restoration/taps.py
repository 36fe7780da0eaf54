"""A regulator's ratio, and the boost that stands for it in the lossless model."""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandAnalysis, IslandFlow


def tap_ratios(feeder: Feeder, flow: IslandFlow) -> dict[int, float]:
    """The ratio of each tap in the island, by its number: neutral where it is fed from behind."""
    ratio, arcs = flow.ratio, set(flow.arc.tolist())
    if ratio is None:
        ratio = np.sqrt(np.maximum(1 + flow.boost / _w_before_taps(feeder, flow), 0.0))
    return {
        t: float(ratio[t]) if 2 * tap.edge in arcs else 1.0
        for t, tap in enumerate(feeder.linear.taps)
        if {2 * tap.edge, 2 * tap.edge + 1} & arcs
    }


def at_ratios(
    analysis: IslandAnalysis, feeder: Feeder, flow: IslandFlow, ratio: Floats
) -> IslandFlow:
    """The same island, with its taps at these."""
    # A boost depends on the voltage before it, and so on the regulators upstream.
    for _ in {tap.edge for tap in feeder.linear.taps}:
        flow = analysis.flow(flow.choice, (ratio**2 - 1) * _w_before_taps(feeder, flow))
    return replace(flow, ratio=ratio)


def _w_before_taps(feeder: Feeder, flow: IslandFlow) -> Floats:
    before = np.ones(len(feeder.linear.taps))
    for t, tap in enumerate(feeder.linear.taps):
        for node in np.flatnonzero(flow.arc == 2 * tap.edge):
            moved = flow.has_voltage[node] & (tap.direction == tap.direction.max())
            before[t] = flow.w[flow.above[node], moved].mean() if moved.any() else 1.0
    return before
