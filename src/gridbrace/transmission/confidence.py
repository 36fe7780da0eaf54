"""Representative storms, and how far their probabilities may be from those observed."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.solver import Program, SolverLimits, Terms, solve

_RESTARTS = 10


def clusters(survivability: Floats, count: int, seed: int) -> Ints:
    """Each event's cluster, by k-means: the best of several starts. None is empty."""
    from scipy.cluster.vq import ClusterError, kmeans2

    distinct, own = np.unique(survivability, axis=0, return_inverse=True)
    if len(distinct) <= count:
        return own.ravel()
    rng, found = np.random.default_rng(seed), [(np.inf, np.zeros(len(own), dtype=np.int64))]
    for _ in range(_RESTARTS):
        try:
            centres, label = kmeans2(
                survivability, count, 50, minit="++", missing="raise", seed=rng
            )
        except ClusterError:
            continue
        found.append((float(((survivability - centres[label]) ** 2).sum()), label))
    return np.asarray(np.unique(min(found, key=lambda one: one[0])[1], return_inverse=True)[1])


@dataclass(frozen=True)
class Radii:
    l1: float
    linf: float
    wasserstein: float


def paper_radii(distance: Floats, events: int, confidence: float) -> Radii:
    """Source: the defence paper (2020), eq. 18-20. They cover far less often than they claim."""
    points, diameter = len(distance), float(distance.max())
    linf = math.log(2 * points / (1 - confidence)) / (2 * events)
    spread = math.sqrt(2 * math.log(1 / (1 - confidence)) / events)
    return Radii(points * linf, linf, diameter * spread)


def covering_radii(distance: Floats, events: int, confidence: float) -> Radii:
    """Each fails with at most a third of 1 - confidence, whatever the true distribution.

    L-infinity: Hoeffding's inequality on each point. L1: the same on each set of points.
    Wasserstein: its mean is at most R sqrt((Np - 1) / Ne), where some point lies within R of all,
    and one event moves it by at most diameter / Ne, so McDiarmid's inequality bounds the rest.
    """
    points, risk = len(distance), (1 - confidence) / 3
    mean = distance.max(axis=1).min() * math.sqrt((points - 1) / events)
    return Radii(
        l1=math.sqrt(2 * (points * math.log(2) - math.log(risk)) / events),
        linf=math.sqrt(math.log(2 * points / risk) / (2 * events)),
        wasserstein=float(mean + distance.max() * math.sqrt(-math.log(risk) / (2 * events))),
    )


NO_RADII = Radii(0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class ConfidenceSet:
    """Distributions Q within each radius of the observed shares. Source: eq. 17, with a proper
    transport plan in place of 17f."""

    share: Floats
    distance: Floats
    radii: Radii

    def worst(self, values: Floats) -> Floats:
        """The Q with the highest mean of these values."""
        points = range(len(self.share))
        if len(points) == 1:
            return self.share
        program, radii = Program(), self.radii
        moved = {pair: program.variable() for pair in product(points, repeat=2)}
        gaps = [program.variable(0, radii.linf) for _ in points]
        for n, share in enumerate(self.share):
            program.require([(moved[n, m], 1) for m in points], share, share)
            arriving = [(moved[m, n], 1.0) for m in points]
            program.require([*arriving, (gaps[n], -1)], upper=share)
            program.require([*arriving, (gaps[n], 1)], lower=share)
        program.require([(gap, 1) for gap in gaps], upper=radii.l1)
        program.require(
            [(v, self.distance[at]) for at, v in moved.items()], upper=radii.wasserstein
        )
        scale = values.max() or 1.0
        program.minimise((v, -values[to] / scale) for (_, to), v in moved.items())
        solution = solve(program, SolverLimits()).values
        assert solution is not None  # the observed shares are always in the set
        return np.asarray(solution[: len(moved)].reshape(len(points), -1).sum(axis=0).clip(0))

    def highest_mean(self, program: Program, values: list[Terms]) -> Terms:
        """An expression that, when minimised, is the highest mean of ``values``: the LP dual.

        stay_m + up_n - down_n + d_mn price >= value_n;  up_n + down_n <= spread + cap_n
        """
        points, radii, new = range(len(self.share)), self.radii, program.variable
        spread, price = new(), new()
        cost = [(spread, min(radii.l1, 2.0)), (price, min(radii.wasserstein, self.distance.max()))]
        stay = [new(-math.inf) for _ in points]
        for n in points:
            up, down, cap, value = new(), new(), new(), new(-math.inf)
            program.require([(value, -1), *values[n]], 0, 0)
            program.require([(up, 1), (down, 1), (spread, -1), (cap, -1)], upper=0)
            for m in points:
                terms = [(stay[m], 1), (up, 1), (down, -1), (price, self.distance[m, n])]
                program.require([*terms, (value, -1)], lower=0)
            share = self.share[n]
            cost += [(stay[n], share), (up, share), (down, -share), (cap, min(radii.linf, 1.0))]
        return cost
