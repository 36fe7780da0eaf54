"""The candidates, the storms that they meet, and the true objective of any portfolio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from gridbrace import risk
from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.losses import losses
from gridbrace.assessment.recovery import Timeline
from gridbrace.assessment.strata import strata_of
from gridbrace.hazard.sampling import Storms
from gridbrace.network.damage import Damage, ListedDamage
from gridbrace.network.model import Branch
from gridbrace.network.topology import Topology
from gridbrace.planning.evaluation import SizingProblem
from gridbrace.planning.joint.candidates import PLAIN, Candidates, Portfolio
from gridbrace.planning.linear_loss import linearise
from gridbrace.planning.sizes import DgCandidates, sizes_for
from gridbrace.restoration.base_case import Device, equipped, feeder_with
from gridbrace.restoration.feeder import Feeder, Rules
from gridbrace.risk import RiskPreference


def feeder_variants(
    operated: Topology, valued: Topology, rules: Rules, devices: Sequence[Device]
) -> Callable[[frozenset[int], bool], Feeder]:
    """A ``PlanningProblem.feeder_for`` that builds each variant once."""

    @lru_cache(maxsize=64)
    def feeder_for(bought: frozenset[int], by_priority: bool) -> Feeder:
        chosen = [devices[device] for device in sorted(bought)]
        if rules.protection is None:
            return built(chosen, by_priority)
        ties = frozenset(device for device in bought if isinstance(devices[device], Branch))
        return equipped(with_ties(ties), chosen)

    @lru_cache(maxsize=16)
    def with_ties(ties: frozenset[int]) -> Feeder:
        return built([devices[tie] for tie in sorted(ties)], True)

    def built(chosen: Sequence[Device], by_priority: bool) -> Feeder:
        return feeder_with(operated if by_priority else valued, rules, chosen).with_generators({})

    return feeder_for


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    candidates: Candidates
    preference: RiskPreference
    storms: Storms
    """With nothing bought."""
    option_failure: tuple[Floats, ...]
    """For each option: what the storms' ``failure`` becomes."""
    feeder_for: Callable[[frozenset[int], bool], Feeder]
    """With these devices; and with the operators' priorities, or valuing load as the loss does."""
    timeline: Timeline | None = None
    """For every state of ``storms``."""
    scenarios: tuple[Ints, Floats] | None = None
    """The states to plan on and their probabilities, if not all."""
    devices: Sequence[Device] = ()
    """What each of the candidates' is."""
    _losses: dict[Portfolio, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def group_of(self) -> Ints:
        """For each column of the storms' ``failure``."""
        branch = self.storms.branch
        return self.candidates.group_of(int(branch.max(initial=-1)) + 1)[branch]

    @cached_property
    def states(self) -> Ints:
        return self.scenarios[0] if self.scenarios else np.arange(len(self.storms.probability))

    @property
    def probability(self) -> Floats:
        return self.scenarios[1] if self.scenarios else self.storms.probability

    @cached_property
    def own_timeline(self) -> Timeline | None:
        return self.timeline and self.timeline.take(self.states)

    def feeder(self, portfolio: Portfolio) -> Feeder:
        return self.feeder_for(portfolio.devices, True).with_generators(dict(portfolio.kw))

    @cached_property
    def worst_storms(self) -> Storms:
        """With every failure that any portfolio meets. Burying a line brings some of its own."""
        failure = np.maximum.reduce([self.storms.failure, *self.option_failure])
        is_same = np.array_equal(failure, self.storms.failure)
        return self.storms if is_same else replace(self.storms, failure=failure)

    def storms_with(self, portfolio: Portfolio) -> Storms:
        """The same random numbers, against the portfolio's lower chances of failure."""
        failure, option_of = (
            self.storms.failure.copy(),
            np.array([*portfolio.options, PLAIN])[self.group_of],
        )
        for option, own in enumerate(self.option_failure):
            failure[:, option_of == option] = own[:, option_of == option]
        return replace(self.storms, failure=failure)

    def damage(self, portfolio: Portfolio) -> Damage:
        storms = self.storms_with(portfolio)
        return (
            ListedDamage(storms.failures(self.states), self.probability)
            if self.scenarios
            else storms
        )

    def loss(self, portfolio: Portfolio) -> Floats:
        if portfolio not in self._losses:
            found = losses(
                self.feeder(portfolio),
                self.damage(portfolio),
                restored=True,
                timeline=self.own_timeline,
            )
            self._losses[portfolio] = found.loss
        return self._losses[portfolio]

    def recall(self, other: "PlanningProblem") -> None:
        """Take over the losses that were worked out for the same storms."""
        self._losses.update(other._losses)

    def objective(self, portfolio: Portfolio) -> float:
        return self.preference.objective(self.loss(portfolio), self.probability)

    def cautious_cvar(self, portfolio: Portfolio) -> float:
        """The top of CVaR's interval, so that a target met here is also met on fresh storms."""
        loss, feeder = self.loss(portfolio), self.feeder(portfolio)
        strata = strata_of(feeder, self.damage(portfolio), self.own_timeline, loss)
        return risk.measure(loss, self.probability, strata, self.preference.alpha, "").cvar_ci[1]

    def for_sizing(
        self, portfolio: Portfolio, dg: DgCandidates, damage: Damage, timeline: Timeline | None
    ) -> SizingProblem:
        """What the methods that size generators need, given the portfolio's other items."""
        forced = dict(self.candidates.forced.kw)
        operated = self.feeder_for(portfolio.devices, True).with_standing(forced)
        if timeline is None:
            return SizingProblem(operated, damage, dg, self.preference)
        counted = self.feeder_for(portfolio.devices, False).with_standing(forced)
        sizes = sizes_for(dg, counted)
        linear_loss = linearise(operated, counted, damage, timeline, sizes.by_bus(sizes.equal()))
        return SizingProblem(counted, damage, dg, self.preference, linear_loss)
