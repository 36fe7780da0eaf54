"""The sizes that may be bought, and the best way to divide a budget among them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.restoration.feeder import Feeder

MOST_EXACT_LEVELS = 512
_ROUND_LEVELS = 200
_SLACK = 1e-9


@dataclass(frozen=True)
class DgCandidates:
    """What may be bought. Sites are bus numbers, rising."""

    sites: tuple[int, ...]
    max_kw: tuple[float, ...]
    total_kw: float = math.inf
    budget: float = math.inf
    cost_per_kw: float = 0.0
    cost_per_site: float = 0.0
    step_kw: float | None = None
    sizes_kw: tuple[float, ...] = ()
    """A catalogue, rising, if there is one."""

    def cost(self, kw: Floats) -> float:
        return float(self.cost_per_kw * kw.sum() + self.cost_per_site * np.count_nonzero(kw))

    def has_size(self, kw: float) -> bool:
        if self.step_kw:
            return abs(kw / self.step_kw - round(kw / self.step_kw)) < 1e-6
        return not self.sizes_kw or kw in self.sizes_kw

    def room_kw(self, sites: Ints) -> Floats:
        """The most kW in all that can be had on so many sites; negative if they cost too much."""
        spare = self.budget - self.cost_per_site * sites
        if not self.cost_per_kw:
            return np.where(spare < 0, -1.0, self.total_kw)
        return np.minimum(spare / self.cost_per_kw, self.total_kw)

    def allows(self, kw: Floats, sites: Ints) -> Bools:
        return kw <= self.room_kw(sites) + _SLACK

    def largest_kw(self, feeder: Feeder) -> Floats:
        """By site: the most that can be had there, and that could ever be used."""
        useful = feeder.demand.kw.sum() / (1 - feeder.rules.dg_reserve) + (self.step_kw or 1e-3)
        useful = next((kw for kw in self.sizes_kw if kw >= useful), max([useful, *self.sizes_kw]))
        return np.minimum(self.max_kw, np.clip(self.room_kw(np.array(1)), 0, useful))


@dataclass(frozen=True, eq=False)
class Sizes:
    """A plan is one *level* for each site: a position in ``kw``, which rises from 0."""

    dg: DgCandidates
    kw: Floats
    top: Ints
    """By site: its highest level."""
    step_kw: float | None
    """``None`` if the levels are every size at which anything changes."""

    def allows(self, levels: Ints) -> bool:
        kw = self.kw[levels]
        return bool(self.dg.allows(np.array(kw.sum()), np.array(np.count_nonzero(kw))))

    def highest_after(self, levels: Ints, giver: int, kept: Ints, taker: int) -> Ints:
        """The highest level that ``taker`` can have, for each level that ``giver`` might keep."""
        others = self.kw[np.delete(levels, [giver, taker])]
        sites = np.count_nonzero(others) + (kept > 0) + 1
        return self._highest(others.sum() + self.kw[kept], sites, self.top[taker])

    def highest_above(self, low: Ints) -> Ints:
        """By site: the highest level that it can have while the others stay at ``low``."""
        kw = self.kw[low]
        return self._highest(kw.sum() - kw, np.count_nonzero(kw) + (kw == 0), self.top)

    def _highest(self, others_kw: Floats, sites: Ints, top: Ints | np.integer) -> Ints:
        room_kw = self.dg.room_kw(sites) - others_kw
        levels: Ints = np.clip(np.searchsorted(self.kw, room_kw + _SLACK, side="right") - 1, 0, top)
        return levels

    def equal(self) -> Ints:
        """The same size at every site, as far as its limit allows."""
        plans = (np.minimum(level, self.top) for level in range(len(self.kw) - 1, -1, -1))
        return next(filter(self.allows, plans))

    def by_bus(self, levels: Ints) -> dict[int, float]:
        return dict(zip(self.dg.sites, self.kw[levels].tolist(), strict=True))

    @cached_property
    def _counts_sites(self) -> bool:
        return self.dg.cost_per_site > 0 and math.isfinite(self.dg.budget)

    def allocate(self, gain: Floats, low: Ints, high: Ints) -> tuple[Ints, float]:
        """The allowed plan within a box that has the most summed ``gain[site, level]``.

        Dynamic programming over the undominated (sites built, kW, gain). ``low`` must be allowed.
        """
        kw, built, value = np.zeros(1), np.zeros(1, dtype=np.int64), np.zeros(1)
        trail = []
        for site in range(len(low)):
            gains = gain[site, low[site] : high[site] + 1]
            levels = low[site] + np.flatnonzero(_records(gains))
            kw = np.add.outer(kw, self.kw[levels]).ravel()
            built = np.add.outer(built, (levels > 0) * self._counts_sites).ravel()
            value = np.add.outer(value, gain[site, levels]).ravel()
            rest = self.kw[low[site + 1 :]]
            kept = np.flatnonzero(self.dg.allows(kw + rest.sum(), built + np.count_nonzero(rest)))
            kept = np.concatenate(
                [_front(kept[built[kept] == n], kw, value) for n in np.unique(built[kept])]
            )
            kw, built, value = kw[kept], built[kept], value[kept]
            trail.append((kept, levels))
        at, plan = int(value.argmax()), low.copy()
        for site, (kept, levels) in reversed(list(enumerate(trail))):
            at, column = divmod(int(kept[at]), len(levels))
            plan[site] = levels[column]
        return plan, float(value.max())


def _records(values: Floats) -> Bools:
    """Where a value is above all before it."""
    return np.append(True, values[1:] > np.maximum.accumulate(values)[:-1])


def _front(among: Ints, kw: Floats, value: Floats) -> Ints:
    """The entries that no other beats with as few kW."""
    rounded = kw[among].round(6)
    order = np.argsort(rounded, kind="stable")
    order = order[_records(value[among][order])]
    return np.asarray(among[order[np.append(np.diff(rounded[order]) > 0, True)]])


def sizes_for(dg: DgCandidates, feeder: Feeder) -> Sizes:
    """Served load changes only at sums of loads. Where those are few they are the levels, and no
    size between them can do better; otherwise sizes are multiples of a round step."""
    largest, share = dg.largest_kw(feeder), 1 - feeder.rules.dg_reserve
    most, step = float(largest.max(initial=0)), dg.step_kw
    sums = None if step or dg.sizes_kw else _load_sums(feeder.demand.kw, most * share)
    if dg.sizes_kw:
        kw = np.array([0.0, *dg.sizes_kw])
    elif sums is not None:
        kw = np.unique(nameplate_kw(sums, share))
    else:
        step = step or _round_up(most / _ROUND_LEVELS)
        kw = (step * np.arange(int(most / step + 1e-9) + 1)).round(9)
    return Sizes(dg, kw, np.searchsorted(kw, largest + _SLACK, side="right") - 1, step)


def nameplate_kw(load_kw: Floats, share: float) -> Floats:
    """The size, to the watt above, whose usable ``share`` carries a load."""
    return np.asarray(np.ceil(load_kw / share * 1000 - 1e-5) / 1000 + 0.0)


def _load_sums(load_kw: Floats, most: float) -> Floats | None:
    sums = np.zeros(1)
    for kw in load_kw[load_kw > 0]:
        sums = np.unique(np.append(sums, sums + kw).round(9))
        sums = sums[sums <= most + _SLACK]
        if len(sums) > MOST_EXACT_LEVELS:
            return None
    return sums


def _round_up(kw: float) -> float:
    power = 10.0 ** math.floor(math.log10(kw))
    return next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= kw - _SLACK)
