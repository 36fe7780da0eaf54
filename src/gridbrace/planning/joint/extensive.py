"""The paper's extensive form, extended to hardening, switches and ties: the exact check.

Every line that a purchase could save or give a switch is modelled as a switch, and then tied down.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.network.damage import Damage
from gridbrace.network.topology import Topology
from gridbrace.planning.joint.menu import PLAIN, Basket
from gridbrace.planning.joint.problem import Problem
from gridbrace.planning.joint.sample import Sample
from gridbrace.planning.joint.solving import Found
from gridbrace.planning.judge import Judge
from gridbrace.planning.paper import (
    DEFAULT_GAP,
    first_stage,
    mean_risk,
    plan_paper,
    smallest_sizes,
    used_sizes,
    within_size,
)
from gridbrace.planning.stakes import Stakes
from gridbrace.restoration.feeder import Feeder, build_feeder
from gridbrace.restoration.milp import add_restoration
from gridbrace.restoration.milp.block import Block
from gridbrace.solver import Limits, Program, Terms, solve
from gridbrace.solver.program import scaled


def solve_extensive(problem: Problem, gap: float | None, time_limit_s: float | None) -> Found:
    menu, forced = problem.menu, dict(problem.menu.forced.kw)
    offer = menu.offer_within(menu.forced, menu.budget)
    if not menu.is_joint:
        damage: Damage = problem.damage(menu.forced)
        feeder, stakes = problem.for_sizing(menu.forced, offer, damage, problem.own_clock)
        found = plan_paper(feeder, damage, offer, problem.attitude, gap, time_limit_s, stakes)
        basket = menu.forced.generating(forced | found.kw_by_bus)
        return Found(
            basket, found.objective, found.bound, found.stopped, found.step_kw, stakes is not None
        )
    program, sample = Program(), Sample(problem, len(problem.states))
    hardens = {
        (g, o): program.binary() for g, o in np.argwhere(np.isfinite(menu.free_cost)).tolist()
    }
    buys = {device: program.binary() for device in menu.free_devices}
    for group in range(len(menu.groups)):
        program.require([(x, 1) for (g, _), x in hardens.items() if g == group], upper=1)
    money = [(x, menu.free_cost[key]) for key, x in hardens.items()]
    money += [(x, menu.device_cost[device]) for device, x in buys.items()]
    plain = problem.feeder_for(menu.forced.devices | _ties(problem), True).with_standing(forced)
    largest = offer.largest_kw(plain)
    size = first_stage(program, offer, largest, money)
    feeder = _all_switched(problem, plain).with_generators(
        dict(zip(offer.sites, largest.tolist(), strict=True))
    )
    blocks, always = [], sample.score(menu.forced).failing
    for state in range(len(sample.probability)):
        at = [k for k in range(*sample.base.start[state : state + 2]) if always[k]]
        saviours = {
            int(line): [
                (x, 1.0)
                for (g, o), x in hardens.items()
                if g == problem.group_of[line] and sample.saved[o, k]
            ]
            for k, line in zip(at, sample.base.branches[at], strict=True)
        }
        failed = np.array([line for line, terms in saviours.items() if not terms], dtype=np.int32)
        blocks.append(add_restoration(program, feeder, failed))
        _tie_down(blocks[-1], problem, plain, saviours, buys)
    outputs = [within_size(block, offer, size) for block in blocks]
    served = [block.served_value for block in blocks]
    mean_risk(
        program,
        served,
        feeder.total_value,
        sample.probability,
        Stakes.plain(len(blocks)),
        problem.attitude,
    )
    limits = Limits(DEFAULT_GAP if gap is None else gap, seconds=time_limit_s, interruptible=True)
    solution = solve(program, limits, feeder.rules.solver)
    basket, values = menu.forced, solution.values
    if values is not None:
        basket = basket.hardening({g: o for (g, o), x in hardens.items() if values[x] > 0.5})
        basket = replace(
            basket, devices=basket.devices | {d for d, x in buys.items() if values[x] > 0.5}
        )
        basket = _with_smallest(problem, basket, used_sizes(offer, outputs, values))
        basket = _without_idle(basket, menu.forced, problem.objective)
    objective = problem.objective(basket)
    return Found(
        basket,
        objective,
        min(max(solution.bound, 0.0), objective),
        solution.stopped or "gap proven",
        offer.step_kw,
    )


def _ties(problem: Problem) -> frozenset[int]:
    return frozenset(d for d, branch in enumerate(problem.menu.device_branch) if branch is None)


def _all_switched(problem: Problem, plain: Feeder) -> Feeder:
    lines = {line for group in problem.menu.groups for line in group} | set(
        problem.menu.device_branch
    )
    branches = tuple(
        branch.model_copy(update={"switch": "manual"}) if k in lines else branch
        for k, branch in enumerate(plain.network.branches)
    )
    switched = build_feeder(Topology(replace(plain.network, branches=branches)), plain.rules)
    return switched.with_limits(plain.limits, plain.sources)


def _tie_down(
    block: Block, problem: Problem, plain: Feeder, saviours: dict[int, Terms], buys: dict[int, int]
) -> None:
    """A line conducts only if it stands, and must if it stands, is live and has no switch.

        closed <= standing,    energised(either end) - closed <= 1 - standing + switch bought

    A failed line stands if an option that saves it is bought; a new tie, if it is bought itself.
    """
    program, layout, menu = block.program, block.layout, problem.menu
    switch_on = {
        branch: [(buys[d], 1.0)] for d, branch in enumerate(menu.device_branch) if d in buys
    }
    ties = sorted(_ties(problem))
    first_tie = len(plain.network.branches) - len(ties)
    saviours = saviours | {first_tie + k: [(buys[d], 1.0)] for k, d in enumerate(ties) if d in buys}
    for e in layout.switches:
        line, closed = (
            plain.topology.edges[e].members[0],
            block.feeds(2 * e) + block.feeds(2 * e + 1),
        )
        standing = saviours.get(line)
        if standing is not None:
            program.require([*closed, *scaled(standing, -1)], upper=0)
        for bus in () if plain.topology.edges[e].operable else layout.ends(2 * e):
            terms = block.energised(layout.section_of[bus]) + scaled(
                closed + switch_on.get(line, []), -1
            )
            program.require(terms + (standing or []), upper=standing is not None)


def _with_smallest(problem: Problem, basket: Basket, used_kw: Floats) -> Basket:
    menu, damage = problem.menu, problem.damage(basket)
    if not menu.offer.sites:
        return basket
    offer = menu.offer_within(basket, menu.budget)
    feeder = problem.for_sizing(basket, offer, damage, None)[0]
    sizes = smallest_sizes(feeder, offer, used_kw, Judge(feeder, damage, problem.attitude))
    return basket.generating(dict(menu.forced.kw) | sizes)


def _without_idle(basket: Basket, forced: Basket, objective: Callable[[Basket], float]) -> Basket:
    """The program does not mind spending spare money on nothing."""
    for group, (option, own) in enumerate(zip(basket.options, forced.options, strict=True)):
        if option != own and objective(less := basket.hardening({group: PLAIN})) <= objective(
            basket
        ):
            basket = less
    for device in sorted(basket.devices - forced.devices):
        if objective(less := basket.toggling(device)) <= objective(basket):
            basket = less
    return basket
