"""Listing the ways to set a component's switches."""

from typing import NamedTuple

from gridbrace.arrays import Floats
from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.connectivity import scramble
from gridbrace.restoration.compiled.data import CLOSED, OPEN, Effort, Graph, Wiring
from gridbrace.restoration.compiled.scratch import (
    CONFIGS,
    ENTRIES,
    EXITS,
    ISLANDS,
    ROUGH,
    SECTIONS,
    SOURCES,
    STAMP,
    SWEPT,
    Configurations,
    Faults,
    Listing,
    Sections,
    Walk,
)
from gridbrace.restoration.compiled.sections import trace_feed

UNDOMINATED, MAXIMAL = -2, -1
"""Which configurations to list; a number from 0 up means all within so many switch operations.

A maximal one leaves no section dark that it could feed at no cost: one of them is optimal.
An undominated one also gives a substation every section that it can feed on all phases, and
differs from the others in the loads that it reaches: one of them is optimal if no limit binds.
"""
SLACK_KW = 1e-7


class _Undecided(NamedTuple):
    """The sources from this one on, and these stretches of the queues of switches and of ties."""

    next_source: int
    closed_from: int
    closed_to: int
    open_from: int
    open_to: int


@inner
def forget(found: Configurations) -> None:
    found.counts[CONFIGS] = found.counts[ISLANDS] = found.counts[ENTRIES] = found.counts[SWEPT] = 0
    found.counts[STAMP] += 1


@inner
def _slot(found: Configurations, key: int) -> int:
    """Where the key is, or would go; its island is -1 if it is new."""
    table, stamp = found.table, found.counts[STAMP]
    at = key & len(table) - 1
    while table[at, 0] == stamp and table[at, 1] != key:
        at = at + 1 & len(table) - 1
    if table[at, 0] != stamp:
        table[at, 0], table[at, 1], table[at, 2] = stamp, key, -1
    return at


@inner
def linear_bound(grade_kw: Floats, grade_weight: Floats, capacity_kw: float) -> float:
    """The most value that fits if loads could be served in part."""
    value = 0.0
    for grade in range(len(grade_kw)):
        kw = min(grade_kw[grade], capacity_kw)
        value += kw * grade_weight[grade]
        capacity_kw -= kw
    return value


@inner
def _record(
    wiring: Wiring, listing: Listing, taken: int, operations: int, floor: float, by_loads: bool
) -> None:
    """Keep the configuration in ``walk.taken``, unless it is known or cannot reach ``floor``."""
    grade_weight, supply = wiring.demand.grade_weight, wiring.supply
    parts, walk, found = listing
    upper, config_key = 0.0, 0
    for keep in range(2):
        first, at = 0, found.start[found.counts[CONFIGS]]
        while first < taken:
            source, last = walk.taken[first, 2], first
            tree_key = load_key = 0
            capacity = supply.kw[parts.entry_arc[source]]
            for grade in range(len(grade_weight)):
                walk.grade_kw[grade] = 0
            while last < taken and walk.taken[last, 2] == source:
                feed = 8 * walk.taken[last, 0] + walk.taken[last, 1]
                tree_key += scramble(walk.taken[last, 0])
                load_key += parts.feed_key[feed]
                capacity += parts.feed_credit_kw[feed]
                for grade in range(len(grade_weight)):
                    walk.grade_kw[grade] += parts.feed_kw[feed, grade]
                last += 1
            bound = linear_bound(walk.grade_kw, grade_weight, capacity)
            if not keep:
                upper += bound
                if load_key or not by_loads:
                    config_key += scramble(load_key + source if by_loads else tree_key)
            else:
                slot = _slot(found, tree_key)
                if found.table[slot, 2] < 0:
                    island = found.table[slot, 2] = found.counts[ISLANDS]
                    found.counts[ISLANDS] += 1
                    for k in range(first, last):
                        found.entries[found.counts[ENTRIES]] = walk.taken[k, 0]
                        found.counts[ENTRIES] += 1
                    found.entry_start[island + 1] = found.counts[ENTRIES]
                    found.stage[island], found.load_key[island] = ROUGH, load_key
                    found.lower[island], found.upper[island] = 0.0, bound
                found.islands[at] = found.table[slot, 2]
                at += 1
            first = last
        if keep:
            found.operations[found.counts[CONFIGS]] = operations
            found.counts[CONFIGS] += 1
            found.start[found.counts[CONFIGS]] = at
        elif upper < floor:
            return
        else:
            slot = _slot(found, config_key + by_loads)
            if found.table[slot, 2] >= 0:
                return
            found.table[slot, 2] = 0


@inner
def _has_other_way(
    graph: Graph, parts: Sections, walk: Walk, section: int, undecided: _Undecided
) -> bool:
    """Whether a source or a switch that is yet to be decided could still feed the section."""
    next_source, closed_from, closed_to, open_from, open_to = undecided
    walk.stack[0], walk.seen[section] = section, True
    at, count, reachable = 0, 1, False
    while at < count and not reachable:
        section = walk.stack[at]
        at += 1
        reachable = parts.last_source[section] >= next_source
        for entry in range(parts.exit_start[section], parts.exit_start[section + 1]):
            far, arc = parts.entry_section[entry], parts.entry_arc[entry]
            if walk.way_in[far] >= 0:
                back = parts.arc_entry[arc ^ 1]
                place, tie = walk.place[back], graph.edge_switch[arc >> 1] == OPEN
                waits = open_from <= place < open_to if tie else closed_from <= place < closed_to
                reachable |= waits and walk.queue[int(tie), place, 0] == back
            elif not walk.seen[far] and not parts.pendant[far]:
                walk.seen[far] = True
                walk.stack[count] = far
                count += 1
    for at in range(count):
        walk.seen[walk.stack[at]] = False
    return reachable


@inner
def list_configurations(
    wiring: Wiring, effort: Effort, faults: Faults, listing: Listing, kind: int, floor: float
) -> bool:
    """Add those of a kind whose linear bound reaches ``floor``; true if none was missed.

    Depth first: each source in turn grows its island, by normally closed switches before ties.
    Every entry is first taken and then, where that could help, passed over. So each forest comes
    up once, and those nearest the normal state come first.
    """
    (graph, demand, supply), (parts, walk, found) = wiring, listing
    exits, queue, frames = parts.counts[EXITS], walk.queue, walk.frames
    entries, room = exits + parts.counts[SOURCES], found.counts[CONFIGS] + effort.configs
    budget = kind if kind >= 0 else 1 << 30
    for section in range(parts.counts[SECTIONS]):
        walk.way_in[section] = -1
    closed_from = closed_to = open_from = open_to = taken = passed = operations = depth = 0
    next_source, fixed_kw = exits, 0.0
    for _ in range(effort.steps):
        entry = live = -1
        if closed_from < closed_to:
            entry, live = queue[0, closed_from, 0], queue[0, closed_from, 1]
            closed_from += 1
        elif open_from < open_to:
            entry, live = queue[1, open_from, 0], queue[1, open_from, 1]
            open_from += 1
        elif next_source < entries:
            entry, live = next_source, supply.phases[parts.entry_arc[next_source]]
            next_source, fixed_kw = next_source + 1, 0.0
        else:
            wasteful = False
            for k in range(passed):
                wasteful |= walk.way_in[walk.passed[k]] < 0
            if not wasteful:
                if found.counts[CONFIGS] == room:
                    return False
                _record(wiring, listing, taken, operations, floor, kind == UNDOMINATED)
        if entry >= 0:
            source = parts.entry_arc[next_source - 1]
            is_substation, section = source < supply.substations, parts.entry_section[entry]
            if entry < exits:
                state = graph.edge_switch[parts.entry_arc[entry] >> 1]
                to_take, to_pass = int(state == OPEN), int(state == CLOSED)
            else:
                to_take, to_pass = 0, int(is_substation)
            feed = 8 * entry + live
            can_take = walk.way_in[section] < 0 and operations + to_take <= budget
            if can_take and parts.feed_exits[feed] < 0:
                trace_feed(graph, demand, supply, faults, parts, feed)
            can_pass = operations + to_pass <= budget
            most_kw = supply.kw[source] + supply.total_credit_kw + SLACK_KW
            if can_take and fixed_kw + parts.feed_fixed_kw[feed] <= most_kw:
                shifts = parts.shifts[section, 0] or (
                    parts.shifts[section, 1] and not parts.pendant[section]
                )
                may_stay_dark = parts.has_fixed[section] or (kind != UNDOMINATED and shifts)
                if kind == UNDOMINATED and is_substation and parts.feed_full[feed]:
                    can_pass = False
                elif parts.pendant[section] and not may_stay_dark:
                    can_pass &= kind >= 0 and not to_pass
                elif kind < 0 and not may_stay_dark:
                    undecided = _Undecided(next_source, closed_from, closed_to, open_from, open_to)
                    can_pass = _has_other_way(graph, parts, walk, section, undecided)
                if can_pass:
                    frame = frames[depth]
                    frame[0], frame[1] = closed_from, closed_to
                    frame[2], frame[3] = open_from, open_to
                    frame[4], frame[5], frame[6] = next_source, taken, passed
                    frame[7] = operations + to_pass
                    frame[8] = section if kind < 0 and not may_stay_dark else -1
                    walk.frame_kw[depth] = fixed_kw
                    depth += 1
                walk.way_in[section] = walk.taken[taken, 0] = entry
                walk.taken[taken, 1], walk.taken[taken, 2] = live, next_source - 1
                taken, operations = taken + 1, operations + to_take
                fixed_kw += parts.feed_fixed_kw[feed]
                first = parts.exit_start[section]
                for onward in range(first, parts.exit_start[section + 1]):
                    through = parts.exit_phases[parts.feed_exits[feed] + onward - first]
                    if walk.way_in[parts.entry_section[onward]] >= 0 or (kind < 0 and not through):
                        continue
                    tie = int(graph.edge_switch[parts.entry_arc[onward] >> 1] == OPEN)
                    place = walk.place[onward] = open_to if tie else closed_to
                    queue[tie, place, 0], queue[tie, place, 1] = onward, through
                    open_to, closed_to = open_to + tie, closed_to + 1 - tie
                continue
            if can_pass:
                operations += to_pass
                continue
        if not depth:
            return True
        depth -= 1
        frame = frames[depth]
        for k in range(frame[5], taken):
            walk.way_in[parts.entry_section[walk.taken[k, 0]]] = -1
        closed_from, closed_to, open_from, open_to = frame[0], frame[1], frame[2], frame[3]
        next_source, taken, passed, operations = frame[4], frame[5], frame[6], frame[7]
        fixed_kw = walk.frame_kw[depth]
        if frame[8] >= 0:
            walk.passed[passed] = frame[8]
            passed += 1
    return False


@inner
def grow_configuration(wiring: Wiring, faults: Faults, listing: Listing, use_ties: int) -> None:
    """Add one sensible configuration, for a component with too many to list.

    Substations take what they can feed on all phases. Then the source with the most capacity
    for the value it already reaches takes the next section, until none is left.
    """
    (graph, demand, supply), (parts, walk, _) = wiring, listing
    exits, waiting, grown = parts.counts[EXITS], walk.queue[0], walk.frames
    for section in range(parts.counts[SECTIONS]):
        walk.way_in[section] = -1
    count = total = 0
    for entry in range(exits, exits + parts.counts[SOURCES]):
        waiting[count, 0], waiting[count, 1] = entry, supply.phases[parts.entry_arc[entry]]
        walk.place[count] = entry
        walk.island_kw[entry, 0] = walk.island_kw[entry, 1] = 0
        count += 1
    while count:
        best, keenest = 0, -1.0
        for k in range(count):
            entry, owner = waiting[k, 0], walk.place[k]
            feed, source = 8 * entry + waiting[k, 1], parts.entry_arc[owner]
            if walk.way_in[parts.entry_section[entry]] >= 0:
                best = k
                break
            if parts.feed_exits[feed] < 0:
                trace_feed(graph, demand, supply, faults, parts, feed)
            if source >= supply.substations:
                keenness = min(supply.kw[source] / (walk.island_kw[owner, 0] + 1e-3), 1e20)
            else:
                keenness = 1e30 if parts.feed_full[feed] else 1e25
            if entry < exits and graph.edge_switch[parts.entry_arc[entry] >> 1] == OPEN:
                keenness *= 0.5
            if keenness > keenest:
                best, keenest = k, keenness
        entry, live, owner = waiting[best, 0], waiting[best, 1], walk.place[best]
        count -= 1
        waiting[best, 0], waiting[best, 1] = waiting[count, 0], waiting[count, 1]
        walk.place[best] = walk.place[count]
        section, feed = parts.entry_section[entry], 8 * entry + live
        fixed_kw = walk.island_kw[owner, 1] + parts.feed_fixed_kw[feed]
        if walk.way_in[section] >= 0 or fixed_kw > supply.kw[parts.entry_arc[owner]] + SLACK_KW:
            continue
        walk.way_in[section], walk.island_kw[owner, 1] = entry, fixed_kw
        for grade in range(len(demand.grade_weight)):
            walk.island_kw[owner, 0] += parts.feed_kw[feed, grade] * demand.grade_weight[grade]
        grown[total, 0], grown[total, 1], grown[total, 2] = entry, live, owner
        total += 1
        first = parts.exit_start[section]
        for onward in range(first, parts.exit_start[section + 1]):
            through = parts.exit_phases[parts.feed_exits[feed] + onward - first]
            allowed = use_ties or graph.edge_switch[parts.entry_arc[onward] >> 1] != OPEN
            if through and allowed and walk.way_in[parts.entry_section[onward]] < 0:
                waiting[count, 0], waiting[count, 1], walk.place[count] = onward, through, owner
                count += 1
    taken = 0
    for owner in range(exits, exits + parts.counts[SOURCES]):
        for k in range(total):
            if grown[k, 2] == owner:
                for column in range(3):
                    walk.taken[taken, column] = grown[k, column]
                taken += 1
    _record(wiring, listing, taken, -1, -1.0, False)
