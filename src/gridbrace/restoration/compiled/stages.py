"""When each block has supply again, given when its faults are repaired.

A fault opens the nearest breaker, recloser or fuse above it. Remote devices are worked when the
event ends, and manual ones once the damage is assessed. The crew that repairs a section also works
the devices round it. Ties are tried whenever anything changes; and then, for what is still dark,
the generators.
"""

import numpy as np

from gridbrace.network.protection import REMOTE, TRIPS
from gridbrace.parallel.compiler import inlined, inner, kernel
from gridbrace.restoration.compiled.backbone import NONE, Acceptance, Switching, SwitchTimes
from gridbrace.restoration.compiled.pickup import Pickup, is_reset_by_hand, pick_up, wake_at


@inner
def _normal_paths(work: Switching, times: SwitchTimes) -> None:
    """A stretch of whole blocks is ready when a crew has opened each manual switch between it and a
    fault, and replaced the fuse above it; or, if that is sooner, when those faults are repaired."""
    tree, _, supply, reach = work
    stretch, steps, wait_h, repaired_h = reach.group, reach.steps, reach.hours, supply.repaired_h
    for block in range(len(tree.parent)):
        parent, zone = tree.parent[block], tree.zone[block]
        steps[block], wait_h[block], supply.clear_h[block] = 0, 0.0, 0.0
        is_joined = parent >= 0 and not (
            tree.device[block] & (TRIPS | REMOTE) or repaired_h[parent]
        )
        stretch[block] = stretch[parent] if is_joined else block
        if repaired_h[block] > supply.clear_h[zone]:
            supply.clear_h[zone], supply.culprit[zone] = repaired_h[block], block
        if repaired_h[block] and is_joined:
            steps[stretch[block]] += 1
            wait_h[stretch[block]] = max(wait_h[stretch[block]], repaired_h[block])
    for block in range(len(tree.parent)):
        parent, clear_h, ready_h = tree.parent[block], supply.clear_h[block], repaired_h[block]
        if not ready_h:
            is_reset = clear_h > 0 and is_reset_by_hand(tree.device[block])
            steps[block] += is_reset
            if steps[block]:
                done_h = times.assessed_h + steps[block] * times.manual_h
                ready_h = min(done_h, clear_h if is_reset else wait_h[block])
            ready_h = max(ready_h, times.remote_h) if clear_h else ready_h
        if parent >= 0:
            whole_h, normal_h = supply.whole_h[parent], supply.normal_h[parent]
        else:
            whole_h = normal_h = 0.0 if tree.device[block] else np.inf
        supply.whole_h[block] = max(whole_h, repaired_h[block])
        supply.normal_h[block] = supply.grid_h[block] = max(normal_h, ready_h)
        supply.via[block] = supply.tie_of[block] = supply.island_of[block] = NONE
        supply.on_h[block] = supply.off_h[block] = 0.0


@inlined
def _is_in_need(work: Switching, feed: int, root: int, now_h: float, by_hand: bool) -> bool:
    """Whether the feed may start at this block, or go on from it. Once crews are out, a block whose
    normal path is whole is about to be fed along it."""
    supply, is_tie = work.supply, feed < work.feeds.ties
    owner = supply.tie_of[root] if is_tie else supply.island_of[root]
    if (by_hand and supply.whole_h[root] <= now_h) or (work.feeds.by_hand[feed] and not by_hand):
        return False
    if owner == feed:
        return bool(is_tie or min(supply.feed_end_h[feed], supply.grid_h[root]) > now_h)
    is_dark = owner == NONE and supply.repaired_h[root] <= now_h < supply.grid_h[root]
    return bool(is_dark and not work.tree.phases[root] & ~work.feeds.phases[feed])


@inlined
def _release(work: Switching, now_h: float) -> None:
    """A tie is opened again once the normal path reaches what it holds."""
    supply = work.supply
    for tie in range(work.feeds.ties):
        if supply.feed_end_h[tie] <= now_h:
            supply.feed_key[tie], supply.feed_kw[tie], supply.feed_end_h[tie] = 0, 0.0, np.inf
            for block in range(len(supply.tie_of)):
                supply.tie_of[block] = NONE if supply.tie_of[block] == tie else supply.tie_of[block]


@inner
def _note_transfer(work: Switching, tie: int, count: int, now_h: float) -> None:
    """What it lights may feed another tie."""
    supply, reach = work.supply, work.reach
    for at in range(count):
        block = reach.block[at]
        if supply.tie_of[block] == tie and not reach.is_held[at]:
            supply.feed_end_h[tie] = min(supply.feed_end_h[tie], supply.normal_h[block])
            if reach.hours[at] < supply.grid_h[block]:
                supply.grid_h[block], supply.via[block] = reach.hours[at], tie
    for other in range(work.feeds.ties):
        for side in range(2 * (other != tie)):
            end = work.feeds.ends[other, side]
            if supply.tie_of[end] == tie:
                hour = max(supply.grid_h[end], now_h)
                supply.feed_next_h[other] = min(supply.feed_next_h[other], hour)


@inner
def _note_island(work: Switching, feed: int, count: int, runs_out: bool) -> None:
    """A block leaves the island when the grid reaches it, or any block on its way from the
    generator."""
    tree, feeds, supply, reach = work
    for at in range(count):
        block = reach.block[at]
        if supply.island_of[block] == feed and not reach.is_held[at]:
            off_h = supply.off_h[reach.block[reach.above[at]]] if at else np.inf
            supply.on_h[block], supply.off_h[block] = (
                reach.hours[at],
                min(off_h, supply.grid_h[block]),
            )
            supply.feed_kwh[feed] += tree.kw[block] * reach.hours[at]
    if runs_out:
        empty_h = (feeds.store_kwh[feed] + supply.feed_kwh[feed]) / max(supply.feed_kw[feed], 1e-9)
        supply.feed_end_h[feed] = min(reach.hours[0] + feeds.fuel_h[feed], empty_h)


@inlined
def _try_feed(
    work: Switching, check: Acceptance, times: SwitchTimes, job: Pickup, runs_out: bool
) -> None:
    """From either end, if it is a tie. Notes when to try again."""
    feeds, supply, feed, now_h = work.feeds, work.supply, job.feed, job.now_h
    is_tie = feed < feeds.ties
    owner = supply.tie_of if is_tie else supply.island_of
    supply.feed_next_h[feed] = np.inf
    for side in range(1 + is_tie):
        root, other = feeds.ends[feed, side], feeds.ends[feed, 1 - side]
        wake_at(supply, feed, supply.repaired_h[root], now_h)
        if is_tie and (supply.grid_h[other] > now_h or owner[other] == feed):
            wake_at(supply, feed, supply.grid_h[other], now_h)
        elif _is_in_need(work, feed, root, now_h, job.by_hand):
            count = pick_up(
                work, check, owner, times, Pickup(feed, root, now_h, job.by_hand, job.spares_sites)
            )
            if count and is_tie:
                _note_transfer(work, feed, count, now_h)
            elif count:
                _note_island(work, feed, count, runs_out)
    if job.spares_sites:
        supply.feed_next_h[feed] = now_h


@inner
def _try_feeds(
    work: Switching, check: Acceptance, times: SwitchTimes, first: int, last: int, runs_out: bool
) -> None:
    """The ties, or else the generators: by remote control, and then by hand as things change.
    Generators leave each other's blocks alone at first."""
    supply, rounds = work.supply, 1 + (first >= work.feeds.ties and last > first + 1)
    for by_hand in (False, True):
        now_h = max(times.remote_h, times.assessed_h) if by_hand else times.remote_h
        for feed in range(first, last):
            supply.feed_next_h[feed] = np.inf if supply.feed_is_out[feed] else now_h
        while now_h < np.inf and (by_hand or now_h == times.remote_h):
            _release(work, now_h)
            for turn in range(rounds):
                for feed in range(first, last):
                    if supply.feed_next_h[feed] <= now_h:
                        job = Pickup(feed, NONE, now_h, by_hand, turn < rounds - 1)
                        _try_feed(work, check, times, job, runs_out)
            now_h = np.inf
            for feed in range(first, last):
                now_h = min(now_h, supply.feed_next_h[feed])


@inner
def restore_supply(work: Switching, check: Acceptance, times: SwitchTimes, runs_out: bool) -> None:
    """Fill ``work.supply`` from its ``repaired_h``. Fuel counts only if it ``runs_out``."""
    feeds, supply = work.feeds, work.supply
    _normal_paths(work, times)
    for feed in range(len(feeds.number)):
        supply.feed_key[feed], supply.feed_kw[feed], supply.feed_kwh[feed] = 0, 0.0, 0.0
        supply.feed_end_h[feed] = np.inf
    for first, last in ((0, feeds.ties), (feeds.ties, len(feeds.number))):
        if last > first:
            _try_feeds(work, check, times, first, last, runs_out)
    for block in range(len(supply.off_h) if len(feeds.number) > feeds.ties else 0):
        if supply.island_of[block] != NONE:
            supply.off_h[block] = min(
                supply.off_h[block], supply.feed_end_h[supply.island_of[block]]
            )


@kernel
def switch_once(work: Switching, check: Acceptance, times: SwitchTimes) -> None:
    restore_supply(work, check, times, False)
