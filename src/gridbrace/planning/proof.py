"""A lower bound on every plan's objective, by branch and bound over boxes of sizes.

Three facts bound a box. Look-up never overstates a loss. CVaR is at least the mean under any one
plan's tail weights. And under fixed weights the gain is at most a sum of one curve for each site,
whose best allowed value dynamic programming finds.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.planning.evaluation import Evaluation
from gridbrace.planning.lookup import Lookup, LookupValue
from gridbrace.planning.sizes import Sizes


@dataclass(order=True)
class _Box:
    bound: float
    number: int
    low: Ints = field(compare=False)
    high: Ints = field(compare=False)
    centre: Ints = field(compare=False)
    """Where the curves are exact."""


class Proof:
    def __init__(self, lookup: Lookup, sizes: Sizes, centre: Ints) -> None:
        self._lookup, self._sizes, self._numbers = lookup, sizes, count(1)
        self._open = [_Box(0.0, 0, np.zeros_like(centre), sizes.top, centre)]
        self._closed = np.inf
        self.look_ups = 0.0

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0].bound) if self._open else self._closed

    def can_reach(self, wanted: float) -> bool:
        """Whether a box is left whose bound is below ``wanted`` and could be raised."""
        return bool(self._open) and self._open[0].bound < wanted

    def step(
        self,
        wanted: float,
        consider: Callable[[LookupValue], None],
        evaluator: Callable[[Ints], Evaluation],
    ) -> None:
        """Bound and split the weakest box. Allowed plans that come up are offered or evaluated."""
        box, lookup, sizes = self._open[0], self._lookup, self._sizes
        low, high = box.low, box.high
        bound, plan = box.bound, box.centre
        for pool_above in (1, np.inf):  # pools bound a wide box better, and settings a narrow one
            if bound < wanted:
                centre = lookup.score(box.centre, pool_above)
                plan, gain = sizes.allocate(lookup.gains(centre, low, high), low, high)
                bound = max(bound, centre.objective - gain)
        self.look_ups += lookup.cells * (30 + float((high - low).mean()))
        site = int(np.abs(sizes.kw[plan] - sizes.kw[box.centre]).argmax())
        split = (plan[site] + box.centre[site]) // 2
        if bound < wanted and (plan != box.centre).any():
            consider(lookup.score(plan))
        elif bound < wanted:
            # Look-up can say no more here; only voltage and ratings can raise the bound.
            evaluator(plan)
            bound = max(bound, evaluator(high).at_least)
            site = int((sizes.kw[high] - sizes.kw[low]).argmax())
            split = (low[site] + high[site]) // 2
        children = []
        if bound >= wanted or (low == high).all():
            self._closed = min(self._closed, bound)
        else:
            for first, last in ((low[site], split), (split + 1, high[site])):
                lowest, highest = low.copy(), high.copy()
                lowest[site], highest[site] = first, last
                if sizes.allows(lowest):
                    highest = np.minimum(highest, sizes.highest_above(lowest))
                    near = box.centre if first <= box.centre[site] <= last else plan
                    middle = np.clip(near, lowest, highest)
                    children.append(_Box(bound, next(self._numbers), lowest, highest, middle))
        # Only now does the parent go, so that the bound holds wherever Ctrl-C falls.
        for child in children:
            heapq.heappush(self._open, child)
        heapq.heappop(self._open)
