"""Sets of failed lines: counting them, listing them, and their chances."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats, Ints
from gridbrace.parallel import slices, spread

State = tuple[int, ...]
"""Failed lines, in rising order."""
_AT_ONCE = 20_000
_PIECES_A_ROUND = 16
_NOISE = 1e-6


class OutageTable(NamedTuple):
    states: Ints
    """A row of failed lines for each, with -1 after the last."""
    loss: Floats


def count_states(lines: int, most_failed: int) -> int:
    return sum(math.comb(lines, k) for k in range(most_failed + 1))


def depth_within(lines: int, most_failed: int, most_states: float) -> int:
    """The most failures whose states can all be listed."""
    fits = (k for k in range(min(most_failed, lines) + 1) if count_states(lines, k) <= most_states)
    return max(fits, default=0)


def as_rows(states: Iterable[State], width: int) -> Ints:
    rows = [(*state, *[-1] * (width - len(state))) for state in states]
    return np.array(rows, dtype=np.int32).reshape(len(rows), width)


def as_states(rows: Ints) -> list[State]:
    return [tuple(line for line in row if line >= 0) for row in rows.tolist()]


def padded(rows: Ints, width: int) -> Ints:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=-1)


def joined(tables: Iterable[OutageTable], width: int) -> OutageTable:
    parts = [OutageTable(np.zeros((0, width), np.int32), np.zeros(0)), *tables]
    return OutageTable(
        np.concatenate([padded(part.states, width) for part in parts]),
        np.concatenate([part.loss for part in parts]),
    )


def tabulate(
    lines: Ints,
    depth: int,
    losses: Callable[[Ints], Floats],
    *,
    only_worse: bool,
    between: Callable[[], None] = lambda: None,
) -> OutageTable:
    """Every state of up to ``depth`` failures that loses anything.

    With ``only_worse``, a state that loses no more than one of its subsets is left out: no worst
    case needs it. Its supersets are still solved, since one more failure can lower the loss.
    """
    choose = np.array(
        [[math.comb(n, k) for n in range(len(lines) + 1)] for k in range(depth + 1)], dtype=np.int64
    )
    kept, worst, done = [], np.zeros(0), 0
    for size in range(depth + 1):

        def solve(
            ranks: slice, size: int = size, below: Floats = worst
        ) -> tuple[OutageTable, Floats]:
            at = _unrank(choose, size, np.arange(ranks.start, ranks.stop))
            states = lines[at].astype(np.int32)
            loss = losses(states)
            floor = _worst_subset(choose, at, below) if only_worse else np.zeros(len(at))
            keep = loss > floor + _NOISE
            return OutageTable(states[keep], loss[keep]), np.maximum(loss, floor)

        pieces, level = slices(int(choose[size, -1]), _AT_ONCE), []
        for some in slices(len(pieces), _PIECES_A_ROUND):
            between()
            for table, reached in spread(solve, pieces[some]):
                kept.append(table)
                level += [reached] * (size < depth)
                done += len(reached)
            progress.advance(done / choose[:, -1].sum())
        worst = np.concatenate([np.zeros(0), *level])
    return joined(kept, depth)


def _unrank(choose: Ints, size: int, ranks: Ints) -> Ints:
    """In the combinatorial number system, the set {c1 < c2 < ...} has rank sum C(c_i, i)."""
    at = np.zeros((len(ranks), size), dtype=np.int64)
    for place in range(size, 0, -1):
        at[:, place - 1] = np.searchsorted(choose[place], ranks, side="right") - 1
        ranks = ranks - choose[place, at[:, place - 1]]
    return at


def _worst_subset(choose: Ints, at: Ints, below: Floats) -> Floats:
    worst, size = np.zeros(len(at)), at.shape[1]
    rank = sum((choose[k, at[:, k]] for k in range(1, size)), np.zeros(len(at), dtype=np.int64))
    for dropped in range(size):
        if dropped:
            rank += choose[dropped, at[:, dropped - 1]] - choose[dropped, at[:, dropped]]
        worst = np.maximum(worst, below[rank])
    return worst


def tails(failure: Floats, most: int) -> Floats:
    """P(at least K of the lines from each one on fail), by line and K = 0..most, if independent.

    The last row is for no lines. Any further axes of ``failure`` come last. This is the exact
    Poisson-binomial tail.
    """
    tail = np.zeros((len(failure) + 1, most + 1, *failure.shape[1:]))
    tail[:, 0] = 1
    for line in range(len(failure) - 1, -1, -1):
        after = tail[line + 1]
        tail[line, 1:] = failure[line] * after[:-1] + (1 - failure[line]) * after[1:]
    return tail


def uniforms_by_line(seed: list[int], lines: int, *shape: int) -> Floats:
    """With the line last. Each line's numbers are the same however many lines follow it."""
    return np.moveaxis(np.random.default_rng(seed).random((lines, *shape)), 0, -1)


def sample_at_least(failure: Floats, least: int, uniforms: Floats) -> Ints:
    """Independent failures, given that at least so many lines fail. Uniforms are by state and
    line."""
    tail, needed = tails(failure, least), np.full(len(uniforms), least)
    failed = np.zeros(uniforms.shape, dtype=bool)
    for line in np.flatnonzero(failure):
        joint = failure[line] * tail[line + 1, np.maximum(needed - 1, 0)]
        failed[:, line] = uniforms[:, line] * tail[line, needed] < joint
        needed = np.maximum(needed - failed[:, line], 0)
    order = np.argsort(~failed, axis=1, kind="stable")[:, : failed.sum(axis=1).max(initial=0)]
    return np.where(np.take_along_axis(failed, order, axis=1), order, -1)
