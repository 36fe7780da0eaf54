"""Threads, for compiled code and solvers that release the interpreter lock.

Work is cut into pieces without regard to the number of workers, and results come back in order,
so the numbers never depend on how many there are.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from gridbrace import progress
from gridbrace.errors import refuse

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")
_workers: ContextVar[int | None] = ContextVar("workers", default=None)


@contextmanager
def using_workers(count: int | None) -> Iterator[None]:
    """Use this many threads in the block; ``None`` changes nothing."""
    if count is not None and count < 1:
        raise refuse("workers", f"should be at least 1, not {count}")
    token = _workers.set(count or _workers.get())
    try:
        yield
    finally:
        _workers.reset(token)


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _workers.get() or cores or 1


def spread(
    work: Callable[[Piece], Outcome], pieces: Sequence[Piece], detail: str = ""
) -> list[Outcome]:
    """``[work(piece) for piece in pieces]`` on all workers. With ``detail``, reports progress."""
    if len(pieces) < 2:
        return [work(piece) for piece in pieces]
    outcomes = []
    pool = ThreadPoolExecutor(worker_count())
    try:
        for outcome in pool.map(work, pieces):
            outcomes.append(outcome)
            if detail:
                progress.advance(len(outcomes) / len(pieces), detail)
    except KeyboardInterrupt:
        progress.interrupted.set()
        pool.shutdown(cancel_futures=True)
        progress.interrupted.clear()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return outcomes


def slices(count: int, size: int) -> list[slice]:
    """``range(count)`` in pieces of at most ``size``."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
