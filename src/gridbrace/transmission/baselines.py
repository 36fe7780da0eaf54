"""Two older ways to plan, which the defence paper compares itself with but only cites."""

from collections.abc import Sequence
from itertools import islice, product, zip_longest

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.solver import Program, SolverLimits, Terms, solve
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.master import Levels, hardening, levels_in, spending
from gridbrace.transmission.problem import MOST_LAYOUTS, DefencePortfolio, DefenceProblem, at_levels
from gridbrace.transmission.sheds import is_fast
from gridbrace.transmission.states import State, as_states

_NEW_ATTACKS, _MOST_ROUNDS = 10, 100
_MOST_SAVED, _MOST_SAVED_SLOW = 7, 2
_THRIFT = 1e-6
_LIMITS = SolverLimits(nodes=2000)


def defender_attacker(
    layout: GridLayout, failure: Floats, bits: float, solver: str
) -> DefencePortfolio:
    """M-DAD: the hardening with the least worst loss, among the outages that are likely enough.

        min over h of max L(z), where the sum over z's lines of -log2 q_l(h) is at most ``bits``

    ``failure`` is one event's, by line and level. The outages are those that the layout knows.
    """
    surprise = np.minimum(-np.log2(failure.clip(1e-300)), bits + 1)
    known, program = layout.known, Program()
    chosen = hardening(program, layout, surprise[:, 0] <= bits)
    worst, levels = program.variable(layout.base), layout.problem.nothing.levels
    program.minimise([(worst, 1 / (layout.problem.grid.total or 1)), *_thrift(layout, chosen)])
    bound = layout.base
    for _ in range(_MOST_ROUNDS):
        cost = np.append(at_levels(surprise, levels), 0.0)[known.states].sum(axis=1)
        harmful = np.flatnonzero((cost <= bits) & (known.loss > bound + 1e-4))
        if not len(harmful):
            break
        attacks = harmful[np.argsort(-known.loss[harmful], kind="stable")[:_NEW_ATTACKS]]
        for state, loss in zip(as_states(known.states[attacks]), known.loss[attacks], strict=True):
            stopped = program.binary()
            program.require([(worst, 1), (stopped, loss)], lower=loss)
            added = [
                (h, surprise[line, level] - surprise[line, 0])
                for line in state
                for level, h in chosen.get(line, {}).items()
            ]
            lacking = bits + 1e-4 - surprise[list(state), 0].sum()
            program.require([*added, (stopped, -lacking)], lower=0)
        limits = SolverLimits(absolute_gap=_THRIFT / 1000, nodes=_LIMITS.nodes)
        if (values := solve(program, limits, solver).values) is None:
            break
        levels, bound = levels_in(values, chosen, len(levels)), values[worst]
    return DefencePortfolio(layout.built, levels)


def promising(problem: DefenceProblem, uniforms: Floats, most: int) -> list[tuple[int, ...]]:
    """The sets of new lines for SO to try: all, or the best of each size with no hardening."""
    layouts = list(islice(problem.affordable(), MOST_LAYOUTS))
    if len(layouts) <= most:
        return layouts

    def mean_loss(built: tuple[int, ...]) -> float:
        layout = GridLayout(problem, built)
        failed = (uniforms < problem.failure[:, None, :, 0]) & layout.sheds.live
        states = [tuple(np.flatnonzero(row).tolist()) for own in failed for row in own]
        loss = layout.losses(states).reshape(len(failed), -1)
        return float(problem.confidence.share @ loss.mean(axis=1))

    ranked = sorted(layouts, key=mean_loss)
    by_size = [
        [built for built in ranked if len(built) == k] for k in range(len(problem.build_cost) + 1)
    ]
    return [built for row in zip_longest(*by_size) for built in row if built is not None][:most]


def stochastic(
    layouts: Sequence[GridLayout], uniforms: Floats, solver: str
) -> tuple[DefencePortfolio, float]:
    """SO: the plan of least mean loss over sampled outages, and that mean.

    A line fails where its uniform, by point, scenario and line, is below its chance at its level.
    """
    return min((_least_mean(layout, uniforms, solver) for layout in layouts), key=lambda f: f[1])


def _least_mean(
    layout: GridLayout, uniforms: Floats, solver: str
) -> tuple[DefencePortfolio, float]:
    """Each scenario has a share for each set of its lines that hardening could save. Only one
    set fits a whole plan, so this is exact, with no copy of the dispatch."""
    problem, program = layout.problem, Program()
    chosen = hardening(program, layout, problem.exposed)
    most = _MOST_SAVED if is_fast(problem.grid) else _MOST_SAVED_SLOW
    outcomes: list[tuple[int, State, float]] = []
    for failure, share, own in zip(
        problem.failure, problem.confidence.share, uniforms, strict=True
    ):
        for row in own:
            failed = layout.lines[row[layout.lines] < failure[layout.lines, 0]].tolist()
            saving = {
                line: [h for k, h in chosen.get(line, {}).items() if row[line] >= failure[line, k]]
                for line in failed
            }
            savable = [line for line in failed if saving[line]][:most]
            mixes = {saved: program.variable() for saved in product((0, 1), repeat=len(savable))}
            program.require([(mix, 1) for mix in mixes.values()], 1, 1)
            for k, line in enumerate(savable):
                standing = [(mix, 1.0) for saved, mix in mixes.items() if saved[k]]
                program.require([*standing, *((h, -1.0) for h in saving[line])], 0, 0)
            for saved, mix in mixes.items():
                kept = {line for line, is_saved in zip(savable, saved, strict=True) if is_saved}
                outcomes.append((mix, tuple(k for k in failed if k not in kept), share / len(own)))
    losses = layout.losses([state for _, state, _ in outcomes])
    mean = [(mix, loss * weight) for (mix, _, weight), loss in zip(outcomes, losses, strict=True)]
    program.minimise([*mean, *_thrift(layout, chosen)])
    values = solve(program, _LIMITS, solver).values
    if values is None:
        return problem.nothing, np.inf
    choice = DefencePortfolio(layout.built, levels_in(values, chosen, len(problem.exposed)))
    return choice, float(sum(values[mix] * cost for mix, cost in mean))


def _thrift(layout: GridLayout, chosen: Levels) -> Terms:
    """Among equally good plans, the cheapest."""
    prices = spending(layout, chosen)
    dearest = max((price for _, price in prices), default=0) or 1
    return [(h, _THRIFT * price / dearest) for h, price in prices]
