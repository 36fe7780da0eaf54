"""Choosing one island's loads: within its source's capacity, then within voltage and ratings."""

import numpy as np

from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.configurations import SLACK_KW
from gridbrace.restoration.compiled.data import Effort, LinDistFlow, Shunts, Sources
from gridbrace.restoration.compiled.knapsack import pack, sort_by_ratio
from gridbrace.restoration.compiled.power_flow import (
    HIGH,
    LOW,
    clear_seeds,
    differentiate,
    seed_overload,
    settle,
)
from gridbrace.restoration.compiled.scratch import (
    LOADS,
    NODES,
    SHUNTS,
    SOURCE,
    ZONES,
    Fitting,
    Flow,
    IslandTree,
    Knapsack,
)

INFEASIBLE = -1.0
TOP = 1.0
"""The aim of the taps during the search: as high as allowed, which helps the zones beyond."""
_ROUNDS = 24
_BOUNDING_ROUNDS = 3


@inner
def stock_knapsack(
    demand: Shunts, island: IslandTree, knapsack: Knapsack
) -> tuple[int, float, float]:
    """Stock it with the sheddable loads. Returns their number, and the others' kW and value."""
    items, fixed_kw, fixed_value = 0, 0.0, 0.0
    for at in range(island.counts[LOADS]):
        load = island.shunts[at]
        if demand.fixed[load] or not demand.kw[load]:
            fixed_kw, fixed_value = fixed_kw + demand.kw[load], fixed_value + demand.value[load]
        else:
            knapsack.item[items] = load
            knapsack.weight[items], knapsack.value[items] = demand.kw[load], demand.value[load]
            items += 1
    return items, fixed_kw, fixed_value


@inner
def capacity_kw(supply: Sources, island: IslandTree) -> float:
    capacity: float = supply.kw[island.counts[SOURCE]] + SLACK_KW
    for at in range(island.counts[NODES] if supply.total_credit_kw else 0):
        bus = island.bus[at]
        capacity += supply.credit_kw[bus] * (island.live[at] == supply.credit_phases[bus])
    return capacity


@inner
def fill(
    demand: Shunts, supply: Sources, effort: Effort, island: IslandTree, knapsack: Knapsack
) -> tuple[float, float]:
    """Turn on the best loads that the source can carry. Returns their value and a bound on it."""
    items, fixed_kw, fixed_value = stock_knapsack(demand, island, knapsack)
    total_kw = total_value = 0.0
    for at in range(island.counts[LOADS]):
        load = island.shunts[at]
        island.on[load] = True
        total_kw, total_value = total_kw + demand.kw[load], total_value + demand.value[load]
    capacity = capacity_kw(supply, island)
    if total_kw <= capacity:
        return total_value, total_value
    if fixed_kw > capacity:
        return INFEASIBLE, 0.0
    if demand.kw_step:
        capacity = demand.kw_step * np.floor(capacity / demand.kw_step) + SLACK_KW / 100
    room = max(capacity - fixed_kw, 0.0)
    value, bound = pack(knapsack, items, room, demand.value_step, effort.knapsack_nodes)
    for k in range(items):
        island.on[knapsack.item[k]] = knapsack.chosen[k]
    return fixed_value + value, fixed_value + bound


@inner
def fit(
    demand: Shunts, supply: Sources, physics: LinDistFlow, effort: Effort, work: Fitting
) -> tuple[float, float, int]:
    """Switch capacitors and shed from the loads that are on until every limit holds.

    Returns the value served (or ``INFEASIBLE``), a bound on the best possible, and the sweeps made.
    """
    island, flow, knapsack = work
    loads, shunts, on = island.counts[LOADS], island.counts[SHUNTS], island.on
    from_grid = island.counts[SOURCE] < supply.substations
    for at in range(loads, shunts):
        on[island.shunts[at]] = from_grid and physics.normally_on[island.shunts[at]]
    violation, bound, sweeps, rounds = settle(physics, island, flow, TOP), np.inf, 1, 0
    while violation and rounds <= _ROUNDS:
        excess = _worst_row(physics, island, flow)
        switched = False
        for at in range(loads, shunts):
            bank = island.shunts[at]
            if violation and (flow.row[bank] if on[bank] else -flow.row[bank]) > 0.01 * excess:
                on[bank] = not on[bank]
                after, sweeps = settle(physics, island, flow, TOP), sweeps + 1
                if after < violation:
                    violation, switched = after, True
                else:
                    on[bank] = not on[bank]
        if not violation:
            break
        violation = settle(physics, island, flow, TOP)
        excess = _worst_row(physics, island, flow) if switched else excess
        count = _rank(demand, island, flow, knapsack)
        if rounds < _BOUNDING_ROUNDS:
            bound = min(bound, _row_bound(demand, physics, effort, work, count, excess))
        # Rows can undo each other, so later rounds cut deeper.
        _shed(demand, effort, work, count, excess * 1.5 ** max(rounds - 8, 0))
        rounds += 1
        if rounds > _ROUNDS:
            for at in range(shunts):
                on[island.shunts[at]] = demand.fixed[island.shunts[at]]
        violation, sweeps = settle(physics, island, flow, TOP), sweeps + 4
    if violation:
        return INFEASIBLE, bound, sweeps
    value, room = 0.0, capacity_kw(supply, island)
    for at in range(loads):
        load = island.shunts[at]
        value, room = value + on[load] * demand.value[load], room - on[load] * demand.kw[load]
    for at in range(loads if rounds else 0):  # what was shed first may fit now that more has gone
        load = island.shunts[at]
        if value >= bound or sweeps * island.counts[NODES] > effort.sweep_buses // 4:
            break
        if not on[load] and demand.kw[load] <= room:
            on[load], sweeps = True, sweeps + 1
            on[load] = not settle(physics, island, flow, TOP)
            value, room = value + on[load] * demand.value[load], room - on[load] * demand.kw[load]
    return value, bound, sweeps


@inner
def _worst_row(physics: LinDistFlow, island: IslandTree, flow: Flow) -> float:
    """Differentiate the worst violation, and return its size.

    A low voltage behind a tap that a high voltage holds back is paired with that one: their
    difference is what no tap can cure.
    """
    clear_seeds(island, flow)
    excess, zone, side, slot = 0.0, -1, 0, 0
    for k in range(3):
        if flow.overload[k, 0] > excess:
            excess, zone, slot = flow.overload[k, 0], -1, k
        for z in range(island.counts[ZONES]):
            for s in range(2):
                if flow.gap[z, s, k] > excess:
                    excess, zone, side, slot = flow.gap[z, s, k], z, s, k
    if zone < 0:
        seed_overload(physics, island, flow, slot)
    else:
        flow.seed[flow.gap_node[zone, side, slot], slot] = 1.0 if side == HIGH else -1.0
    if zone > 0 and side == LOW:
        edge, partner = island.arc[island.zone_start[zone]] >> 1, -1
        for tap in range(physics.tap_start[edge], physics.tap_start[edge + 1]):
            for k in range(3):
                moved = physics.tap_direction[tap, k] * physics.tap_direction[tap, slot] == 1
                if moved and flow.gap[zone, HIGH, k] > -1e-9:
                    partner = k
        if partner >= 0:
            flow.seed[flow.gap_node[zone, HIGH, partner], partner] += 1.0
            excess += flow.gap[zone, HIGH, partner]
    differentiate(physics, island, flow)
    return excess


@inner
def _rank(demand: Shunts, island: IslandTree, flow: Flow, knapsack: Knapsack) -> int:
    """Order the sheddable loads that add to the row, by their value for what they add."""
    count = 0
    for at in range(island.counts[LOADS]):
        load = island.shunts[at]
        if not demand.fixed[load] and flow.row[load] > 1e-14:
            knapsack.order[count], knapsack.ratio[load] = load, demand.value[load] / flow.row[load]
            count += 1
    sort_by_ratio(knapsack, count)
    return count


@inner
def _row_bound(
    demand: Shunts, physics: LinDistFlow, effort: Effort, work: Fitting, count: int, excess: float
) -> float:
    """The most that can be served under this one row, with everything else at its most helpful."""
    island, flow, knapsack = work
    room, value = 1e-6 - excess, 0.0
    for at in range(island.counts[SHUNTS]):
        shunt = island.shunts[at]
        value += demand.value[shunt]
        if not demand.fixed[shunt]:
            room += island.on[shunt] * flow.row[shunt] - min(flow.row[shunt], 0.0)
    for zone in range(1, island.counts[ZONES]):
        first = island.zone_start[zone]
        edge, before = island.arc[first] >> 1, island.bus[island.above[first]]
        highest = max(
            physics.w_high[before, 0], physics.w_high[before, 1], physics.w_high[before, 2]
        )
        for tap in range(physics.tap_start[edge], physics.tap_start[edge + 1]):
            kindest = highest * physics.tap_range[tap, int(flow.tap_row[tap] < 0)]
            room += flow.tap_row[tap] * (island.boost[tap] - kindest)
    if room < 0:
        return 0.0
    for k in range(count):
        knapsack.weight[k], knapsack.value[k] = (
            flow.row[knapsack.order[k]],
            demand.value[knapsack.order[k]],
        )
        value -= knapsack.value[k]
    return value + pack(knapsack, count, room, demand.value_step, effort.knapsack_nodes // 8)[1]


@inner
def _shed(demand: Shunts, effort: Effort, work: Fitting, count: int, excess: float) -> None:
    """Turn off the least value that takes ``excess`` off the row."""
    island, flow, knapsack = work
    items, room = 0, -excess
    for k in range(count):
        load = knapsack.order[k]
        if island.on[load]:
            knapsack.item[items] = load
            knapsack.weight[items], knapsack.value[items] = flow.row[load], demand.value[load]
            items, room = items + 1, room + flow.row[load]
    pack(knapsack, items, max(room, 0.0), demand.value_step, effort.knapsack_nodes // 8)
    for k in range(items):
        island.on[knapsack.item[k]] = knapsack.chosen[k]
