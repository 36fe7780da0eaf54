"""A plan and its rivals, in the same simulated storms."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.prepare.inputs import PrepareInputs
from gridbrace.commands.prepare.result import Simulated
from gridbrace.prestorm.islanding import dispatch_on
from gridbrace.prestorm.model import Islanding
from gridbrace.prestorm.simulation import energised, supplied
from gridbrace.risk import Strata, mean, mean_interval


class StormSimulator:
    def __init__(self, inputs: PrepareInputs, cumulative: Floats) -> None:
        self._inputs, self._cumulative = inputs, cumulative
        shape = inputs.simulations, cumulative.shape[1]
        self._luck = np.random.default_rng([inputs.seed, 3]).random(shape, np.float32)

    def score(self, plan: Islanding) -> Simulated:
        fresh, cumulative, count = self._inputs.fresh, self._cumulative, len(self._luck)
        if fresh is not self._inputs.planned:
            plan = dispatch_on(plan, fresh, cumulative[-1])
        weighted, kwh = supplied(plan, fresh, cumulative, self._luck).T
        chances = cumulative[:, energised(plan)]
        varying = min(np.minimum(chances, 1 - chances).sum(), 1.0)
        strata = Strata.single(count, supplied(plan, fresh, 0 * cumulative, None)[0, 0], varying)
        equally = np.full(count, 1 / count)
        return Simulated(
            weighted_kwh=mean(weighted, equally),
            weighted_kwh_ci=mean_interval(weighted, equally, strata),
            kwh=kwh.mean(),
            worst_kwh=float(np.quantile(kwh, 0.05)),
        )
