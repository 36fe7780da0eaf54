"""A few outages of each size that stand for them all. The worst case over them is too low."""

import math
from itertools import combinations

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.errors import GridbraceError
from gridbrace.solver import Program, SolverLimits, solve
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.states import State, as_states

_OVERSAMPLING, _BINS, _TOLERANCE = 4, 10, 0.05


def sparse_states(layout: GridLayout, sizes: range, count: int, seed: int) -> list[State]:
    """``count`` states of each size, over every line that may fail, candidates included."""
    lines, rng = np.flatnonzero(layout.problem.exposed), np.random.default_rng(seed)
    kept: list[State] = []
    for size in sizes:
        if math.comb(len(lines), size) <= count:
            kept += combinations(lines.tolist(), size)
            continue
        drawn = rng.random((_OVERSAMPLING * count, len(lines))).argpartition(size, axis=1)
        sample = np.unique(np.sort(lines[drawn[:, :size]], axis=1), axis=0)
        standing = -np.sort(np.where(layout.sheds.live[sample], -sample, 1), axis=1)
        kept += as_states(sample[select(sample, layout.sheds.of(standing), count)])
    return kept


def select(sample: Ints, loss: Floats, count: int) -> Ints:
    """Rows in which each line appears as evenly as may be, with each bin of loss in proportion
    and its mean loss kept.

    Source: the defence paper (2020), eq. 37-38, with its targets corrected. The relaxation is
    solved and rounded: it leaves no more fractions than there are lines and bins.
    """
    program, lines = Program(), np.unique(sample)
    picks = np.array([program.variable(0, 1) for _ in loss])
    of_bin = np.minimum((loss - loss.min()) * _BINS // (np.ptp(loss) or 1), _BINS - 1)
    bins = [np.flatnonzero(of_bin == m) for m in range(_BINS)]
    wanted = [min(round(count * len(rows) / len(loss)), len(rows)) for rows in bins]
    for rows, size in zip(bins, wanted, strict=True):
        program.require([(pick, 1) for pick in picks[rows]], size, size)
        total = size * loss[rows].sum() / max(len(rows), 1)
        terms = zip(picks[rows], loss[rows], strict=True)
        program.require(terms, total * (1 - _TOLERANCE), total * (1 + _TOLERANCE))
    even, errors = sample.shape[1] * sum(wanted) / len(lines), []
    for line in lines:
        errors += [program.variable(), program.variable()]
        uses = [(pick, 1.0) for pick in picks[(sample == line).any(axis=1)]]
        program.require([*uses, (errors[-2], 1), (errors[-1], -1)], even, even)
    program.minimise((error, 1) for error in errors)
    if (values := solve(program, SolverLimits()).values) is None:
        raise GridbraceError("the states could not be thinned")  # equal shares are always feasible
    best = [
        rows[np.argsort(-values[rows], kind="stable")[:size]]
        for rows, size in zip(bins, wanted, strict=True)
    ]
    return np.concatenate(best)
