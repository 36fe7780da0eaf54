"""Coefficients of three-phase LinDistFlow.

Along an arc that delivers complex power S (kVA on each phase) to the bus at its end:

    w_end   = transfer @ w_start - Re(drop @ S) + sum of boost x tap_direction
    S_start = carry @ S

w holds a bus's three squared voltages in per unit: line to neutral, or line to line (ab, bc, ca)
where there is no neutral. Losses and line charging are left out and phase angles are nominal.
Source: Poudyal, Poudel and Dubey (2023), eq. 12, with the sign of the effective reactance
corrected and transformers and regulators added.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats
from gridbrace.network.model import Branch, Shunt
from gridbrace.network.phases import PAIRS, PHASORS, indices_of, mask_of, slots_of
from gridbrace.network.topology import Edge, Topology

_SAME = np.eye(3)
_NO_GAIN: Floats = np.ones(3)
_NEXT = np.roll(_SAME, 1, axis=1)
_LINE_TO_LINE: Floats = (_SAME - _NEXT) / np.sqrt(3)


class Tap(NamedTuple):
    """One tap changer. Its boost is added to the squared voltages beyond it."""

    edge: int
    branches: tuple[int, ...]
    direction: Floats
    ratio_min: float
    ratio_max: float
    ratio: float


@dataclass(frozen=True)
class LinearModel:
    three_wire: Bools
    transfer: Floats
    drop: Complexes
    carry: Complexes
    impedance: Complexes
    """By edge, in ohms over the square of the kV at its head."""
    rating_kva: Floats
    """By edge and phase; infinite where there is no rating."""
    taps: tuple[Tap, ...]
    substation_drop: Complexes


def linearise(topology: Topology) -> LinearModel:
    network, edges = topology.network, topology.edges
    three_wire = _three_wire(topology)
    kv = np.array([bus.kv for bus in network.buses])
    transfer = np.tile(_SAME, (2 * len(edges), 1, 1))
    carry = transfer.astype(np.complex128)
    impedance = np.zeros_like(carry)
    rating_kva = np.full((len(edges), 3), np.inf)
    taps: list[Tap] = []
    for e, edge in enumerate(edges):
        members = topology.members(edge)
        first, gain = members[0], _NO_GAIN
        if first.has_windings and not is_bypassed(members):
            taps += taps_of(e, edge, members, "regulator", bool(three_wire[edge.head]))
            gain = _fixed_gain(e, edge, members, bool(three_wire[edge.head]))
        impedance[2 * e] = _combined_ohm(topology, edge) / kv[edge.head] ** 2
        impedance[2 * e + 1] = impedance[2 * e] / gain[:, None]
        if is_isolating(topology, edge):
            winding = winding_matrix(first)
            ends = bool(three_wire[edge.tail]), bool(three_wire[edge.head])
            transfer[2 * e], carry[2 * e] = _through(winding, *ends)
            transfer[2 * e + 1], carry[2 * e + 1] = _through(winding.T, *ends[::-1])
        if first.has_windings:
            transfer[2 * e] *= gain[:, None]
            transfer[2 * e + 1] /= gain
        amperes = [0.0] * 3
        for member in members:
            for k in indices_of(mask_of(member.phases)):
                amperes[k] += member.rating_a or np.inf
        rating_kva[e] = [(a or np.inf) * kv[edge.head] / 3**0.5 for a in amperes]
    ends_at = [bus for edge in edges for bus in (edge.head, edge.tail)]
    sources = [
        source.impedance_ohm() / kv[root] ** 2
        for source, root in zip(network.substations, topology.roots, strict=True)
    ]
    return LinearModel(
        three_wire=three_wire,
        transfer=transfer,
        drop=_drop(impedance, three_wire[ends_at]),
        carry=carry,
        impedance=impedance[::2],
        rating_kva=rating_kva,
        taps=tuple(taps),
        substation_drop=_drop(np.array(sources), three_wire[topology.roots]),
    )


def phase_power(shunt: Shunt, kva: complex) -> Complexes:
    """A shunt's power on each phase. Between phases i and j, i takes S Vi / (Vi - Vj)."""
    power = np.zeros(3, dtype=np.complex128)
    at = indices_of(mask_of(shunt.phases))
    if shunt.connection == "delta" and len(at) == 2:
        power[at] = kva * PHASORS[at] / (PHASORS[at] - PHASORS[at[::-1]])
    else:
        power[at] = kva / len(at)
    return power


def is_bypassed(members: list[Branch]) -> bool:
    """Whether a line runs in parallel with a transformer's windings, and so shorts them out."""
    wound = {phase for member in members if member.has_windings for phase in member.phases}
    return any(
        not member.has_windings and member.kind != "jumper" and wound & set(member.phases)
        for member in members
    )


def _drop(impedance: Complexes, three_wire: Bools) -> Complexes:
    """2 G * conj(Z) with G = a a^H, or its line-to-line form; ``impedance`` is in ohm / kV^2."""
    seen = np.where(three_wire[:, None, None], _LINE_TO_LINE, _SAME)
    per_kva = 2 * 3 / 1000
    drop = per_kva * (seen @ PHASORS)[:, :, None] / PHASORS * np.conj(seen @ impedance)
    return np.asarray(drop, dtype=np.complex128)


def is_isolating(topology: Topology, edge: Edge) -> bool:
    """Whether it has a delta winding, and is a transformer, with a tap changer or without.

    A line regulator's two sides share their conductors.
    """
    if not edge.whole:
        return False
    members, buses = topology.members(edge), topology.network.buses
    first = members[0]
    if any(member.kind == "jumper" for member in members):
        return False
    steps_down = abs(buses[edge.tail].kv / buses[edge.head].kv - 1) > 0.15
    return first.kind == "transformer" or first.from_winding != first.to_winding or steps_down


def _combined_ohm(topology: Topology, edge: Edge) -> Complexes:
    """Members in parallel: their admittances add."""
    members = topology.members(edge)
    matrices = [member.impedance_ohm() for member in members]
    masks = [mask_of(member.phases) for member in members if member.has_windings]
    if edge.whole and is_open_delta(masks):
        # The common conductor passes straight through, so each unit's ohms are all in its other.
        own = np.array([2 * ((masks[0] ^ masks[1]) >> k & 1) for k in range(3)])
        return np.asarray(np.sum(matrices, axis=0) * own, dtype=np.complex128)
    # Delta regulators share a conductor without being in parallel on it.
    apart = sum(len(member.phases) for member in members) == edge.phases.bit_count()
    if apart or (edge.whole and not is_isolating(topology, edge)):
        return sum(matrices[1:], matrices[0])
    admittance = np.zeros((3, 3), dtype=np.complex128)
    for member, matrix in zip(members, matrices, strict=True):
        block = np.ix_(*[indices_of(mask_of(member.phases))] * 2)
        admittance[block] += np.linalg.inv((matrix + 1e-9 * _SAME)[block])
    block = np.ix_(*[indices_of(edge.phases)] * 2)
    admittance[block] = np.linalg.inv(admittance[block])
    return admittance


def is_open_delta(masks: list[int]) -> bool:
    return len(set(masks)) == len(masks) == 2 and set(masks) <= set(PAIRS)


def winding_matrix(branch: Branch) -> Floats:
    """Per-unit voltages of the to side in terms of those of the from side."""
    if branch.from_winding == branch.to_winding:
        return _SAME
    return _LINE_TO_LINE if branch.to_leads else _LINE_TO_LINE.T


def _through(winding: Floats, start_delta: bool, end_delta: bool) -> tuple[Floats, Complexes]:
    """Transfer and carry across an ideal transformer."""
    end = winding @ PHASORS
    start_seen = (_LINE_TO_LINE if start_delta else _SAME) @ PHASORS
    end_seen = (_LINE_TO_LINE if end_delta else _SAME) @ end
    # Exact where there is no zero sequence. Line-to-neutral voltages may hold some, and there
    # the mean of the two nearest does better.
    transfer = (1 + 2 * np.cos(2 * np.angle(end_seen[:, None] / start_seen))) / 3
    if not start_delta:
        transfer = np.maximum(transfer, 0)
        transfer /= transfer.sum(axis=1, keepdims=True)
    return transfer.round(12), PHASORS[:, None] * winding.T / end


def _fixed_gain(e: int, edge: Edge, members: list[Branch], three_wire: bool) -> Floats:
    """The squared ratio on each voltage. One-phase units each have their own."""
    first = members[0]
    if all(member.phases == first.phases for member in members):
        return np.full(3, first.ratio**2 if first.kind == "transformer" else 1.0)
    taps = taps_of(e, edge, members, "transformer", three_wire)
    return sum((tap.direction * (tap.ratio**2 - 1) for tap in taps), _NO_GAIN)


def taps_of(e: int, edge: Edge, members: list[Branch], kind: str, three_wire: bool) -> list[Tap]:
    taps = []
    units = [(b, m) for b, m in zip(edge.members, members, strict=True) if m.kind == kind]
    masks = [mask_of(unit.phases) for _, unit in units]
    open_delta = edge.whole and is_open_delta(masks)
    apart = sum(masks) == mask_of("".join({p for _, unit in units for p in unit.phases}))
    for group in [[unit] for unit in units] if open_delta or apart else [units]:
        mask = mask_of("".join({phase for _, unit in group for phase in unit.phases}))
        direction = np.zeros(3)
        direction[slots_of(mask, three_wire)] = 1
        if three_wire and mask.bit_count() == 1:
            direction[[k for k, pair in enumerate(PAIRS) if pair & mask]] = 0.5
        if open_delta and three_wire:
            # To first order, the pair with no regulator moves by the mean of the other two.
            direction[[k for k, pair in enumerate(PAIRS) if pair not in masks]] = 0.5
        elif edge.whole and mask in PAIRS and not three_wire:
            # The boost is between two phases. A jumper holds one still, so the other moves more.
            held = mask & mask_of(
                "".join({p for m in members if not m.has_windings for p in m.phases})
            )
            if held.bit_count() == 1:
                direction[indices_of(held)], direction[indices_of(mask ^ held)] = 0, 1.5
            elif open_delta:
                direction[indices_of(masks[0] & masks[1])] = 0.5
        first = group[0][1]
        numbers = tuple(b for b, _ in group)
        taps.append(Tap(e, numbers, direction, first.ratio_min, first.ratio_max, first.ratio))
    return taps


def _three_wire(topology: Topology) -> Bools:
    """Buses with no neutral: no substation and no wye winding opposite a delta grounds them."""
    isolating = {edge for edge in topology.edges if is_isolating(topology, edge)}
    zone = topology.zones(lambda edge: edge not in isolating)
    grounded = {zone[root] for root in topology.roots}
    delta: set[int] = set()
    for edge in isolating:
        first = topology.members(edge)[0]
        for bus, winding in ((edge.tail, first.from_winding), (edge.head, first.to_winding)):
            (delta if winding == "delta" else grounded).add(zone[bus])
    return np.array([z in delta and z not in grounded for z in zone])
