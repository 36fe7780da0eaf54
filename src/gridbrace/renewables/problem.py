"""An expansion problem, and the cost and the chance constraints of any plan for it."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.renewables.resource import Machine, Resource
from gridbrace.renewables.voltages import Voltages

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
    def tap_range(self) -> Floats:
        """The least and most boost, at the lowest voltage that the regulator may be fed."""
        return (self.voltages.tap_ratios**2 - 1) * self.voltage_pu[0] ** 2

    @cached_property
    def limits(self) -> ChanceConstraints:
        volts, (low, high) = self.voltages, self.voltage_pu

        def sd(total: Floats, norm: Floats) -> Floats:
            shared = self.load_correlation
            return self.load_sd_share * np.sqrt(shared * total**2 + (1 - shared) * norm**2)

        spread, zones = sd(volts.by_load, volts.load_norm), np.arange(self.zones)
        return ChanceConstraints(
            np.concatenate([0 * self.load_mw, volts.unloaded - low**2, high**2 - volts.unloaded]),
            np.concatenate([-self.load_mw, volts.by_load, -volts.by_load]),
            np.concatenate([sd(self.load_mw, self.load_norm_mw), spread, spread]),
            np.vstack([zones[:, None] == self.zone, volts.by_site, -volts.by_site]),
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
        needed_mw = self.growth[year] * (self.load_mw + spread_mw)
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

    def costs(self, plan: Schedule) -> dict[str, Floats]:
        """By year. Source: Jin et al. (2018), eq. 31."""
        output_mw = plan.units * self.mean_mw
        fed_mw = output_mw.sum(axis=2) @ (self.zone[:, None] == np.arange(self.zones))
        net_mw = self.growth[:, None] * self.load_mw - fed_mw
        price = np.where(net_mw > 0, self.import_per_mwh, self.export_per_mwh)
        return {
            "capital": plan.units.sum(axis=1) @ self.capital_a_year,
            "substation": self.size_cost_a_year[plan.size].sum(axis=1),
            "operation": HOURS_A_YEAR * output_mw.sum(axis=1) @ self.cost_per_mwh,
            "energy": HOURS_A_YEAR * (price * net_mw).sum(axis=1),
        }

    def cost(self, plan: Schedule) -> float:
        return float(sum(part.sum() for part in self.costs(plan).values()))


def capital_recovery(rate: float, years: float) -> float:
    """The yearly payment that repays 1."""
    return float(rate / (1 - (1 + rate) ** -years) if rate else 1 / years)
