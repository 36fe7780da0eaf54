"""The constraint families of restoration.

Equation numbers are those of Poudyal, Poudel and Dubey (2023), "Risk-based active distribution
system planning for resilience against extreme weather events".
"""

import math
from collections import defaultdict

from gridbrace.arrays import Complexes
from gridbrace.network.phases import slot_needs, slots_of
from gridbrace.restoration.compiled.data import RATING_SIDES
from gridbrace.restoration.milp.block import Block, Power
from gridbrace.restoration.milp.layout import Entry, Section
from gridbrace.solver import Terms
from gridbrace.solver.program import scaled

_W_SPAN = 2.0
"""Squared voltages, dead ones included, can always be chosen within this of each other."""


def radiality(block: Block) -> None:
    """Energised sections form a forest, with one source at the root of each tree.

        sum of used entries <= 1                        for each section
        used(switch into t from s) <= energised(s)
        flow in - flow out = energised,  0 <= flow <= sections x used

    The last is a single-commodity flow, which rules out a loop that feeds itself. It replaces
    eq. 13a, which lists every cycle and lets a part count as energised with no source.
    """
    program, layout = block.program, block.layout
    balance = {section: scaled(block.energised(section), -1) for section in layout.sections}
    for section in layout.sections:
        program.require(block.energised(section), upper=1)
    for entry, used in block.used.items():
        flow = program.variable()
        program.require([(flow, 1), (used, -len(layout.sections))], upper=0)
        balance[layout.section_of[entry.bus]].append((flow, 1))
        if entry.arc is not None:
            near = layout.section_of[layout.ends(entry.arc)[0]]
            balance[near].append((flow, -1))
            from_elsewhere = [(block.used[e], -1.0) for e in near.entries if e.arc != entry.arc ^ 1]
            program.require([(used, 1), *from_elsewhere], upper=0)
    for terms in balance.values():
        program.require(terms, 0, 0)


def load_pickup(block: Block) -> None:
    """A load or capacitor needs all its phases; a load with no switch of its own follows them.

        on <= live(bus, phases), with equality for such a load

    Source: eq. 10 and 11, by phase.
    """
    demand = block.feeder.demand
    for shunt, on in block.on.items():
        live = block.live(block.bus_of[shunt], int(demand.phases[shunt]))
        lower = 0 if demand.fixed[shunt] else -math.inf
        block.program.require([(on, 1), *scaled(live, -1)], lower, 0)


def power_balance(block: Block) -> None:
    """Lossless balance of complex power on each phase of each bus; none through an open switch.

        S in + S from a source = on x S of shunts + carry @ S out,   |P|, |Q| <= M x closed

    Source: eq. 12a, 12b and 14.
    """
    physics, layout = block.feeder.model.physics, block.layout
    real: dict[tuple[int, int], Terms] = defaultdict(list)
    reactive: dict[tuple[int, int], Terms] = defaultdict(list)

    def add(bus: int, phase: int, p: int, q: int | None, factor: complex) -> None:
        real[bus, phase] += [(p, factor.real)] + ([] if q is None else [(q, -factor.imag)])
        reactive[bus, phase] += [(p, factor.imag)] + ([] if q is None else [(q, factor.real)])

    for arc, power in block.flow.items():
        start, end = layout.ends(arc)
        for j, (p, q) in power.items():
            add(end, j, p, q, 1)
            for k in power:
                if physics.carry[arc, k, j]:
                    add(start, k, p, q, -complex(physics.carry[arc, k, j]))
        _only_if(block, block.joins(arc), power)
    for entry, used in block.used.items():
        if entry.source is not None:
            for k, (p, q) in block.output[entry.source].items():
                add(entry.bus, k, p, q, 1)
            _only_if(block, [(used, 1)], block.output[entry.source])
    for shunt, on in block.on.items():
        for k, kva in enumerate(block.power[shunt].tolist()):
            if kva:
                add(block.bus_of[shunt], k, on, None, -kva / block.unit_kva)
    for terms in (*real.values(), *reactive.values()):
        block.program.require([term for term in terms if term[1]], 0, 0)


def source_capacity(block: Block) -> None:
    """A generator carries no more than its size, less the reserve.

        sum over phases of P <= usable kW x used + credit

    Source: eq. 15c, which by a misprint sums over scenarios. The credit is not in the paper.
    """
    credit = _credits(block)
    for entry, used in block.used.items():
        if entry.source is not None:
            usable_kw = block.feeder.sources[entry.source].usable_kw
            if usable_kw < block.most_kva:
                given = [(used, -usable_kw), *credit.get(entry, ())]
                block.program.require([*block.output_kw(entry.source), *given], upper=0)


def _credits(block: Block) -> dict[Entry, Terms]:
    """Minus the output of the grid-following units beyond each entry.

        credit in <= sum of kW x live(bus, all its phases) + credit out,   credit <= total x used

    It adds to the source's capacity only: flows and voltages are as if the source gave it all.
    """
    feeder, layout, program = block.feeder, block.layout, block.program
    if not (total_kw := feeder.credit_kw.sum()):
        return {}
    balance: dict[Section, Terms] = {section: [] for section in layout.sections}
    for bus, section in layout.section_of.items():
        if kw := feeder.credit_kw[bus]:
            balance[section] += scaled(block.live(bus, feeder.topology.bus_phases[bus]), -kw)
    credit = {entry: program.variable() for entry in block.used}
    for entry, used in block.used.items():
        program.require([(credit[entry], 1), (used, -total_kw)], upper=0)
        balance[layout.section_of[entry.bus]].append((credit[entry], 1))
        if entry.arc is not None:
            balance[layout.section_of[layout.ends(entry.arc)[0]]].append((credit[entry], -1))
    for terms in balance.values():
        program.require(terms, upper=0)
    return {entry: [(variable, -1.0)] for entry, variable in credit.items()}


def voltage_drop(block: Block) -> None:
    """Three-phase LinDistFlow on closed edges, and each source's set point.

        w_end = transfer @ w_start - Re(drop @ S) + boost x tap direction

    Source: eq. 12c and 12d, corrected as in ``network.linear``.
    """
    linear, physics = block.feeder.linear, block.feeder.model.physics
    for arc, power in block.flow.items():
        (start, end), e, applies = block.layout.ends(arc), arc // 2, block.joins(arc)
        taps = range(physics.tap_start[e], physics.tap_start[e + 1]) if not arc & 1 else ()
        for k in slots_of(block.layout.standing[e], bool(linear.three_wire[end])):
            terms = [(block.w(end, k), 1.0), *_fall(block, linear.drop[arc, k], power)]
            shares = enumerate(linear.transfer[arc, k].tolist())
            terms += [(block.w(start, j), -share) for j, share in shares if share]
            terms += [(block.boost[t], -float(physics.tap_direction[t, k])) for t in taps]
            block.require_if(applies, terms, 0, _W_SPAN)
    for entry, used in block.used.items():
        if (s := entry.source) is not None:
            for k in slots_of(block.feeder.sources[s].phases, bool(linear.three_wire[entry.bus])):
                fall = _fall(block, physics.source_drop[s, k], block.output[s])
                terms = [(block.w(entry.bus, k), 1.0), *fall]
                block.require_if([(used, 1)], terms, float(physics.source_w[s]), _W_SPAN)


def regulators(block: Block) -> None:
    """A tap moves within its range when fed from the front, and is neutral when fed from behind.

        (ratio_min^2 - 1) w_start <= boost <= (ratio_max^2 - 1) w_start,   |boost| <= fed forward

    The range applies to every live voltage that the tap moves. Not in the paper.
    """
    linear = block.feeder.linear
    for t, boost in block.boost.items():
        tap, arc = linear.taps[t], 2 * linear.taps[t].edge
        start, end = block.layout.ends(arc)
        needs = slot_needs(bool(linear.three_wire[end]))
        for sign, ratio in ((-1, tap.ratio_min), (1, tap.ratio_max)):
            block.program.require([(boost, sign), *scaled(block.feeds(arc), -1)], upper=0)
            for k in (k for k in range(3) if tap.direction[k]):
                if live := block.live(end, needs[k], along=arc):
                    terms = [(boost, sign), (block.w(start, k), -sign * (ratio**2 - 1))]
                    block.program.require([*terms, *scaled(live, _W_SPAN)], upper=_W_SPAN)


def ratings(block: Block) -> None:
    """Each phase's power lies in a polygon inscribed in its rating's circle.

        P cos(t) + Q sin(t) <= rating x cos(pi / sides),   t = (2 k + 1) pi / sides

    Not in the paper.
    """
    for arc, power in block.flow.items():
        for k, (p, q) in power.items():
            within_kva(block, p, q, block.feeder.limits.rating_kva[arc // 2, k])


def within_kva(block: Block, p: int, q: int, rating_kva: float) -> None:
    half = math.pi / RATING_SIDES
    limit_kva = rating_kva * math.cos(half)
    for side in range(RATING_SIDES if limit_kva < block.most_kva else 0):
        terms = [(p, math.cos((2 * side + 1) * half)), (q, math.sin((2 * side + 1) * half))]
        block.program.require(terms, upper=limit_kva / block.unit_kva)


def voltage_limits(block: Block) -> None:
    """Live voltages are within limits.

        w_low - M (1 - live) <= w <= w_high + M (1 - live)

    Source: eq. 13b.
    """
    limits, three_wire = block.feeder.limits, block.feeder.linear.three_wire
    for (bus, k), w in block.voltages.items():
        if live := block.live(bus, slot_needs(bool(three_wire[bus]))[k]):
            block.program.require([(w, 1), *scaled(live, -1)], lower=limits.w_low[bus, k] - 1)
            block.program.require([(w, 1), *live], upper=limits.w_high[bus, k] + 1)


def switch_operations(block: Block) -> Terms:
    """The number of switches moved from their normal state, a substation's breaker among them.

    opened >= energised(either side) - closed     for a normally closed switch
    """
    program, layout = block.program, block.layout
    count: Terms = []
    for e in layout.switches:
        closed = block.feeds(2 * e) + block.feeds(2 * e + 1)
        if block.feeder.topology.edges[e].normally_open:
            count += closed
            continue
        count.append((opened := program.variable(), 1))
        for bus in layout.ends(2 * e):
            side = block.energised(layout.section_of[bus])
            program.require([(opened, 1), *closed, *scaled(side, -1)], lower=0)
    for entry, used in block.used.items():
        if entry.source is not None and block.feeder.sources[entry.source].kind == "substation":
            count += [(program.variable(1, 1), 1), (used, -1)]
    return count


def _only_if(block: Block, condition: Terms | None, power: Power) -> None:
    if condition is not None:
        room = scaled(condition, -block.most_kva / block.unit_kva)
        for variable in (variable for pair in power.values() for variable in pair):
            block.program.require([(variable, 1), *room], upper=0)
            block.program.require([(variable, -1), *room], upper=0)


def _fall(block: Block, drop: Complexes, power: Power) -> Terms:
    """Re(drop . S)."""
    terms = []
    for j, (p, q) in power.items():
        terms += [(p, drop[j].real * block.unit_kva), (q, -drop[j].imag * block.unit_kva)]
    return [(column, float(factor)) for column, factor in terms if abs(factor) > 1e-9]
