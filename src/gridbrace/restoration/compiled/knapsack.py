"""Which whole loads to serve within one limit."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.parallel.compiler import inner
from gridbrace.restoration.compiled.scratch import Knapsack

_ROUNDING = 1e-9


@inner
def _fractional(knapsack: Knapsack, items: int, first: int, room: float) -> float:
    """Dantzig's bound on the value of the items from ``first`` on."""
    sums, low, high = knapsack.sums, first, items
    reach = sums[first, 0] + room
    while low < high:
        middle = (low + high + 1) >> 1
        if sums[middle, 0] <= reach:
            low = middle
        else:
            high = middle - 1
    bound: float = sums[low, 1] - sums[first, 1]
    if low < items:
        bound += (reach - sums[low, 0]) * knapsack.value[low] / knapsack.weight[low]
    return bound


@inner
def pack(
    knapsack: Knapsack, items: int, room: float, step: float, nodes: int
) -> tuple[float, float]:
    """Choose among items sorted by falling value per weight. Returns the value and a bound on it.

    Depth-first branch and bound. The two are equal unless it takes over ``nodes`` nodes; after
    that a tolerance widens until the search ends. Any total value is a multiple of ``step``.
    """
    sums, weight, value, path = knapsack.sums, knapsack.weight, knapsack.value, knapsack.path
    sums[0, 0] = sums[0, 1] = 0.0
    sums[items, 2] = np.inf
    for k in range(items):
        sums[k + 1, 0], sums[k + 1, 1] = sums[k, 0] + weight[k], sums[k, 1] + value[k]
        sums[items - k - 1, 2] = min(sums[items - k, 2], weight[items - k - 1])
    best = unexplored = -1.0
    held, tolerance = 0.0, _ROUNDING
    at = depth = visited = 0
    while True:
        bound = held + _fractional(knapsack, items, at, room)
        if step:
            bound = step * np.floor(bound / step + 1e-6)
        if bound > best + tolerance * abs(best):
            while at < items and sums[at, 2] <= room and weight[at] <= room:
                path[depth] = at
                room, held = room - weight[at], held + value[at]
                at, depth = at + 1, depth + 1
            if at < items and sums[at, 2] <= room:
                while weight[at] > room:
                    at += 1
                continue
            if held > best:
                best = held
                for k in range(items):
                    knapsack.chosen[k] = False
                for k in range(depth):
                    knapsack.chosen[path[k]] = True
        elif bound > best * (1 + _ROUNDING):
            unexplored = max(unexplored, bound)
        if not depth:
            return best, max(best, unexplored)
        visited += 1
        if visited > nodes:
            tolerance, visited = max(3 * tolerance, 1e-4), nodes - nodes // 4
        depth -= 1
        left = path[depth]
        room, held, at = room + weight[left], held - value[left], left + 1
        while at < items and weight[at] == weight[left] and value[at] == value[left]:
            at += 1  # taking a twin in its place would repeat the same search


@inner
def sort_by_ratio(knapsack: Knapsack, count: int) -> None:
    """Shell sort of ``order[:count]`` by falling ``ratio``, and then by shunt number."""
    order, ratio, gap = knapsack.order, knapsack.ratio, 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            moving, at = order[k], k
            while at >= gap and (
                ratio[order[at - gap]] < ratio[moving]
                or (ratio[order[at - gap]] == ratio[moving] and order[at - gap] > moving)
            ):
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving
        gap //= 3


@inner
def tabulate(knapsack: Knapsack, items: int, rooms: Floats, table: Floats, fronts: Floats) -> None:
    """For each of the rising ``rooms``, a bound on the best value.

    Keeps the undominated (weight, value) pairs while they fit in ``fronts``, and is exact if they
    do to the end. Items left over are then allowed in part.
    """
    sums, weight, value = knapsack.sums, knapsack.weight, knapsack.value
    fronts[0, 0, 0] = fronts[0, 0, 1] = 0.0
    size, side, done, most = 1, 0, 0, rooms[len(rooms) - 1]
    while done < items and 2 * size <= fronts.shape[1]:
        old, new = fronts[side], fronts[1 - side]
        without = within = count = 0
        while without < size or (within < size and old[within, 0] + weight[done] <= most):
            w, v = old[min(within, size - 1), 0] + weight[done], 0.0
            if within < size and w <= most and (without == size or w < old[without, 0]):
                v = old[within, 1] + value[done]
                within += 1
            else:
                w, v = old[without, 0], old[without, 1]
                without += 1
            if not count or v > new[count - 1, 1] + _ROUNDING:
                count -= count > 0 and w < new[count - 1, 0] + _ROUNDING
                new[count, 0], new[count, 1] = w, v
                count += 1
        size, side, done = count, 1 - side, done + 1
    sums[0, 0] = sums[0, 1] = 0.0
    for k in range(items):
        sums[k + 1, 0], sums[k + 1, 1] = sums[k, 0] + weight[k], sums[k, 1] + value[k]
    front, at, surplus = fronts[side], 0, 0.0
    rate = value[done] / max(weight[done], _ROUNDING) if done < items else 0.0
    for k in range(len(rooms)):
        while at + 1 < size and front[at + 1, 0] <= rooms[k]:
            at += 1
            surplus = max(surplus, front[at, 1] - rate * front[at, 0])
        table[k] = front[at, 1]
        if done < items:
            rest = min(table[k] + sums[items, 1] - sums[done, 1], surplus + rate * rooms[k])
            table[k] = min(rest, _fractional(knapsack, items, 0, max(rooms[k], 0.0)))
