"""The undamaged feeder, which must lose nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.errors import refuse, some
from gridbrace.network.model import Branch
from gridbrace.network.topology import Topology
from gridbrace.readers.text import warn
from gridbrace.restoration.compiled.data import CLOSED, RATING_SIDES
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.feeder import Feeder, Rules, build_feeder, limits_of
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice, IslandFlow


@dataclass(frozen=True)
class Recloser:
    branch: int


@dataclass(frozen=True)
class Backup:
    """A unit behind one customer's transfer switch."""

    kw: tuple[tuple[int, float], ...]
    """(the network's load, size). A split-phase service may be two loads."""


Device = int | Branch | Recloser | Backup
"""A remote switch on the branch of this number, a new tie, a recloser or a backup unit."""


def base_flows(
    feeder: Feeder, failed: Ints | None = None, *, taps_as_found: bool = False
) -> list[IslandFlow]:
    """Each substation's linear power flow, with switches and capacitors in their normal state."""
    model = feeder.model
    analysis = IslandAnalysis(
        model, new_scratch(model), np.zeros(0, dtype=np.int32) if failed is None else failed
    )
    closed = tuple(np.flatnonzero(feeder.graph.edge_switch == CLOSED).tolist())
    flows = []
    for source in range(model.supply.substations):
        shunts = analysis.lay_out(source, closed)
        on = shunts[model.physics.normally_on[shunts]]
        flow = analysis.flow(IslandChoice(source, closed, on, float(model.demand.value[on].sum())))
        used = tuple(sorted(set(closed) & set((flow.arc[1:] // 2).tolist())))
        flow = replace(flow, choice=replace(flow.choice, closed=used))
        # A boost depends on the voltage before it, and so on the regulators upstream.
        for _ in feeder.linear.taps if taps_as_found else ():
            ratio = np.array([tap.ratio for tap in feeder.linear.taps])
            flow = analysis.flow(flow.choice, (ratio**2 - 1) * _w_before_taps(feeder, flow))
        flows.append(flow)
    return flows


def tap_ratios(feeder: Feeder, flow: IslandFlow) -> dict[int, float]:
    """The ratio of each tap in the island, by its number: neutral where it is fed from behind."""
    before, arcs = _w_before_taps(feeder, flow), set(flow.arc.tolist())
    return {
        t: math.sqrt(max(1 + flow.boost[t] / before[t], 0.0)) if 2 * tap.edge in arcs else 1.0
        for t, tap in enumerate(feeder.linear.taps)
        if {2 * tap.edge, 2 * tap.edge + 1} & arcs
    }


def _w_before_taps(feeder: Feeder, flow: IslandFlow) -> np.ndarray:
    before = np.ones(len(feeder.linear.taps))
    for t, tap in enumerate(feeder.linear.taps):
        for node in np.flatnonzero(flow.arc == 2 * tap.edge):
            moved = flow.has_voltage[node] & (tap.direction == tap.direction.max())
            before[t] = flow.w[flow.above[node], moved].mean() if moved.any() else 1.0
    return before


def widen(feeder: Feeder) -> tuple[Feeder, list[str]]:
    """Widen any limit that the undamaged feeder breaks with its taps at their best, and say so."""
    low, high = feeder.rules.voltage_pu
    overloaded: set[int] = set()
    for _ in range(50):
        flows = [flow for flow in base_flows(feeder) if not flow.within_limits]
        if not flows:
            break
        rating_kva = feeder.limits.rating_kva.copy()
        for flow in flows:
            w = flow.w[flow.has_voltage & ~feeder.network.is_internal[flow.bus, None]]
            if w.min() < 0.25:
                bus = feeder.network.buses[
                    flow.bus[np.where(flow.has_voltage, flow.w, 9).min(1).argmin()]
                ]
                cause = f"with nothing damaged, voltage collapses at bus '{bus.name}'"
                raise refuse(
                    "network", cause, "Check its voltage, its impedances and the loads' units."
                )
            low = min(low, math.floor(1000 * math.sqrt(w.min()) + 1e-5) / 1000)
            high = max(high, math.ceil(1000 * math.sqrt(w.max()) - 1e-5) / 1000)
            edges = flow.arc[1:] // 2
            needed = np.abs(flow.kva[1:]) / math.cos(math.pi / RATING_SIDES)
            overloaded |= set(
                edges[(np.abs(flow.kva[1:]) > rating_kva[edges]).any(axis=1)].tolist()
            )
            rating_kva[edges] = np.maximum(rating_kva[edges], needed)
        limits = limits_of(feeder.network, (low, high), rating_kva)
        feeder = feeder.with_limits(limits, feeder.sources)
    notes = []
    if (low, high) != tuple(feeder.rules.voltage_pu):
        without = " without its generation" if feeder.network.generators else ""
        notes.append(
            f"The undamaged feeder is outside the voltage limits{without}, so they are widened to "
            f"{low:g} to {high:g} pu."
        )
    if overloaded:
        names = (
            feeder.topology.members(feeder.topology.edges[e])[0].name for e in sorted(overloaded)
        )
        notes.append(f"Ratings are raised to the undamaged feeder's own flow on: {some(names)}.")
    return feeder, notes


def feeder_with(topology: Topology, rules: Rules, devices: Sequence[Device] = ()) -> Feeder:
    """With these built, and with limits that it holds undamaged.

    Ties come last, so that every other branch keeps its number and its random draws.
    """
    ties = [device for device in devices if isinstance(device, Branch)]
    switches = [] if rules.protection else [one for one in devices if isinstance(one, int)]
    if ties or switches:
        branches = [*topology.network.branches, *ties]
        for line in switches:
            branches[line] = branches[line].model_copy(update={"switch": "remote"})
        topology = Topology(replace(topology.network, branches=tuple(branches)))
    feeder = build_feeder(topology, rules)
    if not topology.loop:
        feeder, notes = widen(feeder)
        for note in notes:
            warn(note)
    return equipped(feeder, devices) if rules.protection else feeder


def equipped(feeder: Feeder, devices: Sequence[Device]) -> Feeder:
    """In the field model every device but a tie leaves the power flow as it is."""
    assert feeder.protection
    switches = [device for device in devices if isinstance(device, int)]
    reclosers = [device.branch for device in devices if isinstance(device, Recloser)]
    sizes = (size for device in devices if isinstance(device, Backup) for size in device.kw)
    loads, rules = feeder.network.loads, feeder.rules
    backup_h = {load: rules.backup_lasts_h(kw, loads[load].kw) for load, kw in sizes}
    return feeder.equipped(feeder.protection.with_devices(switches, reclosers), backup_h)
