"""A state of the feeder solved in OpenDSS, and read back by the feeder's own buses and edges."""

import math
from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.network.phases import PAIRS, mask_of, slots_of
from gridbrace.opendss.circuit import PowerFlow
from gridbrace.opendss.engine import Engine, EngineError
from gridbrace.opendss.model import AcModel
from gridbrace.restoration.ac_script import AcScript
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandFlow
from gridbrace.restoration.violations import Violation


@dataclass(frozen=True)
class AcState:
    """Voltages are by bus and slot, and not a number where there is none."""

    flows: tuple[IslandFlow, ...]
    script: AcScript
    converged: bool
    linear_pu: Floats
    leg_pu: Floats
    """The lower and the higher leg of a service; elsewhere the same voltage twice."""
    linear_loading: Floats
    ac_loading: Floats
    """By edge, as a share of its own rating."""
    source_kva: tuple[dict[int, complex], ...]
    """By island, and then by the phases of each of its source's parts."""
    violations: tuple[Violation, ...] = ()
    idle: "AcState | None" = None
    """The same storm with nothing switched, if this one is outside the usual limits."""

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def ac_pu(self) -> Floats:
        return np.asarray(self.leg_pu.mean(axis=2))

    @property
    def source_kw(self) -> tuple[float, ...]:
        return tuple(sum(parts.values(), 0j).real for parts in self.source_kva)

    @property
    def in_words(self) -> str:
        return " ".join(map(str, self.violations))


class AcMeters:
    """Where each of the feeder's voltages and currents is read in the engine's circuit."""

    def __init__(self, feeder: Feeder, model: AcModel) -> None:
        self._feeder, self._model = feeder, model
        shape = len(feeder.network.buses), 3
        self._nodes: dict[str, int] = {}
        self._at = np.full((*shape, 2), -1)
        self._scale, self._is_across = np.zeros(shape), np.zeros(shape, dtype=bool)
        for bus in range(shape[0]):
            self._place_voltmeters(bus)
        topology = feeder.topology
        self._ammeters = [
            (e, branch.rating_a * self._legs(branch.to_bus), self._to_terminal(branch.name))
            for e, edge in enumerate(topology.edges)
            for branch in topology.members(edge)
            if branch.rating_a and ("branches", branch.name) in model.elements
        ]

    def solve(self, engine: Engine, flows: tuple[IslandFlow, ...], script: AcScript) -> AcState:
        linear_pu, linear_loading = self._lossless(flows)
        if not any(len(flow.bus) > 1 or len(flow.choice.on) for flow in flows):
            # Nothing is supplied, and the engine cannot solve a circuit with nothing in it.
            legs, idle = np.stack([linear_pu] * 2, axis=2), (dict[int, complex](),) * len(flows)
            return AcState(
                flows, script, True, linear_pu, legs, linear_loading, linear_loading, idle
            )
        is_live = np.isfinite(linear_loading).tolist()
        watched = [meter for meter in self._ammeters if is_live[meter[0]]]
        sources = [name for island in script.sources for name in island]
        asked = list(self._nodes), [meter[2] for meter in watched], sources
        try:
            solved: PowerFlow | None = engine.call(
                "power_flow", script.commands, script.shared, *asked
            )
        except EngineError as error:
            if error.command is None:
                raise
            solved = None
        legs, loading = np.full((*linear_pu.shape, 2), np.nan), np.full(len(is_live), np.nan)
        if not (solved and solved.converged):
            return AcState(flows, script, False, linear_pu, legs, linear_loading, loading, ())
        one, other = np.append(solved.volts, np.nan)[self._at].transpose(2, 0, 1)
        low, high = np.fmin(abs(one), abs(other)), np.fmax(abs(one), abs(other))
        legs = np.where(self._is_across, abs(one - other), [low, high]) * self._scale
        legs[:, np.isnan(linear_pu)] = np.nan
        edges = np.array([meter[0] for meter in watched], dtype=int)
        np.fmax.at(loading, edges, np.divide(solved.amperes, [meter[1] for meter in watched]))
        kva = dict(zip(sources, solved.source_kva, strict=True))
        by_phases = tuple(
            {m: sum(kva[n] for n in parts if parts[n] == m) for m in parts.values()}
            for parts in script.sources
        )
        found = legs.transpose(1, 2, 0), linear_loading, loading, by_phases
        return AcState(flows, script, True, linear_pu, *found)

    def _lossless(self, flows: tuple[IslandFlow, ...]) -> tuple[Floats, Floats]:
        feeder = self._feeder
        linear_pu = np.full((len(feeder.network.buses), 3), np.nan)
        linear_loading = np.full(len(feeder.topology.edges), np.nan)
        for flow in flows:
            linear_pu[flow.bus] = np.where(flow.has_voltage, np.sqrt(np.maximum(flow.w, 0)), np.nan)
            edges = flow.arc[1:] // 2
            rating_kva = feeder.linear.rating_kva[edges]
            loading = (np.abs(flow.kva[1:]) / rating_kva).max(axis=1, initial=0)
            linear_loading[edges] = np.where(np.isfinite(rating_kva).any(axis=1), loading, np.nan)
        linear_pu[feeder.network.is_internal] = np.nan
        return linear_pu, linear_loading

    def _to_terminal(self, branch: str) -> tuple[str, int]:
        return self._model.elements["branches", branch], self._model.to_terminals.get(branch, 2)

    def _legs(self, bus: str) -> float:
        """The linear model lumps a service's two legs, so each carries half of its current."""
        masks = list(self._model.nodes.get(bus, {}).values())
        return len(set(masks)) / len(masks) if masks else 1.0

    def _place_voltmeters(self, number: int) -> None:
        bus, model = self._feeder.network.buses[number], self._model
        is_three_wire = bool(self._feeder.linear.three_wire[number])
        by_phases: dict[int, list[int]] = {}
        name = model.original(bus.name)
        own = mask_of("abc" if name == bus.name else bus.name.rstrip("~").rpartition("~")[2])
        for node, mask in model.nodes.get(name, {}).items():
            if mask & own:
                at = self._nodes.setdefault(f"{model.buses[name]}.{node}", len(self._nodes))
                by_phases.setdefault(mask, []).append(at)

        def place(slot: int, nodes: list[int], scale: float, is_across: bool) -> None:
            self._at[number, slot] = nodes[0], nodes[-1]
            self._scale[number, slot] = scale / (1000 * bus.kv)
            self._is_across[number, slot] = is_across

        for mask, legs in by_phases.items():
            for slot in slots_of(mask, is_three_wire):
                if mask.bit_count() > 1:  # a service fed from two phases
                    place(slot, legs[:2], 1 / len(legs[:2]), len(legs) > 1)
                else:
                    place(slot, legs[:2], math.sqrt(3), False)
        for slot, pair in enumerate(PAIRS if is_three_wire else ()):
            ends = [by_phases[1 << k][0] for k in range(3) if pair >> k & 1 and 1 << k in by_phases]
            if len(ends) == 2:
                place(slot, ends, 1.0, True)
