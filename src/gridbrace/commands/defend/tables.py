"""The tables behind a result of ``defend``."""

import numpy as np

from gridbrace.case import Case
from gridbrace.case.grid import grid_tables, settings_of
from gridbrace.case.tables import settings_table
from gridbrace.commands.defend.inputs import Targets
from gridbrace.reporting.result import Columns, from_rows
from gridbrace.transmission.defence import DefenceSolution
from gridbrace.transmission.problem import at_levels
from gridbrace.transmission.states import State


def defence_tables(case: Case, targets: Targets, found: DefenceSolution) -> dict[str, Columns]:
    problem, history, score = targets.problem, targets.history, found.score
    names, choice = [branch.name for branch in case.network.branches], score.choice
    levels, share = [None, *settings_of(case.study).hardening], problem.confidence.share
    tables, lines = grid_tables(case, problem.grid), range(len(names))
    hardening_cost = at_levels(problem.level_cost, choice.levels)
    tables["lines"] |= {
        "length_km": history.length_km,
        "hardened": [levels[level] for level in choice.levels],
        "candidate": [line in problem.build_cost for line in lines],
        "built": [line in choice.built for line in lines],
        "cost": hardening_cost + [problem.build_cost[k] if k in choice.built else 0 for k in lines],
        "failure_before": share @ problem.failure[:, :, 0],
        "failure_after": share @ at_levels(problem.failure, choice.levels),
    }
    chance: dict[State, float] = {}
    for weight, worst in zip(score.shares, score.cases, strict=True):
        for state, probability in worst.probability.items():
            chance[state] = chance.get(state, 0.0) + weight * probability
    states = [state for state in chance if chance[state] > 0]
    existing = [tuple(k for k in state if k not in problem.build_cost) for state in states]
    outages = [
        (" ".join(names[k] for k in state), chance[state], loss, before, chance[state] * loss)
        for state, loss, before in zip(
            states, found.layout.losses(states), found.unprotected.losses(existing), strict=True
        )
    ]
    point = iter(targets.point.tolist())
    return {
        **tables,
        "contingencies": from_rows(
            ("failed", "probability", "shed_mw", "shed_today_mw", "expected_mw"),
            sorted(outages, key=lambda row: -row[-1]),
        ),
        "events": {
            "event": history.names,
            "peak_ms": history.peak_ms.round(2),
            "lines_failing": (1 - history.events.storm) @ problem.grid.in_service,
            "lolp": targets.severity["lolp"],
            "epns_mw": targets.severity["epns"],
            "wcsdr": targets.severity["wcsdr"],
            "use": np.select(
                [targets.planning, targets.held_out], ["planning", "held out"], "screened out"
            ).tolist(),
            "point": [next(point) + 1 if is_used else None for is_used in targets.planning],
        },
        "representative_points": {
            "point": np.arange(len(share)) + 1,
            "lines_failing": problem.failure[:, :, 0] @ problem.grid.in_service,
            "observed_share": share,
            "worst_share": score.shares,
            "wcel_mw": [worst.loss for worst in score.cases],
        },
        "convergence": from_rows(
            ("step", "lower_mw", "upper_mw"), [(k, *row) for k, row in enumerate(found.history, 1)]
        ),
        "assumptions": settings_table(case.study, ("transmission", "sampling.seed")),
    }
