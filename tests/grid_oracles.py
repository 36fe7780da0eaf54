"""Load shed and the worst case of a plan, by SciPy's linear programs over every outage."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog


def dc_shed(grid, live):
    buses, loads, lines = grid.buses, len(grid.load_mw), np.flatnonzero(live)
    incidence = np.zeros((len(lines), buses))
    for row, (start, end) in enumerate(grid.ends[lines]):
        incidence[row, start], incidence[row, end] = 1, -1
    at_bus = np.eye(buses)[:, grid.load_bus]
    rows = np.block(
        [
            [at_bus, np.eye(buses), -incidence.T, np.zeros((buses, buses))],
            [np.zeros((len(lines), loads + buses)), np.diag(grid.x_pu[lines]), -incidence],
        ]
    )
    bounds = [(0, mw) for mw in (*grid.load_mw, *grid.supply_mw)]
    bounds += [(-mw, mw) for mw in grid.rating_mw[lines]] + [(None, None)] * buses
    sides = [*(at_bus @ grid.load_mw), *(-100 * grid.shift_rad[lines])]
    cost = np.pad(grid.weight, (0, len(bounds) - loads))
    found = linprog(cost, A_eq=rows, b_eq=sides, bounds=bounds)
    return found.fun if found.status == 0 else grid.total


def chance_of(state, failure):
    return np.prod([q if line in state else 1 - q for line, q in enumerate(failure)])


def subsets(items, most):
    return [state for size in range(most + 1) for state in combinations(items, size)]


def worst_mean(confidence, values):
    """Over a transport plan and the absolute changes."""
    count, share, radii = len(values), confidence.share, confidence.radii
    leaving, arriving = np.kron(np.eye(count), np.ones(count)), np.tile(np.eye(count), count)
    rows = np.block(
        [
            [arriving, -np.eye(count)],
            [-arriving, -np.eye(count)],
            [np.zeros(count**2), np.ones(count)],
            [confidence.distance.ravel(), np.zeros(count)],
        ]
    )
    return -linprog(
        np.pad(-np.asarray(values) @ arriving, (0, count)),
        A_ub=rows,
        b_ub=[*share, *-share, radii.l1, radii.wasserstein],
        A_eq=np.pad(leaving, ((0, 0), (0, count))),
        b_eq=share,
        bounds=[(0, None)] * count**2 + [(0, radii.linf)] * count,
    ).fun


class BruteForce:
    def __init__(self, problem):
        self.problem, self.lines = problem, range(len(problem.exposed))
        self.states = subsets(self.lines, problem.kmax)
        self.shed = cache(self._shed)
        self.rows = [[line in state for state in self.states] for line in self.lines]
        self.rows += [[len(state) > k for state in self.states] for k in range(problem.kmax)]
        self.caps = cache(self._caps)
        self.members = [problem.point == n for n in range(problem.point.max() + 1)]

    def _caps(self, built):
        """By point: the chance of at least 1, 2, ... failures among the lines that exist."""
        problem = self.problem
        if problem.any_dependence:
            return np.ones((len(self.members), problem.kmax))
        failure = (1 - problem.events.storm) * problem.live(built)
        down = np.array([np.isin(self.lines, state) for state in self.states])
        chances = np.where(down[:, None], failure, 1 - failure).prod(axis=2)
        tails = 1 - (down.sum(axis=1) <= np.arange(problem.kmax)[:, None]) @ chances
        return [tails[:, own].mean(axis=1) for own in self.members]

    def _shed(self, built, state):
        live = self.problem.live(built)
        live[list(state)] = False
        return dc_shed(self.problem.grid, live)

    def wcel(self, built, levels):
        problem, values = self.problem, []
        losses = np.array([self.shed(built, state) for state in self.states])
        storm, normal = problem.events
        failure = 1 - normal * (storm / normal) ** problem.factors[list(levels)]
        for own, tail in zip(self.members, self.caps(built), strict=True):
            sides, whole = [*failure[own].mean(axis=0), *tail], [np.ones(len(losses))]
            values.append(-linprog(-losses, self.rows, sides, whole, [1]).fun)
        return worst_mean(problem.confidence, values)

    def plans(self):
        problem = self.problem
        for built in subsets(problem.build_cost, len(problem.build_cost)):
            spare = problem.budget - sum(problem.build_cost[line] for line in built)
            offered = (problem.level_cost <= spare) & problem.live(built)[:, None]
            for levels in product(*({0, *np.flatnonzero(row).tolist()} for row in offered)):
                if problem.level_cost[self.lines, levels].sum() <= spare:
                    yield built, levels
