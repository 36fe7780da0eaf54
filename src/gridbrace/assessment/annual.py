"""From the loss in a storm to the loss in a year. Storms come as a Poisson process."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbrace import risk
from gridbrace.arrays import Floats
from gridbrace.schema import Record

PERIODS_YEARS = (10, 50, 100)
_BINS = 2**15
_CURVE_POINTS = 200


class ReturnLoss(Record):
    years: int
    loss: float
    """One storm exceeds this once in so many years, on average."""
    loss_ci: tuple[float, float]


class Annual(Record):
    """The intervals cover sampling error only, not the uncertainty of the wind climate."""

    expected: float
    expected_ci: tuple[float, float]
    return_losses: tuple[ReturnLoss, ...]


class AnnualCurve(NamedTuple):
    loss: Floats
    any_storm: Floats
    """The chance that some storm of a year exceeds the loss."""
    year_total: Floats
    """The chance that the year's storms together do."""


def annual(
    loss: Floats, probability: Floats, strata: risk.Strata | None, storms_a_year: float
) -> Annual:
    """Each interval inverts that of the chance of exceeding the estimate (Woodruff, 1952)."""

    def exceeded_with(chance: float) -> float:
        if chance <= 0 and strata:
            return float(strata.most.max())  # rarer than the sample can show
        return 0.0 if chance >= 1 else risk.value_at_risk(loss, probability, 1 - max(chance, 0.0))

    def errors(level: float) -> tuple[float, float]:
        """How much less, and how much more, the chance of exceeding the level may be."""
        counted = strata and replace(strata, most=1.0 * (strata.most > level))
        is_above = 1.0 * (loss > level)
        low, high = risk.mean_interval(is_above, probability, counted)
        return risk.mean(is_above, probability) - low, high - risk.mean(is_above, probability)

    rows = []
    for years in PERIODS_YEARS:
        chance = 1 / (storms_a_year * years)
        level = exceeded_with(chance)
        # At an atom either side of it may be the uncertain one.
        less, more = np.maximum(errors(level), errors(float(np.nextafter(level, 0))))
        rows.append((exceeded_with(chance + less), level, exceeded_with(chance - more)))
    low, high = risk.mean_interval(loss, probability, strata)
    return Annual(
        expected=storms_a_year * risk.mean(loss, probability),
        expected_ci=(storms_a_year * low, storms_a_year * high),
        return_losses=tuple(
            ReturnLoss(years=years, loss=level, loss_ci=(low, high))
            for years, (low, level, high) in zip(
                PERIODS_YEARS, np.maximum.accumulate(rows).tolist(), strict=True
            )
        ),
    )


def annual_curve(loss: Floats, probability: Floats, storms_a_year: float) -> AnnualCurve:
    """The year's total is a compound Poisson sum, found by Fourier transform on a fine grid."""
    worst = float(loss.max()) or 1.0
    mean, variance = (storms_a_year * risk.mean(loss**power, probability) for power in (1, 2))
    step = (mean + 10 * variance**0.5 + 4 * worst) / _BINS
    below, share = np.divmod(loss / step, 1)  # each loss is shared by two bins, keeping its mean
    mass = np.bincount(below.astype(int), probability * (1 - share), _BINS)
    mass += np.bincount(below.astype(int) + 1, probability * share, _BINS)
    total = np.fft.irfft(np.exp(storms_a_year * (np.fft.rfft(mass) - 1)), _BINS)
    above = np.minimum.accumulate(np.clip(1 - np.cumsum(total), 0, 1))
    bins = np.unique(np.linspace(0, max(int((above > 1e-3).sum()), 1), _CURVE_POINTS).astype(int))
    levels = step * bins
    order = np.argsort(loss)
    beyond = np.append(np.cumsum(probability[order][::-1])[::-1], 0.0)
    any_storm = -np.expm1(
        -storms_a_year * beyond[np.searchsorted(loss[order], levels, side="right")]
    )
    return AnnualCurve(levels, any_storm, np.maximum(above[np.minimum(bins, _BINS - 1)], any_storm))
