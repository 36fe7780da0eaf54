"""One island at a time, in gridbrace's own AC power flow."""

from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.restoration.compiled import ac_data
from gridbrace.restoration.compiled.ac_data import AcGrid, new_ac_work
from gridbrace.restoration.compiled.ac_island import solve_island
from gridbrace.restoration.compiled.ac_limits import EVERYTHING
from gridbrace.restoration.compiled.scratch import NODES, new_scratch
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice, IslandFlow
from gridbrace.restoration.taps import at_ratios
from gridbrace.restoration.violations import Violation

_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class AcFlow:
    """Arrays are by node, as in ``IslandFlow``."""

    choice: IslandChoice
    """With the capacitors as they were left."""
    bus: Ints
    arc: Ints
    above: Ints
    volts: Complexes
    pu: Floats
    """By slot: the lower and the higher leg; not a number where there is no voltage."""
    kva: Complexes
    """By phase: what enters the arc into it; at the root, what the source gives."""
    current: Floats
    ratio: Floats
    """By tap."""
    size_kw: float
    """The least generator that could feed it."""
    fault: Violation | None
    """The worst limit that it breaks, of voltage or rating."""

    @property
    def converged(self) -> bool:
        return not (self.fault and self.fault.cause == "no solution")


class AcAnalysis:
    """In one thread's scratch space."""

    def __init__(self, feeder: Feeder, grid: AcGrid | None = None) -> None:
        """The feeder's own grid, unless one is given."""
        assert grid or feeder.ac
        self.feeder, self.grid = feeder, grid or feeder.ac.grid  # type: ignore[union-attr]
        self._scratch, self._work = new_scratch(feeder.model), new_ac_work(self.grid)
        self.island = self._scratch.island
        """The one that was last taken up."""

    def reach(self, source: int, closed: tuple[int, ...], failed: Ints) -> Ints:
        """Take up an island. Returns the shunts that it could feed."""
        return IslandAnalysis(self.feeder.model, self._scratch, failed).lay_out(source, closed)

    def flow(self, choice: IslandChoice, failed: Ints, worked: int = EVERYTHING) -> AcFlow:
        self.reach(choice.source, choice.closed, failed)
        return self.again(choice, worked)

    def settled(self, choice: IslandChoice, failed: Ints, worked: int) -> IslandFlow:
        """The lossless flow of an island, with the taps and capacitors that AC calls for."""
        found = self.flow(choice, failed, worked)
        lossless = IslandAnalysis(self.feeder.model, self._scratch, failed)
        return at_ratios(lossless, self.feeder, lossless.flow(found.choice), found.ratio)

    def again(
        self, choice: IslandChoice, worked: int = EVERYTHING, kva: Complexes | None = None
    ) -> AcFlow:
        """The island that was last taken up; with these powers, by shunt, if they are given."""
        island, work, feeder = self.island, self._work, self.feeder
        grid = self.grid if kva is None else self.grid._replace(kva=kva)
        source, count = feeder.sources[choice.source], island.counts[NODES]
        island.on[:] = False
        island.on[choice.on] = True
        sent, current = np.empty((count, 3), dtype=np.complex128), np.empty((count, 3))
        solve_island(grid, island, work, float(source.voltage_pu), worked, sent, current)
        bus = island.bus[:count].copy()
        has_voltage = grid.slots[bus, island.live[:count], None] >> np.arange(3) & 1 > 0
        by_phase_kw = float(np.abs(sent[0]).max()) * feeder.kw_per_phase_kva(source)
        return AcFlow(
            choice=replace(choice, on=np.flatnonzero(island.on)),
            bus=bus,
            arc=island.arc[:count].copy(),
            above=island.above[:count].copy(),
            volts=work.volts[:, :count].T.copy(),
            pu=np.where(has_voltage[:, :, None], work.pu[:count], np.nan),
            kva=sent,
            current=current,
            ratio=work.ratio.copy(),
            size_kw=max(float(sent[0].real.sum()), by_phase_kw),
            fault=self._fault(),
        )

    def violation(self, flow: AcFlow, tolerance: float = _SLACK) -> Violation | None:
        """Its fault, or else that of its generator, which may be over by this share."""
        feeder, source = self.feeder, self.feeder.sources[flow.choice.source]
        size_kw = feeder.size_kw(source)
        if flow.fault or flow.size_kw <= size_kw * (1 + tolerance):
            return flow.fault
        if (kw := float(flow.kva[0].real.sum())) > size_kw * (1 + tolerance):
            return Violation("generator kW", source.name, kw, size_kw)
        kva, most = np.abs(flow.kva[0]), size_kw / feeder.kw_per_phase_kva(source)
        return Violation("generator kVA", source.name, kva.max(), most, "abc"[kva.argmax()])

    def _fault(self) -> Violation | None:
        work, island, topology = self._work, self.island, self.feeder.topology
        fault, node, slot = work.counts[ac_data.FAULT : ac_data.FAULT_SLOT + 1].tolist()
        bus = topology.network.buses[island.bus[node]].name
        if fault == ac_data.SOUND:
            return None
        if fault == ac_data.DIVERGED:
            return Violation("no solution", bus)
        if fault in (ac_data.TOO_LOW, ac_data.TOO_HIGH):
            side = int(fault == ac_data.TOO_HIGH)
            found = work.pu[node, slot, side], self.grid.limit_pu[island.bus[node], slot, side]
            return Violation("high voltage" if side else "low voltage", bus, *found)
        edge = island.arc[node] // 2
        name = topology.members(topology.edges[edge])[0].name
        if fault == ac_data.UNGROUNDED:
            return Violation("ungrounded", name)
        allowed = self.grid.rating[edge, slot] / self.feeder.linear.rating_kva[edge, slot]
        return Violation("overload", name, (1 + work.excess[0]) * allowed, allowed)
