"""Lines as spans, for a repair that goes by the span.

Spans are measured off along each unbranched run of like line, with no regard to where the model
cuts it. A *piece* is the part of one span that lies in one line. Pieces fail independently, each
with its share of its line's hazard, and a span is down if any of its pieces is. So the number of
failed spans has the same law however the run is cut.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.network.protection import Protection

_ROUNDING = 1e-6


class OwnRepairs(NamedTuple):
    """By piece of equipment that a mapped hazard can break."""

    hours: Floats
    cost: Floats
    has_own_crew: Bools


class Pieces(NamedTuple):
    """The first of each branch has the branch's own number."""

    branch: Ints
    span: Ints
    share: Floats
    """Of its branch's length."""
    equipment: OwnRepairs | None = None
    """For the last of them, which come after those that the wind breaks."""

    @classmethod
    def whole(cls, branches: int) -> "Pieces":
        """Each branch as one span."""
        return cls(np.arange(branches), np.arange(branches), np.ones(branches))

    @property
    def begin(self) -> Floats:
        """The share of its branch that comes before each."""
        order = np.argsort(self.branch, kind="stable")
        before, begin = np.cumsum(self.share[order]) - self.share[order], np.zeros(len(order))
        begin[order] = before - before[np.searchsorted(self.branch[order], self.branch[order])]
        return begin


def cut_into_spans(protection: Protection, spans: Floats, kinds: Sequence[Hashable]) -> Pieces:
    """By branch: how many spans long it is, or 0 if it fails as a whole; and what it is like."""
    topology, count = protection.topology, len(spans)
    first, rest = np.zeros((count, 2)), list[tuple[int, int, float]]()
    has_load = np.diff(protection.first_load) > 0
    ends: dict[int, tuple[Hashable, float]] = {}
    """By bus: what the run that reaches it is like, and how far it has come."""
    next_span = 0
    for branch in np.argsort(protection.of_branch[:count], kind="stable").tolist():
        part, begin = protection.of_branch[branch], float(next_span)
        edge = topology.edges[topology.edge_of[branch]] if spans[branch] else None
        is_plain = edge is not None and not (edge.members[1:] or edge.normally_open)
        if is_plain and not protection.device[part] and not has_load[protection.parent[part]]:
            upper = protection.parent[part]
            kind, reached = ends.get(protection.bus[upper], (None, 0.0))
            is_joint = len(topology.arcs[protection.bus[upper]]) == 2
            if kind == kinds[branch] and is_joint and not protection.device[upper]:
                begin = reached
        end = begin + (spans[branch] or 1.0)
        low = math.floor(begin + _ROUNDING)
        marks = [begin, *range(low + 1, math.ceil(end - _ROUNDING)), end]
        shares = np.diff(marks) / (end - begin) if marks[2:] else (1.0,)
        first[branch] = low, shares[0]
        rest += [(branch, low + k, share) for k, share in enumerate(shares) if k]
        next_span = max(next_span, low + len(shares))
        if is_plain:
            ends[protection.bus[part + 1]] = kinds[branch], end
    table = np.vstack([np.column_stack([np.arange(count), first]), np.reshape(rest, (-1, 3))])
    return Pieces(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2].copy())
