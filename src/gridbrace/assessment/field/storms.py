"""Each storm from its failed spans to its last repair, compiled."""

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.field import data
from gridbrace.assessment.field.crews import list_spans, send_crews
from gridbrace.assessment.field.data import (
    Costing,
    FieldStates,
    FieldTotals,
    SectionLoads,
    SpanRepairs,
    StormScratch,
    UnitFailures,
)
from gridbrace.assessment.field.runs import find_runs
from gridbrace.assessment.field.tally import blame_spans, tally_repaired, tally_switched
from gridbrace.parallel.compiler import inlined, kernel
from gridbrace.restoration.compiled.backbone import Acceptance, Switching, SwitchTimes
from gridbrace.restoration.compiled.stages import restore_supply


@inlined
def _mark_blocks(loads: SectionLoads, switching: Switching, work: StormScratch, count: int) -> int:
    """Tell the faulted blocks when they are repaired. Returns how many blocks to look at."""
    blocks, repaired_h = 0, switching.supply.repaired_h
    for job in range(count):
        block = loads.block_of[work.section[job]]
        if loads.block_head[block] == work.section[job]:
            for other in range(0 if blocks else len(repaired_h)):
                repaired_h[other] = 0.0
            repaired_h[block], work.job_of_block[block] = work.jobs.back_h[job], job
            blocks = len(repaired_h)
    return blocks


@inlined
def _mark_units(
    loads: SectionLoads, units: UnitFailures, switching: Switching, work: StormScratch, failed: Ints
) -> float:
    """Put out those that fail, and return the cost of their repair."""
    cost = 0.0
    for piece in failed:
        work.is_down[piece] = True
        cost += units.cost[piece]
    for feed in range(len(units.of_feed)):
        switching.supply.feed_is_out[feed] = work.is_down[units.of_feed[feed]]
    for unit in range(len(units.of_backup)):
        is_out = work.is_down[units.of_backup[unit]]
        work.runs.backup_h[unit] = 0.0 if is_out else loads.backup_h[unit]
    for piece in failed:
        work.is_down[piece] = False
    return cost


@inlined
def _switched_h(switching: Switching, blocks: int, assessed_h: float) -> float:
    supply, last_h = switching.supply, assessed_h
    for block in range(blocks):
        grid_h = supply.grid_h[block]
        last_h = max(last_h, grid_h if grid_h < np.inf else supply.on_h[block])
    return last_h


@inlined
def _tally_lit(switching: Switching, blocks: int, row: Floats) -> None:
    supply = switching.supply
    for block in range(blocks):
        if supply.normal_h[block] < np.inf:
            row[data.RECLOSED_KW] += switching.tree.kw[block] * (supply.normal_h[block] > 0)
        elif supply.grid_h[block] < np.inf:
            row[data.TRANSFERRED_KW] += switching.tree.kw[block]
        elif supply.off_h[block] == np.inf:
            row[data.ISLANDED_KW] += switching.tree.kw[block]


@kernel
def run_storms(
    loads: SectionLoads,
    repairs: SpanRepairs,
    units: UnitFailures,
    costing: Costing,
    switching: Switching,
    check: Acceptance,
    states: FieldStates,
    work: StormScratch,
    out: FieldTotals,
) -> None:
    """Each is switched first with nothing repaired. That gives the kW still dark, and tells the
    crews what waits for them. It is then switched again as they finish."""
    for state in range(len(states.weight)):
        failed = states.failed[states.start[state] : states.start[state + 1]]
        count, weight, row = (
            list_spans(repairs, failed, work),
            states.weight[state],
            out.measures[state],
        )
        assessed_h = costing.event_h + states.assessment_h[state]
        factor = states.repair_factor[state]
        times = SwitchTimes(costing.remote_h, assessed_h, costing.manual_h)
        if len(units.cost):
            row[data.REPAIR_COST] = _mark_units(loads, units, switching, work, failed)
            for at in range(
                len(failed) if out.blame.shape[1] and costing.loss == data.MONEY else 0
            ):
                out.blame[states.blame_row[state], failed[at]] += weight * units.cost[failed[at]]
        for job in range(count):
            work.shares[job, 0] = work.shares[job, 1] = 0.0
        for stage in range(2 if count else 0):
            blocks = _mark_blocks(loads, switching, work, count)
            if blocks:
                restore_supply(switching, check, times, stage == 1)
            runs = find_runs(loads, switching, work, count, blocks)
            if stage:
                tally_repaired(
                    loads, repairs, costing, work, runs, out, state, weight, assessed_h, factor
                )
            else:
                tally_switched(loads, work, runs, out, state, weight)
                for job in range(count * (costing.loss != data.WEIGHTED_KW)):
                    work.shares[job, 0] = 0.0
                _tally_lit(switching, blocks, row)
                row[data.SWITCHED_H] = _switched_h(switching, blocks, assessed_h)
                row[data.REPAIRED_H] = send_crews(repairs, work, count, assessed_h, factor)
        for at in range(work.first_span[count]):
            row[data.REPAIR_COST] += repairs.cost[work.jobs.rank[at]]
        row[data.MONEY] += row[data.REPAIR_COST]
        if count and out.blame.shape[1]:
            blame_spans(repairs, costing, work, count, out.blame[states.blame_row[state]], weight)
