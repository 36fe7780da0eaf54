"""The field model's moves: sections to harden, backup units, devices, and whole microgrids."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.planning.evaluation import EQUAL
from gridbrace.planning.field.estimates import Estimates, estimates_for
from gridbrace.planning.field.microgrids import Microgrid, MicrogridFinder
from gridbrace.planning.joint.candidates import PLAIN, SLACK, Portfolio
from gridbrace.planning.joint.search import PortfolioSearch, gain_for_cost
from gridbrace.planning.joint.subsample import EvaluatedPortfolio
from gridbrace.restoration.base_case import Backup, Recloser

Move = int | Microgrid
"""A device, or a generator with its switches."""
_DIVISIONS = ((0.75, 0), (0, 0), (0.5, 0.35), (0.5, 0), (0, 0.6), (0, 1))
"""The shares of the money that lines and generators start with. The rest is spent step by step."""
_FEW = 12
"""With no more candidates of a kind than this, each is tried by itself."""
_BEST_KNOWN, _UNTRIED, _UNTRIED_AT_FIRST, _UNTRIED_IN_ALL = 3, 3, 24, 60


class FieldSearch(PortfolioSearch):
    """A device or a microgrid is tried once in the order of its estimate, and after that again only
    while it is among the best that are known."""

    _more_if_new, _for_swaps = 0.5, 0.0

    def _prepare(self) -> None:
        problem = self._sample.problem
        protection = problem.feeder(self._candidates.forced).protection
        assert protection
        self._known: dict[Move, float] = {}
        """The gain for cost of each, when it was last tried."""
        self._proposed: dict[Portfolio, Move] = {}
        self._microgrids: list[Microgrid] | None = None
        self._backups: dict[int, list[int]] = {}
        self._part: dict[int, int] = {}
        """Where each switch and recloser would stand, unless that is on a tie."""
        branches = protection.topology.network.branches
        # Generators that are offered alone still come with the switches that bound their islands.
        offered = problem.candidates if self._candidates.dg.sites else self._candidates
        for number in offered.free_devices:
            device, line = problem.devices[number], self._candidates.device_branch[number]
            if isinstance(device, Backup):
                self._backups[number] = [load for load, _ in device.kw]
            elif line is not None and not branches[line].normally_open:
                self._part[number] = line
        self._section = protection.sections()[1][protection.of_branch]

    def _fresh_starts(
        self, empty: EvaluatedPortfolio, spare: float, budget: float, limit: float
    ) -> list[EvaluatedPortfolio]:
        """Small steps by gain for cost never reach a large project, so some starts have one."""
        built, begun = list[EvaluatedPortfolio](), set[Portfolio]()
        for for_lines, for_generators in _DIVISIONS if self._candidates.kinds[1:] else ((1, 1),):
            if built and self._sample.work >= limit:
                break
            start = (
                self.resize(empty, empty.cost + for_generators * spare) if for_generators else empty
            )
            start = self.replanned(start, min(start.cost + for_lines * spare, budget))
            if start.portfolio not in begun:
                begun.add(start.portfolio)
                built.append(self.complete(self.fill(start, budget), budget))
        return built

    def resize(self, current: EvaluatedPortfolio, budget: float) -> EvaluatedPortfolio:
        """Without its weakest generators if it costs too much; and with the microgrids that gain
        most for what is left."""
        while current.cost > budget + SLACK and (fewer := self._generator_cuts(current.portfolio)):
            current = min((self.score(one) for one in fewer), key=lambda one: one.objective)
        while self._candidates.dg.sites:
            if self._microgrids is None:
                self._find_microgrids(estimates_for(self._sample, current))
            moves = self._lazily(current, self._microgrids or [], budget - current.cost, _FEW)
            scored = [self.score(portfolio, current) for portfolio in moves]
            self._note_devices(current, scored)
            best = min(scored, key=lambda one: one.objective, default=current)
            if best.objective >= current.objective * (1 - EQUAL):
                break
            current = best
        return current

    def _additions(self, current: EvaluatedPortfolio, spare: float, step: float) -> list[Portfolio]:
        if spare + SLACK < self._candidates.least_price() and not any(
            np.array(current.portfolio.options) != PLAIN
        ):
            return []
        estimates = estimates_for(self._sample, current)
        if self._microgrids is None:
            self._find_microgrids(estimates)
        found = [
            *self._hardenings(current.portfolio, estimates, spare, step),
            *self._with_backups(current.portfolio, estimates, spare, step),
            *self._lazily(current, self._devices_in_order(current, estimates), spare),
            *self._lazily(current, self._microgrids or [], spare, len(self._microgrids or ())),
        ]
        return list(dict.fromkeys(found))

    def _hardenings(
        self, portfolio: Portfolio, estimates: Estimates, spare: float, step: float
    ) -> Iterator[Portfolio]:
        extra = self._candidates.free_cost - self._candidates.paid(portfolio)[:, None]
        is_open = np.isfinite(extra) & (extra >= 0) & (extra <= spare + SLACK)
        gain = estimates.hardening() * is_open if is_open.any() else np.zeros(extra.shape)
        pairs = np.argwhere(gain > 0)
        gains, prices = gain[gain > 0], extra[gain > 0]
        options = np.unique(pairs[:, 1])
        for among in [
            pairs[:, 1] >= 0,
            *(pairs[:, 1] == own for own in options if options[1:].size),
        ]:
            own = pairs[among]
            for chosen in _bundles(own[:, 0], gains[among], prices[among], spare, step):
                yield portfolio.hardening(dict(own[chosen].tolist()))

    def _with_backups(
        self, portfolio: Portfolio, estimates: Estimates, spare: float, step: float
    ) -> Iterator[Portfolio]:
        free = set(self._candidates.free_devices) - portfolio.devices
        offered = np.array([k for k in self._backups if k in free], dtype=int)
        loss = estimates.timeline.rate * estimates.exposure
        gains = np.array([loss[self._backups[number]].sum() for number in offered])
        for chosen in _bundles(offered, gains, self._candidates.device_cost[offered], spare, step):
            yield replace(portfolio, devices=portfolio.devices | set(offered[chosen].tolist()))
        candidates = self._candidates
        group_of = {unit.device: group for group, unit in candidates.housings.items()}
        is_wet = np.array([number in group_of for number in offered], dtype=bool)
        wet, groups = offered[is_wet], np.array([group_of[k] for k in offered[is_wet]], dtype=int)
        for option, housing in enumerate(candidates.free_cost[groups].T):
            prices = candidates.device_cost[wet] + housing
            for chosen in _bundles(wet, gains[is_wet], prices, spare, step):
                more = replace(portfolio, devices=portfolio.devices | set(wet[chosen].tolist()))
                yield more.hardening(dict.fromkeys(groups[chosen].tolist(), option))

    def _devices_in_order(self, current: EvaluatedPortfolio, estimates: Estimates) -> list[Move]:
        """Ties first. Then the best of each section, before the second best of any."""
        offered = [k for k in self._candidates.free_devices if k not in self._backups]
        offered = [k for k in offered if k not in current.portfolio.devices]
        placed = np.array([k for k in offered if k in self._part], dtype=int)
        parts = estimates.protection.places[[self._part[k] for k in placed]]
        merit = estimates.sparing(parts) / np.maximum(self._candidates.device_cost[placed], SLACK)
        order = np.argsort(-merit, kind="stable")
        devices, seen = self._sample.problem.devices, dict[tuple[int, bool], int]()
        for at in order:
            kind = self._section[self._part[placed[at]]], isinstance(devices[placed[at]], Recloser)
            merit[at] *= 0.3 ** seen.get(kind, 0)
            seen[kind] = seen.get(kind, 0) + 1
        order = np.argsort(-merit, kind="stable")
        return [*(k for k in offered if k not in self._part), *placed[order].tolist()]

    def _find_microgrids(self, estimates: Estimates) -> None:
        candidates, devices = self._candidates, self._sample.problem.devices
        switch_at = {
            int(estimates.protection.places[line]): number
            for number, line in self._part.items()
            if not isinstance(devices[number], Recloser)
        }
        money = candidates.budget - candidates.cost(candidates.forced)
        finder = MicrogridFinder(estimates, switch_at, money) if candidates.dg.sites else None
        found = list(dict.fromkeys(finder.microgrids())) if finder else []
        group_of = {unit.bus: group for group, unit in candidates.housings.items()}
        self._microgrids = found + [
            one._replace(housing=(group_of[one.bus], option))
            for one in found
            if one.bus in group_of
            for option in np.flatnonzero(candidates.free_cost[group_of[one.bus]] < np.inf).tolist()
        ]

    def _lazily(
        self,
        current: EvaluatedPortfolio,
        moves: list[Move] | list[Microgrid],
        spare: float,
        at_first: int = _UNTRIED_AT_FIRST,
    ) -> list[Portfolio]:
        """The best of those that were tried, and the first that were not."""
        known = sorted(
            (m for m in moves if self._known.get(m, 0) > 0), key=lambda m: -self._known[m]
        )
        tried = sum(move in self._known for move in moves)
        allowed = _UNTRIED_IN_ALL + 6 * len(current.portfolio.devices - set(self._backups)) - tried
        groups = (
            (known, _BEST_KNOWN),
            (
                [m for m in moves if m not in self._known],
                min(_UNTRIED, allowed) if tried else at_first,
            ),
        )
        found: list[Portfolio] = []
        for own, most in ((moves, _FEW),) if len(moves) <= _FEW else groups:
            enough = len(found) + most
            for move in own:
                if len(found) >= enough:
                    break
                if portfolio := self._after(current.portfolio, move, spare):
                    self._proposed[portfolio] = move
                    found.append(portfolio)
        return found

    def _after(self, portfolio: Portfolio, move: Move, spare: float) -> Portfolio | None:
        """``None`` if it adds nothing, or cannot be had."""
        candidates = self._candidates
        if not isinstance(move, Microgrid):
            return (
                portfolio.toggling(move) if candidates.device_cost[move] <= spare + SLACK else None
            )
        sizes, switches = dict(portfolio.kw), portfolio.devices | move.switches
        sizes[move.bus] = max(move.kw, sizes.get(move.bus, 0))
        more = replace(portfolio, devices=switches).generating(sizes)
        more = more.hardening(dict([move.housing])) if move.housing else more
        is_within = candidates.cost(more) - candidates.cost(portfolio) <= spare + SLACK
        return more if more != portfolio and is_within and candidates.allows(more) else None

    def _note_devices(self, current: EvaluatedPortfolio, moves: list[EvaluatedPortfolio]) -> None:
        for move in moves:
            if move.portfolio in self._proposed:
                self._known[self._proposed[move.portfolio]] = gain_for_cost(current, move)
        self._proposed.clear()

    def _ways_to_cut(self, portfolio: Portfolio) -> list[Portfolio]:
        """Where many lines are hardened, a section's are given up together."""
        candidates, together = self._candidates, dict[tuple[int, int], list[int]]()
        is_free = np.array(candidates.forced.options, dtype=int) == PLAIN
        hardened = np.flatnonzero((np.array(portfolio.options, dtype=int) != PLAIN) & is_free)
        if len(hardened) <= _FEW:
            return [*super()._ways_to_cut(portfolio), *self._generator_cuts(portfolio)]
        for group in hardened.tolist():
            key = self._section[candidates.groups[group][0]], portfolio.options[group]
            together.setdefault(key, []).append(group)
        ways = [
            portfolio.toggling(k) for k in sorted(portfolio.devices - candidates.forced.devices)
        ]
        for (_, option), groups in together.items():
            prices = candidates.free_cost[groups].sum(axis=0)
            for other in (PLAIN, *np.flatnonzero(prices < prices[option]).tolist()):
                ways.append(portfolio.hardening(dict.fromkeys(groups, other)))
        return [*ways, *self._generator_cuts(portfolio)]

    def _generator_cuts(self, portfolio: Portfolio) -> list[Portfolio]:
        sizes, forced = dict(portfolio.kw), dict(self._candidates.forced.kw)
        return [portfolio.generating(sizes | {bus: 0}) for bus in sizes if bus not in forced]


def _bundles(
    items: np.ndarray, gains: Floats, prices: Floats, spare: float, step: float
) -> Iterator[list[int]]:
    """Places in the arrays, with no item twice: the best for their price up to a step, and up to
    all that is spare; and the one that gains most."""
    affordable = np.flatnonzero((prices <= spare + SLACK) & (gains > 0))
    if len(affordable) <= _FEW:
        yield from ([at] for at in affordable.tolist())
    if len(affordable) < 2:
        return
    order = affordable[np.argsort(-(gains / np.maximum(prices, SLACK))[affordable], kind="stable")]
    chosen: dict[int, int] = {}
    spent, is_step_taken = 0.0, False
    for at, item, price in zip(
        order.tolist(), items[order].tolist(), prices[order].tolist(), strict=True
    ):
        if item not in chosen and spent + price <= spare + SLACK:
            chosen[item], spent = at, spent + price
            if spent >= step and not is_step_taken:
                is_step_taken = True
                yield list(chosen.values())
                if spare > 3 * step:
                    return
    yield list(chosen.values())
    yield [int(affordable[gains[affordable].argmax()])]
