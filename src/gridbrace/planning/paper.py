"""The published method: one damage state for each wind speed, and one MILP over them all.

Source: Poudyal, Poudel and Dubey (2023), Algorithm 1 and eq. 6-15.
"""

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assessment.attribution import unrestored_loss
from gridbrace.hazard.sampling import Storms
from gridbrace.planning.evaluation import Evaluator, SizingProblem, SizingSolution, shrink
from gridbrace.planning.linear_loss import LinearLoss
from gridbrace.planning.sizes import DgCandidates, nameplate_kw, sizes_for
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.milp import add_restoration
from gridbrace.restoration.milp.block import Block
from gridbrace.risk import RiskPreference, mean
from gridbrace.solver import Program, SolverLimits, Terms, solve
from gridbrace.solver.program import scaled

DEFAULT_GAP = 0.01


def representative_states(feeder: Feeder, storms: Storms, count: int) -> tuple[Ints, Floats]:
    """Algorithm 1: at each speed, the trial whose unrestored loss is nearest that speed's mean.

    For another count, the states are cut into that many runs of rising wind, and each is treated
    as a speed. Returns the states and their probabilities.
    """
    loss, chosen = unrestored_loss(feeder, storms), []
    for states in np.array_split(np.arange(len(loss)), min(count, len(loss))):
        if chance := storms.probability[states].sum():
            miss = np.abs(loss[states] - mean(loss[states], storms.probability[states]) / chance)
            chosen.append((states[miss.round(6).argmin()], chance))
    return np.array([state for state, _ in chosen]), np.array([chance for _, chance in chosen])


def plan_paper(
    problem: SizingProblem, gap: float | None = None, time_limit_s: float | None = None
) -> SizingSolution:
    """Solve the extensive form on the given states."""
    feeder, damage, dg, preference, _ = problem
    evaluator, largest = Evaluator(problem), dg.largest_kw(feeder)
    fullest = feeder.with_generators(dict(zip(dg.sites, largest.tolist(), strict=True)))
    program = Program()
    size = first_stage(program, dg, largest, [])
    blocks = [
        add_restoration(program, fullest, evaluator.failures.failed(state))
        for state in range(evaluator.failures.states)
    ]
    outputs = [within_size(block, dg, size) for block in blocks]
    served = _or_nothing(program, feeder, blocks, evaluator)
    mean_risk(
        program,
        served,
        feeder.total_value,
        evaluator.probability,
        evaluator.linear_loss,
        preference,
    )
    limits = SolverLimits(
        DEFAULT_GAP if gap is None else gap, seconds=time_limit_s, interruptible=True
    )
    solution = solve(program, limits, feeder.rules.solver)
    values = np.zeros(len(program.cost)) if solution.values is None else solution.values
    kw_by_bus = smallest_sizes(feeder, dg, used_sizes(dg, outputs, values), evaluator)
    objective = evaluator(kw_by_bus).objective
    bound = min(max(solution.bound, 0.0), objective)
    stopped = solution.stopped or "gap proven"
    return SizingSolution(kw_by_bus, objective, bound, len(damage.probability), dg.step_kw, stopped)


def first_stage(
    program: Program, dg: DgCandidates, largest_kw: Floats, other_costs: Terms
) -> list[Terms]:
    """The first stage. Returns each site's size in kW.

        size <= largest x built,   sum of sizes <= total,   sum of costs <= budget

    Source: eq. 7 and 9.
    """
    sizes, money, unit = [], [*other_costs], dg.step_kw or 1.0
    for largest in largest_kw.tolist():
        size = [(program.variable(0, largest / unit, integer=bool(dg.step_kw)), unit)]
        built = program.binary()
        if dg.sizes_kw:
            picks = [(program.binary(), kw) for kw in dg.sizes_kw]
            program.require([*((pick, 1) for pick, _ in picks), (built, -1)], 0, 0)
            program.require([*picks, *scaled(size, -1)], 0, 0)
        program.require([*size, (built, -largest)], upper=0)
        sizes.append(size)
        money += [*scaled(size, dg.cost_per_kw), (built, dg.cost_per_site)]
    program.require([term for size in sizes for term in size], upper=dg.total_kw)
    program.require(money, upper=dg.budget)
    return sizes


def within_size(block: Block, dg: DgCandidates, size: list[Terms]) -> dict[int, Terms]:
    """In each state a generator's output is at most its size, less the reserve. Source: eq. 15c.

    Returns the outputs by site.
    """
    share, outputs = 1 - block.feeder.rules.dg_reserve, {}
    for number in block.output:
        if (source := block.feeder.sources[number]).kind == "planned":
            site = dg.sites.index(source.bus)
            outputs[site] = block.output_kw(number)
            block.program.require([*outputs[site], *scaled(size[site], -share)], upper=0)
    return outputs


def _or_nothing(
    program: Program, feeder: Feeder, blocks: list[Block], evaluator: Evaluator
) -> list[Terms]:
    """Each state's value. In the few where holding the limits can cost more than doing nothing:

    value <= served + total x idle,   value <= unrestored value + total x (1 - idle)
    """
    restorer, total, chance = Restorer(feeder), feeder.total_value, evaluator.probability
    acting = restorer.tally(restorer.restore(evaluator.failures, chance).on, chance)[0]
    waiting = restorer.tally(restorer.unrestored(evaluator.failures), chance)[0]
    served = [block.served_value for block in blocks]
    for state in np.flatnonzero(waiting < acting).tolist():
        value, idle = program.variable(0, total), program.binary()
        program.require([(value, 1), (idle, -total), *scaled(served[state], -1)], upper=0)
        program.require([(value, 1), (idle, total)], upper=2 * total - waiting[state])
        served[state] = [(value, 1)]
    return served


def mean_risk(
    program: Program,
    served: list[Terms],
    total: float,
    probability: Floats,
    linear_loss: LinearLoss,
    preference: RiskPreference,
) -> None:
    """Minimise the blend of expected loss and CVaR.

        (1 - aversion) sum p loss + aversion (var + sum p excess / (1 - alpha)),
        excess >= loss - var,   excess >= 0

    Source: eq. 6 and 8, with the probabilities that eq. 8 omits.
    """
    aversion, worst = preference.aversion, linear_loss.of(np.full(len(served), total))
    var = program.variable(min(linear_loss.offset.min(), 0), worst.max())
    objective: Terms = [(var, aversion)]
    for state, chance in enumerate(probability.tolist()):
        saved = scaled(served[state], float(linear_loss.scale[state]))
        objective += scaled(saved, -(1 - aversion) * chance)
        if aversion:
            excess = program.variable()
            program.require([(excess, 1), (var, 1), *saved], lower=worst[state])
            objective.append((excess, aversion * chance / (1 - preference.alpha)))
    program.minimise(objective, offset=(1 - aversion) * mean(worst, probability))


def used_sizes(dg: DgCandidates, outputs: list[dict[int, Terms]], values: Floats) -> Floats:
    """By site: the most that a solution draws in any state."""
    used_kw = np.zeros(len(dg.sites))
    for site, terms in (item for output in outputs for item in output.items()):
        used_kw[site] = max(used_kw[site], sum(values[k] * factor for k, factor in terms))
    return used_kw


def smallest_sizes(
    feeder: Feeder, dg: DgCandidates, used_kw: Floats, evaluator: Evaluator
) -> dict[int, float]:
    """The least sizes that do as well as those that the solution used."""
    grid = sizes_for(dg, feeder).kw
    needed = nameplate_kw(np.maximum(used_kw.round(4), 0), 1 - feeder.rules.dg_reserve)
    if dg.step_kw:
        needed = dg.step_kw * np.ceil(needed / dg.step_kw - 1e-4)
    if dg.sizes_kw:
        needed = grid[np.searchsorted(grid, needed - 1e-3).clip(max=len(grid) - 1)]
    # Rounding up to the watt must not break a limit that the solution meets exactly.
    needed = np.minimum(needed, dg.largest_kw(feeder))
    room_kw = float(dg.room_kw(np.array(np.count_nonzero(needed))))
    if needed.sum() > room_kw + 1e-6 and not (dg.step_kw or dg.sizes_kw):
        needed = np.minimum(needed, used_kw / (1 - feeder.rules.dg_reserve))
        needed *= min(room_kw / needed.sum(), 1.0)
    kw = np.unique(np.append(grid, needed))

    def by_bus(levels: Ints) -> dict[int, float]:
        return dict(zip(dg.sites, kw[levels].tolist(), strict=True))

    return by_bus(shrink(np.searchsorted(kw, needed), lambda at: evaluator(by_bus(at)).objective))
