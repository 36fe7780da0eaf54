"""A lower bound on every basket's objective. It is loose, but it holds."""

import numpy as np

from gridbrace.arrays import Floats, sum_by
from gridbrace.assessment.cuts import find_cuts
from gridbrace.assessment.losses import batches
from gridbrace.planning.joint.menu import PLAIN, Basket
from gridbrace.planning.joint.problem import Problem
from gridbrace.solver import Limits, Program, Terms, solve


def lateral_bound(problem: Problem, best: Basket, budget: float) -> float:
    """On a lateral with no site and no tie, a load is dark whenever the line above it fails.

    Under any one basket's tail weights that loss is at most the objective, and it is linear in the
    hardening, so a linear program spends the whole budget against it. 0 for a loss over time.
    """
    menu, groups = problem.menu, len(problem.menu.groups)
    if problem.clock:
        return 0.0
    weights, own = (
        problem.attitude.weights(problem.loss(best), problem.probability),
        _own_value(problem),
    )
    feeder = problem.feeder(best)

    def lost(option: int) -> Floats:
        damage, chance = problem.damage(Basket((option,) * groups)), np.zeros(len(own))
        for states in batches(feeder, len(weights)):
            start, failed = damage.failures(states)
            chance += sum_by(failed, np.repeat(weights[states], np.diff(start)), len(own))
        return sum_by(problem.group_of, own * chance, groups + 1)

    by_option = np.array([lost(option) for option in (*range(menu.group_cost.shape[1]), PLAIN)])
    forced = by_option[[*menu.forced.options, PLAIN], np.arange(groups + 1)]
    program, money, gains = Program(), Terms(), Terms()
    for group in range(groups):
        shares = {
            o: program.variable(0, 1) for o in np.flatnonzero(np.isfinite(menu.free_cost[group]))
        }
        program.require([(share, 1) for share in shares.values()], upper=1)
        money += [(share, menu.free_cost[group, o]) for o, share in shares.items()]
        gains += [(share, by_option[o, group] - forced[group]) for o, share in shares.items()]
    if not gains:
        return float(forced.sum())
    program.require(money, upper=budget - menu.cost(menu.forced))
    program.minimise(gains, offset=float(forced.sum()))
    return max(solve(program, Limits()).bound, 0.0)


def _own_value(problem: Problem) -> Floats:
    """By branch of such a lateral: the load that it is the nearest exposed line above."""
    menu = problem.menu
    ties = frozenset(d for d, branch in enumerate(menu.device_branch) if branch is None)
    sites = dict.fromkeys(menu.offer.sites, 1.0) | dict(menu.forced.kw)
    feeder = problem.feeder_for(ties, True).with_generators(sites)
    topology, graph, cuts = feeder.topology, feeder.graph, find_cuts(feeder, by_line=True)
    feeds = [source.bus for source in feeder.sources]
    feeds += [
        bus for edge in topology.edges if edge.normally_open for bus in (edge.tail, edge.head)
    ]
    fed = np.append(0, np.cumsum(np.bincount(topology.place[feeds], minlength=len(topology.place))))
    size = np.append(topology.subtrees[1], 0)
    width = problem.storms.failure.shape[1]
    is_lateral = (fed[cuts.depth + size[cuts.depth]] == fed[cuts.depth]) & (cuts.high > cuts.low)
    is_single = np.append(np.diff(graph.member_start), 0)[graph.branch_edge] == 1
    lines = np.flatnonzero((is_lateral & is_single)[:width] & problem.storms.failure.any(axis=0))
    owner = np.full(len(cuts.loads), width)
    for line in lines[np.argsort(cuts.depth[lines])]:
        owner[cuts.low[line] : cuts.high[line]] = line
    return sum_by(owner, cuts.value, width + 1)[:width]
