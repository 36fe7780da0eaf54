"""The moves of the paper's model: whole paths to harden, generators by look-up, and switches."""

from dataclasses import replace

import numpy as np

from gridbrace.network.damage import ListedDamage
from gridbrace.planning.evaluation import Evaluator, shrink
from gridbrace.planning.joint.candidates import SLACK, Portfolio
from gridbrace.planning.joint.paths import PathRule, SourceTree, bundle, estimate, switch_order
from gridbrace.planning.joint.search import PortfolioSearch, gain_for_cost
from gridbrace.planning.joint.subsample import EvaluatedPortfolio
from gridbrace.planning.lookup import Lookup
from gridbrace.planning.search import descend
from gridbrace.planning.sizes import sizes_for

_GENERATOR_SHARES, _SHARE_STEPS = (0.2, 0.6), (0.15, 0.07)
_PATH_SHARES = (0.25, 0.5, 0.75)
_DEVICES_A_STEP, _DEVICES_AT_FIRST = 2, 10
_LARGE_BUSES = 1500
_SIZING_WORK = 12
"""In scorings of the whole sample."""


class PaperSearch(PortfolioSearch):
    _for_swaps = 0.5

    def _prepare(self) -> None:
        self._trees: dict[tuple[frozenset[int], int], SourceTree] = {}
        self._device_ratio = self._rank_devices()
        # On a large feeder each step takes seconds, and the lines' share is most of the plan.
        self._is_large = self._sample.buses > _LARGE_BUSES
        self._more_if_new = 0.8 if self._is_large else 5.0

    def _fresh_starts(
        self, empty: EvaluatedPortfolio, spare: float, budget: float, limit: float
    ) -> list[EvaluatedPortfolio]:
        """With several shares of the money for generators, and then with those beside the best."""
        if not (self._candidates.dg.sites and self._candidates.is_joint):
            return [self.complete(self.resize(empty, budget), budget)]
        to_beat = self.seen[self.best(budget)[0]][0]

        def built(share: float) -> EvaluatedPortfolio:
            start = self.resize(empty, empty.cost + share * spare)
            if self._guide:  # the best sites depend on what is hardened, and the other way about
                start = self.resize(self.replanned(start, budget), budget)
            return self.complete(start, budget)

        found = {share: built(share) for share in _GENERATOR_SHARES}
        for step in (0.1,) if self._is_large else _SHARE_STEPS:
            best = min(found, key=lambda share: found[share].objective)
            if found[best].objective > to_beat * (1 + step / 2) and self._sample.work > limit:
                break
            found |= {own: built(own) for own in (best - step, best + step) if 0 < own <= 1}
        else:
            # The tree method knows only the paths out from the substation, and not a generator's.
            shares = sorted(found, key=lambda share: found[share].objective)[:1]
            for share in () if self._is_large else dict.fromkeys([*shares, *_PATH_SHARES]):
                start = self.fill(self.resize(empty, empty.cost + share * spare), budget)
                found[-share] = self.complete(start, budget)
        return list(found.values())

    def resize(self, current: EvaluatedPortfolio, budget: float) -> EvaluatedPortfolio:
        """With the sites as they are; and, where they can flood, with each way to keep them dry."""
        candidates = self._candidates
        if not candidates.dg.sites:
            return current
        sites = [g for g, unit in candidates.housings.items() if unit.bus in candidates.dg.sites]
        bare = current.portfolio.hardening({g: candidates.forced.options[g] for g in sites})
        found = [self._sized(current, bare, {}, budget)]
        for option, prices in enumerate(candidates.free_cost[sites].T):
            if changes := {g: option for g, own in zip(sites, prices, strict=True) if own < np.inf}:
                found.append(self._sized(current, bare, changes, budget))
        return min(found, key=lambda one: (one.objective, one.cost))

    def _sized(
        self, current: EvaluatedPortfolio, bare: Portfolio, housed: dict[int, int], budget: float
    ) -> EvaluatedPortfolio:
        """Each site that is used is taken to pay for the dearest of the ``housed``."""
        sample, candidates, portfolio = self._sample, self._candidates, bare.hardening(housed)
        self._check_deadline()
        dg, price = candidates.dg_within(bare, budget), candidates.paid(portfolio)[list(housed)]
        dg = replace(dg, cost_per_site=dg.cost_per_site + price.max(initial=0))
        damage = ListedDamage(sample.failures(sample.failing(portfolio)), sample.probability)
        sizing = sample.problem.for_sizing(current.portfolio, dg, damage, sample.timeline)
        sizes = sizes_for(dg, sizing.feeder)
        lookup = Lookup(sizing.feeder, Evaluator(sizing), sizes, sizing.preference)
        now = [dict(current.portfolio.kw).get(bus, 0.0) for bus in dg.sites]
        start = np.minimum(np.searchsorted(sizes.kw, np.array(now) + 1e-9) - 1, sizes.top)
        *_, found = descend(
            lookup, sizes, start if start.any() and sizes.allows(start) else sizes.equal()
        )
        levels = shrink(found.levels, lambda own: lookup.score(own).objective)
        sample.work += _SIZING_WORK * sample.buses * len(sample.probability)
        return self.score(
            portfolio.generating(dict(candidates.forced.kw) | sizes.by_bus(levels)), current
        )

    def _additions(self, current: EvaluatedPortfolio, spare: float, step: float) -> list[Portfolio]:
        sample, candidates, found = self._sample, self._candidates, []
        if (
            candidates.free_cost - candidates.paid(current.portfolio)[:, None] <= spare + SLACK
        ).any():
            gains, options = (
                estimate(sample, current, self._trees),
                list(range(candidates.group_cost.shape[1])),
            )
            every, substations = range(len(gains.trees)), range(gains.substations)
            ways = [
                PathRule([option], own, step)
                for option in options
                for own in dict.fromkeys((substations, every))
            ]
            ways.append(PathRule(options, every, spare, by_ratio=False))
            found = [bundle(sample, current, gains, spare, way) for way in ways]
        portfolios = [current.portfolio.hardening(changes) for changes in found if changes]
        devices = [
            d
            for d in candidates.free_devices
            if d not in current.portfolio.devices and candidates.device_cost[d] <= spare + SLACK
        ]
        devices = sorted(
            (d for d in devices if self._device_ratio[d] > 0), key=lambda d: -self._device_ratio[d]
        )
        is_new = bool(devices) and self._device_ratio[devices[0]] > 1e30
        portfolios += [
            current.portfolio.toggling(d)
            for d in devices[: _DEVICES_AT_FIRST if is_new else _DEVICES_A_STEP]
        ]
        if not portfolios or current.portfolio == candidates.forced:
            self._device_ratio = np.maximum(self._device_ratio, 1e-30)
        return list(dict.fromkeys(portfolios))

    def _rank_devices(self) -> np.ndarray:
        """Untried devices come before all others: ties, and then the likelier switches."""
        candidates, storms = self._candidates, self._sample.problem.storms
        switches = [d for d, branch in enumerate(candidates.device_branch) if branch is not None]
        branches = [branch for branch in candidates.device_branch if branch is not None]
        ratio = np.full(len(candidates.device_cost), 1e50)
        # Where a failed line isolates itself, a switch only parts one source from another.
        by_devices = self._sample.problem.feeder(candidates.forced).rules.isolation == "devices"
        first = _DEVICES_AT_FIRST * (3 if by_devices else 1)
        chance = storms.line_failure
        for rank, at in enumerate(
            switch_order(self._sample.problem.feeder(candidates.forced), branches, chance)
        ):
            ratio[switches[at]] = 1e40 / (rank + 1) if rank < first else 1e-20 / (rank + 1)
        return ratio

    def _note_devices(self, current: EvaluatedPortfolio, moves: list[EvaluatedPortfolio]) -> None:
        for move in moves:
            for device in move.portfolio.devices - current.portfolio.devices:
                self._device_ratio[device] = max(gain_for_cost(current, move), 0.0)
