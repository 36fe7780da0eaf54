"""One budget over many feeders, each of which has a frontier of plans."""

from collections.abc import Sequence

from gridbrace.solver import Program, SolverLimits, solve

Frontier = Sequence[tuple[float, float]]
"""The cost and the objective of each plan."""


def ladder(budget: float, most: float, feeders: int, steps: int) -> list[float]:
    """Budgets for one feeder, in even ratios from a third of a fair share up to ``most``.

    The share is rounded, so that one more feeder seldom changes them.
    """
    least = min(budget / 2 ** (feeders - 1).bit_length(), most) / 3
    if not least:
        return [0.0]
    return [
        0.0,
        *(round(most * (least / most) ** (k / (steps - 1)), 6) for k in reversed(range(steps))),
    ]


def divide(frontiers: Sequence[Frontier], budget: float) -> list[int] | None:
    """One plan for each feeder, of least summed objective; ``None`` if none is within the
    budget."""
    program, cost, objective = Program(), [], []
    chosen = [[program.binary() for _ in frontier] for frontier in frontiers]
    scale = sum(max(value for _, value in frontier) for frontier in frontiers) or 1.0
    for picks, frontier in zip(chosen, frontiers, strict=True):
        program.require([(pick, 1) for pick in picks], 1, 1)
        for pick, (price, value) in zip(picks, frontier, strict=True):
            cost.append((pick, 1000 * price / (budget or 1)))
            objective.append((pick, 1e6 * value / scale + 1e-3 * price / (budget or 1)))
    program.require(cost, upper=1000 * bool(budget))
    program.minimise(objective)
    values = solve(program, SolverLimits(gap=1e-7, nodes=100_000)).values
    return None if values is None else [int(values[picks].argmax()) for picks in chosen]
