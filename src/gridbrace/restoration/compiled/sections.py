"""One component, contracted to its sections."""

from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.connectivity import passes, scramble
from gridbrace.restoration.compiled.data import FIXED, Graph, Shunts, Sources
from gridbrace.restoration.compiled.scratch import (
    BUSES,
    EXITS,
    POOLED,
    SECTIONS,
    SOURCES,
    Faults,
    Sections,
)


@inner
def contract(
    graph: Graph, demand: Shunts, supply: Sources, faults: Faults, parts: Sections, source: int
) -> None:
    """Fill ``parts`` with the component that holds the source."""
    for at in range(parts.counts[BUSES]):
        parts.of_bus[parts.buses[at]] = -1
    sections = exits = buses = followed = at = 0
    bus = supply.bus[source]
    while bus >= 0:
        parts.exit_start[sections] = exits
        parts.has_fixed[sections] = parts.pendant[sections] = False
        parts.shifts[sections, 0] = parts.shifts[sections, 1] = False
        parts.last_source[sections] = -1
        parts.of_bus[bus] = sections
        parts.buses[buses] = bus
        buses += 1
        while at < buses:
            bus = parts.buses[at]
            at += 1
            for k in range(demand.start[bus], demand.start[bus + 1]):
                parts.has_fixed[sections] |= demand.fixed[demand.at_bus[k]]
            for k in range(graph.arc_start[bus], graph.arc_start[bus + 1]):
                arc = graph.arcs[k]
                far = graph.arc_end[arc]
                if not faults.standing[arc >> 1] or faults.dark[graph.bus_zone[far]]:
                    continue
                if graph.edge_switch[arc >> 1] != FIXED:
                    parts.entry_arc[exits] = arc
                    parts.arc_entry[arc] = exits
                    parts.shifts[sections, 0] |= graph.arc_shifts[arc ^ 1]
                    exits += 1
                elif parts.of_bus[far] < 0:
                    parts.shifts[sections, 0] |= graph.arc_shifts[arc]
                    parts.shifts[sections, 1] |= graph.arc_shifts[arc ^ 1]
                    parts.of_bus[far] = sections
                    parts.buses[buses] = far
                    buses += 1
        sections += 1
        while followed < exits and parts.of_bus[graph.arc_end[parts.entry_arc[followed]]] >= 0:
            followed += 1
        bus = graph.arc_end[parts.entry_arc[followed]] if followed < exits else -1
    parts.exit_start[sections] = exits
    for entry in range(exits):
        parts.entry_section[entry] = parts.of_bus[graph.arc_end[parts.entry_arc[entry]]]
    entries = exits
    for other in range(len(supply.bus)):
        section = parts.of_bus[supply.bus[other]]
        if section >= 0:
            parts.entry_arc[entries], parts.entry_section[entries] = other, section
            parts.last_source[section] = entries
            entries += 1
    for feed in range(8 * entries):
        parts.feed_exits[feed] = -1
    count = parts.counts
    count[SECTIONS], count[EXITS], count[SOURCES] = sections, exits, entries - exits
    count[BUSES], count[POOLED] = buses, 0
    _mark_pendants(parts)


@inner
def _mark_pendants(parts: Sections) -> None:
    """A pendant section has only one way in. Sections were numbered outward from a source."""
    for section in range(parts.counts[SECTIONS] - 1, 0, -1):
        ways_in = 0
        for entry in range(parts.exit_start[section], parts.exit_start[section + 1]):
            ways_in += not parts.pendant[parts.entry_section[entry]]
        parts.pendant[section] = ways_in == 1 and parts.last_source[section] < 0


@inner
def trace_feed(
    graph: Graph, demand: Shunts, supply: Sources, faults: Faults, parts: Sections, feed: int
) -> None:
    """Work out the loads and exits that entry ``feed // 8`` reaches with phases ``feed % 8``."""
    entry, stack = feed >> 3, parts.stack
    section, way = parts.entry_section[entry], parts.entry_arc[entry]
    first_exit, pool = parts.exit_start[section], parts.counts[POOLED]
    parts.counts[POOLED] += parts.exit_start[section + 1] - first_exit
    for k in range(pool, parts.counts[POOLED]):
        parts.exit_phases[k] = 0
    for grade in range(len(demand.grade_weight)):
        parts.feed_kw[feed, grade] = 0
    fixed_kw, credit_kw, key, full, count = 0.0, 0.0, 0, True, 1
    stack[0, 0] = graph.arc_end[way] if entry < parts.counts[EXITS] else supply.bus[way]
    stack[0, 1], stack[0, 2] = -1, feed & 7
    while count:
        count -= 1
        bus, came_by, live = stack[count, 0], stack[count, 1], stack[count, 2]
        full &= live == graph.bus_phases[bus]
        if supply.credit_kw[bus] and live == graph.bus_phases[bus]:
            credit_kw, key = credit_kw + supply.credit_kw[bus], key + scramble(-2 - bus)
        for k in range(demand.start[bus], demand.start[bus + 1]):
            load = demand.at_bus[k]
            if load < demand.loads and not demand.phases[load] & ~live:
                parts.feed_kw[feed, demand.grade[load]] += demand.kw[load]
                fixed_kw += demand.kw[load] * demand.fixed[load]
                key += demand.key[load]
        for k in range(graph.arc_start[bus], graph.arc_start[bus + 1]):
            arc = graph.arcs[k]
            edge, far = arc >> 1, graph.arc_end[arc]
            if edge == came_by or not faults.standing[edge] or faults.dark[graph.bus_zone[far]]:
                continue
            through = passes(
                live, faults.standing[edge], graph.edge_phases[edge], graph.edge_whole[edge]
            )
            if graph.edge_switch[edge] != FIXED:
                parts.exit_phases[pool + parts.arc_entry[arc] - first_exit] = through
            else:
                stack[count, 0], stack[count, 1], stack[count, 2] = far, edge, through
                count += 1
    parts.feed_exits[feed], parts.feed_fixed_kw[feed] = pool, fixed_kw
    parts.feed_key[feed], parts.feed_full[feed] = key, full
    parts.feed_credit_kw[feed] = credit_kw
