"""Moving an island's taps by the room that each regulator's zone has."""

import numpy as np

from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.ac_data import TAP_STEPS, AcGrid, AcWork
from gridbrace.restoration.compiled.ac_layout import set_turns
from gridbrace.restoration.compiled.power_flow import HIGH, LOW
from gridbrace.restoration.compiled.scratch import ZONES, IslandTree

_SLACK = 1e-6


@inlined
def _zone_above(island: IslandTree, zone: int) -> int:
    above = island.above[island.zone_start[zone]]
    while island.zone_start[zone] > above:
        zone -= 1
    return zone


@inner
def move_taps(
    grid: AcGrid, island: IslandTree, work: AcWork, may_rise: bool, is_balanced: bool
) -> bool:
    """A regulator that is near the end of its range is helped by those before it."""
    room, zones, is_moved = work.room, island.counts[ZONES], False
    for zone in range(zones - 1, 0, -1):
        edge, before = island.arc[island.zone_start[zone]] >> 1, _zone_above(island, zone)
        for k in range(3):
            up = down = 0.0
            for tap in range(grid.tap_start[edge], grid.tap_start[edge + 1]):
                up += grid.tap_direction[tap, k] * (grid.tap_ratio[tap, HIGH] - work.ratio[tap])
                down += grid.tap_direction[tap, k] * (work.ratio[tap] - grid.tap_ratio[tap, LOW])
            room[before, k, LOW] = max(room[before, k, LOW], room[zone, k, LOW] - up)
            room[before, k, HIGH] = min(room[before, k, HIGH], room[zone, k, HIGH] + down)
    for zone in range(1, zones):
        first = island.zone_start[zone]
        edge, is_changed = island.arc[first] >> 1, False
        # The second round is for the voltage that open-delta taps move between them.
        for least_share in (1.0, 0.5):
            for tap in range(grid.tap_start[edge], grid.tap_start[edge + 1]):
                change = _tap_change(grid, work, zone, tap, least_share, is_balanced)
                change = change if may_rise else min(change, 0.0)
                work.ratio[tap], is_changed = work.ratio[tap] + change, is_changed or change != 0
                for later in range(zone, zones if change else 0):
                    origin = later
                    while origin > zone:
                        origin = _zone_above(island, origin)
                    for k in range(3 * (origin == zone)):
                        room[later, k, LOW] -= change * grid.tap_direction[tap, k]
                        room[later, k, HIGH] -= change * grid.tap_direction[tap, k]
        if is_changed:
            set_turns(grid, work, first, island.arc[first])
        is_moved |= is_changed
    return is_moved


@inlined
def _tap_change(
    grid: AcGrid, work: AcWork, zone: int, tap: int, least_share: float, is_balanced: bool
) -> float:
    """In whole steps. Where the zone cannot hold both limits, it holds the upper; or, if
    ``is_balanced`` and they are less than a step apart, it comes as near as it can to both."""
    lowest, highest = grid.tap_ratio[tap, LOW], grid.tap_ratio[tap, HIGH]
    least, most, step = -np.inf, np.inf, max((highest - lowest) / TAP_STEPS, _SLACK)
    for k in range(3):
        share = grid.tap_direction[tap, k]
        if share >= least_share:
            least = max(least, (work.room[zone, k, LOW] - _SLACK) / share)
            most = min(most, (work.room[zone, k, HIGH] + _SLACK) / share)
    up, down = np.ceil(least / step), np.floor(most / step)
    change = step * min(max(up, 0.0), down)
    if is_balanced and up > down and least - most < step:
        change = step * np.floor((least + most) / 2 / step + 0.5)
    if not change:
        return 0.0
    change = min(max(change, lowest - work.ratio[tap]), highest - work.ratio[tap])
    return float(change) if abs(change) > _SLACK else 0.0


@inlined
def copy_taps(grid: AcGrid, island: IslandTree, work: AcWork, is_back: bool) -> None:
    """Keep them, or go back to those that were kept."""
    for tap in range(len(work.ratio)):
        work.ratio[tap] = work.kept_ratio[tap] = (work.kept_ratio if is_back else work.ratio)[tap]
    for zone in range(1, island.counts[ZONES] * is_back):
        set_turns(grid, work, island.zone_start[zone], island.arc[island.zone_start[zone]])
