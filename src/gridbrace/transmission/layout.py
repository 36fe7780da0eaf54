"""The worst-case expected loss of the grid with one set of new lines, by column generation."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.solver import Deadline, Program, WarmProgram
from gridbrace.transmission.pricing import Prices, climb
from gridbrace.transmission.problem import DefencePortfolio, DefenceProblem, at_levels
from gridbrace.transmission.sheds import Sheds
from gridbrace.transmission.states import OutageTable, State, as_rows, as_states, joined, tabulate

TOLERANCE = 1e-6
"""Of a state's loss over its price, in MW."""
_NEW_COLUMNS = 60
_RHS_SCALE = 1e4
_CLIMBS = 40
_AT_HAND = 20_000


@dataclass(frozen=True)
class WorstCase:
    loss: float
    probability: dict[State, float]
    prices: Prices


@dataclass(frozen=True)
class DefenceEvaluation:
    choice: DefencePortfolio
    loss: float
    shares: Floats
    """The worst probabilities of the representative points."""
    cases: tuple[WorstCase, ...]


class _Distribution:
    """max sum P(z) L(z), with P(line l fails) <= q_l and P(at least K fail) <= T_K.

    Source: the defence paper (2020), eq. 11 and 21, with inequalities and exact tails, so that
    the set is never empty. What is left of the probability is on no failure.
    """

    def __init__(self, lines: int, kmax: int, base: float) -> None:
        program = Program()
        program.variable(0, 0)
        for _ in range(lines + kmax):
            program.require([], upper=0)
        self._program, self._lines, self._base = WarmProgram(program), lines, base
        self._sides, self._scale = np.zeros(lines + kmax), 1.0
        self._states: list[State] = [()]
        self._seen: set[State] = {()}

    def limit(self, failure: Floats, tail: Floats) -> None:
        self._scale = _RHS_SCALE / max(tail[0], 1e-12)  # chances can be below the tolerances
        sides = self._scale * np.concatenate([failure, tail])
        changed = np.flatnonzero(sides != self._sides)
        self._program.bound_rows(changed, np.full(len(changed), -inf), sides[changed])
        self._sides = sides

    def add(self, table: OutageTable) -> bool:
        found = zip(as_states(table.states), table.loss.tolist(), strict=True)
        new = {state: loss for state, loss in found if state not in self._seen}
        rows = [[*state, *range(self._lines, self._lines + len(state))] for state in new]
        self._program.add_variables(self._base - np.array(list(new.values())), rows)
        self._states += new
        self._seen |= set(new)
        return bool(new)

    def solve(self) -> WorstCase:
        vertex = self._program.solve()
        assert vertex  # no failure at all is always allowed
        duals, used = (-vertex.duals).clip(0), np.flatnonzero(vertex.values > 1e-9)
        return WorstCase(
            self._base - vertex.objective / self._scale,
            {self._states[k]: vertex.values[k] / self._scale for k in used},
            Prices(self._base, duals[: self._lines], duals[self._lines :]),
        )


class GridLayout:
    """Scores are over the states that are known, so they are exact only once ``is_complete``."""

    def __init__(
        self, problem: DefenceProblem, built: tuple[int, ...], sheds: Sheds | None = None
    ) -> None:
        self.problem, self.built = problem, built
        self.sheds = sheds or Sheds(problem.grid, problem.live(built))
        self.lines = np.flatnonzero(self.sheds.live & problem.exposed).astype(np.int32)
        self.kmax, self.depth = min(problem.kmax, len(self.lines)), 0
        self.caps, self.may_climb = problem.caps(built), True
        self._learnt: set[State] = set()
        self._losses: dict[State, float] = {}
        self.base = float(self.losses([()])[0])
        self._at_hand = self._reserve = joined([], problem.kmax)
        self._distributions = [
            _Distribution(len(problem.exposed), problem.kmax, self.base) for _ in self.caps
        ]

    @property
    def is_complete(self) -> bool:
        return self.depth >= self.kmax

    @property
    def known(self) -> OutageTable:
        return joined([self._at_hand, self._reserve], self.problem.kmax)

    def losses(self, states: list[State]) -> Floats:
        new = [state for state in dict.fromkeys(states) if state not in self._losses]
        found = self.sheds.of(as_rows(new, max(map(len, new), default=0)))
        self._losses |= zip(new, found.tolist(), strict=True)
        return np.array([self._losses[state] for state in states])

    def learn(self, states: Iterable[State]) -> bool:
        """States found elsewhere, less their lines that are not built here. True if any is new."""
        own = set(self.lines.tolist())
        trimmed = (tuple(k for k in state if k in own) for state in states)
        kept = [state for state in dict.fromkeys(trimmed) if state not in self._learnt]
        self._learnt.update(kept)
        self._keep(OutageTable(as_rows(kept, self.problem.kmax), self.losses(kept)))
        return bool(kept)

    def tabulate(self, depth: int, deadline: Deadline) -> None:
        if depth > self.depth:
            table = tabulate(
                self.lines, depth, self.sheds.of, only_worse=True, between=deadline.check
            )
            is_new = (table.states >= 0).sum(axis=1) > self.depth
            self.take(OutageTable(table.states[is_new], table.loss[is_new]))
            self.depth = depth

    def take(self, table: OutageTable) -> None:
        if len(table.loss) > _AT_HAND:
            self._reserve = joined([self._reserve, table], self.problem.kmax)
        else:
            self._keep(table)

    def score(self, levels: tuple[int, ...], *, thorough: bool = True) -> DefenceEvaluation:
        """Unless ``thorough``, only the states that have mattered before are tried."""
        problem = self.problem
        failure = at_levels(problem.failure, levels)
        cases = tuple(
            self.worst_case(failure[n], tail, n, thorough=thorough)
            for n, tail in enumerate(self.caps)
        )
        losses = np.array([case.loss for case in cases])
        shares = problem.confidence.worst(losses)
        return DefenceEvaluation(
            DefencePortfolio(self.built, levels), float(shares @ losses), shares, cases
        )

    def worst_case(
        self, failure: Floats, tail: Floats, point: int = 0, *, thorough: bool = True
    ) -> WorstCase:
        """``point`` says whose last solution to start from."""
        distribution = self._distributions[point]
        distribution.limit(failure, tail)
        while True:
            case = distribution.solve()
            if distribution.add(_overpriced(self._at_hand, case.prices, _NEW_COLUMNS)):
                continue
            if not thorough:
                return case
            found = _overpriced(self._reserve, case.prices, 10 * _NEW_COLUMNS)
            if not len(found.loss) and not self.is_complete and self.may_climb:
                found = _overpriced(self._climbed(case), case.prices, _NEW_COLUMNS)
            self._keep(found)
            if not distribution.add(_overpriced(found, case.prices, _NEW_COLUMNS)):
                return case

    def _climbed(self, case: WorstCase) -> OutageTable:
        likeliest = sorted(case.probability, key=lambda state: (-len(state), state))
        starts = as_rows([(), *likeliest[:_CLIMBS]], self.problem.kmax)
        return climb(starts, self.lines, case.prices, self.sheds.of)

    def _keep(self, table: OutageTable) -> None:
        self._at_hand = joined([self._at_hand, table], self.problem.kmax)


def _overpriced(table: OutageTable, prices: Prices, most: int) -> OutageTable:
    gain = table.loss - prices.of(table.states)
    over = np.flatnonzero(gain > TOLERANCE)
    if len(over) > most:
        over = np.sort(over[np.argpartition(-gain[over], most)[:most]])
    return OutageTable(table.states[over], table.loss[over])
