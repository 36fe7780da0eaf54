"""What is on offer, and a choice from it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.planning.sizes import Offer

PLAIN = -1
"""The option of a group that is not hardened."""
SLACK = 1e-6
"""In money."""


@dataclass(frozen=True)
class Basket:
    options: tuple[int, ...]
    """By group."""
    devices: frozenset[int] = frozenset()
    kw: tuple[tuple[int, float], ...] = ()
    """(bus, size), by rising bus."""

    def hardening(self, changes: Mapping[int, int]) -> "Basket":
        options = list(self.options)
        for group, option in changes.items():
            options[group] = option
        return replace(self, options=tuple(options))

    def toggling(self, device: int) -> "Basket":
        return replace(self, devices=self.devices ^ {device})

    def generating(self, kw_by_bus: Mapping[int, float]) -> "Basket":
        return replace(self, kw=tuple(sorted((bus, kw) for bus, kw in kw_by_bus.items() if kw > 0)))


@dataclass(frozen=True, eq=False)
class Menu:
    groups: tuple[tuple[int, ...], ...]
    """The branches that are hardened together."""
    group_cost: Floats
    """By group and option; infinite where it is not offered."""
    device_cost: Floats
    device_branch: tuple[int | None, ...]
    """A device is a switch on this branch, or else a new tie."""
    offer: Offer
    """For the sites that are not forced, and with no budget of its own."""
    forced: Basket
    budget: float = math.inf
    offers_devices: bool = True

    @property
    def is_joint(self) -> bool:
        """Whether there is anything to choose but generators."""
        return bool(np.isfinite(self.free_cost).any() or self.free_devices)

    @cached_property
    def free_cost(self) -> Floats:
        return np.where(
            np.array(self.forced.options, dtype=int)[:, None] == PLAIN, self.group_cost, np.inf
        )

    @cached_property
    def free_devices(self) -> list[int]:
        offered = range(len(self.device_cost) * self.offers_devices)
        return [device for device in offered if device not in self.forced.devices]

    def hardening_alone(self) -> "Menu":
        return replace(self, offer=replace(self.offer, sites=(), max_kw=()), offers_devices=False)

    def group_of(self, branches: int) -> Ints:
        """By branch: its group, or the number of groups if it is in none."""
        group_of = np.full(branches, len(self.groups))
        for group, lines in enumerate(self.groups):
            group_of[list(lines)] = group
        return group_of

    def paid(self, basket: Basket) -> Floats:
        """By group."""
        options = np.array(basket.options, dtype=int)
        prices = np.pad(self.group_cost, ((0, 0), (0, 1)))
        return np.asarray(prices[np.arange(len(options)), options])

    def generator_cost(self, basket: Basket) -> float:
        return self.offer.cost(np.array([kw for _, kw in basket.kw]))

    def cost(self, basket: Basket) -> float:
        devices = self.device_cost[sorted(basket.devices)].sum()
        return float(self.paid(basket).sum() + devices + self.generator_cost(basket))

    def allows(self, basket: Basket) -> bool:
        """Whether it keeps what is forced and takes only what is offered, at any price."""
        offer, forced, sizes = self.offer, dict(self.forced.kw), dict(basket.kw)
        most_kw = dict(zip(offer.sites, offer.max_kw, strict=True))
        free = {bus: kw for bus, kw in sizes.items() if bus not in forced}
        return (
            math.isfinite(self.cost(basket))
            and all(
                own in (PLAIN, chosen)
                for own, chosen in zip(self.forced.options, basket.options, strict=True)
            )
            and self.forced.devices <= basket.devices
            and forced.items() <= sizes.items()
            and sum(free.values()) <= offer.total_kw + 1e-9
            and all(kw <= most_kw.get(bus, 0) and offer.has_size(kw) for bus, kw in free.items())
        )

    def least_price(self) -> float:
        """Of any one item; a generator with no smallest size is taken at 1 kW."""
        offer = self.offer
        smallest = offer.cost(np.array([min(offer.sizes_kw, default=offer.step_kw or 1.0)]))
        prices = [
            *self.free_cost.ravel(),
            *self.device_cost[self.free_devices],
            *[smallest] * bool(offer.sites),
        ]
        return float(min(prices, default=math.inf))

    def without_generators(self, basket: Basket) -> Basket:
        return replace(basket, kw=self.forced.kw)

    def offer_within(self, basket: Basket, budget: float) -> Offer:
        """What generators may have once the basket's other items are paid for."""
        return replace(
            self.offer, budget=max(budget - self.cost(self.without_generators(basket)), 0.0)
        )

    def affordable(self, budget: float) -> Iterator[Basket]:
        """Every choice of hardening and devices within a budget."""
        items = [(g, o) for g, o in np.argwhere(np.isfinite(self.free_cost)).tolist()]
        items += [(PLAIN, device) for device in self.free_devices]
        prices = [self.device_cost[k] if g == PLAIN else self.group_cost[g, k] for g, k in items]
        waiting = [(self.forced, 0, budget + SLACK - self.cost(self.forced))]
        while waiting:
            basket, first, spare = waiting.pop()
            yield basket
            for at in range(first, len(items)):
                group, k = items[at]
                if prices[at] <= spare and (group == PLAIN or basket.options[group] == PLAIN):
                    more = basket.toggling(k) if group == PLAIN else basket.hardening({group: k})
                    waiting.append((more, at + 1, spare - prices[at]))
