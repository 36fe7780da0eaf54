"""Whether an island holds its limits in AC, once its regulators and capacitors have been worked.

Each is moved no more than it must be. That is a search by rule: it can miss a setting that would
do, but any that it returns has been solved.
"""

import numpy as np

from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.ac_data import (
    DIVERGED,
    FAULT,
    FAULT_NODE,
    FAULT_SLOT,
    NODES,
    OVERLOADED,
    SOUND,
    TAP_STEPS,
    TOO_HIGH,
    TOO_LOW,
    UNGROUNDED,
    AcGrid,
    AcWork,
)
from gridbrace.restoration.compiled.ac_layout import (
    connect,
    find_ungrounded,
    on_diagonal,
    phase_count,
    set_turns,
)
from gridbrace.restoration.compiled.ac_sweep import square, sweep
from gridbrace.restoration.compiled.scratch import LOADS, SHUNTS, ZONES, IslandTree

NOTHING, TAPS, EVERYTHING = range(3)
"""What may be worked: with the last, capacitors too."""
TOLERANCE_PU = 1e-5
_ROUGH_PU, _ROUGH_SWEEPS, _SWEEPS = 3e-4, 12, 60
_HOPELESS_PU = 0.005
"""A rough solution that is out by this much, with nothing left to move, is not refined."""
_TAP_ROUNDS, _MOST_SWITCHED = 8, 12
_SLACK, _LEAST_IMPEDANCE = 1e-6, 1e-12 + 1e-12j
_LOW, _HIGH = 0, 1


@inner
def hold_limits(
    grid: AcGrid, island: IslandTree, work: AcWork, worked: int, is_exact: bool
) -> bool:
    """Solve the island that is laid out. Unless ``is_exact``, one that fails is solved roughly."""
    node = find_ungrounded(grid, island, work)
    for at in range(island.counts[LOADS], island.counts[SHUNTS]):
        work.is_switched[island.shunts[at]] = False
    for turn in range(_MOST_SWITCHED, -1, -1):
        _settle_taps(grid, island, work, _TAP_ROUNDS if worked and not node else 0, is_exact)
        if node:
            work.counts[FAULT], work.counts[FAULT_NODE] = UNGROUNDED, node
        is_done = node or work.counts[FAULT] == SOUND or worked != EVERYTHING or not turn
        if is_done or not _switch_capacitor(grid, island, work):
            break
    return bool(work.counts[FAULT] == SOUND)


@inner
def _settle_taps(
    grid: AcGrid, island: IslandTree, work: AcWork, rounds: int, is_exact: bool
) -> None:
    is_fine = not rounds or island.counts[ZONES] == 1
    for left in range(rounds + 1, -1, -1):
        is_settled = sweep(
            work, TOLERANCE_PU if is_fine else _ROUGH_PU, _SWEEPS if is_fine else _ROUGH_SWEEPS
        )
        _measure(grid, island, work)
        is_low_or_high = work.counts[FAULT] == TOO_LOW or work.counts[FAULT] == TOO_HIGH
        if left > 1 and is_low_or_high and _move_taps(grid, island, work):
            is_fine = left == 2
        elif is_fine or (is_low_or_high and work.excess[0] > _HOPELESS_PU and not is_exact):
            break
        else:
            is_fine = True
    if not is_settled and is_fine:
        work.counts[FAULT] = DIVERGED
    elif work.counts[FAULT] == SOUND:
        _find_overload(grid, island, work)


@inlined
def _note(work: AcWork, fault: int, node: int, slot: int, excess: float) -> None:
    if excess > work.excess[0]:
        work.counts[FAULT], work.counts[FAULT_NODE], work.counts[FAULT_SLOT] = fault, node, slot
        work.excess[0] = excess


@inner
def _measure(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """Each voltage, each zone's room, and the worst voltage that is out of its limits."""
    volts, room = work.volts, work.room
    work.counts[FAULT], work.counts[FAULT_NODE], work.counts[FAULT_SLOT] = SOUND, 0, 0
    work.excess[0] = _SLACK
    for zone in range(island.counts[ZONES]):
        for k in range(3):
            room[zone, k, _LOW], room[zone, k, _HIGH] = -np.inf, np.inf
        for node in range(island.zone_start[zone], island.zone_start[zone + 1]):
            bus = island.bus[node]
            slots = grid.slots[bus, island.live[node]]
            for k in range(3):
                if not slots >> k & 1:
                    continue
                own, other = volts[node, k], volts[node, (k + 1) % 3]
                if work.is_split[node]:
                    one, two = np.sqrt(square(own + other)), np.sqrt(square(own - other))
                    low, high = min(one, two), max(one, two)
                elif grid.three_wire[bus]:
                    low = high = np.sqrt(square(own - other) / 3)
                else:
                    low = high = np.sqrt(square(own))
                work.pu[node, k, _LOW], work.pu[node, k, _HIGH] = low, high
                least, most = (
                    work.limit_pu[node, k, _LOW] - low,
                    work.limit_pu[node, k, _HIGH] - high,
                )
                room[zone, k, _LOW] = max(room[zone, k, _LOW], least)
                room[zone, k, _HIGH] = min(room[zone, k, _HIGH], most)
                _note(work, TOO_LOW, node, k, least)
                _note(work, TOO_HIGH, node, k, -most)


@inlined
def amperes(work: AcWork, node: int, slot: int) -> float:
    """In per unit. A service is rated as if both legs carried what its heavier one does."""
    own, other = work.current[node, slot], work.current[node, (slot + 1) % 3]
    if work.is_split[node]:
        return float(np.sqrt(max(square(own + other), square(own - other))))
    return float(np.sqrt(square(own)))


@inner
def _find_overload(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """A restoration answers only for the branches that it gives more than their normal load."""
    beyond = work.sums
    for node in range(work.counts[NODES]):
        beyond[node] = work.nominal_kva[node]
    for node in range(work.counts[NODES] - 1, 0, -1):
        arc = island.arc[node]
        beyond[work.above[node]] += beyond[node]
        if square(beyond[node]) > (grid.normal_kva[arc] + _SLACK) ** 2:
            for k in range(3):
                if island.live[node] >> k & 1:
                    _note(
                        work,
                        OVERLOADED,
                        node,
                        k,
                        amperes(work, node, k) / grid.rating[arc >> 1, k] - 1,
                    )


@inlined
def _zone_above(island: IslandTree, zone: int) -> int:
    above = island.above[island.zone_start[zone]]
    while island.zone_start[zone] > above:
        zone -= 1
    return zone


@inner
def _move_taps(grid: AcGrid, island: IslandTree, work: AcWork) -> bool:
    """A regulator that is near the end of its range is helped by those before it. Where a zone
    cannot hold both limits, it holds the upper."""
    room, zones, is_moved = work.room, island.counts[ZONES], False
    for zone in range(zones - 1, 0, -1):
        edge, before = island.arc[island.zone_start[zone]] >> 1, _zone_above(island, zone)
        for k in range(3):
            up = down = 0.0
            for tap in range(grid.tap_start[edge], grid.tap_start[edge + 1]):
                up += grid.tap_direction[tap, k] * (grid.tap_ratio[tap, _HIGH] - work.ratio[tap])
                down += grid.tap_direction[tap, k] * (work.ratio[tap] - grid.tap_ratio[tap, _LOW])
            room[before, k, _LOW] = max(room[before, k, _LOW], room[zone, k, _LOW] - up)
            room[before, k, _HIGH] = min(room[before, k, _HIGH], room[zone, k, _HIGH] + down)
    for zone in range(1, zones):
        first = island.zone_start[zone]
        edge, is_changed = island.arc[first] >> 1, False
        # The second round is for the voltage that open-delta taps move between them.
        for least_share in (1.0, 0.5):
            for tap in range(grid.tap_start[edge], grid.tap_start[edge + 1]):
                change = _tap_change(grid, work, zone, tap, least_share)
                work.ratio[tap], is_changed = work.ratio[tap] + change, is_changed or change != 0
                for later in range(zone, zones if change else 0):
                    origin = later
                    while origin > zone:
                        origin = _zone_above(island, origin)
                    for k in range(3 * (origin == zone)):
                        room[later, k, _LOW] -= change * grid.tap_direction[tap, k]
                        room[later, k, _HIGH] -= change * grid.tap_direction[tap, k]
        if is_changed:
            set_turns(grid, work, first, island.arc[first])
        is_moved |= is_changed
    return is_moved


@inlined
def _tap_change(grid: AcGrid, work: AcWork, zone: int, tap: int, least_share: float) -> float:
    """In whole steps."""
    lowest, highest = grid.tap_ratio[tap, _LOW], grid.tap_ratio[tap, _HIGH]
    least, most, step = -np.inf, np.inf, max((highest - lowest) / TAP_STEPS, _SLACK)
    for k in range(3):
        share = grid.tap_direction[tap, k]
        if share >= least_share:
            least = max(least, (work.room[zone, k, _LOW] - _SLACK) / share)
            most = min(most, (work.room[zone, k, _HIGH] + _SLACK) / share)
    change = step * min(max(np.ceil(least / step), 0.0), np.floor(most / step))
    if not change:
        return 0.0
    change = min(max(change, lowest - work.ratio[tap]), highest - work.ratio[tap])
    return float(change) if abs(change) > _SLACK else 0.0


@inner
def share_paths(island: IslandTree, work: AcWork) -> None:
    """Fill ``work.sums`` with the impedance that each node's path shares with the fault's. For an
    overload only the branch itself counts."""
    fault, node, shared = work.counts[FAULT], work.counts[FAULT_NODE], work.sums
    diagonal = on_diagonal(work.counts[FAULT_SLOT])
    for at in range(work.counts[NODES]):
        shared[at] = 0
    while node >= 0:
        shared[node] = work.impedance[node, diagonal] + _LEAST_IMPEDANCE
        node = island.above[node] if fault != OVERLOADED else -1
    for at in range(1, work.counts[NODES]):
        shared[at] += shared[work.above[at]]


@inner
def _switch_capacitor(grid: AcGrid, island: IslandTree, work: AcWork) -> bool:
    """The one that does most at the fault. Each is switched once at most."""
    fault, slot, shared = work.counts[FAULT], work.counts[FAULT_SLOT], work.sums
    at = work.counts[FAULT_NODE] * (fault == OVERLOADED)
    leads = (work.volts[at, slot] * work.current[at, slot].conjugate()).imag < 0
    wanted = -1.0 if fault == TOO_HIGH or (fault == OVERLOADED and leads) else 1.0
    share_paths(island, work)
    best, most = -1, 0.0
    for at in range(island.counts[LOADS], island.counts[SHUNTS]):
        shunt = island.shunts[at]
        if work.is_switched[shunt] or not grid.phases[shunt] >> slot & 1:
            continue
        kvar = grid.kva[shunt].imag / phase_count(grid.phases[shunt])
        gain = wanted * (kvar if island.on[shunt] else -kvar) * shared[island.node_of[shunt]].imag
        best, most = (shunt, gain) if gain > most else (best, most)
    if best >= 0:
        connect(grid, work, best, island.node_of[best], -1.0 if island.on[best] else 1.0)
        island.on[best], work.is_switched[best] = not island.on[best], True
    return best >= 0


@inlined
def least_size_kw(work: AcWork, kw_per_phase_kva: float) -> float:
    """Of a generator that gives the island its kW, and each phase its kVA."""
    kw = most_kva = 0.0
    for k in range(3):
        kva = work.volts[0, k] * work.current[0, k].conjugate()
        kw, most_kva = kw + kva.real, max(most_kva, abs(kva))
    return max(kw, most_kva * kw_per_phase_kva)
