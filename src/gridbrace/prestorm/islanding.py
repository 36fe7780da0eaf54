"""The islands that are best for one set of lines kept dead, and their dispatch."""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.prestorm.model import (
    ENERGY_WEIGHT,
    EXPOSURE_WEIGHT,
    SCALE,
    IslandDispatch,
    Islanding,
    IslandingMilp,
    Period,
)
from gridbrace.prestorm.problem import IslandingProblem
from gridbrace.restoration.base_case import base_flows
from gridbrace.solver import SolverLimits, solve

_GAP = 1e-5
"""The second term is a hundredth of the whole, so a looser gap would leave it to chance."""
_SCENARIO_GAP, _NODES, _NODES_IF_STOCHASTIC = 1e-3, 200, 1


def islanding_limits(gap: float | None, seconds: float | None) -> SolverLimits:
    """With no ``gap``, the effort is fixed."""
    return SolverLimits(
        _GAP if gap is None else gap,
        nodes=_NODES if gap is None else None,
        seconds=seconds,
        interruptible=True,
        lean=gap is None,
    )


def mean_periods(periods: list[Period]) -> list[Period]:
    """One for each interval, at the mean of its scenarios."""
    numbers = sorted({period.interval for period in periods})
    if len(numbers) == len(periods):
        return periods
    return [
        Period(
            own[0].interval,
            sum(p.hours for p in own),
            np.average([p.factors for p in own], axis=0, weights=[p.hours for p in own]),
        )
        for own in ([p for p in periods if p.interval == k] for k in numbers)
    ]


def over_scenarios(
    for_mean: Islanding, periods: list[Period], chance: Floats, limits: SolverLimits
) -> list[Islanding]:
    """Islands that hold in every scenario: those for the mean load, and any that beat them.

    Supply is concave in load, so the islands that are best for the mean load bound all others.
    """
    if len(for_mean.dispatches) == len(periods):
        return [for_mean]
    problem = for_mean.problem
    is_sound = problem.is_untouched or all(x.sheddable for x in problem.feeder.network.loads)
    tried, bound = [dispatch_on(for_mean, periods, chance)] if is_sound else [], for_mean.bound
    if limits.nodes:
        limits = replace(limits, gap=_SCENARIO_GAP, nodes=_NODES_IF_STOCHASTIC)
    if not is_sound or tried[0].objective < for_mean.bound * (1 - limits.gap):
        tried.append(form_islands(problem, periods, chance, limits))
        bound = min(bound, tried[-1].bound)
    return [replace(one, bound=max(bound, one.objective)) for one in tried]


def dispatch_on(islanding: Islanding, periods: list[Period], chance: Floats) -> Islanding:
    """The same islands, run as well as they can be at other loads."""
    limits = SolverLimits(_SCENARIO_GAP)
    return form_islands(islanding.problem, periods, chance, limits, islanding, lenient=True)


def tidied(islanding: Islanding, periods: list[Period], chance: Floats) -> Islanding:
    """With no load limited, unit started or capacitor switched to no purpose."""
    limits = SolverLimits(nodes=_NODES, small=True)
    again = form_islands(islanding.problem, periods, chance, limits, islanding)
    is_as_good = again.used == islanding.used and again.objective > islanding.objective - 2 * _GAP
    return replace(islanding, dispatches=again.dispatches) if is_as_good else islanding


def form_islands(
    problem: IslandingProblem,
    wanted: list[Period],
    chance: Floats,
    limits: SolverLimits,
    given: Islanding | None = None,
    *,
    lenient: bool = False,
) -> Islanding:
    """``chance`` is each branch's of failing."""
    if problem.is_untouched:
        return _untouched(problem, wanted, chance)
    alike: dict[bytes, Period] = {}
    for period in wanted:
        known = alike.setdefault(period.factors.tobytes(), period._replace(hours=0.0))
        alike[period.factors.tobytes()] = known._replace(hours=known.hours + period.hours)
    periods, number = list(alike.values()), {key: k for k, key in enumerate(alike)}
    detailed: set[int] = set()
    while True:
        model = IslandingMilp(problem, periods, chance, detailed, given, lenient=lenient)
        solution = solve(model.program, limits, problem.feeder.rules.solver)
        values = np.zeros(len(model.program.cost)) if solution.values is None else solution.values
        dispatches = [model.dispatch(k, values) for k in range(len(periods))]
        broken = [
            k
            for k, one in enumerate(dispatches)
            if k not in detailed and not all(map(problem.holds, one.flows))
        ]
        if not broken:
            used = frozenset(
                (e.arc, e.source) for e, x in model.block.used.items() if values[x] > 0.5
            )
            placed = frozenset(u for u, x in model.placed.items() if values[x] > 0.5)
            value = -float(np.dot(model.program.cost, values)) / SCALE
            return Islanding(
                problem,
                used,
                placed,
                tuple(dispatches[number[period.factors.tobytes()]] for period in wanted),
                value,
                min(max(-solution.bound / SCALE, value), ENERGY_WEIGHT),
            )
        # The heaviest first: holding it often holds the rest.
        heaviest = max(broken, key=lambda k: periods[k].factors.sum())
        detailed |= set(broken) if given or detailed else {heaviest}


def _untouched(problem: IslandingProblem, periods: list[Period], chance: Floats) -> Islanding:
    """The feeder as it stands, whether or not it holds its limits."""
    is_on, dispatches = problem.feeder.model.physics.normally_on, dict[bytes, IslandDispatch]()
    for key, factors in {period.factors.tobytes(): period.factors for period in periods}.items():
        kva = {shunt: own for shunt, own in problem.kva(factors).items() if is_on[shunt]}
        feeder = problem.feeder.with_power(problem.phase_power(kva))
        flows = tuple(base_flows(feeder, np.array(problem.failed, dtype=np.int32)))
        on = {shunt for flow in flows for shunt in flow.choice.on.tolist()}
        dispatches[key] = IslandDispatch({s: kva[s] for s in kva if s in on}, flows, feeder)
    value = ENERGY_WEIGHT - EXPOSURE_WEIGHT * bool(chance.any())
    by_period = tuple(dispatches[period.factors.tobytes()] for period in periods)
    return Islanding(problem, frozenset(), frozenset(), by_period, value, value)
