"""A lower bound on every portfolio's objective. It is loose, but it holds."""

import numpy as np

from gridbrace.arrays import Floats, sum_by
from gridbrace.assessment.cuts import find_cuts
from gridbrace.assessment.losses import batches
from gridbrace.planning.joint.candidates import PLAIN, Portfolio
from gridbrace.planning.joint.problem import PlanningProblem
from gridbrace.solver import Program, SolverLimits, Terms, solve


def lateral_bound(problem: PlanningProblem, best: Portfolio, budget: float) -> float:
    """On a lateral with no site and no tie, a load is dark whenever the line above it fails.

    Under any one portfolio's tail weights that loss is at most the objective, and it is linear in
    the hardening, so a linear program spends the whole budget against it. 0 for a loss over time.
    """
    candidates, groups = problem.candidates, len(problem.candidates.groups)
    if problem.timeline:
        return 0.0
    weights, own = (
        problem.preference.weights(problem.loss(best), problem.probability),
        _own_value(problem),
    )
    feeder = problem.feeder(best)

    def lost(option: int) -> Floats:
        damage, chance = problem.damage(Portfolio((option,) * groups)), np.zeros(len(own))
        for states in batches(feeder, len(weights)):
            start, failed = damage.failures(states)
            chance += sum_by(failed, np.repeat(weights[states], np.diff(start)), len(own))
        return sum_by(problem.group_of, own * chance, groups + 1)

    by_option = np.array(
        [lost(option) for option in (*range(candidates.group_cost.shape[1]), PLAIN)]
    )
    forced = by_option[[*candidates.forced.options, PLAIN], np.arange(groups + 1)]
    program, money, gains = Program(), Terms(), Terms()
    for group in range(groups):
        shares = {
            o: program.variable(0, 1)
            for o in np.flatnonzero(np.isfinite(candidates.free_cost[group]))
        }
        program.require([(share, 1) for share in shares.values()], upper=1)
        money += [(share, candidates.free_cost[group, o]) for o, share in shares.items()]
        gains += [(share, by_option[o, group] - forced[group]) for o, share in shares.items()]
    if not gains:
        return float(forced.sum())
    program.require(money, upper=budget - candidates.cost(candidates.forced))
    program.minimise(gains, offset=float(forced.sum()))
    return max(solve(program, SolverLimits()).bound, 0.0)


def _own_value(problem: PlanningProblem) -> Floats:
    """By branch of such a lateral: the load that it is the nearest exposed line above."""
    candidates = problem.candidates
    ties = frozenset(d for d, branch in enumerate(candidates.device_branch) if branch is None)
    sites = dict.fromkeys(candidates.dg.sites, 1.0) | dict(candidates.forced.kw)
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
