"""Compiled look-ups in the tables of ``restoration.tables``."""

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.parallel.compiler import inner, kernel
from gridbrace.restoration.tables import SizeTables


@inner
def _configuration_value(
    grids: SizeTables, cell: int, first: int, columns: int, level: Ints
) -> float:
    value = 0.0
    for k in range(columns):
        at = min(level[grids.sources[first + k]], grids.last[cell + k])
        value += grids.values[grids.first[cell + k] + at]
    return value


@kernel
def look_up(grids: SizeTables, level: Ints, begin: int, end: int, served: Floats) -> None:
    """The value that each component serves, with each source at its level."""
    for c in range(begin, end):
        first, best = grids.source_start[c], 0.0
        columns = grids.source_start[c + 1] - first
        for config in range(grids.configs[c]):
            cell = grids.cell_start[c] + config * columns
            best = max(best, _configuration_value(grids, cell, first, columns, level))
        served[c] = best


@kernel
def add_gains(
    grids: SizeTables, level: Ints, low: Ints, high: Ints, served: Floats, weight: Floats,
    begin: int, end: int, is_bound: bool, gain: Floats, best: Floats,
) -> None:  # fmt: skip
    """Add to ``gain[source, l]`` the weighted value gained by moving that source to level ``l``.

    A configuration that is now worse than the best by some slack must make that up first. Charged in
    full to each source, the gain is exact when one moves alone. With ``is_bound`` it is divided
    among them, so that the gains of any joint move sum to at least the true gain.
    """
    for c in range(begin, end):
        first, free = grids.source_start[c], 0
        columns = grids.source_start[c + 1] - first
        for k in range(first, first + columns):
            free += low[grids.sources[k]] < high[grids.sources[k]]
        if not free or not weight[c]:
            continue
        for config in range(grids.configs[c]):
            cell = grids.cell_start[c] + config * columns
            slack = served[c] - _configuration_value(grids, cell, first, columns, level)
            for k in range(columns):
                source, last = grids.sources[first + k], grids.last[cell + k]
                lowest, highest = low[source], high[source] + 1
                if lowest + 1 == highest:
                    continue
                table = grids.values[grids.first[cell + k] : grids.first[cell + k] + last + 1]
                now = table[min(level[source], last)] + slack / (free if is_bound else 1)
                row, rising = best[k, lowest:highest], table[lowest:highest]
                if not config:
                    for at in range(len(row)):
                        row[at] = -np.inf
                for at in range(len(rising)):
                    row[at] = max(row[at], rising[at] - now)
                flat, full = row[len(rising) :], table[last] - now
                for at in range(len(flat)):
                    flat[at] = max(flat[at], full)
        for k in range(columns):
            source = grids.sources[first + k]
            if low[source] < high[source]:
                row = best[k, low[source] : high[source] + 1]
                total, share = gain[source, low[source] : high[source] + 1], weight[c]
                for at in range(len(row)):
                    total[at] += share * row[at]
