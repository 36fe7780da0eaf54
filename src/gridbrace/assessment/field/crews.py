"""Failed spans as repair jobs, and the crews' way through them."""

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.assessment.field.data import OWN_CREW, STRETCHED, SpanRepairs, StormScratch
from gridbrace.assessment.repair import order_jobs, pop, push, read_marks
from gridbrace.parallel.compiler import inlined

_NO_TIME_H = 1e-9


@inlined
def crew_hours(repairs: SpanRepairs, rank: int) -> float:
    """What it takes of the line crews' time, in a usual storm. Never quite 0, as it divides."""
    return _NO_TIME_H if repairs.kind[rank] == OWN_CREW else float(repairs.hours[rank])


@inlined
def repair_hours(repairs: SpanRepairs, rank: int, factor: float) -> float:
    return float(repairs.hours[rank] * (factor if repairs.kind[rank] == STRETCHED else 1.0))


@inlined
def list_spans(repairs: SpanRepairs, failed: Ints, work: StormScratch) -> int:
    """Each span once, section by section. Returns the number of faulted sections."""
    jobs, count, spans = work.jobs, 0, 0
    for piece in failed:
        if repairs.rank[piece] >= 0:
            jobs.marks[repairs.rank[piece] >> 6] |= 1 << (repairs.rank[piece] & 63)
    for at in range(read_marks(jobs.marks, jobs.rank)):
        rank = jobs.rank[at]
        if not count or repairs.section[rank] != work.section[count - 1]:
            work.section[count], work.first_span[count] = repairs.section[rank], spans
            jobs.hours[count], jobs.weight[count], jobs.back_h[count] = 0.0, 0.0, np.inf
            count += 1
        elif repairs.span[rank] == repairs.span[jobs.rank[spans - 1]]:
            continue
        jobs.rank[spans] = rank
        jobs.hours[count - 1] += crew_hours(repairs, rank)
        spans += 1
    work.first_span[count] = spans
    return count


@inlined
def send_crews(
    repairs: SpanRepairs, work: StormScratch, count: int, assessed_h: float, factor: float
) -> float:
    """Each crew takes the next span as it comes free, so several may work on one section.

    Fills ``jobs.back_h`` with the hour at which each section is whole, and returns the last.
    """
    jobs, keys, items, spans = work.jobs, work.keys, work.items, work.first_span[count]
    own = min(repairs.crews, spans)
    crews, job, end_h = own + min(repairs.outside_crews, spans), order_jobs(jobs, count), 0.0
    for crew in range(crews):
        keys[crew] = -assessed_h - repairs.outside_after_h * (crew >= own)
    while job >= 0 and crews:
        jobs.back_h[job] = 0.0
        for at in range(work.first_span[job], work.first_span[job + 1]):
            done_h = repair_hours(repairs, jobs.rank[at], factor)
            if repairs.kind[jobs.rank[at]] == OWN_CREW:
                done_h += assessed_h
            else:
                done_h -= keys[0]
                pop(keys, items, crews - 1)
                push(keys, items, crews - 1, -done_h, 0)
            jobs.back_h[job] = max(jobs.back_h[job], done_h)
        job, end_h = jobs.following[job], max(end_h, jobs.back_h[job])
    return end_h if crews else np.inf
