"""A plan in sampled weather, with no normal approximation to what its units give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.parallel import slices, spread
from gridbrace.renewables.problem import ExpansionProblem, Schedule
from gridbrace.renewables.resource import WeatherSample

TUNING, SCORING = 0, 1
_AT_ONCE = 10_000
_VOLTAGE_SAMPLES, _VOLTAGE_ROWS = 5000, 300


def site_outputs_mw(
    problem: ExpansionProblem,
    units: Ints,
    count: int,
    seed: list[int],
    change: Callable[[WeatherSample], WeatherSample] = lambda weather: weather,
) -> Floats:
    """By year, site and sample.

    A bus has the common weather with the chance sqrt(correlation), and else one of its own, which
    gives two buses just that correlation. Each unit is out of service on its own.
    """
    rng, output = np.random.default_rng(seed), np.zeros((len(units), units.shape[1], count))

    def each_mw(rng: np.random.Generator) -> Floats:
        weather = change(problem.resource.sample(rng, count))
        return np.array([machine.output_kw(weather) for machine in problem.machines]) / 1000

    common = each_mw(rng)
    for site in np.flatnonzero(units.any(axis=(0, 2))).tolist():
        rng, mw = np.random.default_rng([*seed, site + 1]), common
        if problem.correlation < 1:
            mw = np.where(rng.random(count) < problem.correlation**0.5, common, each_mw(rng))
        for kind in np.flatnonzero(units[:, site].any(axis=0)):
            standing, share = units[:, site, kind], problem.availability[kind]
            running = np.arange(standing.max() + 1.0)[:, None]
            if share < 1:
                is_up = rng.random((standing.max(), count)) < share
                running = np.vstack([np.zeros(count), is_up.cumsum(axis=0)])
            output[:, site] += running[standing] * mw[kind]
    return output


class Adequacy(NamedTuple):
    """By year and substation. The load is normal, so it is integrated and not sampled."""

    margin_mw: Floats
    """At mean load, and by sample too."""
    load_sd_mw: Floats

    def chances(self, extra_mw: Floats | float = 0.0) -> Floats:
        """Of a shortfall in each sample, were the substation larger by so much."""
        return _below(self.margin_mw + np.asarray(extra_mw)[..., None], self.load_sd_mw[..., None])

    def lolp(self) -> tuple[Floats, Floats]:
        """With its standard error."""
        chances = self.chances()
        return chances.mean(axis=-1), chances.std(axis=-1) / chances.shape[-1] ** 0.5

    def shortage_mw(self, year: int, zone: int, lolp: float) -> float:
        """How much firm supply would bring the chance down to ``lolp``."""
        own = Adequacy(self.margin_mw[year, zone], self.load_sd_mw[year, zone])
        low, high = 0.0, float(max(-own.margin_mw.min(), 0) + 8 * own.load_sd_mw + 1e-6)
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if own.chances(middle).mean() <= lolp else (middle, high)
        return high


def supply_of(
    problem: ExpansionProblem, plan: Schedule, samples: int, seed: int, stream: int
) -> Adequacy:
    zones = (problem.zone == np.arange(problem.zones)[:, None]).astype(float)

    def fed_mw(piece: slice) -> Floats:
        count = piece.stop - piece.start
        return np.asarray(
            zones @ site_outputs_mw(problem, plan.units, count, [seed, stream, piece.start])
        )

    firm_mw = problem.sizes_mw[plan.size] - problem.growth[:, None] * problem.load_mw
    fed = np.concatenate(spread(fed_mw, slices(samples, _AT_ONCE)), axis=2)
    load_sd_mw = problem.growth[:, None] * problem.limits.load_sd[: problem.zones]
    return Adequacy(firm_mw[..., None] + fed, load_sd_mw)


def voltage_confidence(problem: ExpansionProblem, plan: Schedule, seed: int) -> Floats:
    """By year: the chance of being within both limits, at the worst bus."""
    output_mw = site_outputs_mw(problem, plan.units, _VOLTAGE_SAMPLES, [seed, SCORING])
    limits, rows, worst = problem.limits, len(problem.voltages.bus), []
    for year in range(problem.years):
        mean, sd = (own[problem.zones :].reshape(2, rows) for own in problem.margins_of(plan, year))
        nearest = np.argsort((mean / sd.clip(1e-12)).min(axis=0), kind="stable")[:_VOLTAGE_ROWS]
        at = problem.zones + np.array([nearest, rows + nearest])
        certain = problem.certain(year, np.zeros(problem.zones), plan.boost[year])
        margin = certain[at, None] + limits.by_site[at] @ output_mw[year]
        outside = _below(margin, problem.growth[year] * limits.load_sd[at, None])
        worst.append(1 - outside.mean(axis=2).sum(axis=0).max(initial=0))
    return np.array(worst)


def normal_chances(problem: ExpansionProblem, plan: Schedule, year: int) -> Floats:
    """Of breaking each row, by the normal approximation."""
    return _below(*problem.margins_of(plan, year))


def _below(mean: Floats, sd: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(-(mean + 1e-9) / np.maximum(sd, 1e-15)))
