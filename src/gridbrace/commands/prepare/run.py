"""``prepare``: a storm arrives tomorrow, so which islands do I form?"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats
from gridbrace.case import Case, open_case
from gridbrace.case.feeder import feeder_of
from gridbrace.case.fragility import line_curves, overhead
from gridbrace.case.studies import as_study
from gridbrace.case.tables import assumptions, network_tables
from gridbrace.case.trees import trees_of
from gridbrace.commands.arguments import check_arguments
from gridbrace.commands.prepare.inputs import Outlook, load_factors, outlook_of, units_of
from gridbrace.commands.prepare.islands import check_in_ac, describe
from gridbrace.commands.prepare.result import PrepareResult, Simulated
from gridbrace.errors import refuse
from gridbrace.hazard.exposure import Exposure, Wind
from gridbrace.hazard.trees import Gust, Trees
from gridbrace.opendss.engine import Engine
from gridbrace.prestorm.islanding import Islanding, Period, dispatch_on, form_islands
from gridbrace.prestorm.problem import IslandingProblem, StormConditions
from gridbrace.prestorm.scenarios import draw_factors, reduce_backward
from gridbrace.prestorm.simulation import supplied
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Tables, from_rows, with_tables
from gridbrace.study.loading import AnyPath, Study
from gridbrace.study.prestorm import Prepare

_THRESHOLDS = (0.02, 0.05, 0.1, 0.15, 0.25, 0.4, 0.6, 0.8, 1.0)
_FRESH_SCENARIOS = 20
_USED = (
    "network",
    "critical_loads",
    "loads",
    "fragility",
    "trees",
    "prepare",
    "sampling.seed",
    "restoration.voltage",
    "restoration.ratings",
    "restoration.dg",
)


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
    study = as_study(study)
    if (settings := study.prepare) is None:
        raise refuse(
            study.place("prepare"), "this is needed, with a forecast", "See the example ieee33."
        )
    with open_case(study, check_arguments("full", gap, time_limit, solver)) as case:
        case.require_radial("islanding")
        with case.errors.gathering():
            outlook = outlook_of(case, settings)
            factors = load_factors(case, settings, outlook.edges_h)
            units = units_of(case, settings, float(np.ptp(outlook.edges_h)))
        with case.errors.gathering():
            exposure = line_curves(case)
            trees = trees_of(case, overhead(case))
        case.errors.raise_any()
        with Engine() as engine:
            direct, chance, tables = _chances(case, outlook, exposure, trees)
            conditions = StormConditions(
                feeder_of(case, solver), units, _counted(case, settings), np.diff(outlook.edges_h),
                settings.upstream == "available", settings.switches == "every_line",
            )  # fmt: skip
            if not conditions.has_upstream and not any(unit.grid_forming for unit in units):
                warn(
                    "The upstream grid is lost and no unit can form a grid, so nothing is supplied."
                )
            planned, fresh = _periods(case, settings, conditions, factors)
            form = partial(form_islands, gap=gap, seconds=time_limit)
            threshold, plans, scores = _plans(
                conditions, settings, planned, chance, direct if trees else None, form
            )
            luck = np.random.default_rng([study.sampling.seed, 3]).random(
                (settings.simulations, chance.shape[1]), np.float32
            )
            with progress.stage("Simulating the storm"):
                simulated = {}
                for name, one in plans.items():
                    run = one if fresh is planned else dispatch_on(one, fresh, chance[-1])
                    simulated[name] = _summary(supplied(run, fresh, chance, luck))
            keys = describe(case, plans["plan"], planned, chance[-1], threshold, tables)
            with progress.stage("Checking in AC"):
                keys["ac_check"] = check_in_ac(case, plans["plan"], engine)
    if scores:
        tables["thresholds"] = from_rows(
            ("threshold", "vulnerable", "expected_weighted_kwh"), scores
        )
    result = PrepareResult(**case.provenance(), **keys, threshold=threshold, simulated=simulated)
    return with_tables(result, {**tables, "assumptions": assumptions(case, _USED)})


def _counted(case: Case, settings: Prepare) -> Bools:
    critical = np.array(
        [load.name in case.extras.critical for load in case.network.loads], dtype=bool
    )
    default = "critical" if critical.any() and settings.upstream == "lost" else "all"
    return np.ones_like(critical) if (settings.loads or default) == "all" else critical


def _chances(
    case: Case, outlook: Outlook, exposure: Exposure, trees: Trees | None
) -> tuple[Floats, Floats, Tables]:
    """By interval and line, the chance of having failed: by the wind alone, and in all. Eq. 9-11.

    A pole or span fails at its peak, so it meets the highest gust so far.
    """
    speeds_ms, hours = (
        np.array([row.speed_ms for row in outlook.intervals]),
        np.diff(outlook.edges_h),
    )
    terrain = case.study.hazard.terrain if case.study.hazard else "inland"
    direct = replace(
        exposure, wind=Wind(np.maximum.accumulate(speeds_ms), np.ones(len(hours)), "3s", terrain)
    ).failure
    tables, by_trees, lines = (
        network_tables(case),
        np.zeros_like(direct),
        len(case.network.branches),
    )
    tables["forecast"] = {
        "start_h": outlook.edges_h[:-1],
        "end_h": outlook.edges_h[1:],
        "gust_ms": speeds_ms,
        **{
            key: [getattr(row, key) for row in outlook.intervals]
            for key in ("direction_deg", "spread_deg")
        },
    }
    if trees:
        gusts = [
            Gust(h, np.full(len(trees.line), row.speed_ms), row.direction_deg, row.spread_deg)
            for h, row in zip(hours, outlook.intervals, strict=True)
        ]
        states, faults = trees.states(gusts), trees.faults(gusts)
        by_trees = exposure.trimmed(trees.by_line(faults, direct.shape[1]))
        order, names = (
            np.argsort(-faults[-1], kind="stable"),
            ("healthy", "uprooted", "snapped", "branches_broken"),
        )
        tables["trees"] = {
            "tree": [trees.names[k] for k in order],
            "line": [case.network.branches[line].name for line in trees.line[order]],
            "height_m": trees.height_m[order],
            "distance_m": trees.distance_m[order].round(2),
            "fault_probability": faults[-1, order],
            **dict(zip(names, states[-1][:, order], strict=True)),
        }
        shares = states.sum(axis=2).T / max(len(order), 1)
        tables["tree_states"] = {"hour": outlook.edges_h, **dict(zip(names, shares, strict=True))}
    chance = direct + by_trees - direct * by_trees
    tables["lines"] |= {
        "failure_probability": chance[-1, :lines],
        "by_wind": direct[-1, :lines],
        "by_trees": by_trees[-1, :lines],
    }
    return direct, chance, tables


def _periods(
    case: Case, settings: Prepare, conditions: StormConditions, factors: Floats
) -> tuple[list[Period], list[Period]]:
    """Those to plan on, and those to score on."""

    def listed(scenarios: Any, probabilities: Any) -> list[Period]:
        return [
            Period(k, float(hours * probability), own[k])
            for own, probability in zip(scenarios, probabilities, strict=True)
            for k, hours in enumerate(conditions.hours)
        ]

    if (wanted := settings.scenarios) is None:
        return (periods := listed([factors], [1.0])), periods
    drawn, fresh = (
        draw_factors(factors, count, wanted.error, [case.study.sampling.seed, stream])
        for stream, count in ((4, wanted.count), (5, _FRESH_SCENARIOS))
    )
    kw = np.array([load.kw for load in case.network.loads])
    kept, probability = reduce_backward((drawn * kw)[:, :, conditions.counted], wanted.keep)
    return listed(drawn[kept], probability), listed(fresh, [1 / len(fresh)] * len(fresh))


def _plans(
    conditions: StormConditions,
    settings: Prepare,
    periods: list[Period],
    chance: Floats,
    direct: Floats | None,
    form: Callable[[IslandingProblem, list[Period], Floats], Islanding],
) -> tuple[float, dict[str, Islanding], list[tuple[float, int, float]]]:
    """The threshold; the plan and its rivals; and each threshold's score, if it is to be chosen."""
    known: dict[bytes, tuple[Islanding, float]] = {}

    def at(threshold: float) -> tuple[Islanding, float]:
        vulnerable = chance[-1] >= threshold
        if (key := vulnerable.tobytes()) not in known:
            with progress.stage(f"Forming islands at a threshold of {threshold:g}"):
                found = form(IslandingProblem(conditions, vulnerable), periods, chance[-1])
            known[key] = found, float(supplied(found, periods, chance, None)[0, 0])
        return known[key]

    threshold, scores = settings.threshold, []
    if settings.choose_threshold:
        scores = [
            (own, int((chance[-1] >= own).sum()), at(own)[1])
            for own in sorted({*_THRESHOLDS, threshold})
        ]
        threshold = max(scores, key=lambda row: round(row[2], 6))[0]
    plans = {"plan": at(threshold)[0]}
    with progress.stage("Forming the rivals"):
        if direct is not None:
            plans["ignoring_trees"] = form(
                IslandingProblem(conditions, direct[-1] >= threshold), periods, direct[-1]
            )
        untouched = IslandingProblem(
            conditions, np.zeros(chance.shape[1], dtype=bool), switching=False
        )
        plans["nothing"] = form(untouched, periods, 0 * chance[-1])
    return threshold, plans, scores


def _summary(storms: Floats) -> Simulated:
    weighted, kwh = storms.T
    margin = 1.96 * weighted.std(ddof=1) / len(weighted) ** 0.5
    return Simulated(
        weighted_kwh=weighted.mean(),
        weighted_kwh_ci=(max(weighted.mean() - margin, 0.0), weighted.mean() + margin),
        kwh=kwh.mean(),
        worst_kwh=float(np.quantile(kwh, 0.05)),
    )
