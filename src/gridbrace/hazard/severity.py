"""Storms by the fault rate that they bring, where each has a random factor of its own.

At one gust the rate varies widely, so a sample is stratified by rate and not by speed. Any other
fit, or wind climate, then only gives the same strata other probabilities.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints, sum_by
from gridbrace.hazard.calibration import AreaFactor, FaultRates, RateDraws
from gridbrace.hazard.fragility import REFERENCE_GUST_MS

_FINE_STEP, _COARSE_STEP, _MOST_LEVELS = 0.3, 0.8, 120
_FINE_IN_COARSE = 3
_RANGE = np.linspace(np.log(1e-6), np.log(30), 400)
_RAREST, _RAREST_OF_ANY_FIT, _MILDEST = 1e-4, 1e-3, 2e-3
"""The share of storms that the last stratum stands for, at most; and that the first does."""
_NEGLIGIBLE = 1e-4
_FEW_DRAWS = 64


@dataclass(frozen=True, eq=False)
class Severities:
    rates: FaultRates
    area: AreaFactor | None
    gust_ms: Floats
    speed_probability: Floats
    """Both by speed."""
    levels: Floats
    """The log rates that are sampled, evenly spaced."""
    stratum: Ints
    """By speed and level; -1 where that pair is too unlikely to sample."""
    stride: Ints
    """By speed: it takes every so many levels."""

    @cached_property
    def given_speed(self) -> Floats:
        """By speed and stratum."""
        chance, (speed, level) = self._chances(self.rates.best(self.area))[0], self._cells
        table = np.zeros((len(self.gust_ms), self.stratum.max() + 1))
        table[speed, self.stratum[speed, level]] = chance[speed, level]
        return table

    @property
    def probability(self) -> Floats:
        return self._over_speeds(self.speed_probability)

    @property
    def log_rate(self) -> Floats:
        found = np.zeros(self.stratum.max() + 1)
        found[self.stratum[self._cells]] = self.levels[self._cells[1]]
        return found

    @property
    def equivalent_gust_ms(self) -> Floats:
        """By stratum: the gust at which a median storm is as damaging."""
        return self.rates.gust_of(self.log_rate)

    def mean(self, by_speed: Floats) -> Floats:
        """By stratum."""
        weight = self.speed_probability + 1e-12
        return self._over_speeds(weight * by_speed) / self._over_speeds(weight)

    def factor(self, gust_ms: Floats) -> Floats:
        """By stratum: what takes the curve's own rate, at this gust, to the stratum's."""
        excess = np.log(np.maximum(gust_ms, 1e-3) / REFERENCE_GUST_MS) * self.rates.exponent
        return np.asarray(np.exp(self.log_rate - excess) / self.rates.faults_per_km)

    def reweighted(self, by_speed: Floats) -> Floats:
        """By draw of the fit and stratum, from a weight by draw and speed."""
        draws, rows = self.rates.draws(self.area), []
        for k, weight in enumerate(by_speed):
            chance = self._chances(RateDraws._make(own[k : k + 1] for own in draws))[0]
            rows.append(sum_by(self.stratum[self._cells], (weight[:, None] * chance)[self._cells]))
        return np.array(rows)

    @cached_property
    def _cells(self) -> tuple[Ints, ...]:
        return np.nonzero(self.stratum >= 0)

    def _over_speeds(self, by_speed: Floats) -> Floats:
        return np.asarray((by_speed[:, None] * self.given_speed).sum(axis=0))

    def _chances(self, draws: RateDraws) -> Floats:
        """By draw, speed and level. A density at even steps integrates a smooth loss almost
        exactly, where bins would add to the spread. The ends take all that is beyond them."""
        from scipy.special import ndtr

        spread = draws.spread[:, None, None]
        step = (self.levels[1] - self.levels[0]) * self.stride[:, None]
        z = (self.levels - draws.centre(self.gust_ms)[:, :, None]) / spread
        chance = np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi) * step / spread
        chance[..., :1] += ndtr(z[..., :1] - step / spread / 2)
        chance[..., -1:] += ndtr(-z[..., -1:] - step / spread / 2)
        chance = (chance + 1e-300) * (self.stratum >= 0)
        return np.asarray(chance / chance.sum(axis=2, keepdims=True))


def severities_of(
    rates: FaultRates,
    area: AreaFactor | None,
    gust_ms: Floats,
    probability: Floats,
    *,
    apart: Bools,
) -> Severities:
    """``apart`` is by speed: whether anything else depends on it, so that it needs strata of its
    own. Those are coarser. The other speeds share theirs."""
    best = rates.best(area)
    others = RateDraws._make(own[:_FEW_DRAWS] for own in rates.draws(area))
    windy = probability * (gust_ms > 0) if apart.any() else probability
    ours, theirs = (
        _share_above(own, gust_ms, windy / (windy.sum() or 1)) for own in (best, others)
    )
    low = _RANGE[np.minimum(ours, theirs) > 1 - _MILDEST].max(initial=_RANGE[0])
    high = _RANGE[:-1][(ours[:-1] > _RAREST) | (theirs[:-1] > _RAREST_OF_ANY_FIT)].max(initial=low)
    is_coarse = apart.any() and len(gust_ms) > 1
    step = min(_COARSE_STEP if is_coarse else _FINE_STEP, float(best.spread[0]))
    count = int(np.clip((high - low) / max(step, 1e-9) + 2, 2, _MOST_LEVELS))
    stride = np.where(apart, 1 if apart.all() else _FINE_IN_COARSE, 1)
    level = np.arange((count - 1) * stride.max() + 1)
    levels = np.linspace(low, max(high, low + _FINE_STEP), len(level))
    stratum = np.where(level % stride[:, None], -1, level)
    merged = Severities(rates, area, gust_ms, probability, levels, stratum, stride)
    if not is_coarse:
        return merged
    is_kept = np.maximum(merged.given_speed, merged._chances(others).mean(axis=0)) > _NEGLIGIBLE
    is_kept[gust_ms == 0] = level == 0  # no factor makes a calm break anything
    is_kept &= apart[:, None]
    own = np.where(is_kept, is_kept.cumsum().reshape(is_kept.shape) - 1, -1)
    return replace(merged, stratum=np.where(apart[:, None], own, is_kept.sum() + level))


def _share_above(draws: RateDraws, gust_ms: Floats, probability: Floats) -> Floats:
    """Of storms, by ``_RANGE``."""
    from scipy.special import ndtr

    pairs = zip(draws.centre(gust_ms), draws.spread, strict=True)
    each = [
        (probability * ndtr((centre - _RANGE[:, None]) / sd)).sum(axis=1) for centre, sd in pairs
    ]
    return np.asarray(np.mean(each, axis=0))
