"""A defence plan and its rivals, scored on the events that were held out."""

from dataclasses import replace

import numpy as np

from gridbrace import progress
from gridbrace.commands.defend.inputs import DefendInputs
from gridbrace.commands.defend.result import GridRisk
from gridbrace.risk import mean_with_interval
from gridbrace.solver.deadline import Deadline
from gridbrace.transmission import baselines
from gridbrace.transmission.checking import is_short
from gridbrace.transmission.defence import DefenceSolution
from gridbrace.transmission.indices import event_indices
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.problem import DefencePortfolio, at_levels, represented
from gridbrace.transmission.states import uniforms_by_line

_BASELINE_LAYOUTS = 16
_EQUAL = 1e-6


class HeldOutScorer:
    """Every plan meets the same held-out events, and the same random failures."""

    def __init__(self, inputs: DefendInputs, found: DefenceSolution, deadline: Deadline) -> None:
        self._inputs, self._problem = inputs, inputs.problem
        self.found, self._deadline = found, deadline
        self._layouts = {(): found.unprotected, found.layout.built: found.layout}
        tested = inputs.held_out if inputs.held_out.any() else inputs.planning
        self._events = inputs.history.events.take(tested)
        _, observed, point = represented(
            self._events, self._problem.grid.in_service, len(self._problem.failure), inputs.seed
        )
        self._held_out = replace(
            self._problem, events=self._events, point=point, confidence=observed
        )
        with progress.stage("Scoring on held-out events"):
            self.after = self.risk(found.score.choice, found.score.loss)
            is_bare = found.score.choice == self._problem.nothing
            self.before = self.after if is_bare else self.risk(self._problem.nothing)

    @property
    def is_worse_than_today(self) -> bool:
        return any(
            getattr(self.after, key) > getattr(self.before, key) * (1 + _EQUAL)
            for key in ("epns_mw", "held_out_wcel_mw")
        )

    def layout(self, built: tuple[int, ...]) -> GridLayout:
        if built not in self._layouts:
            self._layouts[built] = GridLayout(self._problem, built)
        return self._layouts[built]

    def deep(self, built: tuple[int, ...]) -> GridLayout:
        layout = self.layout(built)
        layout.learn(state for case in self.found.score.cases for state in case.probability)
        with self._deadline.stoppable():
            layout.tabulate(
                layout.kmax if is_short(layout) else min(layout.kmax, 1), self._deadline
            )
        return layout

    def risk(self, choice: DefencePortfolio, wcel_mw: float | None = None) -> GridRisk:
        layout, held_out = self.deep(choice.built), self._held_out
        failure = at_levels(self._events.failure(self._problem.factors), choice.levels)
        failure = failure * layout.sheds.live
        lolp, epns_mw = event_indices(layout, failure, self._inputs.seed)
        points = zip(
            at_levels(held_out.failure, choice.levels), held_out.caps(choice.built), strict=True
        )
        worst = [layout.worst_case(own, tail).loss for own, tail in points]
        mean, interval = mean_with_interval(epns_mw.tolist())
        if len(epns_mw) == 1:  # one storm says nothing of the next
            interval = 0.0, self._problem.grid.total
        return GridRisk(
            wcel_mw=layout.score(choice.levels).loss if wcel_mw is None else wcel_mw,
            held_out_wcel_mw=float(held_out.confidence.share @ worst),
            epns_mw=mean,
            epns_ci=interval,
            lolp=float(lolp.mean()),
            neglected=float(np.mean([held_out.beyond_kmax(q) for q in failure])),
        )

    def baselines(self, solver: str) -> dict[str, DefencePortfolio]:
        problem, wanted = self._problem, self._inputs.baselines
        if not wanted.run or self._inputs.given or self._deadline.stopped:
            return {}
        share, bits = problem.confidence.share, wanted.uncertainty_bits
        mean_event = np.tensordot(share, problem.failure, 1)
        shape = len(problem.exposed), len(share), wanted.scenarios
        uniforms = uniforms_by_line([self._inputs.seed, 1], *shape)
        layouts = baselines.promising(problem, uniforms, _BASELINE_LAYOUTS)
        return {
            "M-DAD": baselines.defender_attacker(self.deep(()), mean_event, bits, solver),
            "SO": baselines.stochastic(list(map(self.layout, layouts)), uniforms, solver)[0],
        }
