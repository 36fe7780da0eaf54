"""The search for a basket: fill a budget with paths, size the generators, then exchange."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from gridbrace import progress
from gridbrace.network.damage import ListedDamage
from gridbrace.planning.joint.menu import PLAIN, SLACK, Basket
from gridbrace.planning.joint.paths import Tree, bundle, estimate, switch_order
from gridbrace.planning.joint.sample import Sample, Trial
from gridbrace.planning.judge import EQUAL, Judge, shrink
from gridbrace.planning.lookup import Lookup
from gridbrace.planning.search import descend
from gridbrace.planning.sizes import sizes_for

_STEPS = 10
_RIVALS = 2
_SINGLE_CUTS = 8
_GENERATOR_SHARES = (0.5, 0.25, 0.0, 1.0, 0.75)
_EXCHANGE_SHARES = (0.2, 0.08, 0.03)
_DEVICES_A_STEP, _DEVICES_AT_FIRST = 2, 10
_SIZING_WORK = 12
"""In scorings of the whole sample."""


class Search:
    """Every basket that it scores is kept in ``seen``, so an interrupted search loses nothing."""

    def __init__(self, sample: Sample, check_clock: Callable[[], None]) -> None:
        self._sample, self._menu, self._check_clock = sample, sample.problem.menu, check_clock
        self.seen: dict[Basket, tuple[float, float]] = {}
        """Objective and cost."""
        self._trees: dict[tuple[frozenset[int], int], Tree] = {}
        self._device_ratio = self._rank_devices()

    def best(self, budget: float, count: int = 1) -> list[Basket]:
        within = [basket for basket, (_, cost) in self.seen.items() if cost <= budget + SLACK]
        return sorted(within, key=self.seen.__getitem__)[:count] or [self._menu.forced]

    def score(self, basket: Basket, near: Trial | None = None) -> Trial:
        self._check_clock()
        trial = self._sample.score(basket, near)
        self.seen[basket] = trial.objective, trial.cost
        progress.advance(None, f"{len(self.seen):,} plans tried")
        return trial

    def explore(self, budget: float, work: float, starts: Sequence[Basket] = ()) -> list[Basket]:
        """Build from several divisions of the money, then improve the best. Returns the best of
        each, the best of all first."""
        menu, limit = self._menu, self._sample.work + work
        empty = self.score(menu.forced)
        spare = min(budget, self.cost_of_everything()) - empty.cost
        built = [self.complete(self.score(start), budget) for start in starts]
        for share in _GENERATOR_SHARES if menu.offer.sites else (0.0,):
            if len(built) < 2 or self._sample.work < limit - 0.4 * work:
                built.append(
                    self.complete(
                        self.resize(empty, empty.cost + share * spare) if share else empty, budget
                    )
                )
        # A rough start says little about where it leads, so several are improved a while first.
        built.sort(key=lambda trial: trial.objective)
        rivals = [*built[:_RIVALS], *(t for t in built[_RIVALS:] if t.basket.kw == menu.forced.kw)]
        share = 0.35 * (limit - self._sample.work) / len(rivals)
        rivals = [self.improve(trial, budget, self._sample.work + share) for trial in rivals]
        rivals.sort(key=lambda trial: trial.objective)
        best = self.improve(rivals[0], budget, limit)
        return list(dict.fromkeys([*self.best(budget), best.basket, *(t.basket for t in rivals)]))

    def complete(self, trial: Trial, budget: float) -> Trial:
        """Spend what is left on lines and devices, then size the generators for them."""
        trial = self.fill(trial, budget)
        sized = self.resize(trial, budget)
        return self.fill(sized, budget) if _is_better(sized, trial) else trial

    def fill(self, trial: Trial, budget: float) -> Trial:
        """Greedily, by gain for cost; but the last of the money goes where it gains most."""
        step = (
            min(budget, self.cost_of_everything()) - self._menu.cost(self._menu.forced)
        ) / _STEPS
        finished = trial
        while True:
            spare = budget - trial.cost
            moves = [self.score(basket, trial) for basket in self._additions(trial, spare, step)]
            self._note_devices(trial, moves)
            moves = [move for move in moves if move.objective < trial.objective * (1 - EQUAL)]
            if not moves:
                return min(trial, finished, key=lambda one: one.objective)
            finished = min(finished, *moves, key=lambda move: move.objective)
            trial = max(moves, key=partial(_gain_for_cost, trial))

    def grow(self, trial: Trial, budget: float, worth: float, limit: float) -> Trial:
        """With each further item that lowers the objective by more than ``worth`` for each unit."""
        while self._sample.work < limit:
            moves = [
                self.score(one, trial) for one in self._additions(trial, budget - trial.cost, 0)
            ]
            self._note_devices(trial, moves)
            best = max(moves, key=partial(_gain_for_cost, trial), default=trial)
            if _gain_for_cost(trial, best) <= worth:
                break
            trial = best
        return trial

    def resize(self, trial: Trial, budget: float) -> Trial:
        """With the generators that are best for the money that its other items leave."""
        sample, menu = self._sample, self._menu
        if not menu.offer.sites:
            return trial
        self._check_clock()
        offer, attitude = menu.offer_within(trial.basket, budget), sample.problem.attitude
        damage = ListedDamage(sample.failures(trial.failing), sample.probability)
        feeder, stakes = sample.problem.for_sizing(trial.basket, offer, damage, sample.clock)
        sizes = sizes_for(offer, feeder)
        lookup = Lookup(feeder, Judge(feeder, damage, attitude, stakes), sizes, attitude)
        now = [dict(trial.basket.kw).get(bus, 0.0) for bus in offer.sites]
        start = np.minimum(np.searchsorted(sizes.kw, np.array(now) + 1e-9) - 1, sizes.top)
        *_, found = descend(
            lookup, sizes, start if start.any() and sizes.allows(start) else sizes.equal()
        )
        levels = shrink(found.levels, lambda own: lookup.score(own).objective)
        sample.work += _SIZING_WORK * sample.buses * len(sample.probability)
        return self.score(
            trial.basket.generating(dict(menu.forced.kw) | sizes.by_bus(levels)), trial
        )

    def improve(self, trial: Trial, budget: float, limit: float) -> Trial:
        """Give up what does least for its price, and spend that money again."""
        while self._sample.work < limit:
            before = trial
            cuts = self.cuts(trial, self._sample.work + 0.6 * (limit - self._sample.work))
            for exchange in self._exchanges(before.basket, [less for _, less in cuts], budget):
                again = exchange(trial)
                trial = again if _is_better(again, trial) else trial
                if self._sample.work >= limit:
                    break
            if trial is before:
                break
        return trial

    def cuts(self, trial: Trial, limit: float = math.inf) -> list[tuple[float, Basket]]:
        """Each way to spend less on one item, with the objective lost for each unit saved."""
        menu, basket, ways = self._menu, trial.basket, []
        paid = menu.paid(basket)
        for group in np.flatnonzero(
            (np.array(basket.options) != PLAIN) & (np.array(menu.forced.options) == PLAIN)
        ).tolist():
            cheaper = np.flatnonzero(menu.free_cost[group] < paid[group]).tolist()
            ways += [basket.hardening({group: option}) for option in (PLAIN, *cheaper)]
        ways += [basket.toggling(device) for device in sorted(basket.devices - menu.forced.devices)]
        rated = []
        for at in np.random.default_rng(len(self.seen)).permutation(len(ways)).tolist():
            if self._sample.work < limit:
                less = self.score(ways[at], trial)
                rated.append((_gain_for_cost(less, trial), ways[at]))
        return sorted(rated, key=lambda way: way[0])

    def prune(self, trial: Trial, worth: float, limit: float = math.inf) -> Trial:
        """Without the items that lower the objective by no more than ``worth`` for each unit."""
        full = trial.basket
        for rate, less in self.cuts(trial, limit):
            if rate <= worth:
                smaller = self.score(_also(trial.basket, full, less), trial)
                if smaller.objective - trial.objective <= worth * (trial.cost - smaller.cost):
                    trial = smaller
        return trial

    def _exchanges(
        self, full: Basket, cuts: list[Basket], budget: float
    ) -> Iterator[Callable[[Trial], Trial]]:
        """Moves, large ones first. ``cuts`` are of the basket ``full``, the least harmful first."""
        menu = self._menu

        def fewer_items(trial: Trial, share: float, to_generators: bool, first: int = 0) -> Trial:
            left = trial.basket
            for less in cuts[first:]:
                if trial.cost - menu.cost(left) <= share * trial.cost:
                    left = _also(left, full, less)
            smaller = self.score(left, trial)
            return self.fill(self.resize(smaller, budget) if to_generators else smaller, budget)

        def fewer_kw(trial: Trial, share: float) -> Trial:
            own_cost = menu.generator_cost(trial.basket) - menu.generator_cost(menu.forced)
            if not own_cost:
                return trial
            return self.fill(
                self.resize(trial, trial.cost - min(share * trial.cost, own_cost)), budget
            )

        for share in _EXCHANGE_SHARES:
            yield partial(fewer_items, share=share, to_generators=False)
            if menu.offer.sites:
                yield partial(fewer_kw, share=share)
                yield partial(fewer_items, share=share, to_generators=True)
        for first in range(min(len(cuts), _SINGLE_CUTS)):
            for to_generators in (False, True)[
                : 1 + (bool(menu.offer.sites) and len(cuts) <= _SINGLE_CUTS)
            ]:
                yield partial(fewer_items, share=0, to_generators=to_generators, first=first)

    def _additions(self, trial: Trial, spare: float, step: float) -> list[Basket]:
        sample, menu, found = self._sample, self._menu, []
        if (menu.free_cost - menu.paid(trial.basket)[:, None] <= spare + SLACK).any():
            gains, options = (
                estimate(sample, trial, self._trees),
                list(range(menu.group_cost.shape[1])),
            )
            every, substations = range(len(gains.trees)), range(gains.substations)
            ways = [
                ([option], own) for option in options for own in dict.fromkeys((substations, every))
            ]
            found = [bundle(sample, trial, gains, spare, step, *way) for way in ways]
            found.append(bundle(sample, trial, gains, spare, spare, options, every, by_ratio=False))
        baskets = [trial.basket.hardening(changes) for changes in found if changes]
        devices = [
            d
            for d in menu.free_devices
            if d not in trial.basket.devices and menu.device_cost[d] <= spare + SLACK
        ]
        devices = sorted(
            (d for d in devices if self._device_ratio[d] > 0), key=lambda d: -self._device_ratio[d]
        )
        is_new = bool(devices) and self._device_ratio[devices[0]] > 1e30
        baskets += [
            trial.basket.toggling(d)
            for d in devices[: _DEVICES_AT_FIRST if is_new else _DEVICES_A_STEP]
        ]
        if not baskets or trial.basket == menu.forced:
            self._device_ratio = np.maximum(self._device_ratio, 1e-30)
        return list(dict.fromkeys(baskets))

    def _rank_devices(self) -> np.ndarray:
        """Untried devices come before all others: ties, and then the likelier switches."""
        menu, storms = self._menu, self._sample.problem.storms
        switches = [d for d, branch in enumerate(menu.device_branch) if branch is not None]
        branches = [branch for branch in menu.device_branch if branch is not None]
        ratio = np.full(len(menu.device_cost), 1e50)
        # Where a failed line isolates itself, a switch only parts one source from another.
        by_devices = self._sample.problem.feeder(menu.forced).rules.isolation == "devices"
        first = _DEVICES_AT_FIRST * (3 if by_devices else 1)
        chance = (storms.speed_probability[:, None] * storms.failure).sum(axis=0)
        for rank, at in enumerate(
            switch_order(self._sample.problem.feeder(menu.forced), branches, chance)
        ):
            ratio[switches[at]] = 1e40 / (rank + 1) if rank < first else 1e-20 / (rank + 1)
        return ratio

    def _note_devices(self, trial: Trial, moves: list[Trial]) -> None:
        for move in moves:
            for device in move.basket.devices - trial.basket.devices:
                self._device_ratio[device] = max(_gain_for_cost(trial, move), 0.0)

    def cost_of_everything(self) -> float:
        menu, offer = self._menu, self._menu.offer
        dearest = np.where(np.isfinite(menu.group_cost), menu.group_cost, 0).max(axis=1, initial=0)
        load_kw = self._sample.problem.feeder(menu.forced).demand.kw.sum()
        kw = min(offer.total_kw, sum(offer.max_kw), 2 * load_kw)
        generators = offer.cost_per_kw * kw + offer.cost_per_site * len(offer.sites)
        return float(
            dearest.sum() + menu.device_cost.sum() + generators + menu.generator_cost(menu.forced)
        )


def _gain_for_cost(less: Trial, more: Trial) -> float:
    return (less.objective - more.objective) / max(more.cost - less.cost, SLACK)


def _is_better(trial: Trial, other: Trial) -> bool:
    if trial.objective < other.objective * (1 - EQUAL):
        return True
    return trial.objective <= other.objective and trial.cost < other.cost - SLACK


def _also(basket: Basket, full: Basket, less: Basket) -> Basket:
    """The basket with the change that makes ``less`` of ``full``."""
    changes = {
        g: new
        for g, (old, new, now) in enumerate(
            zip(full.options, less.options, basket.options, strict=True)
        )
        if old != new and now != PLAIN
    }
    return Basket(
        basket.hardening(changes).options, basket.devices - (full.devices - less.devices), basket.kw
    )
