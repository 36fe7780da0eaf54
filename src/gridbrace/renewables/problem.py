"""An expansion problem, and the chance constraints of any plan for it."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.renewables.resource import Machine, Resource
from gridbrace.renewables.sensitivities import Flows, Voltages

HOURS_A_YEAR = 8760
UNLIMITED_MW = 1e6


class Schedule(NamedTuple):
    units: Ints
    """How many stand, by year, site and type."""
    size: Ints
    """Which size each substation is, by year."""
    boost: Floats
    """Of each tap, by year."""


class ChanceConstraints(NamedTuple):
    """Rows that must each hold: ``fixed + by_site . output + by_tap . boost``, and for supply the
    substation's size, is at least z standard deviations. The rows of supply come first, then
    those of low voltage, then of high."""

    fixed: Floats
    by_load: Floats
    load_sd: Floats
    by_site: Floats
    by_tap: Floats


@dataclass(frozen=True, eq=False)
class ExpansionProblem:
    resource: Resource
    machines: tuple[Machine, ...]
    availability: Floats
    correlation: float
    """Of the outputs of two like units on different buses."""
    capital_a_year: Floats
    """By type, as is the next."""
    cost_per_mwh: Floats
    most_units: Ints
    """By site and type."""
    most_kw: Floats
    """By site."""
    existing: Ints
    """By site and type: the network's own panels and running generators, which are sites and types
    of their own, after those on offer."""
    standby_mw: Floats
    """By substation: generators that run only when it falls short."""
    zone: Ints
    """The substation that feeds each site."""
    load_mw: Floats
    """By substation, as is the next: the root of the summed squares of its loads."""
    load_norm_mw: Floats
    growth: Floats
    """By year: each load's mean over its kW."""
    load_sd_share: float
    load_correlation: float
    sizes_mw: Floats
    """Rising."""
    size_cost_a_year: Floats
    import_per_mwh: float
    export_per_mwh: float
    voltages: Voltages
    flows: Flows
    holds_ratings: bool
    voltage_pu: tuple[float, float]
    lolp: float
    firm_supply_suffices: bool
    voltage_confidence: float

    @property
    def years(self) -> int:
        return len(self.growth)

    @property
    def zones(self) -> int:
        return len(self.load_mw)

    @cached_property
    def kw(self) -> Floats:
        return np.array([machine.kw for machine in self.machines])

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """A unit is derated by its availability; the simulation takes it out at random."""
        mean_kw, covariance = self.resource.moments(self.machines)
        share = self.availability / 1000
        variance, axes = np.linalg.eigh(covariance * np.outer(share, share))
        kept = variance > 1e-12 * variance.max(initial=0)
        factors = axes[:, kept] * np.sqrt(variance[kept])
        return mean_kw * share, factors * np.where(factors.sum(axis=0) < 0, -1, 1)

    @property
    def mean_mw(self) -> Floats:
        return self._moments[0]

    @property
    def factors_mw(self) -> Floats:
        """By type and factor: times its own transpose, the covariance in one weather."""
        return self._moments[1]

    @cached_property
    def outputs_mw(self) -> tuple[Floats, Floats]:
        """By type and point of the weather, in service; and each point's chance."""
        kw, chance = self.resource.outputs(self.machines)
        return kw / 1000, chance

    @cached_property
    def peak_mw(self) -> Floats:
        return np.asarray(self.outputs_mw[0].max(axis=1))

    @cached_property
    def in_zone(self) -> Floats:
        """By substation and site."""
        return np.asarray(self.zone == np.arange(self.zones)[:, None], dtype=float)

    def load_sd(self, total: Floats, norm: Floats) -> Floats:
        """Of a sum over the loads, from that sum and the root of its summed squares."""
        shared = self.load_correlation
        return self.load_sd_share * np.sqrt(shared * total**2 + (1 - shared) * norm**2)

    @cached_property
    def tap_range(self) -> Floats:
        """The least and most boost, at the lowest voltage that the regulator may be fed."""
        return (self.voltages.tap_ratios**2 - 1) * self.voltage_pu[0] ** 2

    @cached_property
    def limits(self) -> ChanceConstraints:
        volts, (low, high), sd = self.voltages, self.voltage_pu, self.load_sd
        spread = sd(volts.by_load, volts.load_norm)
        return ChanceConstraints(
            np.concatenate([self.standby_mw, volts.unloaded - low**2, high**2 - volts.unloaded]),
            np.concatenate([-self.load_mw, volts.by_load, -volts.by_load]),
            np.concatenate([sd(self.load_mw, self.load_norm_mw), spread, spread]),
            np.vstack([self.in_zone, volts.by_site, -volts.by_site]),
            np.vstack([np.zeros((self.zones, len(self.tap_range))), volts.by_tap, -volts.by_tap]),
        )

    def normal_z(self) -> Floats:
        """By year and row. Each side of a voltage takes half of its risk."""
        z = np.full(
            (self.years, len(self.limits.fixed)),
            NormalDist().inv_cdf((1 + self.voltage_confidence) / 2),
        )
        z[:, : self.zones] = NormalDist().inv_cdf(1 - self.lolp)
        return z

    def is_firm(self, year: int) -> Bools:
        """By substation and size: whether supply is excused from its normal margin. No unit gives
        less than nothing, so a size that meets the limit alone meets it with any units."""
        spread_mw = NormalDist().inv_cdf(1 - self.lolp) * self.limits.load_sd[: self.zones]
        needed_mw = self.growth[year] * (self.load_mw + spread_mw) - self.standby_mw
        return np.asarray((self.sizes_mw >= needed_mw[:, None]) & self.firm_supply_suffices)

    def certain(self, year: int, size_mw: Floats, boost: Floats) -> Floats:
        """By row: the margin at mean load, before any unit's output."""
        limits = self.limits
        margin = limits.fixed + self.growth[year] * limits.by_load + limits.by_tap @ boost
        margin[: self.zones] += size_mw
        return np.asarray(margin)

    def margins(
        self, year: int, units: Floats | Ints, size_mw: Floats, boost: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each row."""
        limits, own, shared = self.limits, units @ self.factors_mw, self.correlation
        variance = (self.growth[year] * limits.load_sd) ** 2
        variance = variance + shared * ((limits.by_site @ own) ** 2).sum(axis=1)
        variance = variance + (1 - shared) * limits.by_site**2 @ (own**2).sum(axis=1)
        mean = self.certain(year, size_mw, boost) + limits.by_site @ (units @ self.mean_mw)
        return mean, np.sqrt(variance)

    def margins_of(self, plan: Schedule, year: int) -> tuple[Floats, Floats]:
        return self.margins(
            year, plan.units[year], self.sizes_mw[plan.size[year]], plan.boost[year]
        )


def capital_recovery(rate: float, years: float) -> float:
    """The yearly payment that repays 1."""
    return float(rate / (1 - (1 + rate) ** -years) if rate else 1 / years)
