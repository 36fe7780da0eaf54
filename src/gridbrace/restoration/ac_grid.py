"""A feeder's arrays for AC power flow, with limits that it holds undamaged."""

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats
from gridbrace.network.model import Load, Shunt
from gridbrace.network.two_ports import two_ports
from gridbrace.readers.text import warn
from gridbrace.restoration.ac_flow import AcAnalysis, AcFlow
from gridbrace.restoration.compiled.ac_data import DELTA, FIRST_LEG, WYE, AcFeeder, AcGrid
from gridbrace.restoration.compiled.ac_limits import NOTHING, TAPS
from gridbrace.restoration.compiled.data import CLOSED
from gridbrace.restoration.feeder import Feeder, limits_of
from gridbrace.restoration.islands import IslandChoice

NO_WORSE_PU = 0.0005
"""A bus that is normally out of its limits is no worse until it has moved by this much."""
_NO_FAILURES = np.zeros(0, dtype=np.int32)
_SLOT_OF_MASK = np.array([3, 0, 1, 3, 2, 3, 3, 3])
_TRIANGLE = np.tril_indices(3)


def bare_grid(feeder: Feeder) -> AcGrid:
    """With the study's own limits at every bus, the taps as found, and a flat start."""
    linear, physics, rules = feeder.linear, feeder.model.physics, feeder.rules
    ports = two_ports(feeder.topology, linear)
    on = np.repeat(feeder.graph.edge_phases, 2)[:, None] >> np.arange(3) & 1
    differs = (ports.turns - np.eye(3)) * on[:, :, None] != 0
    is_service = _services(feeder)
    impedance = ports.impedance.copy()
    arcs = np.flatnonzero(is_service[feeder.graph.arc_end])
    other = (on[arcs].argmax(axis=1) + 1) % 3
    impedance[arcs, other, other] = ports.neutral[arcs]
    rating = linear.rating_kva if rules.ratings else np.full_like(linear.rating_kva, np.inf)
    ratios = [(tap.ratio_min, tap.ratio_max, tap.ratio, tap.ratio) for tap in linear.taps]
    grid = AcGrid(
        turns=ports.turns,
        is_turned=differs.any(axis=(1, 2)) | (ports.windings > 0),
        impedance=np.ascontiguousarray(impedance[:, *_TRIANGLE]),
        admittance=ports.admittance,
        is_charged=np.asarray(ports.admittance.any(axis=1)),
        windings=ports.windings,
        normal_kva=np.zeros(len(on)),
        rating=rating.copy(),
        is_rated=bool(np.isfinite(rating).any()),
        tap_start=physics.tap_start,
        tap_turns=ports.tap_turns,
        tap_direction=physics.tap_direction,
        tap_ratio=np.array(ratios, dtype=float).reshape(-1, 4),
        source_impedance=np.ascontiguousarray(ports.source_impedance[:, *_TRIANGLE]),
        three_wire=linear.three_wire,
        is_service=is_service,
        slots=physics.slots,
        limit_pu=np.stack(limits_of(feeder.network, rules.voltage_pu, rating)[:2], axis=2) ** 0.5,
        normal=np.zeros((len(linear.three_wire), 3), dtype=np.complex128),
        has_normal=np.zeros(len(is_service), dtype=bool),
        loads=0,
        kva=np.zeros(0, dtype=np.complex128),
        phases=feeder.demand.phases,
        connection=feeder.demand.phases,
        plain_slot=feeder.demand.phases,
    )
    return with_shunts_of(grid, feeder)


def with_shunts_of(grid: AcGrid, feeder: Feeder) -> AcGrid:
    """For a feeder with the same buses and edges."""
    demand, shunts = (
        feeder.demand,
        zip(feeder.shunts, grid.is_service[feeder.shunt_bus], strict=True),
    )
    connection = np.array([_connection(*own) for own in shunts], dtype=np.int64)
    is_plain = (connection == WYE) & (np.arange(len(connection)) < demand.loads)
    return grid._replace(
        loads=demand.loads,
        kva=feeder.shunt_kva,
        phases=demand.phases,
        connection=connection,
        plain_slot=np.where(is_plain, _SLOT_OF_MASK[demand.phases], 3).astype(np.uint8),
    )


def _connection(shunt: Shunt, is_on_service: bool) -> int:
    if isinstance(shunt, Load) and shunt.leg and is_on_service:
        return FIRST_LEG + shunt.leg - 1
    return DELTA if shunt.connection == "delta" else WYE


def _services(feeder: Feeder) -> Bools:
    """By bus: whether it and all that lines join it to are on one phase, and some load there is
    on one leg. The other slots are then free."""
    topology = feeder.topology
    legs = [topology.network.bus_number(x.bus) for x in topology.network.loads if x.leg]
    if not legs:
        return np.zeros(len(topology.arcs), dtype=bool)
    zone = np.array(topology.zones(lambda e: not all(m.has_windings for m in topology.members(e))))
    phases = np.zeros(zone.max() + 1, dtype=int)
    np.bitwise_or.at(phases, zone, topology.bus_phases)
    return np.asarray(np.isin(zone, zone[legs]) & (_SLOT_OF_MASK[phases[zone]] < 3))


def normal_choices(analysis: AcAnalysis) -> list[IslandChoice]:
    """Each substation's island, with switches and capacitors in their normal state."""
    model = analysis.feeder.model
    closed = tuple(np.flatnonzero(model.graph.edge_switch == CLOSED).tolist())
    reached = (analysis.reach(k, closed, _NO_FAILURES) for k in range(model.supply.substations))
    return [
        IslandChoice(source, closed, shunts[model.physics.normally_on[shunts]], 0.0)
        for source, shunts in enumerate(reached)
    ]


def ac_feeder_of(feeder: Feeder) -> AcFeeder:
    """No bus or branch is held to more than it does with nothing damaged.

    The taps are as found, and rise only where a bus is too low: the model's controls set them with
    its generation running, and here there is none.
    """
    grid = bare_grid(feeder)
    analysis, limit_pu = AcAnalysis(feeder, grid), grid.limit_pu
    drawn, room = np.zeros_like(grid.normal), np.full((len(grid.rating), 2), np.inf)
    normal_pu = np.zeros(drawn.shape)
    for choice in normal_choices(analysis):
        as_found = analysis.flow(choice, _NO_FAILURES, NOTHING)
        if as_found.converged:
            highest = as_found.pu[:, :, 1] + NO_WORSE_PU
            limit_pu[as_found.bus, :, 1] = _unless_within(limit_pu[as_found.bus, :, 1], highest, 1)
        flow = analysis.again(choice, TAPS) if as_found.fault else as_found
        if flow.fault and not flow.converged:
            warn(
                "With its loads at constant power the undamaged feeder has no AC solution, so few "
                f"transfers will be accepted. The weakest bus is {flow.fault.element}."
            )
            continue
        for side, sign in enumerate((-1, 1)):
            found = flow.pu[:, :, side] + sign * NO_WORSE_PU
            limit_pu[flow.bus, :, side] = _unless_within(limit_pu[flow.bus, :, side], found, sign)
        _note_normal(feeder, grid, flow)
        normal_pu[flow.bus] = np.nan_to_num(flow.pu.mean(axis=2))
        drawn[flow.bus[1:]] = flow.kva[1:]
        np.subtract.at(drawn, flow.bus[flow.above[1:]], flow.kva[1:])
        drawn[flow.bus[0]] += flow.kva[0]
        room[flow.arc[1:] // 2] = _room(grid, flow)[1:]
    return AcFeeder(grid, normal_pu, drawn, room)


def _unless_within(limit: Floats, found: Floats, sign: int) -> Floats:
    is_outside: Bools = sign * (found - limit) > NO_WORSE_PU
    return np.where(is_outside, found, limit)


def _note_normal(feeder: Feeder, grid: AcGrid, flow: AcFlow) -> None:
    edges, on = flow.arc[1:] // 2, flow.choice.on
    grid.normal[flow.bus], grid.has_normal[flow.bus] = flow.volts, True
    grid.rating[edges] = np.maximum(grid.rating[edges], flow.current[1:])
    taps = [t for t, tap in enumerate(feeder.linear.taps) if 2 * tap.edge in flow.arc]
    grid.tap_ratio[taps, 2] = flow.ratio[taps]
    at_bus: Complexes = np.zeros_like(grid.normal)
    shares = grid.phases[on, None] >> np.arange(3) & 1
    np.add.at(at_bus, feeder.shunt_bus[on], (grid.kva[on] / shares.sum(axis=1))[:, None] * shares)
    beyond = at_bus[flow.bus]
    for node in range(len(beyond) - 1, 0, -1):
        beyond[flow.above[node]] += beyond[node]
    grid.normal_kva[flow.arc[1:]] = np.abs(beyond[1:]).max(axis=1, initial=0)


def _room(grid: AcGrid, flow: AcFlow) -> Floats:
    """By node, for the arc into it."""
    spare = np.nan_to_num((flow.pu - grid.limit_pu[flow.bus]) * (1, -1), nan=np.inf).min(axis=1)
    is_regulator = (np.diff(grid.tap_start)[flow.arc // 2] > 0) & (flow.arc % 2 == 0)
    room = spare.tolist()
    for node, above in reversed(list(enumerate(flow.above.tolist()))[1:]):
        own = room[node] = [np.inf, np.inf] if is_regulator[node] else room[node]
        room[above] = [min(room[above][0], own[0]), min(room[above][1], own[1])]
    return np.array(room)
