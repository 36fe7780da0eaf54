"""Each arc as a two-port, for AC power flow.

    V_end = turns @ V_start - impedance @ I_end,    I_start = turns.T @ I_end

with an admittance to ground at either end. Voltages are phasors to neutral in per unit, and the
base power is 1 kVA a phase. ``turns`` is real: a delta winding shifts the angle by mixing phases.
Source: the generalised matrices of Kersting, Distribution System Modeling and Analysis, ch. 6-8.
"""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.linear import (
    LinearModel,
    Tap,
    is_bypassed,
    is_isolating,
    is_open_delta,
    taps_of,
    winding_matrix,
)
from gridbrace.network.model import Branch
from gridbrace.network.phases import mask_of
from gridbrace.network.topology import Topology

WOUND, DELTA_START, DELTA_END, GROUNDS = 1, 2, 4, 8
"""An arc's flags: it has windings; which of them are in delta, if its sides share no conductor;
and its grounded wye faces a delta, so that it draws zero-sequence current."""
_PER_UNIT = 3 / 1000
_ON = np.array([[mask >> k & 1 for k in range(3)] for mask in range(8)], dtype=float)


@dataclass(frozen=True)
class TwoPorts:
    """By arc. Regulators are at neutral."""

    turns: Floats
    impedance: Complexes
    neutral: Complexes
    """The impedance that the difference between a service's two legs meets."""
    admittance: Complexes
    """On each phase, at its start and at its end."""
    windings: Ints
    tap_turns: Floats
    """By tap: what a ratio of 2 would add to the turns of its forward arc."""
    source_impedance: Complexes


def two_ports(topology: Topology, linear: LinearModel) -> TwoPorts:
    network, edges = topology.network, topology.edges
    kv = np.array([bus.kv for bus in network.buses])
    tail, head, phases = (
        np.array([getattr(edge, key) for edge in edges], dtype=int)
        for key in ("tail", "head", "phases")
    )
    turns = np.eye(3) * (kv[tail] / kv[head])[:, None, None]
    windings = np.zeros((len(edges), 2), dtype=np.int64)
    for e, edge in enumerate(edges):
        if (members := topology.members(edge))[0].has_windings and not is_bypassed(members):
            turns[e], windings[e] = _windings(topology, linear, e)
    # Only a matrix that mixes phases needs more than its diagonal inverted.
    back = np.divide(1, turns, out=np.zeros_like(turns), where=turns != 0)
    mixes = (turns * (1 - np.eye(3))).any(axis=(1, 2))
    back[mixes] = np.linalg.pinv(turns[mixes], 1e-9)
    impedance = _PER_UNIT * linear.impedance
    firsts = [network.branches[edge.members[0]] for edge in edges]
    neutral = np.array([complex(one.neutral_r_ohm, one.neutral_x_ohm) for one in firsts])
    neutral = neutral * _PER_UNIT / kv[head] ** 2 / [len(edge.members) for edge in edges]
    admittance = _admittances(topology) / _ON[phases].sum(axis=1)[:, None]
    admittance[(windings[:, 0] & DELTA_END > 0) & (phases != 7)] /= 0.75  # each is at 0.866 pu
    sources = zip(network.substations, topology.roots, strict=True)
    return TwoPorts(
        turns=_by_arc(turns, back),
        impedance=_by_arc(impedance, back @ impedance @ back.transpose(0, 2, 1)),
        neutral=np.repeat(neutral, 2).astype(np.complex128),
        admittance=_by_arc(admittance, admittance[:, ::-1]),
        windings=windings.ravel(),
        tap_turns=np.array([_tap_turns(topology, tap) for tap in linear.taps]).reshape(-1, 3, 3),
        source_impedance=np.array([_PER_UNIT * s.impedance_ohm() / kv[b] ** 2 for s, b in sources]),
    )


def _by_arc(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    return np.stack([forward, backward], axis=1).reshape(-1, *forward.shape[1:])


def _admittances(topology: Topology) -> Complexes:
    """By edge, at its tail and its head. A line has half of its charging at each."""
    found = np.zeros((len(topology.edges), 2), dtype=np.complex128)
    members = [topology.network.branches[b] for b in topology.edge_of]
    half = np.array([0.5j * one.charging_kvar for one in members])
    core = np.array([complex(one.no_load_kw, -one.magnetising_kvar) for one in members])
    edges = np.array(list(topology.edge_of.values()), dtype=int)
    np.add.at(found, edges, np.column_stack([half, half + core]))
    return found


def _windings(topology: Topology, linear: LinearModel, e: int) -> tuple[Floats, tuple[int, int]]:
    """Its turns at the fixed taps, and the flags of its two arcs."""
    edge = topology.edges[e]
    members = topology.members(edge)
    first, turns = members[0], _untapped(topology, e)
    if len(members) == 1 and is_isolating(topology, edge) >= edge.whole:
        turns = turns * (first.ratio if first.kind == "transformer" else 1.0)
    else:
        fixed = taps_of(e, edge, members, "transformer", bool(linear.three_wire[edge.head]))
        turns = sum(((t.ratio - 1) * _tap_turns(topology, t) for t in fixed if t.branches), turns)
    if not is_isolating(topology, edge):
        return turns, (WOUND, WOUND)
    start, end = first.from_winding == "delta", first.to_winding == "delta"
    return turns, (_flags(first, start, end), _flags(first, end, start))


def _flags(branch: Branch, starts_delta: bool, ends_delta: bool) -> int:
    grounds = ends_delta and not (starts_delta or branch.floating_neutral)
    return WOUND | DELTA_START * starts_delta | DELTA_END * ends_delta | GROUNDS * grounds


def _untapped(topology: Topology, e: int) -> Floats:
    edge = topology.edges[e]
    if not is_isolating(topology, edge):
        return np.diag(_ON[edge.phases])
    first = topology.members(edge)[0]
    same = first.from_winding == first.to_winding
    return _between_phases(edge.phases) if same else winding_matrix(first)


def _between_phases(mask: int) -> Floats:
    """What a delta winding passes: all but the mean of its phases."""
    on = _ON[mask]
    return np.asarray(np.diag(on) - np.outer(on, on) / on.sum())


def _tap_turns(topology: Topology, tap: Tap) -> Floats:
    edge, branches = topology.edges[tap.edge], topology.network.branches
    mask = mask_of("".join({phase for b in tap.branches for phase in branches[b].phases}))
    if not edge.whole or mask.bit_count() == 1:
        return np.diag(_ON[mask])
    members = topology.members(edge)
    units = [mask_of(member.phases) for member in members if member.has_windings]
    held = mask & mask_of("".join({p for m in members if not m.has_windings for p in m.phases}))
    held = units[0] & units[1] if is_open_delta(units) else held
    # A unit between two phases moves the one that is not held.
    is_held = mask.bit_count() == 2 and held.bit_count() == 1
    own = np.outer(_ON[mask ^ held], _ON[mask ^ held] - _ON[held]) if is_held else None
    if is_isolating(topology, edge):
        return _untapped(topology, tap.edge) @ (np.eye(3) if own is None else own)
    return _between_phases(mask) if own is None else own
