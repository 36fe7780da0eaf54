"""The switches that are worth opening in an island, for the supply that survives the storm.

The MILP counts energy as if no live line failed, so it will join two islands, or reach down a long
lateral, for any gain at all. This weighs each switch by the expected supply, with an island's units
serving its loads in order of weight. It is a guide: whatever it proposes is solved and scored.
"""

from collections.abc import Callable

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints, sum_by
from gridbrace.prestorm.model import Islanding, Period
from gridbrace.prestorm.simulation import is_guarded, live_lines
from gridbrace.restoration.islands import IslandFlow

_MOST_CLASSES = 8
_WORTHWHILE = 1e-6


def worth_closing(islanding: Islanding, periods: list[Period], cumulative: Floats) -> set[int]:
    """The edges of its islands that should stay closed. There is one period for each interval."""
    closed: set[int] = set()
    for flow in islanding.dispatches[0].flows:
        tree = _IslandTree(islanding, flow, periods, cumulative)
        opened = max(map(tree.split, (tree.best_first, tree.smallest_first)))[1]
        closed |= set(np.delete(tree.edge, [0, *opened]).tolist())
    return closed


class _IslandTree:
    """Nodes are in depth-first order, so that what lies beyond each is a range of them."""

    def __init__(
        self, islanding: Islanding, flow: IslandFlow, periods: list[Period], cumulative: Floats
    ) -> None:
        problem, order = islanding.problem, _depth_first(flow.above)
        count, place = len(order), np.argsort(order)
        above = np.append(0, place[flow.above[order[1:]]])
        self._end = np.arange(1, count + 1)
        for node in range(count - 1, 0, -1):
            self._end[above[node]] = max(self._end[above[node]], self._end[node])
        self.edge = flow.arc[order] // 2
        self._is_switch = np.array([False, *(problem.is_switch[e] for e in self.edge[1:])])
        self._is_fed = flow.choice.source < problem.substations
        self._zone = np.zeros(count, dtype=np.int64)
        """By node: the first node behind its fuse or recloser."""
        for node, has_device in enumerate(np.array(is_guarded(islanding, flow))[order]):
            self._zone[node] = node if has_device else self._zone[above[node]]
        self._zone_above = self._zone[above]
        node_of = dict(zip(flow.bus[order].tolist(), range(count), strict=True))
        self._hazard, self._way_in = np.zeros((2, count, len(periods)))
        """Of the lines that are live with a node, and of those that open with its switch."""
        for line, node in live_lines(islanding, flow).items():
            hazard = -np.log1p(-np.minimum(cumulative[:, line], 1 - 1e-9))
            if (bus := problem.live_with[line]) in node_of:
                self._hazard[node_of[bus]] += hazard
            else:
                self._way_in[place[node]] += hazard
        self._units = np.zeros((count, 2))
        """Their kW, and how many can form a grid."""
        for k, unit in enumerate(problem.units):
            if unit.bus in node_of and (k in islanding.placed or not unit.is_mobile):
                source = problem.feeder.sources[problem.substations + k]
                self._units[node_of[unit.bus]] += source.usable_kw, unit.grid_forming
        self._demand = _demand(islanding, node_of, periods)

    def split(self, pick: Callable[[Floats], int]) -> tuple[float, list[int]]:
        """The gain in all, and the nodes whose switches are opened."""
        least = _WORTHWHILE * self._demand[:, 1].sum()
        waiting, opened, gained = [np.ones(len(self.edge), dtype=bool)], list[int](), 0.0
        while waiting:
            nodes = waiting.pop()
            gains = self._gains(nodes, opened)
            if (gains := gains * (gains > least)).any():
                node, beyond = pick(gains), np.zeros_like(nodes)
                beyond[node : self._end[node]] = True
                waiting += [nodes & beyond, nodes & ~beyond]
                opened, gained = [*opened, node], gained + gains[node]
        return gained, opened

    def best_first(self, gains: Floats) -> int:
        return int(gains.argmax())

    def smallest_first(self, gains: Floats) -> int:
        """Of the switches that gain, the best with no other beyond it."""
        return int((gains * (self._beyond(1.0 * (gains > 0)) == 1)).argmax())

    def _gains(self, nodes: Bools, opened: list[int]) -> Floats:
        """By node of one island: the gain in expected weighted kWh from opening its switch."""
        root, way_in = int(nodes.argmax()), self._way_in * nodes[:, None]
        way_in[opened] = 0
        hazard = self._hazard * nodes[:, None] + way_in
        demand, units = self._demand * nodes[:, None, None, None], self._units * nodes[:, None]
        far = self._beyond(hazard), self._beyond(demand), self._beyond(units)
        gains = _island_value(far[0] - way_in, *far[1:])
        if self._is_fed and not root:
            gains += self._spared(hazard, demand[:, 1].sum(axis=2))
        else:
            whole = [own[root : root + 1] for own in far]
            near = (total - own for total, own in zip(whole, far, strict=True))
            gains += _island_value(*near) - _island_value(*whole)
        gains[root] = 0
        return np.asarray(gains * (nodes & self._is_switch))

    def _spared(self, hazard: Floats, value: Floats) -> Floats:
        """What the substation's supply gains by losing the faults, and the load, beyond a node."""
        count = len(hazard)
        by_zone = np.transpose([sum_by(self._zone, own, count) for own in hazard.T])
        ended = np.transpose([sum_by(self._end, own, count + 1)[:-1] for own in by_zone.T])
        served = self._beyond(value * np.exp(-np.cumsum(by_zone - ended, axis=0)))
        in_zone = self._beyond(hazard - by_zone).clip(0, 500)
        others = (served[self._zone_above] - served).clip(0)
        return np.asarray((others * np.expm1(in_zone) - served).sum(axis=1))

    def _beyond(self, values: Floats) -> Floats:
        running = np.concatenate([0 * values[:1], np.cumsum(values, axis=0)])
        return np.asarray(running[self._end] - running[:-1])


def _island_value(hazard: Floats, demand: Floats, units: Floats) -> Floats:
    """The expected weighted kWh of each island on its own units."""
    kw, value = demand[:, 0], demand[:, 1]
    left_kw = units[:, :1, None] - (np.cumsum(kw, axis=2) - kw)
    served = ((left_kw / kw.clip(1e-9)).clip(0, 1) * value).sum(axis=2)
    return np.asarray((served * np.exp(-hazard.clip(0))).sum(axis=1) * (units[:, 1] > 0.5))


def _demand(islanding: Islanding, node_of: dict[int, int], periods: list[Period]) -> Floats:
    """By node; kW or weighted kWh; interval; and class of load, the weightiest first."""
    conditions = islanding.problem.conditions
    network, hours = conditions.base.network, np.array([period.hours for period in periods])
    factors, counted = np.array([p.factors for p in periods]), np.flatnonzero(conditions.counted)
    weights = sorted({network.loads[k].weight for k in counted}, reverse=True)
    classes = min(len(weights), _MOST_CLASSES)
    class_of = {weight: k * classes // len(weights) for k, weight in enumerate(weights)}
    demand = np.zeros((len(node_of), 2, len(periods), classes))
    for k, load in ((k, network.loads[k]) for k in counted):
        if (node := node_of.get(network.bus_number(load.bus))) is not None:
            kw = load.kw * factors[:, k]
            demand[node, :, :, class_of[load.weight]] += kw, kw * hours * load.weight
    return demand


def _depth_first(above: Ints) -> Ints:
    below: list[list[int]] = [[] for _ in above]
    for node in range(1, len(above)):
        below[above[node]].append(node)
    order, waiting = [], [0]
    while waiting:
        order.append(waiting.pop())
        waiting += below[order[-1]]
    return np.array(order)
