"""One damage state in the field model: what has tripped, and the order in which to switch.

At each hour at which anything is lit, the devices that must be open are opened first, and the rest
are then closed outward from each source. So no step closes on a fault, or joins two sources.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints, sum_by
from gridbrace.network.protection import ASSUMED, REMOTE, SWITCH, TRIPS, device_kind
from gridbrace.restoration.actions import Action, Operated, RestoredState, Step
from gridbrace.restoration.compiled.backbone import NONE, SwitchTimes, new_switching
from gridbrace.restoration.compiled.pickup import is_reset_by_hand
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.compiled.stages import switch_once
from gridbrace.restoration.contraction import contract
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice

_NORMAL, _DARK = -1, -2
"""What feeds a block, if it is not a tie or a generator."""


class Trip(NamedTuple):
    kind: str
    name: str
    is_assumed: bool
    customers: float
    """All that are behind it."""


class FieldRestoration:
    def __init__(self, feeder: Feeder, failed: Ints, times: SwitchTimes, customers: Floats) -> None:
        """``customers`` are by the network's load."""
        self._feeder, self._failed, self._customers = feeder, failed, customers
        self._tree = tree = contract(feeder)
        protection = tree.protection
        self._work = new_switching(tree.backbone, tree.feeds(np.inf))
        self._blocks, self._feeds, self._supply = self._work[:3]
        parts = protection.of_branch[failed]
        self._faulted = np.zeros(len(tree.head), dtype=bool)
        self._faulted[tree.section_of[parts[parts >= 0]]] = True
        self._supply.repaired_h[self._faulted[tree.block_head]] = np.inf
        self._supply.feed_is_out[self._feeds.ties :] = np.isin(tree.unit_branches, failed)
        switch_once(self._work, tree.acceptance(self._feeds), times)
        self._is_tripped = (self._blocks.device & TRIPS > 0) & (self._supply.clear_h > 0)
        # Behind a fuse that has blown off the backbone, nothing can be done.
        self._is_cut_off = np.zeros(len(protection.loads), dtype=bool)
        for part in tree.head[np.setdiff1d(np.flatnonzero(self._faulted), tree.block_head)]:
            self._is_cut_off[
                protection.first_load[part] : protection.first_load[protection.end[part]]
            ] = True
        self._has_backup = np.array(
            [bool(feeder.backup_h.get(k)) for k in protection.loads], dtype=bool
        )
        self._load_block = tree.block_at(protection.of_load)

    def tripped(self) -> list[Trip]:
        protection = self._tree.protection
        heads, zone_of = protection.sections(TRIPS)
        count = sum_by(protection.of_load, self._customers[protection.loads], len(zone_of))
        behind, zones = protection.below(count), np.unique(zone_of[self._tree.head[self._faulted]])
        return [
            Trip(device_kind(flags), protection.device_name(at), bool(flags & ASSUMED), behind[at])
            for at in heads[zones].tolist()
            if (flags := int(protection.device[at]))
        ]

    def dark_at_first(self) -> Bools:
        """By the feeder's load, once the protection has worked."""
        return self._dark(self._supply.normal_h == 0)

    def state(self) -> RestoredState:
        """When all the steps are done, with the capacitors as they normally are. It is not proven
        the best, so its bound is 0."""
        return replace(self._state(np.inf), before=self._state(0.0))

    def _state(self, hour: float) -> RestoredState:
        feeder, fed_by = self._feeder, self._fed_by(hour)
        out = self._out_of_service(fed_by)
        edges, tree, feeds = feeder.topology.edges, self._tree, self._feeds
        ties = [int(feeds.number[tie]) for tie in range(feeds.ties) if tie in fed_by]
        closed = [e for e, edge in enumerate(edges) if edge.operable and not edge.normally_open]
        analysis = IslandAnalysis(feeder.model, new_scratch(feeder.model), out)
        lit = np.append(
            ~self._dark(fed_by != _DARK, by_backup=False), np.ones(len(feeder.shunts), dtype=bool)
        )
        sources = [
            source
            for source, bus in enumerate(feeder.topology.roots)
            if fed_by[tree.block_at(tree.protection.of_bus[bus])] == _NORMAL
        ]
        sources += [int(feeds.number[k]) for k in range(feeds.ties, len(feeds.kw)) if k in fed_by]
        flows = []
        for source in sorted(sources):
            shunts = analysis.lay_out(source, (*closed, *ties))
            on = shunts[lit[shunts] & feeder.model.physics.normally_on[shunts]]
            choice = IslandChoice(
                source, (*closed, *ties), on, float(feeder.demand.value[on].sum())
            )
            flows.append(analysis.flow(choice))
        loss = feeder.demand.value[: feeder.demand.loads][self._dark(fed_by != _DARK)].sum()
        return RestoredState(tuple(flows), float(loss), 0.0, False, out)

    def _out_of_service(self, fed_by: Ints) -> Ints:
        """The branches that have failed or are open."""
        tree, blocks = self._tree, self._blocks
        is_open = (fed_by != fed_by[blocks.parent]) | (fed_by == _DARK)
        opened = [*blocks.edge[is_open], *tree.protection.edge[tree.head[self._faulted]]]
        edges = self._feeder.topology.edges
        members = [branch for edge in opened if edge >= 0 for branch in edges[edge].members]
        return np.unique([*self._failed, *members]).astype(np.int32)

    def steps(self) -> list[Step]:
        supply, listed = self._supply, list[Step]()
        is_open, feeds_on = self._is_tripped.copy(), set[int]()
        lit = supply.normal_h == 0
        hours = np.concatenate([supply.normal_h, supply.grid_h, supply.on_h])
        for hour in np.unique(hours[(hours > 0) & np.isfinite(hours)]).tolist():
            served = self._served(lit)
            for step in self._changes(self._fed_by(hour), is_open, feeds_on):
                lit = self._lit(is_open, feeds_on)
                gained, served = self._served(lit) - served, self._served(lit)
                listed.append(step._replace(hour=round(hour, 6), customers=round(gained, 6) + 0.0))
        return listed

    def _changes(self, fed_by: Ints, is_open: Bools, feeds_on: set[int]) -> Iterator[Step]:
        """Each is made in ``is_open`` and ``feeds_on`` before it is yielded."""
        blocks, feeds = self._blocks, self._feeds
        for feed in sorted(feeds_on - set(fed_by.tolist())):
            feeds_on.remove(feed)
            yield self._feed_step(feed, "open" if feed < feeds.ties else "stop")
        is_boundary = (blocks.parent >= 0) & (fed_by != fed_by[blocks.parent]) & ~is_open
        is_faulted = self._supply.repaired_h > 0
        at_fault = is_faulted | is_faulted[blocks.parent]
        links = np.flatnonzero(is_boundary)
        for link in links[np.argsort(~at_fault[links], kind="stable")].tolist():
            is_open[link] = True
            yield self._link_step(link, "isolate" if at_fault[link] else "open")
        was_lit = np.zeros(0, dtype=bool)
        while not np.array_equal(lit := self._lit(is_open, feeds_on), was_lit):
            was_lit, above = lit, np.where(blocks.parent < 0, fed_by == _NORMAL, lit[blocks.parent])
            is_alike = (blocks.parent < 0) | (fed_by == fed_by[blocks.parent])
            for link in np.flatnonzero(
                is_open & is_alike & (fed_by != _DARK) & (lit != above)
            ).tolist():
                is_open[link] = False
                yield self._link_step(link, "close")
            for feed in sorted(set(fed_by[fed_by >= 0].tolist()) - feeds_on):
                if feed >= feeds.ties or lit[feeds.ends[feed]].any():
                    feeds_on.add(feed)
                    yield self._feed_step(feed, "close" if feed < feeds.ties else "start")

    def _fed_by(self, hour: float) -> Ints:
        """By block. A transfer that lights no load, and leads to no other, is not made."""
        supply, feeds, hour = self._supply, self._feeds, min(hour, 1e300)
        is_island = (supply.on_h <= hour) & (hour < supply.off_h)
        fed_by = np.where(
            supply.grid_h <= hour, supply.via, np.where(is_island, supply.island_of, _DARK)
        )
        fed_by[supply.normal_h <= hour] = _NORMAL
        for tie in range(feeds.ties):
            ends = [
                feeds.ends[other] for other in range(feeds.ties) if other != tie and other in fed_by
            ]
            if not (
                self._blocks.kw[fed_by == tie].any() or any(tie in fed_by[own] for own in ends)
            ):
                fed_by[fed_by == tie] = _DARK
        return fed_by

    def _lit(self, is_open: Bools, feeds_on: set[int]) -> Bools:
        """By block, from the devices alone."""
        blocks, feeds = self._blocks, self._feeds
        piece = np.arange(len(is_open))
        for block in np.flatnonzero(~is_open & (blocks.parent >= 0)):
            piece[block] = piece[blocks.parent[block]]
        lit = set(np.flatnonzero((blocks.parent < 0) & (blocks.device > 0) & ~is_open).tolist())
        for _ in feeds_on:
            for feed in feeds_on:
                ends = set(piece[feeds.ends[feed]].tolist())
                lit |= ends if feed >= feeds.ties or ends & lit else set()
        return np.isin(piece, list(lit))

    def _served(self, lit: Bools) -> float:
        is_served = (lit[self._load_block] & ~self._is_cut_off) | self._has_backup
        return float(self._customers[self._tree.protection.loads][is_served].sum())

    def _dark(self, lit: Bools, *, by_backup: bool = True) -> Bools:
        """By the feeder's load."""
        dark = np.zeros(self._feeder.demand.loads, dtype=bool)
        is_served = (lit[self._load_block] & ~self._is_cut_off) | (self._has_backup & by_backup)
        dark[self._tree.shunt_of[self._tree.protection.loads]] = ~is_served
        return dark

    def _link_step(self, link: int, action: Action) -> Step:
        tree, flags = self._tree, int(self._blocks.device[link])
        name = tree.protection.device_name(tree.head[tree.block_head[link]])
        if self._blocks.shunt[link] != NONE:
            return Step("switch on" if action == "close" else "shed", "load", name, True)
        is_reset = action == "close" and self._is_tripped[link]
        kind: Operated = "switch" if flags & SWITCH and not is_reset else device_kind(flags)
        kind = "recloser" if device_kind(flags) == "recloser" else kind
        is_remote = not is_reset_by_hand(flags) if is_reset else bool(flags & REMOTE)
        action = "replace" if is_reset and kind == "fuse" else action
        return Step(
            action, kind, name, is_remote, is_assumed=kind != "switch" and bool(flags & ASSUMED)
        )

    def _feed_step(self, feed: int, action: Action) -> Step:
        number, topology = self._feeds.number[feed], self._feeder.topology
        if feed >= self._feeds.ties:
            return Step(action, "generator", self._feeder.sources[number].name, True)
        name = topology.members(topology.edges[number])[0].name
        return Step(action, "switch", name, not self._feeds.by_hand[feed])
