"""The order in which crews repair a radial feeder, compiled.

A load is back when every failed line on its path is. For one crew, Horn's (1972) rule gives the
order of least weighted waiting. Several crews take the jobs in that order, each as it comes free.
"""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.parallel.compiler import inlined, inner


class Repairs(NamedTuple):
    crews: int
    loads: Ints
    """In depth-first order."""
    rank: Ints
    """By branch: its place among those that cut off any load, upper ones first; else -1."""
    low: Ints
    high: Ints
    """By rank: it cuts off ``loads[low:high]``."""
    repair_h: Floats


class RepairJobs(NamedTuple):
    """One state's failed lines, parents first, and scratch space."""

    marks: Ints
    rank: Ints
    parent: Ints
    of_load: Ints
    """The nearest job above each load, or -1."""
    total_h: Floats
    back_h: Floats
    """When the job and all those above it are done."""
    group: Ints
    following: Ints
    tail: Ints
    weight: Floats
    hours: Floats
    heap: Ints
    keys: Floats
    free_h: Floats


def new_jobs(jobs: int, loads: int, crews: int) -> RepairJobs:
    most = jobs + 2

    def ints(size: int = most) -> Ints:
        return np.zeros(size, dtype=np.int64)

    return RepairJobs(
        marks=ints(most // 64 + 1),
        rank=ints(),
        parent=ints(),
        of_load=ints(loads),
        total_h=np.zeros(1),
        back_h=np.zeros(most),
        group=ints(),
        following=ints(),
        tail=ints(),
        weight=np.zeros(most),
        hours=np.zeros(most),
        heap=ints(2 * most),
        keys=np.zeros(2 * most),
        free_h=np.zeros(min(crews, most)),
    )


@inlined
def read_marks(marks: Ints, ranks: Ints) -> int:
    """List the bits that are set, which sorts them, and clear them. Returns how many there are."""
    count = 0
    for word in range(len(marks)):
        bits, rank, marks[word] = marks[word], 64 * word, 0
        while bits:
            if bits & 1:
                ranks[count] = rank
                count += 1
            skip = 1 if bits & 255 else 8
            bits, rank = bits >> skip & (1 << 64 - skip) - 1, rank + skip
    return count


@inner
def list_jobs(repairs: Repairs, failed: Ints, jobs: RepairJobs) -> int:
    """Returns how many there are. Failed lines that cut off no load can wait, and are left out."""
    for branch in failed:
        if repairs.rank[branch] >= 0:
            jobs.marks[repairs.rank[branch] >> 6] |= 1 << (repairs.rank[branch] & 63)
    count, jobs.total_h[0] = read_marks(jobs.marks, jobs.rank), 0.0
    for job in range(count):
        jobs.total_h[0] += repairs.repair_h[jobs.rank[job]]
    job, above = 0, -1
    for at in range(len(repairs.loads)):
        while above >= 0 and repairs.high[jobs.rank[above]] <= at:
            above = jobs.parent[above]
        while job < count and repairs.low[jobs.rank[job]] == at:
            jobs.parent[job], above, job = above, job, job + 1
        jobs.of_load[repairs.loads[at]] = above
    return count


@inlined
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Onto a heap that has its largest key on top. Returns its new size."""
    at = size
    while at and keys[(at - 1) >> 1] < key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inlined
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the top of a heap that is to have this size."""
    top, key, at = items[0], keys[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, items[size]
    return int(top)


@inner
def order_jobs(jobs: RepairJobs, count: int) -> int:
    """Chain the jobs through ``jobs.following``, and return the first. Uses up their weights and
    hours.

    The group with the most weight for its hours should follow its parent's at once, so it joins it.
    """
    root, size = count, 0
    for job in range(count + 1):
        jobs.group[job], jobs.following[job], jobs.tail[job] = job, -1, job
    for job in range(count):
        size = push(jobs.keys, jobs.heap, size, jobs.weight[job] / jobs.hours[job], job)
    while size:
        size -= 1
        job = pop(jobs.keys, jobs.heap, size)
        if jobs.group[job] != job:  # joining only raises a group's ratio, so stale entries are late
            continue
        above = root if jobs.parent[job] < 0 else jobs.parent[job]
        while jobs.group[above] != above:
            jobs.group[above] = jobs.group[jobs.group[above]]
            above = jobs.group[above]
        jobs.group[job], jobs.following[jobs.tail[above]] = above, job
        jobs.tail[above] = jobs.tail[job]
        if above != root:
            jobs.weight[above] += jobs.weight[job]
            jobs.hours[above] += jobs.hours[job]
            size = push(jobs.keys, jobs.heap, size, jobs.weight[above] / jobs.hours[above], above)
    return int(jobs.following[root])


@inner
def schedule(repairs: Repairs, jobs: RepairJobs, count: int, weight: Floats) -> float:
    """Fill ``jobs.back_h``, given what each load loses in an hour. Returns when all is done."""
    for job in range(count + 1):
        jobs.weight[job], jobs.back_h[job] = 0.0, np.inf
    if not repairs.crews:
        return np.inf
    for load in range(len(weight)):
        if jobs.of_load[load] >= 0:
            jobs.weight[jobs.of_load[load]] += weight[load]
    for job in range(count):
        jobs.hours[job] = repairs.repair_h[jobs.rank[job]]
    crews, job, end_h = min(len(jobs.free_h), count), order_jobs(jobs, count), 0.0
    for crew in range(crews):
        jobs.free_h[crew] = 0.0
    while job >= 0:
        first = 0
        for crew in range(1, crews):
            first = crew if jobs.free_h[crew] < jobs.free_h[first] else first
        jobs.free_h[first] += repairs.repair_h[jobs.rank[job]]
        waits_h = jobs.back_h[jobs.parent[job]] if jobs.parent[job] >= 0 else 0.0
        jobs.back_h[job], end_h = max(jobs.free_h[first], waits_h), max(end_h, jobs.free_h[first])
        job = jobs.following[job]
    return end_h
