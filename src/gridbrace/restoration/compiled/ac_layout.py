"""One island's arcs and shunts, gathered in the order in which they are swept."""

import numpy as np

from gridbrace.arrays import Complexes
from gridbrace.network.two_ports import DELTA_END, DELTA_START, GROUNDS
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled import scratch
from gridbrace.restoration.compiled.ac_data import (
    BANKS,
    DELTA,
    FIRST_LEG,
    NODES,
    PAIRS,
    SWEEPS,
    WINDINGS,
    WYE,
    AcGrid,
    AcWork,
)
from gridbrace.restoration.compiled.scratch import SHUNTS, SOURCE, IslandTree

_LAG = complex(np.exp(-2j * np.pi / 3))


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
    nodes, windings = island.counts[scratch.NODES], 0
    work.counts[NODES], work.counts[PAIRS], work.counts[BANKS] = nodes, 0, 0
    work.counts[SWEEPS] = 0
    for tap in range(len(work.ratio)):
        work.ratio[tap] = 1.0
    _set_source(grid, island, work, source_pu)
    for k in range(3):
        _clear(work.kva[k], nodes)
        _clear(work.admittance[k], nodes)
        _clear(work.nominal_kva[k], nodes * grid.is_rated)
    _gather(grid, island, work)
    for node in range(1, nodes):
        arc, above = np.uint64(island.arc[node]), work.above[node]
        for k in range(3 if grid.is_charged[arc] else 0):
            if island.live[node] >> k & 1:
                work.admittance[k, above] += grid.admittance[arc, 0]
                work.admittance[k, node] = grid.admittance[arc, 1]
        work.is_turned[node] = grid.is_turned[arc]
        if not grid.has_normal[np.uint64(island.bus[node])]:
            for k in range(3):
                work.next_volts[k, node] = work.next_volts[k, above]
        if work.is_turned[node]:
            windings |= grid.windings[arc]
            _set_windings(grid, island, work, node)
    work.counts[WINDINGS] = windings
    for at in range(island.counts[SHUNTS]):
        shunt = np.uint64(island.shunts[at])
        own, slot = np.uint64(island.node_of[shunt]), grid.plain_slot[shunt]
        if island.on[shunt] and slot < 3:
            work.kva[slot, own] += grid.kva[shunt]
            if grid.is_rated:
                work.nominal_kva[slot, own] += grid.kva[shunt]
        elif island.on[shunt]:
            connect(grid, work, island.shunts[at], island.node_of[shunt], 1.0)
    if windings & GROUNDS:
        _find_banks(grid, island, work)


@inlined
def _clear(values: Complexes, count: int) -> None:
    for at in range(count):
        values[at] = 0


@inlined
def _gather(grid: AcGrid, island: IslandTree, work: AcWork) -> None:
    """Indices without a sign spare a test at each use."""
    for at in range(work.counts[NODES]):
        node, bus = np.uint64(at), np.uint64(island.bus[at])
        work.above[node] = island.above[node] if at else len(work.above) - 1
        work.is_narrowed[node] = False
        for k in range(3 if grid.has_normal[bus] else 0):
            work.next_volts[k, node] = grid.normal[bus, k]
    for k in range(0 if grid.has_normal[island.bus[0]] else 3):
        work.next_volts[k, 0] = work.next_volts[k, -1]
    for at in range(1, work.counts[NODES]):
        z, node = grid.impedance[np.uint64(island.arc[at])], np.uint64(at)
        a, b, c, d, e, f = z[0], z[1], z[2], z[3], z[4], z[5]
        work.impedance[0, node], work.impedance[1, node], work.impedance[2, node] = a, b, c
        work.impedance[3, node], work.impedance[4, node], work.impedance[5, node] = d, e, f


@inlined
def _set_windings(grid: AcGrid, island: IslandTree, work: AcWork, node: int) -> None:
    """A regulator that is fed from behind is at neutral."""
    arc, above = island.arc[node], island.above[node]
    for tap in range(grid.tap_start[arc >> 1], grid.tap_start[(arc >> 1) + 1]):
        work.ratio[tap] = 1.0 if arc & 1 else grid.tap_ratio[tap, 2]
    set_turns(grid, work, node, arc)
    for k in range(0 if grid.has_normal[island.bus[node]] else 3):
        work.next_volts[k, node] = 0
        for j in range(3):
            work.next_volts[k, node] += work.turns[node, k, j] * work.next_volts[j, above]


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
        work.next_volts[k, -1] = phasor * (live >> k & 1)
        phasor *= _LAG
    for k in range(6):
        work.impedance[k, 0] = grid.source_impedance[source, k] if is_substation else 0


@inlined
def set_turns(grid: AcGrid, work: AcWork, node: int, arc: int) -> None:
    """A tapped winding's ohms go as the square of its turns."""
    for k in range(3):
        scale = 1.0
        for tap in range(grid.tap_start[arc >> 1], grid.tap_start[(arc >> 1) + 1]):
            scale += grid.tap_direction[tap, k] * (work.ratio[tap] / grid.tap_ratio[tap, 3] - 1)
        work.impedance[on_diagonal(k), node] = grid.impedance[arc, on_diagonal(k)] * scale**2
        for j in range(3):
            turns = grid.turns[arc, k, j]
            for tap in range(grid.tap_start[arc >> 1], grid.tap_start[(arc >> 1) + 1]):
                turns += (work.ratio[tap] - 1) * grid.tap_turns[tap, k, j]
            work.turns[node, k, j] = turns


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
    nominal_kva = kva * (1 / phase_count(phases))
    parts = 1 if how == DELTA and phases != 7 else phase_count(phases)
    siemens = 0j if shunt < grid.loads else kva.conjugate() * (1 / parts)
    kva = kva * (1 / parts) if shunt < grid.loads else 0j
    for k in range(3):
        if not phases >> k & 1:
            continue
        work.nominal_kva[k, node] += nominal_kva
        if how == DELTA:
            if phases >> (k + 1) % 3 & 1:
                _add_pair(work, node, k, -1, kva, siemens * (1 / 3))
        elif how != WYE:
            _add_pair(work, node, k, 1 if how == FIRST_LEG else -1, kva, siemens)
        else:
            work.kva[k, node] += kva
            work.admittance[k, node] += siemens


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
        z, work.bank[at] = work.impedance[:, node], island.above[node]
        turns = work.turns[node]
        own = z[0] * (1 / (turns[0, 0] ** 2 + turns[0, 1] ** 2 + turns[0, 2] ** 2))
        own *= 1.0 if island.arc[node] & 1 else 2 / 3  # its own impedance, on its wye side
        while node and not (grid.windings[island.arc[node]] & DELTA_START):
            node = island.above[node]
            z = work.impedance[:, node]
            behind += (z[0] + z[2] + z[5] + 2 * (z[1] + z[3] + z[4])) * (1 / 3)
        step = own + work.counts[BANKS] * behind
        work.bank_state[at, 0], work.bank_state[at, 2] = own, 0
        work.bank_state[at, 1] = step.conjugate() * (1 / max(abs(step) ** 2, 1e-24))


@inner
def find_ungrounded(grid: AcGrid, island: IslandTree, work: AcWork) -> int:
    """The node at which a delta winding feeds loads that need a neutral; 0 if there is none."""
    needs = work.sums
    if not work.counts[WINDINGS] & DELTA_END:
        return 0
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
