"""The generator that an island of the field model needs in AC."""

import math
from collections.abc import Sequence

import numpy as np

from gridbrace.restoration.ac_flow import AcAnalysis
from gridbrace.restoration.compiled.data import CLOSED
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandChoice

_MARGIN = 1e-5
"""More than a verdict rounds a size by."""


class IslandSizer:
    def __init__(self, feeder: Feeder) -> None:
        """The feeder has a generator, of any size, at each bus that will be asked about."""
        self._feeder, self._analysis = feeder, AcAnalysis(feeder)
        self._closed = tuple(np.flatnonzero(feeder.graph.edge_switch == CLOSED).tolist())
        self._sources = {s.bus: k for k, s in enumerate(feeder.sources) if s.kind == "planned"}

    def least_kw(self, bus: int, bounds: Sequence[int]) -> float:
        """For its losses and its heaviest phase, with the devices at the top of these parts open.
        Infinite if no size holds the limits, and 0 if the study does not ask for AC."""
        feeder, protection, source = self._feeder, self._feeder.protection, self._sources[bus]
        if feeder.rules.power_flow != "ac" or not protection:
            return 0.0
        edges = (feeder.topology.edges[e] for e in protection.edge[list(bounds)] if e >= 0)
        opened = np.array([b for edge in edges for b in edge.members], dtype=np.int32)
        shunts = self._analysis.reach(source, self._closed, opened)
        loads = shunts[shunts < feeder.demand.loads]
        is_shed = np.isin(np.array(feeder.load_numbers)[loads], protection.load[list(bounds)])
        flow = self._analysis.again(IslandChoice(source, self._closed, loads[~is_shed], 0.0))
        return math.inf if flow.fault else flow.size_kw * (1 + _MARGIN)
