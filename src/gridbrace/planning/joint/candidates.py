"""The investments that could be made, and a portfolio of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.planning.sizes import DgCandidates

PLAIN = -1
"""The option of a group that is not hardened."""
SLACK = 1e-6
"""In money."""
HARDENING, GENERATORS = "hardening", "generators"
"""Kinds of investment. The rest are those of the devices."""


@dataclass(frozen=True)
class Portfolio:
    options: tuple[int, ...]
    """By group."""
    devices: frozenset[int] = frozenset()
    kw: tuple[tuple[int, float], ...] = ()
    """(bus, size), by rising bus."""

    def hardening(self, changes: Mapping[int, int]) -> "Portfolio":
        options = list(self.options)
        for group, option in changes.items():
            options[group] = option
        return replace(self, options=tuple(options))

    def toggling(self, device: int) -> "Portfolio":
        return replace(self, devices=self.devices ^ {device})

    def generating(self, kw_by_bus: Mapping[int, float]) -> "Portfolio":
        return replace(self, kw=tuple(sorted((bus, kw) for bus, kw in kw_by_bus.items() if kw > 0)))


class HousedUnit(NamedTuple):
    """A generator that may be planned at this bus, a backup unit that is this device, or else a
    generator that is there already."""

    bus: int | None
    device: int | None

    def is_in(self, portfolio: Portfolio) -> bool:
        if self.bus is not None:
            return self.bus in dict(portfolio.kw)
        return self.device is None or self.device in portfolio.devices


@dataclass(frozen=True, eq=False)
class Candidates:
    groups: tuple[tuple[int, ...], ...]
    """The branches that are hardened together."""
    group_cost: Floats
    """By group and option; infinite where it is not offered."""
    device_cost: Floats
    device_branch: tuple[int | None, ...]
    """A device is a switch on this branch, or else a new tie."""
    device_kind: tuple[str, ...]
    dg: DgCandidates
    """For the sites that are not forced, and with no budget of its own."""
    forced: Portfolio
    budget: float = math.inf
    only: str | None = None
    """The one kind that is on offer, if not all are."""
    followers: Mapping[int, int] = field(default_factory=dict)
    """By a branch on a pole: the line whose option decides how it fails."""
    housings: Mapping[int, HousedUnit] = field(default_factory=dict)
    """The groups that keep a unit dry. Neither may be worth anything without the other."""

    @property
    def is_joint(self) -> bool:
        """Whether there is anything to choose but generators."""
        return bool(np.isfinite(self.free_cost).any() or self.free_devices)

    @cached_property
    def free_cost(self) -> Floats:
        is_free = np.array(self.forced.options, dtype=int)[:, None] == PLAIN
        return np.where(is_free & (self.only in (None, HARDENING)), self.group_cost, np.inf)

    @cached_property
    def free_devices(self) -> list[int]:
        offered = (k for k, kind in enumerate(self.device_kind) if self.only in (None, kind))
        return [device for device in offered if device not in self.forced.devices]

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """Those on offer."""
        lines = [HARDENING] * bool(np.isfinite(self.free_cost).any())
        devices = dict.fromkeys(self.device_kind[device] for device in self.free_devices)
        return (*lines, *[GENERATORS] * bool(self.dg.sites), *devices)

    @property
    def nothing(self) -> Portfolio:
        """Not even what is forced."""
        return Portfolio((PLAIN,) * len(self.groups))

    def alone(self, kind: str) -> "Candidates":
        dg = self.dg if kind == GENERATORS else replace(self.dg, sites=(), max_kw=())
        return replace(self, dg=dg, only=kind)

    def group_of(self, branches: int) -> Ints:
        """By branch: its group, or the number of groups if it is in none."""
        size = max([branches, *(lines[0] + 1 for lines in self.groups)])
        group_of = np.full(size, len(self.groups))
        for group, lines in enumerate(self.groups):
            group_of[list(lines)] = group
        group_of[list(self.followers)] = group_of[list(self.followers.values())]
        return group_of[:branches]

    def housed(self, portfolio: Portfolio) -> Iterator[Portfolio]:
        """With one of its units kept dry in one more way. Those that have none come first."""
        groups = [group for group, unit in self.housings.items() if unit.is_in(portfolio)]
        for group in sorted(groups, key=lambda group: portfolio.options[group] != PLAIN):
            for option in np.flatnonzero(np.isfinite(self.free_cost[group])).tolist():
                if option != portfolio.options[group]:
                    yield portfolio.hardening({group: option})

    def unhoused(self, portfolio: Portfolio, *, only_empty: bool = False) -> Portfolio:
        """With no more housings than are forced."""
        changes = {
            group: self.forced.options[group]
            for group, unit in self.housings.items()
            if not (only_empty and unit.is_in(portfolio))
        }
        return portfolio.hardening(changes) if changes else portfolio

    def paid(self, portfolio: Portfolio) -> Floats:
        """By group."""
        options = np.array(portfolio.options, dtype=int)
        prices = np.pad(self.group_cost, ((0, 0), (0, 1)))
        return np.asarray(prices[np.arange(len(options)), options])

    def generator_cost(self, portfolio: Portfolio) -> float:
        return self.dg.cost(np.array([kw for _, kw in portfolio.kw]))

    def cost(self, portfolio: Portfolio) -> float:
        devices = self.device_cost[sorted(portfolio.devices)].sum()
        return float(self.paid(portfolio).sum() + devices + self.generator_cost(portfolio))

    def allows(self, portfolio: Portfolio) -> bool:
        """Whether it keeps what is forced and takes only what is offered, at any price."""
        dg, forced, sizes = self.dg, dict(self.forced.kw), dict(portfolio.kw)
        most_kw = dict(zip(dg.sites, dg.max_kw, strict=True))
        free = {bus: kw for bus, kw in sizes.items() if bus not in forced}
        return (
            math.isfinite(self.cost(portfolio))
            and all(
                own in (PLAIN, chosen)
                for own, chosen in zip(self.forced.options, portfolio.options, strict=True)
            )
            and self.forced.devices <= portfolio.devices
            and forced.items() <= sizes.items()
            and sum(free.values()) <= dg.total_kw + 1e-9
            and all(kw <= most_kw.get(bus, 0) and dg.has_size(kw) for bus, kw in free.items())
        )

    def least_price(self) -> float:
        """Of any one item; a generator with no smallest size is taken at 1 kW."""
        dg = self.dg
        smallest = dg.cost(np.array([min(dg.sizes_kw, default=dg.step_kw or 1.0)]))
        prices = [
            *self.free_cost.ravel(),
            *self.device_cost[self.free_devices],
            *[smallest] * bool(dg.sites),
        ]
        return float(min(prices, default=math.inf))

    def without_generators(self, portfolio: Portfolio) -> Portfolio:
        return replace(portfolio, kw=self.forced.kw)

    def dg_within(self, portfolio: Portfolio, budget: float) -> DgCandidates:
        """What generators may have once the portfolio's other items are paid for."""
        return replace(
            self.dg, budget=max(budget - self.cost(self.without_generators(portfolio)), 0.0)
        )

    def affordable(self, budget: float) -> Iterator[Portfolio]:
        """Every choice of hardening and devices within a budget."""
        items = [(g, o) for g, o in np.argwhere(np.isfinite(self.free_cost)).tolist()]
        items += [(PLAIN, device) for device in self.free_devices]
        prices = [self.device_cost[k] if g == PLAIN else self.group_cost[g, k] for g, k in items]
        waiting = [(self.forced, 0, budget + SLACK - self.cost(self.forced))]
        while waiting:
            portfolio, first, spare = waiting.pop()
            yield portfolio
            for at in range(first, len(items)):
                group, k = items[at]
                if prices[at] <= spare and (group == PLAIN or portfolio.options[group] == PLAIN):
                    more = (
                        portfolio.toggling(k) if group == PLAIN else portfolio.hardening({group: k})
                    )
                    waiting.append((more, at + 1, spare - prices[at]))
