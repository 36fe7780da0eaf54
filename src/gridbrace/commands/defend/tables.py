"""The tables behind a result of ``defend``."""

import numpy as np

from gridbrace.case import Case
from gridbrace.case.grid import grid_tables
from gridbrace.commands.defend.inputs import DefendInputs
from gridbrace.reporting.result import Columns, from_rows
from gridbrace.transmission.defence import DefenceSolution
from gridbrace.transmission.problem import DefencePortfolio, at_levels
from gridbrace.transmission.states import State


def defence_tables(case: Case, inputs: DefendInputs, found: DefenceSolution) -> dict[str, Columns]:
    tables, problem = grid_tables(case, inputs.problem.grid), inputs.problem
    tables["lines"] |= _lines(inputs, found.score.choice)
    steps = [(k, *row) for k, row in enumerate(found.history, 1)]
    return {
        **tables,
        "contingencies": _contingencies(inputs, found),
        "events": _events(inputs),
        "representative_points": {
            "point": np.arange(len(problem.confidence.share)) + 1,
            "lines_failing": problem.failure[:, :, 0] @ problem.grid.in_service,
            "observed_share": problem.confidence.share,
            "worst_share": found.score.shares,
            "wcel_mw": [worst.loss for worst in found.score.cases],
        },
        "convergence": from_rows(("step", "lower_mw", "upper_mw"), steps),
        "assumptions": inputs.assumptions,
    }


def _lines(inputs: DefendInputs, choice: DefencePortfolio) -> Columns:
    problem, lines = inputs.problem, range(len(inputs.line_names))
    hardening_cost = at_levels(problem.level_cost, choice.levels)
    return {
        "length_km": inputs.history.length_km,
        "hardened": [inputs.level_names[level] if level else None for level in choice.levels],
        "candidate": [line in problem.build_cost for line in lines],
        "built": [line in choice.built for line in lines],
        "cost": hardening_cost + [problem.build_cost[k] if k in choice.built else 0 for k in lines],
        "failure_before": problem.confidence.share @ problem.failure[:, :, 0],
        "failure_after": problem.confidence.share @ at_levels(problem.failure, choice.levels),
    }


def _contingencies(inputs: DefendInputs, found: DefenceSolution) -> Columns:
    chance, names = dict[State, float](), inputs.line_names
    for weight, worst in zip(found.score.shares, found.score.cases, strict=True):
        for state, probability in worst.probability.items():
            chance[state] = chance.get(state, 0.0) + weight * probability
    states = [state for state in chance if chance[state] > 0]
    existing = [tuple(k for k in state if k not in inputs.problem.build_cost) for state in states]
    losses = zip(found.layout.losses(states), found.unprotected.losses(existing), strict=True)
    outages = [
        (" ".join(names[k] for k in state), chance[state], loss, before, chance[state] * loss)
        for state, (loss, before) in zip(states, losses, strict=True)
    ]
    columns = "failed", "probability", "shed_mw", "shed_today_mw", "expected_mw"
    return from_rows(columns, sorted(outages, key=lambda row: -row[-1]))


def _events(inputs: DefendInputs) -> Columns:
    history, point = inputs.history, iter(inputs.problem.point.tolist())
    use = np.select([inputs.planning, inputs.held_out], ["planning", "held out"], "screened out")
    return {
        "event": history.names,
        "peak_ms": history.peak_ms.round(2),
        "lines_failing": (1 - history.events.storm) @ inputs.problem.grid.in_service,
        "lolp": inputs.severity["lolp"],
        "epns_mw": inputs.severity["epns"],
        "wcsdr": inputs.severity["wcsdr"],
        "use": use.tolist(),
        "point": [next(point) + 1 if is_used else None for is_used in inputs.planning],
    }
