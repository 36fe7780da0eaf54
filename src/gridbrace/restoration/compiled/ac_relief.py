"""What switching off each shunt would do for an island's worst fault, to first order."""

from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.ac_data import (
    FAULT,
    FAULT_NODE,
    FAULT_SLOT,
    NODES,
    OVERLOADED,
    TOO_HIGH,
    UNGROUNDED,
    AcGrid,
    AcWork,
)
from gridbrace.restoration.compiled.ac_layout import on_diagonal, phase_count
from gridbrace.restoration.compiled.ac_sweep import square
from gridbrace.restoration.compiled.scratch import IslandTree


@inner
def find_relief(grid: AcGrid, island: IslandTree, work: AcWork, first: int, last: int) -> None:
    """Fill ``work.relief`` for these of the island's shunts, in the unit of the fault's excess.

    A shunt's current drops the voltage across the impedance that its path shares with the fault's.
    That includes the mutual impedance, so one phase can be helped from another.
    """
    fault, node, slot = work.counts[FAULT], work.counts[FAULT_NODE], work.counts[FAULT_SLOT]
    is_overload, shared = fault == OVERLOADED, work.sums
    measured = work.current[slot, node] if is_overload else work.volts[slot, node]
    along = measured.conjugate() * (square(measured) + 1e-30) ** -0.5
    if is_overload:
        along *= 1 / grid.rating[island.arc[node] >> 1, slot]
    along *= -1.0 if fault == TOO_HIGH else 0.0 if fault == UNGROUNDED else 1.0
    for at in range(first, last):
        work.relief[island.shunts[at]] = 0.0
    for phase in range(3):
        for at in range(work.counts[NODES]):
            shared[at] = 0
        at, entry = node, on_diagonal(max(slot, phase)) - abs(slot - phase)
        while at >= 0 and not is_overload:
            shared[at], at = work.impedance[entry, at], island.above[at]
        shared[node] += is_overload and phase == slot
        for at in range(1, work.counts[NODES]):
            shared[at] += shared[work.above[at]]
        for at in range(first, last):
            shunt = island.shunts[at]
            if grid.phases[shunt] >> phase & 1:
                own = island.node_of[shunt]
                current = grid.kva[shunt].conjugate() * work.volts[phase, own]
                work.relief[shunt] += (along * shared[own] * current).real / phase_count(
                    grid.phases[shunt]
                )
