"""``prepare``: a storm arrives tomorrow, so which islands do I form?"""

from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats
from gridbrace.case import open_case
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.prepare.failures import FailureChances, failure_chances
from gridbrace.commands.prepare.inputs import PrepareInputs, prepare_inputs, require_forecast
from gridbrace.commands.prepare.islands import check_in_ac, energy_kwh, islands_of, steps_of
from gridbrace.commands.prepare.result import PrepareResult, Simulated
from gridbrace.commands.prepare.tables import add_lines, add_loads, add_units
from gridbrace.commands.restore.result import SwitchingStep
from gridbrace.commands.restore.run import numbered
from gridbrace.opendss.engine import Engine
from gridbrace.prestorm.islanding import Islanding, dispatch_on, form_islands
from gridbrace.prestorm.problem import IslandingProblem
from gridbrace.prestorm.simulation import supplied
from gridbrace.reporting.result import from_records, from_rows, with_tables
from gridbrace.study.loading import AnyPath, Study

_THRESHOLDS = (0.02, 0.05, 0.1, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)


def prepare(
    study: Study | AnyPath,
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    solver: str = "highs",
) -> PrepareResult:
    """The lines that will probably fail, the islands to form, and where to park mobile generators.

    ``gap`` and ``time_limit``, in seconds, apply to each MILP that is solved.
    """
    study, search = as_study(study), SearchOptions("full", gap, time_limit, solver)
    require_forecast(study)
    with open_case(study, search.errors()) as case:
        inputs, network = prepare_inputs(case, solver), case.network
        with Engine() as engine:
            chances = failure_chances(inputs, network)
            threshold, plans, scores = _plans(inputs, chances, search)
            with progress.stage("Simulating the storm"):
                simulated = _simulated(inputs, plans, chances.total)
            plan, chance = plans["plan"], chances.total[-1]
            with progress.stage("Checking in AC"):
                ac_check = check_in_ac(case, plan, engine)
    islands, energy = islands_of(network, plan, chance), energy_kwh(network, plan, inputs.planned)
    likeliest = np.argsort(-chance[: len(network.branches)], kind="stable")
    placed = [plan.problem.units[k] for k in sorted(plan.placed)]
    result = PrepareResult(
        **case.provenance(),
        threshold=threshold,
        vulnerable=tuple(network.branches[k].name for k in likeliest if chance[k] >= threshold),
        islands=tuple(island.named for island in islands),
        mobile={unit.name: network.buses[unit.bus].name for unit in placed},
        switching=numbered(steps_of(plan, islands)),
        hours=float(inputs.conditions.hours.sum()),
        demand_kwh=float(energy[0].sum()),
        supplied_kwh=float(supplied(plan, inputs.planned, 0 * chances.total, None)[0, 1]),
        objective=plan.objective,
        bound=plan.bound,
        simulated=simulated,
        ac_check=ac_check,
    )
    tables = network_tables(case) | chances.tables
    add_lines(tables, chances, threshold, islands)
    add_loads(tables, islands, energy)
    add_units(tables, network, plan)
    tables["switching"] = from_records(result.switching, SwitchingStep.model_fields)
    if scores:
        tables["thresholds"] = from_rows(_ThresholdScore._fields, scores)
    return with_tables(result, {**tables, "assumptions": inputs.assumptions})


class _ThresholdScore(NamedTuple):
    threshold: float
    vulnerable: int
    expected_weighted_kwh: float


def _plans(
    inputs: PrepareInputs, chances: FailureChances, search: SearchOptions
) -> tuple[float, dict[str, Islanding], list[_ThresholdScore]]:
    """The threshold; the plan and its rivals; and each threshold's score, if it is to be chosen."""
    known: dict[bytes, tuple[Islanding, float]] = {}
    total, by_wind = chances.total[-1], chances.by_wind[-1]

    def form(vulnerable: Bools, chance: Floats, *, switching: bool = True) -> Islanding:
        problem = IslandingProblem(inputs.conditions, vulnerable, switching=switching)
        return form_islands(
            problem, inputs.planned, chance, gap=search.gap, seconds=search.time_limit
        )

    def at(threshold: float) -> tuple[Islanding, float]:
        if (key := (total >= threshold).tobytes()) not in known:
            with progress.stage(f"Forming islands at a threshold of {threshold:g}"):
                found = form(total >= threshold, total)
            known[key] = found, float(supplied(found, inputs.planned, chances.total, None)[0, 0])
        return known[key]

    threshold, scores = inputs.threshold, []
    if inputs.choose_threshold:
        tried = sorted({*_THRESHOLDS, threshold})
        scores = [_ThresholdScore(own, int((total >= own).sum()), at(own)[1]) for own in tried]
        threshold = max(scores, key=lambda one: round(one.expected_weighted_kwh, 6)).threshold
    plans = {"plan": at(threshold)[0]}
    with progress.stage("Forming the rivals"):
        if inputs.trees:
            plans["ignoring_trees"] = form(by_wind >= threshold, by_wind)
        plans["nothing"] = form(np.zeros(len(total), dtype=bool), 0 * total, switching=False)
    return threshold, plans, scores


def _simulated(
    inputs: PrepareInputs, plans: dict[str, Islanding], chance: Floats
) -> dict[str, Simulated]:
    """Every plan meets the same storms."""
    shape, fresh = (inputs.simulations, chance.shape[1]), inputs.fresh
    luck, simulated = np.random.default_rng([inputs.seed, 3]).random(shape, np.float32), {}
    for name, plan in plans.items():
        run = plan if fresh is inputs.planned else dispatch_on(plan, fresh, chance[-1])
        simulated[name] = _summary(supplied(run, fresh, chance, luck))
    return simulated


def _summary(storms: Floats) -> Simulated:
    weighted, kwh = storms.T
    margin = 1.96 * weighted.std(ddof=1) / len(weighted) ** 0.5
    return Simulated(
        weighted_kwh=weighted.mean(),
        weighted_kwh_ci=(max(weighted.mean() - margin, 0.0), weighted.mean() + margin),
        kwh=kwh.mean(),
        worst_kwh=float(np.quantile(kwh, 0.05)),
    )
