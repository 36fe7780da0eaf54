"""A network together with the rules by which it is restored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints, group_by, offsets
from gridbrace.network.linear import LinearModel, linearise, phase_power
from gridbrace.network.model import Network, Shunt
from gridbrace.network.phases import mask_of, slots_of
from gridbrace.network.protection import Protection, ProtectionRules, protection_of
from gridbrace.network.terminals import site_bus
from gridbrace.network.topology import Edge, Topology
from gridbrace.restoration.compiled import data
from gridbrace.restoration.compiled.ac_data import AcFeeder
from gridbrace.restoration.compiled.data import (
    Effort,
    FeederArrays,
    Graph,
    LinDistFlow,
    Shunts,
    Sources,
)

_GRADES = 8
_VERDICTS = 2**18
_INTERNAL_PU = (0.5, 1.4)
_SMALL_BUSES, _FEW_TIES = 600, 64
THOROUGH = Effort(configs=8192, steps=2_000_000, knapsack_nodes=20_000, sweep_buses=400_000)
QUICK = Effort(configs=128, steps=20_000, knapsack_nodes=200, sweep_buses=40_000)


@dataclass(frozen=True)
class Rules:
    isolation: Literal["line", "devices"] = "line"
    voltage_pu: tuple[float, float] = (0.95, 1.05)
    ratings: bool = False
    dg_reserve: float = 0.03
    dg_voltage_pu: float = 1.0
    effort: Literal["auto", "quick", "thorough"] = "auto"
    solver: str = "highs"
    power_flow: Literal["lossless", "ac"] = "lossless"
    dg_power_factor: float = 0.8
    protection: ProtectionRules | None = None
    """This and the rest are for the field model."""
    cold_load_factor: float = 2.0
    backup_margin: float = 1.25
    backup_h: float = 72.0
    backup_is_battery: bool = False
    """A battery has its hours at full output, and lasts longer with less."""

    def backup_lasts_h(self, size_kw: float, load_kw: float) -> float:
        """0 if it is too small."""
        if size_kw < self.backup_margin * load_kw * (1 - 1e-9) or not size_kw:
            return 0.0
        return self.backup_h * (size_kw / max(load_kw, 1e-9) if self.backup_is_battery else 1)


class Source(NamedTuple):
    name: str
    kind: Literal["substation", "existing", "planned"]
    bus: int
    phases: int
    usable_kw: float
    voltage_pu: float
    power_factor: float | None = None
    """Its kW over its kVA, if the model gives both."""


class OperatingLimits(NamedTuple):
    w_low: Floats
    w_high: Floats
    """Squared per-unit voltage, by bus and slot."""
    rating_kva: Floats


@dataclass(frozen=True, eq=False)
class Feeder:
    """Shunts are numbered as in ``Shunts``, not as in the network."""

    topology: Topology
    linear: LinearModel
    rules: Rules
    sources: tuple[Source, ...]
    limits: OperatingLimits
    load_numbers: tuple[int, ...]
    """Each load's place in the network. Loads that are dark in the normal state are left out."""
    graph: Graph
    demand: Shunts
    credit_kw: Floats
    """By bus: the output of grid-following units."""
    ac: AcFeeder | None = None
    """In the field model, and wherever restorations are accepted in AC."""
    protection: Protection | None = None
    """This and the rest are for the field model."""
    backup_h: Mapping[int, float] = field(default_factory=dict)
    """By the network's load: how long a unit of its own carries it."""
    verdicts: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    """As in ``Acceptance``. Feeders that differ only in devices and generators share them."""

    @property
    def network(self) -> Network:
        return self.topology.network

    @property
    def total_value(self) -> float:
        return float(self.demand.value.sum())

    @property
    def has_generators(self) -> bool:
        return any(source.kind != "substation" for source in self.sources)

    @property
    def is_thorough(self) -> bool:
        is_small = self.is_small(len(self.network.buses))
        return self.rules.effort == "thorough" or (self.rules.effort == "auto" and is_small)

    def is_small(self, buses: int) -> bool:
        """Whether a part of so many buses is within a MILP's reach. A grid of ties is not."""
        return buses <= _SMALL_BUSES and self.topology.ties <= _FEW_TIES

    @cached_property
    def shunts(self) -> list[Shunt]:
        return [*(self.network.loads[k] for k in self.load_numbers), *self.network.capacitors]

    @property
    def shunt_kva(self) -> Complexes:
        """What each draws at nominal voltage."""
        loads = (self.network.loads[k] for k in self.load_numbers)
        banks = (-1j * bank.kvar for bank in self.network.capacitors)
        return np.array([*(complex(x.kw, x.kvar) for x in loads), *banks], dtype=np.complex128)

    @property
    def shunt_bus(self) -> Ints:
        demand, buses = self.demand, np.empty(len(self.demand.kw), dtype=np.int64)
        buses[demand.at_bus] = np.repeat(np.arange(len(demand.start) - 1), np.diff(demand.start))
        return buses

    def size_kw(self, source: Source) -> float:
        return source.usable_kw / (1 - self.rules.dg_reserve)

    def kw_per_phase_kva(self, source: Source) -> float:
        """A generator's kVA is shared evenly among its phases."""
        count = source.phases.bit_count()
        shares = 3**0.5 if count == 2 and self.linear.three_wire[source.bus] else count
        return float(shares * (source.power_factor or self.rules.dg_power_factor))

    def _changed(self, **fields: Any) -> "Feeder":
        changed = replace(self, **fields)
        changed.__dict__["_wiring"] = self._wiring
        return changed

    def with_ac(self, ac: AcFeeder) -> "Feeder":
        return self._changed(ac=ac)

    def with_generators(self, kw_by_bus: Mapping[int, float]) -> "Feeder":
        """The feeder with these new grid-forming generators in place of any planned before."""
        rules, phases = self.rules, self.topology.bus_phases
        buses, share = self.network.buses, 1 - rules.dg_reserve
        planned = [
            Source(
                buses[bus].name,
                "planned",
                site_bus(self.network, bus),
                phases[bus],
                kw * share,
                rules.dg_voltage_pu,
            )
            for bus, kw in sorted(kw_by_bus.items())
            if kw > 0
        ]
        standing = [source for source in self.sources if source.kind != "planned"]
        return self._changed(sources=(*standing, *planned))

    def with_standing(self, kw_by_bus: Mapping[int, float]) -> "Feeder":
        """With generators that later plans are made round, as if they were there already."""
        sources = tuple(
            source._replace(kind="existing", name="") if source.kind == "planned" else source
            for source in self.with_generators(kw_by_bus).sources
        )
        return self.with_limits(self.limits, sources)

    def equipped(self, protection: Protection, backup_h: Mapping[int, float]) -> "Feeder":
        return self._changed(protection=protection, backup_h=backup_h)

    def with_credit(self, credit_kw: Floats) -> "Feeder":
        return self._changed(credit_kw=np.ascontiguousarray(credit_kw))

    def with_power(self, power: Complexes) -> "Feeder":
        """For a power flow in which each shunt draws this, by phase, and not its nominal power."""
        changed = replace(self)
        changed.__dict__["_wiring"] = self._wiring._replace(power=power)
        return changed

    def with_limits(self, limits: OperatingLimits, sources: tuple[Source, ...]) -> "Feeder":
        ends = self.graph.arc_end
        starts, (low, high) = ends.reshape(-1, 2)[:, ::-1].ravel(), limits[:2]
        is_tighter = ((low[ends] > low[starts]) | (high[ends] < high[starts])).any(axis=1)
        graph = self.graph._replace(arc_shifts=self.graph.arc_shifts | is_tighter)
        changed = replace(
            self, limits=limits, sources=sources, graph=graph, verdicts=0 * self.verdicts
        )
        rated = np.isfinite(limits.rating_kva.min(axis=1))
        changed.__dict__["_wiring"] = self._wiring._replace(rated=rated, **limits._asdict())
        return changed

    @cached_property
    def model(self) -> FeederArrays:
        sources, count = self.sources, len(self.network.substations)
        supply = Sources(
            substations=count,
            bus=np.array([source.bus for source in sources]),
            phases=np.array([source.phases for source in sources]),
            kw=np.array([source.usable_kw for source in sources], dtype=np.float64),
            credit_kw=self.credit_kw,
            credit_phases=self.graph.bus_phases,
            total_credit_kw=float(self.credit_kw.sum()),
        )
        physics = self._wiring._replace(
            source_w=np.array([source.voltage_pu**2 for source in sources], dtype=np.float64),
            source_drop=np.pad(
                self.linear.substation_drop, [(0, len(sources) - count), *[(0, 0)] * 2]
            ),
        )
        effort = THOROUGH if self.is_thorough else QUICK
        return FeederArrays(self.graph, self.demand, supply, physics, effort)

    @cached_property
    def _wiring(self) -> LinDistFlow:
        """The part of the physics that does not depend on the sources."""
        linear, taps, loads = self.linear, self.linear.taps, self.demand.loads
        slots = np.array(
            [[sum(1 << k for k in slots_of(m, t)) for m in range(8)] for t in (False, True)]
        )
        kva = self.shunt_kva.tolist()
        power = [phase_power(shunt, s) for shunt, s in zip(self.shunts, kva, strict=True)]
        same = np.eye(3)
        return LinDistFlow(
            plain=np.all((linear.transfer == same) & (linear.carry == same), axis=(1, 2)),
            transfer=linear.transfer,
            drop=np.ascontiguousarray(linear.drop),
            carry=linear.carry,
            rated=np.isfinite(self.limits.rating_kva.min(axis=1)),
            rating_kva=self.limits.rating_kva,
            slots=slots[linear.three_wire.astype(int)].astype(np.int8),
            w_low=self.limits.w_low,
            w_high=self.limits.w_high,
            tap_start=group_by([tap.edge for tap in taps], len(self.topology.edges))[0],
            tap_direction=np.array([tap.direction for tap in taps]).reshape(-1, 3),
            tap_range=np.array([(t.ratio_min, t.ratio_max) for t in taps]).reshape(-1, 2) ** 2 - 1,
            power=np.array(power, dtype=np.complex128).reshape(-1, 3),
            normally_on=np.array(
                [True] * loads + [bank.normally_on for bank in self.network.capacitors], dtype=bool
            ),
            source_w=np.zeros(0),
            source_drop=linear.substation_drop,
        )


def build_feeder(topology: Topology, rules: Rules) -> Feeder:
    """With the limits as the rules state them; see ``base_case.widen``."""
    network, linear = topology.network, linearise(topology)
    sources = [
        Source(source.name, "substation", root, mask_of(source.phases), math.inf, source.voltage_pu)
        for source, root in zip(network.substations, topology.roots, strict=True)
    ]
    sources += [
        Source(
            unit.name,
            "existing",
            network.bus_number(unit.bus),
            mask_of(unit.phases),
            unit.kw * (1 - rules.dg_reserve),
            rules.dg_voltage_pu,
            min(unit.kw / unit.kva, 1.0) if unit.kva else None,
        )
        for unit in network.generators
        if unit.grid_forming and unit.kw > 0
    ]
    live = [k for k, load in enumerate(network.loads) if topology.is_normally_served(load)]
    live.sort(key=lambda k: (-network.loads[k].weight, -network.loads[k].kw))
    rating_kva = linear.rating_kva if rules.ratings else np.full_like(linear.rating_kva, np.inf)
    return Feeder(
        topology=topology,
        linear=linear,
        rules=rules,
        sources=tuple(sources),
        limits=limits_of(network, rules.voltage_pu, rating_kva),
        load_numbers=tuple(live),
        graph=_graph(topology, linear, rules),
        demand=_demand(network, live),
        credit_kw=np.zeros(len(network.buses)),
        protection=protection_of(topology, rules.protection) if rules.protection else None,
        verdicts=np.zeros(_VERDICTS if rules.protection else 1, dtype=np.int64),
    )


def limits_of(
    network: Network, voltage_pu: tuple[float, float], rating_kva: Floats
) -> OperatingLimits:
    """The same at every bus, but those inside transformers."""
    w_low, w_high = (
        np.where(network.is_internal[:, None], free**2, np.full((1, 3), pu**2))
        for pu, free in zip(voltage_pu, _INTERNAL_PU, strict=True)
    )
    return OperatingLimits(w_low, w_high, rating_kva)


def common_step(values: Floats) -> float:
    """The largest step, down to a thousandth, of which every value is a multiple; else 0."""
    scaled = values * 1000
    if not len(values) or scaled.max() > 1e15 or np.abs(scaled - scaled.round()).max() > 1e-7:
        return 0.0
    return int(np.gcd.reduce(scaled.round().astype(np.int64))) / 1000


def _graph(topology: Topology, linear: LinearModel, rules: Rules) -> Graph:
    network, edges = topology.network, topology.edges

    def ints(values: object) -> np.ndarray:
        return np.array(values, dtype=np.int32)

    def is_device(edge: Edge) -> bool:
        return edge.operable or any(m.protection or m.switch for m in topology.members(edge))

    zone = topology.zones(lambda edge: not is_device(edge))
    # A line belongs to the zone at the end away from its device.
    far_ends = [b.to_bus if b.device_end == "from" else b.from_bus for b in network.branches]
    by_devices = rules.isolation == "devices"
    is_average = (linear.transfer.min(axis=2) >= 0) & (abs(linear.transfer.sum(axis=2) - 1) < 1e-9)
    return Graph(
        arc_start=ints(offsets([len(arcs) for arcs in topology.arcs])),
        arcs=ints([arc for arcs in topology.arcs for arc, _ in arcs]),
        arc_end=ints([bus for edge in edges for bus in (edge.head, edge.tail)]),
        edge_phases=ints([edge.phases for edge in edges]),
        edge_whole=np.array([edge.whole for edge in edges], dtype=bool),
        edge_switch=ints(
            [
                data.OPEN if e.normally_open else data.CLOSED if e.operable else data.FIXED
                for e in edges
            ]
        ),
        edge_rank=ints(np.cumsum([edge.operable for edge in edges]) - 1),
        arc_shifts=~is_average.all(axis=1),
        bus_phases=ints(topology.bus_phases),
        bus_zone=ints(zone),
        member_start=ints(offsets([len(edge.members) for edge in edges])),
        members=ints([member for edge in edges for member in edge.members]),
        branch_edge=ints([topology.edge_of.get(b, -1) for b in range(len(network.branches))]),
        branch_phases=ints([mask_of(branch.phases) for branch in network.branches]),
        branch_zone=ints([zone[network.bus_number(end)] if by_devices else -1 for end in far_ends]),
    )


def _demand(network: Network, load_numbers: list[int]) -> Shunts:
    loads = [network.loads[k] for k in load_numbers]
    shunts: list[Shunt] = [*loads, *network.capacitors]

    def column(values: list[float] | list[bool], kind: type) -> np.ndarray:
        return np.array([*values, *[0] * len(network.capacitors)], dtype=kind)

    kw, weight = column([x.kw for x in loads], float), column([x.weight for x in loads], float)
    fixed = column([not load.sheddable for load in loads], bool)
    weights = np.unique(np.append(weight[: len(loads)], [] if loads else [1.0]))[::-1]
    grade_weight = weights[:: -(-len(weights) // _GRADES)].copy()
    kinds, kind = np.unique(np.stack([kw, weight, fixed], axis=1), axis=0, return_inverse=True)
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, len(kinds))
    start, at_bus = group_by([network.bus_number(s.bus) for s in shunts], len(network.buses))
    return Shunts(
        loads=len(loads),
        start=start,
        at_bus=at_bus,
        phases=np.array([mask_of(shunt.phases) for shunt in shunts], dtype=np.int64),
        kw=kw,
        value=kw * weight,
        fixed=fixed,
        grade=np.maximum(np.searchsorted(-grade_weight, -weight, side="right") - 1, 0),
        grade_weight=grade_weight,
        key=keys[kind.ravel()],
        kw_step=common_step(kw),
        value_step=common_step(kw * weight),
    )
