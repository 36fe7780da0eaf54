"""Which lines the wind can reach, and how each responds to it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.hazard.fragility import Curve, Hardening
from gridbrace.hazard.sampling import Storms
from gridbrace.hazard.speeds import conversion

Armour = tuple[tuple[Curve, ...], Hardening]


class Wind(NamedTuple):
    speeds_ms: Floats
    probability: Floats
    """Of each speed, given that a storm comes."""
    averaging: str | None = None
    terrain: str = "inland"
    line_speeds_ms: Floats | None = None
    """By speed and branch, where lines meet different winds. ``speeds_ms`` is then the highest."""


@dataclass(frozen=True, eq=False)
class Exposure:
    wind: Wind
    length_km: Floats
    curves: tuple[tuple[Curve, ...], ...]
    """By branch: the curves of its parts, which are in series. None if it cannot fail."""
    hardening: Mapping[int, Hardening]
    by_trees: Floats | None = field(default=None, kw_only=True)
    """By speed and branch: the chance that a tree brings it down, before any hardening."""

    @cached_property
    def exposed(self) -> Bools:
        has_curves = np.array([bool(curves) for curves in self.curves], dtype=bool)
        return has_curves if self.by_trees is None else has_curves | (self.by_trees.max(axis=0) > 0)

    @cached_property
    def failure(self) -> Floats:
        """Probability by speed and branch."""
        alike: dict[Armour, list[int]] = defaultdict(list)
        plain, wind = Hardening(), self.wind
        for branch, curves in enumerate(self.curves):
            alike[curves, self.hardening.get(branch, plain)].append(branch)
        failure = np.zeros((len(wind.speeds_ms), len(self.curves)))
        for (curves, hardening), branches in alike.items():
            own_ms = (
                wind.speeds_ms if wind.line_speeds_ms is None else wind.line_speeds_ms[:, branches]
            )
            for curve in curves:
                part = curve.of_lines(
                    own_ms * conversion(wind.averaging, curve.averaging, wind.terrain),
                    self.length_km[branches],
                    hardening,
                )
                failure[:, branches] += part - failure[:, branches] * part
        if self.by_trees is not None:
            failure += self.trimmed(self.by_trees) * (1 - failure)
        return failure

    def trimmed(self, by_trees: Floats) -> Floats:
        factor = np.ones(len(self.curves))
        factor[list(self.hardening)] = [
            h.tree_factor * h.failure_factor for h in self.hardening.values()
        ]
        return by_trees * factor

    def hardened(self, measures: Mapping[int, Hardening]) -> Self:
        """With these measures on top of any that the lines have already."""
        combined = dict(self.hardening)
        for branch, new in measures.items():
            old = combined.get(branch, Hardening())
            combined[branch] = Hardening(
                median_factor=old.median_factor * new.median_factor,
                tree_factor=old.tree_factor * new.tree_factor,
                failure_factor=old.failure_factor * new.failure_factor,
            )
        return replace(self, hardening=combined) if measures else self

    def storms(self, trials: int, seed: int, stream: int) -> Storms:
        return Storms(
            self.wind.speeds_ms, self.wind.probability, self.failure, trials, seed, stream
        )
