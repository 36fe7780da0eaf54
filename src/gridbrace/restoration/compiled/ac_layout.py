"""One island's arcs and shunts, gathered in the order in which they are swept."""

import numpy as np

from gridbrace.network.two_ports import DELTA_END, DELTA_START, GROUNDS, WOUND
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled import scratch
from gridbrace.restoration.compiled.ac_data import (
    ALL_SLOTS,
    BANKS,
    DELTA,
    FIRST_LEG,
    NODES,
    PAIRS,
    SPLIT,
    SWEEPS,
    TURNED,
    WYE,
    AcGrid,
    AcWork,
)
from gridbrace.restoration.compiled.scratch import SHUNTS, SOURCE, IslandTree

_LAG = complex(np.exp(-2j * np.pi / 3))
_BALANCED_KVA = 1e-9


@inlined
def phase_count(mask: int) -> int:
    return (mask & 1) + (mask >> 1 & 1) + (mask >> 2)


@inlined
def _first_phase(mask: int) -> int:
    return 0 if mask & 1 else 1 if mask & 2 else 2


@inlined
def on_diagonal(slot: int) -> int:
    return slot * (slot + 3) // 2


@inner
def lay_out(grid: AcGrid, island: IslandTree, work: AcWork, source_pu: float) -> None:
    """With the shunts that are on, the normal taps, and the normal voltages to start from."""
    nodes, last = island.counts[scratch.NODES], len(work.above) - 1
    work.counts[NODES], work.counts[PAIRS], work.counts[BANKS] = nodes, 0, 0
    work.counts[SWEEPS] = 0
    for tap in range(len(work.ratio)):
        work.ratio[tap] = 1.0
    _set_source(grid, island, work, source_pu)
    for node in range(nodes):
        bus, arc, live = island.bus[node], island.arc[node], island.live[node]
        above = work.above[node] = island.above[node] if node else last
        work.is_split[node], work.nominal_kva[node], work.sums[node] = False, 0, 0
        for k in range(3):
            start = grid.normal[bus, k]
            work.volts[node, k] = start if start else work.volts[above, k]
            work.kva[node, k] = work.admittance[node, k] = work.current[node, k] = 0
            work.limit_pu[node, k, 0] = grid.limit_pu[bus, k, 0]
            work.limit_pu[node, k, 1] = grid.limit_pu[bus, k, 1]
            if node and live >> k & 1:
                work.admittance[above, k] += grid.admittance[arc, 0]
                work.admittance[node, k] = grid.admittance[arc, 1]
        if not node:
            continue
        for k in range(6):
            work.impedance[node, k] = grid.impedance[arc, k]
        gain = work.gain[node] = grid.gain[arc]
        if gain and phase_count(live) == 1:
            work.form[node] = _first_phase(live)
        elif gain == 1:
            work.form[node] = ALL_SLOTS
        else:
            work.form[node] = TURNED
            for tap in range(grid.tap_start[arc >> 1], grid.tap_start[(arc >> 1) + 1]):
                work.ratio[tap] = 1.0 if arc & 1 else grid.tap_ratio[tap, 2]
            set_turns(grid, work, node, arc)
    _split_services(grid, island, work)
    for at in range(island.counts[SHUNTS]):
        if island.on[island.shunts[at]]:
            connect(grid, work, island.shunts[at], island.node_of[island.shunts[at]], 1.0)
    _find_banks(grid, island, work)


@inner
def _set_source(grid: AcGrid, island: IslandTree, work: AcWork, source_pu: float) -> None:
    """A generator takes the angle that its bus normally has, so that the start is a near one."""
    source, live = island.counts[SOURCE], island.live[0]
    is_substation, first = source < len(grid.source_impedance), _first_phase(live)
    normal, phasor = grid.normal[island.bus[0], first], complex(source_pu)
    if normal and not is_substation:
        phasor *= normal / abs(normal)
        for _ in range(first):
            phasor *= _LAG.conjugate()
    for k in range(3):
        work.volts[-1, k], phasor = phasor * (live >> k & 1), phasor * _LAG
    for k in range(6):
        work.impedance[0, k] = grid.source_impedance[source, k] if is_substation else 0
    work.form[0] = ALL_SLOTS


@inlined
def set_turns(grid: AcGrid, work: AcWork, node: int, arc: int) -> None:
    for k in range(3):
        for j in range(3):
            turns = grid.turns[arc, k, j]
            for tap in range(grid.tap_start[arc >> 1], grid.tap_start[(arc >> 1) + 1]):
                turns += (work.ratio[tap] - 1) * grid.tap_turns[tap, k, j]
            work.turns[node, k, j] = turns


@inlined
def _heads_service(grid: AcGrid, island: IslandTree, node: int) -> bool:
    is_wound = grid.windings[island.arc[node]] & WOUND
    return bool(not node or is_wound or island.live[island.above[node]] != island.live[node])


@inner
def _split_services(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """Only a service that has more load on one leg of some bus needs two slots."""
    has_any = False
    for at in range(island.counts[SHUNTS]):
        shunt = island.shunts[at]
        if island.on[shunt] and grid.connection[shunt] >= FIRST_LEG:
            sign = 1 if grid.connection[shunt] == FIRST_LEG else -1
            work.sums[island.node_of[shunt]] += sign * grid.kva[shunt]
            has_any = True
    for node in range(work.counts[NODES] - 1 if has_any else -1, -1, -1):
        is_uneven = abs(work.sums[node].real) + abs(work.sums[node].imag) > _BALANCED_KVA
        work.is_split[node] |= is_uneven and phase_count(island.live[node]) == 1
        if work.is_split[node] and not _heads_service(grid, island, node):
            work.is_split[island.above[node]] = True
    for node in range(1, work.counts[NODES] * has_any):
        is_head = _heads_service(grid, island, node)
        work.is_split[node] |= work.is_split[island.above[node]] and not is_head
        if not work.is_split[node]:
            continue
        arc, own = island.arc[node], _first_phase(island.live[node])
        other = (own + 1) % 3
        for k in range(6):
            work.impedance[node, k] *= k == on_diagonal(own)
        work.impedance[node, on_diagonal(other)] = grid.neutral[arc]
        work.volts[node, other] = 0
        if work.form[node] != TURNED:
            for k in range(3):
                for j in range(3):
                    work.turns[node, k, j] = work.gain[node] * (k == j == own)
            work.turns[node, other, other] = not is_head
            work.form[node] = SPLIT


@inlined
def _add_pair(work: AcWork, node: int, one: int, sign: int, kva: complex, siemens: complex) -> None:
    at = work.counts[PAIRS]
    work.pair[at, 0], work.pair[at, 1], work.pair[at, 2] = node, one, (one + 1) % 3
    work.pair[at, 3], work.pair_draw[at, 0], work.pair_draw[at, 1] = sign, kva, siemens
    work.counts[PAIRS] += 1


@inlined
def connect(grid: AcGrid, work: AcWork, shunt: int, node: int, share: float) -> None:
    """A load draws constant power, and a capacitor is an admittance. A share of -1 removes it."""
    phases, how, kva = grid.phases[shunt], grid.connection[shunt], share * grid.kva[shunt]
    work.nominal_kva[node] += kva
    parts = 1 if how == DELTA and phases != 7 else phase_count(phases)
    siemens = 0j if shunt < grid.loads else kva.conjugate() * (1 / parts)
    kva = kva * (1 / parts) if shunt < grid.loads else 0j
    for k in range(3):
        if not phases >> k & 1:
            continue
        if how == DELTA:
            if phases >> (k + 1) % 3 & 1:
                _add_pair(work, node, k, -1, kva, siemens * (1 / 3))
        elif how != WYE and work.is_split[node]:
            _add_pair(work, node, k, 1 if how == FIRST_LEG else -1, kva, siemens)
        else:
            work.kva[node, k] += kva
            work.admittance[node, k] += siemens


@inner
def _find_banks(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """A grounding bank can be stiffer than the line to it, so its current is found in steps that
    allow for the zero-sequence impedance of that line."""
    for node in range(1, work.counts[NODES]):
        if grid.windings[island.arc[node]] & GROUNDS:
            work.bank[work.counts[BANKS]] = node
            work.counts[BANKS] += 1
    for at in range(work.counts[BANKS]):
        node, behind = work.bank[at], 0j
        z, work.bank[at] = work.impedance[node], island.above[node]
        turns = work.turns[node]
        own = z[0] * (1 / (turns[0, 0] ** 2 + turns[0, 1] ** 2 + turns[0, 2] ** 2))
        own *= 1.0 if island.arc[node] & 1 else 2 / 3  # its own impedance, on its wye side
        while node and not (grid.windings[island.arc[node]] & DELTA_START):
            node = island.above[node]
            z = work.impedance[node]
            behind += (z[0] + z[2] + z[5] + 2 * (z[1] + z[3] + z[4])) * (1 / 3)
        step = own + work.counts[BANKS] * behind
        work.bank_state[at, 0], work.bank_state[at, 2] = own, 0
        work.bank_state[at, 1] = step.conjugate() * (1 / max(abs(step) ** 2, 1e-24))


@inner
def find_ungrounded(grid: AcGrid, island: IslandTree, work: AcWork) -> int:
    """The node at which a delta winding feeds loads that need a neutral; 0 if there is none."""
    needs = work.sums
    for node in range(work.counts[NODES]):
        needs[node] = 0
    for at in range(island.counts[scratch.LOADS]):
        shunt = island.shunts[at]
        if island.on[shunt] and grid.kva[shunt] and grid.connection[shunt] != DELTA:
            needs[island.node_of[shunt]] = 1
    for node in range(work.counts[NODES] - 1, 0, -1):
        windings = grid.windings[island.arc[node]]
        if needs[node] and windings & DELTA_END and not grid.three_wire[island.bus[node]]:
            return node
        if needs[node] and not windings & (DELTA_START | DELTA_END):
            needs[island.above[node]] = 1
    return 0
