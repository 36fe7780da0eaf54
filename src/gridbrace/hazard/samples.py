"""A hazard's intensity along lines and at points, and the chance of failing that follows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints, offsets, take_rows
from gridbrace.hazard.fragility import Curve, Hardening

_ROUNDING = 1e-9


class PlaceParts(NamedTuple):
    """A point is its own whole."""

    place: Ints
    begin: Floats
    share: Floats
    length_km: Floats
    """Of the whole place."""


class Samples(NamedTuple):
    """``start[p]:start[p + 1]`` are the samples of place ``p``, from one end to the other."""

    start: Ints
    end: Floats
    """By sample: the share of its place that lies before its far end."""
    value: Floats
    """By storm and sample."""

    @classmethod
    def evenly(cls, start: Ints, value: Floats) -> "Samples":
        """From samples that divide each place evenly. Neighbours that agree become one."""
        counts = np.diff(start)
        end = (np.arange(start[-1]) + 1 - np.repeat(start[:-1], counts)) / np.repeat(counts, counts)
        is_kept = (end == 1) | np.append((value[:, 1:] != value[:, :-1]).any(axis=0), True)
        return cls(np.append(0, np.cumsum(is_kept))[start], end[is_kept], value[:, is_kept])

    @property
    def peak(self) -> Floats:
        """By storm and place."""
        return np.asarray(np.maximum.reduceat(self.value, self.start[:-1], axis=1))

    def of_storms(self, storms: Ints) -> "Samples":
        return self._replace(value=self.value[storms])

    def failure(
        self,
        curve: Curve,
        hardening: Hardening,
        parts: PlaceParts,
        met: Callable[[Floats, Ints], Floats] | None,
    ) -> Floats:
        """By storm and stretch. Each part of one fails by its own sample, independently; with a
        curve that is per line, the line fails by its worst. Where the hazard is 0, nothing does.

        ``met`` turns values, by storm and for these parts, into what the curve takes.
        """
        place, _, share, length_km = parts
        start: Ints
        stretch: Ints
        if curve.per == "line":
            value, stretch = self.peak[:, place], np.arange(len(place))
            start, km = np.arange(len(place) + 1), length_km
        else:
            start, sample, part = self._under(parts)
            stretch = np.repeat(np.arange(len(place)), np.diff(start))
            value, km = self.value[:, sample], length_km[stretch] * part
        value = met(value, stretch) if met else value
        single = curve.of_lines(value.clip(0), km, hardening) * (value > 0)
        with np.errstate(divide="ignore"):
            logs = np.add.reduceat(np.log1p(-single), start[:-1], axis=1)
        return np.asarray(-np.expm1(logs * share if curve.per == "line" else logs) + 0.0)

    def _under(self, parts: PlaceParts) -> tuple[Ints, Ints, Floats]:
        """Where each stretch's overlaps start; and each one's sample, and share of its place."""
        place, begin, share, _ = parts
        owner = np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))
        ends, limits = owner + self.end, (self.start[place], self.start[place + 1] - 1)
        first = np.searchsorted(ends, place + begin + _ROUNDING).clip(*limits)
        last = np.searchsorted(ends, place + begin + share - _ROUNDING).clip(first, limits[1])
        start = offsets(last + 1 - first)
        sample = take_rows(np.column_stack([first, last + 1]).ravel(), 2 * np.arange(len(first)))[1]
        reached = self.end[sample]
        reached[start[1:] - 1] = begin + share
        before = np.roll(reached, 1)
        before[start[:-1]] = begin
        return start, sample, (reached - before).clip(0)
