"""The undamaged feeder's squared voltages, as a linear function of its loads, units and taps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.linear import LinearModel, linearise, phase_power
from gridbrace.network.phases import indices_of, slots_of
from gridbrace.network.topology import Topology
from gridbrace.parallel import slices

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Voltages:
    """A row is one live phase of one bus."""

    bus: Ints
    slot: Ints
    unloaded: Floats
    by_load: Floats
    """The change when every load draws its kW."""
    load_norm: Floats
    """The root of the summed squares of each load's own part in that."""
    by_site: Floats
    """By row and site, for 1 MW at unity power factor."""
    by_tap: Floats
    tap_ratios: Floats
    """The least and most of each."""


def voltages_of(topology: Topology, sites: Sequence[int]) -> Voltages:
    network, linear, live = topology.network, linearise(topology), topology.normally_live
    rows = [
        (bus, slot)
        for bus, phases in enumerate(live)
        for slot in slots_of(phases, bool(linear.three_wire[bus]))
    ]
    bus, slot = np.array(rows, dtype=np.int64).reshape(-1, 2).T

    def change(draws: list[tuple[int, Complexes]]) -> Floats:
        """By row and draw."""
        kva = np.zeros((len(live), 3, len(draws)), dtype=np.complex128)
        for column, (at, power) in enumerate(draws):
            kva[at, :, column] = power
        return _sweep(topology, linear, kva, np.zeros(kva.shape))[bus, slot]

    loads = [
        (network.bus_number(load.bus), phase_power(load, complex(load.kw, load.kvar)))
        for load in network.loads
        if topology.is_normally_served(load)
    ]
    by_load, squares = np.zeros((2, len(rows)))
    for some in slices(len(loads), max(_CELLS_AT_ONCE // len(live), 1)):
        own = change(loads[some])
        by_load, squares = by_load + own.sum(axis=1), squares + (own**2).sum(axis=1)
    banks = [
        (network.bus_number(bank.bus), phase_power(bank, -1j * bank.kvar))
        for bank in network.capacitors
        if bank.normally_on and topology.is_normally_served(bank)
    ]
    shares = [np.isin(range(3), indices_of(live[site])) / live[site].bit_count() for site in sites]
    units = [
        (site, (-1000 * own).astype(np.complex128)) for site, own in zip(sites, shares, strict=True)
    ]
    arcs = {arc for arc, _ in topology.tree.values()}
    taps = [tap for tap in linear.taps if 2 * tap.edge in arcs]
    set_w = np.zeros((len(live), 3, 1 + len(taps)))
    for root, source in zip(topology.roots, network.substations, strict=True):
        set_w[root, :, 0] = source.voltage_pu**2
    for column, tap in enumerate(taps, 1):
        set_w[topology.edges[tap.edge].head, :, column] = tap.direction
    held = _sweep(topology, linear, np.zeros(set_w.shape, np.complex128), set_w)[bus, slot]
    return Voltages(
        bus=bus,
        slot=slot,
        unloaded=held[:, 0] + change(banks).sum(axis=1),
        by_load=by_load,
        load_norm=squares**0.5,
        by_site=change(units),
        by_tap=held[:, 1:],
        tap_ratios=np.array([(tap.ratio_min, tap.ratio_max) for tap in taps]).reshape(-1, 2),
    )


def _sweep(topology: Topology, linear: LinearModel, kva: Complexes, w: Floats) -> Floats:
    """Power up the tree and voltage down it, in place, for each column. ``w`` starts as what
    each bus adds of its own."""
    tree = topology.tree
    for bus, (arc, above) in reversed(tree.items()):
        if arc >= 0:
            kva[above] += linear.carry[arc] @ kva[bus]
    for root, drop in zip(topology.roots, linear.substation_drop, strict=True):
        w[root] -= (drop @ kva[root]).real
    for bus, (arc, above) in tree.items():
        if arc >= 0:
            w[bus] += linear.transfer[arc] @ w[above] - (linear.drop[arc] @ kva[bus]).real
    return w
