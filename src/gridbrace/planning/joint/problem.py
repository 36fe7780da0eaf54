"""A menu, the storms that it is judged on, and the true objective of any basket."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gridbrace import risk
from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.losses import losses
from gridbrace.assessment.recovery import Clock
from gridbrace.hazard.sampling import Storms
from gridbrace.network.damage import Damage, ListedDamage
from gridbrace.planning.joint.menu import PLAIN, Basket, Menu
from gridbrace.planning.sizes import Offer, sizes_for
from gridbrace.planning.stakes import Stakes, linearise
from gridbrace.restoration.feeder import Feeder
from gridbrace.risk import Attitude


@dataclass(frozen=True, eq=False)
class Problem:
    menu: Menu
    attitude: Attitude
    storms: Storms
    """With nothing bought."""
    option_failure: tuple[Floats, ...]
    """For each option: the probability of failure by speed and branch."""
    feeder_for: Callable[[frozenset[int], bool], Feeder]
    """With these devices; and with the operators' priorities, or valuing load as the loss does."""
    clock: Clock | None = None
    """For every state of ``storms``."""
    scenarios: tuple[Ints, Floats] | None = None
    """The states to plan on and their probabilities, if not all."""
    _losses: dict[Basket, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def group_of(self) -> Ints:
        return self.menu.group_of(self.storms.failure.shape[1])

    @cached_property
    def states(self) -> Ints:
        return self.scenarios[0] if self.scenarios else np.arange(len(self.storms.probability))

    @property
    def probability(self) -> Floats:
        return self.scenarios[1] if self.scenarios else self.storms.probability

    @cached_property
    def own_clock(self) -> Clock | None:
        return self.clock and self.clock.take(self.states)

    def feeder(self, basket: Basket) -> Feeder:
        return self.feeder_for(basket.devices, True).with_generators(dict(basket.kw))

    def storms_with(self, basket: Basket) -> Storms:
        """The same random numbers, against the basket's lower chances of failure."""
        failure, option_of = (
            self.storms.failure.copy(),
            np.array([*basket.options, PLAIN])[self.group_of],
        )
        for option, own in enumerate(self.option_failure):
            failure[:, option_of == option] = own[:, option_of == option]
        return replace(self.storms, failure=failure)

    def damage(self, basket: Basket) -> Damage:
        storms = self.storms_with(basket)
        return (
            ListedDamage(storms.failures(self.states), self.probability)
            if self.scenarios
            else storms
        )

    def loss(self, basket: Basket) -> Floats:
        if basket not in self._losses:
            found = losses(
                self.feeder(basket), self.damage(basket), restored=True, clock=self.own_clock
            )
            self._losses[basket] = found.loss
        return self._losses[basket]

    def objective(self, basket: Basket) -> float:
        return self.attitude.objective(self.loss(basket), self.probability)

    def cautious_cvar(self, basket: Basket) -> float:
        """The top of CVaR's interval, so that a target met here is also met on fresh storms."""
        stratum = None if self.scenarios else self.storms.stratum
        return risk.measure(
            self.loss(basket), self.probability, stratum, self.attitude.alpha, ""
        ).cvar_ci[1]

    def for_sizing(
        self, basket: Basket, offer: Offer, damage: Damage, clock: Clock | None
    ) -> tuple[Feeder, Stakes | None]:
        """What the methods that size generators need, given the basket's other items."""
        forced = dict(self.menu.forced.kw)
        operated = self.feeder_for(basket.devices, True).with_standing(forced)
        if clock is None:
            return operated, None
        counted = self.feeder_for(basket.devices, False).with_standing(forced)
        sizes = sizes_for(offer, counted)
        return counted, linearise(operated, counted, damage, clock, sizes.by_bus(sizes.equal()))
