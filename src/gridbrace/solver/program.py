"""A mixed-integer linear program that belongs to no solver."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf

from gridbrace.arrays import Floats

Terms = list[tuple[int, float]]
"""A linear expression: (variable, coefficient) pairs. A variable may appear more than once."""


@dataclass
class Program:
    """Minimise ``offset + cost . x``, subject to bounds on the variables and on the rows."""

    offset: float = 0.0
    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_start: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)

    def variable(self, lower: float = 0.0, upper: float = inf, *, integer: bool = False) -> int:
        self.cost.append(0.0)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def binary(self) -> int:
        return self.variable(0, 1, integer=True)

    def require(
        self, terms: Iterable[tuple[int, float]], lower: float = -inf, upper: float = inf
    ) -> None:
        """``lower <= terms <= upper``."""
        merged: dict[int, float] = {}
        for column, coefficient in terms:
            merged[column] = merged.get(column, 0.0) + coefficient
        self.columns += merged
        self.coefficients += merged.values()
        self.row_start.append(len(self.columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def minimise(self, terms: Iterable[tuple[int, float]], offset: float = 0.0) -> None:
        """Replace the objective."""
        self.cost = [0.0] * len(self.cost)
        self.offset = offset
        for column, coefficient in terms:
            self.cost[column] += coefficient


@dataclass(frozen=True)
class SolverLimits:
    """When to stop. Node limits give the same answer on every run; time limits do not."""

    gap: float = 0.0
    absolute_gap: float = 1e-6
    nodes: int | None = None
    seconds: float | None = None
    cutoff: float | None = None
    """Only a cost below this is of interest. The bound then holds only up to it."""
    interruptible: bool = False
    """Ctrl-C returns the best solution so far instead of raising."""
    lean: bool = False
    """Few nodes are allowed: restarts, strong branching and more cuts would not pay back."""
    small: bool = False
    """Few rows, or a good cutoff: the solver's set-up and heuristics cost more than they save."""


@dataclass(frozen=True)
class Solution:
    values: Floats | None
    """``None`` if no feasible point was found."""
    objective: float
    bound: float
    """Infinite when the program is proven infeasible."""
    stopped: str | None = None
    """The limit that ended the search early, if one did."""


def scaled(terms: Terms, factor: float) -> Terms:
    return [(column, factor * coefficient) for column, coefficient in terms]
