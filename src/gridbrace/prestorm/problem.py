"""The feeder as the islanding problem sees it: its units, and only the switches that matter."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats
from gridbrace.network.linear import phase_power
from gridbrace.network.model import Load, Network
from gridbrace.network.phases import letters_of
from gridbrace.network.topology import Edge, Topology
from gridbrace.restoration.feeder import Feeder, Source, build_feeder
from gridbrace.restoration.islands import IslandFlow

_UNCOUNTED = 1e-3


class Unit(NamedTuple):
    """A generator, or a mobile one at one of the buses where it may connect."""

    name: str
    bus: int
    phases: int
    kw: float
    kvar: float
    grid_forming: bool
    is_mobile: bool = False

    @property
    def power_factor(self) -> float | None:
        """At its most kW and kvar together, if it has a limit in kvar."""
        return self.kw / (math.hypot(self.kw, self.kvar) or 1) or None


@dataclass(frozen=True, eq=False)
class StormConditions:
    base: Feeder
    units: tuple[Unit, ...]
    counted: Bools
    """By the network's load."""
    hours: Floats
    """By interval."""
    has_upstream: bool
    every_line: bool
    """Whether every line has a switch at each end."""

    @cached_property
    def priority(self) -> Floats:
        """By load: what the MILP values its kWh at. While the grid is there, the loads that do not
        count are together worth a very little, so that none is shed to no purpose."""
        kw, weight = np.array([(x.kw, x.weight) for x in self.base.network.loads]).reshape(-1, 2).T
        least = _UNCOUNTED * (kw @ (weight * self.counted)) / max(kw.sum(), 1e-9)
        return np.asarray(np.where(self.counted, weight, least * self.has_upstream))

    @property
    def may_be_served(self) -> Bools:
        """By load."""
        return self.counted | self.has_upstream


class IslandingProblem:
    """Each unit is a source, for when it forms its island's grid; and two loads of negative power,
    real and reactive, for when it follows."""

    def __init__(
        self,
        conditions: StormConditions,
        vulnerable: Bools,
        *,
        switching: bool = True,
        closable: Collection[int] | None = None,
    ) -> None:
        """``closable`` are the only edges whose switches may be closed. Their risk has then been
        weighed already, and is left out of the objective."""
        self.weighs_exposure = closable is None
        self.conditions, self.vulnerable, base = conditions, vulnerable, conditions.base
        self.switching, topology = switching, base.topology
        self.is_untouched = conditions.has_upstream and not switching
        """Whether nothing at all is done: no unit runs, and no load is shed."""
        self.units = [
            unit
            for unit in conditions.units
            if not self.is_untouched and (switching or not unit.is_mobile)
        ]
        self.is_switch = [self._can_switch(edge) for edge in topology.edges]
        zone = topology.zones(lambda edge: not self._can_switch(edge) and not edge.normally_open)
        self.live_with = self._live_with()
        """By branch: a bus that it is live with; -1 if it is live only while closed."""
        barred = [
            (topology.edge_of.get(b), self.live_with[b])
            for b in np.flatnonzero(vulnerable).tolist()
        ]
        dark = {zone[bus] for _, bus in barred if bus >= 0}
        usable = {
            e
            for e, edge in enumerate(topology.edges)
            if self.is_switch[e] and not {zone[edge.tail], zone[edge.head]} & dark
        } - {e for e, _ in barred}
        usable &= usable if closable is None else set(closable)
        choices, joined = self._worth_choosing(zone, usable)
        self.choices = len(choices)
        """How many switches there are to decide."""
        self.failed = [
            member
            for e, edge in enumerate(topology.edges)
            if e not in choices | joined and (self.is_switch[e] or edge.normally_open)
            for member in edge.members
        ]
        feeder = build_feeder(Topology(self._network(choices)), base.rules)
        share, substations = (
            1 - base.rules.dg_reserve,
            base.sources[: len(base.network.substations)],
        )
        units = (
            Source(
                u.name,
                "existing",
                u.bus,
                u.phases,
                share * u.kw,
                base.rules.dg_voltage_pu,
                u.power_factor,
            )
            for u in self.units
        )
        self.feeder = feeder.with_limits(base.limits, (*substations, *units))
        self.substations = len(substations)
        allowed = [conditions.has_upstream] * len(substations) + [
            u.grid_forming for u in self.units
        ]
        self.may_form = [
            ok and zone[s.bus] not in dark
            for ok, s in zip(allowed, self.feeder.sources, strict=True)
        ]

    @cached_property
    def load_of(self) -> dict[int, int]:
        """Shunt -> the user's load, for those that may be supplied or cannot be shed."""
        loads, may_be_served = self.conditions.base.network.loads, self.conditions.may_be_served
        return {
            shunt: k
            for shunt, k in enumerate(self.feeder.load_numbers)
            if k < len(loads) and (may_be_served[k] or not loads[k].sheddable)
        }

    @cached_property
    def unit_of(self) -> dict[int, tuple[int, bool]]:
        """Shunt -> its unit, and whether it is the reactive part."""
        first = len(self.conditions.base.network.loads)
        return {
            s: ((k - first) // 2, bool((k - first) % 2))
            for s, k in enumerate(self.feeder.load_numbers)
            if k >= first
        }

    def kva(self, factors: Floats) -> dict[int, complex]:
        """By shunt: what it draws when fully on, with the loads scaled by these factors."""
        loads, share = self.conditions.base.network.loads, 1 - self.feeder.rules.dg_reserve
        kva = {s: complex(loads[k].kw, loads[k].kvar) * factors[k] for s, k in self.load_of.items()}
        most_kvar = sum(abs(own.imag) for own in kva.values())
        for shunt, (number, is_reactive) in self.unit_of.items():
            unit = self.units[number]
            kva[shunt] = (
                -1j * min(unit.kvar, most_kvar) if is_reactive else complex(-share * unit.kw)
            )
        banks = enumerate(self.feeder.network.capacitors, self.feeder.demand.loads)
        return kva | {shunt: -1j * bank.kvar for shunt, bank in banks}

    def phase_kva(self, source: int) -> float:
        """The most that it may give each phase, less the reserve for losses."""
        feeder, own = self.feeder, self.feeder.sources[source]
        is_held = feeder.rules.power_flow == "ac"
        return own.usable_kw / feeder.kw_per_phase_kva(own) if is_held else math.inf

    def holds(self, flow: IslandFlow) -> bool:
        most_kva = self.phase_kva(flow.choice.source) * (1 + 1e-6)
        return flow.within_limits and bool(np.abs(flow.kva[0]).max() <= most_kva + 1e-6)

    def phase_power(self, kva: dict[int, complex]) -> Complexes:
        power = np.zeros_like(self.feeder.model.physics.power)
        for shunt, own in kva.items():
            power[shunt] = phase_power(self.feeder.shunts[shunt], own)
        return power

    def _can_switch(self, edge: Edge) -> bool:
        members = self.conditions.base.topology.members(edge)
        is_line = self.conditions.every_line and all(m.kind in ("line", "switch") for m in members)
        return self.switching and (edge.operable or is_line)

    def _live_with(self) -> list[int]:
        """A line with a switch at one end stays live from the other. Source: eq. 16b."""
        topology, network, buses = self.conditions.base.topology, self.conditions.base.network, []
        for b, branch in enumerate(network.branches):
            far = network.bus_number(
                branch.to_bus if branch.device_end == "from" else branch.from_bus
            )
            is_double = (
                self.conditions.every_line
                and b in topology.edge_of
                and (self.is_switch[topology.edge_of[b]] or branch.normally_open)
            )
            buses.append(-1 if is_double else far)
        return buses

    def _worth_choosing(self, zone: list[int], usable: set[int]) -> tuple[set[int], set[int]]:
        """The switches to decide, and those that may as well stay closed.

        Dead ends with nothing in them stay open, and a chain of empty zones is taken as one.
        """
        base, edges = self.conditions.base, self.conditions.base.topology.edges
        loads = compress(base.network.loads, self.conditions.may_be_served)
        buses = [
            *(base.network.bus_number(x.bus) for x in (*loads, *base.network.capacitors)),
            *base.topology.roots,
            *(u.bus for u in self.units),
        ]
        wanted, ends = (
            {zone[bus] for bus in buses},
            {e: (zone[edges[e].tail], zone[edges[e].head]) for e in usable},
        )
        at: dict[int, list[int]] = {}
        for e, pair in ends.items():
            for own in pair:
                at.setdefault(own, []).append(e)
        degree, left = Counter({own: len(listed) for own, listed in at.items()}), set(usable)
        leaves = [own for own in at if degree[own] == 1 and own not in wanted]
        while leaves:
            for e in left & set(at[leaves.pop()]):
                left.remove(e)
                degree.subtract(ends[e])
                leaves += [own for own in ends[e] if degree[own] == 1 and own not in wanted]
        fixed = {
            zone[base.network.bus_number(x.bus)] for x in base.network.loads if not x.sheddable
        }
        idle = {own for own in at if degree[own] == 2 and own not in wanted and own not in fixed}
        # A chain that closes on itself would be a loop, but no loop is normally closed.
        joined = {e for e in left if set(ends[e]) <= idle and not edges[e].normally_open}
        return left - joined, joined

    def _network(self, choices: set[int]) -> Network:
        base = self.conditions.base
        network, branches = base.network, []
        for b, branch in enumerate(network.branches):
            if base.topology.edge_of.get(b) in choices:
                branch = branch.model_copy(update={"switch": "manual"})
            elif branch.operable and not branch.normally_open:
                branch = branch.model_copy(
                    update={"switch": None, "protection": None, "kind": "line"}
                )
            branches.append(branch)
        followers = [
            Load(
                name=f"~{part} {number}",
                bus=network.buses[unit.bus].name,
                kw=0,
                weight=0,
                phases=letters_of(unit.phases),
                connection="delta"
                if base.linear.three_wire[unit.bus] and unit.phases.bit_count() > 1
                else "wye",
            )
            for number, unit in enumerate(self.units)
            for part in ("kw", "kvar")
        ]
        return replace(
            network, branches=tuple(branches), loads=(*network.loads, *followers), generators=()
        )
