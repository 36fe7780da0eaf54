"""Equipment under mapped hazards: an intensity at each asset, and a curve for each."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.hazard.fragility import Curve, Hardening
from gridbrace.hazard.samples import PlaceParts, Samples
from gridbrace.hazard.spans import OwnRepairs
from gridbrace.network.assets import NO_LINE, OVERHEAD, SUBSTATION, Asset


class Works(NamedTuple):
    """What an investment on one branch does against mapped hazards."""

    buries: bool = False
    against: tuple[tuple[str, float], ...] = ()
    """By hazard: what multiplies the chance of failing of each overhead span."""
    raise_m: float = 0.0
    wall_m: float = 0.0


class ExposedAsset(NamedTuple):
    """An asset as it is, or as it would be with its line buried."""

    asset: Asset
    asset_class: str
    if_buried: bool
    place: int
    """Among the samples."""
    length_km: float
    curves: tuple[tuple[str, Curve], ...]
    """By hazard, in the unit of its samples."""
    height_m: float
    wall_m: float
    repair_h: float
    repair_cost: float


class AssetPieces(NamedTuple):
    """What is drawn: each span of a line, and each other asset whole."""

    asset: Ints
    span: Ints
    begin: Floats
    share: Floats

    @classmethod
    def whole(cls, count: int) -> "AssetPieces":
        return cls(np.arange(count), np.arange(count), np.zeros(count), np.ones(count))


@dataclass(frozen=True, eq=False)
class EquipmentExposure:
    assets: tuple[ExposedAsset, ...]
    samples: Mapping[str, Samples]
    """By hazard."""
    depth: str
    """The hazard that is a depth in metres, which heights and walls act on."""
    pieces: AssetPieces | None = None
    works: Mapping[int, Works] = field(default_factory=dict)
    """By branch."""

    def built(self, works: Mapping[int, Works]) -> Self:
        return replace(self, works={**self.works, **works}) if works else self

    def of_storms(self, storms: Ints) -> Self:
        return replace(self, samples={k: own.of_storms(storms) for k, own in self.samples.items()})

    @cached_property
    def branch(self) -> Ints:
        return np.array([one.asset.branch for one in self.assets], dtype=np.int64)

    @cached_property
    def exists(self) -> Bools:
        """With the works that are built."""
        buried = {line for line, own in self.works.items() if own.buries} - {NO_LINE}
        return np.array(
            [
                (one.asset.is_aloft and one.asset.line in buried) == one.if_buried
                for one in self.assets
            ],
            dtype=bool,
        )

    @cached_property
    def failure(self) -> Floats:
        """By storm and asset."""
        return self.failure_of(AssetPieces.whole(len(self.assets)))

    def heights_m(self, number: int) -> tuple[float, float]:
        """Of an asset's base and of its wall. A cable is not raised with a switch on it."""
        one = self.assets[number]
        own = Works() if one.asset.bus is None else self.works.get(one.asset.branch, Works())
        return one.height_m + own.raise_m, max(one.wall_m, own.wall_m)

    def repairs(self, pieces: AssetPieces) -> OwnRepairs:
        """A substation is mended by other people than the lines are."""
        rows = [(x.repair_h, x.repair_cost, x.asset_class == SUBSTATION) for x in self.assets]
        hours, cost, is_station = np.reshape(rows, (-1, 3))[pieces.asset].T
        return OwnRepairs(hours, cost, is_station > 0)

    def failure_of(self, pieces: AssetPieces) -> Floats:
        """By storm and piece. Hazards act in series."""
        alike: dict[tuple[str, Curve, float], list[int]] = defaultdict(list)
        figures = np.zeros((len(self.assets), 4))
        for number in np.flatnonzero(self.exists).tolist():
            one = self.assets[number]
            works = self.works.get(one.asset.branch, Works())
            figures[number] = one.place, one.length_km, *self.heights_m(number)
            factors = dict(works.against if one.asset_class == OVERHEAD else ())
            for hazard, curve in one.curves:
                alike[hazard, curve, factors.get(hazard, 1.0)].append(number)
        failure = np.zeros((len(next(iter(self.samples.values())).value), len(pieces.asset)))
        for (hazard, curve, factor), numbers in alike.items():
            if len(at := np.flatnonzero(np.isin(pieces.asset, numbers))):
                place, km, height_m, wall_m = figures[pieces.asset[at]].T
                parts = PlaceParts(place.astype(int), pieces.begin[at], pieces.share[at], km)
                met = partial(_over_base_m, height_m, wall_m) if hazard == self.depth else None
                hardening = Hardening(failure_factor=factor)
                part = self.samples[hazard].failure(curve, hardening, parts, met)
                failure[:, at] += part - failure[:, at] * part
        return failure


def _over_base_m(height_m: Floats, wall_m: Floats, depth_m: Floats, at: Ints) -> Floats:
    """The depth over the equipment's base, once the water is over any wall."""
    return np.where(depth_m > wall_m[at] * (1 + 1e-6), depth_m - height_m[at], 0.0)
