"""What the storms can reach, and how each branch responds to them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.hazard.equipment import EquipmentExposure, Works
from gridbrace.hazard.fragility import Curve, Hardening
from gridbrace.hazard.samples import PlaceParts, Samples
from gridbrace.hazard.sampling import Slowdown, Storms
from gridbrace.hazard.spans import Pieces
from gridbrace.hazard.speeds import conversion

Armour = tuple[tuple[Curve, ...], Hardening]
_LEAST_STATES = 4000
"""The trials of a single storm would be spread too thinly over the strata of its own factor."""


class Wind(NamedTuple):
    speeds_ms: Floats
    probability: Floats
    """Of each speed, given that a storm comes."""
    averaging: str | None = None
    terrain: str = "inland"
    line_speeds_ms: Floats | None = None
    """By speed and branch, where lines meet different winds. ``speeds_ms`` is then the highest."""
    samples: Samples | None = None
    """Where it differs along a line. ``line_speeds_ms`` is then the highest on each."""
    is_calm: Bools | None = None
    """By speed: a storm that has no wind at all, such as a river's flood."""

    def of_storms(self, storms: Ints) -> "Wind":
        """With what each line meets in these, for strata that are not the hazard's own."""
        return self._replace(
            line_speeds_ms=None if self.line_speeds_ms is None else self.line_speeds_ms[storms],
            samples=self.samples and self.samples.of_storms(storms),
            is_calm=None if self.is_calm is None else self.is_calm[storms],
        )


class StormFactors(NamedTuple):
    """For a wind whose speeds are strata of damage."""

    rate: Floats
    """By stratum: on the rate of each curve that is one."""
    equivalent_gust_ms: Floats
    per_speed: float
    """The strata for each speed of the hazard, which share its trials."""


@dataclass(frozen=True, eq=False)
class Exposure:
    wind: Wind
    length_km: Floats
    curves: tuple[tuple[Curve, ...], ...]
    """By branch: the curves of its parts, which are in series. None if it cannot fail."""
    hardening: Mapping[int, Hardening]
    by_trees: Floats | None = field(default=None, kw_only=True)
    """By speed and branch: the chance that a tree brings it down, before any hardening."""
    pieces: Pieces | None = field(default=None, kw_only=True)
    """If failures are drawn by the span."""
    rate_factor: float = field(default=1.0, kw_only=True)
    """A line fails by wind as if it were so many times as long."""
    storm_factors: StormFactors | None = field(default=None, kw_only=True)
    slowdown: Slowdown | None = field(default=None, kw_only=True)
    equipment: EquipmentExposure | None = field(default=None, kw_only=True)
    """What floods and other mapped hazards reach."""

    @cached_property
    def exposed(self) -> Bools:
        """To the wind."""
        has_curves = np.array([bool(curves) for curves in self.curves], dtype=bool)
        return has_curves if self.by_trees is None else has_curves | (self.by_trees.max(axis=0) > 0)

    @cached_property
    def failure(self) -> Floats:
        """Probability by speed and branch."""
        failure = self._failure_of(Pieces.whole(len(self.curves)))
        if self.equipment:
            survival = np.ones(failure.shape[::-1])
            np.multiply.at(survival, self.equipment.branch, 1 - self.equipment.failure.T)
            failure += (1 - survival.T) * (1 - failure)
        return failure

    @cached_property
    def drawn_failure(self) -> Floats:
        """By speed and by what is drawn: each piece if there are any, and else each branch."""
        if self.pieces is None:
            return self.failure
        failure, equipment = self._failure_of(self.pieces), self.equipment
        if equipment and equipment.pieces:
            return np.hstack([failure, equipment.failure_of(equipment.pieces)])
        return failure

    @cached_property
    def drawn_pieces(self) -> Pieces | None:
        """Those that the wind breaks, and then the equipment's."""
        if not (self.pieces and self.equipment and (own := self.equipment.pieces)):
            return self.pieces
        branch = np.append(self.pieces.branch, self.equipment.branch[own.asset])
        span, share = np.append(self.pieces.span, own.span), np.append(self.pieces.share, own.share)
        return Pieces(branch, span, share, self.equipment.repairs(own))

    def _failure_of(self, pieces: Pieces) -> Floats:
        alike: dict[Armour, list[int]] = defaultdict(list)
        plain, wind, kind = Hardening(), self.wind, np.zeros(len(self.curves), dtype=np.int64)
        for branch, curves in enumerate(self.curves):
            alike[curves, self.hardening.get(branch, plain)].append(branch)
        for number, branches in enumerate(alike.values()):
            kind[branches] = number
        failure = np.zeros((len(wind.speeds_ms), len(pieces.branch)))
        begin = pieces.begin
        for number, (curves, hardening) in enumerate(alike):
            own = np.flatnonzero(kind[pieces.branch] == number)
            lines, share = pieces.branch[own], pieces.share[own]
            own_ms = (
                wind.speeds_ms if wind.line_speeds_ms is None else wind.line_speeds_ms[:, lines]
            )
            for curve in curves:
                met = partial(self._met_ms, curve)
                if wind.samples:
                    along = PlaceParts(lines, begin[own], share, self.length_km[lines])
                    part = wind.samples.failure(curve, hardening, along, met)
                else:
                    part = curve.of_lines(met(own_ms), self.length_km[lines] * share, hardening)
                    part = part if curve.per == "span" else _shared(part, share)
                failure[:, own] += part - failure[:, own] * part
        if self.rate_factor != 1:
            failure = 1 - (1 - failure) ** self.rate_factor
        if self.by_trees is not None:
            by_trees = self.trimmed(self.by_trees)[:, pieces.branch]
            failure += _shared(by_trees, pieces.share) * (1 - failure)
        if wind.is_calm is not None:
            failure[wind.is_calm] = 0.0
        return failure

    def _met_ms(self, curve: Curve, speeds_ms: Floats, _: Ints | None = None) -> Floats:
        """As the curve takes them."""
        met_ms = speeds_ms * conversion(self.wind.averaging, curve.averaging, self.wind.terrain)
        if self.storm_factors and curve.faults_per_km and curve.exponent:
            return (met_ms.T * self.storm_factors.rate ** (1 / curve.exponent)).T
        return met_ms

    def trimmed(self, by_trees: Floats) -> Floats:
        factor = np.ones(len(self.curves))
        factor[list(self.hardening)] = [
            h.tree_factor * h.failure_factor for h in self.hardening.values()
        ]
        return by_trees * factor

    def hardened(self, measures: Mapping[int, Hardening], works: Mapping[int, Works] = {}) -> Self:
        """With these on top of any that the branches have already."""
        combined = dict(self.hardening)
        for branch, new in measures.items():
            old = combined.get(branch, Hardening())
            combined[branch] = Hardening(
                median_factor=old.median_factor * new.median_factor,
                tree_factor=old.tree_factor * new.tree_factor,
                failure_factor=old.failure_factor * new.failure_factor,
            )
        equipment = self.equipment and self.equipment.built(works)
        return replace(self, hardening=combined, equipment=equipment) if measures or works else self

    def storms(self, trials: int, seed: int, stream: int) -> Storms:
        """``trials`` for each speed of the hazard."""
        speeds_ms = self.wind.speeds_ms
        if factors := self.storm_factors:
            speeds_ms, least = factors.equivalent_gust_ms, _LEAST_STATES // len(speeds_ms)
            trials = max(math.ceil(trials / factors.per_speed), min(trials, least))
        sample = trials, seed, stream, self.drawn_pieces, self.slowdown
        return Storms(speeds_ms, self.wind.probability, self.drawn_failure, *sample)


def _shared(failure: Floats, share: Floats) -> Floats:
    """The chance that a part of a line fails, given that of the whole."""
    return np.where(share == 1, failure, 1 - (1 - failure) ** share)
