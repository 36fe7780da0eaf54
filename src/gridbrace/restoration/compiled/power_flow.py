"""Linear power flow on one island, and how its violations depend on the choices."""

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.connectivity import passes
from gridbrace.restoration.compiled.data import FIXED, RATING_SIDES, VIOLATION, LinDistFlow, Wiring
from gridbrace.restoration.compiled.scratch import (
    LOADS,
    NODES,
    SHUNTS,
    SOURCE,
    ZONES,
    Faults,
    Flow,
    IslandTree,
)

LOW, HIGH = 0, 1
GIVEN = -1.0
"""In place of an aim: leave the boosts as they are."""
_SIDE_ANGLE = 2 * np.pi / RATING_SIDES
_APOTHEM = float(np.cos(_SIDE_ANGLE / 2))


@inner
def trace_island(
    wiring: Wiring, tap_start: Ints, faults: Faults, island: IslandTree, source: int
) -> None:
    """Lay out what the source feeds through fixed edges and those marked ``island.closed``."""
    graph, demand, supply = wiring
    deferred, marks = island.deferred, island.marks
    deferred[0, 0], deferred[0, 1], deferred[0, 2] = -1, -1, supply.phases[source]
    zones, zone, nodes, at = 1, 0, 0, 0
    while zone < zones:
        island.zone_start[zone], arc = nodes, deferred[zone, 0]
        island.bus[nodes] = graph.arc_end[arc] if zone else supply.bus[source]
        island.arc[nodes], island.above[nodes] = arc, deferred[zone, 1]
        island.live[nodes] = deferred[zone, 2]
        nodes, zone = nodes + 1, zone + 1
        while at < nodes:
            bus, live = island.bus[at], island.live[at]
            for k in range(demand.start[bus], demand.start[bus + 1]):
                shunt = demand.at_bus[k]
                if not demand.phases[shunt] & ~live:
                    marks[shunt >> 6] |= 1 << (shunt & 63)
                    island.node_of[shunt] = at
            for k in range(graph.arc_start[bus], graph.arc_start[bus + 1]):
                arc = graph.arcs[k]
                edge, far = arc >> 1, graph.arc_end[arc]
                if edge == island.arc[at] >> 1 or faults.dark[graph.bus_zone[far]]:
                    continue
                through = passes(
                    live, faults.standing[edge], graph.edge_phases[edge], graph.edge_whole[edge]
                )
                if not through or (graph.edge_switch[edge] != FIXED and not island.closed[edge]):
                    continue
                if not arc & 1 and tap_start[edge] < tap_start[edge + 1]:
                    deferred[zones, 0], deferred[zones, 1], deferred[zones, 2] = arc, at, through
                    zones += 1
                else:
                    island.bus[nodes], island.arc[nodes] = far, arc
                    island.above[nodes], island.live[nodes] = at, through
                    nodes += 1
            at += 1
    island.zone_start[zones] = nodes
    shunts = loads = 0
    for word in range(len(marks)):  # reading the marks back puts the shunts in order
        shunt = 64 * word
        while marks[word]:
            if marks[word] & 1:
                island.shunts[shunts] = shunt
                shunts, loads = shunts + 1, loads + (shunt < demand.loads)
            marks[word] = marks[word] >> 1 & (1 << 63) - 1
            shunt += 1
    count = island.counts
    count[NODES], count[ZONES], count[SOURCE] = nodes, zones, source
    count[LOADS], count[SHUNTS] = loads, shunts


@inner
def settle(physics: LinDistFlow, island: IslandTree, flow: Flow, aim: float) -> float:
    """Solve the flow with the shunts that are on. Returns the summed violation of all limits.

    Each tap is set ``aim`` of the way from the least boost that its zone needs to the most that
    it can stand.
    """
    total = _add_up_power(physics, island, flow)
    for zone in range(island.counts[ZONES]):
        if zone and aim != GIVEN:
            edge = island.arc[island.zone_start[zone]] >> 1
            for tap in range(physics.tap_start[edge], physics.tap_start[edge + 1]):
                island.boost[tap] = 0.0
            _drop_voltage(physics, island, flow, zone)
            _set_taps(physics, island, flow, zone, aim)
        _drop_voltage(physics, island, flow, zone)
        for side in range(2):
            for k in range(3):
                if flow.gap[zone, side, k] > VIOLATION:
                    total += flow.gap[zone, side, k]
    return total


@inner
def _add_up_power(physics: LinDistFlow, island: IslandTree, flow: Flow) -> float:
    """Sweep inward. Returns the summed overload."""
    kva, overload = flow.kva, flow.overload
    for node in range(island.counts[NODES]):
        kva[node, 0] = kva[node, 1] = kva[node, 2] = 0
    for at in range(island.counts[SHUNTS]):
        shunt = island.shunts[at]
        if island.on[shunt]:
            for k in range(3):
                kva[island.node_of[shunt], k] += physics.power[shunt, k]
    overload[0, 0] = overload[1, 0] = overload[2, 0] = 0.0
    for node in range(island.counts[NODES] - 1, -1, -1):
        arc, above = island.arc[node], island.above[node]
        a, b, c = kva[node, 0], kva[node, 1], kva[node, 2]
        drop, row = (physics.drop, arc) if node else (physics.source_drop, island.counts[SOURCE])
        for k in range(3):
            flow.fall[node, k] = (
                drop[row, k, 0] * a + drop[row, k, 1] * b + drop[row, k, 2] * c
            ).real
        if not node:
            break
        if physics.plain[arc]:
            kva[above, 0], kva[above, 1] = kva[above, 0] + a, kva[above, 1] + b
            kva[above, 2] += c
        else:
            for k in range(3):
                for j in range(3):
                    kva[above, k] += physics.carry[arc, k, j] * kva[node, j]
        for k in range(3 if physics.rated[arc >> 1] else 0):
            p, q = kva[node, k].real, kva[node, k].imag
            limit = _APOTHEM * physics.rating_kva[arc >> 1, k]
            if p * p + q * q > limit * limit:
                angle = (np.floor(np.arctan2(q, p) / _SIDE_ANGLE) + 0.5) * _SIDE_ANGLE
                excess = (p * np.cos(angle) + q * np.sin(angle)) / limit - 1
                if excess > max(overload[k, 0], VIOLATION):
                    overload[k, 0], overload[k, 1], overload[k, 2] = excess, node, angle
    return float(overload[0, 0] + overload[1, 0] + overload[2, 0])


@inner
def _drop_voltage(physics: LinDistFlow, island: IslandTree, flow: Flow, zone: int) -> None:
    """Sweep outward over one zone, and note where each voltage is nearest its limits."""
    w, gap, first = flow.w, flow.gap, island.zone_start[zone]
    for k in range(3):
        gap[zone, LOW, k] = gap[zone, HIGH, k] = -np.inf
    for node in range(first, island.zone_start[zone + 1]):
        arc, above, bus = island.arc[node], island.above[node], island.bus[node]
        slots = physics.slots[bus, island.live[node]]
        for k in range(3):
            if not node:
                level = physics.source_w[island.counts[SOURCE]]
            elif physics.plain[arc]:
                level = w[above, k]
            else:
                level = 0.0
                for j in range(3):
                    level += physics.transfer[arc, k, j] * w[above, j]
            if node == first and zone:
                for tap in range(physics.tap_start[arc >> 1], physics.tap_start[(arc >> 1) + 1]):
                    level += island.boost[tap] * physics.tap_direction[tap, k]
            level = w[node, k] = level - flow.fall[node, k]
            if slots >> k & 1:
                if physics.w_low[bus, k] - level > gap[zone, LOW, k]:
                    gap[zone, LOW, k] = physics.w_low[bus, k] - level
                    flow.gap_node[zone, LOW, k] = node
                if level - physics.w_high[bus, k] > gap[zone, HIGH, k]:
                    gap[zone, HIGH, k] = level - physics.w_high[bus, k]
                    flow.gap_node[zone, HIGH, k] = node


@inner
def _set_taps(physics: LinDistFlow, island: IslandTree, flow: Flow, zone: int, aim: float) -> None:
    first = island.zone_start[zone]
    edge, gap = island.arc[first] >> 1, flow.gap[zone]
    slots = physics.slots[island.bus[first], island.live[first]]
    # The second round is for the voltage that open-delta taps move between them.
    for least_share in (1.0, 0.5):
        for tap in range(physics.tap_start[edge], physics.tap_start[edge + 1]):
            least, most, before = -np.inf, np.inf, np.inf
            for k in range(3):
                share = physics.tap_direction[tap, k]
                if slots >> k & 1 and share >= least_share:
                    least = max(least, gap[LOW, k] / share)
                    most = min(most, -gap[HIGH, k] / share)
                if slots >> k & 1 and share > 0:
                    before = min(before, flow.w[island.above[first], k])
            if most == np.inf:
                continue
            wanted = island.boost[tap] + min(least + aim * (most - least), most)
            lowest, highest = physics.tap_range[tap, 0], physics.tap_range[tap, 1]
            change = min(max(wanted, lowest * before), highest * before) - island.boost[tap]
            island.boost[tap] += change
            for k in range(3):
                gap[LOW, k] -= change * physics.tap_direction[tap, k]
                gap[HIGH, k] += change * physics.tap_direction[tap, k]


@inner
def clear_seeds(island: IslandTree, flow: Flow) -> None:
    for node in range(island.counts[NODES]):
        for k in range(3):
            flow.seed[node, k], flow.slope[node, k] = 0.0, 0j


@inner
def seed_overload(physics: LinDistFlow, island: IslandTree, flow: Flow, phase: int) -> None:
    node, angle = int(flow.overload[phase, 1]), flow.overload[phase, 2]
    limit = _APOTHEM * physics.rating_kva[island.arc[node] >> 1, phase]
    flow.slope[node, phase] = complex(np.cos(angle) / limit, -np.sin(angle) / limit)


@inner
def differentiate(physics: LinDistFlow, island: IslandTree, flow: Flow) -> None:
    """Fill ``row`` and ``tap_row`` with the gradient of seed . w + Re(slope . kva).

    One adjoint sweep. The model is linear, so the gradient holds for every choice of shunts.
    """
    seed, slope = flow.seed, flow.slope
    for tap in range(len(flow.tap_row)):
        flow.tap_row[tap] = 0.0
    for node in range(island.counts[NODES] - 1, -1, -1):
        arc, above = island.arc[node], island.above[node]
        drop, row = (physics.drop, arc) if node else (physics.source_drop, island.counts[SOURCE])
        for k in range(3):
            if not seed[node, k]:
                continue
            for j in range(3):
                slope[node, j] -= seed[node, k] * drop[row, k, j]
                if node:
                    seed[above, j] += seed[node, k] * physics.transfer[arc, k, j]
            if node and not arc & 1:
                for tap in range(physics.tap_start[arc >> 1], physics.tap_start[(arc >> 1) + 1]):
                    flow.tap_row[tap] += seed[node, k] * physics.tap_direction[tap, k]
    for node in range(1, island.counts[NODES]):
        arc, above = island.arc[node], island.above[node]
        for k in range(3):
            if physics.plain[arc]:
                slope[node, k] += slope[above, k]
            else:
                for j in range(3):
                    slope[node, k] += slope[above, j] * physics.carry[arc, j, k]
    for at in range(island.counts[SHUNTS]):
        shunt = island.shunts[at]
        flow.row[shunt] = 0.0
        for k in range(3):
            flow.row[shunt] += (slope[island.node_of[shunt], k] * physics.power[shunt, k]).real
