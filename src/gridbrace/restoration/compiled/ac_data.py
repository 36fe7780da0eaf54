"""The arrays of the AC power flow, in the per unit of ``network.two_ports``."""

from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats, Ints

WYE, DELTA, FIRST_LEG, SECOND_LEG = range(4)
"""How a shunt is connected."""
SOUND, TOO_LOW, TOO_HIGH, OVERLOADED, DIVERGED, UNGROUNDED = range(6)
"""The worst that is wrong with an island."""
TAP_STEPS = 32


class AcGrid(NamedTuple):
    turns: Floats
    """By arc, as are the next six."""
    gain: Floats
    """The turns, if they are one number that no tap moves; else 0."""
    impedance: Complexes
    """The lower triangle, row by row."""
    neutral: Complexes
    admittance: Complexes
    windings: Ints
    normal_kva: Floats
    """The load beyond it in the undamaged feeder."""
    rating: Floats
    """By edge and phase: the most current."""
    tap_start: Ints
    tap_turns: Floats
    tap_direction: Floats
    tap_ratio: Floats
    """The least, the most and the normal."""
    source_impedance: Complexes
    """By substation."""
    three_wire: Bools
    slots: Ints
    """As in ``LinDistFlow``."""
    limit_pu: Floats
    """By bus and slot: the lowest and the highest."""
    normal: Complexes
    """By bus: the undamaged feeder's voltages, from which every solution starts; 0 if dead."""
    loads: int
    kva: Complexes
    """By shunt, as are the next two. A capacitor's is at nominal voltage."""
    phases: Ints
    connection: Ints


class AcFeeder(NamedTuple):
    """With what the undamaged feeder's solution says of any circuit in it."""

    grid: AcGrid
    normal_pu: Floats
    """By bus and slot; 0 where there is none."""
    bus_kva: Complexes
    """By bus and phase: its shunts' power, and the losses of the arc into it."""
    room_pu: Floats
    """By edge: how far the voltage before it could fall, and rise, before a bus beyond it is out
    of its limits. Those behind a regulator are left to it."""


NODES, PAIRS, BANKS, FAULT, FAULT_NODE, FAULT_SLOT, SWEEPS = range(7)
ALL_SLOTS, TURNED, SPLIT = 3, 4, 5
"""A node's form, if it is not the one phase that it has: any phases behind a line; behind
windings; or a service whose legs differ. That has their mean in its phase's slot, and half their
difference in the next."""


class AcWork(NamedTuple):
    """One island, by node. The last row stands for the source's own voltage."""

    counts: Ints
    above: Ints
    form: Ints
    is_split: Bools
    gain: Floats
    turns: Floats
    impedance: Complexes
    kva: Complexes
    admittance: Complexes
    volts: Complexes
    current: Complexes
    """Into the node from above."""
    pair: Ints
    pair_draw: Complexes
    """Shunts across two slots: (node, one, the other, the other's sign); (kVA, admittance)."""
    bank: Ints
    bank_state: Complexes
    """Grounding banks: the node above each; its impedance, the step's, and its current."""
    nominal_kva: Complexes
    sums: Complexes
    limit_pu: Floats
    pu: Floats
    """By slot: the lower and the higher leg."""
    ratio: Floats
    """By tap."""
    room: Floats
    """By zone and slot: the least and the most by which its voltage could move."""
    excess: Floats
    """Of the fault: in per unit, or as a share of the rating."""
    is_switched: Bools
    """By shunt."""


def new_ac_work(grid: AcGrid) -> AcWork:
    nodes, shunts, taps = len(grid.three_wire) + 1, len(grid.kva), len(grid.tap_ratio)
    banks = int(np.count_nonzero(grid.windings)) + 1

    def zeros(kind: type, *shape: int) -> Any:
        return np.zeros(shape, dtype=kind)

    return AcWork(
        counts=zeros(np.int64, 7),
        above=zeros(np.uint32, nodes),
        form=zeros(np.uint8, nodes),
        is_split=zeros(bool, nodes),
        gain=zeros(float, nodes),
        turns=zeros(float, nodes, 3, 3),
        impedance=zeros(complex, nodes, 6),
        kva=zeros(complex, nodes, 3),
        admittance=zeros(complex, nodes, 3),
        volts=zeros(complex, nodes, 3),
        current=zeros(complex, nodes, 3),
        pair=zeros(np.int64, 6 * shunts, 4),
        pair_draw=zeros(complex, 6 * shunts, 2),
        bank=zeros(np.int64, banks),
        bank_state=zeros(complex, banks, 3),
        nominal_kva=zeros(complex, nodes),
        sums=zeros(complex, nodes),
        limit_pu=zeros(float, nodes, 3, 2),
        pu=zeros(float, nodes, 3, 2),
        ratio=zeros(float, taps),
        room=zeros(float, taps + 1, 3, 2),
        excess=zeros(float, 1),
        is_switched=zeros(bool, shunts),
    )
