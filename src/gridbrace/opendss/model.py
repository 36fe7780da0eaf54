"""A network as OpenDSS commands, for AC power flow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridbrace.network.model import Branch, Load, Network, SeriesImpedance, Shunt, Substation
from gridbrace.network.phases import indices_of, mask_of
from gridbrace.network.topology import Topology
from gridbrace.opendss.controls import FRESH_START
from gridbrace.opendss.syntax import quoted

_ROOT_3 = 3**0.5
_NF_PER_SIEMENS = 1e9 / (2 * np.pi * 60)


class TapLaw(NamedTuple):
    """A regulator's ratio is (a + b t) / (c + d t), where t is the tap of this winding."""

    winding: int
    a: float = 0.0
    b: float = 1.0
    c: float = 1.0
    d: float = 0.0

    def ratio(self, tap: float) -> float:
        return (self.a + self.b * tap) / (self.c + self.d * tap)

    def tap(self, ratio: float) -> float:
        return (self.a - self.c * ratio) / (self.d * ratio - self.b)


@dataclass(frozen=True)
class AcModel:
    commands: tuple[str, ...]
    """Build the network in its normal state, unsolved."""
    buses: dict[str, str]
    """The engine's name for each bus."""
    nodes: dict[str, dict[int, int]]
    """For each bus, node -> the phases behind it. Both legs of a service have its primary's."""
    elements: dict[tuple[str, str], str]
    """(table, name) -> the engine's ``class.name``."""
    sources: dict[str, tuple[str, ...]]
    """For each substation, the engine's sources that make it up."""
    tap_laws: dict[str, TapLaw]
    """For each regulator."""
    to_terminals: dict[str, int] = field(default_factory=dict)
    """For each branch whose ``to_bus`` side is not the engine's second terminal."""
    unread: dict[str, frozenset[str]] = field(default_factory=dict)
    """The engine's elements that are no part of the network, with their buses."""
    controls: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each regulator's and capacitor's control: the element that it moves, and any it watches."""

    def original(self, bus: str) -> str:
        """A bus that was split by phase, such as ``m~a``, is still one in the user's model."""
        while bus not in self.nodes and "~" in bus:
            bus = bus.rpartition("~")[0]
        return bus

    def terminal(self, bus: str, nodes: Iterable[int]) -> str:
        return quoted(".".join([self.buses[bus], *map(str, nodes)]))

    def with_open(self, branches: Iterable[str]) -> "AcModel":
        opened = (f"open {quoted(self.elements['branches', name])} 1" for name in branches)
        return replace(self, commands=(*self.commands, *opened))

    def with_ties(self, ties: Sequence[Branch]) -> "AcModel":
        commands, elements = list(self.commands), dict(self.elements)
        for number, tie in enumerate(ties, 1):
            ends = [
                self.terminal(bus, (self._node(bus, phase) for phase in tie.phases))
                for bus in (tie.from_bus, tie.to_bus)
            ]
            element = elements["branches", tie.name] = f"line.gridbrace_tie{number}"
            commands.append(f"new {element} bus1={ends[0]} bus2={ends[1]} {_line(tie)} enabled=no")
        return replace(self, commands=tuple(commands), elements=elements)

    def with_loads(self, network: Network, loads: Sequence[Load]) -> "AcModel":
        commands, elements = list(self.commands), dict(self.elements)
        for number, load in enumerate(loads, 1):
            nodes = self.terminal(load.bus, (self._node(load.bus, p) for p in load.phases))
            count, kv = _rated(
                len(load.phases), load.connection, network.buses[network.bus_number(load.bus)].kv
            )
            element = elements["loads", load.name] = f"load.gridbrace_unit{number}"
            commands.append(
                f"new {element} bus1={nodes} phases={count} conn={load.connection} kv={kv} "
                "kw=0 kvar=0"
            )
        return replace(self, commands=tuple(commands), elements=elements)

    def _node(self, bus: str, phase: str) -> int:
        return next(node for node, mask in self.nodes[bus].items() if mask & mask_of(phase))

    @staticmethod
    def switch_on(element: str) -> list[str]:
        """Commands that put a shunt bank in service."""
        name = quoted(element)
        steps = [f"edit {name} states=[{' 1' * 100}]"] if element.startswith("capacitor.") else []
        return [f"enable {name}", f"close {name} 1", *steps]


def generate(network: Network) -> AcModel:
    """A model for a network that did not come from OpenDSS.

    Names are numbered, since a user's may hold anything, even commands.
    """
    topology = Topology(network)
    bus_names = {bus.name: f"b{number + 1}" for number, bus in enumerate(network.buses)}
    elements: dict[tuple[str, str], str] = {}
    commands = list(FRESH_START)

    def at(bus: str, phases: str) -> str:
        nodes = [str(k + 1) for k in indices_of(mask_of(phases))]
        return ".".join([f"b{network.bus_number(bus) + 1}", *nodes])

    def kv(bus: str) -> float:
        return network.buses[network.bus_number(bus)].kv

    def add(table: str, name: str, kind: str, properties: str) -> None:
        elements[table, name] = f"{kind}.e{len(elements) + 1}"
        commands.append(f"new {elements[table, name]} {properties} ! {name!a}")

    def connected(shunt: Shunt) -> str:
        count, nominal = _rated(len(shunt.phases), shunt.connection, kv(shunt.bus))
        return (
            f"bus1={at(shunt.bus, shunt.phases)} phases={count} conn={shunt.connection} "
            f"kv={nominal}"
        )

    commands += ["new circuit.gridbrace", "disable vsource.source"]
    for source in network.substations:
        bus = bus_names[network.buses[network.bus_number(source.bus)].name]
        add("substations", source.name, "vsource", _substation(source, bus, kv(source.bus)))
    for branch in network.branches:
        ends = at(branch.from_bus, branch.phases), at(branch.to_bus, branch.phases)
        if branch.floating_neutral and branch.from_winding != branch.to_winding:
            star = f".{20 + len(elements)}"  # a node of its own
            is_first = branch.from_winding == "wye"
            ends = ends[0] + star * is_first, ends[1] + star * (not is_first)
        if branch.has_windings:
            properties = _transformer(branch, ends, (kv(branch.from_bus), kv(branch.to_bus)))
        else:
            siemens = 3 * branch.charging_kvar / len(branch.phases) / 1000 / kv(branch.to_bus) ** 2
            properties = f"bus1={ends[0]} bus2={ends[1]} {_line(branch, siemens)}"
        properties += " enabled=no" if branch.normally_open else ""
        add("branches", branch.name, "transformer" if branch.has_windings else "line", properties)
    for load in network.loads:
        add(
            "loads",
            load.name,
            "load",
            f"{connected(load)} kw={load.kw} kvar={load.kvar} vminpu=0.5 vmaxpu=1.5",
        )
    for bank in network.capacitors:
        kind = "capacitor" if bank.kvar > 0 else "reactor"
        state = "" if bank.normally_on else " enabled=no"
        add(
            "capacitors", bank.name, kind, f"{connected(bank)} kvar={abs(bank.kvar) or 1e-6}{state}"
        )
    bases = " ".join(str(kv) for kv in sorted({bus.kv for bus in network.buses}))
    commands += [f"set voltagebases=[{bases}]", "calcvoltagebases"]
    return AcModel(
        commands=tuple(commands),
        buses=bus_names,
        nodes={
            bus.name: {k + 1: 1 << k for k in indices_of(phases)}
            for bus, phases in zip(network.buses, topology.bus_phases, strict=True)
        },
        sources={s.name: (elements.pop(("substations", s.name)),) for s in network.substations},
        elements=elements,
        tap_laws={b.name: TapLaw(2) for b in network.branches if b.kind == "regulator"},
    )


def _substation(source: Substation, bus: str, kv: float) -> str:
    """Always of three phases, as the engine would set two 180 degrees apart. Those that the
    substation lacks go to spare nodes."""
    z, count = source.impedance_ohm(), len(source.phases)
    own, mutual = z.trace() / count, (z.sum() - z.trace()) / max(count * (count - 1), 1)
    nodes = (k + 1 if phase in source.phases else k + 11 for k, phase in enumerate("abc"))
    place = (".".join([bus, *map(str, nodes)]), 3, kv, source.voltage_pu, 0)
    return voltage_source(*place, complex(own - mutual), complex(own + 2 * mutual))


def voltage_source(
    terminal: str,
    count: int,
    kv: float,
    pu: float,
    angle: float,
    z1: complex = 0j,
    z0: complex = 0j,
) -> str:
    """The properties of a ``Vsource`` of ``count`` phases, on a bus of ``kv`` line to line."""
    least = 1e-5j * kv**2  # the engine cannot invert a zero impedance
    z1, z0 = (z if abs(z) > abs(least) else least for z in (z1, z0))
    return (
        f"bus1={terminal} phases={count} basekv={kv if count > 1 else kv / _ROOT_3} pu={pu} "
        f"angle={angle} r1={z1.real} x1={z1.imag} r0={z0.real} x0={z0.imag}"
    )


def _rated(conductors: int, connection: str, kv: float) -> tuple[int, float]:
    """The engine's phase count and rated kV for a connection on this many phase conductors."""
    if conductors == 1:
        return 1, kv / _ROOT_3
    return 1 if conductors == 2 and connection == "delta" else conductors, kv


def _line(branch: SeriesImpedance, charging_siemens: float = 0.0) -> str:
    at = indices_of(mask_of(branch.phases))
    z = branch.impedance_ohm()
    for k in at:
        z[k, k] = z[k, k] if abs(z[k, k]) > 1e-6 else 1e-6
    r, x, c = (
        " | ".join(" ".join(repr(float(part[i, j])) for j in at if j <= i) for i in at)
        for part in (z.real, z.imag, np.eye(3) * charging_siemens * _NF_PER_SIEMENS)
    )
    return f"phases={len(at)} length=1 rmatrix=[{r}] xmatrix=[{x}] cmatrix=[{c}]"


def _transformer(branch: Branch, ends: tuple[str, str], kv: tuple[float, float]) -> str:
    count = len(branch.phases)
    phases, from_kv = _rated(count, branch.from_winding, kv[0])
    _, to_kv = _rated(count, branch.to_winding, kv[1])
    kva = (branch.rating_a or 200) * kv[1] * count / _ROOT_3
    ohm = branch.impedance_ohm().trace() / count
    if phases == 1 and count == 2:
        ohm *= 2  # out along one conductor and back along the other
    base_ohm = 1000 * to_kv**2 / kva * (2 / 3 if phases == 2 else 1)
    percent = 100 * ohm / base_ohm / branch.ratio**2
    idle = 100 / kva * branch.ratio**2
    # The engine speaks of the low-voltage side leading or lagging the high.
    leads = "lead" if branch.to_leads == (kv[0] >= kv[1]) else "lag"
    return (
        f"phases={phases} windings=2 buses=[{ends[0]} {ends[1]}] "
        f"conns=[{branch.from_winding} {branch.to_winding}] kvs=[{from_kv} {to_kv}] "
        f"kvas=[{kva} {kva}] %loadloss={percent.real} xhl={max(percent.imag, 1e-4)} "
        f"taps=[1 {branch.ratio}] leadlag={leads} "
        f"%noloadloss={branch.no_load_kw * idle} %imag={branch.magnetising_kvar * idle}"
    )
