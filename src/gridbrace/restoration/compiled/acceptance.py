"""Whether a transfer or an island holds the voltage limits and the ratings, in the linear model.

All other load is taken to be on, since it returns while the transfer lasts. So the verdict depends
on the switches alone, not on the storm, and each configuration is solved once.
"""

from gridbrace.arrays import Ints
from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.backbone import Acceptance, Backbone, Feeds
from gridbrace.restoration.compiled.connectivity import scramble
from gridbrace.restoration.compiled.power_flow import settle, trace_island
from gridbrace.restoration.compiled.scratch import LOADS, NODES, SHUNTS

_AIMS = (1.0, 0.7)
"""Of the taps, as in ``settle``."""


@inner
def configuration_key(feeds: Feeds, feed_key: Ints, feed: int) -> int:
    """Of one island, or of all the transfers together. Its lowest bit is 0."""
    key = 0
    for own in range(feeds.ties) if feed < feeds.ties else range(feed, feed + 1):
        key += feed_key[own] * feeds.key[own]
    return scramble(key) & ~1


@inner
def holds(tree: Backbone, feeds: Feeds, check: Acceptance, owner: Ints, feed: int) -> bool:
    """``owner`` is the feed that holds each block."""
    _set_switches(tree, feeds, check, owner, feed, True)
    is_tie, is_reached, is_sound = feed < feeds.ties, False, True
    first = 0 if is_tie else feeds.number[feed]
    island, substations = check.island, check.wiring.supply.substations
    for source in range(first, substations if is_tie else first + 1):
        trace_island(check.wiring, check.physics.tap_start, check.faults, island, source)
        is_fed = not is_tie
        for node in range(island.counts[NODES]):
            is_fed |= island.arc[node] >> 1 == feeds.number[feed]
            is_sound &= not check.normally_live[island.bus[node]] & ~island.live[node]
        if is_fed and is_sound:
            is_reached, is_sound = True, _is_within_limits(tree, check, owner)
    _set_switches(tree, feeds, check, owner, feed, False)
    return is_reached and is_sound


@inner
def _set_switches(
    tree: Backbone, feeds: Feeds, check: Acceptance, owner: Ints, feed: int, is_set: bool
) -> None:
    for block in range(len(tree.parent)):
        edge = tree.edge[block]
        if edge >= 0 and owner[block] != owner[tree.parent[block]]:
            check.faults.standing[edge] = 0 if is_set else tree.link_phases[block]
    for tie in range(feeds.ties if feed < feeds.ties else 0):
        is_used = owner[feeds.ends[tie, 0]] == tie or owner[feeds.ends[tie, 1]] == tie
        check.island.closed[feeds.number[tie]] = is_set and is_used


@inner
def _is_within_limits(tree: Backbone, check: Acceptance, owner: Ints) -> bool:
    """With the capacitors as they are, or else switched off."""
    island, demand = check.island, check.wiring.demand
    for at in range(island.counts[SHUNTS]):
        island.on[island.shunts[at]] = check.physics.normally_on[island.shunts[at]]
    for block in range(len(tree.parent)):
        if tree.shunt[block] >= 0 and owner[block] != owner[tree.parent[block]]:
            island.on[tree.shunt[block]] = False
    for _ in range(1 + (island.counts[SHUNTS] > island.counts[LOADS])):
        for aim in _AIMS:
            if settle(check.physics, island, check.flow, aim) == 0:
                return True
        for shunt in range(demand.loads, len(island.on)):
            island.on[shunt] = False
    return False
