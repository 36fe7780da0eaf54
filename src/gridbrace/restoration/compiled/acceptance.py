"""Whether a transfer or an island holds the voltage limits and the ratings, in the linear model.

All other load is taken to be on, since it returns while the transfer lasts. So the verdict depends
on the switches alone, not on the storm, and each configuration is solved once. A transfer is tested
on the circuit that feeds it, with the substation's other circuits as loads on its bus.
"""

from gridbrace.arrays import Ints
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.backbone import NONE, Acceptance, Backbone, Feeds
from gridbrace.restoration.compiled.connectivity import scramble
from gridbrace.restoration.compiled.power_flow import settle, trace_island
from gridbrace.restoration.compiled.scratch import LOADS, NODES, SHUNTS

_AIMS = (1.0, 0.7)
"""Of the taps, as in ``settle``."""
_UNUSED = -2


@inner
def is_accepted(
    tree: Backbone, feeds: Feeds, check: Acceptance, owner: Ints, keys: Ints, feed: int
) -> bool:
    """``owner`` is the feed that holds each block, and ``keys`` the sum of what each feed holds."""
    key, is_tie = keys[feed] * feeds.key[feed], feed < feeds.ties
    if is_tie:
        _find_circuits(tree, feeds, check, owner, feed)
        for tie in range(feeds.ties):
            key += keys[tie] * feeds.key[tie] * (tie != feed and _counts(check, tie))
    key = scramble(key) & ~1
    slot = (key >> 1) & (len(check.verdicts) - 1)
    verdict = check.verdicts[slot]
    if verdict & ~1 != key:
        for block in range(len(owner)):
            own = owner[block]
            is_kept = own == feed or (is_tie and own != NONE and _counts(check, own))
            check.owner[block] = own if is_kept else NONE
        verdict = key | _holds(tree, feeds, check, feed)
        check.verdicts[slot] = verdict
    for tie in range(feeds.ties * is_tie):
        check.is_needed[max(check.circuit_of[tie], NONE)] = False
    return bool(verdict & 1)


@inner
def _find_circuits(tree: Backbone, feeds: Feeds, check: Acceptance, owner: Ints, feed: int) -> None:
    """Those that matter are the feed's own, and any that takes load from another transformer."""
    for tie in range(feeds.ties):
        side = int(owner[feeds.ends[tie, 1]] == tie)
        taken, near = feeds.ends[tie, side], feeds.ends[tie, 1 - side]
        check.circuit_of[tie] = _UNUSED
        if owner[taken] == tie:
            for _ in range(feeds.ties):
                if owner[near] == NONE:
                    break
                ends = feeds.ends[owner[near]]
                near = ends[0] if owner[ends[1]] == owner[near] else ends[1]
            check.circuit_of[tie] = tree.circuit[near]
            check.is_needed[tree.circuit[near]] |= (
                tie == feed or tree.bank[near] != tree.bank[taken]
            )


@inlined
def _counts(check: Acceptance, tie: int) -> bool:
    circuit = check.circuit_of[tie]
    return bool(circuit != _UNUSED and (check.is_needed[circuit] or check.is_needed[NONE]))


@inlined
def _is_lumped(tree: Backbone, check: Acceptance, block: int) -> bool:
    if tree.circuit[block] != block or tree.edge[block] < 0:
        return False
    is_normal = check.owner[block] == NONE and check.owner[tree.parent[block]] == NONE
    return bool(is_normal and not (check.is_needed[block] or check.is_needed[NONE]))


@inner
def _holds(tree: Backbone, feeds: Feeds, check: Acceptance, feed: int) -> bool:
    _set_switches(tree, feeds, check, feed, True)
    is_tie, is_reached, is_sound = feed < feeds.ties, False, True
    first = 0 if is_tie else feeds.number[feed]
    island, substations = check.island, check.wiring.supply.substations
    for source in range(first, substations if is_tie else first + 1):
        trace_island(check.wiring, check.physics.tap_start, check.faults, island, source)
        is_fed = not is_tie
        for node in range(island.counts[NODES]):
            check.node_of[island.bus[node]] = node
            is_fed |= island.arc[node] >> 1 == feeds.number[feed]
            is_sound &= not check.normally_live[island.bus[node]] & ~island.live[node]
        if is_fed and is_sound:
            is_reached, is_sound = True, _is_within_limits(tree, check, is_tie)
    _set_switches(tree, feeds, check, feed, False)
    return is_reached and is_sound


@inner
def _set_switches(tree: Backbone, feeds: Feeds, check: Acceptance, feed: int, is_set: bool) -> None:
    owner, is_tie = check.owner, feed < feeds.ties
    for block in range(len(tree.parent)):
        edge = tree.edge[block]
        if edge >= 0 and (
            owner[block] != owner[tree.parent[block]] or (is_tie and _is_lumped(tree, check, block))
        ):
            check.faults.standing[edge] = 0 if is_set else tree.link_phases[block]
    for tie in range(feeds.ties * is_tie):
        check.island.closed[feeds.number[tie]] = is_set and _counts(check, tie)


@inner
def _lump(tree: Backbone, check: Acceptance, head: int) -> None:
    """Put what a circuit still feeds on its bus, if that is in the island."""
    island, power, graph = check.island, check.physics.power, check.wiring.graph
    shunt, block = len(check.wiring.demand.kw) + head, head
    power[shunt, 0] = power[shunt, 1] = power[shunt, 2] = 0
    while block < tree.end[head]:
        is_fed = check.owner[block] == NONE
        for k in range(3 * is_fed):
            power[shunt, k] += tree.kva[block, k]
        block = block + 1 if is_fed else tree.end[block]
    for arc in range(2 * tree.edge[head], 2 * tree.edge[head] + 2):
        node = check.node_of[graph.arc_end[arc]]
        if node < island.counts[NODES] and island.bus[node] == graph.arc_end[arc]:
            island.shunts[island.counts[SHUNTS]], island.node_of[shunt] = shunt, node
            island.on[shunt] = True
            island.counts[SHUNTS] += 1
            return


@inner
def _is_within_limits(tree: Backbone, check: Acceptance, is_tie: bool) -> bool:
    """With the capacitors as they are, or else switched off."""
    island, owner, shunts = check.island, check.owner, check.island.counts[SHUNTS]
    for at in range(shunts):
        island.on[island.shunts[at]] = check.physics.normally_on[island.shunts[at]]
    for block in range(len(tree.parent)):
        if tree.shunt[block] >= 0 and owner[block] != owner[tree.parent[block]]:
            island.on[tree.shunt[block]] = False
        if is_tie and _is_lumped(tree, check, block):
            _lump(tree, check, block)
    for _ in range(1 + (shunts > island.counts[LOADS])):
        for aim in _AIMS:
            if settle(check.physics, island, check.flow, aim) == 0:
                return True
        for at in range(island.counts[LOADS], shunts):
            island.on[island.shunts[at]] = False
    return False
