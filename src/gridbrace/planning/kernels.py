"""Compiled look-ups in the tables of ``restoration.tables``."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.parallel.compiler import inner, kernel
from gridbrace.restoration.tables import SizeTables


class Moves(NamedTuple):
    """Each source may move from its level to any from ``low`` to ``high``."""

    level: Ints
    low: Ints
    high: Ints
    served: Floats
    weight: Floats
    """Both by component."""
    is_bound: bool


@inner
def _configuration_value(
    tables: SizeTables, cell: int, first: int, columns: int, level: Ints
) -> float:
    value = 0.0
    for k in range(columns):
        at = min(level[tables.sources[first + k]], tables.last[cell + k])
        value += tables.values[tables.first[cell + k] + at]
    return value


@kernel
def look_up(tables: SizeTables, level: Ints, begin: int, end: int, served: Floats) -> None:
    """The value that each component serves, with each source at its level."""
    for c in range(begin, end):
        first, best = tables.source_start[c], 0.0
        columns = tables.source_start[c + 1] - first
        for config in range(tables.configs[c]):
            cell = tables.cell_start[c] + config * columns
            best = max(best, _configuration_value(tables, cell, first, columns, level))
        served[c] = best


@kernel
def add_gains(
    tables: SizeTables, moves: Moves, piece: tuple[int, int], gain: Floats, best: Floats
) -> None:
    """Add to ``gain[source, l]`` the weighted value gained by moving that source to level ``l``.

    A configuration that is now worse than the best by some slack must make that up first. Charged
    in full to each source, the gain is exact when one moves alone. With ``is_bound`` it is divided
    among them, so that the gains of any joint move sum to at least the true gain.
    """
    level, low, high, served, weight, is_bound = moves
    for c in range(piece[0], piece[1]):
        first, free = tables.source_start[c], 0
        columns = tables.source_start[c + 1] - first
        for k in range(first, first + columns):
            free += low[tables.sources[k]] < high[tables.sources[k]]
        if not free or not weight[c]:
            continue
        for config in range(tables.configs[c]):
            cell = tables.cell_start[c] + config * columns
            slack = served[c] - _configuration_value(tables, cell, first, columns, level)
            for k in range(columns):
                source, last = tables.sources[first + k], tables.last[cell + k]
                lowest, highest = low[source], high[source] + 1
                if lowest + 1 == highest:
                    continue
                table = tables.values[tables.first[cell + k] : tables.first[cell + k] + last + 1]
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
            source = tables.sources[first + k]
            if low[source] < high[source]:
                row = best[k, low[source] : high[source] + 1]
                total, share = gain[source, low[source] : high[source] + 1], weight[c]
                for at in range(len(row)):
                    total[at] += share * row[at]
