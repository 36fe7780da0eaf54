"""The backward-forward sweep: currents are added up towards the source, and voltages then fall
away from it. Source: Kersting, Distribution System Modeling and Analysis, ch. 10."""

from gridbrace.arrays import Complexes
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.ac_data import ALL_SLOTS, BANKS, NODES, PAIRS, SWEEPS, AcWork
from gridbrace.restoration.compiled.ac_layout import on_diagonal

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


@inner
def sweep(work: AcWork, tolerance_pu: float, most: int) -> bool:
    """From the voltages that it has. Returns whether none moved by more than the tolerance."""
    volts, current = work.volts, work.current
    for node in range(work.counts[NODES]):
        for k in range(3):
            current[node, k] = _drawn(work.kva[node, k], work.admittance[node, k], volts[node, k])
    is_settled = False
    for _ in range(most):
        _add_up(work)
        is_settled = _fall(work) <= tolerance_pu * tolerance_pu
        work.counts[SWEEPS] += 1
        if is_settled:
            break
    _add_up(work)
    return is_settled


@inner
def _add_up(work: AcWork) -> None:
    """Each node has its own wye shunts' current, and is given all the rest."""
    volts, current, turns = work.volts, work.current, work.turns
    for at in range(work.counts[PAIRS]):
        node, one, other, sign = (
            work.pair[at, 0],
            work.pair[at, 1],
            work.pair[at, 2],
            work.pair[at, 3],
        )
        across = volts[node, one] + _times(sign, volts[node, other])
        drawn = _drawn(work.pair_draw[at, 0], work.pair_draw[at, 1], across)
        current[node, one] += drawn
        current[node, other] += _times(sign, drawn)
    for at in range(work.counts[BANKS]):
        node, bank = work.bank[at], work.bank_state[at]
        zero = _times(1 / 3, volts[node, 0] + volts[node, 1] + volts[node, 2])
        # The first voltages are those of another island.
        bank[2] += (zero - bank[0] * bank[2]) * bank[1] if work.counts[SWEEPS] else 0j
        for k in range(3):
            current[node, k] += bank[2]
    for node in range(work.counts[NODES] - 1, 0, -1):
        above, form = work.above[node], work.form[node]
        if form < ALL_SLOTS:
            current[above, form] += _times(work.gain[node], current[node, form])
            continue
        a, b, c = current[node, 0], current[node, 1], current[node, 2]
        for k in range(3):
            if form == ALL_SLOTS:
                current[above, k] += current[node, k]
            else:
                current[above, k] += _mixed(
                    turns[node, 0, k], turns[node, 1, k], turns[node, 2, k], a, b, c
                )


@inlined
def _mixed(p: float, q: float, r: float, a: complex, b: complex, c: complex) -> complex:
    return _times(p, a) + _times(q, b) + _times(r, c)


@inner
def _fall(work: AcWork) -> float:
    """Leaves each node with its own wye shunts' current. Returns the largest squared change."""
    volts, current, z, turns, moved = work.volts, work.current, work.impedance, work.turns, 0.0
    kva, admittance = work.kva, work.admittance
    for node in range(work.counts[NODES]):
        above, form = work.above[node], work.form[node]
        if form < ALL_SLOTS:
            new = _times(work.gain[node], volts[above, form])
            new -= z[node, on_diagonal(form)] * current[node, form]
            moved = max(moved, square(new - volts[node, form]))
            volts[node, form] = new
            current[node, form] = _drawn(kva[node, form], admittance[node, form], new)
            continue
        a, b, c = volts[above, 0], volts[above, 1], volts[above, 2]
        if form != ALL_SLOTS:
            a, b, c = (
                _mixed(turns[node, 0, 0], turns[node, 0, 1], turns[node, 0, 2], a, b, c),
                _mixed(turns[node, 1, 0], turns[node, 1, 1], turns[node, 1, 2], a, b, c),
                _mixed(turns[node, 2, 0], turns[node, 2, 1], turns[node, 2, 2], a, b, c),
            )
        i, j, k = current[node, 0], current[node, 1], current[node, 2]
        a -= z[node, 0] * i + z[node, 1] * j + z[node, 3] * k
        b -= z[node, 1] * i + z[node, 2] * j + z[node, 4] * k
        c -= z[node, 3] * i + z[node, 4] * j + z[node, 5] * k
        change = max(square(a - volts[node, 0]), square(b - volts[node, 1]))
        moved = max(moved, max(change, square(c - volts[node, 2])))
        volts[node, 0], volts[node, 1], volts[node, 2] = a, b, c
        current[node, 0] = _drawn(kva[node, 0], admittance[node, 0], a)
        current[node, 1] = _drawn(kva[node, 1], admittance[node, 1], b)
        current[node, 2] = _drawn(kva[node, 2], admittance[node, 2], c)
    return moved


@inner
def sent_kva(work: AcWork, out: Complexes) -> None:
    """By node and phase: the power that enters the arc into it; at the root, the source's."""
    current, turns = work.current, work.turns
    for node in range(work.counts[NODES]):
        above, form = work.above[node] if node else 0, work.form[node]
        a, b, c = current[node, 0], current[node, 1], current[node, 2]
        for k in range(3):
            own = current[node, k]
            if form < ALL_SLOTS:
                own = _times(work.gain[node] * (k == form), own)
            elif form > ALL_SLOTS:
                own = _mixed(turns[node, 0, k], turns[node, 1, k], turns[node, 2, k], a, b, c)
            out[node, k] = work.volts[above, k] * own.conjugate()
