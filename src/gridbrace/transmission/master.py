"""Which lines to harden, against the outages that have mattered so far. It bounds the optimum."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.solver import Program, SolverLimits, Terms, solve
from gridbrace.transmission.layout import DefenceEvaluation, GridLayout
from gridbrace.transmission.states import State

Levels = dict[int, dict[int, int]]
"""The variable of each line and level that is on offer."""


def hardening(
    program: Program, layout: GridLayout, wanted: Bools, *, relaxed: bool = False
) -> Levels:
    """At most one level a line, within what the new lines leave of the budget.

    Source: the defence paper (2020), eq. 13.
    """
    problem, chosen = layout.problem, Levels()
    spare = problem.spare(problem.nothing._replace(built=layout.built))
    offered = (problem.level_cost <= spare) & (wanted & layout.sheds.live)[:, None]
    for line, level in np.argwhere(offered[:, 1:]).tolist():
        chosen.setdefault(line, {})[level + 1] = program.variable(0, 1, integer=not relaxed)
    for levels in chosen.values():
        program.require([(h, 1) for h in levels.values()], upper=1)
    prices = spending(layout, chosen)
    if dearest := max((price for _, price in prices), default=0):
        unit = dearest / 1000  # so that the solver's tolerance is less than the budget's slack
        program.require([(h, price / unit) for h, price in prices], upper=spare / unit)
    return chosen


def spending(layout: GridLayout, chosen: Levels) -> Terms:
    cost = layout.problem.level_cost
    return [(h, cost[line, level]) for line in chosen for level, h in chosen[line].items()]


def levels_in(values: Floats, chosen: Levels, lines: int) -> tuple[int, ...]:
    return tuple(
        sum(level for level, h in chosen.get(line, {}).items() if values[h] > 0.5)
        for line in range(lines)
    )


class Master:
    def __init__(self, layout: GridLayout) -> None:
        self._layout, self._problem = layout, layout.problem
        self._states: list[dict[State, None]] = [{} for _ in layout.caps]
        self._steepest = np.zeros((len(self._states), len(layout.problem.exposed)))

    def store(self, score: DefenceEvaluation) -> bool:
        """Keep the states of a plan's worst case. Returns whether any was new."""
        is_new = False
        for n, case in enumerate(score.cases):
            if new := [state for state in case.probability if state not in self._states[n]]:
                is_new = True
                self._states[n] |= dict.fromkeys(new)
                self._steepen(n, new)
        return is_new

    def _steepen(self, n: int, states: list[State]) -> None:
        """A line's price need never exceed the most that it adds to a stored state or a subset:
        probability over its limit can always be moved to the same state without it."""
        subsets = list(
            {s: 0 for z in states for k in range(len(z) + 1) for s in combinations(z, k)}
        )
        loss = dict(zip(subsets, self._layout.losses(subsets).tolist(), strict=True))
        steepest = self._steepest[n].tolist()
        for state, own in loss.items():
            for place, line in enumerate(state):
                added = own - loss[state[:place] + state[place + 1 :]]
                steepest[line] = max(steepest[line], added)
        self._steepest[n] = steepest

    def solve(
        self, scale: float, limits: SolverLimits, solver: str, *, relaxed: bool = False
    ) -> tuple[tuple[int, ...] | None, float, str | None]:
        """The best levels, if any beat the cutoff; a lower bound; and why it stopped early.

        ``scale`` is about the optimum, which may be far below the solver's tolerances.
        """
        problem, program = self._problem, Program()
        chosen = hardening(program, self._layout, self._steepest.max(axis=0) > 0, relaxed=relaxed)
        values = [self._worst_case(program, n, chosen, scale) for n in range(len(self._states))]
        base = self._layout.base
        program.minimise(problem.confidence.highest_mean(program, values), base / scale)
        cutoff = None if limits.cutoff is None else limits.cutoff / scale
        solution = solve(program, replace(limits, cutoff=cutoff), solver)
        bound = max(min(solution.bound, np.inf if cutoff is None else cutoff) * scale, base)
        if solution.values is None or relaxed:
            return None, bound, solution.stopped
        return levels_in(solution.values, chosen, len(problem.exposed)), bound, solution.stopped

    def _worst_case(self, program: Program, n: int, chosen: Levels, scale: float) -> Terms:
        """The dual of one point's worst case, over its loss with no failure:

            V = sum_l q_l0 tau_l - sum_lk (q_l0 - q_lk) w_lk + sum_K T_K pi_K
            sum_k w_lk <= tau_l;  w_lk <= M_l h_lk
            sum of tau over z's lines + sum of pi up to |z| >= L(z), for each stored z

        Source: the defence paper (2020), eq. 27-28, with w standing for the product h tau.
        """
        problem, states, steepest = self._problem, list(self._states[n]), self._steepest[n]
        failure = problem.failure[n] / scale
        tau = {
            line: program.variable(0, steepest[line]) for line in np.flatnonzero(steepest).tolist()
        }
        pi = [program.variable() for _ in self._layout.caps[n]]
        value = [(tau[line], failure[line, 0]) for line in tau]
        value += zip(pi, self._layout.caps[n] / scale, strict=True)
        for line in tau.keys() & chosen.keys():
            parts = {level: program.variable() for level in chosen[line]}
            program.require([(tau[line], -1), *((w, 1) for w in parts.values())], upper=0)
            for level, w in parts.items():
                program.require([(w, 1), (chosen[line][level], -steepest[line])], upper=0)
                value.append((w, failure[line, level] - failure[line, 0]))
        for state, loss in zip(states, self._layout.losses(states), strict=True):
            paid = [*(tau[line] for line in state if line in tau), *pi[: len(state)]]
            program.require([(price, 1) for price in paid], lower=loss - self._layout.base)
        return value
