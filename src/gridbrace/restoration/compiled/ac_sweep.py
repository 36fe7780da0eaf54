"""The backward-forward sweep: currents are added up towards the source, and voltages then fall
away from it. Source: Kersting, Distribution System Modeling and Analysis, ch. 10."""

import numpy as np

from gridbrace.arrays import Complexes, Floats
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.ac_data import BANKS, NODES, PAIRS, SWEEPS, AcWork

_LEAST_SQUARE = 0.25
"""Below half its voltage a load is an impedance, so that a collapse gives numbers."""


@inlined
def square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def _times(scale: float, value: complex) -> complex:
    return complex(scale * value.real, scale * value.imag)


@inlined
def _drawn(kva: complex, admittance: complex, volts: complex) -> complex:
    return (_times(1 / max(square(volts), _LEAST_SQUARE), kva.conjugate()) + admittance) * volts


@inlined
def _mixed(turns: Floats, a: complex, b: complex, c: complex) -> complex:
    return _times(turns[0], a) + _times(turns[1], b) + _times(turns[2], c)


@inner
def sweep(work: AcWork, tolerance_pu: float, most: int) -> bool:
    """From ``next_volts``. Returns whether none moved by more than the tolerance."""
    nodes, moved = work.counts[NODES], 0
    for turn in range(most + 1):
        moved, new = 0, work.next_volts
        for k in range(3):
            shunts = work.kva[k], work.admittance[k]
            moved += _draw(nodes, new[k], tolerance_pu, work.volts[k], shunts, work.current[k])
        _add_up(work)
        if (turn and not moved) or turn == most:
            break
        _fall(work)
        work.counts[SWEEPS] += 1
    return not moved


@inner
def _draw(
    nodes: int,
    new: Complexes,
    tolerance_pu: float,
    volts: Complexes,
    shunts: tuple[Complexes, Complexes],
    current: Complexes,
) -> int:
    """Take one slot's new voltages, and give each node its own wye shunts' current. Returns how
    many moved. The loops are simple and apart so that they compile to vector instructions."""
    moved, (kva, admittance) = 0, shunts
    for node in range(nodes):
        moved += square(new[node] - volts[node]) > tolerance_pu * tolerance_pu
        volts[node] = new[node]
    for node in range(nodes):
        current[node] = _drawn(kva[node], admittance[node], new[node])
    return moved


@inner
def _add_up(work: AcWork) -> None:
    """The other shunts' currents, and then those of all that is beyond each node."""
    volts, current, turns, pair = work.volts, work.current, work.turns, work.pair
    for at in range(work.counts[PAIRS]):
        node, one, other = np.uint64(pair[at, 0]), np.uint64(pair[at, 1]), np.uint64(pair[at, 2])
        across = volts[one, node] + _times(pair[at, 3], volts[other, node])
        drawn = _drawn(work.pair_draw[at, 0], work.pair_draw[at, 1], across)
        current[one, node] += drawn
        current[other, node] += _times(pair[at, 3], drawn)
    for at in range(work.counts[BANKS]):
        own, bank = work.bank[at], work.bank_state[at]
        zero = _times(1 / 3, volts[0, own] + volts[1, own] + volts[2, own])
        # The first voltages are those of another island.
        bank[2] += (zero - bank[0] * bank[2]) * bank[1] if work.counts[SWEEPS] else 0j
        for k in range(3):
            current[k, own] += bank[2]
    for at in range(work.counts[NODES] - 1, 0, -1):
        node = np.uint64(at)
        above, a, b, c = work.above[node], current[0, node], current[1, node], current[2, node]
        if work.is_turned[node]:
            back = turns[node].T
            a, b, c = _mixed(back[0], a, b, c), _mixed(back[1], a, b, c), _mixed(back[2], a, b, c)
        a, b, c = a + current[0, above], b + current[1, above], c + current[2, above]
        current[0, above], current[1, above], current[2, above] = a, b, c


@inner
def _drop(
    nodes: int, row: tuple[Complexes, Complexes, Complexes], current: Complexes, out: Complexes
) -> None:
    (p, q, r), a, b, c = row, current[0], current[1], current[2]
    for node in range(nodes):
        out[node] = p[node] * a[node] + q[node] * b[node] + r[node] * c[node]


@inner
def _fall(work: AcWork) -> None:
    """Each arc's drop, and then in its place the voltage that is left."""
    new, z, nodes = work.next_volts, work.impedance, work.counts[NODES]
    _drop(nodes, (z[0], z[1], z[3]), work.current, new[0])
    _drop(nodes, (z[1], z[2], z[4]), work.current, new[1])
    _drop(nodes, (z[3], z[4], z[5]), work.current, new[2])
    for node in range(nodes):
        above = work.above[node]
        a, b, c = new[0, above], new[1, above], new[2, above]
        if work.is_turned[node]:
            own = work.turns[node]
            a, b, c = _mixed(own[0], a, b, c), _mixed(own[1], a, b, c), _mixed(own[2], a, b, c)
        a, b, c = a - new[0, node], b - new[1, node], c - new[2, node]
        new[0, node], new[1, node], new[2, node] = a, b, c


@inner
def sent_kva(work: AcWork, out: Complexes) -> None:
    """By node and phase: the power that enters the arc into it; at the root, the source's."""
    for node in range(len(out)):
        a, b, c = work.current[0, node], work.current[1, node], work.current[2, node]
        for k in range(3):
            own = work.current[k, node]
            own = _mixed(work.turns[node, :, k], a, b, c) if work.is_turned[node] else own
            out[node, k] = work.volts[k, work.above[node] if node else 0] * own.conjugate()
