"""A plan in sampled weather, with no normal approximation to what its units give."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.parallel import slices, spread
from gridbrace.renewables.bill import Spill, excess
from gridbrace.renewables.problem import ExpansionProblem, Schedule
from gridbrace.renewables.resource import WeatherSample
from gridbrace.risk import Strata, mean_interval

TUNING, SCORING, _BILLING = 0, 1, 1000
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
    output = np.zeros((len(units), units.shape[1], count))
    common = _each_mw(problem, np.random.default_rng(seed), count, change)
    # Drawn in an order of their own, so that neither names nor sites left empty change a figure.
    by_size = np.lexsort([problem.zone, *(units @ problem.mean_mw).astype(np.float32)])
    kinds = np.argsort(problem.mean_mw)
    for rank, site in enumerate(by_size[units.sum(axis=(0, 2))[by_size] > 0].tolist(), 1):
        rng, mw = np.random.default_rng([*seed, rank]), common
        if problem.correlation < 1:
            is_shared = rng.random(count) < problem.correlation**0.5
            mw = np.where(is_shared, common, _each_mw(problem, rng, count, change))
        for kind in kinds[units[:, site, kinds].any(axis=0)]:
            standing, share = units[:, site, kind], problem.availability[kind]
            running = np.arange(standing.max() + 1.0)[:, None]
            if share < 1:
                is_up = rng.random((standing.max(), count)) < share
                running = np.vstack([np.zeros(count), is_up.cumsum(axis=0)])
            output[:, site] += running[standing] * mw[kind]
    return output


def _each_mw(
    problem: ExpansionProblem,
    rng: np.random.Generator,
    count: int,
    change: Callable[[WeatherSample], WeatherSample] = lambda weather: weather,
) -> Floats:
    weather = change(problem.resource.sample(rng, count))
    return np.array([machine.output_kw(weather) for machine in problem.machines]) / 1000


class Adequacy(NamedTuple):
    """By year and substation. The load is normal, so it is integrated and not sampled."""

    firm_mw: Floats
    """The margin at mean load, before any unit's output."""
    output_mw: Floats
    """By sample too."""
    load_sd_mw: Floats

    def chances(self, extra_mw: Floats | float = 0.0) -> Floats:
        """Of a shortfall in each sample, were the substation larger by so much."""
        margin_mw = np.asarray(self.firm_mw + extra_mw)[..., None] + self.output_mw
        return _below(margin_mw, self.load_sd_mw[..., None])

    def lolp(self) -> tuple[Floats, Floats]:
        """With its standard error."""
        chances = self.chances()
        return chances.mean(axis=-1), chances.std(axis=-1) / chances.shape[-1] ** 0.5

    def lolp_interval(self, year: int, zone: int) -> tuple[float, float]:
        """No sample could be worse than one in which the units give nothing."""
        own = Adequacy(*(part[year, zone] for part in self))
        count, most = len(own.output_mw), float(_below(own.firm_mw, own.load_sd_mw))
        strata = Strata.single(count, most, float(own.output_mw.any()))
        low, high = mean_interval(own.chances(), np.full(count, 1 / count), strata)
        lolp = float(own.lolp()[0])
        return (min(low, lolp), max(high, lolp)) if low < high else (lolp, lolp)

    def shortage_mw(self, year: int, zone: int, lolp: float) -> float:
        """How much firm supply would bring the chance down to ``lolp``."""
        own = Adequacy(*(part[year, zone] for part in self))
        low, high = 0.0, float((-own.firm_mw).clip(0) + 8 * own.load_sd_mw + 1e-6)
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if own.chances(middle).mean() <= lolp else (middle, high)
        return high


def supply_of(
    problem: ExpansionProblem, plan: Schedule, samples: int, seed: int, stream: int
) -> Adequacy:
    firm_mw = problem.sizes_mw[plan.size] + problem.standby_mw
    firm_mw = firm_mw - problem.growth[:, None] * problem.load_mw
    fed = _fed_mw(problem, plan, samples, [seed, stream])
    load_sd_mw = problem.growth[:, None] * problem.limits.load_sd[: problem.zones]
    return Adequacy(firm_mw, fed, load_sd_mw)


def _fed_mw(problem: ExpansionProblem, plan: Schedule, samples: int, seed: list[int]) -> Floats:
    """By year, substation and sample."""

    def fed_mw(piece: slice) -> Floats:
        output_mw = site_outputs_mw(
            problem, plan.units, piece.stop - piece.start, [*seed, piece.start]
        )
        return np.asarray(problem.in_zone @ output_mw)

    return np.concatenate(spread(fed_mw, slices(samples, _AT_ONCE)), axis=2)


def true_spill_mw(problem: ExpansionProblem, plan: Schedule, samples: int, seed: int) -> Floats:
    """By year and substation. In one weather, with no outages, it is integrated. Otherwise it is
    sampled, with that integral and the mean output as control variates."""
    spill, zones = Spill(problem), range(problem.zones)
    known = np.array(
        [
            [spill.in_one_weather(y, zone, own)[0] for zone in zones]
            for y, own in enumerate(plan.units)
        ]
    )
    is_built = plan.units.any(axis=(0, 1))
    if (problem.correlation == 1 or not is_built.any()) and (
        problem.availability[is_built] == 1
    ).all():
        return known
    fed_mw = _fed_mw(problem, plan, samples, [seed, _BILLING])
    common_mw = np.hstack(
        [
            _each_mw(
                problem,
                np.random.default_rng([seed, _BILLING, piece.start]),
                piece.stop - piece.start,
            )
            for piece in slices(samples, _AT_ONCE)
        ]
    )
    for year, zone in product(range(problem.years), zones):
        totals, fed = problem.in_zone[zone] @ plan.units[year], fed_mw[year, zone]
        shared, _ = excess(problem, year, zone, (totals * problem.availability) @ common_mw)
        controls = [np.ones(samples), shared - known[year, zone], fed - totals @ problem.mean_mw]
        fit = np.linalg.lstsq(np.transpose(controls), excess(problem, year, zone, fed)[0], 1e-9)
        known[year, zone] = max(fit[0][0], 0.0)
    return known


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
