"""What one storm's outages come to, and which spans they are due to."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assessment.field import data
from gridbrace.assessment.field.crews import crew_hours, repair_hours
from gridbrace.assessment.field.data import (
    Costing,
    FieldTotals,
    SectionLoads,
    SpanRepairs,
    StormScratch,
)
from gridbrace.assessment.field.runs import BACKUP, GRID, OFF, ON
from gridbrace.assessment.repair import pop, push
from gridbrace.parallel.compiler import inlined, inner
from gridbrace.restoration.compiled.backbone import INSTANT_H

_SUSTAINED_H = 5 / 60
"""IEEE 1366 counts only longer interruptions."""
_SHARES_BACK = (0.5, 0.9, 0.99)
_PATH, _QUEUE, _SPANS = range(3)


@inlined
def _sum(loads: SectionLoads, low: int, high: int, column: int) -> float:
    return float(loads.running[high, column] - loads.running[low, column])


@inlined
def tally_switched(
    loads: SectionLoads, work: StormScratch, count: int, out: FieldTotals, state: int, weight: float
) -> None:
    """With nothing repaired. What the grid does not reach gives the jobs their weights."""
    runs, row = work.runs, out.measures[state]
    for run in range(count):
        low, high, job, times_h = runs.low[run], runs.high[run], runs.job[run], runs.times_h[run]
        if times_h[GRID] < np.inf or job < 0:
            continue
        value = _sum(loads, low, high, data.VALUE)
        work.jobs.weight[job] += value
        if times_h[BACKUP] or times_h[ON] < times_h[OFF] == np.inf:
            continue
        row[data.WEIGHTED_KW] += value
        row[data.DARK_KW] += _sum(loads, low, high, data.KW)
        work.shares[job, _PATH] += value
        if out.by_load.shape[1]:
            out.by_load[0, low] += weight
            out.by_load[0, high] -= weight
        for at in range(low, high if out.on.shape[1] else low):
            out.on[state, loads.shunt[at] >> 6] &= ~(1 << (loads.shunt[at] & 63))


@inlined
def _dark_spells(times_h: Floats, costing: Costing) -> tuple[float, float, float, float]:
    """The start and end of two. On average load is lost half way through the event."""
    grid_h, backup_h = min(times_h[GRID], costing.horizon_h), times_h[BACKUP]
    on_h, off_h = min(times_h[ON], grid_h), min(times_h[OFF], grid_h)
    on_h, off_h = (on_h, off_h) if on_h < off_h else (grid_h, grid_h)
    start_h = min(costing.event_h / 2, on_h)
    used_h = min(backup_h, on_h - start_h)
    return start_h + used_h, on_h, min(off_h + backup_h - used_h, grid_h), grid_h


@inlined
def _interruption_cost(
    loads: SectionLoads, costing: Costing, low: int, high: int, hours: float
) -> float:
    total, knots_h, cost = 0.0, costing.knots_h, costing.cost
    for kind in range(len(cost)):
        k = 1
        while k < knots_h.shape[1] - 1 and knots_h[kind, k] < hours:
            k += 1
        slope = (cost[kind, k] - cost[kind, k - 1]) / (knots_h[kind, k] - knots_h[kind, k - 1])
        each = cost[kind, k - 1] + slope * (hours - knots_h[kind, k - 1])
        total += each * _sum(loads, low, high, data.CLASSES + kind)
    return total


@inlined
def tally_repaired(
    loads: SectionLoads,
    repairs: SpanRepairs,
    costing: Costing,
    work: StormScratch,
    count: int,
    out: FieldTotals,
    state: int,
    weight: float,
    assessed_h: float,
    factor: float,
) -> None:
    runs, row, waiting = work.runs, out.measures[state], 0
    for run in range(count):
        low, high, job = runs.low[run], runs.high[run], runs.job[run]
        start_h, on_h, off_h, end_h = _dark_spells(runs.times_h[run], costing)
        hours, customers = on_h - start_h + end_h - off_h, _sum(loads, low, high, data.CUSTOMERS)
        if hours < 2 * INSTANT_H:
            continue
        before, back_h = row[costing.loss], end_h if end_h > off_h else on_h
        row[data.MWH] += hours * _sum(loads, low, high, data.KW) / 1000
        row[data.CUSTOMER_HOURS] += hours * customers
        row[data.MONEY] += _interruption_cost(loads, costing, low, high, hours)
        if hours > _SUSTAINED_H:
            row[data.INTERRUPTED] += customers
            row[data.MINUTES] += 60 * hours * customers
            row[data.OVER_24_H] += customers * (hours > 24 + 1e-9)
            row[data.OVER_72_H] += customers * (hours > 72 + 1e-9)
            if out.on.shape[1]:
                waiting = push(work.keys, work.items, waiting, -back_h, run)
        if out.by_load.shape[1]:
            out.by_load[1, low] += weight * hours
            out.by_load[1, high] -= weight * hours
        for k in range(out.curve.shape[1]):
            now_h = out.horizons_h[k]
            so_far_h = (
                min(on_h, now_h) - min(start_h, now_h) + min(end_h, now_h) - min(off_h, now_h)
            )
            out.curve[state, k] += customers * so_far_h
        if out.blame.shape[1] and job >= 0:
            own_h = repair_hours(repairs, work.jobs.rank[work.first_span[job]], factor)
            queued = min(max((back_h - assessed_h - own_h) / hours, 0.0), 1.0)
            work.shares[job, _QUEUE] += (row[costing.loss] - before) * queued
            work.shares[job, _PATH] += (row[costing.loss] - before) * (1 - queued)
    back, reached = 0.0, 0
    while waiting:
        waiting -= 1
        back_h, run = -work.keys[0], pop(work.keys, work.items, waiting)
        back += _sum(loads, runs.low[run], runs.high[run], data.CUSTOMERS)
        while reached < 3 and back >= _SHARES_BACK[reached] * row[data.INTERRUPTED] - 1e-9 > 0:
            row[data.HALF_BACK_H + reached] = back_h
            reached += 1


@inner
def blame_spans(
    repairs: SpanRepairs,
    costing: Costing,
    work: StormScratch,
    count: int,
    blame: Floats,
    weight: float,
) -> None:
    """A load's loss until its own repair could have ended is shared alike by the failed spans on
    its path. The rest is a wait for crews, and is shared by their hours among all that were mended
    first. Each span also bears its own cost."""
    jobs, shares, first = work.jobs, work.shares, work.first_span
    for job in range(count):
        above = shares[jobs.parent[job], _SPANS] if jobs.parent[job] >= 0 else 0.0
        shares[job, _SPANS] = above + first[job + 1] - first[job]
        shares[job, _PATH] /= shares[job, _SPANS]
    for job in range(count - 1, -1, -1):
        if jobs.parent[job] >= 0:
            shares[jobs.parent[job], _PATH] += shares[job, _PATH]
    job, hours, to_come = jobs.following[count], 0.0, 0.0
    while job >= 0:
        for at in range(first[job], first[job + 1]):
            hours += crew_hours(repairs, jobs.rank[at])
        shares[job, _QUEUE] /= hours
        job, to_come = jobs.following[job], to_come + shares[job, _QUEUE]
    job = jobs.following[count]
    while job >= 0:
        for at in range(first[job], first[job + 1]):
            rank = jobs.rank[at]
            own = repairs.cost[rank] * (costing.loss == data.MONEY) + shares[job, _PATH]
            waited = max(to_come, 0.0) * crew_hours(repairs, rank)
            blame[repairs.piece[rank]] += weight * (own + waited)
        job, to_come = jobs.following[job], to_come - shares[job, _QUEUE]
