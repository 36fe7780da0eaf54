"""Microgrids to try: a generator, with the switches that bound its island.

Neither pays alone, so they are proposed together. An island is what lies below one switch on the
site's path, less the branches behind a few others.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.network.protection import REMOTE, SWITCH, TRIPS
from gridbrace.planning.field.estimates import Estimates, within_sections
from gridbrace.planning.sizes import DgCandidates, nameplate_kw
from gridbrace.restoration.contraction import contract
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.island_sizes import IslandSizer

_MOST_SITES, _MOST_TOPS, _MOST_CUTS, _KEPT = 12, 24, 4, 3
_MOST_ISLANDS = 400


class Microgrid(NamedTuple):
    bus: int
    kw: float
    switches: frozenset[int]
    """Devices."""
    housing: tuple[int, int] | None = None
    """The group and the option that keep it dry."""


def size_for(dg: DgCandidates, feeder: Feeder, load_kw: Floats) -> Floats:
    """The least on offer that picks up each load."""
    share = 1 - feeder.rules.dg_reserve
    return _offered(dg, nameplate_kw(load_kw * feeder.rules.cold_load_factor, share))


def _offered(dg: DgCandidates, needed_kw: Floats) -> Floats:
    """The least that is as large; infinite if none is. By default in whole kW."""
    if dg.sizes_kw:
        return np.append(dg.sizes_kw, np.inf)[np.searchsorted(dg.sizes_kw, needed_kw - 1e-9)]
    step = dg.step_kw or 1.0
    return np.asarray((step * np.ceil(needed_kw / step - 1e-9)).round(9))


def useful_sizes(dg: DgCandidates, feeder: Feeder) -> list[list[float]] | None:
    """By site: 0, and each size at which its island could change. ``None`` if there are many."""
    feeder = feeder.with_generators(dict.fromkeys(dg.sites, 1.0))
    tree, sizes = contract(feeder), []
    blocks = tree.backbone
    if len(blocks.parent) > _MOST_ISLANDS:
        return None

    sizer = IslandSizer(feeder)

    def islands(block: int, before: int) -> list[list[int]]:
        found = [[block]]
        for far in {*np.flatnonzero(blocks.parent == block), blocks.parent[block]} - {before, -1}:
            if len(found) <= _MOST_ISLANDS:
                pairs = product(found, [[], *islands(far, block)])
                found = [one + more for one, more in islice(pairs, _MOST_ISLANDS + 1)]
        return found

    for bus, most_kw in zip(dg.sites, dg.max_kw, strict=True):
        choices = islands(int(tree.block_at(tree.protection.of_bus[bus])), -1)
        if len(choices) > _MOST_ISLANDS:
            return None
        picked_up = size_for(dg, feeder, np.array([blocks.kw[one].sum() for one in choices]))
        is_in = np.array([np.isin(np.arange(len(blocks.parent)), one) for one in choices])
        bounds = (tree.head[tree.block_head[own != own[blocks.parent]]] for own in is_in)
        carried = _offered(dg, np.array([sizer.least_kw(bus, own.tolist()) for own in bounds]))
        own = np.unique([0, *picked_up, *np.maximum(picked_up, carried)])
        sizes.append(own[(own <= most_kw + 1e-9) & np.isfinite(own)].tolist())
    return sizes


class MicrogridFinder:
    def __init__(self, estimates: Estimates, switch_at: Mapping[int, int], money: float) -> None:
        """``switch_at`` is the device that is on offer at the top of a part."""
        self._estimates, self._switch_at, self._money = estimates, switch_at, money
        self._protection = protection = estimates.protection
        self._dg, rate = estimates.problem.candidates.dg, estimates.timeline.rate
        loads = estimates.feeder.network.loads
        self._kw = protection.below(estimates.by_part(np.array([load.kw for load in loads])))
        self._loss = protection.below(estimates.by_part(rate * estimates.exposure))
        zones, faults = protection.sections(TRIPS), sum(w * own for w, own in estimates.faults)
        self._faults = within_sections(protection, np.asarray(faults), *zones)
        self._zone = zones[1]
        self._price = np.full(len(self._kw), np.inf)
        self._price[list(switch_at)] = estimates.problem.candidates.device_cost[
            [*switch_at.values()]
        ]
        self._price[protection.device & SWITCH > 0] = 0.0

    def microgrids(self) -> Iterator[Microgrid]:
        """For the likelier sites: the best few for their cost, and the largest."""
        parts = self._protection.of_bus[list(self._dg.sites)]
        merit = self._loss[parts] * np.exp(-self._faults[parts])
        sites = np.argsort(-merit, kind="stable")[:_MOST_SITES].tolist()
        placed = {self._dg.sites[site]: 1.0 for site in sites}
        sizer = IslandSizer(self._estimates.feeder.with_generators(placed))
        for site in sites:
            found = [one for top in self._tops(parts[site]) for one in self._islands(site, top)]
            kept = [*sorted(found, key=lambda one: -one[0] / one[1])[:_KEPT], *sorted(found)[-1:]]
            for *_, kw, bounds in kept:
                bus, most_kw = self._dg.sites[site], min(self._dg.max_kw[site], self._dg.total_kw)
                carried = float(_offered(self._dg, np.array(sizer.least_kw(bus, bounds))))
                size = max(kw, carried) if carried <= most_kw else kw
                yield from self._with_switches(bus, size, bounds)

    def _with_switches(self, bus: int, kw: float, bounds: tuple[int, ...]) -> Iterator[Microgrid]:
        """With those that it lacks; and with the manual ones automated too."""
        device, offered = self._protection.device, [p for p in bounds if p in self._switch_at]
        lacking = [part for part in offered if not device[part] & (SWITCH | TRIPS)]
        lacking += [part for part in offered if part != bounds[0] and not device[part] & SWITCH]
        for parts in (lacking, [part for part in offered if not device[part] & REMOTE]):
            yield Microgrid(bus, kw, frozenset(self._switch_at[part] for part in parts))

    def _tops(self, part: int) -> list[int]:
        protection, tops = self._protection, []
        while protection.parent[part] >= 0:
            tops += [part] * bool(protection.device[part] or math.isfinite(self._price[part]))
            part = protection.parent[part]
        return [
            tops[k]
            for k in np.unique(np.geomspace(1, len(tops) or 1, _MOST_TOPS).round().astype(int) - 1)
            if tops
        ]

    def _islands(
        self, site: int, top: int
    ) -> Iterator[tuple[float, float, float, tuple[int, ...]]]:
        """(gain, cost, kW, the parts at its bounds), as one branch after another is cut off."""
        protection, dg = self._protection, self._dg
        at, end, bounds = protection.of_bus[dg.sites[site]], protection.end, [top]
        parts = np.arange(top, end[top])
        is_open: Bools = np.isfinite(self._price[parts]) & ~((parts <= at) & (end[parts] > at))
        # The first entry stands for cutting nothing more.
        kw, loss, faults, price = (
            np.append(0, own[parts]) for own in (self._kw, self._loss, self._faults, self._price)
        )
        faults[1:] *= self._zone[parts] == self._zone[top]
        left = np.array([kw[1], loss[1], faults[1], 0.0 if protection.device[top] else price[1]])
        most_kw = min(dg.max_kw[site], dg.total_kw)
        for _ in range(_MOST_CUTS + 1):
            options = np.append(0, 1 + np.flatnonzero(is_open))
            size = size_for(dg, self._estimates.feeder, (left[0] - kw[options]).clip(1e-6))
            rough = np.minimum(size, 1e3 * (left[0] + 1))
            gain = (left[1] - loss[options]) * np.exp(faults[options] - left[2])
            cost = dg.cost_per_kw * rough + dg.cost_per_site + left[3] + price[options] + 1e-9
            fit = np.minimum(np.minimum(self._money / cost, most_kw / rough), 1)
            if fit[0] >= 1 and gain[0] > 1e-12 and math.isfinite(size[0]):
                yield float(gain[0]), float(cost[0]), float(size[0]), tuple(bounds)
            if len(options) == 1:
                return
            best = options[1 + (gain / cost * fit**2)[1:].argmax()]
            cut = int(parts[best - 1])
            left += -kw[best], -loss[best], -faults[best], price[best]
            bounds.append(cut)
            is_open &= ~(
                ((parts <= cut) & (end[parts] > cut)) | ((parts > cut) & (parts < end[cut]))
            )
