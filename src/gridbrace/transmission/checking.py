"""Whether a plan's worst case has missed any outage, and so whether its loss is an upper bound."""

from typing import Literal

from gridbrace import progress
from gridbrace.parallel import spread
from gridbrace.solver import Deadline, SolverLimits
from gridbrace.transmission.layout import DefenceEvaluation, GridLayout, WorstCase
from gridbrace.transmission.pricing import (
    QUICK_SPREAD,
    PricingProblem,
    most_overpriced,
    safe_spread,
)
from gridbrace.transmission.sheds import is_fast
from gridbrace.transmission.states import State, count_states

Check = Literal["auto", "quick", "safe"]
Verdict = Literal["every outage", "safe dual", "quick dual", "search"]
PROVEN = ("every outage", "safe dual")
_TABLE_WORK, _SHORT_SHARE, _LP_COST = 2e9, 0.15, 200
_ENOUGH_MW = 1e-3


def most_states(layout: GridLayout, share: float = 1.0) -> float:
    """How many states can be listed in so much of a few minutes."""
    grid = layout.problem.grid
    lines = max(int(layout.sheds.live.sum()), 40)
    return share * _TABLE_WORK / (lines * max(lines / 200, 1) * (1 if is_fast(grid) else _LP_COST))


def is_short(layout: GridLayout) -> bool:
    """Whether listing every state takes only seconds."""
    return count_states(len(layout.lines), layout.kmax) <= most_states(layout, _SHORT_SHARE)


def checked(
    layout: GridLayout, score: DefenceEvaluation, check: Check, deadline: Deadline, solver: str
) -> tuple[DefenceEvaluation, Verdict]:
    levels, grid = score.choice.levels, layout.problem.grid
    can_list = count_states(len(layout.lines), layout.kmax) <= most_states(layout)
    if layout.is_complete or is_short(layout) or (can_list and (check != "quick" or grid.is_ac)):
        with progress.stage("Solving every outage"):
            layout.tabulate(layout.kmax, deadline)
        return layout.score(levels), "every outage"
    if grid.is_ac:
        return layout.score(levels), "search"
    safe = safe_spread(grid, layout.sheds.live)
    is_safe = safe is not None and (check == "safe" or safe <= QUICK_SPREAD)
    reach = safe if is_safe and safe is not None else QUICK_SPREAD

    def seek(case: WorstCase) -> tuple[State | None, bool]:
        limits = SolverLimits(gap=0.5, seconds=deadline.left_s, interruptible=True)
        problem = PricingProblem(grid, layout.sheds.live, layout.lines, case.prices, reach)
        return most_overpriced(problem, _ENOUGH_MW, limits, solver)

    with progress.stage("Seeking worse outages"):
        while True:
            score = layout.score(levels)
            deadline.check()
            found = spread(seek, score.cases)
            if not all(is_done for _, is_done in found):
                raise TimeoutError
            if not layout.learn(state for state, _ in found if state is not None):
                return score, "safe dual" if is_safe else "quick dual"
