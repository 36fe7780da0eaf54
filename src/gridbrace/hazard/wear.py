"""Failure as a rate that rises with the wind, and survival through the hours of a storm."""

from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.hazard.speeds import Averaging, conversion
from gridbrace.schema import Record

_HOURS_A_YEAR = 8766


class Structure(Record):
    """A tower, or a segment of conductor.

        rate = normal rate x (1 + sensitivity x max(0, w^2 / threshold^2 - 1))

    Source: the defence paper (2020), eq. 1, which lacks the max.
    """

    failures_per_year: NonNegativeFloat
    """Of one, in normal weather."""
    sensitivity: NonNegativeFloat
    threshold_ms: PositiveFloat
    span_m: PositiveFloat
    """How much of the line has one."""
    averaging: Averaging | None = None


class Storm(NamedTuple):
    name: str
    duration_h: Floats
    """Of each step; or by place and step."""
    speeds_ms: Floats
    """By place and step."""


class Stretches(NamedTuple):
    """Parts of lines, each of which meets the wind of one place."""

    line: Ints
    place: Ints
    length_km: Floats


def survivability(
    storm: Storm,
    stretches: Stretches,
    components: tuple[Structure, ...],
    lines: int,
    averaging: str | None,
    terrain: str,
) -> tuple[Floats, Floats]:
    """By line: the chance of standing through the storm, and through as long in normal weather.

    S = exp(-integral of the rate), multiplied over every tower and segment, which are in series.
    Source: eq. 2-3; the latter is printed for components in parallel.
    """
    normal, extra = np.zeros((2, len(stretches.line)))
    duration_h = np.broadcast_to(storm.duration_h, storm.speeds_ms.shape)
    for part in components:
        hourly = part.failures_per_year / _HOURS_A_YEAR * 1000 * stretches.length_km / part.span_m
        speeds_ms = storm.speeds_ms * conversion(averaging, part.averaging, terrain)
        excess_h = (np.maximum((speeds_ms / part.threshold_ms) ** 2 - 1, 0) * duration_h).sum(1)
        normal += hourly * duration_h.sum(axis=1)[stretches.place]
        extra += hourly * part.sensitivity * excess_h[stretches.place]
    return (
        np.exp(-sum_by(stretches.line, normal + extra, lines)),
        np.exp(-sum_by(stretches.line, normal, lines)),
    )
