"""Trees in a storm: their four states, and the chance that one brings a line down.

Source: Bahrami et al. (2022), eq. 1-13.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.hazard.fragility import Curve
from gridbrace.schema import Probability, Record

HEALTHY, UPROOTED, SNAPPED, BRANCHES = range(4)
_MEDIAN_OVER_CRITICAL, _BETA = 1.15, 0.15
_DIRECTIONS = 24


class Species(Record):
    """Critical gusts, below which nothing happens. A curve that is not given is assumed: lognormal,
    with its median 15% above the critical gust."""

    uproot_ms: PositiveFloat
    snap_ms: PositiveFloat
    branch_ms: PositiveFloat = 25.0
    uproot: Curve | None = None
    snap: Curve | None = None
    branch: Curve | None = None

    def hazards(self, gust_ms: Floats) -> Floats:
        """Of uprooting, snapping and losing branches, in one reference period."""
        rows = []
        for critical_ms, curve in (
            (self.uproot_ms, self.uproot),
            (self.snap_ms, self.snap),
            (self.branch_ms, self.branch),
        ):
            assumed = Curve(
                curve="lognormal", median_ms=_MEDIAN_OVER_CRITICAL * critical_ms, beta=_BETA
            )
            chance = (curve or assumed).probability(gust_ms) * (gust_ms >= critical_ms)
            rows.append(-np.log1p(-np.minimum(chance, 1 - 1e-15)))
        return np.array(rows)


class TreeModel(Record):
    line_height_m: PositiveFloat = 10.5
    span_m: PositiveFloat = 60.0
    break_fraction: Probability = 0.6
    """The paper's zeta: the share of a stem that falls when it snaps."""
    branch_fault_share: Probability = 0.3
    """Its kappa."""
    branch_decay_per_m: NonNegativeFloat = 0.1
    """Its sigma, which it does not give."""
    reference_h: PositiveFloat = 1.0
    """The species' curves are the chances in a wind that lasts this long."""
    pivot: Literal["ground", "printed"] = "ground"
    """Where an uprooted tree turns. The paper's eq. 4c has it turn at the height of a break."""
    distance_change_m: Annotated[float, Field(ge=-1000, le=1000)] = 0.0


class Gust(NamedTuple):
    hours: float
    speed_ms: Floats
    """By tree."""
    from_deg: float
    spread_deg: float


@dataclass(frozen=True, eq=False)
class Trees:
    """By tree. ``toward_deg`` is the compass bearing from the tree to its line; ``side_known`` is
    false if the tree could as well stand opposite; ``facing`` overrides whether the wind blows it
    toward the line. Unknown values are not a number."""

    model: TreeModel
    kinds: tuple[Species, ...]
    names: tuple[str, ...]
    kind: Ints
    line: Ints
    height_m: Floats
    distance_m: Floats
    toward_deg: Floats
    side_known: np.ndarray
    facing: Floats

    def states(self, gusts: Sequence[Gust]) -> Floats:
        """By interval, with the start first; by state; by tree. Eq. 1-3.

        Falls compete at steady rates, so cutting an interval in two changes nothing.
        """
        states = np.zeros((len(gusts) + 1, 4, len(self.line)))
        states[0, HEALTHY] = 1
        for k, gust in enumerate(gusts):
            uproot, snap, branch = self._hazards(gust.speed_ms, gust.hours)
            now, stands = states[k], np.exp(-uproot - snap)
            fallen = (
                (now[HEALTHY] + now[BRANCHES]) * (1 - stands) / np.maximum(uproot + snap, 1e-300)
            )
            healthy = now[HEALTHY] * stands * np.exp(-branch)
            states[k + 1] = (
                healthy,
                now[UPROOTED] + fallen * uproot,
                now[SNAPPED] + fallen * snap,
                (now[HEALTHY] + now[BRANCHES]) * stands - healthy,
            )
        return states

    def faults(self, gusts: Sequence[Gust]) -> Floats:
        """By interval and tree: the chance that it has brought its line down by then. Eq. 8.

        A tree falls with the wind of the interval that fells it.
        """
        sectors = list(dict.fromkeys((gust.from_deg, gust.spread_deg) for gust in gusts))
        contacts = np.array([self.contact(*sector) for sector in sectors])
        hazards, rows = np.zeros_like(contacts), []
        for gust in gusts:
            at = sectors.index((gust.from_deg, gust.spread_deg))
            hazards[at] += self._hazards(gust.speed_ms, gust.hours)
            rows.append(_fault_chance(hazards, contacts))
        return np.array(rows)

    def by_line(self, faults: Floats, lines: int) -> Floats:
        """Trees act independently. Eq. 9."""
        hazard = -np.log1p(-np.minimum(faults, 1 - 1e-15))
        return np.array([-np.expm1(-sum_by(self.line, row, lines)) for row in hazard])

    def in_any_direction(self, gusts_ms: Floats, hours: float, lines: int) -> Floats:
        """By storm and line, from gusts by storm and tree, where the wind may come from
        anywhere."""
        contacts = [
            self.contact(k * 360 / _DIRECTIONS, 180 / _DIRECTIONS, one_of_many=True)
            for k in range(_DIRECTIONS)
        ]
        rows = []
        for hazards in (self._hazards(row, hours)[None] for row in gusts_ms):
            faults = np.array([_fault_chance(hazards, contact[None]) for contact in contacts])
            rows.append(self.by_line(faults, lines).mean(axis=0))
        return np.array(rows)

    def contact(self, from_deg: float, spread_deg: float, *, one_of_many: bool = False) -> Floats:
        """By tree: the chance of a fault if it is uprooted, snaps, or loses branches. Eq. 4-7.

        The point of fall is uniform over the part of the span that the wind's sector covers. A tree
        shorter than the line is no threat. With ``one_of_many``, none stands in the worst place.
        """
        model, half_m = self.model, self.model.span_m / 2
        distance_m = np.maximum(self.distance_m + model.distance_change_m, 1e-6)
        toward_deg, facing = self.toward_deg, self.facing
        if one_of_many:
            toward_deg, facing = np.nan_to_num(toward_deg), np.full(len(facing), np.nan)
        off_deg = np.nan_to_num((from_deg + 180 - toward_deg + 180) % 360 - 180)
        if not one_of_many:
            is_turned = (~self.side_known | (facing == 1)) & (np.abs(off_deg) > 90)
            off_deg = np.where(is_turned, off_deg - 180 * np.sign(off_deg), off_deg)
        widest_deg = np.degrees(np.arctan(half_m / distance_m))
        off_deg = np.where((facing == 1) & (np.abs(off_deg) - spread_deg > widest_deg), 0, off_deg)
        meets = (np.abs(off_deg) - spread_deg <= widest_deg) & (facing != 0)
        low_m, high_m = (
            distance_m
            * np.tan(np.radians(np.clip(off_deg + sign * spread_deg, -widest_deg, widest_deg)))
            for sign in (-1, 1)
        )
        break_m = (1 - model.break_fraction) * self.height_m
        pivots = (break_m * (model.pivot == "printed"), break_m)
        chances = []
        for length_m, pivot_m in zip((self.height_m, self.height_m - break_m), pivots, strict=True):
            beside = length_m**2 - (model.line_height_m - pivot_m) ** 2 - distance_m**2
            along_m = np.sqrt(np.maximum(beside, 0))
            hit_m = np.maximum(np.minimum(high_m, along_m) - np.maximum(low_m, -along_m), 0)
            share = np.where(
                high_m - low_m > 1e-12,
                hit_m / np.maximum(high_m - low_m, 1e-12),
                np.abs(low_m) <= along_m,
            )
            chances.append(share * (beside >= 0))
        chances.append(model.branch_fault_share * np.exp(-model.branch_decay_per_m * distance_m))
        return np.asarray(np.array(chances) * meets * (self.height_m >= model.line_height_m))

    def _hazards(self, gust_ms: Floats, hours: float) -> Floats:
        """By way of breaking and tree."""
        rates = np.zeros((3, len(self.line)))
        for number, kind in enumerate(self.kinds):
            speeds, which = np.unique(gust_ms[self.kind == number], return_inverse=True)
            rates[:, self.kind == number] = kind.hazards(speeds)[:, which]
        return rates * hours / self.model.reference_h


def _fault_chance(hazards: Floats, contacts: Floats) -> Floats:
    """By tree, from arrays by wind direction, way of breaking and tree.

    Broken branches are a hazard of their own, so a later fall does not undo their fault. Of the
    falls that the wind is strong enough for, the one likeliest to reach the line is counted. In the
    paper's chain the first is, and more wind can then save a line by snapping a tree that would
    have been uprooted onto it.
    """
    spared = np.ones(hazards.shape[-1])
    for ways in (slice(0, 2), slice(2, 3)):
        hazard, contact = (np.concatenate(list(own[:, ways])) for own in (hazards, contacts))
        order = np.argsort(-contact, axis=0)
        reached = -np.expm1(-np.take_along_axis(hazard, order, 0).cumsum(axis=0))
        first = np.diff(reached, axis=0, prepend=0)
        spared *= 1 - (first * np.take_along_axis(contact, order, 0)).sum(axis=0)
    return 1 - spared
