"""What one tie or generator picks up at one moment, and when each block of it is lit.

It takes every whole, dark block that it can reach. If that is too much it works outward, towards
the loads of the highest priority first, taking whole branches where they fit and else single
blocks. That is a rule an operator could follow, and not a proven optimum.
"""

from typing import NamedTuple

from gridbrace.arrays import Ints
from gridbrace.network.protection import FUSE, REMOTE, TRIPS
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.acceptance import is_accepted
from gridbrace.restoration.compiled.backbone import (
    NONE,
    Acceptance,
    Backbone,
    BlockSupply,
    Reach,
    Switching,
    SwitchTimes,
)

_MOST_TESTS = 48
_SLACK_KW = 1e-9


class Pickup(NamedTuple):
    feed: int
    root: int
    now_h: float
    by_hand: bool
    """Whether crews are out, or only remote devices can be worked."""
    spares_sites: bool
    """Whether to leave the blocks that have a generator of their own."""


@inlined
def is_tripped(tree: Backbone, supply: BlockSupply, link: int, now_h: float) -> bool:
    return bool(tree.device[link] & TRIPS and supply.clear_h[link] > now_h)


@inlined
def is_reset_by_hand(device: int) -> bool:
    return bool(device & FUSE or not device & REMOTE)


@inlined
def wake_at(supply: BlockSupply, feed: int, hour: float, now_h: float) -> None:
    """Try the feed again then, if that is still to come."""
    if now_h < hour < supply.feed_next_h[feed]:
        supply.feed_next_h[feed] = hour


@inlined
def _next_neighbour(tree: Backbone, block: int, last: int) -> int:
    """The children in order, and then the parent. Start with ``last`` as the block itself."""
    if last < block:
        return NONE
    child = block + 1 if last == block else tree.end[last]
    return int(child if child < tree.end[block] else tree.parent[block])


@inner
def _survey(work: Switching, owner: Ints, job: Pickup) -> int:
    """Fill ``work.reach``, and return the number of its blocks."""
    tree, feeds, supply, reach = work
    stack, top, count = reach.stack, 1, 0
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = (
        job.root,
        NONE,
        NONE,
        feeds.phases[job.feed],
    )
    while top:
        top -= 1
        block, above, link, phases = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        at, count, first = count, count + 1, top
        reach.block[at], reach.above[at], reach.link[at], reach.end[at] = block, above, link, count
        reach.is_held[at], reach.is_barred[at] = owner[block] == job.feed, False
        reach.group[at] = at
        if at and not (job.by_hand or tree.device[link] & REMOTE):
            reach.group[at] = reach.group[above]
        far = _next_neighbour(tree, block, block)
        while far != NONE:
            way = max(block, far)
            through, is_open = (
                phases & tree.link_phases[way],
                is_tripped(tree, supply, way, job.now_h),
            )
            is_free = owner[far] == NONE or owner[far] == job.feed
            is_lit = supply.grid_h[far] <= job.now_h and (
                owner[far] == NONE or job.feed >= feeds.ties
            )
            if way != link and is_free and not is_lit:
                if owner[far] == NONE and (
                    supply.repaired_h[far] > job.now_h
                    or tree.phases[far] & ~through
                    or (job.spares_sites and tree.is_site[far])
                ):
                    wake_at(supply, job.feed, supply.repaired_h[far], job.now_h)
                    if not (job.by_hand or is_open or tree.device[way] & REMOTE):
                        reach.is_barred[reach.group[at]] = True
                elif job.by_hand or not (is_open and is_reset_by_hand(tree.device[way])):
                    stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3] = (
                        far,
                        at,
                        way,
                        through,
                    )
                    top += 1
            far = _next_neighbour(tree, block, far)
        for k in range((top - first) // 2):
            for column in range(4):
                low, high = stack[first + k, column], stack[top - 1 - k, column]
                stack[first + k, column], stack[top - 1 - k, column] = high, low
    _add_up(tree, reach, count)
    return count


@inner
def _add_up(tree: Backbone, reach: Reach, count: int) -> None:
    for at in range(count):
        reach.is_barred[at] |= at > 0 and reach.is_barred[reach.above[at]]
        is_new = not (reach.is_barred[at] or reach.is_held[at])
        reach.kw[at] = tree.kw[reach.block[at]] * is_new
        reach.priority[at] = tree.priority[reach.block[at]] * is_new
    for at in range(count - 1, 0, -1):
        above = reach.above[at]
        reach.end[above] = max(reach.end[above], reach.end[at])
        reach.kw[above] += reach.kw[at]
        reach.priority[above] = max(reach.priority[above], reach.priority[at])


@inner
def _hold(work: Switching, owner: Ints, feed: int, first: int, whole: bool, sign: int) -> None:
    """Take the branch that starts at ``first``, or only its first group; or give it back."""
    tree, _, supply, reach = work
    for at in range(first, reach.end[first]):
        block, is_in = reach.block[at], whole or reach.group[at] == first
        is_changed = (owner[block] == feed) != (sign > 0)
        if is_in and is_changed and not (reach.is_barred[at] or reach.is_held[at]):
            owner[block] = feed if sign > 0 else NONE
            supply.feed_key[feed] += sign * tree.key[block]
            supply.feed_kw[feed] += sign * tree.kw[block]


@inner
def _is_accepted(work: Switching, check: Acceptance, owner: Ints, feed: int) -> bool:
    return is_accepted(work.tree, work.feeds, check, owner, work.supply.feed_key, feed)


@inner
def _work_outward(
    work: Switching, check: Acceptance, owner: Ints, feed: int, count: int, tested: bool
) -> None:
    """Within the feed's kW; and if ``tested``, within the limits at every step."""
    supply, reach, tests = work.supply, work.reach, 0
    most_kw, top = work.feeds.kw[feed] + _SLACK_KW, reach.priority[0]
    for is_first in (True, False):
        at = count if is_first and not top else 0
        while at < count and tests < _MOST_TESTS:
            step = reach.end[at]
            if owner[reach.block[at]] == feed:
                step = at + 1
            elif not reach.is_barred[at] and (reach.priority[at] == top or not is_first):
                for whole in (True, False):
                    if whole and (is_first or supply.feed_kw[feed] + reach.kw[at] > most_kw):
                        continue
                    _hold(work, owner, feed, at, whole, 1)
                    if supply.feed_kw[feed] <= most_kw:
                        tests += tested
                        if not tested or _is_accepted(work, check, owner, feed):
                            step = step if whole else at + 1
                            break
                    _hold(work, owner, feed, at, whole, -1)
            at = step


@inner
def pick_up(
    work: Switching, check: Acceptance, owner: Ints, times: SwitchTimes, job: Pickup
) -> int:
    """Marks the blocks in ``owner``, and leaves their hours in ``work.reach``. Returns how many of
    its entries to look at; 0 if nothing was taken."""
    tree, feeds, supply, reach = work
    feed, count, before = job.feed, _survey(work, owner, job), supply.feed_key[job.feed]
    # A stretch that is normally dead has no load, but may lead to another tie.
    if reach.is_barred[0] or not (reach.kw[0] or not tree.phases[job.root]):
        return 0
    before_kw = supply.feed_kw[feed]
    for tested in (False, True):
        _work_outward(work, check, owner, feed, count, tested)
        if tested or supply.feed_key[feed] == before or _is_accepted(work, check, owner, feed):
            break
        _hold(work, owner, feed, 0, True, -1)
    if supply.feed_kw[feed] <= before_kw + _SLACK_KW and tree.phases[job.root]:
        _hold(work, owner, feed, 0, True, -1)
    is_short = supply.feed_kw[feed] - before_kw < reach.kw[0] - 1e-6
    for tie in range(feeds.ties if is_short and feed < feeds.ties else 0):
        wake_at(supply, feed, supply.feed_end_h[tie], job.now_h)
    if supply.feed_key[feed] == before:
        return 0
    _time_steps(work, owner, times, job, count)
    return count


@inner
def _time_steps(work: Switching, owner: Ints, times: SwitchTimes, job: Pickup, count: int) -> None:
    """Each stretch between remote devices has a crew, which takes its steps one after another."""
    tree, feeds, supply, reach = work
    for at in range(count):
        block, above, link = reach.block[at], reach.above[at], reach.link[at]
        reach.steps[at], reach.group[at] = 0, at
        if reach.is_held[at] or owner[block] != job.feed:
            continue
        if not at:
            reach.steps[at] = feeds.by_hand[job.feed]
        elif is_tripped(tree, supply, link, job.now_h):
            reach.steps[at] = is_reset_by_hand(tree.device[link])
        elif not tree.device[link] & REMOTE:
            reach.steps[at] = reach.is_held[above]
            reach.group[at] = at if reach.is_held[above] else reach.group[above]
        far = _next_neighbour(tree, block, block)
        while far != NONE:
            way = max(block, far)
            is_open = owner[far] != NONE or supply.grid_h[far] <= job.now_h
            if not (
                is_open or tree.device[way] & REMOTE or is_tripped(tree, supply, way, job.now_h)
            ):
                reach.steps[reach.group[at]] += 1
            far = _next_neighbour(tree, block, far)
    lit_h = supply.grid_h if job.feed < feeds.ties else supply.on_h
    for at in range(count):
        steps, hour = reach.steps[at], max(job.now_h, reach.hours[reach.above[at]] if at else 0.0)
        hour = max(hour, times.assessed_h + steps * times.manual_h) if steps else hour
        reach.hours[at] = lit_h[reach.block[at]] if reach.is_held[at] else hour
