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
    TOO_HIGH,
    TOO_LOW,
    UNGROUNDED,
    AcGrid,
    AcWork,
)
from gridbrace.restoration.compiled.ac_layout import (
    connect,
    find_ungrounded,
)
from gridbrace.restoration.compiled.ac_relief import find_relief
from gridbrace.restoration.compiled.ac_sweep import square, sweep
from gridbrace.restoration.compiled.ac_taps import copy_taps, move_taps
from gridbrace.restoration.compiled.power_flow import HIGH, LOW
from gridbrace.restoration.compiled.scratch import LOADS, SHUNTS, ZONES, IslandTree

NOTHING, TAPS, EVERYTHING = range(3)
"""What may be worked: with the last, capacitors too."""
TOLERANCE_PU = 1e-5
_ROUGH_PU, _ROUGH_SWEEPS, _SWEEPS = 3e-4, 12, 60
_HOPELESS_PU = 0.005
"""A rough solution that is out by this much, with nothing left to move, is not refined."""
_TAP_ROUNDS, _LOWERING = 9, 5
"""Taps can hunt, so in the last rounds they only go down."""
_MOST_SWITCHED, _WORTH_TRYING = 12, 0.5
_SLACK = 1e-6
_GRAVITY = (0.0, 1e6, 1e6, 0.0, 2e6, 2e6)
"""By fault."""


@inner
def hold_limits(
    grid: AcGrid, island: IslandTree, work: AcWork, worked: int, is_exact: bool
) -> bool:
    """Solve the island that is laid out. Unless ``is_exact``, one that fails is solved roughly."""
    node, last, best = find_ungrounded(grid, island, work), -1, np.inf
    for at in range(island.counts[LOADS], island.counts[SHUNTS]):
        work.is_switched[island.shunts[at]] = False
    turns = _MOST_SWITCHED if worked == EVERYTHING and not node else 0
    while True:
        _settle_taps(grid, island, work, NOTHING if node else worked, is_exact)
        if work.counts[FAULT] == SOUND:
            break
        # Ratings are looked at only once the voltages hold.
        score = work.excess[1] + _GRAVITY[work.counts[FAULT]]
        if last >= 0 and score >= best:
            _switch(grid, island, work, last)
            copy_taps(grid, island, work, True)
            last = -1
            continue
        best, last, turns = score, _best_capacitor(grid, island, work) if turns else -1, turns - 1
        if last < 0:
            break
        _switch(grid, island, work, last)
        copy_taps(grid, island, work, False)
    if node:
        work.counts[FAULT], work.counts[FAULT_NODE] = UNGROUNDED, node
    return bool(work.counts[FAULT] == SOUND)


@inlined
def _switch(grid: AcGrid, island: IslandTree, work: AcWork, shunt: int) -> None:
    connect(grid, work, shunt, island.node_of[shunt], -1.0 if island.on[shunt] else 1.0)
    island.on[shunt], work.is_switched[shunt] = not island.on[shunt], True


@inner
def _settle_taps(
    grid: AcGrid, island: IslandTree, work: AcWork, worked: int, is_exact: bool
) -> None:
    rounds = _TAP_ROUNDS if worked else 0
    is_fine = not rounds or island.counts[ZONES] == 1
    for left in range(rounds + 1, -1, -1):
        is_settled = sweep(
            work, TOLERANCE_PU if is_fine else _ROUGH_PU, _SWEEPS if is_fine else _ROUGH_SWEEPS
        )
        _measure(grid, island, work)
        is_low_or_high = work.counts[FAULT] == TOO_LOW or work.counts[FAULT] == TOO_HIGH
        if (
            left > 1
            and is_low_or_high
            and move_taps(grid, island, work, left > _LOWERING, worked == EVERYTHING)
        ):
            is_fine = left == 2
        elif is_fine or (is_low_or_high and work.excess[0] > _HOPELESS_PU and not is_exact):
            break
        else:
            is_fine = True
    if not is_settled and is_fine:
        work.counts[FAULT] = DIVERGED
    elif work.counts[FAULT] == SOUND and grid.is_rated:
        _find_overload(grid, island, work)


@inlined
def _note(work: AcWork, fault: int, node: int, slot: int, excess: float) -> None:
    work.excess[1] += max(excess, 0.0) ** 2
    if excess > work.excess[0]:
        work.counts[FAULT], work.counts[FAULT_NODE], work.counts[FAULT_SLOT] = fault, node, slot
        work.excess[0] = excess


@inner
def _measure(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """Each voltage, each zone's room, and the worst voltage that is out of its limits."""
    volts, room = work.volts, work.room
    work.counts[FAULT], work.counts[FAULT_NODE], work.counts[FAULT_SLOT] = SOUND, 0, 0
    work.excess[0], work.excess[1] = _SLACK, 0.0
    for zone in range(island.counts[ZONES]):
        for k in range(3):
            least, most = -np.inf, np.inf
            for node in range(island.zone_start[zone], island.zone_start[zone + 1]):
                at, bus = np.uint64(node), np.uint64(island.bus[node])
                if not grid.slots[bus, np.uint64(island.live[at])] >> k & 1:
                    continue
                own, other = volts[k, at], volts[(k + 1) % 3, at]
                low = high = np.sqrt(
                    square(own - other) / 3 if grid.three_wire[bus] else square(own)
                )
                if grid.is_service[bus] and other:
                    one, two = np.sqrt(square(own + other)), np.sqrt(square(own - other))
                    low, high = min(one, two), max(one, two)
                work.pu[at, k, LOW], work.pu[at, k, HIGH] = low, high
                under, over = grid.limit_pu[bus, k, LOW] - low, high - grid.limit_pu[bus, k, HIGH]
                if work.is_narrowed[at]:
                    under = max(under, work.limit_pu[at, k, LOW] - low)
                    over = max(over, high - work.limit_pu[at, k, HIGH])
                least, most = max(least, under), min(most, -over)
                if under > 0 or over > 0:
                    _note(work, TOO_LOW if under > over else TOO_HIGH, node, k, max(under, over))
            room[zone, k, LOW], room[zone, k, HIGH] = least, most


@inlined
def amperes(grid: AcGrid, island: IslandTree, work: AcWork, node: int, slot: int) -> float:
    """In per unit. A service is rated as if both legs carried what its heavier one does."""
    own, other = work.current[slot, node], work.current[(slot + 1) % 3, node]
    if grid.is_service[island.bus[node]]:
        return float(np.sqrt(max(square(own + other), square(own - other))))
    return float(np.sqrt(square(own)))


@inner
def _find_overload(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """A restoration answers only for the branches that it gives more than their normal load."""
    beyond = work.beyond_kva
    for k in range(3):
        for node in range(work.counts[NODES]):
            beyond[k, node] = work.nominal_kva[k, node]
    for node in range(work.counts[NODES] - 1, 0, -1):
        arc, most = island.arc[node], 0.0
        for k in range(3):
            beyond[k, work.above[node]] += beyond[k, node]
            most = max(most, square(beyond[k, node]))
        for k in range(3 if most > (grid.normal_kva[arc] + _SLACK) ** 2 else 0):
            if island.live[node] >> k & 1:
                share = amperes(grid, island, work, node, k) / grid.rating[arc >> 1, k]
                _note(work, OVERLOADED, node, k, share - 1)


@inner
def _best_capacitor(grid: AcGrid, island: IslandTree, work: AcWork) -> int:
    """The one that does most for the fault, unless all together would do too little. Each is
    tried once."""
    find_relief(grid, island, work, island.counts[LOADS], island.counts[SHUNTS])
    best, most, total = -1, 0.0, 0.0
    for at in range(island.counts[LOADS], island.counts[SHUNTS]):
        shunt = island.shunts[at]
        gain = work.relief[shunt] * (1 if island.on[shunt] else -1) * (not work.is_switched[shunt])
        best, most, total = shunt if gain > most else best, max(most, gain), total + max(gain, 0.0)
    return best if total >= _WORTH_TRYING * work.excess[0] else -1


@inlined
def least_size_kw(work: AcWork, kw_per_phase_kva: float) -> float:
    """Of a generator that gives the island its kW, and each phase its kVA."""
    kw = most_kva = 0.0
    for k in range(3):
        kva = work.volts[k, 0] * work.current[k, 0].conjugate()
        kw, most_kva = kw + kva.real, max(most_kva, abs(kva))
    return max(kw, most_kva * kw_per_phase_kva)
