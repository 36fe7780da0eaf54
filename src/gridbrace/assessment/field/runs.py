"""From the hours of the blocks and the faulted sections to those of the loads.

Only the sections at which something changes are visited, so a storm costs in proportion to its
faults and to the backbone, and not to the number of loads.
"""

import numpy as np

from gridbrace.assessment.field.data import Runs, SectionLoads, StormScratch
from gridbrace.parallel.compiler import inlined
from gridbrace.restoration.compiled.backbone import Switching

ON, OFF, GRID, BACKUP = range(4)
_END, _HIGH, _JOB = range(3)


@inlined
def _add_runs(loads: SectionLoads, runs: Runs, top: int, count: int, low: int, high: int) -> int:
    """Give these loads the times on top of the stack. A load with a backup is a run by itself."""
    if not runs.nested_h[top, GRID]:
        return count
    unit, beyond = 0, len(loads.backup_at)
    while unit < beyond:
        middle = (unit + beyond) >> 1
        unit, beyond = (middle + 1, beyond) if loads.backup_at[middle] < low else (unit, middle)
    while low < high:
        at = loads.backup_at[unit] if unit < len(loads.backup_at) else high
        runs.low[count], runs.job[count] = low, runs.nested[top, _JOB]
        for k in range(3):
            runs.times_h[count, k] = runs.nested_h[top, k]
        runs.times_h[count, BACKUP] = runs.backup_h[unit] if at == low else 0.0
        low, unit = (low + 1, unit + 1) if at == low else (min(at, high), unit)
        runs.high[count] = low
        count += 1
    return count


@inlined
def find_runs(
    loads: SectionLoads, switching: Switching, work: StormScratch, faults: int, blocks: int
) -> int:
    """``blocks`` is 0 if the backbone is whole. Returns the number of runs.

    Where a faulted section is beyond a part that no switching lights, that part's job is noted as
    its parent.
    """
    runs, jobs, supply, sections = work.runs, work.jobs, switching.supply, len(loads.low)
    nested, nested_h = runs.nested, runs.nested_h
    nested[0, _END], nested[0, _JOB] = sections + 1, -1
    top = count = low = job = block = 0
    while True:
        at_job = work.section[job] if job < faults else sections
        at_block = loads.block_head[block] if block < blocks else sections
        section = min(at_job, at_block)
        while nested[top, _END] <= section:
            count = _add_runs(loads, runs, top, count, low, nested[top, _HIGH])
            low, top = nested[top, _HIGH], top - 1
        if section == sections:
            return count
        on_h, off_h, grid_h = nested_h[top, ON], nested_h[top, OFF], nested_h[top, GRID]
        awaited = job if at_job == section else nested[top, _JOB]
        if at_job == section and jobs.back_h[job] == np.inf:
            jobs.parent[job] = nested[top, _JOB] if grid_h == np.inf else -1
        if at_block == section:
            is_same = on_h == supply.on_h[block] and off_h == supply.off_h[block]
            is_same &= grid_h == supply.grid_h[block] and at_job != section
            on_h, off_h, grid_h = supply.on_h[block], supply.off_h[block], supply.grid_h[block]
            zone, block = switching.tree.zone[block], block + 1
            if is_same:
                continue
            if supply.clear_h[zone] and not supply.whole_h[block - 1]:
                awaited = work.job_of_block[supply.culprit[zone]]
        else:
            on_h, grid_h = max(on_h, jobs.back_h[job]), max(grid_h, jobs.back_h[job])
        job += at_job == section
        count = _add_runs(loads, runs, top, count, low, loads.low[section])
        low, top = loads.low[section], top + 1
        nested[top, _END], nested[top, _HIGH] = loads.end[section], loads.high[section]
        nested[top, _JOB] = awaited
        nested_h[top, ON], nested_h[top, OFF], nested_h[top, GRID] = on_h, off_h, grid_h
